//! Chooses what to join next, until one component is left.
//!
//! No fixed order is good for all networks. So the candidates are tried under a *cap* on the size of their product, which
//! grows until some finish. The one wins whose result is smallest beside its operands.

use std::collections::{BTreeMap, BTreeSet};

use jani_reduce_model::progress;

use super::join::{Join, JoinPlanner};
use super::network::ComponentNetwork;
use super::trials::{TrialSetup, Trials};
use crate::tuning::Heuristic;

/// A product that was given up counts as this many times the cap: halfway, by ratio, to the usual next cap.
const UNFINISHED_SIZE_PER_CAP: usize = 2;

/// A result that has grown by some factor is challenged by products of up to this many times that factor of its size.
/// So the less it has grown, the sooner it is taken.
const LOOKAHEAD_PER_GROWTH: f64 = 2.0;

/// One way through the network.
pub struct CompositionOrder {
    pub network: ComponentNetwork,
    heuristic: Heuristic,
    /// By how many bits its reductions have cut the number of states.
    pub saved_bits: f64,
    /// It cannot go on without a product larger than this size.
    pub blocked_at: usize,
    /// By set of operands: how their last trial went, perhaps when one of them was smaller. That saves most trials of a
    /// large member.
    estimates: BTreeMap<Vec<usize>, SizeEstimate>,
}

/// Sizes as multiples of the size of the operands together.
#[derive(Clone, Copy)]
struct SizeEstimate {
    product: f64,
    /// After the reduction; `None` if the trial did not finish.
    result: Option<f64>,
}

/// A candidate whose trial has finished.
#[derive(Clone, Copy)]
struct ScoredCandidate {
    position: usize,
    /// The size of its result, as a multiple of the size of its operands together.
    growth: f64,
    /// Lower is better.
    score: f64,
}

/// How far one step may go.
#[derive(Clone, Copy)]
pub struct StepLimits {
    /// The greatest size of a product.
    pub ceiling: usize,
    /// Whether the ceiling can never rise.
    pub is_last_ceiling: bool,
    /// The most states of a product.
    pub max_states: usize,
    /// What the work of all trials may rise to.
    pub max_work: usize,
}

/// What a step works with. The trials are shared by all orders.
pub struct StepContext<'a> {
    pub trials: &'a mut Trials,
    pub setup: TrialSetup<'a>,
    pub limits: StepLimits,
}

pub enum StepStatus {
    Taken,
    /// One component is left, and it cannot be simplified.
    Finished,
    /// No join can be chosen under the ceiling.
    Blocked,
    /// The work has reached its limit.
    Paused,
}

/// The next trials could exceed the limit on work.
struct OutOfWork;

impl CompositionOrder {
    pub fn new(network: ComponentNetwork, heuristic: Heuristic, saved_bits: f64) -> Self {
        Self { network, heuristic, saved_bits, blocked_at: 0, estimates: BTreeMap::new() }
    }

    pub fn member_count(&self) -> usize {
        self.network.members.len()
    }

    /// Simplifies single members if that is possible, and else joins some.
    pub fn step(&mut self, context: &mut StepContext) -> StepStatus {
        progress!(
            "composing: {} parts left, at most {} states so far",
            self.member_count(),
            context.trials.peak_states
        );
        if context.trials.work >= context.limits.max_work {
            return StepStatus::Paused;
        }
        self.network.simplify_vectors(context.setup.semantics);
        let planner = JoinPlanner::new(&self.network, context.setup.semantics);
        let simplifications = planner.simplifications();
        if !simplifications.is_empty() {
            self.simplify_members(simplifications, context);
            return StepStatus::Taken;
        }
        if self.member_count() == 1 {
            return StepStatus::Finished;
        }
        let pairs = planner.isolated_pairs(context.setup.tuning);
        let candidates = planner.candidates(context.setup.tuning);
        if self.join_all(pairs, context) {
            return StepStatus::Taken;
        }
        self.join_best(candidates, context)
    }

