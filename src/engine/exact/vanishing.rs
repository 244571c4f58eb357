//! Finds the paper's vanishing states, each with a vanishing representation.
//!
//! Outside silent end components, a state vanishes exactly if it has an inert step. Inside one, it vanishes if the end
//! component as a whole has an inert step, or if the other states there can do all that it does.
//!
//! This costs the exact stage and one elimination, and a copy of the quotient for each state of an end component that
//! has no inert step.

use jani_reduce_model::{ActionId, Branch, Exhausted, Graph, Meter, Numbers, Rational, SILENT, StateId};

use super::flow::WeakTransitions;
use super::quotient::quotient;
use crate::engine::common::elimination::{Elimination, ImageSize};
use crate::engine::common::relation::Relation;
use crate::engine::common::substitution::Substitution;
use crate::engine::common::system::TransitionSystem;
use crate::engine::common::transition_set::{TransitionSet, push_transitions};
use crate::engine::lumping::lump_and_tidy;
use crate::engine::quick;
use crate::engine::quick::contraction::pool_choices;
use crate::engine::quick::end_components::silent_end_components;

/// How a state vanishes.
pub struct Vanishing {
    /// Whether the state is equivalent to a distribution over several classes.
    pub non_naive: bool,
    /// Where a weak silent step leads that can replace all the state's transitions.
    pub representation: Vec<Branch>,
}

/// For each state, `None` if it is tangible. `None` altogether if the meter runs out.
pub fn vanishing_representations(
    system: TransitionSystem,
    diverge: Option<ActionId>,
    meter: &Meter,
) -> Option<Vec<Option<Vanishing>>> {
    let mut classifier = Classifier::new(system, diverge, meter).ok()?;
    classifier.classify_all().ok()
}

/// An automaton beside its quotient.
struct Classifier<'a> {
    graph: Graph,
    numbers: Numbers,
    quotient: TransitionSystem,
    /// For each state of `graph`, its canonical distribution over the states of `quotient`.
    classes: Substitution,
    meter: &'a Meter,
}

impl<'a> Classifier<'a> {
    fn new(mut system: TransitionSystem, diverge: Option<ActionId>, meter: &'a Meter) -> Result<Self, Exhausted> {
        let graph = system.graph.clone();
        let numbers = system.numbers.clone();
        system.roots = graph.states().map(|state| [Branch::certain(state)]).collect();
        lump_and_tidy(&mut system);
        quick::run(&mut system, Relation::Weak, diverge);
        quotient(&mut system, Relation::Weak, meter)?;
        let mut classes = Substitution::identity(graph.state_count());
        for state in graph.states() {
            classes.set(state, &system.roots[state]);
        }
        Ok(Self { graph, numbers, quotient: system, classes, meter })
    }

    fn classify_all(&mut self) -> Result<Vec<Option<Vanishing>>, Exhausted> {
        let end_components = silent_end_components(&self.graph);
        let (contracted, mut ends) = pool_choices(&self.graph, &end_components, None);
        self.follow_inert_steps(&contracted, &mut ends)?;
        let end_of = |state| if ends.stays(state) { None } else { Some(ends.image(state).collect::<Vec<_>>()) };

        let mut representations: Vec<Option<Vec<Branch>>> = self.graph.states().map(end_of).collect();
        for members in end_components.iter() {
            // The least state has the choices of all.
            let least = *members.iter().min().expect("an end component has a state");
            for &state in members {
                representations[state] = match end_of(least) {
                    Some(end) => Some(end),
                    None => self.representation_within(members, state)?,
                };
            }
        }
        let mut result = Vec::with_capacity(representations.len());
        for (state, representation) in self.graph.states().zip(representations) {
            let non_naive = self.classes.single(state).is_none();
            result.push(representation.map(|representation| Vanishing { non_naive, representation }));
        }
        Ok(result)
    }

    /// Extends `ends`, which contracts the end components, to where each state ends by following inert steps.
    fn follow_inert_steps(&mut self, contracted: &Graph, ends: &mut Substitution) -> Result<(), Exhausted> {
        let mut elimination = Elimination::default();
        let mut transitions = TransitionSet::default();
        let mut image = Vec::new();
        for state in contracted.states() {
            transitions.load(contracted, state, ends, Some(state), &mut self.numbers);
            for (_, step) in transitions.iter().filter(|(action, _)| *action == SILENT) {
                self.classes.apply(step, &mut image, &mut self.numbers);
                let is_inert = self.classes.image(state).eq(image.iter().copied());
                if is_inert {
                    elimination.push(state, step);
                    break;
                }
            }
        }
        let meter = self.meter;
        elimination.run(ends, |_, size: ImageSize| meter.charge(size.cost).is_ok(), meter, &mut self.numbers);
        // This fails if any state was turned down.
        meter.charge(0)
    }

    /// A state of an end component without an inert step vanishes, towards all the others, if they make up for it.
    fn representation_within(&mut self, members: &[StateId], state: StateId) -> Result<Option<Vec<Branch>>, Exhausted> {
        let Some(class) = self.classes.single(state) else { return Ok(None) };
        self.meter.charge(members.len() as u64)?;
        let mut others: Vec<StateId> = members.iter().copied().filter(|&member| member != state).collect();
        if !self.others_can_mimic(state, class, &others)? {
            return Ok(None);
        }
        if others.is_empty() {
            return Ok(Some(vec![Branch::certain(state)]));
        }
        others.sort_unstable();
        let weight = self.numbers.intern(Rational::new(1, others.len() as i64));
        Ok(Some(others.into_iter().map(|target| Branch { target, weight }).collect()))
    }

    /// Whether the state's class could weakly do all its transitions, if the class had only those of the `others`.
    fn others_can_mimic(&mut self, state: StateId, class: StateId, others: &[StateId]) -> Result<bool, Exhausted> {
        let mut own_transitions = TransitionSet::default();
        own_transitions.load(&self.graph, state, &self.classes, Some(class), &mut self.numbers);
        if own_transitions.is_empty() {
            return Ok(true);
        }
        let mut without_state = Graph::default();
        let mut transitions = TransitionSet::default();
        for source in self.quotient.graph.states() {
            if source == class {
                for &other in others {
                    transitions.load(&self.graph, other, &self.classes, Some(class), &mut self.numbers);
                    push_transitions(&mut without_state, transitions.iter());
                }
            } else {
                push_transitions(&mut without_state, self.quotient.graph.transitions(source));
            }
            without_state.close_state();
        }
        self.meter.charge(self.quotient.size())?;
        let mut weak_transitions = WeakTransitions::new(&without_state, &self.numbers, None, self.meter);
        for (action, branches) in own_transitions.iter() {
            if weak_transitions.refute(&[Branch::certain(class)], action, branches)?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
