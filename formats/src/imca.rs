//! IMCA's Markov automata: `.ma`, and `.mrm` with one reward.

use std::io::Write;

use indexmap::IndexSet;
use jani_reduce_model::{
    Branch, DEADLOCK, Draft, Model, ModelType, Num, RATE, Result, Reward, SILENT, StateId, bail, format_double,
};

use crate::explicit::{Line, NumberReader, NumberStyle, NumberWriter, lines};
use crate::import::Import;

/// The format's one label.
pub const GOAL: &str = "goal";
/// The name that the format's one reward gets.
pub const REWARD: &str = "reward1";
const SECTIONS: [&str; 3] = ["#INITIALS", "#GOALS", "#TRANSITIONS"];

struct Reader<'a> {
    draft: Draft,
    numbers: NumberReader,
    states: IndexSet<&'a str>,
    reward: Reward,
}

pub fn read(text: &str, import: &mut Import) -> Result<Model> {
    let numbers = NumberReader::new(import.options.literal_numbers);
    let draft = Draft::new(ModelType::Ma, numbers.numbers.clone());
    let mut reader = Reader { draft, numbers, states: IndexSet::new(), reward: Reward::named(REWARD) };
    let uncommented =
        lines(text).map(|line| Line { text: line.text.split("//").next().unwrap_or_default().trim(), ..line });
    let (mut all, mut section) = (uncommented.filter(|line| !line.text.is_empty()).peekable(), 0);
    reader.draft.label(GOAL);
    while let Some(line) = all.next() {
        if SECTIONS.get(section).is_some_and(|name| line.text.eq_ignore_ascii_case(name)) {
            section += 1;
        } else if section == 0 || line.text.starts_with(['#', '*']) {
            return line.read(|_| Err(line.unexpected(SECTIONS.get(section).unwrap_or(&"state action"))));
        } else if section < SECTIONS.len() {
            let state = line.read(|_| line.exactly("state")).map(|[name]| reader.state(name))?;
            if section == 1 { &mut reader.draft.initial } else { reader.draft.label(GOAL) }.push(state);
        } else {
            let outcomes: Vec<Line> = std::iter::from_fn(|| all.next_if(|line| line.text.starts_with('*'))).collect();
            reader.choice(line, &outcomes)?;
        }
    }
    if let Some(missing) = SECTIONS.get(section) {
        bail!("the file ends before {missing}"; "it is cut short; export it again");
    }
    let Reader { mut draft, states, reward, .. } = reader;
    draft.state_count = states.len();
    draft.rewards.extend((reward.has_state_rewards() || reward.has_step_rewards()).then_some(reward));
    let mut model = draft.finish()?;
    let names = jani_reduce_model::Domain::Location(states.iter().map(|name| name.to_string()).collect());
    let positions: Vec<i64> = (0..states.len() as i64).collect();
    model.valuations = jani_reduce_model::Valuations::from_rows(vec![("state".into(), names)], &positions);
    Ok(model)
}

impl<'a> Reader<'a> {
    fn state(&mut self, name: &'a str) -> StateId {
        StateId::at(self.states.insert_full(name).0)
    }

    fn choice(&mut self, head: Line<'a>, outcomes: &[Line<'a>]) -> Result<()> {
        let (source, name, reward) = head.read(|_| match head.words().collect::<Vec<_>>()[..] {
            [source, name] => Ok((self.state(source), name, Num::ZERO)),
            [source, name, value] | [source, name, "R", value] => {
                Ok((self.state(source), name, self.numbers.read(value)?))
            }
            _ => Err(head.unexpected("state action [reward]")),
        })?;
        let mut branches = Vec::new();
        for &line in outcomes {
            let [_, target, value] = line.read(|_| line.exactly("* state value"))?;
            branches.push(Branch { target: self.state(target), weight: line.read(|_| self.numbers.read(value))? });
        }
        let action = match name {
            "!" => RATE,
            "tau" => SILENT,
            _ => self.draft.action(name),
        };
        if action == RATE {
            let sum = self.draft.numbers.add(self.reward.of_state(source), reward);
            Reward::set(&mut self.reward.states, source.index(), sum);
        } else {
            Reward::set(&mut self.reward.choices, self.draft.choice_count(), reward);
        }
        head.read(|_| match branches.is_empty() {
            true => bail!("the choice has no outcome"; "add a line `* state value`"),
            false => self.draft.add_choice(source, action, &mut branches),
        })
    }
}

/// Makes a model fit the format, or says why it cannot.
pub fn fit(model: &mut Model) -> Result<()> {
    if model.labels.len() > 1 && model.label(DEADLOCK).is_some() {
        crate::fit::drop_deadlock_label(model, "IMCA's format has one label")?;
    }
    if model.labels.len() > 1 || model.rewards.len() > 1 {
        bail!(
            "IMCA's format holds one label and one reward, but the result has {} and {}", model.labels.len(), model.rewards.len();
            "select one property with -p or --props, or write .drn"
        );
    }
    if !model.kind.is_timed() {
        log::warn!("IMCA's format holds only Markov automata; the steps of this {} become immediate", model.kind);
        crate::fit::require_no_properties(model, "its properties would change their meaning in a Markov automaton")?;
    }

    model.lift_to_markov_automaton();
    Ok(())
}

pub fn write(model: &Model, out: &mut dyn Write) -> Result<()> {
    let (graph, mut numbers) = (&model.graph, NumberWriter::new(&model.numbers, NumberStyle::Decimal));
    let goals = graph.states().filter(|&state| model.labels.iter().any(|label| label.holds(state)));
    for (section, states) in SECTIONS.into_iter().zip([model.initial.clone(), goals.collect(), Vec::new()]) {
        writeln!(out, "{section}")?;
        states.into_iter().try_for_each(|state| writeln!(out, "s{state}"))?;
    }
    let (none, mut folded) = (Reward::default(), false);
    let reward = model.rewards.first().unwrap_or(&none);
    for (state, choice) in graph.states().flat_map(|state| graph.choices(state).map(move |choice| (state, choice))) {
        let (action, mut earned) = (graph.action(choice), reward.of_choice(choice));
        if action == RATE {
            folded |= earned != Num::ZERO;
            let exit_rate = model.exit_rate(state, &mut numbers.numbers);
            let per_time = numbers.numbers.mul(earned, exit_rate);
            earned = numbers.numbers.add(per_time, reward.of_state(state));
        }
        let earned = if earned == Num::ZERO { String::new() } else { format!(" {}", numbers.text(earned)?) };
        writeln!(
            out,
            "s{state} {}{earned}",
            model.action_name(action).unwrap_or(if action == RATE { "!" } else { "tau" })
        )?;
        // Storm wants the doubles of a distribution to sum to exactly 1. The largest comes last, and takes the rest.
        let mut branches = graph.branches(choice).to_vec();
        branches.sort_by_key(|branch| &model.numbers[branch.weight]);
        let mut sum = 0.0;
        for (at, branch) in branches.iter().enumerate() {
            let mut value = numbers.double(branch.weight)?;
            if action != RATE && at + 1 == branches.len() && sum + value != 1.0 {
                value = 1.0 - sum;
            }
            sum += value;
            writeln!(out, "* s{} {}", branch.target, format_double(value))?;
        }
    }
    if folded {
        log::warn!(
            "IMCA's format has no reward per timed step; it is written as a reward per time with the same expectation"
        );
    }
    Ok(())
}
