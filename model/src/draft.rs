//! Assembles a model from choices that come in any order, and checks it.

use indexmap::IndexSet;

use crate::{
    ActionId, Branch, Error, Label, Lists, Model, ModelType, Num, Numbers, RATE, Rational, Result, Reward, StateId,
    bail,
};

/// Checks that probabilities sum to 1, and rescales those that nearly do.
#[derive(Clone, Default)]
pub struct SumCheck {
    /// Whether any distribution was rescaled.
    pub rescaled: bool,
}

impl SumCheck {
    pub fn is_nearly_one(sum: &Rational) -> bool {
        (sum - &Rational::ONE).abs() <= Rational::new(1, 1_000_000)
    }

    /// Whether a sum misses 1 by more than the rounding of doubles explains.
    pub fn is_notable(sum: &Rational) -> bool {
        (sum - &Rational::ONE).abs() > Rational::new(1, 100_000_000_000_000)
    }

    /// Turns probabilities into rates.
    pub fn scale(&mut self, branches: &mut [Branch], exit_rate: Num, numbers: &mut Numbers) -> Result<()> {
        self.normalise(branches, numbers)?;
        for branch in branches.iter_mut() {
            branch.weight = numbers.mul(branch.weight, exit_rate);
        }
        Ok(())
    }

    pub fn normalise(&mut self, branches: &mut [Branch], numbers: &mut Numbers) -> Result<()> {
        numbers.distrust_guesses(branches, |branch| &mut branch.weight);
        let sum = numbers.sum(branches.iter().map(|branch| branch.weight));
        if sum == Num::ONE {
            return Ok(());
        }
        if !Self::is_nearly_one(&numbers[sum]) {
            bail!("the probabilities sum to {}, not 1", numbers[sum].to_f64(); "correct them, or add the missing outcome");
        }
        self.rescaled |= Self::is_notable(&numbers[sum]);
        for branch in branches.iter_mut() {
            branch.weight = numbers.div(branch.weight, sum);
        }
        Ok(())
    }

    pub fn warn(&self) {
        if self.rescaled {
            log::warn!("some probabilities miss the sum 1 by at most 1e-6; they were rescaled");
        }
    }
}

/// A model in the making. Rewards on choices and branches are indexed in the order of adding.
pub struct Draft {
    pub kind: ModelType,
    pub numbers: Numbers,
    pub state_count: usize,
    pub initial: Vec<StateId>,
    pub rewards: Vec<Reward>,
    labels: indexmap::IndexMap<String, Vec<StateId>>,
    actions: IndexSet<String>,
    heads: Vec<(StateId, ActionId)>,
    branches: Lists<Branch>,
    sums: SumCheck,
}

impl Draft {
    pub fn new(kind: ModelType, numbers: Numbers) -> Self {
        Self {
            kind,
            numbers,
            state_count: 0,
            initial: Vec::new(),
            rewards: Vec::new(),
            labels: indexmap::IndexMap::new(),
            actions: IndexSet::from([String::new()]),
            heads: Vec::new(),
            branches: Lists::default(),
            sums: SumCheck::default(),
        }
    }

    /// The id of a name; the empty name is silent.
    pub fn action(&mut self, name: &str) -> ActionId {
        ActionId::at(self.actions.get_index_of(name).unwrap_or_else(|| self.actions.insert_full(name.to_owned()).0))
    }

    /// The states of a label, which exists from now on.
    pub fn label(&mut self, name: &str) -> &mut Vec<StateId> {
        let index = self.labels.get_index_of(name).unwrap_or_else(|| self.labels.insert_full(name.into(), vec![]).0);
        &mut self.labels[index]
    }

    /// The index of the reward structure of this name, which exists from now on.
    pub fn reward(&mut self, name: &str) -> usize {
        let rewards = &mut self.rewards;
        rewards.iter().position(|reward| reward.name == name).unwrap_or_else(|| {
            rewards.push(Reward::named(name));
            rewards.len() - 1
        })
    }

    pub fn choice_count(&self) -> usize {
        self.heads.len()
    }

    pub fn branch_count(&self) -> usize {
        self.branches.items().len()
    }

