//! Writes Aldebaran files.

use std::io::Write;

use jani_reduce_model::{DEADLOCK, Model, RATE, Result, bail};

use crate::explicit::{NumberStyle, NumberWriter};

pub fn is_action(name: &str, cadp: bool) -> bool {
    let allowed = |it: char| it != '"' && !it.is_control() && (!cadp || it.is_ascii() && it != ';');
    name != "i" && name.trim() == name && name.chars().all(allowed) && super::label::stochastic(name).is_none()
}

/// Makes a model fit the format, or says why it cannot.
pub fn fit(model: &mut Model) -> Result<()> {
    if model.label(DEADLOCK).is_some() {
        crate::fit::drop_deadlock_label(model, "an .aut file has no labels")?;
    }
    let held = model.labels.iter().map(|it| format!("label `{}`", it.name));
    if let Some(first) = held.chain(model.rewards.iter().map(|it| format!("reward `{}`", it.name))).next() {
        bail!("an .aut file cannot hold the {first}"; "write .drn or .jani, or use --view open to keep actions instead");
    }
    if model.initial.len() > 1 {
        bail!("an .aut file has one initial state, but the result has {}", model.initial.len(); "write .drn or .jani");
    }
    Ok(())
}

pub fn write(model: &Model, cadp: bool, out: &mut dyn Write) -> Result<()> {
    let graph = &model.graph;
    let mut numbers =
        NumberWriter::new(&model.numbers, if cadp { NumberStyle::Decimal } else { NumberStyle::Fraction });
    // The header counts the lines, so they are collected first.
    let (mut body, mut states) = (Vec::new(), graph.state_count());
    for state in graph.states() {
        let alone = graph.transitions(state).filter(|transition| transition.0 != RATE).count() == 1;
        for (action, branches) in graph.transitions(state) {
            let name = model.action_name(action);
            let label = name.unwrap_or(if cadp { "i" } else { "tau" });
            if action != RATE && (!cadp || branches.len() == 1) {
                write!(body, "({state}, \"{label}\", ")?;
                for branch in &branches[..branches.len() - 1] {
                    write!(body, "{} {} ", branch.target, numbers.text(branch.weight)?)?;
                }
                writeln!(body, "{})", branches[branches.len() - 1].target)?;
                continue;
            }
            let (source, prefix) = match (action, name) {
                (RATE, _) => (state.index(), "rate".into()),
                (_, Some(name)) if alone => (state.index(), format!("{name}; prob")),
                _ if alone => (state.index(), "prob".into()),
                _ => {
                    writeln!(body, "({state}, \"{label}\", {states})")?;
                    states += 1;
                    (states - 1, "prob".to_owned())
                }
            };
            for branch in branches {
                writeln!(body, "({source}, \"{prefix} {}\", {})", numbers.text(branch.weight)?, branch.target)?;
            }
        }
    }
    if states > graph.state_count() {
        let added = states - graph.state_count();
        log::warn!(
            "CADP has one distribution per state, so {added} states are added; they keep weak bisimilarity only"
        );
    }
    let transitions = body.iter().filter(|&&byte| byte == b'\n').count();
    writeln!(out, "des ({}, {transitions}, {states})", model.initial[0])?;
    Ok(out.write_all(&body)?)
}
