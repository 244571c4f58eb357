//! Reads PRISM's explicit files.

use jani_reduce_model::{
    Branch, Context, Domain, Error, INIT, Model, ModelType, Rational, Result, StateId, SumCheck, Valuations, bail,
};
use rustc_hash::FxHashMap;

use super::companions::reward_files;
use crate::explicit::{Line, Row, RowReader, count, index, lines, refuse, state_bound};
use crate::import::Import;

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Transitions,
    States,
    Labels,
    StateRewards,
    TransitionRewards,
}

/// What one file holds, or one part of a `.pexp`.
struct Section<'a> {
    part: Part,
    /// The model's type, or the reward's name, where a header gives it.
    title: Option<&'a str>,
    lines: Vec<Line<'a>>,
}

/// Splits a text at its headers. Without one it is all of the `expected` part.
fn sections(text: &str, expected: Part) -> Vec<Section<'_>> {
    let (mut sections, mut reward_name) = (Vec::<Section>::new(), None);
    for line in lines(text) {
        let Some(header) = line.text.strip_prefix('#').map(str::trim) else {
            match sections.last_mut() {
                Some(section) => section.lines.push(line),
                None => sections.push(Section { part: expected, title: reward_name, lines: vec![line] }),
            }
            continue;
        };
        let (part, title) = match header.split_whitespace().collect::<Vec<_>>()[..] {
            ["Transitions"] => (Part::Transitions, None),
            ["Transitions", kind] if kind.starts_with('(') => (Part::Transitions, Some(kind.trim_matches(['(', ')']))),
            ["States"] => (Part::States, None),
            ["Labels"] => (Part::Labels, None),
            ["State", "rewards"] => (Part::StateRewards, reward_name.take()),
            ["Transition", "rewards"] => (Part::TransitionRewards, reward_name.take()),
            ["Reward", "structure" | "structure:", ..] => {
                reward_name = header.split('"').nth(1).filter(|name| !name.is_empty());
                continue;
            }
            _ => continue,
        };
        sections.push(Section { part, title, lines: Vec::new() });
    }
    sections
}

impl<'a> Section<'a> {
    fn head(&self) -> Result<(Line<'a>, &[Line<'a>])> {
        let empty = || Error::input("the file ends before its first data line").hint("export it again");
        self.lines.split_first().map(|(first, rest)| (*first, rest)).ok_or_else(empty)
    }
}

fn check_count(head: Line, what: &str, declared: usize, found: usize) -> Result<()> {
    head.read(|_| match declared == found {
        true => Ok(()),
        false => bail!("{declared} {what} are declared, but there are {found}"; "the file is cut short or edited; export it again"),
    })
}

fn counts(line: Line) -> Result<Vec<usize>> {
    line.read(|_| line.words().map(count).collect())
}

struct Reader {
    rows: RowReader,
    valuations: Option<Valuations>,
    labelled: bool,
    /// The position and the name of each reward structure so far; the position pairs its two files.
    structures: Vec<(String, usize)>,
    counted: [usize; 2],
}

pub fn read(text: &str, forced: Option<ModelType>, import: &mut Import) -> Result<Model> {
    let main = sections(text, Part::Transitions);
    let Some(first) = main.first().filter(|section| section.part == Part::Transitions) else {
        bail!("the file does not start with transitions"; "name the `.tra` file; the others are found beside it")
    };
    let rows = transitions(first, state_bound(text), forced, import)?;
    let mut reader = Reader { rows, valuations: None, labelled: false, structures: Vec::new(), counted: [0; 2] };
    main[1..].iter().try_for_each(|section| reader.section(section, None))?;
    let (options, alone) = (import.options, main.len() > 1);
    let beside = |suffix: &str| import.companion(suffix).filter(|_| !alone);
    let mut files = Vec::new();
    files.extend(beside("sta").map(|path| (Part::States, None, path)));
    files.extend(options.label_file.clone().or_else(|| beside("lab")).map(|path| (Part::Labels, None, path)));
    for (part, suffix, named) in [
        (Part::StateRewards, "srew", &options.state_rewards),
        (Part::TransitionRewards, "trew", &options.transition_rewards),
    ] {
        files.extend(named.iter().map(|path| (part, None, path.clone())));
        let found = reward_files(import.companions())
            .into_iter()
            .filter(|it| it.suffix == suffix && named.is_empty() && !alone);
        files.extend(found.map(|it| (part, it.infix.parse().ok(), it.path)));
    }
    for (part, number, path) in files {
        import.read(&path, |text| match &sections(text, part)[..] {
            [section] if section.part == part => reader.section(section, number),
            _ => bail!("the file is empty, or its header does not fit its role"; "export it again"),
        })?;
    }
    if !reader.labelled && !alone && import.path.is_some() {
        log::warn!("there is no .lab file with this stem, so the model has no labels; --label-file names one");
    }
    // `R{n}` is the structure of the files numbered n.
    let positions: FxHashMap<&String, usize> =
        reader.structures.iter().map(|(name, position)| (name, *position)).collect();
    reader.rows.draft.rewards.sort_by_key(|reward| positions[&reward.name]);
    if !reader.labelled && reader.rows.draft.initial.is_empty() {
        reader.rows.draft.initial.push(StateId(0));
    }
    Ok(Model { valuations: reader.valuations, ..reader.rows.draft.finish()? })
}

