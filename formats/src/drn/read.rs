//! Reads DRN.

use std::collections::HashMap;

use jani_reduce_model::{
    Branch, Context, Draft, Error, Model, ModelType, Num, RATE, Rational, Result, Reward, StateId, SumCheck,
    UniqueNames, bail,
};

use super::words::{TYPES, UNNAMED};
use crate::explicit::{Line, NumberReader, count, index, lines, refuse, state_bound};
use crate::import::Import;

#[derive(Default)]
struct Header<'a> {
    kind: Option<ModelType>,
    rewards: Vec<&'a str>,
    placeholders: HashMap<&'a str, &'a str>,
    states: Option<usize>,
    choices: Option<usize>,
}

fn header<'a>(text: &str, lines: &mut impl Iterator<Item = Line<'a>>) -> Result<Header<'a>> {
    let (mut header, mut section) = (Header::default(), "");
    for line in lines {
        line.read(|content| {
            let (key, value) = content.split_once(':').map_or((content, ""), |(key, value)| (key.trim(), value.trim()));
            if content.starts_with('@') {
                section = key;
            }
            match section {
                "@type" if value == "POMDP" => return Err(refuse("partially observable")),
                "@type" => {
                    header.kind = Some(
                        TYPES
                            .iter()
                            .find(|it| value.split_whitespace().eq(it.1.split(' ')))
                            .ok_or_else(|| refuse(value))?
                            .0,
                    )
                }
                "@value_type" if value.contains("interval") => return Err(refuse("interval")),
                "@value_type" if !["double", "rational"].contains(&value) => return Err(refuse(value)),
                "@value_type" | "@model" => {}
                "@parameters" | "@placeholders" | "@reward_models" | "@nr_states" | "@nr_choices"
                    if content == section => {}
                "@parameters" => return Err(refuse("parametric")),
                "@placeholders" => _ = header.placeholders.insert(key, value),
                "@reward_models" => header.rewards.extend(line.words()),
                "@nr_states" => header.states = Some(count(content)?),
                "@nr_choices" => header.choices = Some(count(content)?),
                _ => return Err(line.unexpected("a header such as @type")),
            }
            if header.states.is_some_and(|states| states > state_bound(text)) {
                bail!("more states are declared than this file can hold"; "it is cut short; export it again");
            }
            Ok(())
        })?;
        if section == "@model" {
            return Ok(header);
        }
    }
    bail!("the file ends before @model"; "it is cut short; export it again")
}

/// The choice whose branches are being read.
struct Choice<'a> {
    line: Line<'a>,
    name: &'a str,
    rewards: Vec<Num>,
}

struct Reader<'a> {
    header: Header<'a>,
    draft: Draft,
    numbers: NumberReader,
    states: usize,
    /// The current state's exit rate, until its timed choice is read.
    exit_rate: Num,
    /// The choices of the current state, and of the whole file, so far.
    local_choices: usize,
    choices: usize,
    open: Option<Choice<'a>>,
    branches: Vec<Branch>,
    sums: SumCheck,
}

