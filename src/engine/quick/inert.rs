//! Finds inert steps without solving anything, and gives their states images.
//!
//! A silent step is *inert* if its target distribution is equivalent to its source. It is so if the state has no other
//! transition (the paper's trivially vanishing state), or if the targets, as they stand, can mimic all the others (the
//! branching rule). The automaton has no silent end component, so following inert steps ends for sure.
//!
//! Invariant: each state is equivalent to its image. One scan visits targets before sources, so that each finding helps
//! the next at once. It takes about linear time, apart from the fill-in, which a meter bounds.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use jani_reduce_model::{Branch, Graph, Lists, Meter, Numbers, SILENT, StateId};
use rustc_hash::FxBuildHasher;

use super::branching::BranchingRule;
use crate::engine::common::elimination::{Elimination, ImageSize};
use crate::engine::common::packing::{low_half, pack};
use crate::engine::common::relation::Relation;
use crate::engine::common::scc::Sccs;
use crate::engine::common::substitution::Substitution;
use crate::engine::common::transition_set::TransitionSet;

/// An image that adds no branches is free up to this many branches. Along a chain, longer ones would cost quadratic time.
const MAX_FREE_IMAGE_LENGTH: u64 = 16;
/// A state stays if more branches than this lead both into it and out of it: the fill-in is their product.
const MAX_FILL_WIDTH: u64 = 256;
/// A state stays if one operation on each number of its image takes more work than this, as every later pass would pay.
const MAX_IMAGE_COST: u64 = 20_000;

/// For each state, the number of branches that lead to it.
pub fn fan_in(graph: &Graph) -> Vec<u32> {
    let mut fan_in = vec![0; graph.state_count()];
    for branch in graph.all_branches() {
        fan_in[branch.target] += 1;
    }
    fan_in
}

/// Whether a state may be eliminated now. If so, the meter is charged for the fill-in.
///
/// Elimination copies the state's image into each of the `fan_in` branches that lead to it. Once the budget is spent,
/// only eliminations without fill-in remain.
fn admit_elimination(fan_in: u64, ImageSize { length, cost }: ImageSize, meter: &Meter) -> bool {
    if length == 1 {
        return true;
    }
    let has_short_numbers = cost == length;
    let adds_no_branches = fan_in * length <= fan_in + length;
    if has_short_numbers && adds_no_branches && length <= MAX_FREE_IMAGE_LENGTH {
        return true;
    }
    if fan_in.min(length) > MAX_FILL_WIDTH || cost > MAX_IMAGE_COST {
        return false;
    }
    let work = cost * (fan_in + 1);
    if !meter.allows(work) {
        return false;
    }
    meter.count(work);
    true
}

/// An equivalent image for each state, over states that stay. `sccs` are those of the silent steps.
pub fn inert_step_images(
    graph: &Graph,
    sccs: &Sccs<StateId>,
    relation: Relation,
    meter: &Meter,
    numbers: &mut Numbers,
) -> Substitution {
    let fan_in = fan_in(graph);
    let admit = |state: StateId, size: ImageSize| admit_elimination(fan_in[state].into(), size, meter);
    let mut images = Substitution::identity(graph.state_count());
    let mut transitions = TransitionSet::default();
    let mut rule = BranchingRule::default();
    let mut first_states = FirstBySignature::default();
    // A state is settled once its image is final. A silent step into a cycle has to wait for the end of the scan.
    let mut is_settled = vec![false; graph.state_count()];
    let mut waiting = Elimination::default();
    for members in sccs.members.iter() {
        if let Some(exit) = funnel_exit(graph, members, sccs, &mut images) {
            for &state in members {
                images.set_single(state, exit);
                is_settled[state] = true;
            }
            continue;
        }
        for &state in members {
            let has_replaced_target = graph.successors(state).iter().any(|branch| !images.stays(branch.target));
            if !has_replaced_target && graph.transitions(state).all(|(action, _)| action != SILENT) {
                is_settled[state] = true;
                continue;
            }
            images.compress_paths_from(graph.successors(state));
            transitions.load(graph, state, &images, Some(state), numbers);
            match find_inert_step(graph, state, &transitions, relation, &mut rule, &mut images, numbers) {
                Some([only]) => images.set_single(state, only.target),
                Some(step) if step.iter().any(|branch| !is_settled[branch.target]) => {
                    waiting.push(state, step);
                    continue;
                }
                Some(step) => {
                    if admit(state, ImageSize::of(step, numbers)) {
                        images.set(state, step);
                    }
                }
                None => {
                    // Two states that have become alike merge at once, which saves a round of lumping per level.
                    if has_replaced_target && transitions.iter().any(|(action, _)| action == SILENT) {
                        images.set_single(state, first_states.find_or_insert(&mut transitions, state));
                    }
                }
            }
            is_settled[state] = true;
        }
    }
    images.compress_all_paths();
    waiting.substitute(&images, numbers);
    waiting.run(&mut images, admit, meter, numbers);
    images.compress_all_paths();
    images
}

