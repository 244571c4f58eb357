//! An explicit automaton that stands for some parts of a network.

use indexmap::IndexSet;
use jani_reduce_explore::{Hue, Part};
use jani_reduce_model::{ActionId, Branch, Graph, Num, Numbers, RATE, SILENT, StateId};
use rustc_hash::FxBuildHasher;

use crate::engine::Relation;
use crate::view::{Earnings, NOTHING};

/// What must be kept of every component.
#[derive(Clone)]
pub struct Rules {
    pub relation: Relation,
    pub time: Time,
    /// Whether the weights of a port are rates, as in a CTMC.
    pub timed_ports: bool,
    pub reward_count: usize,
    pub numbers: Numbers,
}

/// What is seen of the rates.
#[derive(Clone, Copy, PartialEq)]
pub enum Time {
    /// There are none.
    Discrete,
    /// Where they lead, except for self-loops.
    Uniformised,
    /// That, and whether a state has any.
    UniformisedOrIdle,
    /// Every timed step.
    Stepwise,
}

/// A branch with what it earns.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub target: StateId,
    pub paid: Earnings,
    pub weight: Num,
}

/// A state's choices ascend by action: silent ones, then those of each port, then the rates.
#[derive(Clone)]
pub struct Component {
    pub graph: Graph,
    pub initial: Vec<StateId>,
    /// By state: the position of its hue.
    pub colours: Vec<u32>,
    pub hues: Vec<Hue>,
    /// By branch. Those past the end earn nothing.
    pub paid: Vec<Earnings>,
    pub earnings: IndexSet<Vec<Num>, FxBuildHasher>,
}

pub fn is_port(action: ActionId) -> bool {
    action != SILENT && action != RATE
}

impl Component {
    pub fn empty(rules: &Rules) -> Self {
        let earnings = IndexSet::from_iter([vec![Num::ZERO; rules.reward_count]]);
        Self {
            graph: Graph::default(),
            initial: Vec::new(),
            colours: Vec::new(),
            hues: Vec::new(),
            paid: Vec::new(),
            earnings,
        }
    }

    /// The same tables, with no state.
    pub fn emptied(&self) -> Self {
        Self {
            graph: Graph::default(),
            initial: Vec::new(),
            colours: Vec::new(),
            hues: self.hues.clone(),
            paid: Vec::new(),
            earnings: self.earnings.clone(),
        }
    }

    pub fn of_part(Part { model, colours, hues, .. }: Part, rules: &Rules) -> Self {
        let (graph, mut numbers) = (&model.graph, rules.numbers.clone());
        let (mut component, mut row) =
            (Self { initial: model.initial.clone(), colours, hues, ..Self::empty(rules) }, Vec::new());
        for state in graph.states() {
            let mut choices: Vec<usize> = graph.choices(state).filter(|_| !component.hue(state).is_final).collect();
            choices.sort_by_key(|&choice| graph.action(choice));
            for race in choices.chunk_by(|&a, &b| rules.timed_ports && graph.action(a) == graph.action(b)) {
                for at in race.iter().flat_map(|&choice| graph.branch_span(choice)) {
                    let earned = model.rewards.iter().map(|reward| reward.of_branch(at)).collect();
                    let (Branch { target, weight }, paid) =
                        (graph.all_branches()[at], Earnings::at(component.earnings.insert_full(earned).0));
                    row.push(Outcome { target, paid, weight });
                }
                component.push(graph.action(race[0]), &mut row, &mut numbers);
            }
            component.graph.close_state();
        }
        component
    }

    /// States and branches together.
    pub fn size(&self) -> usize {
        self.graph.state_count() + self.graph.branch_count()
    }

    pub fn hue(&self, state: StateId) -> &Hue {
        &self.hues[self.colours[state] as usize]
    }

    #[inline]
    pub fn outcomes(&self, choice: usize) -> impl Iterator<Item = Outcome> + Clone {
        let paid = |at: usize| self.paid.get(at).copied().unwrap_or(NOTHING);
        self.graph.branches(choice).iter().zip(self.graph.branch_span(choice)).map(move |(it, at)| Outcome {
            target: it.target,
            paid: paid(at),
            weight: it.weight,
        })
    }

    /// The choices of a state that have this action.
    #[inline]
    pub fn choices(&self, state: StateId, action: ActionId) -> std::ops::Range<usize> {
        let all = self.graph.choices(state);
        let actions = &self.graph.actions()[all.clone()];
        let first = actions.partition_point(|&other| other < action);
        all.start + first..all.start + first + actions[first..].iter().take_while(|&&other| other == action).count()
    }

    #[inline]
    pub fn is_stable(&self, state: StateId) -> bool {
        self.graph.transitions(state).next().is_none_or(|(action, _)| action != SILENT)
    }

    /// Makes a choice of the outcomes, if there are any, and takes them out of `row`.
    #[inline]
    pub fn push(&mut self, action: ActionId, row: &mut Vec<Outcome>, numbers: &mut Numbers) {
        if row.len() > 1 {
            row.sort_by_key(|outcome| (outcome.target, outcome.paid));
            row.dedup_by(|next, kept| {
                let same = (next.target, next.paid) == (kept.target, kept.paid);
                if same {
                    kept.weight = numbers.add(kept.weight, next.weight);
                }
                same
            });
        }
        for (at, outcome) in (self.graph.branch_count()..).zip(&*row).filter(|entry| entry.1.paid != NOTHING) {
            self.paid.resize(at, NOTHING);
            self.paid.push(outcome.paid);
        }
        if !row.is_empty() {
            self.graph.push_choice(action, row.drain(..).map(|it| Branch { target: it.target, weight: it.weight }));
        }
    }
}
