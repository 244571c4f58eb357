//! Writes UMB that both Storm and PRISM read: a chain's step rewards go on branches, all others on choices.

use std::io::Write;

use jani_reduce_model::{Model, ModelType, Num, RATE, Result, SILENT, StateId, UniqueNames};
use serde_json::{Map, Value, json};

use super::types::TYPES;
use crate::explicit::{NumberStyle, NumberWriter};
use crate::file::append_member;

/// A member's content, which is turned into bytes only when its turn comes.
enum Array<'a> {
    Bytes(Vec<u8>),
    Numbers(Vec<Num>),
    Doubles(Vec<f64>),
    Indices(Box<dyn Iterator<Item = usize> + 'a>),
}

fn bit_set(count: usize, members: impl Iterator<Item = StateId>) -> Array<'static> {
    let mut bytes = vec![0; count.div_ceil(64) * 8];
    members.for_each(|state| bytes[state.index() / 8] |= 1 << (state.index() % 8));
    Array::Bytes(bytes)
}

struct Archive<'a> {
    model: &'a Model,
    numbers: NumberWriter,
    members: Vec<(String, Array<'a>)>,
}

pub fn write(model: &Model, style: NumberStyle, out: &mut dyn Write) -> Result<()> {
    let mut archive = Archive { model, numbers: NumberWriter::new(&model.numbers, style), members: Vec::new() };
    let mut system = archive.transitions(style)?;
    let mut annotations = archive.annotations();
    let Archive { numbers, members, .. } = archive;
    let all_numbers =
        members.iter().flat_map(|member| if let Array::Numbers(ids) = &member.1 { &ids[..] } else { &[] });
    let half = (style == NumberStyle::Fraction)
        .then(|| all_numbers.map(|&id| model.numbers[id].bits() as usize / 64 * 8 + 8).max());
    let half = half.map(|bytes| bytes.unwrap_or(8));
    let kind =
        half.map_or(json!({"type": "double", "size": 64}), |half| json!({"type": "rational", "size": half * 16}));
    system["branch-probability-type"] = kind.clone();
    if model.kind.is_timed() {
        system["exit-rate-type"] = kind.clone();
    }
    for reward in annotations.get_mut("rewards").and_then(Value::as_object_mut).into_iter().flat_map(Map::values_mut) {
        reward["type"] = kind.clone();
    }
    let mut index = json!({"format-version": 1, "format-revision": 0, "file-data": {"tool": "jani-reduce"}, "transition-system": system});
    if !annotations.is_empty() {
        index["annotations"] = annotations.into();
    }
    let (mut tar, mut doubles, mut bytes) = (tar::Builder::new(out), Vec::<Option<f64>>::new(), Vec::new());
    append_member(&mut tar, "index.json", format!("{index:#}").as_bytes())?;
    for (name, array) in members {
        bytes.clear();
        match (array, half) {
            (Array::Bytes(content), _) => bytes.extend(content),
            (Array::Doubles(values), _) => bytes.extend(values.into_iter().flat_map(f64::to_le_bytes)),
            (Array::Indices(indices), _) => indices.for_each(|index| bytes.extend((index as u64).to_le_bytes())),
            (Array::Numbers(ids), Some(half)) => {
                bytes.extend(ids.into_iter().flat_map(|id| numbers.numbers[id].to_le_bytes(half)))
            }
            (Array::Numbers(ids), None) => {
                for id in ids {
                    doubles.resize(doubles.len().max(id.0 as usize + 1), None);
                    let known = &mut doubles[id.0 as usize];
                    bytes.extend(known.insert(known.map_or_else(|| numbers.double(id), Ok)?).to_le_bytes());
                }
            }
        }
        append_member(&mut tar, &name, &bytes)?;
    }
    Ok(tar.finish()?)
}

impl<'a> Archive<'a> {
    fn add(&mut self, name: impl Into<String>, array: Array<'a>) {
        self.members.push((name.into(), array));
    }

    fn indices(&mut self, name: &str, indices: impl Iterator<Item = usize> + 'a) {
        self.add(name, Array::Indices(Box::new(indices)));
    }

