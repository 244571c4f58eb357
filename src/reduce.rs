//! The main job: import, observe, encode, quick passes, exact stage, decode, export.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::Dropped;
use jani_reduce_formats::{OutputSet, export, obstacle_before_reducing};
use jani_reduce_model::{Branch, Expr, Limits, Meter, ModelType, Property, RATE, SILENT, bail, progress};

use crate::engine::maximal_end_components;
use crate::state_map::StateMap;
use crate::timed::{Unfolded, can_unfold, unfold_deadlines};
use crate::view::{Encoded, Observation, Omissions, Plan, decode, encode_to_reduce};
use crate::{
    Checker, Definition, Equivalence, ErrorKind, Input, Model, Options, Rational, Report, Result, View, WriteOptions,
    runtime,
};

/// A reduced model, with the report on how it came about.
#[derive(Clone)]
pub struct Reduction {
    model: Model,
    report: Report,
    map: Option<StateMap>,
    /// The files that must not be overwritten.
    inputs: Vec<PathBuf>,
    options: Options,
}

/// Eliminating a state can multiply transitions, which would slow the checker down. So many do no harm in any result.
const FREE_TRANSITIONS: usize = 2000;
/// Beyond those, a result has at most this many for each transition of the input.
const MAX_TRANSITION_GROWTH: usize = 5;

/// Unless its reader needs that, a timed automaton's deadlines are unfolded only up to this many states.
const MAX_UNFOLDED_STATES: usize = 500_000;

pub(crate) struct Clock {
    since: Instant,
    laps: Vec<(&'static str, f64)>,
}

impl Clock {
    pub fn start() -> Self {
        Self { since: Instant::now(), laps: Vec::new() }
    }

