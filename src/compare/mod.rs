//! Decides whether two models are equivalent.

mod difference;
mod explain;
mod matcher;
mod pairing;

use std::collections::BTreeSet;

use crate::compare::matcher::Matcher;
use crate::engine::Relation;
use crate::view::{Plan, decode};
use jani_reduce_model::bail;

use crate::engine::TransitionSystem;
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
fn starts(system: &TransitionSystem, colours: &[Colour], count: usize) -> [Vec<Start>; 2] {
    let mut all: Vec<Start> =
        colours.iter().zip(system.roots.iter()).map(|(&colour, root)| (colour, root.to_vec())).collect();
    let second = all.split_off(count);
    [all, second]
}

fn same([first, second]: &[Vec<Start>; 2]) -> bool {
    first.iter().collect::<BTreeSet<_>>() == second.iter().collect()
}

/// Whether the quick passes turn the larger model into the smaller, as when one was written from the other.
///
/// Their result depends on the order of the states, so side by side the two may meet only in the exact stage.
fn retraces(encoded: &Encoded, count: usize, relation: Relation, plan: &Plan) -> bool {
    let mut sides = [0..count, count..encoded.system.roots.len()].map(|roots| encoded.system.with_roots(roots));

    sides[usize::from(sides[1].size() > sides[0].size())].quick_passes(relation, encoded.diverge);
    let [mut both, second] = sides;
    both.append(&second);
    let decoded = decode(&both, &encoded.legend, &encoded.root_colours, plan, true);
    let Encoded { mut system, root_colours, .. } =
        encode(&jani_reduce_model::Model { initial: decoded.roots, ..decoded.model }, plan);
    system.quick_passes(Relation::Strong, None);
    same(&starts(&system, &root_colours, count))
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
        let mut encoded = encode(&both, &plan);
        drop(both);
        encoded.system.quick_passes(Relation::Strong, None);
        if relation != Relation::Strong && retraces(&encoded, count, relation, &plan) {
            return Ok(Comparison { equivalence: plan.equivalence, view: plan.view, difference: None });
        }
        let Encoded { system, legend, root_colours, diverge, .. } = encoded;
        let agree = |system: &TransitionSystem| same(&starts(system, &root_colours, count));
        let system = Matcher { relation, diverge, legend: &legend, agree: &agree }.reduce(system);
        let starts = starts(&system, &root_colours, count);
        let difference = (!same(&starts)).then(|| explain::explain(system, &legend, relation, &starts));
        Ok(Comparison { equivalence: plan.equivalence, view: plan.view, difference })
    })
}
