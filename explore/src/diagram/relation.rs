//! Relations between a state and the next, as matrices whose entries are leaves.
//!
//! A path that does not test a bit of the next state leaves that bit unchanged. So a relation mentions only what its
//! steps read and write, an operation ends below the last such bit, and a function of the state is a diagonal matrix.

use super::apply::Zero;
use super::cache::{Key, Kind};
use super::handle::{Bit, Diagram};
use super::manager::{Halt, Manager, Operation};

/// The arithmetic of [`Manager::multiply`]. The leaf 0 is its zero. One manager works with one semiring.
pub trait Semiring {
    /// The name of [`Self::add`].
    fn addition(&self) -> Operation;
    fn add(&mut self, left: u32, right: u32) -> Result<u32, Halt>;
    fn multiply(&mut self, entry: u32, value: u32) -> Result<u32, Halt>;
}

/// The rest of a relation, by the current value of one bit and then by its next value.
type Quadrants = [[Diagram; 2]; 2];

impl Manager {
    /// The relation that sets one bit to whether the state is in the set.
    ///
    /// [`Self::within`] joins such relations for different bits, and gives them a guard or weights.
    pub fn assignment(&mut self, bit: Bit, set: Diagram) -> Result<Diagram, Halt> {
        let raise = self.node(bit.next(), [Diagram::ZERO, Diagram::ONE]);
        let clear = self.node(bit.next(), [Diagram::ONE, Diagram::ZERO]);
        self.if_then_else(set, raise, clear)
    }

    #[inline(always)]
    pub(super) fn first_bit<const N: usize>(&self, diagrams: [Diagram; N]) -> Bit {
        diagrams.iter().fold(Bit(u32::MAX), |bit, &diagram| bit.min(self.nodes.get(diagram).level.bit()))
    }

    #[inline(always)]
    pub(super) fn halves(&self, diagram: Diagram, bit: Bit) -> [Diagram; 2] {
        self.nodes.get(diagram).cofactors(diagram, bit.current())
    }

    #[inline(always)]
    pub(super) fn quadrants(&self, relation: Diagram, bit: Bit) -> Quadrants {
        let [from_low, from_high] = self.halves(relation, bit);
        let row = |rest: Diagram, unchanged: [Diagram; 2]| {
            let node = self.nodes.get(rest);
            if node.level == bit.next() { node.children } else { unchanged }
        };
        [row(from_low, [from_low, Diagram::ZERO]), row(from_high, [Diagram::ZERO, from_high])]
    }

    fn join_quadrants(&mut self, bit: Bit, quadrants: Quadrants) -> Diagram {
        if quadrants[0] == quadrants[1] {
            return self.node(bit.next(), quadrants[0]);
        }
        let rows = [0, 1].map(|from| {
            let is_unchanged = quadrants[from][1 - from].is_zero();
            if is_unchanged { quadrants[from][from] } else { self.node(bit.next(), quadrants[from]) }
        });
        self.node(bit.current(), rows)
    }

    /// The sum of two relations. `operation` names this sum, which differs from that of two functions.
    pub fn add_relations(
        &mut self,
        operation: Operation,
        [left, right]: [Diagram; 2],
        add: &mut impl FnMut(u32, u32) -> Result<u32, Halt>,
    ) -> Result<Diagram, Halt> {
        if left.is_zero() || right.is_zero() {
            return Ok(if left.is_zero() { right } else { left });
        }
        let key = operation.key(left, right);
        if let Some(result) = self.cache.get(key) {
            return Ok(result);
        }
        self.step()?;
        let result = if let (Some(left), Some(right)) = (left.as_leaf(), right.as_leaf()) {
            Diagram::leaf(add(left, right)?)
        } else {
            let bit = self.first_bit([left, right]);
            let mut sums = self.quadrants(left, bit);
            let terms = self.quadrants(right, bit);
            for (sum, &term) in sums.as_flattened_mut().iter_mut().zip(terms.as_flattened()) {
                *sum = self.add_relations(operation, [*sum, term], add)?;
            }
            self.join_quadrants(bit, sums)
        };
        self.cache.insert(key, result);
        Ok(result)
    }

    /// The relation without the steps from a state to itself.
    pub fn without_loops(&mut self, relation: Diagram) -> Result<Diagram, Halt> {
        if relation.as_leaf().is_some() {
            return Ok(Diagram::ZERO);
        }
        let key = Operation::WITHOUT_LOOPS.key(relation, Diagram::ZERO);
        if let Some(result) = self.cache.get(key) {
            return Ok(result);
        }
        self.step()?;
        let bit = self.first_bit([relation]);
        let mut quadrants = self.quadrants(relation, bit);
        quadrants[0][0] = self.without_loops(quadrants[0][0])?;
        quadrants[1][1] = self.without_loops(quadrants[1][1])?;
        let result = self.join_quadrants(bit, quadrants);
        self.cache.insert(key, result);
        Ok(result)
    }

