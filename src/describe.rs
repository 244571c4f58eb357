//! The facts about a model that `jani-reduce info` prints.

use jani_reduce_model::{DEADLOCK, option_for};
use serde_json::{Value, json};

use crate::classify::{build_whole, classes};
use crate::reduce::zeno_cycles;
use crate::view::Observation;
use crate::{Input, ModelType, Options, Result, Size, StateKind, View, runtime};

/// How many states fall in each of the paper's classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClassCounts {
    /// States that do not vanish.
    pub tangible: usize,
    /// States that vanish within their class.
    pub naively_vanishing: usize,
    /// States that vanish into several classes.
    pub non_naively_vanishing: usize,
    /// Those of the vanishing states, of both kinds, whose only transition is silent.
    pub trivially_vanishing: usize,
}

/// What is known of a model. The fields that need its states are `None` while constants are missing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The kind of model.
    pub model_type: ModelType,
    /// The view in which the states were explored and classified.
    pub view: View,
    /// The open constants without a value.
    pub open_constants: Vec<String>,
    /// The option that sets them, such as `-c N=<int>`.
    pub constants_option: Option<String>,
    /// The names of the properties.
    pub properties: Vec<String>,
    /// The names of the labels.
    pub labels: Vec<String>,
    /// The names of the rewards.
    pub rewards: Vec<String>,
    /// The size of the whole state space.
    pub size: Option<Size>,
    /// The number of states without a transition.
    pub deadlocks: Option<usize>,
    /// The number of maximal sets of states in which immediate steps can go on for ever.
    pub zeno_cycles: Option<usize>,
    /// Also `None` if the work budget ends first; [`Options::minimal`] lifts it.
    pub classes: Option<ClassCounts>,
}

/// Describes a model, as far as its constants are known.
pub fn describe(input: impl Into<Input>, options: &Options) -> Result<Description> {
    let input = input.into();
    runtime::run(options.threads, || {
        let (source, outline) = (&input.source, &input.source.outline);
        let mut description = Description {
            model_type: outline.kind,
            view: Observation::view_of(source, options),
            open_constants: input.open_constants(),
            constants_option: (!outline.open_constants.is_empty()).then(|| option_for(&outline.open_constants)),
            properties: outline.properties.iter().map(|property| property.0.clone()).collect(),
            labels: outline.labels.iter().cloned().chain(outline.offers_deadlock.then(|| DEADLOCK.into())).collect(),
            rewards: outline.rewards.iter().cloned().collect(),
            size: None,
            deadlocks: None,
            zeno_cycles: None,
            classes: None,
        };
        if !source.missing_constants(&[]).is_empty() {
            return Ok(description);
        }
        // A constant that only some properties need does not keep the states from being counted.
        let (mut input, mut options) = (input, Options { view: Some(description.view), ..options.clone() });
        let lacks = |formula| !input.source.missing_constants(&[formula]).is_empty();
        let unready =
            input.source.outline.properties.iter().filter(|it| it.1.as_ref().is_ok_and(|it| lacks(&it.formula)));
        let unready: Vec<String> = unready.map(|property| property.0.clone()).collect();
        input.source.outline.properties.retain(|property| !unready.contains(&property.0));
        let complete = if options.properties.is_empty() {
            unready.is_empty()
        } else {
            !options.properties.iter().any(|it| unready.contains(it))
        };
        options.properties.retain(|name| !unready.contains(name));
        let is_timed_automaton = input.source.outline.is_timed_automaton;
        let (model, plan) = match build_whole(input, &options) {
            Err(error) if is_timed_automaton && error.is_unsupported() => {
                log::warn!("the states are not counted: {}", error.summary());
                return Ok(description);
            }
            built => built?,
        };
        let found = (complete || plan.view == View::Open)
            .then(|| classes(&model, &plan, &options.meter(model.graph.state_count())))
            .flatten();
        description.classes = found.map(|classes| {
            let count = |kind| classes.iter().filter(|class| class.kind == kind).count();
            ClassCounts {
                tangible: count(StateKind::Tangible),
                naively_vanishing: count(StateKind::NaivelyVanishing),
                non_naively_vanishing: count(StateKind::NonNaivelyVanishing),
                trivially_vanishing: classes.iter().filter(|class| class.trivially_vanishing).count(),
            }
        });
        description.size = Some(model.size());
        description.deadlocks = Some(model.deadlocks().count());
        description.zeno_cycles = (!is_timed_automaton).then(|| zeno_cycles(&model, plan.view));
        Ok(description)
    })
}

impl Description {
    /// The description as a JSON object.
    pub fn to_json(&self) -> String {
        let classes = self.classes.map_or(Value::Null, |counts| {
            json!({
                "tangible": counts.tangible,
                "naively_vanishing": counts.naively_vanishing,
                "non_naively_vanishing": counts.non_naively_vanishing,
                "trivially_vanishing": counts.trivially_vanishing,
            })
        });
        let description = json!({
            "type": self.model_type.name(),
            "view": self.view.to_string(),
            "states": self.size.map(|size| size.states),
            "choices": self.size.map(|size| size.choices),
            "transitions": self.size.map(|size| size.transitions),
            "open_constants": self.open_constants,
            "properties": self.properties,
            "labels": self.labels,
            "rewards": self.rewards,
            "deadlocks": self.deadlocks,
            "zeno_cycles": self.zeno_cycles,
            "classes": classes,
        });
        format!("{description:#}\n")
    }
}
