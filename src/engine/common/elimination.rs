//! The paper's elimination, for many states at once.
//!
//! Each of the states has one silent step, and gets as its image the distribution in which it ends when all of them
//! follow their steps. The SCCs of those steps are solved with targets before sources.
//!
//! Invariant: an image mentions only states that stay. A state outside all cycles costs one substitution; a cycle costs
//! a Gaussian elimination.

use jani_reduce_model::{Branch, Lists, Meter, Numbers, StateId};

use super::absorption::solve_absorption;
use super::scc::Sccs;
use super::sparse::SparseVector;
use super::substitution::{Substitution, rescale};

/// The position of a state that is not among those at hand.
const OUTSIDE: u32 = u32::MAX;

/// What an image would add to each branch that leads to its state.
#[derive(Clone, Copy)]
pub struct ImageSize {
    /// The number of its branches.
    pub length: u64,
    /// The sum of `Rational::cost` over its weights. That is `length` if all of them fit machine words.
    pub cost: u64,
}

impl ImageSize {
    pub fn of(image: &[Branch], numbers: &Numbers) -> Self {
        Self { length: image.len() as u64, cost: image.iter().map(|branch| numbers[branch.weight].cost()).sum() }
    }
}

/// States to eliminate, each with the silent step that it follows. The steps must not form an end component.
#[derive(Default)]
pub struct Elimination {
    states: Vec<StateId>,
    steps: Lists<Branch>,
}

impl Elimination {
    pub fn push(&mut self, state: StateId, step: &[Branch]) {
        self.states.push(state);
        self.steps.push(step.iter().copied());
    }

    /// Replaces the targets of all steps by their images.
    pub fn substitute(&mut self, images: &Substitution, numbers: &mut Numbers) {
        let mut image = Vec::new();
        for step in std::mem::take(&mut self.steps).iter() {
            images.apply(step, &mut image, numbers);
            self.steps.push(image.iter().copied());
        }
    }

    /// Gives each of the states its image. A state stays if `admit` turns its image down.
    pub fn run(
        &self,
        images: &mut Substitution,
        admit: impl Fn(StateId, ImageSize) -> bool,
        meter: &Meter,
        numbers: &mut Numbers,
    ) {
        if self.states.is_empty() {
            return;
        }
        let mut positions = vec![OUTSIDE; images.state_count()];
        let sccs = self.sccs(&mut positions);
        let mut image = Vec::new();
        for members in sccs.members.iter() {
            if let [only] = *members {
                let state = self.states[only as usize];
                images.apply(&self.steps[only], &mut image, numbers);
                rescale(&mut image, state, numbers);
                if admit(state, ImageSize::of(&image, numbers)) {
                    images.set(state, &image);
                }
            } else {
                self.solve_cycle(members, &mut positions, images, &admit, meter, numbers);
            }
        }
    }

    /// The SCCs of the steps, over the positions in `states`. All `positions` are `OUTSIDE` before and after.
    fn sccs(&self, positions: &mut [u32]) -> Sccs<u32> {
        for (position, &state) in (0..).zip(&self.states) {
            positions[state] = position;
        }
        let mut successors = Lists::default();
        for step in self.steps.iter() {
            let targets = step.iter().map(|branch| positions[branch.target]);
            successors.push(targets.filter(|&position| position != OUTSIDE));
        }
        positions.fill(OUTSIDE);
        Sccs::new(&successors)
    }

    /// Eliminates the members of one SCC. All `positions` are `OUTSIDE` before and after.
    fn solve_cycle(
        &self,
        members: &[u32],
        positions: &mut [u32],
        images: &mut Substitution,
        admit: &impl Fn(StateId, ImageSize) -> bool,
        meter: &Meter,
        numbers: &mut Numbers,
    ) {
        // The members are the unknowns. Any other state is a terminal, whose column is its id past the unknowns.
        let states: Vec<StateId> = members.iter().map(|&member| self.states[member as usize]).collect();
        let unknowns = states.len() as u32;
        for (position, &state) in (0..).zip(&states) {
            positions[state] = position;
        }
        let column_of =
            |state: StateId| if positions[state] == OUTSIDE { unknowns + state.0 } else { positions[state] };
        let state_of =
            |column: u32| if column < unknowns { states[column as usize] } else { StateId(column - unknowns) };

        let mut image = Vec::new();
        let mut equations = Vec::with_capacity(members.len());
        for &member in members {
            images.apply(&self.steps[member], &mut image, numbers);
            let mut equation: SparseVector =
                image.iter().map(|branch| (column_of(branch.target), numbers[branch.weight].clone())).collect();
            equation.sort_by_key(|(column, _)| *column);
            equations.push(equation);
        }
        let admit_solution = |unknown: usize, solution: &SparseVector| {
            let cost = solution.iter().map(|(_, weight)| weight.cost()).sum();
            admit(states[unknown], ImageSize { length: solution.len() as u64, cost })
        };
        let solutions = solve_absorption(equations, meter, admit_solution);

        for (&state, solution) in states.iter().zip(solutions) {
            positions[state] = OUTSIDE;
            let Some(solution) = solution else { continue };
            image.clear();
            for (column, weight) in solution {
                image.push(Branch { target: state_of(column), weight: numbers.intern(weight) });
            }
            image.sort_unstable_by_key(|branch| branch.target);
            images.set(state, &image);
        }
    }
}
