//! Brings a checker's values on a reduced model back to the input's own states, with an optimal policy.
//!
//! The input is searched and reduced again, this time with the image of each state. The written model is matched with
//! that reduction and the values are checked (`accept`). A state's value is the mean over its image, and the `policy`
//! follows from the values. After a pruned search, `classes` carries it on to the input's own states.

mod accept;
mod chain;
mod check;
mod classes;
mod equations;
mod evaluation;
mod improvement;
mod lifted;
mod matching;
mod mixture;
mod policy;
mod question;
mod row;
mod search;
mod table;
mod values;
mod written;

use std::borrow::Cow;

use jani_reduce_explore::Revisitor;
use jani_reduce_model::{Error, Limits, Source, bail, format_double, progress};

use crate::reduce::{Clock, shrink};
use crate::view::{Observation, Plan};
use crate::{Input, Options, Rational, Result, runtime, timed};
use equations::Equations;
use improvement::Deviation;
use policy::Policy;
use question::Question;
use search::Searched;
use written::Written;

pub(crate) use lifted::for_chain;
pub use lifted::{LiftOutputs, Lifted};
pub use row::{Command, Row, VariableValue};
pub use values::Values;

/// Values are refused if the start's is further than this from what the best policy achieves, relatively. Value iteration
/// can be off by a few percent on an ordinary model.
const MAX_DEVIATION: f64 = 0.1;

const OTHER_POLICIES: &str =
    "reduce with --actions and -e strong, and the checker's own scheduler has the input's action names";

/// Gives the states of `input` their values and an optimal policy, from a checker's `values` on its reduction.
///
/// `options` are those of the reduction, and must select one property unless there is just one. If `reduced` has further
/// properties of the input, it is taken to be the reduction for all of those.
///
/// ```
/// use jani_reduce::{Input, Options, ReadOptions, lift, reduce};
///
/// let model = "mdp module m s : [0..2];
///     [wait] s=0 -> true;
///     [jump] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2);
/// endmodule";
/// let input = || Input::from_bytes(model, &ReadOptions::default())?.with_properties("Pmax=? [F s=1]");
/// let small = reduce(input()?, &Options::default())?.into_model();
///
/// // A checker computes these.
/// let value = |state| if state == 0 { 0.5 } else { small.labels(state).len() as f64 };
/// let values: Vec<f64> = (0..small.size().states).map(value).collect();
///
/// let rows = lift(input()?, small, &values.into(), &Options::default())?.rows(false)?;
/// assert_eq!((rows[0].value, rows[0].action.as_deref()), (Some(0.5), Some("jump")));
/// # Ok::<(), jani_reduce::Error>(())
/// ```
pub fn lift(input: impl Into<Input>, reduced: impl Into<Input>, values: &Values, options: &Options) -> Result<Lifted> {
    let input = input.into();
    let reduced = reduced.into();
    runtime::run(options.threads, || run(input.source, reduced.source, values, options))
}

fn run(input: Source, reduced: Source, values: &Values, options: &Options) -> Result<Lifted> {
    let inputs = input.outline.files.iter().chain(&reduced.outline.files).chain(&values.file).cloned().collect();
    let written = Written::read(reduced, Limits::new(None))?;
    let selected = select(&input, &written, options).map_err(|error| error.in_file(&input.outline.name))?;
    let options = options_of_reduction(&input, &written, &selected, options);
    let observation = Observation::new(input, &options, Limits::new(options.max_states), false)?;
    if let Some(clocks) = &observation.digital_clocks {
        refuse_unfolded_deadline(&observation.plan, &written, &selected)?;
        if clocks.unit != Rational::ONE {
            log::warn!("clocks are given in ticks: multiply their values by {} for the model's time", clocks.unit);
        }
    }
    let Searched { mut model, plan, account, revisitor } = search::search(observation, &options)?;

    let property = plan.properties.iter().find(|it| it.name == selected).expect("a selected property is never dropped");
    let rewards: Vec<&str> = model.rewards.iter().map(|reward| reward.name.as_str()).collect();
    let question = Question::new(property, &rewards, values.are_truths).map_err(|error| error.in_file(&values.name))?;

    let valuations = model.valuations.take();
    let mapped = Plan { properties: vec![property.clone()], ..plan.clone() };
    let meter = options.meter(account.implied_states);
    let shrunk = shrink(Cow::Borrowed(&model), &plan, Some(&mapped), &options, &meter, &mut Clock::start());
    model.valuations = valuations;
    progress!("checking the values");
    let reduced_values = accept::accept(shrunk.model, written, values, &plan, &question)?;
    let map = shrunk.map.expect("a map was asked for");
    let mix = |state| mixture::mix(map.row(state), map.numbers(), &reduced_values, question.mixing);
    let mut own_values: Vec<f64> = (0..model.graph.state_count()).map(mix).collect();
    drop(map);

    let is_visited = search::visited(&model, &plan);
    let mut policy = None;
    let mut first_bisimilar = None;
    if let Some(objective) = &question.objective {
        progress!("finding the policy");
        let equations = Equations::new(&model, objective, |state| is_visited[state]);
        if equations.complete(&mut own_values).is_some() {
            bail!("the reduced model has nothing that stands for some states of the input"; "reduce and lift with -e strong");
        }
        let needs_classes = revisitor.as_ref().is_some_and(Revisitor::is_pruned) && !model.kind.is_chain();
        // Finding the policy takes one thread, so the classes are found meanwhile.
        let (mut found, firsts) = rayon::join(
            || Policy::new(&equations, &own_values),
            || needs_classes.then(|| classes::first_bisimilar(&model, &plan)),
        );
        confirm(&mut found, &equations, &own_values, &selected).map_err(|error| error.in_file(&values.name))?;
        policy = Some(found);
        first_bisimilar = firsts;
    } else if question.has_threshold && values.are_truths && !model.kind.is_chain() {
        log::warn!("only true and false come back for `{selected}`; for a policy, ask for the number, with =?");
    } else if !model.kind.is_chain() {
        log::warn!(
            "only the values of `{selected}` come back, since a policy may need memory; for one, {OTHER_POLICIES}"
        );
    }
    Ok(Lifted {
        model,
        plan,
        question,
        values: own_values,
        has_truths: values.are_truths,
        is_visited,
        policy,
        revisitor,
        first_bisimilar,
        classes: None,
        index: Default::default(),
        inputs,
        threads: options.threads,
    })
}

