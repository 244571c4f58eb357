//! What a node reads, and what is left of it once something stands for a slot.

use jani_reduce_model::Op;

use super::machine::Machine;
use super::node::{Node, Test};

impl Machine {
    /// Visits every slot that the node may read.
    pub fn visit_reads(&self, node: &Node, visit: &mut impl FnMut(u32)) {
        fn direct(node: &Node, visit: &mut impl FnMut(u32)) {
            match node {
                Node::Slot(slot) | Node::Test(Test { slot, .. }) => visit(*slot),
                _ => {
                    for part in node.parts() {
                        direct(part, visit);
                    }
                }
            }
        }
        direct(node, visit);
        if !self.functions.is_empty() && node.has_call() {
            for (body, _) in self.functions.iter() {
                direct(body, visit);
            }
        }
    }

    /// The slots that the nodes may read, in ascending order.
    pub fn reads<'n>(&self, nodes: impl IntoIterator<Item = &'n Node>) -> Vec<u32> {
        let mut slots = Vec::new();
        for node in nodes {
            self.visit_reads(node, &mut |slot| slots.push(slot));
        }
        slots.sort_unstable();
        slots.dedup();
        slots
    }

    /// Replaces slots and folds, except in the bodies of recursive functions.
    pub fn substitute(&mut self, node: &Node, value: &impl Fn(u32) -> Option<Node>) -> Node {
        self.replace(node, value, true)
    }

    /// The node as it behaves while `slot` has this value. It shares its arrays with the original, and may still read
    /// the slot through them.
    pub fn specialise(&mut self, node: &Node, slot: u32, value: i64) -> Node {
        self.replace(node, &|read| (read == slot).then_some(Node::Const(value)), false)
    }

    fn replace(&mut self, node: &Node, value: &impl Fn(u32) -> Option<Node>, in_arrays: bool) -> Node {
        match node {
            Node::Slot(slot) => value(*slot).unwrap_or(Node::Slot(*slot)),
            Node::Test(test) => value(test.slot).map_or(Node::Test(*test), |operand| self.test(*test, operand)),
            _ => self.rebuild(node, in_arrays, &mut |machine, part| machine.replace(part, value, in_arrays)),
        }
    }

    /// The node with each operand changed, and folded. A branch that is no longer taken is not even visited, nor,
    /// without `in_arrays`, the elements among which a varying position selects.
    pub(super) fn rebuild(
        &mut self,
        node: &Node,
        in_arrays: bool,
        change: &mut impl FnMut(&mut Self, &Node) -> Node,
    ) -> Node {
        let mut part = |operand: &Node| change(self, operand);
        let rebuilt = match node {
            Node::And(parts) => Node::And(parts.iter().map(part).collect()),
            Node::Or(parts) => Node::Or(parts.iter().map(part).collect()),
            Node::Ite(parts) => match part(&parts[0]) {
                Node::Const(0) => return part(&parts[2]),
                Node::Const(_) => return part(&parts[1]),
                condition => Node::Ite(Box::new([condition, part(&parts[1]), part(&parts[2])])),
            },
            Node::Unary(op, operand) => Node::Unary(*op, Box::new(part(operand))),
            Node::Int(op, parts) => Node::Int(*op, Box::new(parts.each_ref().map(part))),
            Node::Real(op, parts) => Node::Real(*op, Box::new(parts.each_ref().map(part))),
            Node::Select(position, elements) => match part(position) {
                Node::Const(at) if let Some(element) = usize::try_from(at).ok().and_then(|at| elements.get(at)) => {
                    return part(element);
                }
                position if in_arrays => Node::Select(Box::new(position), elements.iter().map(part).collect()),
                position => Node::Select(Box::new(position), elements.clone()),
            },
            Node::Call(function, arguments) => Node::Call(*function, arguments.iter().map(part).collect()),
            Node::Shared(_, inner) => return part(inner),
            Node::Const(_) | Node::Slot(_) | Node::Test(_) | Node::Parameter(_) | Node::Opaque(_) | Node::Fail(_) => {
                return node.clone();
            }
        };
        self.fold(rebuilt)
    }

    /// The test, applied to something else than its slot.
    fn test(&mut self, test: Test, operand: Node) -> Node {
        match operand {
            Node::Const(value) => Node::Const(test.holds(value).into()),
            Node::Slot(slot) => Node::Test(Test { slot, ..test }),
            Node::Test(_) | Node::And(_) | Node::Or(_) if test.holds(0) != test.holds(1) => {
                if test.holds(1) {
                    operand
                } else {
                    self.not(operand)
                }
            }
            _ => {
                let compared = |op, limit| Node::Int(op, Box::new([operand.clone(), Node::Const(limit)]));
                let mut comparisons = Vec::new();
                if test.lower != i64::MIN {
                    comparisons.push(compared(Op::Ge, test.lower));
                }
                if test.upper != i64::MAX {
                    comparisons.push(compared(Op::Le, test.upper));
                }
                let inside = self.fold(Node::And(comparisons));
                if test.inside { inside } else { self.not(inside) }
            }
        }
    }
}
