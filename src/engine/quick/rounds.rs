//! Lets elimination and lumping take turns, for as long as that pays.
//!
//! Each can enable the other: eliminating states makes others alike, and merging states makes steps inert.

use jani_reduce_model::{Meter, StateId, progress};

use super::inert::{fan_in, inert_step_images};
use crate::engine::common::relation::Relation;
use crate::engine::common::scc::Sccs;
use crate::engine::common::substitution::Substitution;
use crate::engine::common::system::{SilentLoops, TransitionSystem};
use crate::engine::lumping::{MIN_LOGGED_STATES, lump};

/// The work that all rounds together may spend on fill-in and long numbers, in a system of any size.
const BASE_FILL_IN_WORK: u64 = 6_000_000;
/// Further work on fill-in per unit of the system's size, so that the passes stay linear in it.
const FILL_IN_WORK_PER_SIZE: u64 = 3;

/// A round eliminates states and then lumps. Each round is charged the system's size (states, choices and branches),
/// and rounds repeat freely up to this total. Stopping early is sound: it only leaves more to the exact stage.
const FREE_ROUND_WORK: u64 = 1_500_000;
/// Past `FREE_ROUND_WORK`, a lumped system is lumped again only if elimination removed this share of its states.
const MIN_SHARE_TO_LUMP: f64 = 0.01;
/// Past `FREE_ROUND_WORK`, another round follows only if this one removed this share of the states.
const MIN_SHARE_TO_REPEAT: f64 = 0.5;

/// Where branches are scarce, an elimination may multiply the branches into and out of its state by at most this.
const MAX_LOCAL_GROWTH: usize = 2;

/// Returns whether the system is lumped in the end. It must be rescaled, and have no silent end component.
///
/// `is_lumped` says whether it is known to be lumped now, and `sccs` may have the SCCs of its silent steps.
pub fn eliminate_and_lump(
    system: &mut TransitionSystem,
    relation: Relation,
    mut is_lumped: bool,
    mut sccs: Option<Sccs<StateId>>,
) -> bool {
    let fill_in_meter = Meter::new(BASE_FILL_IN_WORK + FILL_IN_WORK_PER_SIZE * system.size());
    let round_meter = Meter::new(FREE_ROUND_WORK);
    loop {
        let states_before = system.graph.state_count();
        if states_before >= MIN_LOGGED_STATES {
            progress!("eliminating: {states_before} states");
        }
        let is_free = round_meter.charge(system.size()).is_ok();
        let removed_share = |system: &TransitionSystem| 1.0 - system.graph.state_count() as f64 / states_before as f64;

        let found_inert_steps = eliminate(system, relation, sccs.take(), &fill_in_meter);
        if is_lumped && !found_inert_steps {
            return true;
        }
        if is_lumped && !is_free && removed_share(system) < MIN_SHARE_TO_LUMP {
            return false;
        }

        lump(system);
        // Merging can turn a silent step into a self-loop, and taking that out can make further states alike.
        let had_silent_loops = system.rescale();
        is_lumped = !had_silent_loops;

        let is_fixed_point = is_lumped && system.graph.state_count() == states_before;
        let is_worth_repeating = is_free || removed_share(system) >= MIN_SHARE_TO_REPEAT;
        if is_fixed_point || !is_worth_repeating {
            return is_lumped;
        }
    }
}

/// Eliminates the states with an inert step, as far as they fit. Returns whether any state was given an image.
fn eliminate(system: &mut TransitionSystem, relation: Relation, sccs: Option<Sccs<StateId>>, meter: &Meter) -> bool {
    if !system.has_silent_steps() {
        return false;
    }
    let sccs = sccs.unwrap_or_else(|| Sccs::of_silent_steps(&system.graph));
    let images = inert_step_images(&system.graph, &sccs, relation, meter, &mut system.numbers);
    drop(sccs);
    if images.is_identity() {
        return false;
    }
    substitute_what_fits(system, images);
    true
}

/// If `max_branches` is in the way, the states that multiply branches stay. If that is not enough, all states stay whose
/// image is a proper distribution; the others add no branch.
fn substitute_what_fits(system: &mut TransitionSystem, mut images: Substitution) {
    if system.substitute_if_it_fits(&images) {
        return;
    }
    let fan_in = fan_in(&system.graph);
    images.retract(|state, length| {
        let fan_in = fan_in[state] as usize;
        fan_in * length > MAX_LOCAL_GROWTH * (fan_in + length)
    });
    if system.substitute_if_it_fits(&images) {
        return;
    }
    images.retract(|_, _| true);
    system.substitute(&images, SilentLoops::Rescale);
}
