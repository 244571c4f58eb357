//! The reachable product of a few components, its *operands*.

use std::ops::Range;

use jani_reduce_explore::ColourTable;
use jani_reduce_model::{ActionId, Branch, Lists, Num, Numbers, RATE, SILENT, StateId};
use rustc_hash::FxHashMap;

use super::component::{Component, PaidBranch, is_port};
use super::semantics::Semantics;
use super::tuples::{MAX_OPERANDS, Tuple, TupleTable};
use crate::tuning::ComposeTuning;
use crate::view::{Colour, Earnings, EarningsTable, NOTHING};

/// By operand: its port, or `SILENT` if it takes no part.
pub type PortVector = [ActionId; MAX_OPERANDS];

/// How the operands move together.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Synchronisation {
    /// By action of the product: the vectors that make it up. The first action is the silent one.
    pub vectors: Vec<Vec<PortVector>>,
    /// By action of the product: whether it keeps time from passing.
    pub urgent: Vec<bool>,
}

/// One operand's choice in a move.
#[derive(Clone, Copy, Default)]
struct Pick {
    operand: usize,
    choice: usize,
}

/// A move of the current state.
struct Move {
    action: ActionId,
    /// Its positions in the builder's branches.
    branches: Range<usize>,
}

/// A branch of a move, in which only some of the operands have moved yet.
#[derive(Clone, Copy)]
struct PartialBranch {
    tuple: Tuple,
    paid: Earnings,
    weight: Num,
}

/// By port of one operand: the vectors in which it is the first to take part, each with its action in the product.
type LedVectors = Lists<(PortVector, ActionId)>;

struct Builder<'a> {
    operands: &'a [&'a Component],
    /// By operand.
    led_vectors: &'a [LedVectors],
    /// By action of the product.
    urgent: &'a [bool],
    has_timed_ports: bool,
    numbers: Numbers,
    product: Component,
    states: TupleTable,
    colour_table: ColourTable<'a>,
    /// The colour for each combination of the operands' colours.
    known_colours: FxHashMap<[Colour; MAX_OPERANDS], Colour>,
    /// The moves of the current state, and their branches.
    moves: Vec<Move>,
    branches: Vec<PaidBranch>,
    partial_branches: Vec<PartialBranch>,
    /// The branches of the choice in the making.
    row: Vec<PaidBranch>,
}

/// `None` if the product has more than `max_size` states and branches.
pub fn product(
    operands: &[&Component],
    synchronisation: &Synchronisation,
    colour_table: ColourTable,
    semantics: &Semantics,
    tuning: &ComposeTuning,
    max_size: usize,
) -> Option<Component> {
    let led_vectors: Vec<LedVectors> =
        (0..operands.len()).map(|leader| vectors_led_by(leader, operands[leader], synchronisation)).collect();
    let state_counts: Vec<usize> = operands.iter().map(|operand| operand.state_count()).collect();
    let mut builder = Builder {
        operands,
        led_vectors: &led_vectors,
        urgent: &synchronisation.urgent,
        has_timed_ports: semantics.has_timed_ports,
        numbers: semantics.numbers.clone(),
        product: Component::new(Vec::new(), EarningsTable::new(semantics.reward_count)),
        states: TupleTable::new(&state_counts, max_size.saturating_mul(tuning.max_array_entries_per_size)),
        colour_table,
        known_colours: FxHashMap::default(),
        moves: Vec::new(),
        branches: Vec::new(),
        partial_branches: Vec::new(),
        row: Vec::new(),
    };
    builder.add_initial_states();
    while let Some(&tuple) = builder.states.tuples.get(builder.product.state_count()) {
        builder.add_state(tuple);
        jani_reduce_model::checkpoint();
        if builder.states.tuples.len() + builder.product.graph.branch_count() > max_size {
            return None;
        }
    }
    builder.product.residuals = builder.colour_table.into_residuals();
    Some(builder.product)
}

fn vectors_led_by(leader: usize, component: &Component, synchronisation: &Synchronisation) -> LedVectors {
    let mut led = Vec::new();
    for (action, vectors) in synchronisation.vectors.iter().enumerate() {
        for &vector in vectors {
            if vector.iter().position(|&port| port != SILENT) == Some(leader) {
                led.push((vector[leader], (vector, ActionId::at(action))));
            }
        }
    }
    let own_ports = component.graph.actions().iter().copied().filter(|&action| is_port(action));
    let last_port = own_ports.chain(led.iter().map(|&(port, _)| port)).max();
    Lists::grouped(last_port.map_or(0, |port| port.index() + 1), || led.iter().copied())
}