/// Improves the policy where that is needed, and fails if the values are far from what it achieves then.
fn confirm(policy: &mut Policy, equations: &Equations, values: &[f64], property: &str) -> Result<()> {
    let Some(Deviation { given, achieved, relative }) = improvement::improve(policy, equations, values) else {
        log::debug!("the policy's cycles are too large to evaluate it");
        return Ok(());
    };
    let numbers = format!(
        "they give the start {}, and the best policy achieves {}",
        format_double(given),
        format_double(achieved)
    );
    if relative > MAX_DEVIATION {
        bail!("these are not the values of `{property}`: {numbers}"; accept::CHECK_AGAIN);
    }
    if relative > check::MAX_RESIDUAL {
        log::warn!("the values are imprecise: {numbers}");
    }
    Ok(())
}

/// A further clock leaves the reduced model without a state that stands for a state of the input alone.
fn refuse_unfolded_deadline(plan: &Plan, written: &Written, selected: &str) -> Result<()> {
    let has_deadline = plan.properties.iter().any(|it| it.name == selected && timed::can_unfold(&it.formula));
    if has_deadline && written.property(selected).is_some_and(|it| !timed::can_unfold(&it.formula)) {
        bail!(
            "the deadline of `{selected}` cannot be lifted, since its values depend on the time that has passed";
            "give the automaton a clock that is never reset, and let a step into the goal test that"
        );
    }
    Ok(())
}

/// The name of the property that the values belong to.
fn select(input: &Source, written: &Written, options: &Options) -> Result<String> {
    let all: Vec<&String> = input.outline.properties.iter().map(|property| &property.0).collect();
    let candidates: [Vec<&String>; 4] = [
        options.properties.iter().collect(),
        all.iter().copied().filter(|name| written.has_property(name)).collect(),
        input.added_properties.iter().collect(),
        all.clone(),
    ];
    let considered = if options.properties.is_empty() { &candidates[..] } else { &candidates[..1] };
    if let Some(only) = considered.iter().find(|names| names.len() == 1) {
        return Ok(only[0].clone());
    }
    if all.is_empty() {
        return Err(Error::input("there is no property to lift").hint("give the one that was checked with --prop"));
    }
    let names: Vec<&str> = all.iter().map(|name| name.as_str()).collect();
    bail!("the values belong to one property"; format!("select it with -p, from: {:.200}", names.join(", ")))
}

/// The options under which the input is reduced to the written model, as far as that tells them.
fn options_of_reduction(input: &Source, written: &Written, selected: &str, options: &Options) -> Options {
    let readable = input.outline.properties.iter().filter(|(_, property)| property.is_ok());
    let mut properties: Vec<String> =
        readable.map(|(name, _)| name.clone()).filter(|it| written.has_property(it)).collect();
    // Beside another property's deadline, the written model may have a further clock, which the comparison sees through.
    if input.outline.is_timed_automaton || !properties.iter().any(|name| name == selected) {
        properties = vec![selected.into()];
    }
    Options { properties, keep_type: !written.model.kind.is_chain(), checker: None, map: true, ..options.clone() }
}
