//! Writes transitions and rewards one per line, as PRISM's and Storm's explicit files have them.

use std::io::Write;

use jani_reduce_model::{Model, Num, Result, Reward};

use super::NumberWriter;

/// Writes `source [choice] target value` for each branch whose `value` is not zero.
pub fn write_rows(
    model: &Model,
    numbers: &mut NumberWriter,
    with_actions: bool,
    out: &mut dyn Write,
    value: impl Fn(usize) -> Num,
) -> Result<()> {
    let graph = &model.graph;
    for state in graph.states() {
        for (local, choice) in graph.choices(state).enumerate() {
            let start = if model.kind.is_chain() { format!("{state}") } else { format!("{state} {local}") };
            let action = model.action_name(graph.action(choice)).filter(|_| with_actions);
            let end = action.map_or(String::new(), |name| format!(" {name}"));
            for position in graph.branch_span(choice).filter(|&position| value(position) != Num::ZERO) {
                writeln!(
                    out,
                    "{start} {} {}{end}",
                    graph.all_branches()[position].target,
                    numbers.text(value(position))?
                )?;
            }
        }
    }
    Ok(())
}

pub fn write_state_rewards(reward: &Reward, numbers: &mut NumberWriter, out: &mut dyn Write) -> Result<()> {
    for (state, &value) in reward.states.iter().enumerate().filter(|entry| *entry.1 != Num::ZERO) {
        writeln!(out, "{state} {}", numbers.text(value)?)?;
    }
    Ok(())
}
