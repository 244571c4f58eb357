//! Builds the input's states with their values, plainly or pruned. Composition would lose them.

use jani_reduce_explore::{Compiled, ImplicitModel, Prune, Request, Revisitor};
use jani_reduce_model::{Domain, ErrorKind, Meter, Model, Result, Valuations};

use crate::strategy::{Account, Built};
use crate::view::{Observation, Plan};
use crate::{Equivalence, Options, Strategy};

pub struct Searched {
    pub model: Model,
    pub plan: Plan,
    pub account: Account,
    /// `None` for an explicit input.
    pub revisitor: Option<Revisitor>,
}

pub fn search(mut observation: Observation, options: &Options) -> Result<Searched> {
    let mut plan = observation.plan.clone();
    let proviso = observation.proviso.clone();
    let needs_own_states = plan.equivalence == Equivalence::None || plan.apart.is_some();
    let prune = match options.strategy {
        Strategy::Plain => Prune::Never,
        _ if needs_own_states => Prune::Never,
        Strategy::Pruned => Prune::Always,
        _ => Prune::IfItHelps,
    };
    observation.plan.request.keep_valuations = true;
    let (mut model, (account, revisitor)) = observation.build(false, |compiled, request| {
        let (built, revisitor) = match compiled {
            Compiled::Explicit(model) => (Built::plainly(*model), None),
            Compiled::Implicit(model) => {
                let (built, revisitor) = explore(model, request, prune, options)?;
                (built, Some(revisitor))
            }
        };
        Ok((built.model, (built.account, revisitor)))
    })?;
    if let Some(proviso) = proviso {
        proviso.apply(&mut plan, &model)?;
    }
    if model.valuations.is_none() {
        let numbers: Vec<i64> = (0..model.graph.state_count() as i64).collect();
        model.valuations = Valuations::from_rows(vec![("state".into(), Domain::Int)], &numbers);
    }
    Ok(Searched { model, plan, account, revisitor })
}

fn explore(model: ImplicitModel, request: &Request, prune: Prune, options: &Options) -> Result<(Built, Revisitor)> {
    let exploration = model.explore(request, prune, &options.tuning.pruning);
    let result = exploration.and_then(|mut it| it.advance(&Meter::unlimited(), request.limits.memory));
    let mut explored = match result {
        Ok(explored) => explored.expect("the meter has no limit"),
        Err(error) if error.kind() == ErrorKind::Limit => {
            return Err(error.note(
                "lifting needs a plain or pruned search of the input; a model that only composition or decision \
                 diagrams reach cannot be lifted, but --actions keeps its action names",
            ));
        }
        Err(error) => return Err(error),
    };
    let revisitor = Revisitor::new(model, request, &mut explored);
    Ok((Built::from(explored), revisitor))
}

/// By state: whether a path gets there before all properties are decided.
pub fn visited(model: &Model, plan: &Plan) -> Vec<bool> {
    let labels = model.labels_by_state();
    let is_decided = |state| {
        let stop = plan.request.stop.as_ref();
        stop.is_some_and(|stop| stop.holds(|label| labels[state].contains(&(label as u32))))
    };
    let mut is_visited = model.initial_flags();
    let mut pending = model.initial.clone();
    while let Some(state) = pending.pop() {
        if is_decided(state) {
            continue;
        }
        for choice in super::equations::usable_choices(model, state) {
            for branch in model.graph.branches(choice) {
                if !std::mem::replace(&mut is_visited[branch.target], true) {
                    pending.push(branch.target);
                }
            }
        }
    }
    is_visited
}