    fn simplify_members(&mut self, simplifications: Vec<Join>, context: &mut StepContext) {
        let all: Vec<&Join> = simplifications.iter().collect();
        context.trials.run(&all, &self.network, usize::MAX, context.setup);
        // Each simplification renames ports that those of its neighbours refer to, so those wait for the next step.
        let mut outdated = BTreeSet::new();
        for join in simplifications {
            if !outdated.contains(&join.operands[0]) {
                outdated.extend(join.neighbours());
                self.apply(join, context);
            }
        }
    }

    /// Makes those of some disjoint joins that stay within the limits. Returns whether there was one.
    fn join_all(&mut self, joins: Vec<Join>, context: &mut StepContext) -> bool {
        let cap = context.setup.tuning.first_cap.min(context.limits.ceiling);
        context.trials.run(&joins.iter().collect::<Vec<_>>(), &self.network, cap, context.setup);
        let members_before = self.member_count();
        for join in joins {
            let product = context.trials.result(&join, &self.network);
            if product.is_some_and(|product| product.states_before <= context.limits.max_states) {
                self.apply(join, context);
            }
        }
        self.member_count() < members_before
    }

    /// Raises the cap until a candidate has won.
    fn join_best(&mut self, mut candidates: Vec<Join>, context: &mut StepContext) -> StepStatus {
        let tuning = context.setup.tuning;
        let StepLimits { ceiling, is_last_ceiling, .. } = context.limits;
        let mut cap = tuning.first_cap.min(ceiling);
        loop {
            let is_last_cap = is_last_ceiling && cap == ceiling;
            let Ok(best) = self.best_under_cap(&candidates, cap, is_last_cap, context) else {
                return StepStatus::Paused;
            };
            if let Some(best) = best
                && (is_last_cap || self.has_won(best, &candidates, cap, context))
            {
                self.apply(candidates.swap_remove(best.position), context);
                return StepStatus::Taken;
            }
            if cap == ceiling {
                return StepStatus::Blocked;
            }
            cap = (cap * tuning.growth_factor).min(ceiling);
        }
    }

    /// Whether the best candidate under this cap is good enough to try no higher cap.
    fn has_won(&self, best: ScoredCandidate, candidates: &[Join], cap: usize, context: &StepContext) -> bool {
        let result_size = best.growth * self.operand_size(&candidates[best.position]);
        let lookahead = (LOOKAHEAD_PER_GROWTH * best.growth).min(context.setup.tuning.max_lookahead);
        let has_not_grown = best.growth <= 1.0;
        let has_looked_far_enough = cap as f64 >= result_size * lookahead;
        let is_finished = |join: &Join| context.trials.result(join, &self.network).is_some();
        has_not_grown || has_looked_far_enough || candidates.iter().all(is_finished)
    }

    /// Runs the trials that may finish under the cap and win, the most promising first.
    fn best_under_cap(
        &mut self,
        candidates: &[Join],
        cap: usize,
        is_last_cap: bool,
        context: &mut StepContext,
    ) -> Result<Option<ScoredCandidate>, OutOfWork> {
        loop {
            let best = self.best_finished(candidates, context);
            let next = self.next_trials(candidates, best, cap, is_last_cap, context);
            if next.is_empty() {
                return Ok(best);
            }
            let is_cheap = cap <= context.setup.tuning.first_cap;
            if !is_cheap && context.trials.work + next.len() * cap > context.limits.max_work {
                return Err(OutOfWork);
            }
            context.trials.run(&next, &self.network, cap, context.setup);
            for join in next {
                self.record_estimate(join, cap, context.trials);
            }
        }
    }

    fn best_finished(&self, candidates: &[Join], context: &StepContext) -> Option<ScoredCandidate> {
        let scored = candidates.iter().enumerate().filter_map(|(position, join)| {
            let product = context.trials.result(join, &self.network)?;
            if product.states_before > context.limits.max_states {
                return None;
            }
            let growth = product.reduced.component.size() as f64 / self.operand_size(join);
            Some(ScoredCandidate { position, growth, score: self.score(join, growth) })
        });
        scored.min_by(|a, b| a.score.total_cmp(&b.score))
    }

