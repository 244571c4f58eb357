//! Writes PRISM's explicit files.
//!
//! Separate files have no `# Transitions` and `# Labels` headers unless the type needs one, because released versions
//! of PRISM may not know them. A state of a quotient has no valuation, so only a chain and a lone state get a `.sta`.

use std::io::Write;
use std::path::Path;

use jani_reduce_model::{INIT, Model, ModelType, Num, Result, Reward};

use super::companions::reward_files;
use crate::explicit::{NumberStyle, NumberWriter};
use crate::file::{FileSet, companions};
use crate::variables;

/// Without valuations PRISM numbers the states by a variable `x`, and refuses the range that one state gives it.
const LONE_STATE: &str = "(x)\n0:(0)";

struct Writer<'a> {
    model: &'a Model,
    numbers: NumberWriter,
}

pub fn write_single(model: &Model, style: NumberStyle, out: &mut dyn Write) -> Result<()> {
    let mut writer = Writer { model, numbers: NumberWriter::new(&model.numbers, style) };
    writer.transitions(true, out)?;
    if lists_states(model) {
        writeln!(out, "\n# States")?;
        states(model, out)?;
    }
    writeln!(out, "\n# Labels")?;
    writer.labels(out)?;
    for reward in &model.rewards {
        writeln!(out)?;
        writer.state_rewards(reward, out)?;
        writeln!(out)?;
        writer.step_rewards(reward, out)?;
    }
    Ok(())
}

pub fn write_files(model: &Model, style: NumberStyle, path: &Path, files: &mut FileSet) -> Result<()> {
    let mut writer = Writer { model, numbers: NumberWriter::new(&model.numbers, style) };
    let earlier = companions(path);
    // Without a header, PRISM takes a CTMC with small rates for a DTMC.
    files.add_main(|out| writer.transitions(model.kind == ModelType::Ctmc, out))?;
    files.add(".lab", |out| writer.labels(out))?;
    if lists_states(model) {
        files.add(".sta", |out| states(model, out))?;
    }
    for (reward, number) in model.rewards.iter().zip(1..) {
        let number = if model.rewards.len() == 1 { String::new() } else { format!("{number}") };
        files.add(&format!("{number}.srew"), |out| writer.state_rewards(reward, out))?;
        files.add(&format!("{number}.trew"), |out| writer.step_rewards(reward, out))?;
    }
    let states = earlier.iter().filter(|file| file.is("sta")).cloned().collect();
    files.retire([states, reward_files(earlier)].concat().into_iter().map(|file| file.path))
}

fn lists_states(model: &Model) -> bool {
    model.valuations.is_some() || model.graph.state_count() == 1
}

fn states(model: &Model, out: &mut dyn Write) -> Result<()> {
    if model.valuations.is_none() {
        return Ok(writeln!(out, "{LONE_STATE}")?);
    }
    let names: Vec<&str> = variables::of(model).iter().map(|variable| variable.name.as_str()).collect();
    writeln!(out, "({})", names.join(","))?;
    for state in model.graph.states() {
        let values: Vec<String> = variables::texts(model, state).map(|(_, value)| value).collect();
        writeln!(out, "{state}:({})", values.join(","))?;
    }
    Ok(())
}

impl Writer<'_> {
    fn counts(&self, entries: usize) -> String {
        let graph = &self.model.graph;
        let choices = if self.model.kind.is_chain() { String::new() } else { format!(" {}", graph.choice_count()) };
        format!("{}{choices} {entries}", graph.state_count())
    }

    fn transitions(&mut self, header: bool, out: &mut dyn Write) -> Result<()> {
        let model = self.model;
        if header {
            writeln!(out, "# Transitions ({})", model.kind)?;
        }
        writeln!(out, "{}", self.counts(model.graph.branch_count()))?;
        crate::explicit::write_rows(model, &mut self.numbers, true, out, |position| {
            model.graph.all_branches()[position].weight
        })
    }

    fn labels(&self, out: &mut dyn Write) -> Result<()> {
        write!(out, "0=\"{INIT}\"")?;
        for (label, number) in self.model.labels.iter().zip(1..) {
            write!(out, " {number}=\"{}\"", label.name)?;
        }
        writeln!(out)?;
        let labels = self.model.labels_by_state();
        for (state, initial) in self.model.initial_flags().into_iter().enumerate() {
            let numbers = initial.then_some(0).into_iter().chain(labels[state].iter().map(|label| label + 1));
            let held: Vec<String> = numbers.map(|number| number.to_string()).collect();
            if !held.is_empty() {
                writeln!(out, "{state}: {}", held.join(" "))?;
            }
        }
        Ok(())
    }

    fn state_rewards(&mut self, reward: &Reward, out: &mut dyn Write) -> Result<()> {
        let entries = reward.states.iter().filter(|&&value| value != Num::ZERO).count();
        writeln!(
            out,
            "# Reward structure \"{}\"\n# State rewards\n{} {entries}",
            reward.name,
            self.model.graph.state_count()
        )?;
        crate::explicit::write_state_rewards(reward, &mut self.numbers, out)
    }

    fn step_rewards(&mut self, reward: &Reward, out: &mut dyn Write) -> Result<()> {
        let earned = reward.by_branch(&self.model.graph, &mut self.numbers.numbers);
        let counts = self.counts(earned.iter().filter(|&&value| value != Num::ZERO).count());
        writeln!(out, "# Reward structure \"{}\"\n# Transition rewards\n{counts}", reward.name)?;
        crate::explicit::write_rows(self.model, &mut self.numbers, false, out, |position| earned[position])
    }
}
