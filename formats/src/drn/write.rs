//! Writes DRN, with exact fractions.

use std::io::Write;

use jani_reduce_model::{INIT, Model, ModelType, Num, RATE, Result};

use super::words::{TYPES, UNNAMED};
use crate::explicit::{NumberStyle, NumberWriter};
use crate::spelling::is_word;
use crate::variables;

pub fn is_label(name: &str) -> bool {
    !name.trim().is_empty() && !name.contains(|it: char| it.is_control() || "\"[]".contains(it))
}

pub fn is_reward(name: &str) -> bool {
    is_word(name) && !name.starts_with(['@', '/'])
}

/// A number would be taken for the position of an unnamed choice.
pub fn is_action(name: &str) -> bool {
    is_word(name) && name != UNNAMED && name.parse::<usize>().is_err() && !name.contains(['[', ']'])
}

fn list(values: impl Iterator<Item = Num>, numbers: &mut NumberWriter) -> Result<String> {
    let texts = values.map(|value| numbers.text(value)).collect::<Result<Vec<_>>>()?;
    Ok(if texts.is_empty() { String::new() } else { format!(" [{}]", texts.join(", ")) })
}

pub fn write(model: &Model, out: &mut dyn Write) -> Result<()> {
    let (graph, mut numbers) = (&model.graph, NumberWriter::new(&model.numbers, NumberStyle::Fraction));
    let kind = TYPES.iter().find(|entry| entry.0 == model.kind).map_or("MDP", |entry| entry.1);
    let rewards: Vec<&str> = model.rewards.iter().map(|reward| reward.name.as_str()).collect();
    writeln!(out, "// Written by jani-reduce\n@type: {kind}\n@parameters\n\n@reward_models\n{}", rewards.join(" "))?;
    writeln!(out, "@nr_states\n{}\n@nr_choices\n{}\n@model", graph.state_count(), graph.choice_count())?;
    for label in
        model.labels.iter().filter(|label| label.states.is_empty() && label.name != jani_reduce_model::DEADLOCK)
    {
        log::warn!("the label `{}` holds in no state, and DRN has no way to declare it", label.name);
    }
    let (named, held) = (model.has_named_choices(), model.labels_by_state());
    for (state, initial) in graph.states().zip(model.initial_flags()) {
        write!(out, "state {state}")?;
        let exit_rate = model.exit_rate(state, &mut numbers.numbers);
        if model.kind.is_timed() {
            write!(out, " !{}", numbers.text(exit_rate)?)?;
        }
        write!(out, "{}", list(model.rewards.iter().map(|reward| reward.of_state(state)), &mut numbers)?)?;
        let labels = held[state].iter().map(|&label| model.labels[label as usize].name.as_str());
        for name in initial.then_some(INIT).into_iter().chain(labels) {
            let quote = if is_word(name) && !name.starts_with(['!', '{']) { "" } else { "\"" };
            write!(out, " {quote}{name}{quote}")?;
        }
        if model.valuations.is_some() {
            let values: Vec<String> = variables::texts(model, state).map(|(name, it)| format!("{name}={it}")).collect();
            write!(out, "\n//[{}]", values.join(" & "))?;
        }
        for (local, choice) in graph.choices(state).enumerate() {
            let earned = list(model.rewards.iter().map(|reward| reward.of_choice(choice)), &mut numbers)?;
            match model.action_name(graph.action(choice)).or(named.then_some(UNNAMED)) {
                Some(name) => write!(out, "\n\taction {name}{earned}")?,
                None => write!(out, "\n\taction {local}{earned}")?,
            }
            let scale = if model.kind == ModelType::Ma && graph.action(choice) == RATE { exit_rate } else { Num::ONE };
            for branch in graph.branches(choice) {
                let value = numbers.numbers.div(branch.weight, scale);
                write!(out, "\n\t\t{} : {}", branch.target, numbers.text(value)?)?;
            }
        }
        writeln!(out)?;
    }
    Ok(())
}
