//! Explicit models as bytes.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Branch, Label, Model, ModelType, Num, Numbers, Rational, Result, Reward, StateId};

use super::codec::{Codec, Reader, damaged, record};

record!(StateId { 0 });
record!(ActionId { 0 });
record!(Label { name, states });

/// A number is coded as its position in a table of those that the model uses, since ids depend on the timing of threads.
impl Codec for Model {
    fn put(&self, out: &mut Vec<u8>) {
        let graph = &self.graph;
        let mut used: IndexSet<Num> = graph.all_branches().iter().map(|branch| branch.weight).collect();
        used.extend(self.rewards.iter().flat_map(parts).flatten());
        let position = |id: &Num| used.get_index_of(id).expect("every number is in the table");

        self.kind.name().to_owned().put(out);
        used.iter().map(|&id| self.numbers[id].clone()).collect::<Vec<_>>().put(out);
        graph.state_count().put(out);
        for state in graph.states() {
            graph.choices(state).len().put(out);
            for (action, branches) in graph.transitions(state) {
                action.put(out);
                branches.iter().map(|it| (it.target, position(&it.weight))).collect::<Vec<_>>().put(out);
            }
        }
        self.rewards.len().put(out);
        for reward in &self.rewards {
            reward.name.put(out);
            for values in parts(reward) {
                values.iter().map(position).collect::<Vec<_>>().put(out);
            }
        }
        self.initial.put(out);
        self.actions.put(out);
        self.labels.put(out);
        self.properties.put(out);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        let kind = ModelType::from_name(&String::take(reader)?).ok_or_else(damaged)?;
        let mut model = Self::empty(kind, Numbers::default());
        let table: Vec<Num> = Vec::<Rational>::take(reader)?.into_iter().map(|it| model.numbers.intern(it)).collect();
        let number = |position: usize| table.get(position).copied().ok_or_else(damaged);

        for _ in 0..usize::take(reader)? {
            for _ in 0..usize::take(reader)? {
                let action = ActionId::take(reader)?;
                let mut branches = Vec::new();
                for (target, position) in Vec::<(StateId, usize)>::take(reader)? {
                    branches.push(Branch { target, weight: number(position)? });
                }
                model.graph.push_choice(action, branches);
            }
            model.graph.close_state();
        }
        for _ in 0..usize::take(reader)? {
            let mut reward = Reward::named(String::take(reader)?);
            for values in [&mut reward.states, &mut reward.choices, &mut reward.branches] {
                *values = Vec::<usize>::take(reader)?.into_iter().map(number).collect::<Result<_>>()?;
            }
            model.rewards.push(reward);
        }
        model.initial = Codec::take(reader)?;
        model.actions = Codec::take(reader)?;
        model.labels = Codec::take(reader)?;
        model.properties = Codec::take(reader)?;
        Ok(model)
    }
}

fn parts(reward: &Reward) -> [&Vec<Num>; 3] {
    [&reward.states, &reward.choices, &reward.branches]
}
