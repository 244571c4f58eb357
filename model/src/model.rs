//! The explicit model: a graph with names, labels, rewards and properties.

use crate::{
    ActionId, Branch, Graph, Label, Lists, ModelType, Num, Numbers, Property, RATE, Reward, SILENT, StateId, Valuations,
};

/// The label of the initial states. A user's variable of that name gets another one in a [`Model`].
pub const INIT: &str = "init";
/// The label of the states that had no transition. It is reserved like [`INIT`].
pub const DEADLOCK: &str = "deadlock";

/// A model's size as model checkers count it: a deadlock has one self-loop, except in an LTS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// The kind of model.
    pub model_type: ModelType,
    /// The number of states.
    pub states: usize,
    /// The number of distributions. All rates of a state count as one.
    pub choices: usize,
    /// The number of outcomes of all choices.
    pub transitions: usize,
}

/// A state has at most one [`RATE`] choice, and it comes first. A state without choices is a deadlock.
#[derive(Clone)]
pub struct Model {
    pub kind: ModelType,
    pub numbers: Numbers,
    pub graph: Graph,
    pub initial: Vec<StateId>,
    /// Names by [`ActionId`]; that of [`SILENT`] is empty.
    pub actions: Vec<String>,
    pub labels: Vec<Label>,
    pub rewards: Vec<Reward>,
    pub valuations: Option<Valuations>,
    /// They mention nothing but this model's labels and rewards.
    pub properties: Vec<Property>,
}

impl Model {
    pub fn empty(kind: ModelType, numbers: Numbers) -> Self {
        Self {
            kind,
            numbers,
            graph: Graph::default(),
            initial: Vec::new(),
            actions: vec![String::new()],
            labels: Vec::new(),
            rewards: Vec::new(),
            valuations: None,
            properties: Vec::new(),
        }
    }

    pub fn size(&self) -> Size {
        let loops = if self.kind == ModelType::Lts { 0 } else { self.deadlocks().count() };
        Size {
            model_type: self.kind,
            states: self.graph.state_count(),
            choices: self.graph.choice_count() + loops,
            transitions: self.graph.branch_count() + loops,
        }
    }

    pub fn deadlocks(&self) -> impl Iterator<Item = StateId> {
        self.graph.states().filter(|&state| self.graph.choices(state).is_empty())
    }

    /// The constants that the properties leave open, each once.
    pub fn open_constants(&self) -> Vec<&crate::OpenConstant> {
        let mut seen = rustc_hash::FxHashSet::default();
        let all = self.properties.iter().flat_map(|property| &property.open_constants);
        all.filter(|constant| seen.insert(&constant.name)).collect()
    }

    pub fn label(&self, name: &str) -> Option<&Label> {
        self.labels.iter().find(|label| label.name == name)
    }

    /// For each state, the positions of the labels that hold there.
    pub fn labels_by_state(&self) -> Lists<u32> {
        let pairs = || self.labels.iter().zip(0..).flat_map(|(label, at)| label.states.iter().map(move |&it| (it, at)));
        Lists::grouped(self.graph.state_count(), pairs)
    }

    /// For each state, whether it is initial.
    pub fn initial_flags(&self) -> Vec<bool> {
        let mut flags = vec![false; self.graph.state_count()];
        for &state in &self.initial {
            flags[state] = true;
        }
        flags
    }

    /// The state's timed choice.
    #[inline]
    pub fn rate_choice(&self, state: StateId) -> Option<usize> {
        self.graph.choices(state).next().filter(|&choice| self.graph.action(choice) == RATE)
    }

    #[inline]
    pub fn exit_rate(&self, state: StateId, numbers: &mut Numbers) -> Num {
        let rates = self.rate_choice(state).map_or(&[][..], |choice| self.graph.branches(choice));
        numbers.sum(rates.iter().map(|branch| branch.weight))
    }

    pub fn action_name(&self, action: ActionId) -> Option<&str> {
        (action != SILENT && action != RATE).then(|| self.actions[action].as_str())
    }