    /// Adds a choice. Branches of weight zero count as added, and are left out in the end.
    pub fn add_choice(&mut self, source: StateId, action: ActionId, branches: &mut [Branch]) -> Result<()> {
        if let Some(branch) = branches.iter().find(|branch| self.numbers[branch.weight].is_negative()) {
            bail!("the probability or rate {} is negative", self.numbers[branch.weight]; "correct its sign");
        }
        if action != RATE {
            self.sums.normalise(branches, &mut self.numbers)?;
        }
        let highest = branches.iter().map(|branch| branch.target).fold(source, StateId::max);
        self.state_count = self.state_count.max(highest.index() + 1);
        self.heads.push((source, action));
        self.branches.push(branches.iter().copied());
        Ok(())
    }

    /// The choices of each state, in the order of adding.
    pub fn choices_by_state(&self) -> Lists<u32> {
        Lists::grouped(self.state_count, || self.heads.iter().map(|head| head.0).zip(0..))
    }

    /// A choice's branches, each with its index in the order of adding.
    pub fn branches(&self, choice: usize) -> impl Iterator<Item = (usize, Branch)> + Clone {
        self.branches.span(choice..choice + 1).zip(self.branches[choice].iter().copied())
    }

    pub fn finish(mut self) -> Result<Model> {
        self.sums.warn();
        self.initial.extend(self.labels.shift_remove(crate::INIT).unwrap_or_default());
        self.initial.sort_unstable();
        self.initial.dedup();
        if self.initial.is_empty() {
            bail!("the model has no initial state"; "mark one, usually by the label `init`");
        }
        let mut model = Model::empty(self.kind, self.numbers.clone());
        let states_only = |reward: &mut Reward| Reward {
            states: std::mem::take(&mut reward.states),
            ..Reward::named(reward.name.clone())
        };
        model.rewards = self.rewards.iter_mut().map(states_only).collect();
        for (state, choices) in self.choices_by_state().iter().enumerate() {
            let is_rate = |choice: &&u32| self.heads[**choice as usize].1 == RATE;
            self.copy_choice(choices.iter().filter(is_rate), RATE, &mut model);
            for choice in choices.iter().filter(|choice| !is_rate(choice)) {
                self.copy_choice([choice].into_iter(), self.heads[*choice as usize].1, &mut model);
            }
            model.graph.close_state();
            check_type(&model, StateId::at(state)).map_err(|error| error.at(format!("state {state}")))?;
        }
        model.labels = self.labels.into_iter().map(|(name, states)| Label::new(name, states)).collect();
        model.initial = self.initial;
        model.actions = self.actions.into_iter().collect();
        Ok(model)
    }

    /// Copies choices into one. Where several race, their rewards move to their branches.
    fn copy_choice<'a>(&self, parts: impl Iterator<Item = &'a u32> + Clone, action: ActionId, model: &mut Model) {
        let racing = parts.clone().count() > 1;
        let live = parts
            .flat_map(|&part| self.branches(part as usize).map(move |(at, branch)| (part as usize, at, branch)))
            .filter(|(.., branch)| branch.weight != Num::ZERO);
        let Some((first, ..)) = live.clone().next() else { return };
        for (reward, drafted) in model.rewards.iter_mut().zip(&self.rewards) {
            if !racing {
                Reward::set(&mut reward.choices, model.graph.choice_count(), drafted.of_choice(first));
            }
            for (new, (part, at, _)) in (model.graph.branch_count()..).zip(live.clone()) {
                let value = if racing { drafted.of_step(part, at, &mut model.numbers) } else { drafted.of_branch(at) };
                Reward::set(&mut reward.branches, new, value);
            }
        }
        let mut row: Vec<Branch> = live.map(|(.., branch)| branch).collect();
        if action == RATE {
            model.numbers.distrust_guesses(&mut row, |branch| &mut branch.weight);
        }
        model.graph.push_choice(action, row);
    }
}

fn check_type(model: &Model, state: StateId) -> Result<()> {
    let (kind, mut transitions) = (model.kind, model.graph.transitions(state));
    let fault = if kind.is_chain() && transitions.len() > 1 {
        "several choices"
    } else if !kind.is_timed() && model.rate_choice(state).is_some() {
        "rates"
    } else if kind == ModelType::Ctmc && transitions.clone().any(|(action, _)| action != RATE) {
        "an immediate choice"
    } else if kind == ModelType::Lts && transitions.any(|(_, branches)| branches.len() > 1) {
        "probabilities"
    } else {
        return Ok(());
    };
    Err(Error::input(format!("it has {fault}, which the type {kind} does not allow")).hint("use a more general type"))
}
