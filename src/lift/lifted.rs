//! The answer for the input: its states' values and the policy, as rows, as files and as a chain.

use std::path::{Path, PathBuf};

use hashbrown::HashTable;
use indexmap::IndexSet;
use jani_reduce_explore::{Followed, Revisitor};
use jani_reduce_formats::{ExportOptions, OutputSet, export};
use jani_reduce_model::{
    ActionId, Domain, Error, Layout, Model, RATE, SILENT, StateId, Valuations, bail, progress, unknown_name,
};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

use super::chain::{reached, restrict};
use super::classes::Classes;
use super::policy::Policy;
use super::question::Question;
use super::row::{Command, Row, VariableValue};
use super::table::{Entry, Step, Table};
use crate::view::Plan;
use crate::{Checker, Format, Result, runtime};

/// What [`lift`](crate::lift) has found out about the input's states.
///
/// The methods take `&mut self` because, after a pruned search, they work out the input's own states on demand.
pub struct Lifted {
    /// What the search has built, with its valuations.
    pub(super) model: Model,
    pub(super) plan: Plan,
    pub(super) question: Question,
    /// By state; NaN if it is not known.
    pub(super) values: Vec<f64>,
    pub(super) has_truths: bool,
    /// By state: whether a path gets there before all properties are decided.
    pub(super) is_visited: Vec<bool>,
    /// A chain has one too, which takes its only choices.
    pub(super) policy: Option<Policy>,
    /// `None` for an explicit input.
    pub(super) revisitor: Option<Revisitor>,
    /// After a pruned search of a model with choices, by state, until the classes are made of it.
    pub(super) first_bisimilar: Option<Vec<StateId>>,
    /// After a pruned search, once they are needed.
    pub(super) classes: Option<Classes>,
    /// After a plain search, once one state is asked for: the visited states, by their values.
    pub(super) index: HashTable<StateId>,
    /// The files that must not be overwritten.
    pub(super) inputs: Vec<PathBuf>,
    pub(super) threads: Option<usize>,
}

/// Which files [`Lifted::write`] writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LiftOutputs {
    /// The table: as JSON if the name ends in `.json`, else as CSV. `-` is standard output.
    pub table: Option<PathBuf>,
    /// List all states that the search has visited, not just those that the policy reaches.
    pub all: bool,
    /// The input under the policy, with its variables and the property.
    pub chain: Option<PathBuf>,
    /// By default the chain's name tells its format.
    pub format: Option<Format>,
    /// The checker for which the chain's property is spelt.
    pub checker: Option<Checker>,
    /// Write exact fractions, not doubles, to UMB and to PRISM's files.
    pub fractions: bool,
}

/// A state to be listed.
#[derive(Clone, Copy)]
struct Listed {
    /// In the valuations that go with it.
    state: StateId,
    /// The state of the search that has its value.
    representative: StateId,
    /// The position and the action of the choice that is made there.
    choice: Option<(u32, ActionId)>,
}

impl Lifted {
    /// The name of the property.
    pub fn property(&self) -> &str {
        &self.question.property.name
    }

    /// Whether the rows have actions. They do if the input has choices, and the property a memoryless optimal policy.
    pub fn has_policy(&self) -> bool {
        self.policy.is_some() && !self.model.kind.is_chain()
    }

    /// The states that the policy reaches. With `all`, without a policy, or with a filter over other than the initial
    /// states, those that the search has visited.
    pub fn rows(&mut self, all: bool) -> Result<Vec<Row>> {
        let all = all || self.question.looks_beyond_start();
        runtime::run(self.threads, || {
            let followed = self.follow_for_table(all)?;
            Ok(self.table(all, followed.as_ref())?.rows())
        })
    }