fn declared_type(section: &Section, counts: usize, forced: Option<ModelType>) -> Result<Option<ModelType>> {
    let titled = match section.title {
        None => None,
        Some("DTMC" | "CTMC" | "MDP") => section.title.and_then(|title| ModelType::from_name(&title.to_lowercase())),
        Some("POMDP") => return Err(refuse("partially observable")),
        Some("IDTMC" | "IMDP") => return Err(refuse("interval")),
        Some(other) => return Err(refuse(other)),
    };
    match (forced.or(titled), counts) {
        (_, 4) => Err(refuse("partially observable")),
        (None | Some(ModelType::Mdp), 3) => Ok(Some(ModelType::Mdp)),
        (kind, 2) if kind != Some(ModelType::Mdp) => Ok(kind),
        _ => bail!("a chain starts with two counts, and an MDP with three"; "check the model's type"),
    }
}

fn transitions(section: &Section, bound: usize, forced: Option<ModelType>, import: &mut Import) -> Result<RowReader> {
    let (head, body) = section.head()?;
    let declared = counts(head)?;
    let kind = head.read(|_| declared_type(section, declared.len(), forced))?;
    let states = declared[0];
    if states == 0 || states > bound {
        return head.read(|_| bail!("{states} states are declared, which this file cannot hold"; "correct the count"));
    }
    let (mut reader, mut rows) = (RowReader::new(kind.unwrap_or(ModelType::Dtmc), import), Vec::<Row>::new());
    reader.draft.state_count = states;
    for &line in body {
        line.read(|text| {
            if text.starts_with('-') {
                let state = line.words().find(|word| *word != "-").unwrap_or_default();
                reader.draft.initial.push(index(state, states)?);
            } else if line.words().nth(1).is_some_and(|word| word.contains(':')) {
                row_form(line, &mut reader, &mut rows)?;
            } else {
                rows.push(reader.row(line, states)?);
            }
            Ok(())
        })?;
    }
    check_count(head, "transitions", declared[declared.len() - 1], rows.len())?;
    if kind.is_none() {
        reader.draft.kind = guess_type(&rows, &reader);
    }
    reader.add_rows(rows, import)?;
    if let [_, choices, _] = declared[..] {
        check_count(head, "choices", choices, reader.draft.choice_count())?;
    }
    Ok(reader)
}

/// Reads `source value:target ... [action]`.
fn row_form<'a>(line: Line<'a>, reader: &mut RowReader, rows: &mut Vec<Row<'a>>) -> Result<()> {
    let (states, words) = (reader.draft.state_count, line.words().collect::<Vec<_>>());
    let source = index(words[0], states)?;
    let earlier = rows.last().filter(|row| row.source == source && !reader.draft.kind.is_chain());
    let (choice, action) = (earlier.map_or(0, |row| row.choice + 1), words.last().filter(|word| !word.contains(':')));
    for word in &words[1..words.len() - usize::from(action.is_some())] {
        let parts: Vec<&str> = word.split(':').collect();
        let ([value, target] | [value, target, _]) = parts[..] else {
            return Err(line.unexpected("source value:target ..."));
        };
        let branch = Branch { target: index(target, states)?, weight: reader.numbers.read(value)? };
        rows.push(Row {
            source,
            choice,
            branch,
            action: Some(parts.get(2).or(action).unwrap_or(&"")),
            line: line.number,
        });
    }
    Ok(())
}

/// Unlike PRISM, which looks at six transitions, this checks every row.
fn guess_type(rows: &[Row], reader: &RowReader) -> ModelType {
    let mut sums = std::collections::BTreeMap::<StateId, f64>::new();
    rows.iter()
        .for_each(|row| *sums.entry(row.source).or_default() += reader.draft.numbers[row.branch.weight].to_f64());
    let stochastic = sums.values().all(|&sum| Rational::from_f64(sum).is_some_and(|sum| SumCheck::is_nearly_one(&sum)));
    let (kind, reason, other) = match stochastic {
        true => (ModelType::Dtmc, "every row sums", "prism-ctmc"),
        false => (ModelType::Ctmc, "not every row sums", "prism-dtmc"),
    };
    log::warn!("the file names no type; {reason} to 1, so it is read as a {kind} (else use --from {other})");
    kind
}

