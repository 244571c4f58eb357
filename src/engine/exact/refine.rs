//! Separates states, and silent steps from their sources, by tests.
//!
//! A test weighs the states that have no step that is still presumed inert, and derives three values (F, U and V in
//! `docs/theory.md`):
//! - `inert`: the best mean weight at which presumed inert steps can end;
//! - `silent`: the best mean of `inert` that silent steps can reach;
//! - `visible`: the best that can be reached with one visible action on the way, or 0 for giving up.
//!
//! Equivalent distributions agree on all three. So a step that changes one is not inert, and states that differ in
//! one are not equivalent. Under `Naive` no step is presumed inert, and every state carries a weight.
//!
//! Invariant: equivalent states share a block, and inert steps are presumed inert. A test costs three stopping
//! problems, which are solved anew only where a weight has changed.

use jani_reduce_model::{ActionId, Exhausted, Graph, Lists, Meter, Numbers, Rational, SILENT, StateId};
use rustc_hash::FxHashMap;

use super::stopping::{SilentSteps, StoppingProblem, StoppingValues, Update};
use crate::engine::common::adjacency::predecessors;
use crate::engine::common::packing::pack;
use crate::engine::common::partition::{BlockId, Partition};
use crate::engine::common::relation::Relation;
use crate::engine::common::sparse::SparseVector;
use crate::engine::common::substitution::Substitution;

/// Random weights lie below this: long enough to rarely coincide, and short enough to keep most sums in machine words.
const RANDOM_WEIGHT_LIMIT: i64 = 1 << 24;
/// Fresh random weights are drawn while the last ones made more than one separation in so many states.
const STATES_PER_SEPARATION: usize = 256;
/// The first offset that is added to the weights of a violation. It is squared until the test separates.
const FIRST_WEIGHT_OFFSET: i64 = 1 << 16;
/// An offset of so many bits that still separates nothing shows a fault, since some finite offset must do.
const MAX_WEIGHT_OFFSET_BITS: u64 = 1 << 24;
/// The work of one test, beside its stopping problems.
const WORK_PER_TEST: u64 = 4;
/// The work of grouping one state by its values.
const WORK_PER_GROUPED_STATE: u64 = 2;

/// A violated transfer condition: weights from 0 to 1 on some classes, under which the action tells something apart.
pub struct Violation {
    pub action: ActionId,
    pub weights: SparseVector,
}

/// What all tests so far have left together.
pub struct Refiner<'a> {
    pub steps: SilentSteps<'a>,
    pub relation: Relation,
    /// By choice.
    pub is_presumed_inert: Vec<bool>,
    /// By state: states that share a block agree on all tests so far.
    pub block_of: Vec<BlockId>,
    /// By state: how many of its steps are presumed inert.
    inert_counts: Vec<u32>,
    partition: Partition,
    /// By state: the sources of the visible transitions that lead to it.
    visible_predecessors: Lists<StateId>,
    /// How many steps are no longer presumed inert, plus how many blocks were split off.
    separations: usize,
    /// The seed of the last random weights. The rewards of the actions had the next one.
    seed: u32,
}

/// The three values of a test.
struct TestValues {
    inert: StoppingValues,
    silent: StoppingValues,
    visible: StoppingValues,
}

impl TestValues {
    fn new(steps: &SilentSteps) -> Self {
        let zeros = || StoppingValues::new(steps);
        Self { inert: zeros(), silent: zeros(), visible: zeros() }
    }

    fn of(&self, state: StateId) -> [&Rational; 3] {
        [&self.inert.values[state], &self.silent.values[state], &self.visible.values[state]]
    }

    fn reset(&mut self, state: StateId) {
        for solution in [&mut self.inert, &mut self.silent, &mut self.visible] {
            solution.values[state] = Rational::ZERO;
        }
    }
}

/// What a test did.
struct TestResult {
    /// The states with a new value.
    changed: Vec<StateId>,
    /// The states that lost a presumed inert step, or moved to another block.
    separated: Vec<StateId>,
}

