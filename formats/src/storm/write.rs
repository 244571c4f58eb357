//! Writes Storm's explicit files.

use std::io::Write;
use std::path::Path;

use jani_reduce_model::{INIT, Model, ModelType, RATE, Result, bail};

use super::companions::reward_files;
use crate::explicit::{NumberStyle, NumberWriter, write_rows, write_state_rewards};
use crate::file::{FileSet, companions};

pub fn write(model: &Model, path: &Path, files: &mut FileSet) -> Result<()> {
    let (graph, earlier) = (&model.graph, companions(path));
    let mut numbers = NumberWriter::new(&model.numbers, NumberStyle::Decimal);
    files.add_main(|out| {
        writeln!(out, "{}", model.kind.name())?;
        match model.kind {
            ModelType::Ma => automaton(model, &mut numbers, out),
            _ => write_rows(model, &mut numbers, false, out, |position| graph.all_branches()[position].weight),
        }
    })?;
    files.add(".lab", |out| labels(model, out))?;
    if model.kind != ModelType::Ma && model.has_named_choices() {
        files.add(".chlab", |out| choice_names(model, out))?;
    }
    for reward in &model.rewards {
        let earned = reward.by_branch(graph, &mut numbers.numbers);
        if reward.states.iter().chain(&earned).any(|&value| model.numbers[value].is_negative()) {
            bail!("Storm's explicit files cannot hold the negative reward `{}`", reward.name; "write .drn or .umb");
        }
        if reward.has_step_rewards() {
            files.add(&format!(".{}.trans.rew", reward.name), |out| {
                write_rows(model, &mut numbers, false, out, |at| earned[at])
            })?;
        }
        if reward.has_state_rewards() {
            files.add(&format!(".{}.state.rew", reward.name), |out| write_state_rewards(reward, &mut numbers, out))?;
        } else if !reward.has_step_rewards() {
            files.add(&format!(".{}.state.rew", reward.name), |out| Ok(writeln!(out, "0 0")?))?;
        }
    }
    let names: Vec<_> = earlier.iter().filter(|file| file.is("chlab")).map(|file| file.path.clone()).collect();
    files.retire(reward_files(earlier).into_iter().map(|file| file.path).chain(names))
}

fn automaton(model: &Model, numbers: &mut NumberWriter, out: &mut dyn Write) -> Result<()> {
    for state in model.graph.states() {
        for (action, branches) in model.graph.transitions(state) {
            writeln!(out, "{state} {}", model.action_name(action).unwrap_or(if action == RATE { "!" } else { "tau" }))?;
            for branch in branches {
                writeln!(out, "* {} {}", branch.target, numbers.text(branch.weight)?)?;
            }
        }
    }
    Ok(())
}

fn labels(model: &Model, out: &mut dyn Write) -> Result<()> {
    let names = std::iter::once(INIT).chain(model.labels.iter().map(|label| label.name.as_str()));
    writeln!(out, "#DECLARATION\n{}\n#END", names.collect::<Vec<_>>().join(" "))?;
    let labels = model.labels_by_state();
    for (state, initial) in model.initial_flags().into_iter().enumerate() {
        let held = labels[state].iter().map(|&label| model.labels[label as usize].name.as_str());
        let names: Vec<&str> = initial.then_some(INIT).into_iter().chain(held).collect();
        if !names.is_empty() {
            writeln!(out, "{state} {}", names.join(" "))?;
        }
    }
    Ok(())
}

fn choice_names(model: &Model, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "#DECLARATION\n{}\n#END", model.actions[1..].join(" "))?;
    for state in model.graph.states() {
        for (local, (action, _)) in model.graph.transitions(state).enumerate() {
            model.action_name(action).map(|name| writeln!(out, "{state} {local} {name}")).transpose()?;
        }
    }
    Ok(())
}