    /// The exit rates, and the probabilities that the rates amount to.
    fn weights(&mut self, style: NumberStyle) -> Result<()> {
        let (model, graph) = (self.model, &self.model.graph);
        if model.kind.is_timed() && style == NumberStyle::Decimal {
            let race = super::doubles::race(model, &self.numbers)?;
            self.add("state-to-exit-rate.bin", Array::Doubles(race.exit_rates));
            self.add("branch-to-probability.bin", Array::Doubles(race.probabilities));
            return Ok(());
        }
        let mut probabilities: Vec<Num> = graph.all_branches().iter().map(|branch| branch.weight).collect();
        if model.kind.is_timed() {
            let numbers = &mut self.numbers.numbers;
            let exit_rates: Vec<Num> = graph.states().map(|state| model.exit_rate(state, numbers)).collect();
            for (choice, &exit_rate) in
                graph.states().zip(&exit_rates).filter_map(|(state, rate)| Some((model.rate_choice(state)?, rate)))
            {
                probabilities[graph.branch_span(choice)]
                    .iter_mut()
                    .for_each(|weight| *weight = numbers.div(*weight, exit_rate));
            }
            self.add("state-to-exit-rate.bin", Array::Numbers(exit_rates));
        }
        self.add("branch-to-probability.bin", Array::Numbers(probabilities));
        Ok(())
    }

    fn transitions(&mut self, style: NumberStyle) -> Result<Value> {
        let (model, graph) = (self.model, &self.model.graph);
        if !model.kind.is_chain() {
            self.indices(
                "state-to-choices.bin",
                graph.states().map(|state| graph.choices(state).start).chain([graph.choice_count()]),
            );
        }
        let starts = (0..graph.choice_count()).map(|choice| graph.branch_span(choice).start);
        self.indices("choice-to-branches.bin", starts.chain([graph.branch_count()]));
        self.indices("branch-to-target.bin", graph.all_branches().iter().map(|branch| branch.target.index()));
        self.weights(style)?;
        self.add("state-is-initial.bin", bit_set(graph.state_count(), model.initial.iter().copied()));
        if model.kind == ModelType::Ma {
            self.add(
                "state-is-markovian.bin",
                bit_set(graph.state_count(), graph.states().filter(|&state| model.rate_choice(state).is_some())),
            );
        }
        let actions = if model.has_named_choices() { model.actions.len() } else { 0 };
        if actions > 0 {
            let ids = graph.actions().iter().map(|&action| if action == RATE { SILENT } else { action });
            self.add("actions/choices/values.bin", Array::Bytes(ids.flat_map(|id| id.0.to_le_bytes()).collect()));
            let ends =
                model.actions.iter().scan(0, |end, name| Some(std::mem::replace(end, *end + name.len()) + name.len()));
            self.indices("actions/choices/string-mapping.bin", std::iter::once(0).chain(ends));
            self.add("actions/choices/strings.bin", Array::Bytes(model.actions.concat().into_bytes()));
        }
        let (_, time, players) = TYPES.into_iter().find(|entry| entry.0 == model.kind).unwrap_or(TYPES[1]);
        Ok(json!({
            "time": time, "#players": players, "#states": graph.state_count(), "#initial-states": model.initial.len(),
            "#choices": graph.choice_count(), "#choice-actions": actions, "#branches": graph.branch_count(),
            "#branch-actions": 0, "#observations": 0,
        }))
    }

    fn annotations(&mut self) -> Map<String, Value> {
        let (model, graph, mut ids) = (self.model, &self.model.graph, UniqueNames::default());
        let mut id = |name: &str| {
            let plain =
                name.chars().take(30).map(|it| if it.is_ascii_alphanumeric() { it.to_ascii_lowercase() } else { '_' });
            ids.claim(&plain.collect::<String>())
        };
        let (mut labels, mut rewards) = (Map::new(), Map::new());
        for label in &model.labels {
            let id = id(&label.name);
            self.add(
                format!("annotations/aps/{id}/states/values.bin"),
                bit_set(graph.state_count(), label.states.iter().copied()),
            );
            labels.insert(
                id,
                json!({"alias": label.name, "applies-to": ["states"], "type": {"type": "bool", "size": 1}}),
            );
        }
        for reward in &model.rewards {
            let (id, mut parts) = (id(&reward.name), Vec::new());
            if reward.has_state_rewards() || !reward.has_step_rewards() {
                parts.push(("states", graph.states().map(|state| reward.of_state(state)).collect()));
            }
            if reward.has_step_rewards() {
                parts.push(match model.kind.is_chain() {
                    true => ("branches", reward.by_branch(graph, &mut self.numbers.numbers)),
                    false => ("choices", (0..graph.choice_count()).map(|choice| reward.of_choice(choice)).collect()),
                });
            }
            let applies_to: Vec<&str> = parts.iter().map(|part| part.0).collect();
            rewards.insert(id.clone(), json!({"alias": reward.name, "applies-to": applies_to}));
            for (part, values) in parts {
                self.add(format!("annotations/rewards/{id}/{part}/values.bin"), Array::Numbers(values));
            }
        }
        let groups = [("aps", labels), ("rewards", rewards)].into_iter().filter(|group| !group.1.is_empty());
        groups.map(|(name, group)| (name.to_owned(), group.into())).collect()
    }
}
