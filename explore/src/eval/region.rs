//! A set of states that is given by an interval for each slot, and what is known of a node in all of them.
//!
//! A state in which the node has no value, as after a division by zero, counts for nothing here.

use jani_reduce_model::Op;

use super::machine::Machine;
use super::node::{Node, Test, Unary};

/// The least and the greatest value. It is empty if the least is greater.
pub type Interval = (i64, i64);

const UNBOUNDED: Interval = (i64::MIN, i64::MAX);
const IS_TRUE: Interval = (1, i64::MAX);

#[derive(Default)]
pub struct Region {
    /// By slot. Those past the end are unbounded.
    intervals: Vec<Interval>,
    /// Each slot that was narrowed, with its interval before that.
    trail: Vec<(u32, Interval)>,
}

fn clamp(value: i128) -> i64 {
    value.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

/// The differences `left - right` for which a comparison other than `Ne` holds.
fn differences(op: Op) -> (i128, i128) {
    // Beyond any sum of terms, and far from overflow.
    const FAR: i128 = i128::MAX / 4;
    match op {
        Op::Lt => (-FAR, -1),
        Op::Le => (-FAR, 0),
        Op::Gt => (1, FAR),
        Op::Ge => (0, FAR),
        _ => (0, 0),
    }
}

/// Lists the terms of a sum, each with its sign.
fn signed_terms<'n>(node: &'n Node, sign: i128, terms: &mut Vec<(i128, &'n Node)>) {
    match node {
        Node::Int(op @ (Op::Add | Op::Sub), operands) => {
            signed_terms(&operands[0], sign, terms);
            signed_terms(&operands[1], if *op == Op::Sub { -sign } else { sign }, terms);
        }
        _ => terms.push((sign, node)),
    }
}

fn times(sign: i128, (low, high): (i128, i128)) -> (i128, i128) {
    if sign < 0 { (-high, -low) } else { (low, high) }
}

impl Region {
    #[inline]
    pub fn interval(&self, slot: u32) -> Interval {
        self.intervals.get(slot as usize).copied().unwrap_or(UNBOUNDED)
    }

    /// A point to which [`Self::undo`] can return. It changes whenever the region does.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for (slot, interval) in self.trail.drain(mark..).rev() {
            self.intervals[slot as usize] = interval;
        }
    }

    /// Intersects a slot's interval with this one. False if no value is left.
    pub fn narrow(&mut self, slot: u32, (lower, upper): Interval) -> bool {
        let old = self.interval(slot);
        let new = (old.0.max(lower), old.1.min(upper));
        if new != old {
            self.intervals.resize(self.intervals.len().max(slot as usize + 1), UNBOUNDED);
            self.intervals[slot as usize] = new;
            self.trail.push((slot, old));
        }
        new.0 <= new.1
    }

    /// Leaves out states that fail the test, as far as an interval can. False if no state is left.
    pub fn assume_test(&mut self, test: Test) -> bool {
        let (lower, upper) = self.interval(test.slot);
        match (test.inside, test.holds(lower), test.holds(upper)) {
            (true, ..) => self.narrow(test.slot, (test.lower, test.upper)),
            (false, false, false) => false,
            (false, false, true) => self.narrow(test.slot, (test.upper + 1, upper)),
            (false, true, false) => self.narrow(test.slot, (lower, test.lower - 1)),
            (false, true, true) => true,
        }
    }

    /// Leaves out some of the states in which a condition is false. False if no state is left.
    pub fn assume(&mut self, condition: &Node) -> bool {
        match condition {
            Node::Const(value) => *value != 0,
            Node::Slot(slot) => self.narrow(*slot, IS_TRUE),
            Node::Test(test) => self.assume_test(*test),
            Node::And(parts) => parts.iter().all(|part| self.assume(part)),
            Node::Int(op, sides) if op.is_comparison() && *op != Op::Ne => self.assume_comparison(*op, sides),
            _ => true,
        }
    }

    fn assume_false(&mut self, condition: &Node) -> bool {
        match *condition {
            Node::Slot(slot) => self.narrow(slot, (0, 0)),
            Node::Test(test) => self.assume_test(Test { inside: !test.inside, ..test }),
            _ => true,
        }
    }

    /// Each term of the two sums must make up for what the others cannot give.
    fn assume_comparison(&mut self, op: Op, [left, right]: &[Node; 2]) -> bool {
        let mut terms = Vec::new();
        signed_terms(left, 1, &mut terms);
        signed_terms(right, -1, &mut terms);
        let bounds: Vec<_> = terms.iter().map(|&(sign, term)| times(sign, self.wide_bounds(term))).collect();
        let least_sum: i128 = bounds.iter().map(|bounds| bounds.0).sum();
        let greatest_sum: i128 = bounds.iter().map(|bounds| bounds.1).sum();
        let allowed = differences(op);
        terms.iter().zip(bounds).all(|(&(sign, term), (least, greatest))| {
            let (lower, upper) = times(sign, (allowed.0 - (greatest_sum - greatest), allowed.1 - (least_sum - least)));
            self.assume_within(term, (clamp(lower), clamp(upper)))
        })
    }

    fn assume_within(&mut self, term: &Node, (lower, upper): Interval) -> bool {
        match term {
            Node::Slot(slot) => self.narrow(*slot, (lower, upper)),
            Node::Ite(parts) => {
                let fits = |(least, greatest): Interval| least <= upper && lower <= greatest;
                match (fits(self.bounds(&parts[1])), fits(self.bounds(&parts[2]))) {
                    (true, true) => true,
                    (true, false) => self.assume(&parts[0]),
                    (false, true) => self.assume_false(&parts[0]),
                    (false, false) => false,
                }
            }
            _ => true,
        }
    }

    /// The truth of a condition, if it is plain to see that it is the same in all states.
    #[inline]
    pub fn truth(&self, condition: &Node) -> Option<bool> {
        match condition {
            Node::Test(test) => self.truth_of_test(*test),
            _ => self.truth_of_compound(condition),
        }
    }

    #[inline]
    pub fn truth_of_test(&self, test: Test) -> Option<bool> {
        let (lower, upper) = self.interval(test.slot);
        if upper < test.lower || test.upper < lower {
            Some(!test.inside)
        } else if test.lower <= lower && upper <= test.upper {
            Some(test.inside)
        } else {
            None
        }
    }

    fn truth_of_compound(&self, condition: &Node) -> Option<bool> {
        match condition {
            Node::Const(value) => Some(*value != 0),
            Node::Slot(slot) => self.truth_of_test(Test::is_true(*slot)),
            Node::And(parts) => self.truth_of_junction(parts, false),
            Node::Or(parts) => self.truth_of_junction(parts, true),
            Node::Unary(Unary::Not, operand) => self.truth(operand).map(|truth| !truth),
            Node::Int(op, sides) if op.is_comparison() => self.truth_of_comparison(*op, sides),
            _ => None,
        }
    }

    /// One part with the `decisive` truth gives it to the whole.
    fn truth_of_junction(&self, parts: &[Node], decisive: bool) -> Option<bool> {
        let mut whole = Some(!decisive);
        for part in parts {
            match self.truth(part) {
                Some(truth) if truth == decisive => return Some(decisive),
                Some(_) => {}
                None => whole = None,
            }
        }
        whole
    }

    fn truth_of_comparison(&self, op: Op, [left, right]: &[Node; 2]) -> Option<bool> {
        let (left, right) = (self.wide_bounds(left), self.wide_bounds(right));
        let (least, greatest) = (left.0 - right.1, left.1 - right.0);
        let (lower, upper) = differences(op);
        if greatest < lower || upper < least {
            Some(op == Op::Ne)
        } else if lower <= least && greatest <= upper {
            Some(op != Op::Ne)
        } else {
            None
        }
    }

    fn wide_bounds(&self, node: &Node) -> (i128, i128) {
        let (least, greatest) = self.bounds(node);
        (least.into(), greatest.into())
    }

    /// An interval with all values of an integer or a Boolean.
    fn bounds(&self, node: &Node) -> Interval {
        match node {
            Node::Const(value) => (*value, *value),
            Node::Slot(slot) => self.interval(*slot),
            Node::Ite(parts) => match self.truth(&parts[0]) {
                Some(true) => self.bounds(&parts[1]),
                Some(false) => self.bounds(&parts[2]),
                None => {
                    let (then, otherwise) = (self.bounds(&parts[1]), self.bounds(&parts[2]));
                    (then.0.min(otherwise.0), then.1.max(otherwise.1))
                }
            },
            Node::Int(op, operands) if !op.is_comparison() => self.bounds_of_arithmetic(*op, operands),
            Node::Int(..) | Node::Test(_) | Node::And(_) | Node::Or(_) => match self.truth(node) {
                Some(truth) => (truth.into(), truth.into()),
                None => (0, 1),
            },
            _ => UNBOUNDED,
        }
    }

    fn bounds_of_arithmetic(&self, op: Op, [left, right]: &[Node; 2]) -> Interval {
        let (left, right) = (self.wide_bounds(left), self.wide_bounds(right));
        let (least, greatest) = match op {
            Op::Add => (left.0 + right.0, left.1 + right.1),
            Op::Sub => (left.0 - right.1, left.1 - right.0),
            Op::Mul => {
                let [a, b, c, d] = [left.0 * right.0, left.0 * right.1, left.1 * right.0, left.1 * right.1];
                (a.min(b).min(c).min(d), a.max(b).max(c).max(d))
            }
            Op::Min => (left.0.min(right.0), left.1.min(right.1)),
            Op::Max => (left.0.max(right.0), left.1.max(right.1)),
            // Between two multiples of a fixed divisor, the remainder grows with the dividend.
            Op::Mod
                if right.0 == right.1 && right.0 > 0 && left.0.div_euclid(right.0) == left.1.div_euclid(right.0) =>
            {
                (left.0.rem_euclid(right.0), left.1.rem_euclid(right.0))
            }
            Op::Mod => (0, right.0.abs().max(right.1.abs())),
            _ => return UNBOUNDED,
        };
        (clamp(least), clamp(greatest))
    }
}

impl Machine {
    /// A node with the same value in the states of a region. Branches that are never taken there cost no time.
    pub fn restrict(&mut self, node: &Node, region: &Region) -> Node {
        match node {
            Node::Slot(slot) => match region.interval(*slot) {
                (lower, upper) if lower == upper => Node::Const(lower),
                _ => Node::Slot(*slot),
            },
            Node::Test(test) => {
                region.truth_of_test(*test).map_or(Node::Test(*test), |truth| Node::Const(truth.into()))
            }
            Node::And(_) | Node::Or(_) if let Some(truth) = region.truth(node) => Node::Const(truth.into()),
            _ => {
                let rebuilt = self.rebuild(node, false, &mut |machine, part| machine.restrict(part, region));
                match &rebuilt {
                    Node::Int(op, sides)
                        if op.is_comparison()
                            && let Some(truth) = region.truth_of_comparison(*op, sides) =>
                    {
                        Node::Const(truth.into())
                    }
                    Node::Test(test) if let Some(truth) = region.truth_of_test(*test) => Node::Const(truth.into()),
                    _ => rebuilt,
                }
            }
        }
    }
}
