//! Compiles a net into firing rules. Its places are the last slots, in the net's order.

use std::cmp::Reverse;

use jani_reduce_model::limits::{MAX_NESTING, too_deep};
use jani_reduce_model::{
    ArcKind, Context, Domain, Expr, Net, Numbers, Op, Place, PlaceArc, Result, Transition, Type, bail,
};

use super::fire::{Effect, FiringRule, FiringRules, UNLIMITED};
use crate::eval::{Compiler, Machine, Node, Slot, Value};
use crate::request::Request;
use crate::search::{Observer, Space, state_layout};

/// A compiler that knows the constants and the places.
pub fn scope(net: &Net) -> Result<Compiler> {
    let mut compiler = Compiler::new(Numbers::default());
    compiler.labels = Some(Default::default());
    let first_place = compiler.slots.len();
    for place in &net.places {
        let slot = compiler.add_slot(Slot::new(place.name.clone(), Domain::Int, false), 0);
        compiler.global.values.insert(place.name.clone(), Value::Scalar(Type::Int, Node::Slot(slot)));
    }
    let capacity = |place: &Place| (format!("cap({})", place.name), place.capacity.clone().unwrap_or(Expr::int(0)));
    define_all(&mut compiler, net.constants.iter().cloned().chain(net.places.iter().map(capacity)).collect())?;
    for (slot, place) in (first_place..).zip(&net.places) {
        initialise_place(&mut compiler, slot, place).at(|| format!("place `{}`", place.name))?;
    }
    Ok(compiler)
}

/// Definitions come in any order, so those that fail are tried again as long as others succeed.
fn define_all(compiler: &mut Compiler, mut pending: Vec<(String, Expr)>) -> Result<()> {
    loop {
        let tried = pending.len();
        let mut first_error = None;
        for (name, expr) in std::mem::take(&mut pending) {
            if let Err(error) = define(compiler, &name, &expr).at(|| format!("constant `{name}`")) {
                first_error.get_or_insert(error);
                pending.push((name, expr));
            }
        }
        match first_error {
            None => return Ok(()),
            Some(error) if pending.len() == tried => return Err(error),
            Some(_) => {}
        }
    }
}

fn define(compiler: &mut Compiler, name: &str, expr: &Expr) -> Result<()> {
    if compiler.global.values.contains_key(name) {
        bail!("the name is declared twice"; "rename one of the two");
    }
    // PIPE's rate parameters may read the marking. Each use copies them, so they must stay small.
    let value = compiler.compile(expr)?;
    if value.leaves().iter().any(|(_, node)| node.measure().0 > MAX_NESTING) {
        return Err(too_deep());
    }
    compiler.global.values.insert(name.into(), value);
    Ok(())
}

fn initialise_place(compiler: &mut Compiler, slot: usize, place: &Place) -> Result<()> {
    let capacity = limit(compiler, place.capacity.as_ref())?;
    let marking = compiler.constant(&place.marking, Type::Int)?;
    if !(0..=capacity).contains(&marking) {
        bail!("its marking {marking} is negative or above its capacity"; "correct one of them");
    }
    compiler.machine.slots[slot] = marking;
    compiler.slots[slot].variable.lower = 0;
    compiler.slots[slot].variable.upper = capacity;
    Ok(())
}

/// The value of a capacity or of a number of servers.
fn limit(compiler: &mut Compiler, expr: Option<&Expr>) -> Result<i64> {
    match expr {
        Some(expr) => compiler.constant(expr, Type::Int),
        None => Ok(UNLIMITED),
    }
}

pub fn compile(net: &Net, mut compiler: Compiler, request: &Request) -> Result<(Space, FiringRules)> {
    let rules = firing_rules(net, &mut compiler)?;
    let observer = Observer::new(&mut compiler, request, net.kind())?;
    let layout = state_layout(&compiler.slots);
    let mut initial = vec![0; layout.words];
    for (field, &marking) in layout.fields.iter().rev().zip(compiler.machine.slots.iter().rev()) {
        field.set(&mut initial, marking);
    }
    let space = Space {
        kind: net.kind(),
        slots: compiler.slots,
        machine: compiler.machine,
        observer,
        initial,
        actions: vec![String::new()],
    };
    Ok((space, rules))
}

fn firing_rules(net: &Net, compiler: &mut Compiler) -> Result<FiringRules> {
    let mut rules = FiringRules { immediate: Vec::new(), timed: Vec::new() };
    for transition in &net.transitions {
        let rule = firing_rule(net, compiler, transition).at(|| format!("transition `{}`", transition.name))?;
        if transition.timed {
            rules.timed.push(rule);
        } else {
            rules.immediate.push(rule);
        }
    }
    rules.immediate.sort_by_key(|rule| Reverse(rule.priority));
    Ok(rules)
}

fn firing_rule(net: &Net, compiler: &mut Compiler, transition: &Transition) -> Result<FiringRule> {
    let first_place = compiler.slots.len() - net.places.len();
    let mut conditions = Vec::new();
    let mut effects = Vec::new();
    for PlaceArc { kind, place, multiplicity } in &transition.arcs {
        let slot = first_place + place;
        let count = compiler.typed(multiplicity, Type::Int)?;
        if *kind == ArcKind::Inhibitor {
            conditions.push(binary(&mut compiler.machine, Op::Lt, Node::Slot(slot as u32), count));
            continue;
        }
        let effect = effect_on(slot, &mut effects, compiler.slots[slot].variable.upper);
        let total = if *kind == ArcKind::Input { &mut effect.taken } else { &mut effect.given };
        let is_negative = count.constant().is_some_and(|count| count < 0);
        if is_negative || total.constant().is_none() {
            bail!("an arc's multiplicity is negative, or a marking-dependent arc is doubled"; "correct the arc");
        }
        *total = binary(&mut compiler.machine, Op::Add, total.clone(), count);
    }
    for effect in effects.iter().filter(|effect| effect.takes_tokens()) {
        conditions.push(binary(&mut compiler.machine, Op::Ge, Node::Slot(effect.slot as u32), effect.taken.clone()));
    }
    conditions.push(compiler.typed(&transition.guard, Type::Bool)?);

    let servers = limit(compiler, transition.servers.as_ref())?;
    let has_endless_rate = servers == UNLIMITED && !effects.iter().any(Effect::takes_tokens);
    if transition.timed && (servers < 1 || has_endless_rate) {
        bail!(
            "it has no server, or infinitely many but no input place";
            "give it a number of servers, such as nservers=\"1\""
        );
    }
    Ok(FiringRule {
        name: transition.name.clone(),
        enabled: compiler.machine.fold(Node::And(conditions)),
        rate: compiler.typed(&transition.rate, Type::Real)?,
        priority: compiler.constant(&transition.priority, Type::Int)?,
        servers,
        effects,
    })
}

/// The effect on a place, which is added if there is none yet.
fn effect_on(slot: usize, effects: &mut Vec<Effect>, capacity: i64) -> &mut Effect {
    let position = effects.iter().position(|effect| effect.slot == slot).unwrap_or(effects.len());
    if position == effects.len() {
        effects.push(Effect { slot, taken: Node::Const(0), given: Node::Const(0), capacity });
    }
    &mut effects[position]
}

fn binary(machine: &mut Machine, op: Op, left: Node, right: Node) -> Node {
    machine.fold(Node::Int(op, Box::new([left, right])))
}