/// If a silent cycle is a *funnel*: its states have only silent steps, and all that leave it lead to this one state.
/// Every scheduler gets there for sure, so the states are equivalent to it.
#[inline]
fn funnel_exit(graph: &Graph, members: &[StateId], sccs: &Sccs<StateId>, images: &mut Substitution) -> Option<StateId> {
    let &[first, _, ..] = members else { return None };
    let mut exit = None;
    for &state in members {
        if graph.transitions(state).any(|(action, _)| action != SILENT) {
            return None;
        }
        for branch in graph.successors(state) {
            if sccs.index_of[branch.target] == sccs.index_of[first] {
                continue;
            }
            images.compress_path(branch.target);
            let target = images.single(branch.target)?;
            if *exit.get_or_insert(target) != target {
                return None;
            }
        }
    }
    exit
}

/// The first of the state's `transitions` that is seen to be inert.
#[inline]
fn find_inert_step<'a>(
    graph: &Graph,
    state: StateId,
    transitions: &'a TransitionSet,
    relation: Relation,
    rule: &mut BranchingRule,
    images: &mut Substitution,
    numbers: &mut Numbers,
) -> Option<&'a [Branch]> {
    let is_only_transition = transitions.len() == 1;
    for (action, step) in transitions.iter() {
        // Only the relation on distributions lets a state be equivalent to a mixture.
        let may_be_image = relation == Relation::Weak || step.len() == 1;
        if action != SILENT || !may_be_image {
            continue;
        }
        if is_only_transition || rule.holds(graph, state, transitions, step, images, numbers) {
            return Some(step);
        }
    }
    None
}

/// For each set of transitions that was seen, the first state that had it.
#[derive(Default)]
struct FirstBySignature {
    table: HashTable<Entry>,
    signatures: Lists<u64>,
    /// The signature that is being looked up.
    wanted: Vec<u64>,
}

struct Entry {
    hash: u32,
    /// The position in `signatures`.
    signature: u32,
    state: StateId,
}

impl FirstBySignature {
    fn find_or_insert(&mut self, transitions: &mut TransitionSet, state: StateId) -> StateId {
        let Self { table, signatures, wanted } = self;
        wanted.clear();
        transitions.write_signature(wanted);
        let hash = low_half(FxBuildHasher.hash_one(wanted.as_slice()));
        // An entry keeps half a hash to save memory, but the table reads both ends of a word.
        let widen = |hash: u32| pack(hash, hash);
        let is_wanted = |entry: &Entry| entry.hash == hash && signatures[entry.signature] == **wanted;
        let entry = table.entry(widen(hash), is_wanted, |entry| widen(entry.hash)).or_insert_with(|| {
            let signature = signatures.len() as u32;
            signatures.push(wanted.iter().copied());
            Entry { hash, signature, state }
        });
        entry.get().state
    }
}
