//! Optimal stopping over silent steps, exactly and incrementally.
//!
//! A state's value is the best of stopping there and of the mean value after one of its usable silent steps. There is
//! no silent end component, so that equation has one solution. Components are solved from the last to the first, and
//! only when something they depend on has changed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use jani_reduce_model::{ActionId, Branch, Graph, Lists, Numbers, Rational, SILENT, StateId};

use crate::engine::common::absorption::{Row, absorb};
use crate::engine::common::meter::{Exhausted, Meter};
use crate::engine::common::scc::{Components, predecessors};
use crate::engine::common::value_iteration::best_rows;

/// A rescaled automaton without silent end components, and the order of its silent steps.
pub struct Terrain<'a> {
    pub graph: &'a Graph,
    pub numbers: Numbers,
    pub meter: &'a Meter,
    pub components: Components<StateId>,
    sources: Lists<StateId>,
}

impl<'a> Terrain<'a> {
    pub fn new(graph: &'a Graph, numbers: Numbers, meter: &'a Meter) -> Self {
        let sources = predecessors(graph, |choice| graph.action(choice) == SILENT);
        Self { graph, numbers, meter, components: Components::of_silent_steps(graph), sources }
    }

    pub fn mean(&self, row: &[Branch], values: &[Rational]) -> Rational {
        let mean = match row {
            [only] => values[only.target].clone(),
            _ => Rational::dot(row.iter().map(|it| (&self.numbers[it.weight], &values[it.target]))),
        };
        self.meter.count(1 + (row.len() as u64 - 1) * mean.cost());
        mean
    }
}

/// What a state may do.
pub trait Game {
    /// The payoff for stopping; `None` where the state must move on.
    fn stop(&self, state: StateId) -> Option<Rational>;
    /// Whether a silent choice may be taken.
    fn is_usable(&self, choice: usize) -> bool;
}

impl<S: Fn(StateId) -> Option<Rational>, U: Fn(usize) -> bool> Game for (S, U) {
    fn stop(&self, state: StateId) -> Option<Rational> {
        self.0(state)
    }

    fn is_usable(&self, choice: usize) -> bool {
        self.1(choice)
    }
}

/// What one call of [`Stopping::settle`] found.
#[derive(Default)]
pub struct Findings {
    pub changed: Vec<StateId>,
    /// Usable choices that lose value, with their states.
    pub slack: Vec<(StateId, usize)>,
}

/// All values start at zero.
pub struct Stopping {
    pub values: Vec<Rational>,
    pending: BinaryHeap<Reverse<u32>>,
    is_pending: Vec<bool>,
    means: Vec<(usize, Rational)>,
}

fn usable<'a>(graph: &'a Graph, state: StateId, game: &'a impl Game) -> impl Iterator<Item = usize> + 'a {
    graph.choices(state).filter(|&choice| graph.action(choice) == SILENT && game.is_usable(choice))
}

impl Stopping {
    pub fn new(terrain: &Terrain) -> Self {
        let (values, is_pending) =
            (vec![Rational::ZERO; terrain.graph.state_count()], vec![false; terrain.components.members.len()]);
        Self { values, pending: BinaryHeap::new(), is_pending, means: Vec::new() }
    }

    /// Notes that what a state may do has changed.
    #[inline]
    pub fn touch(&mut self, terrain: &Terrain, state: StateId) {
        let component = terrain.components.of[state];
        if !std::mem::replace(&mut self.is_pending[component as usize], true) {
            self.pending.push(Reverse(component));
        }
    }

