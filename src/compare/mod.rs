//! Decides whether two models are equivalent.

mod difference;
mod explain;
mod pairing;

use std::collections::BTreeSet;

use crate::engine::Relation;
use crate::view::{Legend, Marker};
use jani_reduce_model::{ActionId, bail};

use crate::engine::{Meter, System};
use crate::view::{Colour, Encoded, encode};
use crate::{Equivalence, Input, Options, Result, View, runtime};
use difference::Start;

pub use difference::Difference;

/// The verdict on two models.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The relation that was decided.
    pub equivalence: Equivalence,
    /// The view in which it was decided.
    pub view: View,
    /// `None` if the models are equivalent.
    pub difference: Option<Difference>,
}

impl Comparison {
    /// Whether the models are equivalent.
    pub fn is_equivalent(&self) -> bool {
        self.difference.is_none()
    }
}

/// The starts of the first model, which has `count` of them, and those of the second.
fn starts(system: &System, colours: &[Colour], count: usize) -> [Vec<Start>; 2] {
    let mut all: Vec<Start> =
        colours.iter().zip(system.roots.iter()).map(|(&colour, root)| (colour, root.to_vec())).collect();
    let second = all.split_off(count);
    [all, second]
}

fn same([first, second]: &[Vec<Start>; 2]) -> bool {
    first.iter().collect::<BTreeSet<_>>() == second.iter().collect()
}

/// Reduces until the two models `agree`, or nothing more merges.
///
/// Nobody can tell whether a draw comes just before a change of labels or just after it, and a written model has it
/// before. So such draws are moved, in turns with merging. That is cheapest before the exact stage, but a state that
/// only the exact stage eliminates can then hide a second change; so the other order is tried too.
fn reduce_until(
    mut system: System,
    relation: Relation,
    diverge: Option<ActionId>,
    legend: &Legend,
    agree: impl Fn(&System) -> bool,
) -> System {
    let move_draws = |system: &mut System| {
        let moved = !agree(system) && system.draw_before(|action| matches!(legend.marker(action), Marker::Cross(..)));
        if moved {
            system.quick_passes(relation, diverge);
        }
        moved
    };
    let decide = |system: &mut System| {
        while !agree(system) && system.quotient(relation, &Meter::unlimited()) && move_draws(system) {}
    };
    system.quick_passes(relation, diverge);
    let mut early = system.clone();
    if move_draws(&mut early) {
        while move_draws(&mut early) {}
        decide(&mut early);
        if agree(&early) {
            return early;
        }
    }
    drop(early);
    decide(&mut system);
    system
}

/// Decides exactly, and without a work budget, whether each initial state of one model has an equivalent in the other.
///
/// ```
/// use jani_reduce::{Input, Options, ReadOptions, compare};
///
/// let read = |text: &str| Input::from_bytes(text, &ReadOptions::default());
/// let direct = read("des (0, 2, 3)\n(0, a, 1)\n(1, b, 2)")?;
/// let other = read("des (0, 3, 4)\n(0, a, 1)\n(1, tau, 2)\n(2, c, 3)")?;
///
/// let difference = compare(direct, other, &Options::default())?.difference.unwrap();
/// assert_eq!(difference.after, ["`a`"]);
/// assert_eq!(difference.then, "the first model allows `b`, and the second does not");
/// # Ok::<(), jani_reduce::Error>(())
/// ```
pub fn compare(first: impl Into<Input>, second: impl Into<Input>, options: &Options) -> Result<Comparison> {
    let inputs = [first.into(), second.into()];
    runtime::run(options.threads, || {
        if options.equivalence == Some(Equivalence::None) {
            bail!("`none` is no equivalence to compare by"; "use weak, naive or strong");
        }
        let (both, count, plan) = pairing::side_by_side(inputs, options)?;
        plan.warn_of_unknown_actions(&both, &options.tau);
        let relation = plan.equivalence.relation().expect("`none` is ruled out");
        let Encoded { system, legend, root_colours, diverge, .. } = encode(&both, &plan);
        drop(both);
        let agree = |system: &System| same(&starts(system, &root_colours, count));
        let system = reduce_until(system, relation, diverge, &legend, agree);
        let starts = starts(&system, &root_colours, count);
        let difference = (!same(&starts)).then(|| explain::explain(system, &legend, relation, &starts));
        Ok(Comparison { equivalence: plan.equivalence, view: plan.view, difference })
    })
}
