//! Checks that the blocks and the presumed inert steps describe a bisimulation.
//!
//! Each state gets its canonical distribution over classes: where its inert steps end. One bottom state stands for each
//! class, and these make up the quotient. Then:
//! 0. all inert steps of a state end in the same distribution;
//! 1. the quotient can weakly do each transition of each state, from that state's canonical distribution;
//! 2. each bottom state can weakly do each transition of its class.

use jani_reduce_model::{Branch, Graph, Lists, Rational, SILENT, StateId};
use rustc_hash::FxHashSet;

use super::flow::WeakTransitions;
use super::refine::{Failure, Refiner};
use crate::engine::Relation;
use crate::engine::common::meter::Exhausted;
use crate::engine::common::moves::Moves;
use crate::engine::common::substitution::Substitution;

fn is_bottom(refiner: &Refiner, state: StateId) -> bool {
    let stays = |row: &[Branch]| row.iter().all(|it| refiner.block_of[it.target] == refiner.block_of[state]);
    match refiner.relation {
        Relation::Weak => refiner.is_weighed(state),
        _ => !refiner.terrain.graph.transitions(state).any(|(action, row)| action == SILENT && stays(row)),
    }
}

/// A class goes by the name of the state that stands for it.
fn canonical_distributions(refiner: &mut Refiner) -> Result<Substitution, Exhausted> {
    let (graph, meter) = (refiner.terrain.graph, refiner.terrain.meter);
    let mut first = vec![None; refiner.block_count()];
    for state in graph.states().filter(|&state| is_bottom(refiner, state)) {
        first[refiner.block_of[state]].get_or_insert(state);
    }
    let (mut classes, mut vanishing, mut steps) =
        (Substitution::identity(graph.state_count()), Vec::new(), Lists::default());
    for state in graph.states() {
        match graph.choices(state).find(|&choice| refiner.inert[choice]) {
            Some(choice) => {
                vanishing.push(state);
                steps.push(graph.branches(choice).iter().copied());
            }
            None => {
                let class = first[refiner.block_of[state]].expect("silent steps within a block end");
                classes.set(state, &[Branch::certain(class)]);
            }
        }
    }
    classes.eliminate(
        &vanishing,
        &steps,
        &|_, _, cost| meter.charge(2 * cost).is_ok(),
        meter,
        &mut refiner.terrain.numbers,
    );
    meter.charge((graph.state_count() + graph.branch_count()) as u64).map(|()| classes)
}

/// Returns the canonical distributions, and some of the duties that fail; none only if all hold.
pub fn check(refiner: &mut Refiner) -> Result<(Substitution, Vec<Failure>), Exhausted> {
    let classes = canonical_distributions(refiner)?;
    let mut failures = diverging_steps(refiner, &classes);
    if failures.is_empty() {
        failures = unmatched_transitions(refiner, &classes)?;
    }
    Ok((classes, failures))
}

fn diverging_steps(refiner: &mut Refiner, classes: &Substitution) -> Vec<Failure> {
    let (graph, mut row, mut culprits) = (refiner.terrain.graph, Vec::new(), std::collections::BTreeSet::new());
    for state in graph.states() {
        for choice in graph.choices(state).filter(|&choice| refiner.inert[choice]) {
            classes.apply(graph.branches(choice), &mut row, &mut refiner.terrain.numbers);
            // Both sum to 1, so where they first differ, the earlier class has different probabilities.
            let difference = classes.of(state).zip(&row).find(|(own, other)| own != *other);
            culprits.extend(difference.map(|(own, other)| own.target.min(other.target)));
        }
    }
    culprits.into_iter().map(|class| Failure { action: SILENT, weights: vec![(class.0, Rational::ONE)] }).collect()
}

fn unmatched_transitions(refiner: &mut Refiner, classes: &Substitution) -> Result<Vec<Failure>, Exhausted> {
    let (graph, meter, mut numbers) = (refiner.terrain.graph, refiner.terrain.meter, refiner.terrain.numbers.clone());
    let (mut quotient, mut moves) = (Graph::default(), Moves::default());
    for state in graph.states() {
        if classes.stays(state) {
            moves.load(graph, state, classes, Some(state), &mut numbers);
            moves.iter().for_each(|(action, row)| quotient.push_choice(action, row.iter().copied()));
            meter.charge(moves.iter().map(|(_, row)| row.len() as u64 / 8).sum())?;
        }
        quotient.close_state();
    }
    let mut of_quotient = WeakTransitions::new(&quotient, &refiner.terrain.numbers, None, meter);
    let mut of_members = WeakTransitions::new(graph, &refiner.terrain.numbers, Some(classes), meter);
    // A test that one failure yields serves all duties with the same action and outcome.
    let (mut failures, mut failed, mut passed) = (Vec::new(), FxHashSet::default(), FxHashSet::default());
    let mut patience = u64::MAX;
    let (order, mut stopped_at) = (refiner.terrain.components.members.items(), None);
    for at in (refiner.resume_at..order.len()).chain(0..refiner.resume_at).filter(|&at| !classes.stays(order[at])) {
        let state = order[at];
        let (start, class): (Vec<Branch>, _) = (classes.of(state).collect(), classes.single(state));
        moves.load(graph, state, classes, class, &mut numbers);
        let offered = class.into_iter().flat_map(|class| quotient.transitions(class));
        meter.charge(1 + (moves.iter().len() * offered.clone().count()) as u64 / 8)?;
        let own = moves.iter().filter(|&own| own != (SILENT, &start[..]) && !offered.clone().any(|it| it == own));
        let owed = offered.clone().filter(|&(action, row)| is_bottom(refiner, state) && !moves.contains(action, row));
        for (of_member, (action, row)) in own.map(|it| (false, it)).chain(owed.map(|it| (true, it))) {
            let duty = (action, row.to_vec());
            if failed.contains(&duty) || !of_member && !passed.insert((start.clone(), duty.clone())) {
                continue;
            }
            let refutation = match of_member {
                true => of_members.refute(&[Branch::certain(state)], action, row)?,
                false => of_quotient.refute(&start, action, row)?,
            };
            if let Some(weights) = refutation {
                failures.push(Failure { action, weights });
                failed.insert(duty);
                stopped_at.get_or_insert(at);
                patience = patience.min(meter.spent() + 8 * graph.branch_count() as u64);
            }
        }
        // Later failures are often consequences of earlier ones, so the search goes on only while it is cheap.
        if meter.spent() > patience {
            break;
        }
    }
    refiner.resume_at = stopped_at.unwrap_or(0);
    Ok(failures)
}
