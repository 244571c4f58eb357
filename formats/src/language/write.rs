//! Writes one flat module, in the part of the language that both PRISM and Storm read alike.

use std::io::Write;

use jani_reduce_model::{
    Domain, Expr, Model, ModelType, Num, Op, Query, RATE, Result, StateId, UniqueNames, parse_exact,
};
use rustc_hash::FxHashMap;

use crate::explicit::{NumberStyle, NumberWriter};
use crate::range::SMALLEST_EXPONENT;
use crate::variables;

/// Every state tests every guard, so loading takes quadratic time. From this many commands on, PRISM's default engine
/// takes seconds.
const SLOW_TO_LOAD: usize = 1000;

/// PRISM's integers have 32 bits with the sign, so one of this many bits is written as a double.
const INTEGER_BITS: u64 = 31;

/// Both checkers divide numerator by denominator in doubles, which end near 2^1024. From this many bits on, that fails.
const LONG_BITS: u64 = 1000;

struct Writer<'a> {
    model: &'a Model,
    variable: String,
    numbers: NumberWriter,
    /// The action of each choice, as it is written.
    actions: Vec<String>,
    /// Whether even long fractions are written exactly.
    fractions: bool,
    /// Whether a long fraction was rounded, or else written so that only an exact mode reads it.
    has_long_fraction: bool,
}

/// A double as a decimal. Storm turns that into a fraction, so no digit may lie beyond the range of doubles.
fn decimal(value: f64) -> String {
    const DIGITS_AFTER_THE_FIRST: f64 = 16.0;
    let room = value.abs().log10().floor() + f64::from(SMALLEST_EXPONENT);
    if room < DIGITS_AFTER_THE_FIRST { format!("{value:.*e}", room.max(0.0) as usize) } else { format!("{value:e}") }
}

/// A reward is picked by state and action, so two choices of a state that earn differently need different actions.
fn distinct_actions(model: &Model, names: &mut UniqueNames) -> Vec<String> {
    let (mut actions, mut variants) = (Vec::new(), FxHashMap::<(&str, usize), String>::default());
    for state in model.graph.states() {
        let mut earnings = FxHashMap::<&str, indexmap::IndexSet<Vec<Num>>>::default();
        for choice in model.graph.choices(state) {
            let name = model.action_name(model.graph.action(choice)).unwrap_or_default();
            let earned = model.rewards.iter().map(|reward| reward.of_choice(choice)).collect();
            actions.push(match earnings.entry(name).or_default().insert_full(earned).0 {
                0 => name.to_owned(),
                variant => variants
                    .entry((name, variant))
                    .or_insert_with(|| names.claim(&format!("{name}_c{variant}")))
                    .clone(),
            });
        }
    }
    actions
}

pub fn write(model: &Model, fractions: bool, out: &mut dyn Write) -> Result<()> {
    let (graph, mut names) = (&model.graph, UniqueNames::default());
    if graph.choice_count() >= SLOW_TO_LOAD {
        log::warn!(
            "the result has {} commands, which load slowly, above all in PRISM without -ex; .umb loads far faster",
            graph.choice_count()
        );
    }
    model.actions.iter().chain(model.properties.iter().map(|it| &it.name)).for_each(|name| _ = names.reserve(name));
    for constant in model.open_constants() {
        names.reserve(&constant.name);
    }
    for variable in variables::of(model) {
        names.reserve(&variable.name);
    }
    for property in &model.properties {
        property.formula.walk(&mut |part| {
            if let Some(Query::Quantile { variables, .. }) = part.as_query() {
                for (_, name) in variables {
                    names.reserve(name);
                }
            }
        });
    }
    let numbers = NumberWriter::new(&model.numbers, NumberStyle::Fraction);
    let variable = names.claim("s");
    let actions = distinct_actions(model, &mut names);
    let mut writer = Writer { model, variable, numbers, actions, fractions, has_long_fraction: false };
    writeln!(out, "// Written by jani-reduce\n{}\n\nmodule reduced", model.kind.name())?;
    writer.declarations(out)?;
    for (state, choice) in graph.states().flat_map(|state| graph.choices(state).map(move |choice| (state, choice))) {
        writer.command(state, choice, out)?;
    }
    writeln!(out, "endmodule")?;
    if model.initial.len() != 1 {
        writeln!(out, "\ninit {} endinit", writer.initial_condition())?;
    }
    for label in &model.labels {
        writeln!(out, "\nlabel \"{}\" = {};", label.name, writer.condition(&label.states))?;
    }
    for reward in 0..model.rewards.len() {
        writer.rewards(reward, out)?;
    }
    if writer.has_long_fraction && fractions {
        log::warn!(
            "fractions of {LONG_BITS} bits or more are written exactly, which only a checker's exact mode reads"
        );
    } else if writer.has_long_fraction {
        log::warn!(
            "fractions of {LONG_BITS} bits or more are rounded to doubles, so that Storm and PRISM read them; \
             --fractions writes them exactly"
        );
    }
    Ok(())
}

