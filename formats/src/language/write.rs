//! Writes one flat module, in the part of the language that both PRISM and Storm read alike.

use std::io::Write;

use jani_reduce_model::{Expr, Model, ModelType, Num, Op, RATE, Rational, Result, StateId, UniqueNames, format_double};
use rustc_hash::FxHashMap;

use crate::explicit::{NumberStyle, NumberWriter};

/// The words that Storm reserves besides PRISM's.
const STORM_KEYWORDS: [&str; 10] =
    ["ma", "floor", "ceil", "round", "mod", "pow", "log", "atLeastOneOf", "atMostOneOf", "exactlyOneOf"];

/// Every state tests every guard, so loading takes quadratic time. From this many commands on, that is seconds.
const SLOW_TO_LOAD: usize = 5000;

pub fn is_name(name: &str) -> bool {
    crate::prism::is_name(name) && !STORM_KEYWORDS.contains(&name)
}

struct Writer<'a> {
    model: &'a Model,
    variable: String,
    numbers: NumberWriter,
    /// The action of each choice, as it is written.
    actions: Vec<String>,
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

pub fn write(model: &Model, out: &mut dyn Write) -> Result<()> {
    let (graph, mut names) = (&model.graph, UniqueNames::default());
    if graph.choice_count() >= SLOW_TO_LOAD {
        log::warn!(
            "the result has {} commands, which Storm and PRISM load slowly; .umb loads far faster",
            graph.choice_count()
        );
    }
    model.actions.iter().chain(model.properties.iter().map(|it| &it.name)).for_each(|name| _ = names.reserve(name));
    let numbers = NumberWriter::new(&model.numbers, NumberStyle::Fraction);
    let mut writer =
        Writer { model, variable: names.claim("s"), numbers, actions: distinct_actions(model, &mut names) };
    let initial = if let [only] = model.initial[..] { format!(" init {only}") } else { String::new() };
    writeln!(out, "// Written by jani-reduce\n{}\n\nmodule reduced", model.kind.name())?;
    writeln!(out, "  {} : [0..{}]{initial};\n", writer.variable, graph.state_count().max(2) - 1)?;
    for (state, choice) in graph.states().flat_map(|state| graph.choices(state).map(move |choice| (state, choice))) {
        writer.command(state, choice, out)?;
    }
    writeln!(out, "endmodule")?;
    if initial.is_empty() {
        writeln!(out, "\ninit {} endinit", writer.condition(&model.initial))?;
    }
    for label in &model.labels {
        writeln!(out, "\nlabel \"{}\" = {};", label.name, writer.condition(&label.states))?;
    }
    (0..model.rewards.len()).try_for_each(|reward| writer.rewards(reward, out))
}

impl Writer<'_> {
    /// PRISM's integers have 32 bits, and its doubles end near 2^1024.
    fn number(&mut self, id: Num) -> Result<String> {
        let value: &Rational = &self.model.numbers[id];
        Ok(match value.bits() {
            ..31 => self.numbers.text(id)?.to_string(),
            31..1000 => self.numbers.text(id)?.replace('/', ".0/") + ".0",
            _ => format_double(self.numbers.double(id)?),
        })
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