    /// The state in which the variables have these values. `None` if the search has not come to it, or to one like it.
    pub fn row(&mut self, values: &[(String, VariableValue)]) -> Result<Option<Row>> {
        let Some(values) = self.in_order(values)? else { return Ok(None) };
        if !self.is_pruned() {
            let Some(state) = self.find(&values) else { return Ok(None) };
            return Ok(self.table_of(self.valuations(), &[self.listed(state)])?.rows().pop());
        }
        runtime::run(self.threads, || {
            let Some(followed) = self.follow(Some(&values))? else { return Ok(None) };
            Ok(self.table(false, Some(&followed))?.rows().pop())
        })
    }

    /// The state with this number, if the input lists its states. `None` if no path gets there while undecided.
    pub fn row_at(&self, state: usize) -> Result<Option<Row>> {
        if self.revisitor.is_some() {
            bail!("the input's states have no numbers"; "give the state by the values of its variables");
        }
        if self.is_visited.get(state) != Some(&true) {
            return Ok(None);
        }
        Ok(self.table_of(self.valuations(), &[self.listed(StateId::at(state))])?.rows().pop())
    }

    /// The input under the policy, with the property.
    pub fn chain(&mut self) -> Result<crate::Model> {
        runtime::run(self.threads, || {
            self.require_policy()?;
            let followed = self.follow_if_pruned()?;
            Ok(crate::Model(self.restricted(followed.as_ref())))
        })
    }

    /// Writes the files, whole or not at all, and returns their names.
    pub fn write(&mut self, outputs: &LiftOutputs) -> Result<Vec<PathBuf>> {
        runtime::run(self.threads, || {
            let mut files = OutputSet::new(&self.inputs);
            let mut followed = None;
            if let Some(path) = &outputs.chain {
                self.require_policy()?;
                followed = self.follow_if_pruned()?;
                progress!("writing {}", path.display());
                let LiftOutputs { format, checker, fractions, .. } = *outputs;
                let options = ExportOptions { properties: None, format, fractions, keep_type: false, checker };
                let exported = export(self.restricted(followed.as_ref()), path, options, &mut files);
                for (name, error) in exported.map_err(|error| for_chain(error, path))?.unspelt {
                    log::warn!("the chain lacks the property `{name}`: {}", error.cause());
                }
            }
            if let Some(path) = &outputs.table {
                let all = outputs.all || self.question.looks_beyond_start();
                if followed.is_none() || all || !self.has_policy() {
                    followed = self.follow_for_table(all)?;
                }
                progress!("writing {}", path.display());
                let table = self.table(all, followed.as_ref())?;
                files.add(path, |out| if is_json(path) { table.write_json(out) } else { table.write_csv(out) })?;
            }
            jani_reduce_model::checkpoint();
            let written = files.written().to_vec();
            files.commit().map(|()| written)
        })
    }

    fn require_policy(&self) -> Result<()> {
        if self.policy.is_none() {
            bail!(
                "there is no chain for the property `{}`, since only its values come back", self.property();
                super::OTHER_POLICIES
            );
        }
        if self.question.looks_beyond_start() {
            bail!(
                "there is no chain for the property `{}`, whose filter reads states that a policy need not reach",
                self.property();
                "ask for the value in the initial states"
            );
        }
        Ok(())
    }

    fn is_pruned(&self) -> bool {
        self.revisitor.as_ref().is_some_and(Revisitor::is_pruned)
    }

    fn valuations(&self) -> &Valuations {
        self.model.valuations.as_ref().expect("every input has valuations")
    }

    fn choice(&self, state: StateId) -> Option<usize> {
        self.policy.as_ref()?.choice(state)
    }

    fn follow(&mut self, only: Option<&[i64]>) -> Result<Option<Followed>> {
        let policy = self.policy.as_ref();
        let revisitor = self.revisitor.as_mut().expect("the search was pruned");
        let classes = self.classes.get_or_insert_with(|| {
            revisitor.index(self.model.valuations.as_ref().expect("every input has valuations"));
            Classes::new(&self.model, &self.plan, policy, self.first_bisimilar.take())
        });
        classes.follow(revisitor, &self.model, policy, only)
    }