/// A positive integer that looks random, and depends on the seed and the key alone.
fn random_weight(seed: u32, key: u32) -> Rational {
    Rational::from(fastrand::Rng::with_seed(pack(seed, key)).i64(1..RANDOM_WEIGHT_LIMIT))
}

impl<'a> Refiner<'a> {
    /// All states share a block, and under `Weak` all silent steps are presumed inert.
    pub fn new(graph: &'a Graph, numbers: &'a Numbers, relation: Relation, meter: &'a Meter) -> Self {
        let is_presumed_inert: Vec<bool> =
            graph.actions().iter().map(|&action| action == SILENT && relation == Relation::Weak).collect();
        let inert_count = |state| graph.choices(state).filter(|&choice| is_presumed_inert[choice]).count() as u32;
        let inert_counts = graph.states().map(inert_count).collect();
        Self {
            steps: SilentSteps::new(graph, numbers, meter),
            relation,
            is_presumed_inert,
            block_of: vec![BlockId(0); graph.state_count()],
            inert_counts,
            partition: Partition::new(graph.state_count()),
            visible_predecessors: predecessors(graph, |choice| graph.action(choice) != SILENT),
            separations: 0,
            seed: 0,
        }
    }

    pub fn block_count(&self) -> usize {
        self.partition.block_count()
    }

    /// Whether the state has no presumed inert step, and so carries a weight of its own.
    pub fn is_weighed(&self, state: StateId) -> bool {
        self.inert_counts[state] == 0
    }

    /// Applies random tests for as long as they separate much.
    pub fn refine_at_random(&mut self) -> Result<(), Exhausted> {
        loop {
            let separations_before = self.separations;
            self.seed += 2;
            self.refine_with_seed(self.seed)?;
            let separations = self.separations - separations_before;
            log::debug!("exact stage: {separations} separations by random tests, work {}", self.steps.meter.spent());
            if separations <= self.steps.graph.state_count() / STATES_PER_SEPARATION {
                return Ok(());
            }
        }
    }

    /// Gives each block a random weight, and follows up each split, since a new block has a new weight.
    fn refine_with_seed(&mut self, seed: u32) -> Result<(), Exhausted> {
        let weight = |_: StateId, block: BlockId| random_weight(seed, block.0);
        let reward = |action: ActionId| Some(random_weight(seed + 1, action.0));
        let mut values = TestValues::new(&self.steps);
        values.inert.invalidate_all(&self.steps);
        while !values.inert.is_up_to_date() {
            let result = self.apply_test(&mut values, weight, reward)?;
            for state in result.separated {
                values.inert.invalidate(&self.steps, state);
            }
        }
        Ok(())
    }

    /// Applies the tests that the violations yield. At least one of them separates something.
    pub fn refine_by(&mut self, violations: &[Violation], classes: &Substitution) -> Result<(), Exhausted> {
        let graph = self.steps.graph;
        let weighed_states = graph.states().filter(|&state| self.is_weighed(state));
        let with_classes = weighed_states.filter_map(|state| Some((classes.single(state)?, state)));
        let members = Lists::grouped(graph.state_count(), || with_classes.clone());

        let separations_before = self.separations;
        let mut values = TestValues::new(&self.steps);
        // A violation's weights hold for the schedulers that surely end in its classes. The others must lose more by
        // missing those than any weight can repay, which a large enough offset ensures.
        let mut offset = Rational::from(FIRST_WEIGHT_OFFSET);
        while self.separations == separations_before {
            assert!(offset.bits() < MAX_WEIGHT_OFFSET_BITS, "a violated condition yields a test that separates");
            for violation in violations {
                self.apply_violation(violation, &offset, &members, &mut values)?;
            }
            offset = &offset * &offset;
        }
        Ok(())
    }

