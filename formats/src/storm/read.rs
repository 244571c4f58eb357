//! Reads Storm's explicit files.

use jani_reduce_model::{Branch, Error, Model, ModelType, Result, StateId, bail, unknown_name};
use rustc_hash::{FxHashMap, FxHashSet};

use super::companions::{RewardFile, reward_files};
use crate::explicit::{Line, Row, RowReader, index, lines, state_bound};
use crate::import::Import;

pub fn read(text: &str, import: &mut Import) -> Result<Model> {
    let (mut all, bound) = (lines(text), state_bound(text));
    let kind = all
        .next()
        .and_then(|line| ModelType::from_name(&line.text.to_lowercase()))
        .filter(|kind| *kind != ModelType::Lts);
    let kind = kind.ok_or_else(|| {
        Error::input("expected dtmc, ctmc, mdp or ma").hint("PRISM's files need --from prism").at("line 1")
    })?;
    let mut reader = RowReader::new(kind, import);
    let mut rows = match kind {
        ModelType::Ma => automaton_rows(all, bound, &mut reader)?,
        _ => all.map(|line| line.read(|_| reader.row(line, bound))).collect::<Result<_>>()?,
    };
    let last = rows.iter().map(|row| row.source).max();
    if let Some(row) = rows.iter().find(|row| Some(row.branch.target) > last && kind.is_chain()) {
        let cause = format!("the file ends before the transitions of state {}", row.branch.target);
        return Err(Error::input(cause)
            .hint("it is cut short; or give that state a self-loop")
            .at(format!("line {}", row.line)));
    }
    let names =
        import.companion("chlab").map(|path| import.read(&path, |text| choice_names(text, bound))).transpose()?;
    for row in rows.iter_mut().filter(|row| row.action.is_some()) {
        row.action =
            names.iter().find_map(|names| names.get(&(row.source, row.choice))).map(String::as_str).or(row.action);
    }
    reader.add_rows(rows, import)?;
    let Some(path) = import.options.label_file.clone().or_else(|| import.companion("lab")) else {
        bail!("there is no `.lab` file, which marks the initial state"; "put it beside this file, or name it with --label-file")
    };
    import.read(&path, |text| {
        let (names, body) = declarations(text)?;
        names.iter().for_each(|name| _ = reader.draft.label(name));
        let declared = names.into_iter().collect();
        body.into_iter().try_for_each(|line| {
            line.read(|_| {
                let state = index(line.words().next().unwrap_or_default(), reader.draft.state_count)?;
                line.words()
                    .skip(1)
                    .try_for_each(|name| known(name, &declared).map(|name| reader.draft.label(name).push(state)))
            })
        })
    })?;
    let mut files = reward_files(import.companions());
    let (of_states, of_steps) = (&import.options.state_rewards, &import.options.transition_rewards);
    if !of_states.is_empty() || !of_steps.is_empty() {
        let named = [(true, of_states), (false, of_steps)]
            .into_iter()
            .flat_map(|(part, paths)| paths.iter().zip(1..).map(move |it| (part, it)));
        files = named
            .map(|(of_states, (path, number))| RewardFile {
                reward: format!("reward{number}"),
                of_states,
                path: path.clone(),
            })
            .collect();
    }
    for RewardFile { reward: name, of_states, path } in files {
        let reward = reader.draft.reward(&name);
        import.read(&path, |text| {
            let body: Vec<Line> = lines(text).collect();
            if of_states { reader.state_rewards(reward, &body) } else { reader.step_rewards(reward, &body, false) }
        })?;
    }
    reader.draft.finish()
}

/// Reads choices of the form `source name`, each followed by lines `* target value`.
fn automaton_rows<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    bound: usize,
    reader: &mut RowReader,
) -> Result<Vec<Row<'a>>> {
    let (mut rows, mut open, mut choices) = (Vec::new(), None::<(Row, bool)>, FxHashMap::<StateId, u32>::default());
    let close = |open: Option<(Row, bool)>| match open {
        Some((row, false)) => Err(Error::input("the choice has no outcome")
            .hint("add a line `* target value`")
            .at(format!("line {}", row.line))),
        _ => Ok(()),
    };
    for line in lines {
        if !line.text.starts_with('*') {
            close(open)?;
        }
        line.read(|text| {
            if let (true, Some((row, filled))) = (text.starts_with('*'), &mut open) {
                let [_, target, value] = line.exactly("* target value")?;
                rows.push(Row {
                    branch: Branch { target: index(target, bound)?, weight: reader.numbers.read(value)? },
                    ..*row
                });
                *filled = true;
                return Ok(());
            }
            let [source, name] = line.exactly("source action")?;
            let source = index(source, bound)?;
            let choice = *choices.entry(source).and_modify(|last| *last += 1).or_default();
            let action = (name != "!").then_some(if name == "tau" || name.parse::<u64>().is_ok() { "" } else { name });
            open = Some((Row { source, choice, branch: Branch::default(), action, line: line.number }, false));
            Ok(())
        })?;
    }
    close(open).map(|()| rows)
}

/// The names between `#DECLARATION` and `#END`, and the lines that follow.
fn declarations(text: &str) -> Result<(Vec<&str>, Vec<Line<'_>>)> {
    let mut body: Vec<Line> = lines(text).collect();
    let marker = |name: &str| body.iter().position(|line| line.text.eq_ignore_ascii_case(name));
    let (Some(0), Some(end)) = (marker("#DECLARATION"), marker("#END")) else {
        return Err(Error::input("expected names between #DECLARATION and #END")
            .hint("check that it is Storm's label file")
            .at("line 1"));
    };
    let names = body.drain(..=end).take(end).skip(1).flat_map(Line::words).collect();
    Ok((names, body))
}

fn known<'a>(name: &'a str, declared: &FxHashSet<&str>) -> Result<&'a str> {
    if declared.contains(name) { Ok(name) } else { Err(unknown_name("label", name, declared)) }
}

fn choice_names(text: &str, bound: usize) -> Result<FxHashMap<(StateId, u32), String>> {
    let (names, body) = declarations(text)?;
    let declared = names.into_iter().collect();
    let entry = |line: Line| {
        let [state, choice, names @ ..] = &line.words().collect::<Vec<_>>()[..] else {
            return Err(line.unexpected("state choice name"));
        };
        let names = names.iter().map(|name| known(name, &declared)).collect::<Result<Vec<_>>>()?;
        Ok(((index(state, bound)?, index(choice, bound)?), names.join("|")))
    };
    body.into_iter().map(|line| line.read(|_| entry(line))).collect()
}
