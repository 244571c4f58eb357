//! Transitions and rewards given one per line, as in PRISM's and Storm's explicit files.

use jani_reduce_model::{
    ActionId, Branch, Context, Draft, ModelType, Num, RATE, Result, Reward, SILENT, StateId, bail,
};
use rustc_hash::FxHashMap;

use super::{Line, NumberReader, index};
use crate::import::Import;

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub source: StateId,
    /// The position among the source's choices; 0 in a chain.
    pub choice: u32,
    pub branch: Branch,
    /// `None` for a rate of a Markov automaton.
    pub action: Option<&'a str>,
    pub line: usize,
}

pub struct RowReader {
    pub draft: Draft,
    pub numbers: NumberReader,
}

impl RowReader {
    pub fn new(kind: ModelType, import: &Import) -> Self {
        let numbers = NumberReader::new(import.options.literal_numbers);
        Self { draft: Draft::new(kind, numbers.numbers.clone()), numbers }
    }

    /// Reads `source target value [action]`, with a choice after the source unless the model is a chain.
    pub fn row<'a>(&mut self, line: Line<'a>, states: usize) -> Result<Row<'a>> {
        let chain = self.draft.kind.is_chain();
        let form = if chain { "source target value" } else { "source choice target value" };
        let mut words = line.words();
        let mut next = || words.next().ok_or_else(|| line.unexpected(form));
        let source = index(next()?, states)?;
        let choice = if chain { 0 } else { index(next()?, u32::MAX as usize)? };
        let branch = Branch { target: index(next()?, states)?, weight: self.numbers.read(next()?)? };
        match (words.next().unwrap_or_default(), words.next()) {
            (action, None) => Ok(Row { source, choice, branch, action: Some(action), line: line.number }),
            _ => Err(line.unexpected(form)),
        }
    }

    pub fn add_rows(&mut self, mut rows: Vec<Row>, import: &mut Import) -> Result<()> {
        rows.sort_by_key(|row| (row.source, row.choice));
        let (mut branches, mut expected) = (Vec::new(), (StateId(0), 0));
        for group in rows.chunk_by(|a, b| (a.source, a.choice) == (b.source, b.choice)) {
            let first = group[0];
            branches.clear();
            branches.extend(group.iter().map(|row| row.branch));
            let added = self.action(group, import).and_then(|action| {
                if first.choice != 0 && (first.source, first.choice) != expected {
                    bail!("the state has no choice {}", first.choice - 1; "number a state's choices 0, 1, 2, ...");
                }
                self.draft.add_choice(first.source, action, &mut branches)
            });
            added.at(|| format!("line {}, state {}", first.line, first.source))?;
            expected = (first.source, first.choice.saturating_add(1));
        }
        Ok(())
    }

    fn action(&mut self, group: &[Row], import: &mut Import) -> Result<ActionId> {
        let agree = group.iter().all(|row| row.action == group[0].action);
        let (action, why) = match (self.draft.kind, group[0].action) {
            (ModelType::Ctmc, _) | (_, None) => (RATE, "an action on a rate has no place in a Markov automaton"),
            (_, Some(name)) if agree => return Ok(self.draft.action(name)),
            (ModelType::Dtmc, _) => (SILENT, "it shares one step of a DTMC with another action"),
            _ => bail!("the lines of one choice have different actions"; "give them the same one"),
        };
        group.iter().filter_map(|row| row.action).for_each(|name| import.lose_action(name, why));
        Ok(action)
    }

    /// Reads lines `state value`.
    pub fn state_rewards(&mut self, reward: usize, lines: &[Line]) -> Result<()> {
        lines.iter().try_for_each(|&line| {
            line.read(|_| {
                let [state, value] = line.exactly("state value")?;
                let (state, value) = (index(state, self.draft.state_count)?, self.numbers.read(value)?);
                if self.draft.rewards[reward].of_state(state) != Num::ZERO {
                    bail!("state {state} has a reward already"; "list each state once");
                }
                Reward::set(&mut self.draft.rewards[reward].states, state.index(), value);
                Ok(())
            })
        })
    }

    /// Reads lines of the form of transitions. With `per_choice`, a line gives the reward of its whole choice.
    pub fn step_rewards(&mut self, reward: usize, lines: &[Line], per_choice: bool) -> Result<()> {
        // PRISM lists a pair of states once per action, and its rewards likewise. Each entry counts those seen.
        let mut positions = FxHashMap::<(StateId, u32, StateId), (Vec<usize>, usize, usize)>::default();
        for (choices, source) in
            self.draft.choices_by_state().iter().zip((0..).map(StateId)).filter(|_| !lines.is_empty())
        {
            for (&choice, local) in choices.iter().zip(0..) {
                for (position, branch) in self.draft.branches(choice as usize) {
                    let entry = positions.entry((source, local, branch.target)).or_default();
                    entry.0.push(position);
                    entry.1 = choice as usize;
                }
            }
        }
        for &line in lines {
            line.read(|_| {
                let Row { source, choice, branch: Branch { target, weight }, .. } = self.row(line, self.draft.state_count)?;
                let entry = positions.get_mut(&(source, choice, target)).filter(|entry| entry.2 < entry.0.len());
                let Some((repeats, choice, seen)) = entry else {
                    bail!("the model has no such transition, or it has a reward already"; "check that the files belong together")
                };
                let reward = &mut self.draft.rewards[reward];
                if !per_choice {
                    Reward::set(&mut reward.branches, repeats[*seen], weight);
                } else if [Num::ZERO, weight].contains(&reward.of_choice(*choice)) {
                    Reward::set(&mut reward.choices, *choice, weight);
                } else {
                    bail!("one choice has two different rewards"; "PRISM wants the same for all its targets");
                }
                *seen += 1;
                Ok(())
            })?;
        }
        if !per_choice && positions.values().any(|(repeats, _, seen)| (1..repeats.len()).contains(seen)) {
            log::warn!(
                "reward `{}`: a pair of states has several transitions but fewer rewards; these go to the first ones",
                self.draft.rewards[reward].name
            );
        }
        Ok(())
    }
}