    fn lap(&mut self, phase: &'static str) {
        let seconds = std::mem::replace(&mut self.since, Instant::now()).elapsed().as_secs_f64();
        log::debug!("{phase}: {seconds:.3} s");
        self.laps.push((phase, seconds));
    }
}

/// Shrinks a model, and keeps what `options` select. The crate's front page has an example.
pub fn reduce(input: impl Into<Input>, options: &Options) -> Result<Reduction> {
    let input = input.into();
    runtime::run(options.threads, || {
        let is_timed_automaton = input.source.outline.is_timed_automaton;
        let reduction = run(input, options)?;
        if is_timed_automaton { with_deadlines_for_checker(reduction) } else { Ok(reduction) }
    })
}

/// Replaces a timed automaton's deadlines by a further clock, and reduces again: always for PRISM, for Storm if it
/// cannot bound some operator, and for an unknown checker if that is affordable. The state map has no place for that clock.
fn with_deadlines_for_checker(reduction: Reduction) -> Result<Reduction> {
    let Reduction { model, report, options, .. } = &reduction;
    let defeats_storm = |property: &Property| {
        can_unfold(&property.formula)
            && obstacle_before_reducing(&property.formula, Checker::Storm, ModelType::Mdp).is_some()
    };
    let is_needed = options.checker == Some(Checker::Prism) || model.0.properties.iter().any(defeats_storm);
    let is_wanted = options.checker.is_none() && report.equivalence != Equivalence::None;
    if options.map || !is_needed && !is_wanted {
        return Ok(reduction);
    }
    let affordable = options.max_states.unwrap_or(usize::MAX).min(MAX_UNFOLDED_STATES);
    let limits = Limits::new(if is_needed { options.max_states } else { Some(affordable) });
    let start = Instant::now();
    let Unfolded { model, definitions } = match unfold_deadlines(&model.0, &limits) {
        Ok(Some(unfolded)) => unfolded,
        Err(error) if is_needed || error.kind() != ErrorKind::Limit => return Err(error),
        Ok(None) | Err(_) => return Ok(reduction),
    };
    let mut again = options.clone();
    again.properties.clear();
    again.labels.clear();
    again.tau.clear();
    again.keep = report.kept[report.kept_properties..].to_vec();
    let second = run(Model(model).into(), &again)?;

    let Reduction { mut report, inputs, options, .. } = reduction;
    let define = |(name, expr): (String, Expr)| Definition { name, expression: expr.to_string() };
    report.labels.extend(definitions.into_iter().map(define));
    report.labels.retain(|label| second.model.0.label(&label.name).is_some());
    report.rewards.retain(|reward| second.model.0.rewards.iter().any(|kept| kept.name == reward.name));
    report.output = second.report.output;
    report.minimal = second.report.minimal;
    report.peak_states = report.peak_states.max(second.report.peak_states);
    if let Some((_, seconds)) = report.seconds.iter_mut().find(|lap| lap.0 == "decode") {
        *seconds += start.elapsed().as_secs_f64();
    }
    Ok(Reduction { model: second.model, report, map: None, inputs, options })
}

/// The maximal sets of states in which urgent steps can go on for ever while no time passes.
pub(crate) fn zeno_cycles(model: &jani_reduce_model::Model, view: View) -> usize {
    let urgent = |action| action == SILENT || view == View::Closed && action != RATE;
    if model.kind == ModelType::Ma { maximal_end_components(&model.graph, urgent).len() } else { 0 }
}

fn run(input: Input, options: &Options) -> Result<Reduction> {
    let mut clock = Clock::start();
    let inputs = input.source.outline.files.clone();
    let observation = Observation::new(input.source, options, Limits::new(options.max_states), false)?;
    let (mut plan, kept, mut dropped) =
        (observation.plan.clone(), observation.kept.clone(), observation.dropped.clone());
    let mut forced_by = observation.forced.as_ref().map(|(name, why)| format!("{name}: {why}"));
    let proviso = observation.proviso.clone();
    let tick = observation.digital_clocks.as_ref().map(|clocks| clocks.unit.clone());
    let (mut built, account) = crate::build::build(observation, options.strategy, &options.tuning, options.map)?;
    if let Some(proviso) = proviso
        && proviso.apply(&mut plan, &built)?
    {
        forced_by = None;
    }
    plan.warn_of_unknown_actions(&built, &options.tau);
    clock.lap("import");
    clock.laps[0].1 += input.seconds;
    // The closed view keeps Zeno cycles, so they are cheaper to find in the result. The open view may remove them.
    let zeno = (plan.view == View::Open).then(|| zeno_cycles(&built, plan.view));
    let valuations = built.valuations.take();
    let meter = options.meter(account.implied_states);
    let Shrunk { mut model, minimal, map, lost_cycles } =
        shrink(Cow::Owned(built), &plan, options.map.then_some(&plan), options, &meter, &mut clock);
    let map = map.map(|map| map.with_valuations(valuations));
    if lost_cycles {
        let why =
            "the open view takes a silent cycle for one that is left in the end; --view closed and -e strong keep it";
        dropped.push(Dropped { name: "silent cycles".into(), why: why.into() });
    }
    model.properties = plan.properties.clone();
    let define = |name: &String, expr: &Expr| Definition { name: name.clone(), expression: expr.to_string() };
    let report = Report {
        input: account.explored,
        strategy: account.strategy,
        peak_states: account.peak_states,
        found: account.findings,
        output: model.size(),
        equivalence: plan.equivalence,
        view: plan.view,
        tick,
        forced_by,
        minimal,
        zeno: zeno.unwrap_or_else(|| zeno_cycles(&model, plan.view)) > 0,
        kept,
        kept_properties: plan.properties.len(),
        open_constants: model.open_constants().into_iter().map(|constant| constant.name.clone()).collect(),
        dropped,
        labels: plan.request.labels.iter().take(model.labels.len()).map(|(name, expr)| define(name, expr)).collect(),
        rewards: plan.request.rewards.iter().map(|reward| define(&reward.name, &reward.gain.value)).collect(),
        seconds: clock.laps,
    };
    Ok(Reduction { model: Model(model), report, map, inputs, options: options.clone() })
}

pub(crate) struct Shrunk {
    pub model: jani_reduce_model::Model,
    minimal: bool,
    pub map: Option<StateMap>,
    /// Whether silent cycles were removed without a trace.
    lost_cycles: bool,
}

/// With `mapped`, it records images that keep the values of that plan's properties.
pub(crate) fn shrink(
    model: Cow<jani_reduce_model::Model>,
    plan: &Plan,
    mapped: Option<&Plan>,
    options: &Options,
    meter: &Meter,
    clock: &mut Clock,
) -> Shrunk {
    let Some(relation) = plan.equivalence.relation() else {
        let map = mapped.map(|_| StateMap::identity(&model));
        return Shrunk { model: model.into_owned(), minimal: false, map, lost_cycles: false };
    };
    progress!("encoding {} states", model.graph.state_count());
    let Encoded { mut system, encoding, colours, root_colours, diverge } = encode_to_reduce(&model, plan);
    if mapped.is_some() {
        system.tracked = model.graph.states().map(|state| [Branch::certain(state)]).collect();
    }
    if !options.minimal {
        system.max_branches = FREE_TRANSITIONS + MAX_TRANSITION_GROWTH * model.graph.branch_count();
    }
    drop(model);
    clock.lap("encode");
    system.quick_passes(relation, diverge);
    clock.lap("quick");
    let minimal = system.normalise(relation, meter);
    clock.lap("exact");
    let decoded = decode(&system, &encoding, &root_colours, plan, options.keep_type || plan.needs_choices());
    let map = mapped.map(|mapped| StateMap::new(&decoded, &colours, mapped));
    clock.lap("decode");
    Shrunk { model: decoded.model, minimal, map, lost_cycles: system.had_silent_cycles && diverge.is_none() }
}

impl Reduction {
    /// The result.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The result, to reduce or compare it further. It carries the kept properties.
    pub fn into_model(self) -> Model {
        self.model
    }

