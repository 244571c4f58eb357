//! The operations that work state by state.

use super::cache::{Key, Kind};
use super::handle::{Diagram, Level};
use super::manager::{Halt, Manager, Operation};

/// What a function on two leaves does with the leaf 0. Knowing that saves a descent.
#[derive(Clone, Copy, PartialEq)]
pub enum Zero {
    Ordinary,
    /// On the right it changes nothing.
    NeutralOnRight,
    /// On either side it gives the other.
    Neutral,
    /// On the left it gives 0.
    AbsorbingOnLeft,
    /// On either side it gives 0.
    Absorbing,
}

impl Zero {
    #[inline]
    fn result(self, left: Diagram, right: Diagram) -> Option<Diagram> {
        match self {
            Self::Neutral | Self::NeutralOnRight if right.is_zero() => Some(left),
            Self::Neutral if left.is_zero() => Some(right),
            Self::Absorbing | Self::AbsorbingOnLeft if left.is_zero() => Some(Diagram::ZERO),
            Self::Absorbing if right.is_zero() => Some(Diagram::ZERO),
            _ => None,
        }
    }
}

impl Manager {
    /// Combines two diagrams by a function on their leaves.
    pub fn apply(
        &mut self,
        operation: Operation,
        zero: Zero,
        [left, right]: [Diagram; 2],
        combine: &mut impl FnMut(u32, u32) -> Result<u32, Halt>,
    ) -> Result<Diagram, Halt> {
        if let Some(result) = zero.result(left, right) {
            return Ok(result);
        }
        let key = operation.key(left, right);
        if let Some(result) = self.cache.get(key) {
            return Ok(result);
        }
        self.step()?;
        let result = if let (Some(left), Some(right)) = (left.as_leaf(), right.as_leaf()) {
            Diagram::leaf(combine(left, right)?)
        } else {
            let (level, [lefts, rights]) = self.split([left, right]);
            let low = self.apply(operation, zero, [lefts[0], rights[0]], combine)?;
            let high = self.apply(operation, zero, [lefts[1], rights[1]], combine)?;
            self.node_or_operand(level, [low, high], [left, right])
        };
        self.cache.insert(key, result);
        Ok(result)
    }

    /// The same, for a function that is used just once and cannot fail.
    pub fn zip(
        &mut self,
        zero: Zero,
        operands: [Diagram; 2],
        mut combine: impl FnMut(u32, u32) -> u32,
    ) -> Result<Diagram, Halt> {
        let operation = self.new_operation();
        self.apply(operation, zero, operands, &mut |left, right| Ok(combine(left, right)))
    }

    /// Replaces each leaf.
    pub fn map(&mut self, diagram: Diagram, mut replace: impl FnMut(u32) -> u32) -> Result<Diagram, Halt> {
        self.zip(Zero::Ordinary, [diagram, Diagram::ZERO], |leaf, _| replace(leaf))
    }

    /// The set of the states whose leaf passes the test.
    pub fn select(&mut self, diagram: Diagram, mut test: impl FnMut(u32) -> bool) -> Result<Diagram, Halt> {
        self.map(diagram, |leaf| test(leaf).into())
    }

    /// `then` where the condition is not 0, and `otherwise` elsewhere.
    pub fn if_then_else(&mut self, condition: Diagram, then: Diagram, otherwise: Diagram) -> Result<Diagram, Halt> {
        if let Some(leaf) = condition.as_leaf() {
            return Ok(if leaf == 0 { otherwise } else { then });
        }
        let otherwise = if otherwise == condition { Diagram::ZERO } else { otherwise };
        if then == otherwise || then == condition && otherwise.is_zero() {
            return Ok(then);
        }
        let key = Key::new(Kind::IfThenElse, condition, then, otherwise.0);
        if let Some(result) = self.cache.get(key) {
            return Ok(result);
        }
        self.step()?;
        let (level, [conditions, thens, otherwises]) = self.split([condition, then, otherwise]);
        let low = self.if_then_else(conditions[0], thens[0], otherwises[0])?;
        let high = self.if_then_else(conditions[1], thens[1], otherwises[1])?;
        let result = self.node_or_operand(level, [low, high], [condition, then, otherwise]);
        self.cache.insert(key, result);
        Ok(result)
    }

    /// The diagram within the set, and 0 outside. Of two sets, that is their intersection.
    #[inline]
    pub fn within(&mut self, diagram: Diagram, set: Diagram) -> Result<Diagram, Halt> {
        if diagram == Diagram::ONE { Ok(set) } else { self.if_then_else(set, diagram, Diagram::ZERO) }
    }

    /// The diagram outside the set, and 0 within. Of two sets, that is their difference.
    #[inline]
    pub fn without(&mut self, diagram: Diagram, set: Diagram) -> Result<Diagram, Halt> {
        self.if_then_else(set, Diagram::ZERO, diagram)
    }

    /// The set of the states whose leaf is not 0.
    pub fn support(&mut self, diagram: Diagram) -> Result<Diagram, Halt> {
        self.if_then_else(diagram, Diagram::ONE, Diagram::ZERO)
    }

    pub fn complement(&mut self, set: Diagram) -> Result<Diagram, Halt> {
        self.without(Diagram::ONE, set)
    }

    /// Of two sets, or of two functions that are nowhere both other than 0, and never 1.
    pub fn union(&mut self, left: Diagram, right: Diagram) -> Result<Diagram, Halt> {
        // A leaf sorts after every node, and 1 after 0.
        let (left, right) = (left.min(right), left.max(right));
        if left == right || right.is_zero() {
            return Ok(left);
        }
        if right == Diagram::ONE || left.is_zero() {
            return Ok(right);
        }
        let key = Operation::UNION.key(left, right);
        if let Some(result) = self.cache.get(key) {
            return Ok(result);
        }
        self.step()?;
        let (level, [lefts, rights]) = self.split([left, right]);
        let low = self.union(lefts[0], rights[0])?;
        let high = self.union(lefts[1], rights[1])?;
        let result = self.node_or_operand(level, [low, high], [left, right]);
        self.cache.insert(key, result);
        Ok(result)
    }

    /// Whether both are other than 0 in some state. It makes no nodes.
    pub fn intersects(&mut self, left: Diagram, right: Diagram) -> Result<bool, Halt> {
        if left.is_zero() || right.is_zero() {
            return Ok(false);
        }
        if left == right || left.as_leaf().is_some() || right.as_leaf().is_some() {
            return Ok(true);
        }
        let key = Operation::INTERSECTS.key(left, right);
        if let Some(result) = self.cache.get(key) {
            return Ok(!result.is_zero());
        }
        self.step()?;
        let (_, [lefts, rights]) = self.split([left, right]);
        let result = self.intersects(lefts[0], rights[0])? || self.intersects(lefts[1], rights[1])?;
        self.cache.insert(key, Diagram::leaf(result.into()));
        Ok(result)
    }

    /// The first level that any of the diagrams tests, and their cofactors there.
    #[inline(always)]
    fn split<const N: usize>(&self, diagrams: [Diagram; N]) -> (Level, [[Diagram; 2]; N]) {
        // Plain loops are inlined, where `map` on arrays is not.
        let mut level = Level::OF_LEAVES;
        for diagram in diagrams {
            level = level.min(self.nodes.get(diagram).level);
        }
        let mut cofactors = [[Diagram::ZERO; 2]; N];
        for (halves, diagram) in cofactors.iter_mut().zip(diagrams) {
            *halves = self.nodes.get(diagram).cofactors(diagram, level);
        }
        (level, cofactors)
    }
}