    /// The input's own states that the policy reaches, unless they are among those of the search.
    fn follow_if_pruned(&mut self) -> Result<Option<Followed>> {
        if !self.is_pruned() {
            return Ok(None);
        }
        progress!("following the policy");
        let too_many = |error: Error| match error.kind() {
            crate::ErrorKind::Limit => Error::limit(format!("the policy reaches too many states: {}", error.cause()))
                .hint("--all without --chain lists one state for all that differ by a symmetry or in dead variables"),
            _ => error,
        };
        match self.follow(None).map_err(too_many)? {
            Some(followed) => Ok(Some(followed)),
            None => bail!("the policy reaches a state like none of the pruned search"; "use --strategy plain"),
        }
    }

    fn follow_for_table(&mut self, all: bool) -> Result<Option<Followed>> {
        if self.has_policy() && !all {
            return self.follow_if_pruned();
        }
        if self.is_pruned() {
            log::warn!(
                "one row stands for all states that differ by a symmetry or in dead variables; \
                 --strategy plain lists each"
            );
        }
        Ok(None)
    }

    fn restricted(&self, followed: Option<&Followed>) -> Model {
        let mut chain = match followed {
            Some(Followed { model, .. }) => restrict(model, |state| model.graph.choices(state).next()),
            None => restrict(&self.model, |state| self.choice(state)),
        };
        chain.labels.truncate(self.plan.apart.unwrap_or(usize::MAX));
        chain.properties = vec![self.question.property.clone()];
        chain
    }

    fn listed(&self, state: StateId) -> Listed {
        let graph = &self.model.graph;
        let choice = self.choice(state).map(|it| ((it - graph.choices(state).start) as u32, graph.action(it)));
        Listed { state, representative: state, choice }
    }

    fn table<'a>(&'a self, all: bool, followed: Option<&'a Followed>) -> Result<Table<'a>> {
        if let Some(Followed { model, representatives, positions }) = followed {
            let listed = |state: StateId| {
                let choice = positions[state].map(|it| (it, model.graph.action(model.graph.choices(state).start)));
                Listed { state, representative: representatives[state], choice }
            };
            let listed: Vec<Listed> = model.graph.states().map(listed).collect();
            return self.table_of(model.valuations.as_ref().expect("the states have their values"), &listed);
        }
        let states = if self.has_policy() && !all {
            reached(&self.model, |state| self.choice(state))
        } else {
            self.model.graph.states().filter(|&state| self.is_visited[state]).collect()
        };
        let listed: Vec<Listed> = states.into_iter().map(|state| self.listed(state)).collect();
        self.table_of(self.valuations(), &listed)
    }

    fn table_of<'a>(&'a self, valuations: &'a Valuations, listed: &[Listed]) -> Result<Table<'a>> {
        // Rates race by themselves, and a chain leaves nothing to choose.
        let choice = |listed: &Listed| listed.choice.filter(|&(_, action)| action != RATE && self.has_policy());
        let positions = listed.iter().map(|listed| (listed.state, choice(listed).map(|it| it.0 as usize)));
        let (combinations, combination_of): (Vec<Vec<Command>>, Vec<u32>) = match &self.revisitor {
            Some(revisitor) => {
                let found = revisitor.participants(valuations, positions)?;
                let commands = |participants: Vec<_>| participants.into_iter().map(Command::of).collect();
                (found.combinations.into_iter().map(commands).collect(), found.of_state)
            }
            None => {
                let command = |(state, position): (StateId, Option<usize>)| {
                    position.map(|choice| Command::Choice { state: state.index(), choice }).into_iter().collect()
                };
                (positions.map(command).collect(), (0..listed.len() as u32).collect())
            }
        };
        let mut steps = IndexSet::<(ActionId, u32), FxBuildHasher>::default();
        let mut entries = Vec::with_capacity(listed.len());
        for (listed, combination) in listed.iter().zip(combination_of) {
            let action = choice(listed).map_or(SILENT, |(_, action)| action);
            let step = steps.insert_full((action, combination)).0 as u32;
            entries.push(Entry { state: listed.state, step, value: self.values[listed.representative] });
        }
        let step = |(action, combination): (ActionId, u32)| {
            let commands = combinations[combination as usize].clone();
            let action = match &commands[..] {
                [Command::Transition { name }] => Some(name.clone()),
                _ => self.model.action_name(action).map(String::from),
            };
            Step { action, commands }
        };
        let steps = steps.into_iter().map(step).collect();
        let numbers = &self.model.numbers;
        Ok(Table { valuations, numbers, has_truths: self.has_truths, entries, steps })
    }