    /// What was done.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The distribution over the result's states that stands for a state of the input.
    ///
    /// `None` if the result has nothing for that state, or [`Options::map`] was not set.
    pub fn image(&self, state: usize) -> Option<Vec<(usize, Rational)>> {
        self.map.as_ref()?.image(state)
    }

    /// Writes the result, and the files that go with it, whole or not at all. `-` is standard output.
    ///
    /// Returns the report, now with the type and the properties as they were written, and the names of all files.
    pub fn write(self, path: impl AsRef<Path>, options: &WriteOptions) -> Result<(Report, Vec<PathBuf>)> {
        let (path, Self { model, mut report, map, inputs, options: reduced }) = (path.as_ref(), self);
        runtime::run(reduced.threads, || {
            let (mut outputs, mut clock) =
                (OutputSet::new(&inputs), Clock { since: Instant::now(), laps: report.seconds });
            progress!("writing {}", path.display());
            let exported = export(model.0, path, options.for_export(&reduced), &mut outputs)?;
            report.output = exported.size;
            let mut omissions = Omissions::new(&reduced);
            for (name, error) in exported.unspelt {
                omissions.drop_property(&name, error)?;
                if let Some(position) = report.kept.iter().position(|kept| *kept == name) {
                    report.kept.remove(position);
                    report.kept_properties -= 1;
                }
            }
            report.dropped.extend(omissions.finish(report.kept_properties)?);
            match (&options.map, map) {
                (Some(path), Some(map)) => outputs.add(path, |out| map.write(path, out))?,
                (Some(_), None) => bail!("no state map was recorded"; "set `Options::map` before reducing"),
                (None, _) => {}
            }
            clock.lap("export");
            report.seconds = clock.laps;
            if let Some(path) = &options.report {
                outputs.add(path, |out| Ok(out.write_all(report.to_json().as_bytes())?))?;
            }
            jani_reduce_model::checkpoint();
            let written = outputs.written().to_vec();
            outputs.commit().map(|()| (report, written))
        })
    }
}
