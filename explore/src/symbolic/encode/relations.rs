//! Collects the outcomes of moves into weighted relations, and those into the bundles of a tier.

use jani_reduce_model::{ActionId, Num};

use super::evaluator::Evaluator;
use super::resets::Reset;
use super::writes::GuardedWrite;
use crate::diagram::{Diagram, Halt, Operation, Semiring, Zero};
use crate::search::Observer;
use crate::symbolic::measures::{ListTable, Measures, Outcome, Tag};
use crate::symbolic::stop::Stop;
use crate::symbolic::system::{Bundle, Tier};
use crate::symbolic::tuning::SymbolicTuning;

/// A choice is offered to this many of the latest bundles. Moves that exclude each other mostly stand together.
const BUNDLES_TRIED: usize = 16;

/// One way in which the model can move.
#[derive(Clone, Copy)]
pub struct Move {
    /// The states in which it has an outcome.
    pub enabled: Diagram,
    pub relation: Diagram,
}

impl Move {
    pub const NEVER: Self = Self { enabled: Diagram::ZERO, relation: Diagram::ZERO };
}

/// The moves of one priority.
#[derive(Default)]
pub struct TierDraft {
    /// Moves that form one choice together: those that race, or that are mixed.
    pub joined: Vec<Move>,
    /// Moves that are a choice each.
    pub alternatives: Vec<Move>,
    /// Its urgent sets and its incidents.
    pub tier: Tier,
}

pub struct RelationBuilder<'a> {
    pub evaluator: Evaluator<'a>,
    measures: &'a mut Measures,
    observer: &'a Observer,
    resets: Vec<Reset>,
    tuning: &'a SymbolicTuning,
    sum: Operation,
    union: Operation,
    outcome_count: usize,
}

impl<'a> RelationBuilder<'a> {
    pub fn new(
        evaluator: Evaluator<'a>,
        measures: &'a mut Measures,
        observer: &'a Observer,
        resets: Vec<Reset>,
        tuning: &'a SymbolicTuning,
    ) -> Self {
        let sum = evaluator.manager.new_operation();
        let union = evaluator.manager.new_operation();
        Self { evaluator, measures, observer, resets, tuning, sum, union, outcome_count: 0 }
    }

    /// Fails if so many further outcomes would be too many.
    pub fn expect_outcomes(&self, count: usize) -> Result<(), Stop> {
        if self.outcome_count.saturating_add(count) > self.tuning.max_outcomes {
            return Err(Stop::Inapplicable("the moves have too many outcomes"));
        }
        Ok(())
    }

    /// Gives a move a further outcome, in the states in which its weight is not 0.
    pub fn add_outcome(
        &mut self,
        to: &mut Move,
        action: ActionId,
        weight: Diagram,
        writes: &mut [GuardedWrite],
    ) -> Result<(), Stop> {
        self.expect_outcomes(1)?;
        self.outcome_count += 1;
        let context = self.evaluator.manager.support(weight)?;
        self.evaluator.assign(writes, context)?;
        let entries = self.entries(action, weight, context)?;
        self.evaluator.reset_dead(&self.resets, context)?;
        let effect = self.evaluator.take_relation(context)?;
        let relation = self.evaluator.manager.within(entries, effect)?;
        to.relation = self.add([to.relation, relation])?;
        to.enabled = self.evaluator.manager.union(to.enabled, context)?;
        Ok(())
    }