impl Reader {
    fn section(&mut self, section: &Section, number: Option<usize>) -> Result<()> {
        let (head, body) = section.head()?;
        match section.part {
            Part::Transitions => head.read(|_| bail!("the transitions start a second time"; "keep one model per file")),
            Part::States => self.states(head, body),
            Part::Labels => self.labels(head, body),
            Part::StateRewards | Part::TransitionRewards => self.rewards(section, number),
        }
    }

    fn states(&mut self, head: Line, body: &[Line]) -> Result<()> {
        fn tuple(text: &str) -> Option<Vec<&str>> {
            Some(text.trim().strip_prefix('(')?.strip_suffix(')')?.split(',').map(str::trim).collect())
        }
        let names = head.read(|text| tuple(text).ok_or_else(|| head.unexpected("(variable,...)")))?;
        check_count(head, "states", self.rows.draft.state_count, body.len())?;
        let (mut values, mut domains) = (Vec::new(), Vec::new());
        for (state, line) in body.iter().enumerate() {
            line.read(|text| {
                let parts = text.split_once(':').filter(|parts| parts.0.trim().parse() == Ok(state));
                let wrong = || line.unexpected(&format!("{state}:(value,...)"));
                let row =
                    parts.and_then(|parts| tuple(parts.1)).filter(|row| row.len() == names.len()).ok_or_else(wrong)?;
                for (column, word) in row.into_iter().enumerate() {
                    let truth = word.to_lowercase().parse::<bool>().ok();
                    let domain = if truth.is_some() { Domain::Bool } else { Domain::Int };
                    domains.extend((state == 0).then(|| domain.clone()));
                    let value = truth.map(i64::from).or(word.parse().ok()).filter(|_| domains[column] == domain);
                    values.push(value.ok_or_else(wrong)?);
                }
                Ok(())
            })?;
        }
        self.valuations = Valuations::from_rows(names.into_iter().map(String::from).zip(domains).collect(), &values);
        Ok(())
    }

    fn labels(&mut self, head: Line, body: &[Line]) -> Result<()> {
        let (draft, pieces) = (&mut self.rows.draft, head.text.split('"').collect::<Vec<_>>());
        let (pairs, rest) = pieces.as_chunks::<2>();
        let numbered =
            pairs.iter().enumerate().all(|(at, [key, _])| key.trim().trim_end_matches('=').trim().parse() == Ok(at));
        if !numbered || rest != [""] {
            return head.read(|_| Err(head.unexpected(r#"0="init" 1="name" ..."#)));
        }
        pairs.iter().for_each(|[_, name]| _ = draft.label(name));
        for &line in body {
            line.read(|text| {
                let (state, labels) = text.split_once(':').ok_or_else(|| line.unexpected("state: label ..."))?;
                let state = index(state.trim(), draft.state_count)?;
                for label in labels.split_whitespace() {
                    draft.label(pairs[index::<usize>(label, pairs.len())?][1]).push(state);
                }
                Ok(())
            })?;
        }
        self.labelled = true;
        if draft.label(INIT).is_empty() && draft.initial.is_empty() {
            return head.read(|_| bail!("no state has the label `init`"; "mark the initial state with it"));
        }
        Ok(())
    }

    fn rewards(&mut self, section: &Section, number: Option<usize>) -> Result<()> {
        let ((head, body), of_states) = (section.head()?, section.part == Part::StateRewards);
        let declared = counts(head)?;
        let is_mdp = self.rows.draft.kind == ModelType::Mdp;
        if declared.len() != 2 + usize::from(is_mdp && !of_states) {
            return head.read(|_| {
                Err(head.unexpected(if is_mdp && !of_states { "states choices entries" } else { "states entries" }))
            });
        }
        check_count(head, "states", declared[0], self.rows.draft.state_count)?;
        check_count(head, "rewards", declared[declared.len() - 1], body.len())?;
        let counted = &mut self.counted[usize::from(of_states)];
        *counted += 1;
        let position = number.unwrap_or(*counted);
        let partner =
            self.structures.iter().find(|structure| structure.1 == position).map(|structure| structure.0.clone());
        let name = section.title.map(String::from).or(partner).unwrap_or_else(|| format!("reward{position}"));
        self.structures.push((name.clone(), position));
        let reward = self.rows.draft.reward(&name);
        let read = if of_states {
            self.rows.state_rewards(reward, body)
        } else {
            self.rows.step_rewards(reward, body, is_mdp)
        };
        read.at(|| format!("reward `{name}`"))
    }
}
