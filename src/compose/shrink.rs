//! Reduces a component by the quick passes, with all that its partners or the observer can tell made visible.
//!
//! There are no crossing states, since a synchronised step changes all its colours at once. Each state shows its colour
//! by a self-loop, and a step that may change it is not silent.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Branch, Graph, Num, Numbers, RATE, SILENT, StateId, merge_branches};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::component::{Component, Outcome, Rules, Time};
use crate::engine::{Relation, TransitionSystem};
use crate::view::{Earnings, NOTHING};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mark {
    Silent,
    Diverge,
    Port(ActionId, Effect),
    /// A silent step that may change the colour, or earn something.
    Change(Effect),
    Show(u32),
    /// The one action of a helper state on a branch: it earns this, and keeps later draws behind the step.
    Arrive(Earnings),
    /// A step of the uniformised chain; `busy` tells a timed self-loop from no rate at all.
    Delay {
        busy: bool,
    },
    /// All rates of a port, or those of no port, with their sum.
    Race(ActionId, Num),
}

/// What a step adds to the action that it has in the whole model. Only steps that agree on it may be mixed.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Effect {
    changes_colour: bool,
    /// The mean of what it earns, if any outcome does.
    mean: Option<Earnings>,
}

struct Encoder<'a> {
    component: &'a Component,
    rules: &'a Rules,
    numbers: Numbers,
    marks: IndexSet<Mark, FxBuildHasher>,
    /// By port: its action, once it has one.
    ports: Vec<ActionId>,
    graph: Graph,
    helpers: IndexSet<(Earnings, StateId), FxBuildHasher>,
    /// Whether a state can vanish into a draw. The observer can tell a draw before a change of labels from one after it.
    may_draw: bool,
    /// A whole number above every exit rate.
    uniform: Num,
    row: Vec<Branch>,
    means: IndexSet<Vec<Num>, FxBuildHasher>,
}

pub fn shrink(component: Component, rules: &Rules) -> Component {
    let (graph, mut numbers) = (&component.graph, rules.numbers.clone());
    let timed = (0..graph.choice_count()).filter(|&choice| graph.action(choice) == RATE);
    let exit_rates: FxHashSet<Num> =
        timed.map(|choice| numbers.sum(graph.branches(choice).iter().map(|it| it.weight))).collect();
    let uniform = numbers.whole_above(exit_rates);
    let draws = |choice| graph.action(choice) == SILENT && graph.branches(choice).len() > 1;
    // A partner that changes the labels while a draw is pending here puts the change before the draw.
    let is_alone = component.hues.iter().all(|hue| hue.is_whole);
    let relation = if rules.relation == Relation::Weak && !is_alone { Relation::Naive } else { rules.relation };
    let may_draw = relation == Relation::Weak && (0..graph.choice_count()).any(draws);
    let (marks, (ports, encoded, helpers, row)) =
        (IndexSet::from_iter([Mark::Silent, Mark::Diverge]), Default::default());
    let mut encoder = Encoder {
        component: &component,
        rules,
        numbers,
        marks,
        ports,
        graph: encoded,
        helpers,
        may_draw,
        uniform,
        row,
        means: IndexSet::default(),
    };
    graph.states().for_each(|state| encoder.add_state(state));
    for (paid, target) in std::mem::take(&mut encoder.helpers) {
        encoder.row.push(Branch::certain(target));
        encoder.push(Mark::Arrive(paid));
        encoder.graph.close_state();
    }
    let Encoder { graph, marks, numbers, .. } = encoder;
    let mut system = TransitionSystem::new(
        graph,
        numbers,
        component.initial.iter().map(|&state| [Branch::certain(state)]).collect(),
    );
    system.max_branches = 2 * system.graph.branch_count();
    let reduced = component.emptied();
    drop(component);
    system.quick_passes(relation, Some(ActionId(1)));
    Decoder {
        system: &system,
        marks: &marks,
        uniform,
        origins: IndexSet::default(),
        ids: vec![StateId::NONE; system.graph.state_count()],
        order: Vec::new(),
    }
    .decode(reduced)
}

