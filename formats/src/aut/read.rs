//! Reads Aldebaran files.

use std::collections::BTreeMap;

use jani_reduce_model::{
    ActionId, Branch, Draft, Model, ModelType, Num, RATE, Result, SILENT, StateId, action_parts, bail, multi_action,
};

use super::label::{Stochastic, stochastic};
use crate::explicit::{Line, NumberReader, count, index, lines, state_bound};
use crate::import::Import;

struct Reader<'a> {
    draft: Draft,
    numbers: NumberReader,
    states: usize,
    /// CADP's `prob` lines, by source.
    outcomes: BTreeMap<StateId, Vec<(Line<'a>, ActionId, Branch)>>,
}

/// Splits `(first, middle, last)`. Only the middle may hold commas.
fn triple(text: &str) -> Option<[&str; 3]> {
    let (first, rest) = text.trim().strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    let (middle, last) = rest.rsplit_once(',')?;
    Some([first, middle, last].map(str::trim))
}

pub fn read(text: &str, import: &mut Import) -> Result<Model> {
    let mut all = lines(text);
    let head = all.next().unwrap_or(Line { number: 1, text: "" });
    let numbers = NumberReader::new(import.options.literal_numbers);
    let draft = Draft::new(ModelType::Lts, numbers.numbers.clone());
    let mut reader = Reader { draft, numbers, states: 0, outcomes: BTreeMap::new() };
    let mut start = head.read(|header| {
        let fields = header.strip_prefix("des").and_then(triple);
        let [initial, transitions, states] =
            fields.ok_or_else(|| head.unexpected("des (initial, transitions, states)"))?;
        let (declared, found) = (count(transitions)?, all.clone().count());
        reader.states = count(states)?;
        if declared != found {
    bail!("{declared} transitions are declared, but the file has {found}"; "it is cut short or edited; export it again");
}
if reader.states > state_bound(text) {
    bail!("{states} states are declared, far more than a file of this length can use"; "correct the count in the header");
}
        reader.distribution(initial)
    })?;
    reader.draft.state_count = reader.states;
    all.try_for_each(|line| line.read(|_| reader.transition(line, import)))?;
    for (source, outcomes) in std::mem::take(&mut reader.outcomes) {
        outcomes[0].0.read(|_| reader.probabilistic_choice(source, &outcomes))?;
    }
    let initial = if let [only] = start[..] { only.target } else { StateId::at(reader.draft.state_count) };
    if start.len() > 1 {
        head.read(|_| reader.draft.add_choice(initial, SILENT, &mut start))?;
    }
    reader.draft.initial.push(initial);
    reader.draft.finish()
}

impl<'a> Reader<'a> {
    fn widen(&mut self, kind: ModelType) {
        if self.draft.kind != ModelType::Ma {
            self.draft.kind = kind;
        }
    }

    /// Reads `s0 p0 s1 p1 ... sn`, where the last state takes the rest.
    fn distribution(&mut self, text: &str) -> Result<Vec<Branch>> {
        let words: Vec<&str> = text.split_whitespace().collect();
        let (pairs, [last]) = words.as_chunks::<2>() else {
            bail!("`{text:.60}` is no state or distribution"; "write a state, or `state fraction ... state`")
        };
        let (mut branches, mut rest) = (Vec::new(), Num::ONE);
        for [state, probability] in pairs {
            branches.push(Branch { target: index(state, self.states)?, weight: self.numbers.read(probability)? });
            rest = self.draft.numbers.sub(rest, branches[branches.len() - 1].weight);
            self.widen(ModelType::Mdp);
        }
        branches.push(Branch { target: index(last, self.states)?, weight: rest });
        Ok(branches)
    }

    fn action(&mut self, name: &str) -> ActionId {
        if name == "i" || name == "tau" { SILENT } else { self.draft.action(&multi_action(action_parts(name))) }
    }

    fn transition(&mut self, line: Line<'a>, import: &mut Import) -> Result<()> {
        let [source, label, target] =
            triple(line.text).ok_or_else(|| line.unexpected("(source, \"label\", target)"))?;
        let label = label.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(label);
        let source = index(source, self.states)?;
        let Some((name, kind, value)) = stochastic(label) else {
            let (action, mut branches) = (self.action(label), self.distribution(target)?);
            return self.draft.add_choice(source, action, &mut branches);
        };
        let branch = Branch { target: index(target, self.states)?, weight: self.numbers.read(value)? };
        if kind == Stochastic::Rate {
            self.widen(ModelType::Ma);
            import.lose_action(name, "an action on a rate has no place in a Markov automaton");
            return self.draft.add_choice(source, RATE, &mut [branch]);
        }
        self.widen(ModelType::Mdp);
        let action = self.action(name);
        self.outcomes.entry(source).or_default().push((line, action, branch));
        Ok(())
    }

    /// All `prob` lines of a state are one distribution. If their names differ, each action follows the draw.
    fn probabilistic_choice(&mut self, source: StateId, outcomes: &[(Line, ActionId, Branch)]) -> Result<()> {
        let shared = outcomes.iter().all(|outcome| outcome.1 == outcomes[0].1).then_some(outcomes[0].1);
        let mut branches = Vec::new();
        for &(_, action, mut branch) in outcomes {
            if shared.is_none() && action != SILENT {
                let between = StateId::at(self.draft.state_count);
                self.draft.add_choice(between, action, &mut [Branch::certain(branch.target)])?;
                branch.target = between;
            }
            branches.push(branch);
        }
        self.draft.add_choice(source, shared.unwrap_or(SILENT), &mut branches)
    }
}
