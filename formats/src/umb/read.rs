//! Reads UMB.

use indexmap::IndexSet;
use jani_reduce_model::{
    Branch, Context, Draft, Error, Model, ModelType, Num, Numbers, RATE, Result, Reward, StateId, SumCheck,
    UniqueNames, bail,
};
use serde_json::Value;

use super::arrays::{Arrays, REEXPORT, declared, missing};
use super::types::TYPES;
use super::valuations;
use crate::explicit::refuse;
use crate::file::Members;
use crate::import::Import;
use crate::jani::Json;

#[derive(Clone, Copy)]
struct Counts {
    states: usize,
    choices: usize,
    branches: usize,
}

fn model_type(index: &Value) -> Result<ModelType> {
    let system = &index["transition-system"];
    if index["format-version"] != 1 {
        bail!("only \"format-version\" 1 is supported"; "export the model in that version");
    }
    if system["#observations"].as_u64().is_some_and(|count| count > 0) {
        return Err(refuse("partially observable"));
    }
    if system["branch-probability-type"].is_null() {
        bail!("\"branch-probability-type\" is missing"; "export a transition system without probabilities as .aut");
    }
    let known = TYPES.iter().find(|entry| system["time"] == entry.1 && system["#players"] == entry.2);
    known.map(|entry| entry.0).ok_or_else(|| refuse(&format!("{}-player {}", system["#players"], system["time"])))
}

pub fn read(members: &Members, import: &mut Import) -> Result<Model> {
    let index = members.get("index.json").ok_or_else(|| missing("index.json"))?;
    let broken = |error| Error::input(format!("broken JSON: {error}")).hint(REEXPORT);
    let order = reward_order(index);
    let index: Value = serde_json::from_slice(index).map_err(broken).at(|| "member index.json")?;
    let (kind, system) = (model_type(&index).at(|| "member index.json")?, &index["transition-system"]);
    let counts = Counts {
        states: declared(system, "#states")?,
        choices: declared(system, "#choices")?,
        branches: declared(system, "#branches")?,
    };
    let most = members.values().map(Vec::len).sum::<usize>().min(jani_reduce_model::limits::MAX_INDEX);
    if counts.states.max(counts.choices).max(counts.branches) > most {
        return Err(Error::input("its counts exceed what the archive holds").hint(REEXPORT).at("member index.json"));
    }
    import.limits.check(counts.states, counts.choices, counts.branches, 0)?;
    let arrays = Arrays { members, numbers: Numbers::default(), literal: import.options.literal_numbers };
    let mut draft = Draft::new(kind, arrays.numbers.clone());
    draft.state_count = counts.states;
    draft.initial =
        arrays.bits("state-is-initial.bin", counts.states)?.ok_or_else(|| missing("state-is-initial.bin"))?;
    let added = transitions(&arrays, system, counts, &mut draft, import)?;
    annotations(&arrays, &index["annotations"], counts, &added, &order, &mut draft)?;
    Ok(Model { valuations: valuations::read(&arrays, &index, counts.states)?, ..draft.finish()? })
}

/// The rewards' identifiers as the index lists them, which is how PRISM numbers them. A `Value` sorts its keys.
fn reward_order(index: &[u8]) -> IndexSet<String> {
    let text = String::from_utf8_lossy(index);
    match Json::parse(&text).as_ref().ok().and_then(|json| json.get("annotations")?.get("rewards")) {
        Some(Json::Object(entries)) => entries.iter().map(|entry| entry.0.to_string()).collect(),
        _ => IndexSet::new(),
    }
}