    pub fn is_settled(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn settle(&mut self, terrain: &Terrain, game: &impl Game) -> Result<Findings, Exhausted> {
        let mut findings = Findings::default();
        while let Some(Reverse(component)) = self.pending.pop() {
            let (members, before) = (&terrain.components.members[component as usize], findings.changed.len());
            if let [state] = *members {
                let value = self.best(terrain, state, game).0;
                self.note_slack(state, &value, &mut findings);
                if std::mem::replace(&mut self.values[state], value) != self.values[state] {
                    findings.changed.push(state);
                }
            } else {
                self.solve_cycle(terrain, members, game, &mut findings)?;
            }
            for &state in &findings.changed[before..] {
                terrain.sources[state].iter().for_each(|&source| self.touch(terrain, source));
            }
            self.is_pending[component as usize] = false;
            terrain.meter.charge(1)?;
        }
        Ok(findings)
    }

    /// The best that a state can do under the current values: the value, and the choice unless it is to stop.
    fn best(&mut self, terrain: &Terrain, state: StateId, game: &impl Game) -> (Rational, Option<usize>) {
        self.means.clear();
        let means = usable(terrain.graph, state, game)
            .map(|choice| (choice, terrain.mean(terrain.graph.branches(choice), &self.values)));
        self.means.extend(means);
        let moving = self.means.iter().max_by(|a, b| a.1.cmp(&b.1));
        match (game.stop(state), moving) {
            (stop, Some((choice, mean))) if stop.as_ref().is_none_or(|stop| mean > stop) => {
                (mean.clone(), Some(*choice))
            }
            (stop, _) => (stop.expect("a state that may not stop has a usable step"), None),
        }
    }

    fn note_slack(&self, state: StateId, value: &Rational, findings: &mut Findings) {
        findings.slack.extend(self.means.iter().filter(|(_, mean)| mean != value).map(|(choice, _)| (state, *choice)));
    }

    /// Policy iteration in fractions, from the policy that floating point suggests.
    fn solve_cycle(
        &mut self,
        terrain: &Terrain,
        members: &[StateId],
        game: &impl Game,
        findings: &mut Findings,
    ) -> Result<(), Exhausted> {
        let old: Vec<Rational> = members.iter().map(|&state| self.values[state].clone()).collect();
        let position: rustc_hash::FxHashMap<StateId, u32> = members.iter().copied().zip(0..).collect();
        let constant = members.len() as u32;
        // Each way to act as an equation over the members' values; the last column is its constant part.
        let equation = |choice: usize| {
            let (inside, outside): (Vec<Branch>, Vec<Branch>) =
                terrain.graph.branches(choice).iter().partition(|it| position.contains_key(&it.target));
            let mut row: Row =
                inside.iter().map(|it| (position[&it.target], terrain.numbers[it.weight].clone())).collect();
            row.sort_by_key(|entry| entry.0);
            row.push((
                constant,
                Rational::dot(outside.iter().map(|it| (&terrain.numbers[it.weight], &self.values[it.target]))),
            ));
            terrain.meter.count(2 * row.len() as u64);
            row
        };
        let stopping = |state| game.stop(state).map(|payoff| vec![(constant, payoff)]);
        let ways: Vec<Vec<Row>> = members
            .iter()
            .map(|&state| stopping(state).into_iter().chain(usable(terrain.graph, state, game).map(equation)).collect())
            .collect();
        let mut policy = best_rows(&ways, [1.0].into_iter(), terrain.meter);
        loop {
            let rows = ways
                .iter()
                .zip(&policy)
                .map(|(ways, &way)| ways[way].iter().filter(|it| !it.1.is_zero()).cloned().collect());
            for (&state, solved) in
                members.iter().zip(absorb(rows.collect(), terrain.meter, |_, _| terrain.meter.allows(0)))
            {
                self.values[state] = solved.ok_or(Exhausted)?.pop().map_or(Rational::ZERO, |entry| entry.1);
            }
            terrain.meter.charge(4 * members.len() as u64)?;
            let (before, mut improved) = (findings.slack.len(), false);
            for (at, &state) in members.iter().enumerate() {
                let (value, choice) = self.best(terrain, state, game);
                self.note_slack(state, &value, findings);
                if value > self.values[state] {
                    // Stopping comes first among the ways, and the choices follow in their order.
                    let moving = self.means.iter().position(|mean| Some(mean.0) == choice);
                    policy[at] = moving.map_or(0, |position| ways[at].len() - self.means.len() + position);
                    improved = true;
                }
            }
            if !improved {
                break;
            }
            findings.slack.truncate(before);
        }
        findings
            .changed
            .extend(members.iter().zip(old).filter(|(state, old)| self.values[state.index()] != *old).map(|it| *it.0));
        Ok(())
    }
}

/// For each state, the greatest probability of doing these actions in turn, with any silent steps between them.
pub fn max_trace_probabilities(
    graph: &Graph,
    numbers: &Numbers,
    trace: &[ActionId],
    meter: &Meter,
) -> Option<Vec<Rational>> {
    let terrain = Terrain::new(graph, numbers.clone(), meter);
    trace.iter().rev().try_fold(vec![Rational::ONE; graph.state_count()], |after, &action| {
        let acting =
            |state| graph.transitions(state).filter(|it| it.0 == action).map(|it| terrain.mean(it.1, &after)).max();
        let mut stopping = Stopping::new(&terrain);
        graph.states().for_each(|state| stopping.touch(&terrain, state));
        stopping.settle(&terrain, &(|state| Some(acting(state).unwrap_or(Rational::ZERO)), |_| true)).ok()?;
        Some(stopping.values)
    })
}
