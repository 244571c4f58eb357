//! Checks the *transfer conditions*, under which the blocks and the presumed inert steps describe a bisimulation.
//!
//! Each state gets its canonical distribution over classes: where its presumed inert steps end. One bottom state stands
//! for each class, and these make up the quotient. Then:
//! 0. all presumed inert steps of a state end in the same distribution;
//! 1. the quotient can weakly do each transition of each state, from that state's canonical distribution;
//! 2. each bottom state can weakly do each transition of its class.
//!
//! A check costs one elimination, and a flow problem for each transition that no identical one matches.

use std::collections::BTreeSet;

use jani_reduce_model::{ActionId, Branch, Exhausted, Graph, Numbers, Rational, SILENT, StateId};
use rustc_hash::FxHashSet;

use super::flow::WeakTransitions;
use super::refine::{Refiner, Violation};
use crate::engine::common::elimination::{Elimination, ImageSize};
use crate::engine::common::relation::Relation;
use crate::engine::common::sparse::SparseVector;
use crate::engine::common::substitution::Substitution;
use crate::engine::common::transition_set::{TransitionSet, push_transitions};

/// The operations on each number of a canonical distribution: one product and one sum.
const OPERATIONS_PER_WEIGHT: u64 = 2;
/// Copying so many branches, or comparing so many transitions, is one unit of work.
const CHEAP_STEPS_PER_UNIT: u64 = 8;
/// After the first violation, the search goes on for so much work per branch of the automaton. Later violations are
/// often consequences of earlier ones, and worth having only while they are cheap.
const WORK_PER_BRANCH_AFTER_VIOLATION: u64 = 8;

/// An action, and a distribution over classes.
type Transition = (ActionId, Vec<Branch>);

/// Checks the conditions after each refinement.
pub struct ConditionChecker {
    numbers: Numbers,
    /// Where the last check met its first violation, in the order of the SCCs. The next check starts there, since what
    /// has passed is likely to pass again.
    resume_at: usize,
}

/// A bottom state has no presumed inert step, or under `Naive` no silent step within its block.
fn is_bottom(refiner: &Refiner, state: StateId) -> bool {
    if refiner.relation == Relation::Weak {
        return refiner.is_weighed(state);
    }
    let block = refiner.block_of[state];
    let stays_in_block = |step: &[Branch]| step.iter().all(|branch| refiner.block_of[branch.target] == block);
    !refiner.steps.graph.transitions(state).any(|(action, step)| action == SILENT && stays_in_block(step))
}

impl ConditionChecker {
    pub fn new(numbers: &Numbers) -> Self {
        Self { numbers: numbers.clone(), resume_at: 0 }
    }

    /// Returns the canonical distributions, and some of the violations; none only if all conditions hold.
    pub fn check(&mut self, refiner: &Refiner) -> Result<(Substitution, Vec<Violation>), Exhausted> {
        let classes = self.canonical_distributions(refiner)?;
        let mut violations = self.check_inert_steps(refiner, &classes);
        if violations.is_empty() {
            violations = self.check_transitions(refiner, &classes)?;
        }
        Ok((classes, violations))
    }

    /// A class goes by the name of its first bottom state.
    fn canonical_distributions(&mut self, refiner: &Refiner) -> Result<Substitution, Exhausted> {
        let graph = refiner.steps.graph;
        let meter = refiner.steps.meter;
        let mut class_of_block = vec![None; refiner.block_count()];
        for state in graph.states().filter(|&state| is_bottom(refiner, state)) {
            class_of_block[refiner.block_of[state]].get_or_insert(state);
        }
        let mut classes = Substitution::identity(graph.state_count());
        let mut elimination = Elimination::default();
        for state in graph.states() {
            if let Some(choice) = graph.choices(state).find(|&choice| refiner.is_presumed_inert[choice]) {
                elimination.push(state, graph.branches(choice));
            } else {
                let class = class_of_block[refiner.block_of[state]].expect("silent steps within a block end");
                classes.set_single(state, class);
            }
        }
        let admit = |_, size: ImageSize| meter.charge(OPERATIONS_PER_WEIGHT * size.cost).is_ok();
        elimination.run(&mut classes, admit, meter, &mut self.numbers);
        // This fails if any state was turned down, so no incomplete result is returned.
        meter.charge((graph.state_count() + graph.branch_count()) as u64)?;
        Ok(classes)
    }

    /// Condition 0. Each violation weighs one class on which a step differs from its state.
    fn check_inert_steps(&mut self, refiner: &Refiner, classes: &Substitution) -> Vec<Violation> {
        let graph = refiner.steps.graph;
        let mut differing_classes = BTreeSet::new();
        let mut image = Vec::new();
        for state in graph.states() {
            for choice in graph.choices(state).filter(|&choice| refiner.is_presumed_inert[choice]) {
                classes.apply(graph.branches(choice), &mut image, &mut self.numbers);
                // Both sum to 1, so where they first differ, the earlier class has different probabilities.
                if let Some((own, other)) = classes.image(state).zip(&image).find(|(own, other)| own != *other) {
                    differing_classes.insert(own.target.min(other.target));
                }
            }
        }
        let weigh_alone = |class: StateId| Violation { action: SILENT, weights: vec![(class.0, Rational::ONE)] };
        differing_classes.into_iter().map(weigh_alone).collect()
    }

