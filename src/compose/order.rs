//! Chooses what to join next, until one component is left.
//!
//! No fixed order is good for all networks. So each candidate is tried under a cap that grows until some end, and the
//! one wins that is smallest beside its members.

use std::collections::BTreeSet;

use jani_reduce_explore::Parts;
use jani_reduce_model::progress;
use std::collections::BTreeMap;

use super::component::Rules;
use super::trials::Trials;
use super::wiring::{Joining, Wiring};

pub const FIRST_CAP: usize = 1 << 12;
pub const CAP_GROWTH: usize = 4;
/// If the best product so far is larger than its members, the others may take up to this many times its size.
const LOOKAHEAD: f64 = 8.0;

/// What counts against a candidate, besides growing.
#[derive(Clone, Copy)]
pub struct Taste {
    /// The power of the result's size, so that small members are joined first.
    size: f64,
    /// A factor for each new neighbour, so that a member which all others share finishes one region before the next.
    neighbour: f64,
}

/// Each of these gets into trouble on networks where another does not.
pub const TASTES: [Taste; 3] =
    [Taste { size: 0.3, neighbour: 1.0 }, Taste { size: 0.3, neighbour: 3.0 }, Taste { size: 0.0, neighbour: 2.0 }];

/// One way through the network.
#[derive(Clone)]
pub struct Order {
    pub wiring: Wiring,
    pub taste: Taste,
    /// By how many bits its reductions have cut the number of states.
    pub gain: f64,
    /// It cannot go on without a product larger than this.
    pub blocked_at: usize,
    /// How the trial of each set of members went, when one of them was smaller. It saves most trials of a large member.
    pub precedents: BTreeMap<Vec<usize>, Precedent>,
}

/// Sizes as multiples of those of the members together.
#[derive(Clone, Copy)]
pub struct Precedent {
    /// At least this, if the trial did not end.
    product: f64,
    result: Option<f64>,
}

/// A candidate whose trial has ended.
#[derive(Clone, Copy)]
struct Bid {
    at: usize,
    growth: f64,
    score: f64,
}

/// What all orders share.
pub struct Workshop<'w> {
    pub trials: &'w mut Trials,
    pub parts: &'w Parts<'w>,
    pub rules: &'w Rules,
    /// The greatest size of a product, and its greatest number of states.
    pub ceiling: usize,
    pub most_states: usize,
    /// Whether the ceiling cannot rise.
    pub is_last: bool,
    /// What the trials' work may rise to.
    pub budget: usize,
}

pub enum Step {
    Taken,
    Finished,
    Blocked,
    Paused,
}

impl Order {
    pub fn step(&mut self, shop: &mut Workshop) -> Step {
        progress!(
            "composing: {} parts left, at most {} states so far",
            self.wiring.members.len(),
            shop.trials.peak_states
        );
        if shop.trials.work >= shop.budget {
            return Step::Paused;
        }
        self.wiring.tidy(shop.rules);
        let survey = self.wiring.survey(shop.rules);
        let refreshments = survey.refreshments();
        if refreshments.is_empty() {
            return if self.wiring.members.len() == 1 {
                Step::Finished
            } else {
                self.choose(survey.candidates(), shop)
            };
        }
        shop.trials.run(&refreshments.iter().collect::<Vec<_>>(), usize::MAX, &self.wiring, shop.parts, shop.rules);
        // Each refreshment renames ports that its neighbours refer to, so those wait for the next step.
        let mut touched = BTreeSet::new();
        for joining in refreshments {
            if !touched.contains(&joining.members[0]) {
                touched.extend(joining.neighbours());
                self.accept(joining, shop.trials);
            }
        }
        Step::Taken
    }

    fn size(&self, joining: &Joining) -> usize {
        joining.members.iter().map(|id| self.wiring.members[id].reduced.component.size()).sum()
    }

    fn score(&self, joining: &Joining, growth: f64) -> f64 {
        let Taste { size, neighbour } = self.taste;
        growth * (growth * self.size(joining) as f64).powf(size) * neighbour.powi(joining.new_neighbours as i32)
    }

    fn best(&self, candidates: &[Joining], shop: &Workshop) -> Option<Bid> {
        let bids = candidates.iter().enumerate().filter_map(|(at, joining)| {
            let success = shop.trials.success(joining, &self.wiring).filter(|it| it.states <= shop.most_states)?;
            let growth = success.reduced.component.size() as f64 / self.size(joining) as f64;
            Some(Bid { at, growth, score: self.score(joining, growth) })
        });
        bids.min_by(|a, b| a.score.total_cmp(&b.score))
    }