    /// By state: the measure with the outcome's weight, its action, and what it earns after its writes.
    fn entries(&mut self, action: ActionId, weight: Diagram, context: Diagram) -> Result<Diagram, Stop> {
        let evaluator = &mut self.evaluator;
        let number = |evaluator: &Evaluator, leaf: u32| Num(evaluator.values[leaf as usize] as u32);
        // By state: the weight's leaf, followed by those of the rewards so far.
        let mut tuples = ListTable::new();
        let mut combined =
            evaluator.manager.zip(Zero::AbsorbingOnLeft, [weight, weight], |leaf, _| tuples.intern(&[leaf]))?;
        for reward in self.observer.on_steps() {
            let earned = evaluator.number(reward, context)?;
            combined = evaluator.manager.zip(Zero::AbsorbingOnLeft, [combined, earned], |tuple, leaf| {
                tuples.intern(&[tuples.get(tuple), &[leaf]].concat())
            })?;
        }
        let mut measure_of = rustc_hash::FxHashMap::default();
        for tuple in evaluator.manager.leaves(combined) {
            let Some((&weight, earned)) = tuples.get(tuple).split_first() else { continue };
            let earnings = earned.iter().map(|&leaf| number(evaluator, leaf)).collect();
            let tag = self.measures.intern_tag(Tag { action, earnings });
            measure_of
                .insert(tuple, self.measures.intern([Outcome { block: 0, tag, weight: number(evaluator, weight) }])?);
        }
        Ok(evaluator.manager.map(combined, |tuple| measure_of.get(&tuple).copied().unwrap_or(0))?)
    }

    fn add(&mut self, relations: [Diagram; 2]) -> Result<Diagram, Halt> {
        self.evaluator.manager.add_relations(self.sum, relations, &mut |left, right| self.measures.add(left, right))
    }

    fn unite(&mut self, relations: [Diagram; 2]) -> Result<Diagram, Halt> {
        self.evaluator.manager.add_relations(self.union, relations, &mut |_, _| Ok(1))
    }

    /// Moves the incidents so far to a tier.
    pub fn flush_incidents(&mut self, draft: &mut TierDraft) {
        draft.tier.incidents.append(&mut self.evaluator.incidents);
    }

    pub fn finish_tier(&mut self, draft: TierDraft) -> Result<Tier, Halt> {
        let mut tier = draft.tier;
        let mut bundles = self.bundle(&draft.alternatives)?;
        bundles.push(draft.joined.iter().map(|joined| joined.relation).collect());
        for bundle in bundles {
            let clusters = self.cluster(bundle, Self::add)?;
            for &relation in &clusters {
                tier.steps.push(self.evaluator.manager.support(relation)?);
            }
            if !clusters.is_empty() {
                tier.bundles.push(clusters);
            }
        }
        tier.steps = self.cluster(tier.steps, Self::unite)?;
        tier.urgent =
            self.cluster(tier.urgent, |builder, [left, right]| builder.evaluator.manager.union(left, right))?;
        Ok(tier)
    }

    /// Sorts choices into few bundles, in each of which they exclude each other.
    fn bundle(&mut self, alternatives: &[Move]) -> Result<Vec<Bundle>, Halt> {
        let manager = &mut *self.evaluator.manager;
        let mut bundles: Vec<(Diagram, Bundle)> = Vec::new();
        'choices: for choice in alternatives {
            for (enabled, bundle) in bundles.iter_mut().rev().take(BUNDLES_TRIED) {
                if !manager.intersects(*enabled, choice.enabled)? {
                    *enabled = manager.union(*enabled, choice.enabled)?;
                    bundle.push(choice.relation);
                    continue 'choices;
                }
            }
            bundles.push((choice.enabled, vec![choice.relation]));
        }
        Ok(bundles.into_iter().map(|(_, bundle)| bundle).collect())
    }

    /// Joins neighbours in pairs, and those again, for as long as the results stay small.
    fn cluster(
        &mut self,
        mut open: Vec<Diagram>,
        join: impl Fn(&mut Self, [Diagram; 2]) -> Result<Diagram, Halt>,
    ) -> Result<Vec<Diagram>, Halt> {
        let mut closed = Vec::new();
        open.retain(|diagram| !diagram.is_zero());
        while open.len() > 1 {
            for pair in std::mem::take(&mut open).chunks(2) {
                let &[left, right] = pair else {
                    open.push(pair[0]);
                    continue;
                };
                let joined = join(self, [left, right])?;
                if self.evaluator.manager.size(joined) <= self.tuning.max_cluster_nodes {
                    open.push(joined);
                } else {
                    closed.extend([left, right]);
                }
            }
        }
        closed.extend(open);
        Ok(closed)
    }
}