    /// Whether some choice has a named action.
    pub fn has_named_choices(&self) -> bool {
        self.graph.actions().iter().any(|&action| self.action_name(action).is_some())
    }

    /// The action of the self-loop that model checkers give a deadlock.
    pub fn idle_action(&self) -> ActionId {
        if self.kind.is_timed() { RATE } else { SILENT }
    }

    /// Whether the state has nothing but such a self-loop, and earns nothing.
    pub fn only_idles(&self, state: StateId) -> bool {
        let choice = self.graph.choices(state).start;
        self.graph.successors(state) == [Branch::certain(state)]
            && self.graph.action(choice) == self.idle_action()
            && self.rewards.iter().all(|reward| {
                let branch = reward.of_branch(self.graph.branch_span(choice).start);
                [reward.of_state(state), reward.of_choice(choice), branch] == [Num::ZERO; 3]
            })
    }

    /// Gives every deadlock its self-loop and the label [`DEADLOCK`], as model checkers expect.
    pub fn close_deadlocks(&mut self) {
        let stuck: Vec<bool> = self.graph.states().map(|state| self.graph.choices(state).is_empty()).collect();
        self.set_idle_loops(&stuck, true);

        if stuck.contains(&true) && self.label(DEADLOCK).is_none() {
            self.labels.push(Label::new(DEADLOCK, self.graph.states().filter(|&state| stuck[state])));
        }
    }

    /// Gives a self-loop to each deadlock that earns something, for readers in which a deadlock earns nothing.
    pub fn loop_earning_deadlocks(&mut self) {
        let earns = |state| self.rewards.iter().any(|reward| reward.of_state(state) != Num::ZERO);
        let marked: Vec<bool> =
            self.graph.states().map(|state| self.graph.choices(state).is_empty() && earns(state)).collect();
        self.set_idle_loops(&marked, true);
    }

    /// The inverse of [`Self::close_deadlocks`], except that the label stays.
    pub fn reopen_deadlocks(&mut self) {
        let Some(label) = self.label(DEADLOCK) else { return };
        let stuck: Vec<bool> = self.graph.states().map(|s| label.holds(s) && self.only_idles(s)).collect();
        self.set_idle_loops(&stuck, false);
    }

    /// Replaces the choices of the marked states by a self-loop, or by nothing.
    fn set_idle_loops(&mut self, marked: &[bool], looping: bool) {
        if !marked.contains(&true) {
            return;
        }
        let old = std::mem::take(&mut self.graph);
        let steps = |reward: &mut Reward| Reward {
            choices: std::mem::take(&mut reward.choices),
            branches: std::mem::take(&mut reward.branches),
            ..Reward::default()
        };
        let old_rewards: Vec<Reward> = self.rewards.iter_mut().map(steps).collect();
        for state in old.states() {
            if marked[state] && looping {
                self.graph.push_choice(self.idle_action(), [Branch::certain(state)]);
            }
            for choice in old.choices(state).filter(|_| !marked[state]) {
                for (reward, old_reward) in self.rewards.iter_mut().zip(&old_rewards) {
                    Reward::set(&mut reward.choices, self.graph.choice_count(), old_reward.of_choice(choice));
                    for (new, at) in (self.graph.branch_count()..).zip(old.branch_span(choice)) {
                        Reward::set(&mut reward.branches, new, old_reward.of_branch(at));
                    }
                }
                self.graph.push_choice(old.action(choice), old.branches(choice).iter().copied());
            }
            self.graph.close_state();
        }
    }

    /// Turns a discrete-time model into a Markov automaton whose steps are all immediate.
    pub fn lift_to_markov_automaton(&mut self) {
        self.loop_earning_deadlocks();
        for reward in self.rewards.iter_mut().filter(|_| !self.kind.is_timed()) {
            for (state, value) in self.graph.states().zip(std::mem::take(&mut reward.states)) {
                for choice in self.graph.choices(state) {
                    let sum = self.numbers.add(reward.of_choice(choice), value);
                    Reward::set(&mut reward.choices, choice, sum);
                }
            }
        }
        self.kind = ModelType::Ma;
    }
}
