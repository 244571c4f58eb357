//! Uniformisation: all timed states tick at one rate, and what a state's own rates leave of it goes to a self-loop.

use jani_reduce_model::{Branch, Graph, Num, Numbers, RATE, StateId};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

/// How many choices one thread looks at in one go: enough to pay for its table of exit rates.
const CHOICES_PER_TASK: usize = 1 << 15;

#[derive(Clone, Copy)]
pub struct Uniformisation {
    /// The rate of the ticks. Dividing a rate by it gives the probability per tick.
    pub rate: Num,
}

impl Uniformisation {
    /// For an automaton that is not uniformised: its weights stay as they are.
    pub const NONE: Self = Self { rate: Num::ONE };

    /// Ticks at the least whole rate above every exit rate of the graph, so that each self-loop has a positive weight.
    pub fn of(graph: &Graph, numbers: &Numbers) -> Self {
        let exit_rates_from = |numbers: &mut Numbers, first: usize| {
            let choices = first..graph.choice_count().min(first + CHOICES_PER_TASK);
            let timed = choices.filter(|&choice| graph.action(choice) == RATE);
            timed.map(|choice| total_weight(graph.branches(choice), numbers)).collect::<FxHashSet<Num>>()
        };
        let tasks = (0..graph.choice_count()).into_par_iter().step_by(CHOICES_PER_TASK);
        let exit_rates: FxHashSet<Num> = tasks.map_init(|| numbers.clone(), exit_rates_from).flatten_iter().collect();
        Self { rate: numbers.whole_above(exit_rates) }
    }

    /// The branch by which a state with this exit rate stays where it is at a tick.
    #[inline]
    pub fn self_loop(self, state: StateId, exit_rate: Num, numbers: &mut Numbers) -> Branch {
        let unused_rate = numbers.sub(self.rate, exit_rate);
        Branch { target: state, weight: numbers.div(unused_rate, self.rate) }
    }
}

/// The sum of the weights: for a timed choice, its exit rate.
#[inline]
pub fn total_weight(branches: &[Branch], numbers: &mut Numbers) -> Num {
    numbers.sum(branches.iter().map(|branch| branch.weight))
}
