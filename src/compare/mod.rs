//! Decides whether two models are equivalent.
//!
//! `pairing` observes the two alike, and makes one model of them. The engine reduces that (`joint_reduction`), and the
//! models are equivalent exactly if their `starts` then agree. If they do not, `explain` says how they differ.

mod difference;
mod explain;
mod joint_reduction;
mod pairing;
mod starts;
mod union;

use jani_reduce_model::{Model, bail};

use crate::engine::{Relation, TransitionSystem};
use crate::view::{Encoded, Plan, decode, encode};
use crate::{Equivalence, Input, Options, Result, View, runtime};
use joint_reduction::JointReduction;
use pairing::Pair;
use starts::Starts;

pub use difference::Difference;
pub(crate) use union::disjoint_union;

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
        let Pair { union, first_start_count, plan } = pairing::side_by_side(inputs, options)?;
        plan.warn_of_unknown_actions(&union, &options.tau);
        let encoded = encode(&union, &plan);
        drop(union);
        let difference = find_difference(encoded, first_start_count, &plan);
        Ok(Comparison { equivalence: plan.equivalence, view: plan.view, difference })
    })
}

/// The first so many roots are those of the first model.
fn find_difference(mut encoded: Encoded, first_start_count: usize, plan: &Plan) -> Option<Difference> {
    let relation = plan.equivalence.relation().expect("`none` is ruled out");
    encoded.system.quick_passes(Relation::Strong, None);
    if relation != Relation::Strong && larger_reduces_to_smaller(&encoded, first_start_count, relation, plan) {
        return None;
    }
    let Encoded { system, encoding, root_colours, diverge, .. } = encoded;
    let starts_agree = |system: &TransitionSystem| Starts::new(system, &root_colours, first_start_count).agree();
    let system = JointReduction { relation, diverge, encoding: &encoding, starts_agree: &starts_agree }.run(system);
    let starts = Starts::new(&system, &root_colours, first_start_count);
    if starts.agree() {
        return None;
    }
    Some(explain::explain(system, &encoding, relation, &starts))
}

/// Reduces the union of two models until their starts agree; `None` if they never do. It keeps what is tracked.
pub(crate) fn reduce_until_starts_agree(encoded: Encoded, first_start_count: usize, plan: &Plan) -> Option<Encoded> {
    let relation = plan.equivalence.relation().expect("`none` is ruled out");
    let Encoded { mut system, encoding, colours, root_colours, diverge } = encoded;
    system.quick_passes(Relation::Strong, None);
    let starts_agree = |system: &TransitionSystem| Starts::new(system, &root_colours, first_start_count).agree();
    let system = JointReduction { relation, diverge, encoding: &encoding, starts_agree: &starts_agree }.run(system);
    if starts_agree(&system) { Some(Encoded { system, encoding, colours, root_colours, diverge }) } else { None }
}

/// Whether the quick passes turn the larger model into the smaller, as when one was written from the other.
///
/// Their result depends on the order of the states, so side by side the two may meet only in the exact stage.
fn larger_reduces_to_smaller(encoded: &Encoded, first_start_count: usize, relation: Relation, plan: &Plan) -> bool {
    let mut first = encoded.system.with_roots(0..first_start_count);
    let mut second = encoded.system.with_roots(first_start_count..encoded.system.roots.len());
    let larger = if second.size() > first.size() { &mut second } else { &mut first };
    larger.quick_passes(relation, encoded.diverge);
    let mut both = first;
    both.append(&second);

    // Decoding and encoding again gives the larger model the form in which it would have been written.
    let decoded = decode(&both, &encoded.encoding, &encoded.root_colours, plan, true);
    let Encoded { mut system, root_colours, .. } = encode(&Model { initial: decoded.roots, ..decoded.model }, plan);
    system.quick_passes(Relation::Strong, None);
    Starts::new(&system, &root_colours, first_start_count).agree()
}
