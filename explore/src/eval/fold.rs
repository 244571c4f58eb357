//! Constant folding, which also specialises a guard to one value of a variable.

use jani_reduce_model::{Num, Op};

use super::Machine;
use super::node::{Node, Test, Unary};
use super::non_finite;

impl Machine {
    /// Simplifies a node whose operands are simplified.
    pub fn fold(&mut self, node: Node) -> Node {
        match node {
            Node::And(parts) => junction(parts, true),
            Node::Or(parts) => junction(parts, false),
            Node::Ite(parts) if parts[0].constant().is_some() => {
                let [condition, then, otherwise] = *parts;
                if condition.constant() == Some(0) { otherwise } else { then }
            }
            Node::Unary(Unary::Not, operand) if operand.constant().is_none() => negation(*operand),
            Node::Select(ref position, ref elements) if let Some(at) = position.constant() => {
                usize::try_from(at).ok().and_then(|at| elements.get(at).cloned()).unwrap_or_else(|| self.settle(&node))
            }
            Node::Unary(..) | Node::Int(..) | Node::Real(..)
                if node
                    .operands()
                    .iter()
                    .all(|operand| operand.constant().is_some() || non_finite::is_node(operand)) =>
            {
                self.settle(&node)
            }
            // The machine has a short way for adding a constant to a slot.
            Node::Int(Op::Sub, ref operands) if let [Node::Slot(slot), Node::Const(step @ 1..)] = **operands => {
                Node::Int(Op::Add, Box::new([Node::Slot(slot), Node::Const(-step)]))
            }
            Node::Int(Op::Add, ref operands) if let [Node::Const(step), Node::Slot(slot)] = **operands => {
                Node::Int(Op::Add, Box::new([Node::Slot(slot), Node::Const(step)]))
            }
            Node::Int(op, ref operands) if op.is_comparison() => match **operands {
                [Node::Slot(slot), Node::Const(value)] => test(slot, op, value),
                [Node::Const(value), Node::Slot(slot)] => test(slot, op.mirrored(), value),
                _ => node,
            },
            Node::Real(op, ref operands) if op.is_comparison() => {
                let [left, right] = &**operands;
                let as_test = self.whole_test(left, op, right).or_else(|| self.whole_test(right, op.mirrored(), left));
                as_test.unwrap_or(node)
            }
            _ => node,
        }
    }

    /// The comparison of an integer variable with a whole real, such as `s=5.0`.
    fn whole_test(&self, left: &Node, op: Op, right: &Node) -> Option<Node> {
        let (Node::Unary(Unary::ToReal, operand), Node::Const(id)) = (left, right) else { return None };
        let Node::Slot(slot) = **operand else { return None };
        Some(test(slot, op, self.numbers[Num(*id as u32)].to_integer()?))
    }

    /// A fault is put off, since the branch that holds it may never be taken.
    fn settle(&mut self, node: &Node) -> Node {
        match self.evaluate(node) {
            Ok(real) if matches!(node, Node::Real(..)) && !non_finite::is_finite(real) => {
                non_finite::node(real, &mut self.numbers)
            }
            Ok(value) => Node::Const(value),
            Err(fault) => Node::Fail(fault),
        }
    }

    pub fn not(&mut self, operand: Node) -> Node {
        self.fold(Node::Unary(Unary::Not, Box::new(operand)))
    }
}

fn test(slot: u32, op: Op, value: i64) -> Node {
    let (lower, upper) = match op {
        Op::Lt => (Some(i64::MIN), value.checked_sub(1)),
        Op::Le => (Some(i64::MIN), Some(value)),
        Op::Gt => (value.checked_add(1), Some(i64::MAX)),
        Op::Ge => (Some(value), Some(i64::MAX)),
        _ => (Some(value), Some(value)),
    };
    match (lower, upper) {
        (Some(lower), Some(upper)) => Node::Test(Test { slot, inside: op != Op::Ne, lower, upper }),
        _ => Node::FALSE,
    }
}

/// Pushes a negation inwards, where tests absorb it.
fn negation(node: Node) -> Node {
    match node {
        Node::Test(Test { slot, inside: true, lower: i64::MIN, upper }) => test(slot, Op::Gt, upper),
        Node::Test(Test { slot, inside: true, lower, upper: i64::MAX }) => test(slot, Op::Lt, lower),
        Node::Test(test) => Node::Test(Test { inside: !test.inside, ..test }),
        Node::Slot(slot) => test(slot, Op::Le, 0),
        Node::Unary(Unary::Not, operand) => *operand,
        Node::And(parts) => Node::Or(parts.into_iter().map(negation).collect()),
        Node::Or(parts) => Node::And(parts.into_iter().map(negation).collect()),
        other => Node::Unary(Unary::Not, Box::new(other)),
    }
}

/// A flat conjunction or disjunction. The order stays, because later parts may rely on earlier ones.
fn junction(parts: Vec<Node>, conjunction: bool) -> Node {
    let mut flat = Vec::with_capacity(parts.len());
    for part in parts {
        match (part, conjunction) {
            (Node::Const(value), _) if (value != 0) == conjunction => {}
            (Node::Const(value), _) => return Node::Const(value),
            (Node::And(inner), true) | (Node::Or(inner), false) if flat.is_empty() => flat = inner,
            (Node::And(inner), true) | (Node::Or(inner), false) => flat.extend(inner),
            (Node::Slot(slot), _) => flat.push(test(slot, Op::Ge, 1)),
            (other, _) => flat.push(other),
        }
    }
    match flat.len() {
        0 => Node::Const(conjunction.into()),
        1 => flat.remove(0),
        _ if conjunction => Node::And(flat),
        _ => Node::Or(flat),
    }
}
