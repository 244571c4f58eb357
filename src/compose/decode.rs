//! Turns a reduced automaton into a component again. Payment states are inlined.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Branch, Num, Numbers, RATE, SILENT, StateId};
use rustc_hash::FxBuildHasher;

use super::component::{Component, PaidBranch};
use super::encode::UNSHOWN_COLOUR;
use super::semantics::Timing;
use crate::engine::TransitionSystem;
use crate::view::{Alphabet, Colour, Marker, NOTHING, Uniformisation};

/// What a state of the component stands for.
#[derive(Clone, Copy)]
enum Origin {
    /// A state of the automaton.
    State(StateId),
    /// The draw at this position, which stays behind a payment or is a start. The state has it as its one silent step.
    Draw(usize),
}

struct Decoder<'a> {
    system: &'a TransitionSystem,
    alphabet: &'a Alphabet,
    uniformisation: Uniformisation,
    timing: Timing,
    numbers: Numbers,
    component: Component,
    /// By state of the component.
    origins: Vec<Origin>,
    draws: IndexSet<&'a [Branch], FxBuildHasher>,
    /// The state of the component, once there is one: by state of the automaton, and after those by draw.
    ids: Vec<StateId>,
    /// The branches of the choice in the making.
    row: Vec<PaidBranch>,
}

/// Adds the states that the roots reach to `tables`, which has the residuals and earnings of the encoded component.
pub fn decode(
    system: &TransitionSystem,
    alphabet: &Alphabet,
    uniformisation: Uniformisation,
    timing: Timing,
    tables: Component,
) -> Component {
    let mut decoder = Decoder {
        system,
        alphabet,
        uniformisation,
        timing,
        numbers: system.numbers.clone(),
        component: tables,
        origins: Vec::new(),
        draws: IndexSet::default(),
        ids: vec![StateId::NONE; system.graph.state_count()],
        row: Vec::new(),
    };
    let initial: IndexSet<StateId> = system.roots.iter().map(|root| decoder.state_for(root)).collect();
    decoder.component.initial = initial.into_iter().collect();
    decoder.add_reachable_states();
    decoder.component
}

/// The action that a transition has in the component; none if it is no step of the component.
#[inline]
fn component_action(marker: Marker) -> Option<ActionId> {
    match marker {
        Marker::Silent | Marker::Diverge | Marker::Change | Marker::Gain { .. } => Some(SILENT),
        Marker::Port { port, .. } | Marker::TimedPort { port, .. } => Some(port),
        Marker::Chi { exit_rate: Num::ZERO, .. } | Marker::Show(_) | Marker::Pay(_) => None,
        Marker::Chi { .. } | Marker::Delay { .. } => Some(RATE),
        Marker::Visible(_) | Marker::Named { .. } | Marker::Cross(..) => {
            unreachable!("only a whole model has such markers")
        }
    }
}

impl<'a> Decoder<'a> {
    fn add_reachable_states(&mut self) {
        let system = self.system;
        let mut choices = Vec::new();
        while let Some(&origin) = self.origins.get(self.component.state_count()) {
            let colour = match origin {
                Origin::State(state) => {
                    for (action, branches) in system.graph.transitions(state) {
                        let marker = self.alphabet.marker(action);
                        if let Some(action) = component_action(marker) {
                            choices.push((action, marker, branches));
                        }
                    }
                    self.colour(state)
                }
                Origin::Draw(position) => {
                    let draw = self.draws[position];
                    choices.push((SILENT, Marker::Silent, draw));
                    // A silent step keeps the colour, so all targets have the same.
                    self.colour(draw[0].target)
                }
            };
            self.component.colours.push(colour);
            choices.sort_by_key(|&(action, ..)| action);
            for (action, marker, branches) in choices.drain(..) {
                self.add_choice(action, marker, branches);
            }
            self.component.graph.close_state();
        }
    }

    #[inline]
    fn add_choice(&mut self, action: ActionId, marker: Marker, branches: &'a [Branch]) {
        let factor = match marker {
            Marker::Delay { .. } => self.uniformisation.rate,
            Marker::Chi { exit_rate: rate, .. } | Marker::TimedPort { rate, .. } => rate,
            _ => Num::ONE,
        };
        for branch in branches {
            let weight = self.numbers.mul(branch.weight, factor);
            let decoded = self.inline_payment(branch, weight);
            self.row.push(decoded);
        }
        if let Marker::Delay { .. } = marker {
            self.drop_self_loop();
        }
        self.component.push_choice(action, &mut self.row, &mut self.numbers);
    }

    /// Takes the self-loop of uniformisation out of the collected branches, unless that would show as a deadlock.
    fn drop_self_loop(&mut self) {
        let state = StateId::at(self.component.state_count());
        self.row.retain(|branch| !branch.is_free_loop(state));
        if self.row.is_empty() && self.timing == Timing::UniformisedWithDeadlocks {
            self.row.push(PaidBranch::certain(state));
        }
    }

    /// The branch with this weight, and with what its target pays if that is a payment state.
    #[inline]
    fn inline_payment(&mut self, branch: &'a Branch, weight: Num) -> PaidBranch {
        let system = self.system;
        if let Some((action, next)) = system.graph.transitions(branch.target).next()
            && let Marker::Pay(paid) = self.alphabet.marker(action)
        {
            return PaidBranch { target: self.state_for(next), paid, weight };
        }
        PaidBranch { target: self.state_for(std::slice::from_ref(branch)), paid: NOTHING, weight }
    }

    /// The state of the component that stands for a distribution. It exists from now on.
    #[inline]
    fn state_for(&mut self, distribution: &'a [Branch]) -> StateId {
        let (index, origin) = match distribution {
            [only] => (only.target.index(), Origin::State(only.target)),
            _ => {
                let state_count = self.system.graph.state_count();
                let (position, _) = self.draws.insert_full(distribution);
                self.ids.resize(state_count + self.draws.len(), StateId::NONE);
                (state_count + position, Origin::Draw(position))
            }
        };
        if self.ids[index] == StateId::NONE {
            self.ids[index] = StateId::at(self.origins.len());
            self.origins.push(origin);
        }
        self.ids[index]
    }

    fn colour(&self, state: StateId) -> Colour {
        let actions = self.system.graph.transitions(state).map(|(action, _)| action);
        self.alphabet.shown_colour(actions).unwrap_or(UNSHOWN_COLOUR)
    }
}