impl Encoder<'_> {
    #[inline]
    fn push(&mut self, mark: Mark) {
        let action = match mark {
            Mark::Silent => SILENT,
            Mark::Port(port, effect) if effect == Effect::default() => {
                self.ports.resize(self.ports.len().max(port.index() + 1), SILENT);
                if self.ports[port] == SILENT {
                    self.ports[port] = ActionId::at(self.marks.insert_full(mark).0);
                }
                self.ports[port]
            }
            _ => ActionId::at(self.marks.insert_full(mark).0),
        };
        merge_branches(&mut self.row, &mut self.numbers);
        self.graph.push_choice(action, self.row.drain(..));
    }

    /// Collects a choice's branches with their weights divided.
    #[inline]
    fn collect(&mut self, state: StateId, choice: usize, divisor: Num) {
        let component = self.component;
        for Outcome { mut target, paid, weight } in component.outcomes(choice) {
            let changes = component.colours[target] != component.colours[state];
            if paid != NOTHING || self.may_draw && changes && !component.is_stable(target) {
                target = StateId::at(component.graph.state_count() + self.helpers.insert_full((paid, target)).0);
            }
            self.row.push(Branch { target, weight: self.numbers.div(weight, divisor) });
        }
    }

    fn effect(&mut self, state: StateId, choice: usize) -> Effect {
        let component = self.component;
        let outcomes = component.outcomes(choice);
        let changes_colour = outcomes.clone().any(|it| component.colours[it.target] != component.colours[state]);
        if outcomes.clone().all(|it| it.paid == NOTHING) {
            return Effect { changes_colour, mean: None };
        }
        let mut means = Vec::new();
        for reward in 0..self.rules.reward_count {
            let earned = outcomes.clone().map(|it| (it.weight, component.earnings[it.paid.index()][reward]));
            means.push(self.numbers.mean(earned));
        }
        Effect { changes_colour, mean: Some(Earnings::at(self.means.insert_full(means).0)) }
    }

    fn add_state(&mut self, state: StateId) {
        let (component, graph) = (self.component, &self.component.graph);
        let uniformised =
            matches!(self.rules.time, Time::Uniformised | Time::UniformisedOrIdle) && component.is_stable(state);
        let mut idle = self.uniform;
        for choice in graph.choices(state) {
            let action = graph.action(choice);
            if action != RATE && !self.rules.timed_ports {
                self.collect(state, choice, Num::ONE);
                let effect = self.effect(state, choice);
                self.push(if action != SILENT {
                    Mark::Port(action, effect)
                } else if effect != Effect::default() {
                    Mark::Change(effect)
                } else {
                    Mark::Silent
                });
                continue;
            }
            let total = self.numbers.sum(graph.branches(choice).iter().map(|it| it.weight));
            if action == RATE && uniformised {
                // The rates come last, so the row stays open for the self-loop.
                self.collect(state, choice, self.uniform);
                idle = self.numbers.sub(idle, total);
            } else {
                self.collect(state, choice, total);
                self.push(Mark::Race(action, total));
            }
        }
        if uniformised {
            self.row.push(Branch { target: state, weight: self.numbers.div(idle, self.uniform) });
            self.push(Mark::Delay { busy: self.rules.time == Time::UniformisedOrIdle && idle != self.uniform });
        }
        if component.colours[state] != 0 {
            self.row.push(Branch::certain(state));
            self.push(Mark::Show(component.colours[state]));
        }
        self.graph.close_state();
    }
}

#[derive(Clone, Copy)]
enum Origin {
    State(StateId),
    /// A state with one silent step, for a draw that stays behind a step.
    Draw(usize),
}

