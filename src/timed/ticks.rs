//! Adds the one synchronisation vector that lets a unit of time pass, and pays the rewards per time.

use jani_reduce_model::network::{
    Assignment, Automaton, Declaration, DeclaredType, Destination, Edge, Network, Origin, SyncVector,
};
use jani_reduce_model::{Accumulate, Context, Domain, Expr, Gain, Op, Rational, Result};
use rustc_hash::FxHashSet;

use super::constraints::{Constraint, replace_constraints};
use super::scale::{ClockUses, Scale};
use super::scope::Scope;

/// A transient variable that only a tick sets. The blank keeps it apart from the model's names.
const IS_TICK: &str = "time passes";

/// A gain of the timed automaton, as one that the steps of the rewritten network earn.
pub fn digital_gain(gain: &Gain, unit: &Rational) -> Gain {
    if gain.accumulate.is_momentary() {
        return gain.clone();
    }
    let per_tick = Expr::binary(Op::Mul, gain.value.clone(), Expr::Number(unit.clone()));
    let on_ticks = if gain.accumulate.time { per_tick } else { Expr::int(0) };
    let on_steps = if gain.accumulate.steps { gain.value.clone() } else { Expr::int(0) };
    Gain {
        value: Expr::Op(Op::Ite, vec![Expr::Name(IS_TICK.into()), on_ticks, on_steps]),
        accumulate: Accumulate { steps: true, ..Accumulate::default() },
    }
}

/// Adds a tick to each location of each automaton that has a scope, and returns its action's name.
///
/// The invariants are not yet scaled, and are used up. `rates` has the transient variables that rewards read.
pub fn add_ticks(
    network: &mut Network,
    scopes: &[(usize, Scope)],
    scale: &mut Scale,
    rates: &FxHashSet<String>,
) -> Result<String> {
    // Where ticks are seen they divide 1, so that ticks of one name take the same time in all models.
    let mut name = String::from("tick");
    if scale.unit < Rational::ONE {
        name = format!("tick_{}", scale.unit).replace('/', "_");
    }
    while network.actions.contains(&name) {
        name.push('_');
    }
    let (action, _) = network.actions.insert_full(name.clone());
    let participants = (0..network.elements.len()).map(|element| (element, action)).collect();
    network.syncs.push(SyncVector { participants, result: Some(action) });

    let mut effects = clock_advances(network, scopes, scale);
    effects[0].push(Assignment { target: Expr::Name(IS_TICK.into()), value: Expr::Bool(true), index: 0 });
    network.declarations.variables.push(Declaration {
        name: IS_TICK.into(),
        kind: DeclaredType { domain: Domain::Bool, bounds: [None, None], dimensions: 0, is_clock: false },
        value: Some(Expr::Bool(false)),
        transient: true,
    });
    for ((position, scope), effects) in scopes.iter().zip(effects) {
        let automaton = &mut network.automata[*position];
        let mut ticks = Vec::new();
        for (location, values) in automaton.transient_values.iter().enumerate() {
            let is_rate = |leaf: &Expr| matches!(leaf, Expr::Name(name) if rates.contains(name));
            let mut assignments = effects.clone();
            assignments.extend(values.iter().filter(|value| value.target.any(&is_rate)).cloned());
            ticks.push(Edge {
                origin: Origin::TimeProgress(location as u32 + 1),
                location,
                action: Some(action),
                guard: None,
                rate: None,
                destinations: vec![Destination { location, probability: None, assignments }],
            });
        }
        for mut invariant in std::mem::take(&mut automaton.invariants) {
            replace_constraints(&mut invariant.condition, scope, &mut |it| until_next_tick(it, scope, scale))
                .at(|| invariant.origin.describe(&automaton.name))?;
            ticks[invariant.location].origin = invariant.origin;
            ticks[invariant.location].guard = Some(invariant.condition);
        }
        automaton.edges.extend(ticks);
    }
    Ok(name)
}

/// The condition under which a constraint holds strictly between now and the next tick.
///
/// A closed invariant then holds at both ends too. The ends alone would not do: `x<=1 | x>=2` has a gap.
fn until_next_tick(constraint: Constraint, scope: &Scope, scale: &mut Scale) -> Result<Expr> {
    let relation = match constraint.relation {
        Op::Le | Op::Lt => Op::Lt,
        Op::Ge | Op::Gt => Op::Ge,
        other => return Ok(Expr::Bool(other == Op::Ne)),
    };
    scale.constraint(Constraint { relation, ..constraint }, scope)
}

fn uses_clock(automaton: &Automaton, scope: &Scope, clock: &Expr) -> bool {
    let guards = automaton.edges.iter().flat_map(|edge| &edge.guard);
    let destinations = automaton.edges.iter().flat_map(|edge| &edge.destinations);
    let targets = destinations.flat_map(|it| &it.assignments).map(|assignment| &assignment.target);
    let invariants = automaton.invariants.iter().map(|invariant| &invariant.condition);
    invariants.chain(guards).chain(targets).any(|expr| scope.leaves(expr).contains(&clock))
}

/// For each scope, the assignments that advance clocks. A global clock goes to an automaton that uses it, so that the
/// tick ties no automata together that were apart.
fn clock_advances(network: &Network, scopes: &[(usize, Scope)], scale: &Scale) -> Vec<Vec<Assignment>> {
    let advance = |declared: &Declaration, scope: &Scope| {
        let ceiling = scale.ceilings[scope.clock_named(&declared.name)?];
        let target = Expr::Name(declared.name.clone());
        let next = Expr::binary(Op::Add, target.clone(), Expr::int(1));
        Some(Assignment { target, value: Expr::binary(Op::Min, next, Expr::int(ceiling)), index: 0 })
    };
    let mut advances: Vec<Vec<Assignment>> = Vec::new();
    for (position, scope) in scopes {
        let variables = &network.automata[*position].declarations.variables;
        advances.push(variables.iter().filter_map(|declared| advance(declared, scope)).collect());
    }
    for assignment in network.declarations.variables.iter().filter_map(|declared| advance(declared, &scopes[0].1)) {
        let is_user =
            |(position, scope): &(usize, Scope)| uses_clock(&network.automata[*position], scope, &assignment.target);
        advances[scopes.iter().position(is_user).unwrap_or(0)].push(assignment);
    }
    advances
}
