//! Chooses what to join next, until one component is left.
//!
//! No fixed order is good for all networks. So each candidate is tried under a cap that grows until some end, and the
//! one wins that is smallest beside its members.

use std::collections::BTreeSet;

use jani_reduce_explore::Parts;
use jani_reduce_model::progress;

use super::component::Rules;
use super::trials::{Success, Trials};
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

    fn choose(&mut self, mut candidates: Vec<Joining>, shop: &mut Workshop) -> Step {
        let mut cap = FIRST_CAP.min(shop.ceiling);
        loop {
            let is_last = shop.is_last && cap == shop.ceiling;
            let open: Vec<&Joining> = candidates
                .iter()
                .filter(|it| (self.size(it) <= cap || is_last) && shop.trials.is_open(it, &self.wiring, cap))
                .collect();
            if cap > FIRST_CAP && shop.trials.work + open.len() * cap > shop.budget {
                return Step::Paused;
            }
            shop.trials.run(&open, cap, &self.wiring, shop.parts, shop.rules);
            let success =
                |joining| shop.trials.success(joining, &self.wiring).filter(|it| it.states <= shop.most_states);
            let growth =
                |joining, success: &Success| success.reduced.component.size() as f64 / self.size(joining) as f64;
            let scores = candidates.iter().enumerate().filter_map(|(at, joining)| {
                let (success, Taste { size, neighbour }) = (success(joining)?, self.taste);
                let (growth, result) = (growth(joining, success), success.reduced.component.size() as f64);
                let is_sure = is_last || growth <= 1.0 || cap as f64 >= result * (2.0 * growth).min(LOOKAHEAD);
                Some((growth * result.powf(size) * neighbour.powi(joining.new_neighbours as i32), at, is_sure))
            });
            let all_ended = candidates.iter().all(|joining| success(joining).is_some());
            match scores.min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, at, is_sure)) if is_sure || all_ended => {
                    self.accept(candidates.swap_remove(at), shop.trials);
                    return Step::Taken;
                }
                _ if cap == shop.ceiling => return Step::Blocked,
                _ => cap = (cap * CAP_GROWTH).min(shop.ceiling),
            }
        }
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
        self.wiring.replace(joining, success.reduced, success.shape);
    }
}
