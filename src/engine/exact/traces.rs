//! The greatest probability of a trace: one stopping problem for each action, from the last to the first.

use jani_reduce_model::{ActionId, Graph, Meter, Numbers, Rational};

use super::stopping::{SilentSteps, StoppingProblem, StoppingValues};

/// For each state, the greatest probability of doing these actions in turn, with any silent steps between them.
///
/// The graph must be rescaled, and have no silent end component. `None` if the meter runs out.
pub fn max_trace_probabilities(
    graph: &Graph,
    numbers: &Numbers,
    trace: &[ActionId],
    meter: &Meter,
) -> Option<Vec<Rational>> {
    let steps = SilentSteps::new(graph, numbers, meter);
    let mut of_suffix = vec![Rational::ONE; graph.state_count()];
    for &action in trace.iter().rev() {
        let act_now = |state| {
            let with_action = graph.transitions(state).filter(|(own_action, _)| *own_action == action);
            let best = with_action.map(|(_, branches)| steps.mean(branches, &of_suffix)).max();
            Some(best.unwrap_or(Rational::ZERO))
        };
        let mut solution = StoppingValues::new(&steps);
        solution.invalidate_all(&steps);
        solution.update(&steps, StoppingProblem::with_all_steps(&act_now)).ok()?;
        of_suffix = solution.values;
    }
    Some(of_suffix)
}
