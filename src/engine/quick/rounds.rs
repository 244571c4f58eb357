//! Eliminates the states that can be seen to vanish without solving anything, in turns with lumping.
//!
//! A silent step is *inert* if its target distribution is equivalent to its source. It is so if the state has no other
//! transition (the paper's trivially vanishing state), or if the targets, as they stand, can mimic all the others (the
//! branching rule). One sweep visits targets before sources, so that each finding helps the next at once.
//! The automaton has no silent end component, so following inert steps ends for sure.

use hashbrown::HashTable;
use jani_reduce_model::{Branch, Graph, Lists, Numbers, SILENT, StateId, progress};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

use crate::engine::common::meter::Meter;
use crate::engine::common::moves::Moves;
use crate::engine::common::scc::Components;
use crate::engine::common::substitution::{Substitution, cost};
use crate::engine::lumping::refinement::lump;
use crate::engine::quick::branching::BranchingRule;
use crate::engine::{Relation, TransitionSystem};

/// The work that elimination may spend on fill-in and long numbers: a fixed part, and a part per unit of size.
const FILL_BUDGET: (u64, u64) = (6_000_000, 3);
/// Rounds of sweeping and lumping go on while their sizes sum to less than this. After that they must pay their way:
/// a sweep that removes less than the one share is not followed by lumping, nor a round below the other by a further one.
const FREE_ROUNDS: u64 = 1_500_000;
const WORTH_LUMPING: f64 = 0.01;
const WORTH_REPEATING: f64 = 0.5;

/// `lumped` says whether the system is known to be lumped, and `order` may have the components of its silent steps.
/// Returns whether it is so in the end.
pub fn eliminate_and_lump(
    system: &mut TransitionSystem,
    relation: Relation,
    mut lumped: bool,
    mut order: Option<Components<StateId>>,
) -> bool {
    let (fill, rounds) = (Meter::new(FILL_BUDGET.0 + FILL_BUDGET.1 * system.size()), Meter::new(FREE_ROUNDS));
    loop {
        if system.graph.state_count() >= crate::engine::lumping::refinement::NOTABLE {
            progress!("eliminating: {} states", system.graph.state_count());
        }
        let (before, free) = (system.graph.state_count() as f64, rounds.charge(system.size()).is_ok());
        let removed = |system: &TransitionSystem| 1.0 - system.graph.state_count() as f64 / before;
        let images = system.graph.actions().contains(&SILENT).then(|| {
            let order = order.take().unwrap_or_else(|| Components::of_silent_steps(&system.graph));
            sweep(&system.graph, order.members.items(), relation, &fill, &mut system.numbers)
        });
        match images.filter(|images| !system.graph.states().all(|state| images.stays(state))) {
            Some(images) => substitute_what_fits(system, images),
            None if lumped => return true,
            None => {}
        }
        if lumped && !free && removed(system) < WORTH_LUMPING {
            return false;
        }
        lump(system, true);
        lumped = !system.rescale();
        if removed(system) == 0.0 && lumped || !free && removed(system) < WORTH_REPEATING {
            return lumped;
        }
    }
}

fn fan_in(graph: &Graph) -> Vec<u32> {
    let mut fan_in = vec![0; graph.state_count()];
    graph.all_branches().iter().for_each(|branch| fan_in[branch.target] += 1);
    fan_in
}

/// If the ceiling is in the way, the states that multiply transitions stay; and if that is not enough, all with a draw.
fn substitute_what_fits(system: &mut TransitionSystem, mut images: Substitution) {
    if system.substitute_within(system.max_branches, &images, true) {
        return;
    }
    let sources = fan_in(&system.graph);
    images.retract(|state, length| sources[state] as usize * length > 2 * (sources[state] as usize + length));
    if !system.substitute_within(system.max_branches, &images, true) {
        images.retract(|_, _| true);
        system.substitute(&images, true);
    }
}

fn sweep(graph: &Graph, order: &[StateId], relation: Relation, meter: &Meter, numbers: &mut Numbers) -> Substitution {
    let fan_in = fan_in(graph);
    // A state that would blow up is postponed. Once the budget is spent, only eliminations without fill-in remain.
    let admit = |state: StateId, length: usize, cost: u64| {
        let (sources, length) = (u64::from(fan_in[state]), length as u64);
        let harmless = length == 1 || cost == length && length <= 16 && sources * length <= sources + length;
        let affordable = sources.min(length) <= 256 && cost <= 20_000 && meter.allows(cost * (sources + 1));
        meter.count(if affordable && !harmless { cost * (sources + 1) } else { 0 });
        harmless || affordable
    };
    let (mut images, mut moves, mut rule) =
        (Substitution::identity(graph.state_count()), Moves::default(), BranchingRule::default());
    // A state is settled once its image is final. A silent step into a cycle has to wait for the end of the sweep.
    let mut settled = vec![false; graph.state_count()];
    let (mut waiting, mut waiting_rows) = (Vec::new(), Lists::default());
    let (mut known, mut signature) = (Signatures::default(), Vec::new());
    for &state in order {
        let changed = graph.successors(state).iter().any(|branch| !images.stays(branch.target));
        if !changed && graph.transitions(state).all(|(action, _)| action != SILENT) {
            settled[state] = true;
            continue;
        }
        graph.successors(state).iter().for_each(|branch| images.shorten(branch.target));
        moves.load(graph, state, &images, Some(state), numbers);
        let candidates =
            moves.iter().filter(|(action, row)| *action == SILENT && (relation == Relation::Weak || row.len() == 1));
        let inert = candidates
            .map(|(_, row)| row)
            .find(|row| moves.iter().len() == 1 || rule.holds(graph, state, &moves, row, &mut images, numbers));
        match inert {
            Some(row @ [_]) => images.set(state, row),
            Some(row) if row.iter().any(|branch| !settled[branch.target]) => {
                waiting.push(state);
                waiting_rows.push(row.iter().copied());
                continue;
            }
            Some(row) if admit(state, row.len(), cost(row, numbers)) => images.set(state, row),
            // Two states that have become alike merge at once, which saves a round of lumping per level.
            None if changed && moves.iter().any(|(action, _)| action == SILENT) => {
                signature.clear();
                moves.write_signature(&mut signature);
                images.set(state, &[Branch::certain(known.first_with(&signature, state))]);
            }
            _ => {}
        }
        settled[state] = true;
    }
    graph.states().for_each(|state| images.shorten(state));
    let mut row = Vec::new();
    let resolved = waiting_rows.iter().map(|waiting| {
        images.apply(waiting, &mut row, numbers);
        row.clone()
    });
    let resolved = resolved.collect();
    images.eliminate(&waiting, &resolved, &admit, meter, numbers);
    graph.states().for_each(|state| images.shorten(state));
    images
}

#[derive(Default)]
struct Signatures {
    /// The hash of a signature, its place in `words`, and its first state.
    table: HashTable<(u32, u32, StateId)>,
    words: Lists<u64>,
}

impl Signatures {
    fn first_with(&mut self, signature: &[u64], state: StateId) -> StateId {
        let (hash, spread) = (FxBuildHasher.hash_one(signature) as u32, |hash| u64::from(hash) << 32 | u64::from(hash));
        let same = |&(other, at, _): &(u32, u32, StateId)| other == hash && self.words[at] == *signature;
        let entry = self.table.entry(spread(hash), same, |entry| spread(entry.0)).or_insert_with(|| {
            self.words.push(signature.iter().copied());
            (hash, self.words.len() as u32 - 1, state)
        });
        entry.get().2
    }
}