    /// Runs the trials that may end under the cap and win, the most promising first. `None` if the budget ends.
    fn auction(
        &mut self,
        candidates: &[Joining],
        cap: usize,
        is_last: bool,
        shop: &mut Workshop,
    ) -> Option<Option<Bid>> {
        // The same on any number of threads, since the result must be.
        const LARGE_AT_ONCE: usize = 2;
        loop {
            let best = self.best(candidates, shop);
            let promise = |joining: &Joining| {
                let precedent = self.precedents.get(&joining.members).filter(|_| cap > FIRST_CAP && !is_last);
                let fits = is_last || self.size(joining) as f64 * precedent.map_or(1.0, |it| it.product) <= cap as f64;
                let hope = precedent.and_then(|it| it.result).map_or(0.0, |growth| self.score(joining, growth));
                (fits && best.is_none_or(|best| hope < best.score) && shop.trials.is_open(joining, &self.wiring, cap))
                    .then_some(hope)
            };
            let mut open: Vec<(f64, &Joining)> =
                candidates.iter().filter_map(|joining| Some((promise(joining)?, joining))).collect();
            open.sort_by(|a, b| a.0.total_cmp(&b.0));
            let count = open.iter().filter(|entry| entry.0 == 0.0).count().max(LARGE_AT_ONCE);
            let open: Vec<&Joining> = open.into_iter().take(count).map(|entry| entry.1).collect();
            if open.is_empty() {
                return Some(best);
            }
            (cap <= FIRST_CAP || shop.trials.work + open.len() * cap <= shop.budget).then_some(())?;
            shop.trials.run(&open, cap, &self.wiring, shop.parts, shop.rules);
            for joining in open {
                let (success, size) = (shop.trials.success(joining, &self.wiring), self.size(joining) as f64);
                let precedent = Precedent {
                    product: success.map_or(2 * cap, |it| it.size) as f64 / size,
                    result: success.map(|it| it.reduced.component.size() as f64 / size),
                };
                self.precedents.insert(joining.members.clone(), precedent);
            }
        }
    }

    fn choose(&mut self, mut candidates: Vec<Joining>, shop: &mut Workshop) -> Step {
        let mut cap = FIRST_CAP.min(shop.ceiling);
        loop {
            let is_last = shop.is_last && cap == shop.ceiling;
            let Some(best) = self.auction(&candidates, cap, is_last, shop) else { return Step::Paused };
            let is_sure = |bid: &Bid| {
                let awaited = bid.growth * self.size(&candidates[bid.at]) as f64 * (2.0 * bid.growth).min(LOOKAHEAD);
                is_last
                    || bid.growth <= 1.0
                    || cap as f64 >= awaited
                    || candidates.iter().all(|it| shop.trials.success(it, &self.wiring).is_some())
            };
            match best.filter(is_sure) {
                Some(bid) => {
                    self.accept(candidates.swap_remove(bid.at), shop.trials);
                    return Step::Taken;
                }
                None if cap == shop.ceiling => return Step::Blocked,
                None => cap = (cap * CAP_GROWTH).min(shop.ceiling),
            }
        }
    }

    /// The precedents of the largest member pass to the product, except with those that the other members bear on.
    fn pass_on_precedents(&mut self, Joining { members, largest, affected, .. }: &Joining) {
        let precedents = std::mem::take(&mut self.precedents).into_iter().filter_map(|(mut set, precedent)| {
            let is_touched = set
                .iter()
                .any(|id| id != largest && (members.contains(id) || set.contains(largest) && affected.contains(id)));
            set.iter_mut().filter(|id| *id == largest).for_each(|id| *id = members[0]);
            set.sort_unstable();
            (!is_touched).then_some((set, precedent))
        });
        self.precedents = precedents.collect();
    }

    fn accept(&mut self, joining: Joining, trials: &Trials) {
        let success = trials.success(&joining, &self.wiring).expect("its trial has ended").clone();
        let states = success.reduced.component.graph.state_count();
        if success.size > CAP_GROWTH * FIRST_CAP {
            let sizes: Vec<usize> = joining
                .members
                .iter()
                .map(|id| self.wiring.members[id].reduced.component.graph.state_count())
                .collect();
            log::debug!(
                "composition: {sizes:?} states make {}, and shrink to {states}; {} parts left",
                success.states,
                self.wiring.members.len() + 1 - sizes.len()
            );
        }
        self.gain += (success.states as f64 / states as f64).log2();
        self.pass_on_precedents(&joining);
        self.wiring.replace(joining, success.reduced, success.shape);
    }
}
