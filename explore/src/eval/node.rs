//! The compiled form of an expression.

use std::cmp::Ordering;
use std::sync::Arc;

use jani_reduce_model::{Analytic, Error, Num, Op};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    ToReal,
    /// A real that must be whole, as an integer.
    ToInt,
    /// `Floor`, `Ceil`, `Trunc` or `Sgn` of a real.
    Round(Op),
    Factorial,
    Analytic(Analytic),
}

/// Whether a slot lies in an interval, or outside it. Most guards are conjunctions of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Test {
    pub slot: u32,
    pub inside: bool,
    pub lower: i64,
    pub upper: i64,
}

/// Whether a comparison holds of operands in this order.
#[inline]
pub fn compare(op: Op, order: Ordering) -> bool {
    match op {
        Op::Eq => order.is_eq(),
        Op::Ne => order.is_ne(),
        Op::Lt => order.is_lt(),
        Op::Le => order.is_le(),
        Op::Gt => order.is_gt(),
        _ => order.is_ge(),
    }
}

impl Test {
    /// Whether a Boolean slot is true.
    pub fn is_true(slot: u32) -> Self {
        Self { slot, inside: true, lower: 1, upper: i64::MAX }
    }

    #[inline]
    pub fn holds(&self, value: i64) -> bool {
        ((self.lower <= value) & (value <= self.upper)) == self.inside
    }
}

#[derive(Clone, Debug)]
pub enum Node {
    Const(i64),
    Slot(u32),
    Test(Test),
    And(Vec<Node>),
    Or(Vec<Node>),
    Ite(Box<[Node; 3]>),
    Unary(Unary, Box<Node>),
    Int(Op, Box<[Node; 2]>),
    Real(Op, Box<[Node; 2]>),
    /// The element at a position.
    Select(Box<Node>, Arc<[Node]>),
    /// A call of a recursive function; all others are inlined.
    Call(u32, Vec<Node>),
    Parameter(u32),
    /// A part of several guards, which is evaluated once per state. It has its number in the machine's memory.
    Shared(u32, Box<Node>),
    /// A large part of a guard, which the leaves of a dispatch tree have in common. No analysis looks inside it.
    Opaque(Arc<Node>),
    /// An error, if evaluation ever gets here.
    Fail(Error),
}

impl Node {
    pub const TRUE: Self = Self::Const(1);
    pub const FALSE: Self = Self::Const(0);

    pub fn number(id: Num) -> Self {
        Self::Const(id.0.into())
    }

    pub fn equals(slot: u32, value: i64) -> Self {
        Self::Test(Test { slot, inside: true, lower: value, upper: value })
    }

    pub fn constant(&self) -> Option<i64> {
        if let Self::Const(value) = self { Some(*value) } else { None }
    }

    /// The operands, without the elements that a `Select` shares with its copies.
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::And(operands) | Self::Or(operands) | Self::Call(_, operands) => operands,
            Self::Ite(operands) => &operands[..],
            Self::Int(_, operands) | Self::Real(_, operands) => &operands[..],
            Self::Unary(_, operand) | Self::Select(operand, _) | Self::Shared(_, operand) => {
                std::slice::from_ref(operand)
            }
            _ => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Self] {
        match self {
            Self::And(operands) | Self::Or(operands) | Self::Call(_, operands) => operands,
            Self::Ite(operands) => &mut operands[..],
            Self::Int(_, operands) | Self::Real(_, operands) => &mut operands[..],
            Self::Unary(_, operand) | Self::Select(operand, _) | Self::Shared(_, operand) => {
                std::slice::from_mut(operand)
            }
            _ => &mut [],
        }
    }

    /// The operands, and the elements of a `Select`.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let elements: &[Self] = if let Self::Select(_, elements) = self { elements } else { &[] };
        self.operands().iter().chain(elements)
    }

    /// The tests that a condition is sure to need.
    pub fn conjuncts(&self) -> Vec<Test> {
        match self {
            Self::Test(test) => vec![*test],
            Self::Slot(slot) => vec![Test::is_true(*slot)],
            Self::And(parts) => parts.iter().flat_map(Self::conjuncts).collect(),
            _ => Vec::new(),
        }
    }

    pub fn has_call(&self) -> bool {
        matches!(self, Self::Call(..)) || self.parts().any(Self::has_call)
    }

    /// Visits the slots that this node, as the target of an assignment, may stand for.
    pub fn visit_targets(&self, visit: &mut impl FnMut(u32)) {
        match self {
            Self::Const(slot) => visit(*slot as u32),
            Self::Select(_, elements) => {
                for element in elements.iter() {
                    element.visit_targets(visit);
                }
            }
            _ => {}
        }
    }

    /// Whether this is a condition that has a value in every state, as is plain to see.
    pub fn cannot_fail(&self) -> bool {
        match self {
            Self::Const(_) | Self::Slot(_) | Self::Test(_) => true,
            Self::And(parts) | Self::Or(parts) => parts.iter().all(Self::cannot_fail),
            Self::Int(op, sides) => op.is_comparison() && sides.iter().all(Self::cannot_fail),
            _ => false,
        }
    }

    /// The number of operators.
    pub fn size(&self) -> usize {
        match self {
            Self::Const(_) | Self::Slot(_) | Self::Test(_) => 1,
            _ => 1 + self.parts().map(Self::size).sum::<usize>(),
        }
    }

    /// The number of operators, and how deeply they nest.
    pub fn measure(&self) -> (usize, usize) {
        let parts = self.parts().map(Self::measure);
        parts.fold((1, 1), |(size, depth), part| (size + part.0, depth.max(part.1 + 1)))
    }

    /// Visits the slots that the node reads for sure or in some cases, except through arrays and calls.
    pub fn visit_slots(&self, visit: &mut impl FnMut(u32)) {
        match self {
            Self::Slot(slot) | Self::Test(Test { slot, .. }) => visit(*slot),
            _ => {
                for operand in self.operands() {
                    operand.visit_slots(visit);
                }
            }
        }
    }

    /// Narrows an interval to the values of `slot` for which this condition may hold.
    pub fn narrow(&self, slot: u32, (lower, upper): (i64, i64)) -> (i64, i64) {
        const EMPTY: (i64, i64) = (i64::MAX, i64::MIN);
        match self {
            Self::Const(0) => EMPTY,
            Self::Test(test) if test.slot == slot && test.inside => (lower.max(test.lower), upper.min(test.upper)),
            Self::And(parts) => parts.iter().fold((lower, upper), |range, part| part.narrow(slot, range)),
            Self::Or(parts) => {
                let ranges =
                    parts.iter().map(|part| part.narrow(slot, (lower, upper))).filter(|(low, high)| low <= high);
                ranges.fold(EMPTY, |hull, range| (hull.0.min(range.0), hull.1.max(range.1)))
            }
            _ => (lower, upper),
        }
    }
}
