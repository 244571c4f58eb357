//! Eliminates the states that can be seen to vanish without solving anything, in turns with lumping.
//!
//! A silent step is *inert* if its target distribution is equivalent to its source. It is so if the state has no other
//! transition (the paper's trivially vanishing state), or if the targets, as they stand, can mimic all the others (the
//! branching rule). One sweep visits targets before sources, so that each finding helps the next at once.
//! The automaton has no silent end component, so following inert steps ends for sure.

use hashbrown::HashTable;
use jani_reduce_model::{ActionId, Branch, Graph, Lists, Numbers, SILENT, StateId, merge_branches, progress};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

use super::components::Components;
use super::lump::lump;
use super::meter::Meter;
use super::moves::Moves;
use super::substitution::{Substitution, cost};
use super::{Relation, System};

/// The work that elimination may spend on fill-in and long numbers: a fixed part, and a part per unit of size.
const FILL_BUDGET: (u64, u64) = (6_000_000, 3);
/// Rounds of sweeping and lumping go on while their sizes sum to less than this. After that they must pay their way:
/// a sweep that removes less than the one share is not followed by lumping, nor a round below the other by a further one.
const FREE_ROUNDS: u64 = 1_500_000;
const WORTH_LUMPING: f64 = 0.01;
const WORTH_REPEATING: f64 = 0.5;
/// The branching rule is tried only among this many transitions, and in this many combinations.
const MAX_TRANSITIONS: usize = 64;
const MAX_COMBINATIONS: usize = 32;

/// `lumped` says whether the system is known to be lumped, and `order` may have the components of its silent steps.
/// Returns whether it is so in the end.
pub fn eliminate_and_lump(
    system: &mut System,
    relation: Relation,
    mut lumped: bool,
    mut order: Option<Components<StateId>>,
) -> bool {
    let (fill, rounds) = (Meter::new(FILL_BUDGET.0 + FILL_BUDGET.1 * system.size()), Meter::new(FREE_ROUNDS));
    loop {
        if system.graph.state_count() >= super::lump::NOTABLE {
            progress!("eliminating: {} states", system.graph.state_count());
        }
        let (before, free) = (system.graph.state_count() as f64, rounds.charge(system.size()).is_ok());
        let removed = |system: &System| 1.0 - system.graph.state_count() as f64 / before;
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
fn substitute_what_fits(system: &mut System, mut images: Substitution) {
    if system.substitute_within(system.ceiling, &images, true) {
        return;
    }
    let sources = fan_in(&system.graph);
    images.retract(|state, length| sources[state] as usize * length > 2 * (sources[state] as usize + length));
    if !system.substitute_within(system.ceiling, &images, true) {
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

#[derive(Default)]
struct BranchingRule {
    /// The transitions of each target of the silent step.
    offers: Vec<Moves>,
    /// For each target, the outcomes by which it could take part in mimicking one transition.
    options: Lists<Branch>,
    counts: Vec<usize>,
    wanted: Vec<Branch>,
    row: Vec<Branch>,
}

/// Appends `row`, with the state of `hypothesis` replaced by its distribution.
fn assume(row: &[Branch], (state, image): (StateId, &[Branch]), out: &mut Vec<Branch>, numbers: &mut Numbers) {
    out.clear();
    for branch in row {
        match branch.target == state {
            true => out.extend(image.iter().map(|it| Branch { weight: numbers.mul(branch.weight, it.weight), ..*it })),
            false => out.push(*branch),
        }
    }
    merge_branches(out, numbers);
}

impl BranchingRule {
    /// Whether the targets of `step` can mimic all `moves`, on the hypothesis that `state` is equivalent to `step`.
    fn holds(
        &mut self,
        graph: &Graph,
        state: StateId,
        moves: &Moves,
        step: &[Branch],
        images: &mut Substitution,
        numbers: &mut Numbers,
    ) -> bool {
        let offers = |target, action| graph.transitions(target).any(|transition| transition.0 == action);
        let plausible = |target| {
            graph.successors(target).len() <= 4 * MAX_TRANSITIONS
                && moves.iter().all(|(action, _)| action == SILENT || offers(target, action))
        };
        if moves.iter().len().max(step.len()) > MAX_TRANSITIONS || !step.iter().all(|branch| plausible(branch.target)) {
            return false;
        }
        // Most steps fail because some target of another move is not even one step away from theirs.
        let others = moves.iter().filter(|&own| own != (SILENT, step));
        let mut is_near = |wanted: StateId| {
            let mut next = step.iter().flat_map(|branch| graph.successors(branch.target)).map(|it| it.target);
            wanted == state
                || step.iter().any(|it| it.target == wanted)
                || next.any(|next| {
                    images.shorten(next);
                    images.of(next).any(|it| it.target == wanted)
                })
        };
        if !others.map(|(_, row)| row[row.len() - 1].target).all(&mut is_near) {
            return false;
        }
        self.offers.resize_with(self.offers.len().max(step.len()), Moves::default);
        for (offered, branch) in self.offers.iter_mut().zip(step) {
            graph.successors(branch.target).iter().for_each(|next| images.shorten(next.target));
            offered.load(graph, branch.target, images, Some(branch.target), numbers);
        }
        moves
            .iter()
            .all(|(action, row)| (action, row) == (SILENT, step) || self.mimics(action, row, (state, step), numbers))
    }

    fn mimics(
        &mut self,
        action: ActionId,
        row: &[Branch],
        hypothesis: (StateId, &[Branch]),
        numbers: &mut Numbers,
    ) -> bool {
        assume(row, hypothesis, &mut self.wanted, numbers);
        self.options.clear();
        self.counts.clear();
        for (offered, branch) in self.offers.iter().zip(hypothesis.1) {
            let (before, staying) = (self.options.len(), [Branch::certain(branch.target)]);
            for (_, outcome) in offered.iter().chain([(SILENT, &staying[..])]).filter(|offer| offer.0 == action) {
                assume(outcome, hypothesis, &mut self.row, numbers);
                if self
                    .row
                    .iter()
                    .all(|it| self.wanted.binary_search_by_key(&it.target, |wanted| wanted.target).is_ok())
                {
                    self.options.push(
                        self.row.iter().map(|it| Branch { weight: numbers.mul(branch.weight, it.weight), ..*it }),
                    );
                }
            }
            if self.options.len() == before {
                return false;
            }
            self.counts.push(self.options.len() - before);
        }
        let combinations = self.counts.iter().fold(1usize, |product, &count| product.saturating_mul(count));
        (0..combinations.min(MAX_COMBINATIONS)).any(|mut combination| {
            self.row.clear();
            let mut first = 0;
            for &count in &self.counts {
                self.row.extend(&self.options[first + combination % count]);
                (first, combination) = (first + count, combination / count);
            }
            merge_branches(&mut self.row, numbers);
            self.row == self.wanted
        })
    }
}