    /// Of the untried candidates that may fit under the cap and beat the best: all whose result is not predicted, and at
    /// least the few most promising.
    fn next_trials<'c>(
        &self,
        candidates: &'c [Join],
        best: Option<ScoredCandidate>,
        cap: usize,
        is_last_cap: bool,
        context: &StepContext,
    ) -> Vec<&'c Join> {
        /// The score of a candidate whose result is not predicted. It is better than any real one.
        const UNKNOWN_SCORE: f64 = 0.0;
        let tuning = context.setup.tuning;
        // Under the first cap a trial is cheap, and under the last it is the only way on.
        let trusts_estimates = cap > tuning.first_cap && !is_last_cap;
        let mut promising = Vec::new();
        for join in candidates {
            let estimate = if trusts_estimates { self.estimates.get(&join.operands) } else { None };
            let product_size = self.operand_size(join) * estimate.map_or(1.0, |estimate| estimate.product);
            let score = match estimate.and_then(|estimate| estimate.result) {
                Some(growth) => self.score(join, growth),
                None => UNKNOWN_SCORE,
            };
            let may_fit = is_last_cap || product_size <= cap as f64;
            let may_win = best.is_none_or(|best| score < best.score);
            if may_fit && may_win && context.trials.is_untried(join, &self.network, cap) {
                promising.push((score, join));
            }
        }
        promising.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let unknown_count = promising.iter().filter(|&&(score, _)| score == UNKNOWN_SCORE).count();
        promising.truncate(unknown_count.max(tuning.predicted_trials_at_once));
        promising.into_iter().map(|(_, join)| join).collect()
    }

    /// The size of the operands together.
    fn operand_size(&self, join: &Join) -> f64 {
        join.operands.iter().map(|&id| self.network.component(id).size()).sum::<usize>() as f64
    }

    fn score(&self, join: &Join, growth: f64) -> f64 {
        let Heuristic { size_exponent, neighbour_penalty } = self.heuristic;
        let result_size = growth * self.operand_size(join);
        growth * result_size.powf(size_exponent) * neighbour_penalty.powi(join.new_neighbour_count as i32)
    }

    fn record_estimate(&mut self, join: &Join, cap: usize, trials: &Trials) {
        let relative = |size: usize| size as f64 / self.operand_size(join);
        let estimate = match trials.result(join, &self.network) {
            Some(product) => SizeEstimate {
                product: relative(product.size_before),
                result: Some(relative(product.reduced.component.size())),
            },
            None => SizeEstimate { product: relative(UNFINISHED_SIZE_PER_CAP * cap), result: None },
        };
        self.estimates.insert(join.operands.clone(), estimate);
    }

    /// The estimates of a join's largest operand pass to its product, except with partners that the smaller ones bear on.
    fn inherit_estimates(&mut self, join: &Join) {
        let is_smaller_operand = |id: &usize| *id != join.largest && join.operands.contains(id);
        for (mut operands, estimate) in std::mem::take(&mut self.estimates) {
            if operands.iter().any(is_smaller_operand) {
                continue;
            }
            if let Some(position) = operands.iter().position(|&id| id == join.largest) {
                if operands.iter().any(|id| join.neighbours_of_smaller.contains(id)) {
                    continue;
                }
                operands[position] = join.operands[0];
                operands.sort_unstable();
            }
            self.estimates.insert(operands, estimate);
        }
    }

    /// Puts the result of a finished trial in the place of its operands.
    fn apply(&mut self, join: Join, context: &StepContext) {
        let tuning = context.setup.tuning;
        let product = context.trials.result(&join, &self.network).expect("its trial has finished").clone();
        let states_after = product.reduced.component.state_count();
        let is_worth_logging = product.size_before > tuning.growth_factor * tuning.first_cap;
        if is_worth_logging {
            let states: Vec<usize> = join.operands.iter().map(|&id| self.network.component(id).state_count()).collect();
            log::debug!(
                "composition: {states:?} states make {}, and shrink to {states_after}; {} parts left",
                product.states_before,
                self.member_count() + 1 - join.operands.len()
            );
        }
        self.saved_bits += (product.states_before as f64 / states_after as f64).log2();
        self.inherit_estimates(&join);
        self.network.replace(&join.operands, join.outer_vectors, product.reduced, product.class);
    }
}