pub fn read(text: &str, import: &mut Import) -> Result<Model> {
    let mut all = lines(text).filter(|line| !line.text.starts_with("//"));
    let header = header(text, &mut all)?;
    let (Some(kind), Some(declared)) = (header.kind, header.states) else {
        bail!("@type or @nr_states is missing"; "add it before @model")
    };
    let numbers = NumberReader::new(import.options.literal_numbers);
    let (mut draft, mut names) = (Draft::new(kind, numbers.numbers.clone()), UniqueNames::default());
    draft.rewards = header.rewards.iter().map(|name| Reward::named(names.claim(name))).collect();
    draft.state_count = declared;
    let mut reader = Reader {
        header,
        draft,
        numbers,
        states: 0,
        exit_rate: Num::ZERO,
        local_choices: 0,
        choices: 0,
        open: None,
        branches: Vec::new(),
        sums: SumCheck::default(),
    };
    for line in all {
        let (word, rest) = first_word(line.text);
        if word == "state" || word == "action" {
            reader.close_choice(import)?;
        }
        line.read(|_| match word {
            "state" => reader.state(rest),
            "action" if reader.states > 0 => reader.action(line, rest),
            _ => reader.branch(line),
        })?;
    }
    reader.close_choice(import)?;
    reader.close_state().and_then(|()| reader.check_counts()).at(|| format!("line {}", text.lines().count()))?;
    reader.sums.warn();
    reader.draft.finish()
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

impl<'a> Reader<'a> {
    fn number(&mut self, word: &str) -> Result<Num> {
        self.numbers.read(self.header.placeholders.get(word).copied().unwrap_or(word))
    }

    /// Reads an optional list `[1, 0]`, and returns what follows it too.
    fn rewards(&mut self, text: &'a str) -> Result<(Vec<Num>, &'a str)> {
        let Some(inside) = text.strip_prefix('[') else { return Ok((Vec::new(), text)) };
        let Some((list, rest)) = inside.split_once(']') else { bail!("a list of rewards is not closed"; "add `]`") };
        let words = list.split(',').map(str::trim).filter(|word| !word.is_empty());
        let values = words.map(|word| self.number(word)).collect::<Result<Vec<_>>>()?;
        if self.draft.rewards.is_empty() && values.len() == 1 {
            // Storm writes the name of a lone unnamed structure as a blank.
            self.draft.rewards.push(Reward::named("reward1"));
        }
        if values.len() != self.draft.rewards.len() {
            bail!("{} rewards are listed, but {} declared", values.len(), self.draft.rewards.len(); "correct @reward_models");
        }
        Ok((values, rest.trim_start()))
    }

    fn state(&mut self, text: &'a str) -> Result<()> {
        self.close_state()?;
        let (id, mut rest) = first_word(text);
        let state: StateId = index(id, self.draft.state_count)?;
        if state.index() != self.states {
            bail!("expected state {}, found state {state}", self.states; "list the states in order");
        }
        (self.states, self.local_choices) = (self.states + 1, 0);
        match rest.strip_prefix('!').map(first_word) {
            Some((rate, after)) => (self.exit_rate, rest) = (self.number(rate)?, after),
            None if self.draft.kind.is_timed() => bail!("the state has no exit rate"; "add `!rate` after its number"),
            None => {}
        }
        if rest.starts_with('{') {
            return Err(refuse("partially observable"));
        }
        let (values, mut rest) = self.rewards(rest)?;
        self.draft
            .rewards
            .iter_mut()
            .zip(values)
            .for_each(|(reward, value)| Reward::set(&mut reward.states, state.index(), value));
        while !rest.is_empty() {
            let (label, after) = match rest.strip_prefix('"') {
                Some(quoted) => quoted
                    .split_once('"')
                    .ok_or_else(|| Error::input("a label's quote is not closed").hint("add `\"`"))?,
                None => first_word(rest),
            };
            self.draft.label(label).push(state);
            rest = after.trim_start();
        }
        Ok(())
    }

    fn action(&mut self, line: Line<'a>, text: &'a str) -> Result<()> {
        let (name, rest) = first_word(text);
        let (rewards, rest) = self.rewards(rest)?;
        if !rest.is_empty() {
            return Err(line.unexpected("action name [rewards]"));
        }
        let name = if name == UNNAMED || name.parse() == Ok(self.local_choices) { "" } else { name };
        self.open = Some(Choice { line, name, rewards });
        (self.local_choices, self.choices) = (self.local_choices + 1, self.choices + 1);
        Ok(())
    }

    fn branch(&mut self, line: Line) -> Result<()> {
        let parts = line.text.split_once(':').filter(|_| self.open.is_some());
        let (target, value) = parts.ok_or_else(|| line.unexpected("state ...`, `action ...` or `target : value"))?;
        let branch =
            Branch { target: index(target.trim(), self.draft.state_count)?, weight: self.number(value.trim())? };
        self.branches.push(branch);
        Ok(())
    }

    fn close_choice(&mut self, import: &mut Import) -> Result<()> {
        let Some(Choice { line, name, rewards }) = self.open.take() else { return Ok(()) };
        line.read(|_| {
            let timed =
                self.draft.kind == ModelType::Ctmc || self.draft.kind == ModelType::Ma && self.exit_rate != Num::ZERO;
            if self.branches.is_empty() && self.exit_rate == Num::ZERO && self.states < self.draft.state_count {
                return Ok(());
            }
            if timed {
                self.scale_rates()?;
                import.lose_action(name, "an action on a rate has no place in a Markov automaton");
            }
            let (action, choice) = (if timed { RATE } else { self.draft.action(name) }, self.draft.choice_count());
            self.draft
                .rewards
                .iter_mut()
                .zip(rewards)
                .for_each(|(reward, value)| Reward::set(&mut reward.choices, choice, value));
            self.draft.add_choice(StateId::at(self.states - 1), action, &mut self.branches)?;
            self.branches.clear();
            Ok(())
        })
    }

    /// A CTMC lists rates, which must sum to the exit rate. A Markov automaton lists probabilities.
    fn scale_rates(&mut self) -> Result<()> {
        let (numbers, exit_rate) = (&mut self.draft.numbers, std::mem::take(&mut self.exit_rate));
        if self.draft.kind == ModelType::Ma {
            return self.sums.scale(&mut self.branches, exit_rate, numbers);
        }
        numbers.distrust_guesses(&mut self.branches, |branch| &mut branch.weight);
        let sum = numbers.sum(self.branches.iter().map(|branch| branch.weight));
        let (sum, declared): (&Rational, _) = (&numbers[sum], &numbers[exit_rate]);
        // The exit rate is only a check, and older versions of Storm print it with six digits.
        if sum != declared && (sum - declared).abs() > declared * &Rational::new(1, 10_000) {
            bail!("the rates sum to {}, but the exit rate is {}", sum.to_f64(), declared.to_f64(); "correct one of them");
        }
        Ok(())
    }

    fn close_state(&mut self) -> Result<()> {
        if std::mem::take(&mut self.exit_rate) != Num::ZERO && self.draft.kind.is_timed() {
            bail!("state {} has an exit rate but no transition", self.states - 1; "the file is cut short; export it again");
        }
        Ok(())
    }

    fn check_counts(&self) -> Result<()> {
        // A state without a choice has an empty row, which Storm counts.
        let empty_rows = self.draft.choices_by_state().iter().filter(|choices| choices.is_empty()).count();
        let fits = |declared: usize| (self.choices..=self.choices + empty_rows).contains(&declared);
        if self.states != self.draft.state_count || !self.header.choices.is_none_or(fits) {
            bail!(
                "the file ends after {} states and {} choices, which is not what its header declares", self.states, self.choices;
                "it is cut short or edited; export it again"
            );
        }
        Ok(())
    }
}