impl Builder<'_> {
    fn add_initial_states(&mut self) {
        let mut tuples = vec![[StateId(0); MAX_OPERANDS]];
        for (operand, component) in self.operands.iter().enumerate() {
            for mut tuple in std::mem::take(&mut tuples) {
                for &state in &component.initial {
                    tuple[operand] = state;
                    tuples.push(tuple);
                }
            }
        }
        self.product.initial = tuples.into_iter().map(|tuple| self.states.state_of(tuple)).collect();
    }

    #[inline]
    fn add_state(&mut self, tuple: Tuple) {
        let colour = self.colour(tuple);
        self.product.colours.push(colour);
        if !self.colour_table.residual(colour.0).is_final {
            self.add_lone_moves(tuple, SILENT);
            self.add_port_moves(tuple);
            let stops_time = self.moves.iter().any(|it| it.action != RATE && self.urgent[it.action]);
            if !stops_time {
                self.add_lone_moves(tuple, RATE);
            }
            self.push_moves();
        }
        self.product.graph.close_state();
    }

    #[inline]
    fn colour(&mut self, tuple: Tuple) -> Colour {
        let mut own_colours = [Colour(0); MAX_OPERANDS];
        for (operand, component) in self.operands.iter().enumerate() {
            own_colours[operand] = component.colours[tuple[operand]];
        }
        *self.known_colours.entry(own_colours).or_insert_with(|| {
            let residuals = self.operands.iter().zip(tuple).map(|(component, state)| component.residual(state));
            Colour(self.colour_table.colour_of_product(residuals))
        })
    }

    /// Makes choices of the moves. Timed moves with the same action race, and so make one choice.
    #[inline]
    fn push_moves(&mut self) {
        self.moves.sort_by_key(|it| it.action);
        let race = |a: &Move, b: &Move| a.action == b.action && (a.action == RATE || self.has_timed_ports);
        for merged in self.moves.chunk_by(race) {
            for one in merged {
                self.row.extend(&self.branches[one.branches.clone()]);
            }
            self.product.push_choice(merged[0].action, &mut self.row, &mut self.numbers);
        }
        self.moves.clear();
        self.branches.clear();
    }

    /// Adds the moves that each operand makes alone, which are those with `SILENT` or `RATE`.
    fn add_lone_moves(&mut self, tuple: Tuple, action: ActionId) {
        for (operand, component) in self.operands.iter().enumerate() {
            for choice in component.choices(tuple[operand], action) {
                self.add_move(tuple, action, &[Pick { operand, choice }]);
            }
        }
    }

    fn add_port_moves(&mut self, tuple: Tuple) {
        let mut picks = [Pick::default(); MAX_OPERANDS];
        for (operand, (component, led)) in self.operands.iter().zip(self.led_vectors).enumerate() {
            let graph = &component.graph;
            for choice in graph.choices(tuple[operand]).filter(|&choice| is_port(graph.action(choice))) {
                picks[0] = Pick { operand, choice };
                for (vector, action) in &led[graph.action(choice)] {
                    // In a CTMC, a vector that needs no further partner is a plain rate.
                    let action = if *action == SILENT && self.has_timed_ports { RATE } else { *action };
                    self.complete_moves(tuple, action, vector, &mut picks, 1);
                }
            }
        }
    }

    /// Adds the moves in which the later operands of a vector join the `count` choices picked so far.
    #[inline]
    fn complete_moves(
        &mut self,
        tuple: Tuple,
        action: ActionId,
        vector: &PortVector,
        picks: &mut [Pick; MAX_OPERANDS],
        count: usize,
    ) {
        let mut later_operands = picks[count - 1].operand + 1..self.operands.len();
        let Some(operand) = later_operands.find(|&operand| vector[operand] != SILENT) else {
            self.add_move(tuple, action, &picks[..count]);
            return;
        };
        for choice in self.operands[operand].choices(tuple[operand], vector[operand]) {
            picks[count] = Pick { operand, choice };
            self.complete_moves(tuple, action, vector, picks, count + 1);
        }
    }

    #[inline]
    fn add_move(&mut self, tuple: Tuple, action: ActionId, picks: &[Pick]) {
        let first_branch = self.branches.len();
        match self.certain_target(tuple, picks) {
            Some(target) => self.branches.push(PaidBranch::certain(self.states.state_of(target))),
            None => self.multiply_branches(tuple, picks),
        }
        self.moves.push(Move { action, branches: first_branch..self.branches.len() });
    }

    /// Where a move leads, if each pick has one branch of weight 1 and its operand never earns. Most moves are such.
    #[inline]
    fn certain_target(&self, mut tuple: Tuple, picks: &[Pick]) -> Option<Tuple> {
        for &Pick { operand, choice } in picks {
            let component = self.operands[operand];
            match *component.graph.branches(choice) {
                [Branch { target, weight: Num::ONE }] if component.paid.is_empty() => tuple[operand] = target,
                _ => return None,
            }
        }
        Some(tuple)
    }

    /// Adds a branch for each way to take one branch of every pick. Weights multiply, and earnings add up.
    fn multiply_branches(&mut self, tuple: Tuple, picks: &[Pick]) {
        self.partial_branches.push(PartialBranch { tuple, paid: NOTHING, weight: Num::ONE });
        // The partial branches from here on have all picks so far.
        let mut first_current = 0;
        for &Pick { operand, choice } in picks {
            let component = self.operands[operand];
            let current = first_current..self.partial_branches.len();
            first_current = current.end;
            for position in current {
                for branch in component.branches(choice) {
                    let mut extended = self.partial_branches[position];
                    extended.tuple[operand] = branch.target;
                    extended.weight = self.numbers.mul(extended.weight, branch.weight);
                    if branch.paid != NOTHING {
                        extended.paid = self.add_earnings(extended.paid, &component.earnings[branch.paid]);
                    }
                    self.partial_branches.push(extended);
                }
            }
        }
        for PartialBranch { tuple, paid, weight } in self.partial_branches.drain(..).skip(first_current) {
            self.branches.push(PaidBranch { target: self.states.state_of(tuple), paid, weight });
        }
    }

    fn add_earnings(&mut self, so_far: Earnings, more: &[Num]) -> Earnings {
        let pairs = self.product.earnings[so_far].iter().zip(more);
        let sums: Vec<Num> = pairs.map(|(&a, &b)| self.numbers.add(a, b)).collect();
        self.product.earnings.intern(&sums)
    }
}
