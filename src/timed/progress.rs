//! Checks on the built model that time can go on.

use jani_reduce_explore::{Decided, ImplicitModel, Prune, PruningTuning, Request};
use jani_reduce_model::{Error, ErrorKind, Graph, Meter, Model, Rational, Result, StateId};

use super::digital::DigitalClocks;
use crate::engine::maximal_end_components;

/// A tick is a step like any other, so a timelock is a deadlock of the rewritten network, which every strategy keeps.
///
/// The built model may have no variables. So `network` is searched once more, up to the first such state.
pub fn refuse_timelock(
    model: &Model,
    network: &ImplicitModel,
    request: &Request,
    clocks: &DigitalClocks,
) -> Result<()> {
    if model.deadlocks().next().is_none() {
        return Ok(());
    }
    let mut timelock =
        Error::input("the timed automaton can reach a timelock: time cannot pass, and no step is enabled")
            .hint("loosen an invariant, or enable a step when it runs out");
    if clocks.unit != Rational::ONE {
        timelock = timelock.note(format!("clocks count in units of {}", clocks.unit));
    }
    let request = Request { deadlock_error: Some(timelock.clone()), ..request.clone() };
    let tuning = PruningTuning::default();
    let exploration = network.explore(&request, Prune::Never, &tuning);
    match exploration.and_then(|mut it| it.advance(&Meter::unlimited(), request.limits.memory)) {
        Err(located) if located.kind() != ErrorKind::Limit => Err(located),
        _ => Err(timelock),
    }
}

/// Warns if a scheduler can step for ever without a tick while a property is undecided.
///
/// A model from composition or from decision diagrams no longer tells its ticks, so the warning says that.
pub fn warn_of_zeno_cycles(model: &Model, decided: Option<&Decided>, clocks: &DigitalClocks) {
    let Some(property) = &clocks.sees_zeno_cycles else { return };
    let tick = model.actions.iter().position(|name| *name == clocks.tick);
    let Some(tick) = tick.filter(|&tick| model.graph.actions().iter().any(|action| action.index() == tick)) else {
        log::warn!(
            "runs that take steps for ever while no time passes were not looked for; as in PRISM they would count, \
             which may change the value of {property}; --strategy pruned looks for them"
        );
        return;
    };
    let is_decided = |state: StateId| decided.is_some_and(|it| it.holds(|label| model.labels[label].holds(state)));
    let mut instant_steps = Graph::default();
    for state in model.graph.states() {
        for (action, branches) in model.graph.transitions(state) {
            if action.index() != tick && !is_decided(state) {
                instant_steps.push_choice(action, branches.iter().copied());
            }
        }
        instant_steps.close_state();
    }
    if !maximal_end_components(&instant_steps, |_| true).is_empty() {
        log::warn!(
            "the timed automaton can take steps for ever while no time passes; as in PRISM, such runs count, \
             which may change the value of {property}"
        );
    }
}