    /// The transitions of the states that stand for classes, with classes for targets. Other states have none.
    fn quotient_graph(&mut self, refiner: &Refiner, classes: &Substitution) -> Result<Graph, Exhausted> {
        let graph = refiner.steps.graph;
        let mut quotient = Graph::default();
        let mut transitions = TransitionSet::default();
        for state in graph.states() {
            if classes.stays(state) {
                transitions.load(graph, state, classes, Some(state), &mut self.numbers);
                push_transitions(&mut quotient, transitions.iter());
                let work = transitions.iter().map(|(_, branches)| branches.len() as u64 / CHEAP_STEPS_PER_UNIT).sum();
                refiner.steps.meter.charge(work)?;
            }
            quotient.close_state();
        }
        Ok(quotient)
    }

    /// Conditions 1 and 2. They hold by construction for the states that stand for classes.
    fn check_transitions(&mut self, refiner: &Refiner, classes: &Substitution) -> Result<Vec<Violation>, Exhausted> {
        let graph = refiner.steps.graph;
        let meter = refiner.steps.meter;
        let quotient = self.quotient_graph(refiner, classes)?;
        let mut in_quotient = WeakTransitions::new(&quotient, refiner.steps.numbers, None, meter);
        let mut in_automaton = WeakTransitions::new(graph, refiner.steps.numbers, Some(classes), meter);

        let mut found = FoundViolations::default();
        // The pairs of a start and a transition for which condition 1 has been checked.
        let mut checked: FxHashSet<(Vec<Branch>, Transition)> = FxHashSet::default();
        let mut transitions = TransitionSet::default();
        let mut first_violation_at = None;
        let mut work_limit = u64::MAX;
        let order = refiner.steps.sccs.members.items();
        for position in (self.resume_at..order.len()).chain(0..self.resume_at) {
            let state = order[position];
            if classes.stays(state) {
                continue;
            }
            let start: Vec<Branch> = classes.image(state).collect();
            let class = classes.single(state);
            transitions.load(graph, state, classes, class, &mut self.numbers);
            // An nn-vanishing state has no class.
            let class_transitions = class.into_iter().flat_map(|class| quotient.transitions(class));
            let comparisons = transitions.len() * class_transitions.clone().count();
            meter.charge(1 + comparisons as u64 / CHEAP_STEPS_PER_UNIT)?;

            let mut record = |found: &mut FoundViolations, transition: Transition, weights: SparseVector| {
                found.push(transition, weights);
                if first_violation_at.is_none() {
                    first_violation_at = Some(position);
                    work_limit = meter.spent() + WORK_PER_BRANCH_AFTER_VIOLATION * graph.branch_count() as u64;
                }
            };
            // Condition 1.
            for (action, branches) in transitions.iter() {
                let is_matched_by_staying = action == SILENT && branches == start;
                if is_matched_by_staying || class_transitions.clone().any(|other| other == (action, branches)) {
                    continue;
                }
                let transition = (action, branches.to_vec());
                if found.covers(&transition) || !checked.insert((start.clone(), transition.clone())) {
                    continue;
                }
                if let Some(weights) = in_quotient.refute(&start, action, branches)? {
                    record(&mut found, transition, weights);
                }
            }
            // Condition 2.
            if is_bottom(refiner, state) {
                for (action, branches) in class_transitions {
                    if transitions.contains(action, branches) {
                        continue;
                    }
                    let transition = (action, branches.to_vec());
                    if found.covers(&transition) {
                        continue;
                    }
                    if let Some(weights) = in_automaton.refute(&[Branch::certain(state)], action, branches)? {
                        record(&mut found, transition, weights);
                    }
                }
            }
            if meter.spent() > work_limit {
                break;
            }
        }
        self.resume_at = first_violation_at.unwrap_or(0);
        Ok(found.violations)
    }
}

/// The violations of one check, with the transitions that could not be matched.
#[derive(Default)]
struct FoundViolations {
    violations: Vec<Violation>,
    unmatched: FxHashSet<Transition>,
}

impl FoundViolations {
    /// The test that a violation yields serves all states that must match the same transition.
    fn covers(&self, transition: &Transition) -> bool {
        self.unmatched.contains(transition)
    }

    fn push(&mut self, transition: Transition, weights: SparseVector) {
        self.violations.push(Violation { action: transition.0, weights });
        self.unmatched.insert(transition);
    }
}
