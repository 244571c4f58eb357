//! Steers the input's own states by a policy for the representatives of a pruned search.
//!
//! Representatives need not be canonical: two may be bisimilar, and a state's successors need not have the
//! representatives that those of its own representative have. So the policy is read class by class, under strong
//! bisimilarity. Each class does what its *leader* does, the member of least rank, which keeps the progress.

use jani_reduce_explore::{Followed, Revisitor, StateChoices, Verdict};
use jani_reduce_model::{Branch, Model, Numbers, Result, StateId, merge_branches};
use rustc_hash::FxHashMap;

use super::policy::Policy;
use crate::Equivalence;
use crate::compare::disjoint_union;
use crate::engine::Relation;
use crate::view::{Encoded, Plan, encode};

pub struct Classes {
    plan: Plan,
    /// By state of the search.
    leaders: Vec<StateId>,
}

/// By state: the first state that is strongly bisimilar to it.
pub fn first_bisimilar(model: &Model, plan: &Plan) -> Vec<StateId> {
    let plan = &Plan { equivalence: Equivalence::Strong, ..plan.clone() };
    let Encoded { mut system, colours, .. } = encode(model, plan);
    // The search may have gone on past a decided state, where the encoding stops.
    system.roots = model.graph.states().map(|state| [Branch::certain(state)]).collect();
    system.quick_passes(Relation::Strong, None);
    let mut firsts = FxHashMap::default();
    let first = |state: StateId| *firsts.entry((system.roots[state][0].target, colours[state])).or_insert(state);
    model.graph.states().map(first).collect()
}

impl Classes {
    /// `firsts` is what [`first_bisimilar`] gives, if that is known already.
    pub fn new(model: &Model, plan: &Plan, policy: Option<&Policy>, firsts: Option<Vec<StateId>>) -> Self {
        let plan = Plan { equivalence: Equivalence::Strong, ..plan.clone() };
        let Some(policy) = policy else { return Self { plan, leaders: Vec::new() } };
        let firsts = firsts.unwrap_or_else(|| first_bisimilar(model, &plan));
        // By first state of a class.
        let mut best = firsts.clone();
        for state in model.graph.states() {
            let leader = &mut best[firsts[state]];
            if (policy.rank(state), policy.choice(state).is_none())
                < (policy.rank(*leader), policy.choice(*leader).is_none())
            {
                *leader = state;
            }
        }
        Self { plan, leaders: firsts.iter().map(|&first| best[first]).collect() }
    }

    /// Builds what the policy reaches from the initial states, or else just the state with the values in `only`.
    ///
    /// `None` if the search has met no state like that one.
    pub fn follow(
        &self,
        revisitor: &mut Revisitor,
        model: &Model,
        policy: Option<&Policy>,
        only: Option<&[i64]>,
    ) -> Result<Option<Followed>> {
        let mut numbers = model.numbers.clone();
        loop {
            let mut choose = |offer: &StateChoices| match policy {
                Some(policy) => self.choose(offer, model, policy, &mut numbers),
                None => Verdict::Stop,
            };
            if let Some(followed) = revisitor.follow(only, &mut choose)? {
                return Ok(Some(followed));
            }
            if !self.identify_missing(revisitor, model)? {
                return Ok(None);
            }
        }
    }

    /// Takes the first choice that earns what the leader's does, and gives each class the same weight.
    fn choose(&self, offer: &StateChoices, model: &Model, policy: &Policy, numbers: &mut Numbers) -> Verdict {
        let leader = self.leaders[offer.representative];
        let Some(choice) = policy.choice(leader) else { return Verdict::Stop };
        // The encoding gives a deadlock a loop, so its class may have a leader with a choice.
        match offer.choices.len() {
            0 => return Verdict::Stop,
            1 => return Verdict::Take(0),
            _ => {}
        }
        let wanted = self.over_classes(model.graph.branches(choice), numbers);
        let mut earned = Vec::new();
        for reward in &model.rewards {
            let mut by_choice = reward.expected(&model.graph, choice, numbers);
            // In discrete time, bisimilar states agree only on the sum of a state's and a choice's reward.
            if !model.kind.is_timed() {
                let surplus = numbers.sub(reward.of_state(leader), reward.of_state(offer.representative));
                by_choice = numbers.add(by_choice, surplus);
            }
            earned.push(by_choice);
        }
        for (position, branches) in offer.choices.iter().enumerate() {
            let is_known = branches.iter().all(|branch| branch.target != StateId::NONE);
            if is_known && offer.rewards[position] == earned[..] && self.over_classes(branches, numbers) == wanted {
                return Verdict::Take(position);
            }
        }
        Verdict::Undecided
    }

    fn over_classes(&self, branches: &[Branch], numbers: &mut Numbers) -> Vec<Branch> {
        let mut merged = branches.iter().map(|it| Branch { target: self.leaders[it.target], ..*it }).collect();
        merge_branches(&mut merged, numbers);
        merged
    }

    /// Finds states of the search that are bisimilar to the representatives which it lacks. Returns whether there are any.
    fn identify_missing(&self, revisitor: &mut Revisitor, model: &Model) -> Result<bool> {
        let mut further = revisitor.search_from_missing()?;
        log::debug!("identifying {} further representatives", further.initial.len());
        let valuations = further.valuations.take().expect("a search keeps its valuations");
        let further_states = further.graph.states();
        let firsts = first_bisimilar(&disjoint_union([model.clone(), further], &self.plan), &self.plan);
        let known_count = model.graph.state_count();
        let mut has_learnt = false;
        for (state, &first) in further_states.zip(&firsts[known_count..]) {
            if first.index() < known_count {
                has_learnt |= revisitor.learn(valuations.of(state), first);
            }
        }
        Ok(has_learnt)
    }
}
