//! Finds the paper's vanishing states, each with a vanishing representation.
//!
//! Outside silent end components, a state vanishes exactly if it has an inert step. Inside one, it vanishes if the
//! component as a whole has an inert step, or if the component's other states can do all that it does.

use jani_reduce_model::{ActionId, Branch, Graph, Lists, Rational, SILENT, StateId};

use super::flow::WeakTransitions;
use crate::engine::common::meter::{Exhausted, Meter};
use crate::engine::common::moves::Moves;
use crate::engine::common::substitution::Substitution;
use crate::engine::quick::end_components::{pooled, silent_end_components};
use crate::engine::{Relation, TransitionSystem};

pub struct Vanishing {
    /// Whether the state is equivalent to a distribution over several classes.
    pub non_naive: bool,
    /// Where a weak silent step leads that can replace all the state's transitions.
    pub representation: Vec<Branch>,
}

/// For each state, `None` if it is tangible. `None` altogether if the meter runs out.
pub fn vanishing_representations(
    mut system: TransitionSystem,
    diverge: Option<ActionId>,
    meter: &Meter,
) -> Option<Vec<Option<Vanishing>>> {
    let (graph, mut numbers) = (system.graph.clone(), system.numbers.clone());
    system.roots = graph.states().map(|state| [Branch::certain(state)]).collect();
    system.quick_passes(Relation::Weak, diverge);
    system.quotient(Relation::Weak, meter).then_some(())?;
    let mut classes = Substitution::identity(graph.state_count());
    graph.states().for_each(|state| classes.set(state, &system.roots[state]));

    let components = silent_end_components(&graph);
    let (contracted, mut ends) = pooled(&graph, &components, None);
    let (mut vanishing, mut steps, mut moves, mut row) = (Vec::new(), Lists::default(), Moves::default(), Vec::new());
    for state in graph.states() {
        moves.load(&contracted, state, &ends, Some(state), &mut numbers);
        let mut is_inert = |step: &[Branch]| {
            classes.apply(step, &mut row, &mut numbers);
            classes.of(state).eq(row.iter().copied())
        };
        if let Some((_, step)) = moves.iter().find(|(action, step)| *action == SILENT && is_inert(step)) {
            vanishing.push(state);
            steps.push(step.iter().copied());
        }
    }
    ends.eliminate(&vanishing, &steps, &|_, _, cost| meter.charge(cost).is_ok(), meter, &mut numbers);
    meter.charge(0).ok()?;
    let found =
        |state| Vanishing { non_naive: classes.single(state).is_none(), representation: ends.of(state).collect() };
    let mut all: Vec<Option<Vanishing>> =
        graph.states().map(|state| (!ends.stays(state)).then(|| found(state))).collect();
    for members in components.iter() {
        let least = *members.iter().min()?;
        let leaves = !ends.stays(least);
        for &state in members {
            let representation = match leaves {
                true => Some(ends.of(least).collect()),
                false => within_component(&graph, &system, &classes, members, state, meter).ok()?,
            };
            all[state] = representation
                .map(|representation| Vanishing { non_naive: classes.single(state).is_none(), representation });
        }
    }
    Some(all)
}

/// A state of an end component without an inert exit vanishes, towards all the others, if they make up for it.
fn within_component(
    graph: &Graph,
    quotient: &TransitionSystem,
    classes: &Substitution,
    members: &[StateId],
    state: StateId,
    meter: &Meter,
) -> Result<Option<Vec<Branch>>, Exhausted> {
    let (mut numbers, mut own, mut moves) = (quotient.numbers.clone(), Moves::default(), Moves::default());
    let Some(class) = classes.single(state) else { return Ok(None) };
    let others = || members.iter().copied().filter(|&member| member != state);
    meter.charge(members.len() as u64)?;
    own.load(graph, state, classes, Some(class), &mut numbers);
    if own.iter().len() > 0 {
        let mut without = Graph::default();
        for other in quotient.graph.states() {
            for member in others().filter(|_| other == class) {
                moves.load(graph, member, classes, Some(class), &mut numbers);
                moves.iter().for_each(|(action, row)| without.push_choice(action, row.iter().copied()));
            }
            let unchanged = quotient.graph.transitions(other).filter(|_| other != class);
            unchanged.for_each(|(action, row)| without.push_choice(action, row.iter().copied()));
            without.close_state();
        }
        meter.charge(quotient.size())?;
        let mut weak = WeakTransitions::new(&without, &numbers, None, meter);
        for (action, row) in own.iter() {
            if weak.refute(&[Branch::certain(class)], action, row)?.is_some() {
                return Ok(None);
            }
        }
    }
    let mut targets: Vec<StateId> = if members.len() == 1 { vec![state] } else { others().collect() };
    targets.sort_unstable();
    let weight = numbers.intern(Rational::new(1, targets.len() as i64));
    Ok(Some(targets.into_iter().map(|target| Branch { target, weight }).collect()))
}
