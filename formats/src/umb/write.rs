//! Writes UMB that both Storm and PRISM read: a chain's step rewards go on branches, all others on choices.

use std::io::Write;

use jani_reduce_model::{Branch, Domain, Model, ModelType, Num, RATE, Result, SILENT, StateId, UniqueNames};
use serde_json::{Map, Value, json};

use super::types::TYPES;
use super::valuations;
use crate::explicit::{NumberStyle, NumberWriter};
use crate::file::{append_member, stream_member};
use crate::variables;

/// The longest numerator or denominator that PRISM reads.
const PRISM_INTEGER_BYTES: usize = 8;

/// A member's content, which is turned into bytes only when its turn comes.
enum Array<'a> {
    Bytes(Vec<u8>),
    Numbers(Vec<Num>),
    Doubles(Vec<f64>),
    Indices(&'a [u32]),
    Targets(&'a [Branch]),
    /// As doubles.
    Weights(&'a [Branch]),
}

/// Adds a member of eight bytes per item, a piece at a time.
fn append_words<T>(
    tar: &mut tar::Builder<&mut dyn Write>,
    name: &str,
    items: &[T],
    word: impl Fn(&T) -> u64,
) -> Result<()> {
    let mut words = Vec::new();
    stream_member(tar, name, 8 * items.len(), |out| {
        items.chunks(1 << 13).try_for_each(|piece| {
            words.clear();
            words.extend(piece.iter().map(|item| word(item).to_le_bytes()));
            out.write_all(words.as_flattened())
        })
    })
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
    let valuations = archive.valuations();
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
    if let Some(valuations) = valuations {
        index["valuations"] = valuations;
    }
    if half.is_some_and(|bytes| bytes > PRISM_INTEGER_BYTES) && model.kind != ModelType::Ma {
        log::warn!(
            "a fraction has over 64 bits, which in UMB only Storm reads; for PRISM, write .prism with --fractions"
        );
    }
    let (mut tar, double) = (tar::Builder::new(out), |id| numbers.double(id));
    append_member(&mut tar, "index.json", format!("{index:#}").as_bytes())?;
    for (name, array) in members {
        let (tar, name) = (&mut tar, &name);
        match (array, half) {
            (Array::Bytes(content), _) => append_member(tar, name, &content),
            (Array::Doubles(values), _) => append_words(tar, name, &values, |value| value.to_bits()),
            (Array::Indices(indices), _) => append_words(tar, name, indices, |&index| index.into()),
            (Array::Targets(branches), _) => append_words(tar, name, branches, |branch| branch.target.0.into()),
            (Array::Weights(branches), _) => {
                let doubles = Num::tabulate(branches.iter().map(|branch| branch.weight), double)?;
                append_words(tar, name, branches, |branch| doubles[branch.weight.0 as usize].to_bits())
            }
            (Array::Numbers(ids), None) => {
                let doubles = Num::tabulate(ids.iter().copied(), double)?;
                append_words(tar, name, &ids, |id| doubles[id.0 as usize].to_bits())
            }
            (Array::Numbers(ids), Some(half)) => stream_member(tar, name, 2 * half * ids.len(), |out| {
                ids.iter().try_for_each(|&id| out.write_all(&model.numbers[id].to_le_bytes(half)))
            }),
        }?;
    }
    Ok(tar.finish()?)
}

impl<'a> Archive<'a> {
    fn add(&mut self, name: impl Into<String>, array: Array<'a>) {
        self.members.push((name.into(), array));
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
        if style == NumberStyle::Decimal {
            self.add("branch-to-probability.bin", Array::Weights(graph.all_branches()));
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
            self.add("state-to-choices.bin", Array::Indices(graph.choice_bounds()));
        }
        self.add("choice-to-branches.bin", Array::Indices(graph.branch_bounds()));
        self.add("branch-to-target.bin", Array::Targets(graph.all_branches()));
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
            let bounds = std::iter::once(0).chain(ends).flat_map(|end| (end as u64).to_le_bytes());
            self.add("actions/choices/string-mapping.bin", Array::Bytes(bounds.collect()));
            self.add("actions/choices/strings.bin", Array::Bytes(model.actions.concat().into_bytes()));
        }
        let (_, time, players) = TYPES.into_iter().find(|entry| entry.0 == model.kind).unwrap_or(TYPES[1]);
        Ok(json!({
            "time": time, "#players": players, "#states": graph.state_count(), "#initial-states": model.initial.len(),
            "#choices": graph.choice_count(), "#choice-actions": actions, "#branches": graph.branch_count(),
            "#branch-actions": 0, "#observations": 0,
        }))
    }

    /// A state's record has a byte for each Boolean variable, and four for each integer.
    fn valuations(&mut self) -> Option<Value> {
        let model = self.model;
        if model.valuations.is_none() {
            return self.lone_valuation();
        }
        let mut records = Vec::new();
        for (variable, value) in model.graph.states().flat_map(|state| variables::values(model, state)) {
            match variable.domain {
                Domain::Bool => records.push(value as u8),
                _ => records.extend((value as i32).to_le_bytes()),
            }
        }
        self.add(valuations::MEMBER, Array::Bytes(records));
        let mut entries = Vec::new();
        for variable in variables::of(model) {
            if variable.domain == Domain::Bool {
                entries.push(json!({"name": variable.name, "type": {"type": "bool", "size": 1}}));
                entries.push(json!({"padding": 7}));
            } else {
                entries.push(json!({"name": variable.name, "type": {"type": "int", "size": 32}}));
            }
        }
        Some(json!({"states": {"unique": true, "classes": [{"variables": entries}]}}))
    }

    /// Without valuations PRISM numbers the states by a variable `x`, and refuses the range that one state gives it.
    fn lone_valuation(&mut self) -> Option<Value> {
        if self.model.graph.state_count() != 1 {
            return None;
        }
        self.add(valuations::MEMBER, Array::Bytes(vec![0]));
        let variable = json!({"name": "x", "type": {"type": "uint", "size": 8}});
        Some(json!({"states": {"unique": true, "classes": [{"variables": [variable]}]}}))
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
        // PRISM numbers rewards as the index lists them, and other readers sort them. With its position in front of
        // each identifier, both orders are the model's.
        let width = model.rewards.len().to_string().len();
        for (reward, position) in model.rewards.iter().zip(1..) {
            let id = id(&format!("{position:0width$}_{}", reward.name));
            let mut parts = Vec::new();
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
