//! Separates states, and silent steps from their sources, by tests.
//!
//! A test weighs the *bottom* states, those with no step that is still presumed inert, and derives three values:
//! - `ends`: the best mean weight at which inert steps can end;
//! - `silent`: the best mean of `ends` that silent steps can reach;
//! - `visible`: the best that can be reached with one visible action on the way, or 0 for giving up.
//!
//! Equivalent distributions agree on all three. So a step that changes one is not inert, and states that differ in
//! one are not equivalent. Under `Naive` no step is presumed inert, and every state carries a weight.

use jani_reduce_model::{ActionId, Graph, Lists, Numbers, Rational, SILENT, StateId};
use rustc_hash::FxHashMap;

use super::stopping::{Stopping, Terrain};
use crate::engine::Relation;
use crate::engine::common::absorption::Row;
use crate::engine::common::meter::{Exhausted, Meter};
use crate::engine::common::partition::{BlockId, Partition};
use crate::engine::common::scc::predecessors;
use crate::engine::common::substitution::Substitution;

pub struct Refiner<'a> {
    pub terrain: Terrain<'a>,
    pub relation: Relation,
    /// By choice: whether it is presumed inert.
    pub inert: Vec<bool>,
    /// By state: states that share a block agree on all tests so far.
    pub block_of: Vec<BlockId>,
    /// Where the check of the duties goes on: what it has passed is likely to pass again.
    pub resume_at: usize,
    inert_count: Vec<u32>,
    partition: Partition,
    visible_sources: Lists<StateId>,
    /// Counts separations of any kind.
    progress: usize,
    seed: u64,
}

struct Values {
    ends: Stopping,
    silent: Stopping,
    visible: Stopping,
}

/// A number from 1 to 2^24 that looks random: short enough to keep most sums in machine words.
fn scatter(seed: u64, key: u32) -> Rational {
    Rational::from(fastrand::Rng::with_seed(seed << 32 | u64::from(key)).i64(1..1 << 24))
}

impl<'a> Refiner<'a> {
    pub fn new(graph: &'a Graph, numbers: Numbers, relation: Relation, meter: &'a Meter) -> Self {
        let inert: Vec<bool> =
            graph.actions().iter().map(|&action| action == SILENT && relation == Relation::Weak).collect();
        Self {
            terrain: Terrain::new(graph, numbers, meter),
            relation,
            inert_count: graph
                .states()
                .map(|state| graph.choices(state).filter(|&choice| inert[choice]).count() as u32)
                .collect(),
            inert,
            block_of: vec![BlockId(0); graph.state_count()],
            partition: Partition::new(graph.state_count()),
            visible_sources: predecessors(graph, |choice| graph.action(choice) != SILENT),
            resume_at: 0,
            progress: 0,
            seed: 0,
        }
    }

    pub fn block_count(&self) -> usize {
        self.partition.len()
    }

    /// Whether the state carries a weight of its own.
    pub fn is_weighed(&self, state: StateId) -> bool {
        self.inert_count[state] == 0
    }

    fn values(&self) -> Values {
        Values {
            ends: Stopping::new(&self.terrain),
            silent: Stopping::new(&self.terrain),
            visible: Stopping::new(&self.terrain),
        }
    }

    /// Gives each block a random weight, and follows up each split, for as long as fresh weights separate much.
    pub fn refine_at_random(&mut self) -> Result<(), Exhausted> {
        loop {
            let (before, mut values) = (self.progress, self.values());
            self.seed += 2;
            for state in self.terrain.graph.states() {
                values.ends.touch(&self.terrain, state);
            }
            while !values.ends.is_settled() {
                let seed = self.seed;
                let weight = |refiner: &Self, state: StateId| scatter(seed, refiner.block_of[state].0);
                for state in self.apply(&mut values, weight, |action| Some(scatter(seed + 1, action.0)))?.affected {
                    values.ends.touch(&self.terrain, state);
                }
            }
            log::debug!(
                "exact stage: {} separations by random tests, work {}",
                self.progress - before,
                self.terrain.meter.spent()
            );
            if self.progress - before <= self.block_of.len() / 256 {
                return Ok(());
            }
        }
    }

