//! Compiles a net into firing rules.

use jani_reduce_model::{
    ArcKind, Context, Domain, Expr, Net, Numbers, Op, Place, PlaceArc, Result, Transition, Type, bail,
};

use super::fire::{Effect, Rule, Rules};
use crate::Request;
use crate::eval::{Compiler, Machine, Node, Slot, Value};
use crate::search::{Observer, Space, state_layout};

/// A compiler that knows the constants and the places.
pub fn scope(net: &Net) -> Result<Compiler> {
    let mut compiler = Compiler::new(Numbers::default());
    compiler.labels = Some(Default::default());
    let first = compiler.slots.len();
    for place in &net.places {
        let slot = compiler.add_slot(Slot::new(place.name.clone(), Domain::Int, false), 0);
        compiler.global.values.insert(place.name.clone(), Value::Scalar(Type::Int, Node::Slot(slot)));
    }
    let capacity = |place: &Place| (format!("cap({})", place.name), place.capacity.clone().unwrap_or(Expr::int(0)));
    let mut pending: Vec<_> = net.constants.iter().cloned().chain(net.places.iter().map(capacity)).collect();
    // Definitions come in any order, so those that fail are tried again as long as others succeed.
    while !pending.is_empty() {
        let (before, mut failure) = (pending.len(), None);
        pending.retain(|(name, expr)| {
            let defined = define(&mut compiler, name, expr).at(|| format!("constant `{name}`"));
            defined.map_err(|error| failure.get_or_insert(error)).is_err()
        });
        if let Some(error) = failure.filter(|_| pending.len() == before) {
            return Err(error);
        }
    }
    for (slot, place) in (first..).zip(&net.places) {
        let mut bounds = || {
            let capacity = place.capacity.as_ref().map_or(Ok(i64::MAX), |expr| compiler.constant(expr, Type::Int))?;
            match compiler.constant(&place.marking, Type::Int)? {
                marking if (0..=capacity).contains(&marking) => Ok((marking, capacity)),
                marking => bail!("its marking {marking} is negative or above its capacity"; "correct one of them"),
            }
        };
        let (marking, capacity) = bounds().at(|| format!("place `{}`", place.name))?;
        let variable = &mut compiler.slots[slot].variable;
        (compiler.machine.slots[slot], variable.lower, variable.upper) = (marking, 0, capacity);
    }
    Ok(compiler)
}

pub fn compile(net: &Net, mut compiler: Compiler, request: &Request) -> Result<(Space, Rules)> {
    let rules = rules(net, &mut compiler)?;
    let observer = Observer::new(&mut compiler, request, net.kind())?;
    let layout = state_layout(&compiler.slots);
    let mut initial = vec![0; layout.words];
    layout
        .fields
        .iter()
        .rev()
        .zip(compiler.machine.slots.iter().rev())
        .for_each(|(field, &value)| field.set(&mut initial, value));
    Ok((
        Space {
            kind: net.kind(),
            slots: compiler.slots,
            machine: compiler.machine,
            observer,
            initial,
            actions: vec![String::new()],
        },
        rules,
    ))
}

fn rules(net: &Net, compiler: &mut Compiler) -> Result<Rules> {
    let mut rules = Rules { immediate: Vec::new(), timed: Vec::new() };
    for transition in &net.transitions {
        let rule = rule(net, compiler, transition).at(|| format!("transition `{}`", transition.name))?;
        if transition.timed { &mut rules.timed } else { &mut rules.immediate }.push(rule);
    }
    rules.immediate.sort_by_key(|rule| std::cmp::Reverse(rule.priority));
    Ok(rules)
}

fn rule(net: &Net, compiler: &mut Compiler, transition: &Transition) -> Result<Rule> {
    let first = compiler.slots.len() - net.places.len();
    let (mut conditions, mut effects) = (Vec::new(), Vec::<Effect>::new());
    let compare =
        |machine: &mut Machine, op, left: Node, right: Node| machine.fold(Node::Int(op, Box::new([left, right])));
    for PlaceArc { kind, place, multiplicity } in &transition.arcs {
        let (slot, count) = (first + place, compiler.typed(multiplicity, Type::Int)?);
        if *kind == ArcKind::Inhibitor {
            conditions.push(compare(&mut compiler.machine, Op::Lt, Node::Slot(slot as u32), count));
            continue;
        }
        let at = effects.iter().position(|effect| effect.slot == slot).unwrap_or_else(|| {
            let capacity = compiler.slots[slot].variable.upper;
            effects.push(Effect { slot, taken: Node::Const(0), given: Node::Const(0), capacity });
            effects.len() - 1
        });
        let total = if *kind == ArcKind::Input { &mut effects[at].taken } else { &mut effects[at].given };
        if count.constant().is_some_and(|count| count < 0) || total.constant().is_none() {
            bail!("an arc's multiplicity is negative, or a marking-dependent arc is doubled"; "correct the arc");
        }
        *total = compare(&mut compiler.machine, Op::Add, total.clone(), count);
    }
    for Effect { slot, taken, .. } in effects.iter().filter(|effect| effect.taken.constant() != Some(0)) {
        conditions.push(compare(&mut compiler.machine, Op::Ge, Node::Slot(*slot as u32), taken.clone()));
    }
    conditions.push(compiler.typed(&transition.guard, Type::Bool)?);
    let servers = transition.servers.as_ref().map_or(Ok(i64::MAX), |expr| compiler.constant(expr, Type::Int))?;
    if transition.timed
        && (servers < 1 || servers == i64::MAX && effects.iter().all(|it| it.taken.constant() == Some(0)))
    {
        bail!("it has no server, or infinitely many but no input place"; "give it a number of servers, such as nservers=\"1\"");
    }
    Ok(Rule {
        name: transition.name.clone(),
        enabled: compiler.machine.fold(Node::And(conditions)),
        rate: compiler.typed(&transition.rate, Type::Real)?,
        priority: compiler.constant(&transition.priority, Type::Int)?,
        servers,
        effects,
    })
}

fn define(compiler: &mut Compiler, name: &str, expr: &Expr) -> Result<()> {
    if compiler.global.values.contains_key(name) {
        bail!("the name is declared twice"; "rename one of the two");
    }
    // PIPE's rate parameters may read the marking. Each use copies them, so they must stay small.
    let value = compiler.compile(expr)?;
    if value.leaves().iter().any(|(_, node)| node.measure().0 > jani_reduce_model::limits::MAX_NESTING) {
        return Err(jani_reduce_model::limits::too_deep());
    }
    compiler.global.values.insert(name.into(), value);
    Ok(())
}