/// Returns the choices that were added: all but those without branches.
fn transitions(
    arrays: &Arrays,
    system: &Value,
    counts: Counts,
    draft: &mut Draft,
    import: &mut Import,
) -> Result<Vec<usize>> {
    let Counts { states, choices, branches } = counts;
    let first_choice = arrays.offsets("state-to-choices.bin", states, choices)?;
    let first_branch = arrays.offsets("choice-to-branches.bin", choices, branches)?;
    let targets = arrays.indices("branch-to-target.bin", branches, 8, states)?;
    let targets = targets
        .or((states == 1 || branches == 0).then(|| vec![0; branches]))
        .ok_or_else(|| missing("branch-to-target.bin"))?;
    let weights = arrays.numbers("branch-to-probability.bin", branches, &system["branch-probability-type"])?;
    let weights = weights.unwrap_or_else(|| vec![Num::ONE; branches]);
    let mut exit_rates = vec![None; states];
    if draft.kind.is_timed() {
        let rates = arrays.numbers("state-to-exit-rate.bin", states, &system["exit-rate-type"])?;
        let rates = rates.ok_or_else(|| missing("state-to-exit-rate.bin"))?;
        let timed = match draft.kind {
            ModelType::Ma => arrays.bits("state-is-markovian.bin", states)?.unwrap_or_default(),
            _ => StateId::below(states).collect(),
        };
        timed.into_iter().for_each(|state| exit_rates[state] = Some(rates[state]));
    }
    let count = |key: &str| declared(system, key).unwrap_or(0);
    let on_choices = arrays.actions("choices", choices, count("#choice-actions"))?;
    let on_branches = arrays.actions("branches", branches, count("#branch-actions"))?;
    let (mut added, mut sums) = (Vec::new(), SumCheck::default());
    for (state, mut exit_rate) in exit_rates.into_iter().enumerate() {
        for choice in first_choice[state]..first_choice[state + 1] {
            let span = first_branch[choice]..first_branch[choice + 1];
            let mut outcomes: Vec<Branch> =
                span.clone().map(|at| Branch { target: StateId::at(targets[at]), weight: weights[at] }).collect();
            let mut names: Vec<&str> =
                on_branches.0.get(span).unwrap_or_default().iter().map(|&id| &*on_branches.1[id]).collect();
            names.extend(on_choices.0.get(choice).map(|&id| &*on_choices.1[id]));
            names.dedup();
            // In a hybrid state only the first choice is timed.
            let rate = exit_rate.take();
            if outcomes.is_empty() {
                continue;
            }
            let action = match (rate, &names[..]) {
                (None, [name]) => draft.action(name),
                _ => {
                    names.iter().for_each(|name| import.lose_action(name, "it is on a rate, or on a part of a choice"));
                    rate.map_or(jani_reduce_model::SILENT, |_| RATE)
                }
            };
            let scaled = rate.map_or(Ok(()), |rate| sums.scale(&mut outcomes, rate, &mut draft.numbers));
            let done = scaled.and_then(|()| draft.add_choice(StateId::at(state), action, &mut outcomes));
            done.at(|| format!("member branch-to-probability.bin, state {state}"))?;
            added.push(choice);
        }
    }
    sums.warn();
    Ok(added)
}

fn annotations(
    arrays: &Arrays,
    json: &Value,
    counts: Counts,
    added: &[usize],
    order: &IndexSet<String>,
    draft: &mut Draft,
) -> Result<()> {
    for group in ["aps", "rewards"] {
        let mut names = UniqueNames::default();
        let mut entries: Vec<_> = json[group].as_object().into_iter().flatten().collect();
        entries.sort_by_key(|entry| order.get_index_of(entry.0).filter(|_| group == "rewards"));
        for (id, annotation) in entries {
            let name = annotation["alias"].as_str().unwrap_or(id);
            let mut reward = Reward::named(names.claim(if name.is_empty() { "reward1" } else { name }));
            if !annotation["probability-type"].is_null() {
                bail!("`{name}` is a distribution of rewards, which is not supported"; "export its expected values");
            }
            for part in annotation["applies-to"].as_array().into_iter().flatten() {
                let part = part.as_str().unwrap_or_default();
                let member = format!("annotations/{group}/{id}/{part}/values.bin");
                let values =
                    |count| arrays.numbers(&member, count, &annotation["type"])?.ok_or_else(|| missing(&member));
                match (group, part) {
                    ("aps", "states") => {
                        *draft.label(&reward.name) =
                            arrays.bits(&member, counts.states)?.ok_or_else(|| missing(&member))?
                    }
                    ("rewards", "states") => reward.states = values(counts.states)?,
                    ("rewards", "choices") => {
                        reward.choices = values(counts.choices).map(|all| added.iter().map(|&at| all[at]).collect())?
                    }
                    ("rewards", "branches") => reward.branches = values(counts.branches)?,
                    _ => bail!("`{name}` applies to \"{part}\", which is not supported"; "labels must be on states"),
                }
            }
            draft.rewards.extend((group == "rewards").then_some(reward));
        }
    }
    Ok(())
}
