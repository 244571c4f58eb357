//! Graphviz pictures: immediate steps are solid, timed ones dashed and blue.

use std::io::Write;

use jani_reduce_model::{Model, Num, RATE, Rational, Result, Reward};

fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
}

/// Long fractions would drown the picture.
fn short(value: &Rational) -> String {
    if value.bits() <= 20 { value.to_string() } else { format!("≈{:.4e}", value.to_f64()) }
}

fn caption(model: &Model, first: impl IntoIterator<Item = String>, earned: impl Fn(&Reward) -> Num) -> String {
    let rewards = model.rewards.iter().filter(|reward| earned(reward) != Num::ZERO);
    let rewards = rewards.map(|reward| format!("{}: {}", reward.name, short(&model.numbers[earned(reward)])));
    first.into_iter().chain(rewards).map(|line| escape(&line)).collect::<Vec<_>>().join("\\n")
}

pub fn write(model: &Model, out: &mut dyn Write) -> Result<()> {
    const TIMED: &str = ", style=dashed, color=\"#1f5fbf\", fontcolor=\"#1f5fbf\"";
    let (graph, mut numbers) = (&model.graph, model.numbers.clone());
    writeln!(
        out,
        "digraph model {{\n  rankdir=LR;\n  node [fontname=\"sans-serif\"];\n  edge [fontname=\"sans-serif\"];"
    )?;
    for state in &model.initial {
        writeln!(out, "  start{state} [shape=none, label=\"\", width=0];\n  start{state} -> s{state};")?;
    }
    let earned: Vec<Vec<Num>> = model.rewards.iter().map(|reward| reward.by_branch(graph, &mut numbers)).collect();
    let held = model.labels_by_state();
    for state in graph.states() {
        let labels: Vec<String> = held[state].iter().map(|&label| model.labels[label as usize].name.clone()).collect();
        let fill = if labels.is_empty() { "" } else { ", style=filled, fillcolor=\"#ffe9a8\"" };
        let name = match &model.valuations {
            Some(valuations) => valuations.layout.describe(valuations.of(state), &model.numbers),
            None => state.to_string(),
        };
        let text = caption(model, [vec![name], labels].concat(), |reward| reward.of_state(state));
        writeln!(out, "  s{state} [label=\"{text}\"{fill}];")?;
        for choice in graph.choices(state) {
            let (action, branches) = (graph.action(choice), graph.branches(choice));
            let name = model.action_name(action).unwrap_or("τ");
            let forks = action != RATE && branches.len() > 1;
            let source = if forks { format!("c{choice}") } else { format!("s{state}") };
            if forks {
                writeln!(
                    out,
                    "  {source} [shape=point];\n  s{state} -> {source} [label=\"{}\", arrowhead=none];",
                    escape(name)
                )?;
            }
            for (branch, position) in branches.iter().zip(graph.branch_span(choice)) {
                let first = if forks || action == RATE { short(&numbers[branch.weight]) } else { name.to_owned() };
                let of_branch = |reward: &Reward| {
                    model
                        .rewards
                        .iter()
                        .zip(&earned)
                        .find(|it| it.0.name == reward.name)
                        .map_or(Num::ZERO, |it| it.1[position])
                };
                let (text, style) = (caption(model, [first], of_branch), if action == RATE { TIMED } else { "" });
                writeln!(out, "  {source} -> s{} [label=\"{text}\"{style}];", branch.target)?;
            }
        }
    }
    Ok(writeln!(out, "}}")?)
}
