//! The moves of a net: a tier for each priority of its immediate transitions, and one for the timed ones.

use jani_reduce_model::{ActionId, Op, RATE, SILENT};

use super::relations::{Move, RelationBuilder, TierDraft};
use super::writes::GuardedWrite;
use crate::diagram::Diagram;
use crate::eval::{Node, Unary};
use crate::net::{Effect, FiringRule, FiringRules, UNLIMITED};
use crate::network::Write;
use crate::symbolic::stop::Stop;

pub fn tiers(rules: &FiringRules, builder: &mut RelationBuilder) -> Result<Vec<TierDraft>, Stop> {
    let mut drafts = Vec::new();
    for rivals in rules.immediate.chunk_by(|left, right| left.priority == right.priority) {
        let mut draft = TierDraft::default();
        for rule in rivals {
            let enabled = builder.evaluator.value(&enabling_condition(rule), Diagram::ONE)?;
            let weight = builder.evaluator.weight(&rule.rate, enabled)?;
            let weightless = builder.evaluator.manager.without(enabled, weight)?;
            draft.joined.push(firing(rule, SILENT, weight, builder)?);
            if !weightless.is_zero() {
                draft.alternatives.push(firing(rule, SILENT, weightless, builder)?);
            }
            draft.tier.urgent.push(enabled);
        }
        builder.flush_incidents(&mut draft);
        drafts.push(draft);
    }

    let mut timed = TierDraft::default();
    for rule in &rules.timed {
        let evaluator = &mut builder.evaluator;
        let enabled = evaluator.value(&enabling_condition(rule), Diagram::ONE)?;
        let rate_per_server = evaluator.weight(&rule.rate, enabled)?;
        let running = evaluator.manager.support(rate_per_server)?;
        let servers = evaluator.weight(&Node::Unary(Unary::ToReal, Box::new(busy_servers(rule))), running)?;
        let rate = evaluator.calculate(Op::Mul, [rate_per_server, servers])?;
        timed.joined.push(firing(rule, RATE, rate, builder)?);
    }
    builder.flush_incidents(&mut timed);
    drafts.push(timed);
    Ok(drafts)
}

fn firing(rule: &FiringRule, action: ActionId, weight: Diagram, builder: &mut RelationBuilder) -> Result<Move, Stop> {
    let write =
        |effect: &Effect| Write { index: 0, slot: Node::Const(effect.slot as i64), value: tokens_after(effect) };
    let writes: Vec<Write> = rule.effects.iter().map(write).collect();
    let mut writes: Vec<_> = writes.iter().map(|write| GuardedWrite { write, guard: Diagram::ONE }).collect();
    let mut encoded = Move::NEVER;
    builder.add_outcome(&mut encoded, action, weight, &mut writes)?;
    Ok(encoded)
}

fn integer(op: Op, left: Node, right: Node) -> Node {
    Node::Int(op, Box::new([left, right]))
}

fn tokens_after(effect: &Effect) -> Node {
    let left = integer(Op::Sub, Node::Slot(effect.slot as u32), effect.taken.clone());
    integer(Op::Add, left, effect.given.clone())
}

/// A full place disables its producers.
fn enabling_condition(rule: &FiringRule) -> Node {
    let limited = rule.effects.iter().filter(|effect| effect.has_capacity());
    let fits = limited.map(|effect| integer(Op::Le, tokens_after(effect), Node::Const(effect.capacity)));
    Node::And([rule.enabled.clone()].into_iter().chain(fits).collect())
}

/// The number of firings of an enabled timed transition that run at once.
fn busy_servers(rule: &FiringRule) -> Node {
    if rule.servers == 1 {
        return Node::Const(1);
    }
    let real = |node: Node| Node::Unary(Unary::ToReal, Box::new(node));
    let mut busy = Node::Const(rule.servers);
    let mut takes_any = Vec::new();
    for effect in rule.effects.iter().filter(|effect| effect.takes_tokens()) {
        let takes = integer(Op::Gt, effect.taken.clone(), Node::Const(0));
        let ratio = Node::Real(Op::Div, Box::new([real(Node::Slot(effect.slot as u32)), real(effect.taken.clone())]));
        let degree = Node::Unary(Unary::Round(Op::Floor), Box::new(ratio));
        busy = integer(Op::Min, busy, Node::Ite(Box::new([takes.clone(), degree, Node::Const(UNLIMITED)])));
        takes_any.push(takes);
    }
    let without_input = if rule.servers == UNLIMITED { 1 } else { rule.servers };
    Node::Ite(Box::new([Node::Or(takes_any), busy, Node::Const(without_input)]))
}