    /// Applies the tests that failed duties have yielded. At least one of them separates something.
    pub fn refine_by(&mut self, failures: &[Failure], classes: &Substitution) -> Result<(), Exhausted> {
        let graph = self.terrain.graph;
        let weighed = || graph.states().filter(|&state| self.is_weighed(state));
        let members =
            Lists::grouped(graph.state_count(), || weighed().filter_map(|state| Some((classes.single(state)?, state))));
        let (before, mut values) = (self.progress, self.values());
        // A certificate holds for the schedulers that surely end in its classes. The others must lose more by missing
        // those than any weight can repay, which a large enough bonus ensures.
        let mut bonus = Rational::from(1 << 16);
        while self.progress == before {
            assert!(bonus.bits() < 1 << 24, "a failed duty yields a test that separates");
            for Failure { action, weights } in failures {
                let lifted = weights.iter().map(|(class, weight)| (&members[*class as usize], weight + &bonus));
                let by_state: FxHashMap<StateId, Rational> =
                    lifted.flat_map(|(members, weight)| members.iter().map(move |&it| (it, weight.clone()))).collect();
                by_state.keys().for_each(|&state| values.ends.touch(&self.terrain, state));
                let weight = |_: &Self, state: StateId| by_state.get(&state).cloned().unwrap_or(Rational::ZERO);
                for state in
                    self.apply(&mut values, weight, |done| (done == *action).then_some(Rational::ZERO))?.changed
                {
                    for stopping in [&mut values.ends, &mut values.silent, &mut values.visible] {
                        stopping.values[state] = Rational::ZERO;
                    }
                }
            }
            bonus = &bonus * &bonus;
        }
        Ok(())
    }

    /// Brings the values up to date and separates by them. `reward` says what an action earns, if it counts.
    fn apply(
        &mut self,
        values: &mut Values,
        weight: impl Fn(&Self, StateId) -> Rational,
        reward: impl Fn(ActionId) -> Option<Rational>,
    ) -> Result<Applied, Exhausted> {
        let (terrain, Values { ends, silent, visible }) = (&self.terrain, values);
        let first = ends.settle(
            terrain,
            &(|state| self.is_weighed(state).then(|| weight(self, state)), |choice| self.inert[choice]),
        )?;
        first.changed.iter().for_each(|&state| silent.touch(terrain, state));
        let second = silent.settle(terrain, &(|state: StateId| Some(ends.values[state].clone()), |_| true))?;
        for &state in &second.changed {
            self.visible_sources[state].iter().for_each(|&source| visible.touch(terrain, source));
        }
        let acting = |state| {
            let transitions = terrain.graph.transitions(state).filter(|transition| transition.0 != SILENT);
            let payoffs =
                transitions.filter_map(|(action, row)| Some(&reward(action)? + &terrain.mean(row, &silent.values)));
            Some(payoffs.max().unwrap_or(Rational::ZERO))
        };
        let third = visible.settle(terrain, &(acting, |_| true))?;

        let mut affected = Vec::new();
        for (state, choice) in [first.slack, second.slack, third.slack].into_iter().flatten() {
            if std::mem::take(&mut self.inert[choice]) {
                self.inert_count[state] -= 1;
                affected.push(state);
            }
        }
        // The values were constant on each block, so a state with a changed value differs from the unchanged ones.
        let mut changed = [first.changed, second.changed, third.changed].concat();
        changed.sort_unstable();
        changed.dedup();
        let crowded: Vec<StateId> =
            changed.iter().copied().filter(|&it| !self.partition.is_singleton(self.block_of[it])).collect();
        let mut groups = FxHashMap::default();
        let key = |at: usize| (self.block_of[at], &ends.values[at], &silent.values[at], &visible.values[at]);
        let leaders: Vec<u32> =
            crowded.iter().zip(0..).map(|(&state, at)| *groups.entry(key(state.index())).or_insert(at)).collect();
        let (dropped, blocks) = (affected.len(), self.partition.len());
        self.partition.split(&mut self.block_of, &crowded, &leaders, &mut affected);
        self.progress += dropped + self.partition.len() - blocks;
        self.terrain.meter.charge(4 + 2 * crowded.len() as u64)?;
        Ok(Applied { changed, affected })
    }
}

struct Applied {
    /// The states with a new value.
    changed: Vec<StateId>,
    /// The states that lost an inert step or moved to another block.
    affected: Vec<StateId>,
}

/// Weights from 0 to 1 on some classes, under which the action tells something apart.
pub struct Failure {
    pub action: ActionId,
    pub weights: Row,
}