    /// `members` has the weighed states of each class. All `values` are zero before and after.
    fn apply_violation(
        &mut self,
        violation: &Violation,
        offset: &Rational,
        members: &Lists<StateId>,
        values: &mut TestValues,
    ) -> Result<(), Exhausted> {
        let mut state_weights: FxHashMap<StateId, Rational> = FxHashMap::default();
        for (class, class_weight) in &violation.weights {
            let weight = class_weight + offset;
            for &state in &members[*class] {
                state_weights.insert(state, weight.clone());
                values.inert.invalidate(&self.steps, state);
            }
        }
        let weight = |state: StateId, _: BlockId| state_weights.get(&state).cloned().unwrap_or(Rational::ZERO);
        let reward = |action: ActionId| if action == violation.action { Some(Rational::ZERO) } else { None };
        let result = self.apply_test(values, weight, reward)?;
        for state in result.changed {
            values.reset(state);
        }
        Ok(())
    }

    /// Brings the values up to date, and separates by them. `reward` says what an action earns, if it may be taken.
    fn apply_test(
        &mut self,
        values: &mut TestValues,
        weight: impl Fn(StateId, BlockId) -> Rational,
        reward: impl Fn(ActionId) -> Option<Rational>,
    ) -> Result<TestResult, Exhausted> {
        let updates = self.update_values(values, weight, reward)?;
        let mut changed = Vec::new();
        let mut separated = Vec::new();
        for update in updates {
            changed.extend(update.changed);
            for (state, choice) in update.suboptimal {
                if self.is_presumed_inert[choice] {
                    self.is_presumed_inert[choice] = false;
                    self.inert_counts[state] -= 1;
                    self.separations += 1;
                    separated.push(state);
                }
            }
        }
        changed.sort_unstable();
        changed.dedup();
        self.split_by_values(values, &changed, &mut separated)?;
        Ok(TestResult { changed, separated })
    }

    /// Solves the three stopping problems. Each takes its payoffs from the one before.
    fn update_values(
        &self,
        TestValues { inert, silent, visible }: &mut TestValues,
        weight: impl Fn(StateId, BlockId) -> Rational,
        reward: impl Fn(ActionId) -> Option<Rational>,
    ) -> Result<[Update; 3], Exhausted> {
        let steps = &self.steps;
        let own_weight = |state| if self.is_weighed(state) { Some(weight(state, self.block_of[state])) } else { None };
        let along_inert_steps = StoppingProblem { payoff: &own_weight, is_usable: Some(&self.is_presumed_inert) };
        let inert_update = inert.update(steps, along_inert_steps)?;

        for &state in &inert_update.changed {
            silent.invalidate(steps, state);
        }
        let inert_value = |state: StateId| Some(inert.values[state].clone());
        let silent_update = silent.update(steps, StoppingProblem::with_all_steps(&inert_value))?;

        for &state in &silent_update.changed {
            for &source in &self.visible_predecessors[state] {
                visible.invalidate(steps, source);
            }
        }
        let best_visible_step = |state| {
            let visible_steps = steps.graph.transitions(state).filter(|(action, _)| *action != SILENT);
            let payoffs = visible_steps.filter_map(|(action, branches)| {
                let reward = reward(action)?;
                Some(&reward + &steps.mean(branches, &silent.values))
            });
            Some(payoffs.max().unwrap_or(Rational::ZERO))
        };
        let visible_update = visible.update(steps, StoppingProblem::with_all_steps(&best_visible_step))?;
        Ok([inert_update, silent_update, visible_update])
    }

    /// The values were constant on each block, so a `changed` state differs from the unchanged ones of its block.
    fn split_by_values(
        &mut self,
        values: &TestValues,
        changed: &[StateId],
        moved: &mut Vec<StateId>,
    ) -> Result<(), Exhausted> {
        let mut states = Vec::new();
        let mut group_of = Vec::new();
        let mut groups = FxHashMap::default();
        for &state in changed {
            let block = self.block_of[state];
            if self.partition.is_singleton(block) {
                continue;
            }
            let position = states.len() as u32;
            group_of.push(*groups.entry((block, values.of(state))).or_insert(position));
            states.push(state);
        }
        let blocks_before = self.block_count();
        self.partition.split(&mut self.block_of, &states, &group_of, moved);
        self.separations += self.block_count() - blocks_before;
        self.steps.meter.charge(WORK_PER_TEST + WORK_PER_GROUPED_STATE * states.len() as u64)
    }
}