    /// The successors of those sources that lie in the domain.
    pub fn image(&mut self, relation: Diagram, domain: Diagram, sources: Diagram) -> Result<Diagram, Halt> {
        if relation.is_zero() || domain.is_zero() || sources.is_zero() {
            return Ok(Diagram::ZERO);
        }
        if relation.as_leaf().is_some() {
            return self.within(sources, domain);
        }
        let key = Key::new(Kind::Image, relation, domain, sources.0);
        if let Some(result) = self.cache.get(key) {
            return Ok(result);
        }
        self.step()?;
        let bit = self.first_bit([relation, domain, sources]);
        let quadrants = self.quadrants(relation, bit);
        let domains = self.halves(domain, bit);
        let halves = self.halves(sources, bit);
        let mut targets = [Diagram::ZERO; 2];
        for (to, target) in targets.iter_mut().enumerate() {
            let from_low = self.image(quadrants[0][to], domains[0], halves[0])?;
            let from_high = self.image(quadrants[1][to], domains[1], halves[1])?;
            *target = self.union(from_low, from_high)?;
        }
        let result = self.node(bit.current(), targets);
        self.cache.insert(key, result);
        Ok(result)
    }

    /// Those of the sources that have a successor among the targets.
    ///
    /// If no source has two successors, the targets may have any leaves but 1. Each source then gets its successor's.
    pub fn preimage(&mut self, relation: Diagram, sources: Diagram, targets: Diagram) -> Result<Diagram, Halt> {
        if relation.is_zero() || sources.is_zero() || targets.is_zero() {
            return Ok(Diagram::ZERO);
        }
        if relation.as_leaf().is_some() {
            return self.within(targets, sources);
        }
        let key = Key::new(Kind::Preimage, relation, sources, targets.0);
        if let Some(result) = self.cache.get(key) {
            return Ok(result);
        }
        self.step()?;
        let bit = self.first_bit([relation, sources, targets]);
        let quadrants = self.quadrants(relation, bit);
        let targets = self.halves(targets, bit);
        let mut halves = self.halves(sources, bit);
        for (half, row) in halves.iter_mut().zip(quadrants) {
            let to_low = self.preimage(row[0], *half, targets[0])?;
            if to_low != *half {
                let to_high = self.preimage(row[1], *half, targets[1])?;
                *half = self.union(to_low, to_high)?;
            }
        }
        let result = self.node_or_operand(bit.current(), halves, [sources]);
        self.cache.insert(key, result);
        Ok(result)
    }

    /// The product of a matrix and a vector, in the rows of the sources. It is 0 elsewhere.
    pub fn multiply(
        &mut self,
        relation: Diagram,
        sources: Diagram,
        vector: Diagram,
        semiring: &mut impl Semiring,
    ) -> Result<Diagram, Halt> {
        if relation.is_zero() || sources.is_zero() || vector.is_zero() {
            return Ok(Diagram::ZERO);
        }
        let key = Key::new(Kind::Multiply, relation, sources, vector.0);
        if let Some(result) = self.cache.get(key) {
            return Ok(result);
        }
        self.step()?;
        let result = if let (Some(entry), Some(value)) = (relation.as_leaf(), vector.as_leaf()) {
            self.within(Diagram::leaf(semiring.multiply(entry, value)?), sources)?
        } else {
            let bit = self.first_bit([relation, sources, vector]);
            let quadrants = self.quadrants(relation, bit);
            let values = self.halves(vector, bit);
            let mut halves = self.halves(sources, bit);
            for (half, row) in halves.iter_mut().zip(quadrants) {
                let to_low = self.multiply(row[0], *half, values[0], semiring)?;
                let to_high = self.multiply(row[1], *half, values[1], semiring)?;
                *half = self.add([to_low, to_high], semiring)?;
            }
            self.node(bit.current(), halves)
        };
        self.cache.insert(key, result);
        Ok(result)
    }

    /// The sum of two functions of the state.
    #[inline]
    pub fn add(&mut self, terms: [Diagram; 2], semiring: &mut impl Semiring) -> Result<Diagram, Halt> {
        self.apply(semiring.addition(), Zero::Neutral, terms, &mut |left, right| semiring.add(left, right))
    }
}