    /// The values of all variables, as a state has them. `None` if one is out of its range.
    fn in_order(&self, given: &[(String, VariableValue)]) -> Result<Option<Vec<i64>>> {
        let variables = &self.valuations().layout.variables;
        let names = || variables.iter().map(|variable| &variable.name);
        if let Some((name, _)) = given.iter().find(|(name, _)| !names().any(|known| known == name)) {
            return Err(unknown_name("variable", name, names()));
        }
        let mut values = Vec::new();
        for variable in variables {
            let name = &variable.name;
            let Some((_, value)) = given.iter().find(|given| given.0 == *name) else {
                bail!("the state lacks the variable `{name}`"; "give a value for each variable");
            };
            let real = |value| i64::from(self.model.numbers.intern(value).0);
            values.push(match (&variable.domain, value) {
                (Domain::Bool, VariableValue::Bool(value)) => i64::from(*value),
                (Domain::Int, VariableValue::Int(value)) => *value,
                (Domain::Real, VariableValue::Int(value)) => real((*value).into()),
                (Domain::Real, VariableValue::Real(value)) => real(value.clone()),
                (Domain::Location(known), VariableValue::Location(location)) => {
                    let position = known.iter().position(|known| known == location);
                    position.ok_or_else(|| unknown_name("location", location, known.iter()))? as i64
                }
                _ => bail!("the value of `{name}` has the wrong type"; "give it as the table has it"),
            });
        }
        let is_within = |(value, (lower, upper)): (&i64, (i64, i64))| (lower..=upper).contains(value);
        let is_possible = self.revisitor.as_ref().is_none_or(|it| values.iter().zip(it.bounds()).all(is_within));
        Ok(is_possible.then_some(values))
    }

    /// The visited state of a plain search, or of an explicit model, whose variables have these values.
    fn find(&mut self, values: &[i64]) -> Option<StateId> {
        let valuations = self.model.valuations.as_ref()?;
        let hash = |words: &[u64]| FxBuildHasher.hash_one(words);
        if self.index.is_empty() {
            for state in self.model.graph.states().filter(|&state| self.is_visited[state]) {
                self.index.insert_unique(hash(valuations.of(state)), state, |&known| hash(valuations.of(known)));
            }
        }
        let words = packed(values, &valuations.layout)?;
        self.index.find(hash(&words), |&state| valuations.of(state) == words).copied()
    }
}

/// The options that a hint of the export may name are those of the reduced model, and would not help the chain.
pub fn for_chain(error: Error, path: &Path) -> Error {
    let message = error.to_string();
    if !["--to", "--props-out", "--view"].iter().any(|option| message.contains(option)) {
        return error;
    }
    let hint = "give the chain a name of its own that ends in .umb, .drn, .prism or .jani";
    Error::input(error.cause()).hint(hint).in_file(path.display())
}

/// `None` if a value does not fit.
fn packed(values: &[i64], layout: &Layout) -> Option<Vec<u64>> {
    let mut words = vec![0; layout.words];
    for (field, &value) in layout.fields.iter().zip(values) {
        field.set(&mut words, value);
        if field.get(&words) != value {
            return None;
        }
    }
    Some(words)
}

fn is_json(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("json"))
}