struct Decoder<'a> {
    system: &'a TransitionSystem,
    marks: &'a IndexSet<Mark, FxBuildHasher>,
    uniform: Num,
    /// The draws, each with its state.
    origins: IndexSet<&'a [Branch], FxBuildHasher>,
    /// By state of the system, and then by draw.
    ids: Vec<StateId>,
    order: Vec<Origin>,
}

impl<'a> Decoder<'a> {
    /// The state that stands for a distribution.
    #[inline]
    fn state(&mut self, row: &'a [Branch]) -> StateId {
        let (at, origin) = match row {
            [only] => (only.target.index(), Origin::State(only.target)),
            _ => {
                let draw = self.origins.insert_full(row).0;
                self.ids.resize(self.system.graph.state_count() + self.origins.len(), StateId::NONE);
                (self.system.graph.state_count() + draw, Origin::Draw(draw))
            }
        };
        if self.ids[at] == StateId::NONE {
            self.ids[at] = StateId::at(self.order.len());
            self.order.push(origin);
        }
        self.ids[at]
    }

    #[inline]
    fn outcome(&mut self, branch: &'a Branch, weight: Num) -> Outcome {
        match self.system.graph.transitions(branch.target).next().map(|(action, row)| (self.marks[action.index()], row))
        {
            Some((Mark::Arrive(paid), row)) => Outcome { target: self.state(row), paid, weight },
            _ => Outcome { target: self.state(std::slice::from_ref(branch)), paid: NOTHING, weight },
        }
    }

    fn colour(&self, state: StateId) -> u32 {
        let shown = |(action, _): (ActionId, _)| {
            if let Mark::Show(colour) = self.marks[action.index()] { Some(colour) } else { None }
        };
        self.system.graph.transitions(state).find_map(shown).unwrap_or(0)
    }

    fn decode(mut self, mut component: Component) -> Component {
        let (system, mut numbers) = (self.system, self.system.numbers.clone());
        component.initial =
            system.roots.iter().map(|root| self.state(root)).collect::<IndexSet<_>>().into_iter().collect();
        let (mut choices, mut row) = (Vec::new(), Vec::new());
        while let Some(&origin) = self.order.get(component.graph.state_count()) {
            let itself = StateId::at(component.graph.state_count());
            match origin {
                Origin::Draw(draw) => choices.push((SILENT, Mark::Silent, self.origins[draw])),
                Origin::State(state) => {
                    choices.extend(system.graph.transitions(state).filter_map(|(action, branches)| {
                        let mark = self.marks[action.index()];
                        match mark {
                            Mark::Silent | Mark::Diverge | Mark::Change(_) => Some((SILENT, mark, branches)),
                            Mark::Port(action, _) | Mark::Race(action, _) => Some((action, mark, branches)),
                            Mark::Delay { .. } => Some((RATE, mark, branches)),
                            Mark::Show(_) | Mark::Arrive(_) => None,
                        }
                    }))
                }
            }
            component.colours.push(self.colour(match origin {
                Origin::State(state) => state,
                Origin::Draw(draw) => self.origins[draw][0].target,
            }));
            choices.sort_by_key(|choice| choice.0);
            for (action, mark, branches) in choices.drain(..) {
                let factor = match mark {
                    Mark::Delay { .. } => self.uniform,
                    Mark::Race(_, total) => total,
                    _ => Num::ONE,
                };
                row.extend(branches.iter().map(|branch| self.outcome(branch, numbers.mul(branch.weight, factor))));
                if let Mark::Delay { busy } = mark {
                    row.retain(|outcome| (outcome.target, outcome.paid) != (itself, NOTHING));
                    row.extend((busy && row.is_empty()).then_some(Outcome {
                        target: itself,
                        paid: NOTHING,
                        weight: Num::ONE,
                    }));
                }
                component.push(action, &mut row, &mut numbers);
            }
            component.graph.close_state();
        }
        component
    }
}
