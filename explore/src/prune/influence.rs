//! Finds the variables whose values can matter at all: to what the model does, or to the time that a step takes to compute.

use jani_reduce_model::{Lists, Op};

use crate::eval::{Node, Unary};
use crate::net::FiringRules;
use crate::network::{Edge, Program};
use crate::search::Space;

/// By slot: whether a guard, a weight or an observer depends on it, directly or through assignments.
pub fn cone_of_influence(program: &Program, observed: &[Node]) -> Vec<bool> {
    let machine = &program.space.machine;
    let slot_count = program.space.slots.len();
    let decisive = program.edges.iter().flat_map(|edge| {
        let positions = edge.writes().map(|write| &write.slot);
        edge.weights().chain([&edge.guard]).chain(positions)
    });
    let mut pending = machine.reads(decisive.chain(observed));
    pending.extend(program.poison);

    // Pairs of an assignment's target and a slot that it reads.
    let mut flows = Vec::new();
    for write in program.edges.iter().flat_map(Edge::writes) {
        let sources = machine.reads([&write.value]);
        // Only an assignment with one target can be left out.
        if let Some(target) = write.slot.constant() {
            flows.extend(sources.into_iter().map(|source| (target as u32, source)));
        } else {
            pending.extend(sources);
            write.slot.visit_targets(&mut |target| pending.push(target));
        }
    }
    let sources_of = Lists::grouped(slot_count, || flows.iter().copied());

    let mut in_cone = vec![false; slot_count];
    while let Some(slot) = pending.pop() {
        if !in_cone[slot as usize] {
            in_cone[slot as usize] = true;
            pending.extend(&sources_of[slot]);
        }
    }
    in_cone
}

/// The slots of a net that some expression reads, or whose tokens can disable a transition. Some come several times.
pub fn relevant_places(space: &Space, rules: &FiringRules, observed: &[Node]) -> Vec<u32> {
    let mut nodes: Vec<&Node> = observed.iter().collect();
    let mut places = Vec::new();
    for rule in rules.all() {
        nodes.extend([&rule.enabled, &rule.rate]);
        for effect in &rule.effects {
            nodes.extend([&effect.taken, &effect.given]);
            if effect.has_capacity() || effect.takes_tokens() {
                places.push(effect.slot as u32);
            }
        }
    }
    places.extend(space.machine.reads(nodes));
    places
}

/// The slots that must never be reset, since a costly operator may be evaluated on them to no effect.
///
/// In `f(x) > 0 & pc = 2`, the value of `x` cannot matter while `pc` is 1, but `f(x)` is computed all the same. With a
/// value that `x` never has there, that could take any time.
pub fn costly_operands(program: &Program, observed: &[Node]) -> Vec<u32> {
    let mut operators = Vec::new();
    for node in program.edges.iter().flat_map(Edge::nodes).chain(observed) {
        collect_costly(node, false, &mut operators);
    }
    program.space.machine.reads(operators)
}

/// `may_be_overruled` says whether an operand that is evaluated later can make this node's value irrelevant.
fn collect_costly<'n>(node: &'n Node, may_be_overruled: bool, operators: &mut Vec<&'n Node>) {
    if may_be_overruled && is_costly(node) {
        operators.push(node);
    } else if let Node::And(operands) | Node::Or(operands) = node {
        for (position, operand) in operands.iter().enumerate() {
            let is_last = position + 1 == operands.len();
            collect_costly(operand, may_be_overruled || !is_last, operators);
        }
    } else {
        for part in node.parts() {
            collect_costly(part, may_be_overruled, operators);
        }
    }
}

/// Whether the cost of this operator grows with the values of its operands.
fn is_costly(node: &Node) -> bool {
    match node {
        Node::Call(..) | Node::Unary(Unary::Factorial, _) => true,
        Node::Real(Op::Pow, operands) => operands[1].constant().is_none(),
        _ => false,
    }
}