impl Writer<'_> {
    fn number(&mut self, id: Num) -> Result<String> {
        let value = &self.model.numbers[id];
        if value.bits() < INTEGER_BITS {
            return Ok(self.numbers.text(id)?.to_string());
        }
        let is_long = value.bits() >= LONG_BITS;
        if !is_long || self.fractions {
            self.has_long_fraction |= is_long;
            return Ok(self.numbers.text(id)?.replace('/', ".0/") + ".0");
        }
        let text = decimal(self.numbers.double(id)?);
        self.has_long_fraction = self.has_long_fraction || parse_exact(&text)? != *value;
        Ok(text)
    }

    /// The variable that numbers the states, and then those of a chain, which only follow it.
    fn declarations(&self, out: &mut dyn Write) -> Result<()> {
        let model = self.model;
        let only_start = if let [only] = model.initial[..] { Some(only) } else { None };
        let initial = only_start.map_or(String::new(), |state| format!(" init {state}"));
        writeln!(out, "  {} : [0..{}]{initial};", self.variable, model.graph.state_count().max(2) - 1)?;
        let mut initial_values = only_start.into_iter().flat_map(|state| variables::texts(model, state));
        for variable in variables::of(model) {
            let kind = match variable.domain {
                Domain::Bool => "bool".to_owned(),
                // PRISM refuses a range of one value.
                _ => format!("[{}..{}]", variable.lower, variable.upper.max(variable.lower + 1)),
            };
            let initial = initial_values.next().map_or(String::new(), |(_, value)| format!(" init {value}"));
            writeln!(out, "  {} : {kind}{initial};", variable.name)?;
        }
        Ok(writeln!(out)?)
    }

    fn initial_condition(&self) -> String {
        if self.model.valuations.is_none() {
            return self.condition(&self.model.initial);
        }
        let is_state = |&state: &StateId| {
            let equals = |name: &str, value| Expr::binary(Op::Eq, Expr::Name(name.into()), value);
            let mut tests = vec![equals(&self.variable, Expr::int(state.0.into()))];
            for (variable, value) in variables::values(self.model, state) {
                let value = if variable.domain == Domain::Bool { Expr::Bool(value != 0) } else { Expr::int(value) };
                tests.push(equals(&variable.name, value));
            }
            Expr::balanced(Op::And, tests, &Expr::Bool(true))
        };
        Expr::balanced(Op::Or, self.model.initial.iter().map(is_state).collect(), &Expr::Bool(false)).to_string()
    }

    fn command(&mut self, state: StateId, choice: usize, out: &mut dyn Write) -> Result<()> {
        let (model, variable) = (self.model, self.variable.clone());
        match model.kind == ModelType::Ma && model.graph.action(choice) == RATE {
            true => write!(out, "  <> {variable}={state} ->")?,
            false => write!(out, "  [{}] {variable}={state} ->", self.actions[choice])?,
        }
        for (at, branch) in model.graph.branches(choice).iter().enumerate() {
            write!(
                out,
                "{} {} : ({variable}'={})",
                if at == 0 { "" } else { " +" },
                self.number(branch.weight)?,
                branch.target
            )?;
            for (old, (name, value)) in variables::texts(model, state).zip(variables::texts(model, branch.target)) {
                if value != old.1 {
                    write!(out, " & ({name}'={value})")?;
                }
            }
        }
        Ok(writeln!(out, ";")?)
    }

    /// A balanced disjunction of ranges, since Storm fails on a long chain.
    fn condition(&self, states: &[StateId]) -> String {
        let compare =
            |op, state: StateId| Expr::binary(op, Expr::Name(self.variable.clone()), Expr::int(state.0.into()));
        let ranges = states.chunk_by(|a, b| a.0 + 1 == b.0).map(|run| match *run {
            [first, .., last] => Expr::binary(Op::And, compare(Op::Ge, first), compare(Op::Le, last)),
            _ => compare(Op::Eq, run[0]),
        });
        Expr::balanced(Op::Or, ranges.collect(), &Expr::Bool(false)).to_string()
    }

    fn rewards(&mut self, index: usize, out: &mut dyn Write) -> Result<()> {
        let (graph, reward) = (&self.model.graph, &self.model.rewards[index]);
        let mut items = indexmap::IndexMap::<(Option<String>, Num), Vec<StateId>>::new();
        for state in graph.states() {
            let steps =
                graph.choices(state).map(|choice| (Some(self.actions[choice].clone()), reward.of_choice(choice)));
            for item in [(None, reward.of_state(state))].into_iter().chain(steps).filter(|item| item.1 != Num::ZERO) {
                let states = items.entry(item).or_default();
                states.extend((states.last() != Some(&state)).then_some(state));
            }
        }
        writeln!(out, "\nrewards \"{}\"", reward.name)?;
        if items.is_empty() {
            writeln!(out, "  true : 0;")?;
        }
        for ((action, value), states) in items {
            let action = action.map_or(String::new(), |action| format!("[{action}] "));
            writeln!(out, "  {action}{} : {};", self.condition(&states), self.number(value)?)?;
        }
        Ok(writeln!(out, "endrewards")?)
    }
}
