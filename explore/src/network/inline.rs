//! Puts the values that locations give to transient variables into the observed expressions, so that those read only
//! the state.

use jani_reduce_model::Domain;
use rustc_hash::FxHashMap;

use super::program::{Instance, Program};
use crate::eval::{DEADLOCK_SLOT, INITIAL_SLOT, Machine, Node};

/// What one instance gives a slot, by location.
type Values<'a> = (&'a Instance, Vec<Option<&'a Node>>);

fn select(instance: &Instance, values: Vec<Node>) -> Node {
    if values.len() == 1 {
        values[0].clone()
    } else {
        Node::Select(Box::new(Node::Slot(instance.location)), values.into())
    }
}

/// `None` if two instances could give different values at once, which only a plain search reports.
fn value(writers: &[Values], default: i64, machine: &mut Machine) -> Option<Node> {
    if let [(instance, values)] = writers {
        return Some(select(
            instance,
            values.iter().map(|value| value.cloned().unwrap_or(Node::Const(default))).collect(),
        ));
    }
    let mut constants = writers.iter().flat_map(|writer| writer.1.iter().flatten()).map(|value| value.constant());
    let common = constants.next()??;
    let sets = |(instance, values): &Values| {
        select(instance, values.iter().map(|value| Node::Const(value.is_some().into())).collect())
    };
    let is_set = machine.fold(Node::Or(writers.iter().map(sets).collect()));
    constants
        .all(|value| value == Some(common))
        .then(|| machine.fold(Node::Ite(Box::new([is_set, Node::Const(common), Node::Const(default)]))))
}

/// The program without transient values, or why it cannot do without.
pub fn inline_transient_values(program: &Program) -> Result<Program, &'static str> {
    let (space, mut writers) = (&program.space, FxHashMap::<u32, Vec<Values>>::default());
    let mut machine = space.machine.clone();
    for instance in &program.instances {
        for (location, write) in
            instance.transient_values.iter().enumerate().flat_map(|(at, writes)| writes.iter().map(move |it| (at, it)))
        {
            let slot =
                write.slot.constant().ok_or("a location sets an element of an array at a position that varies")? as u32;
            if machine.reads([&write.value]).iter().any(|&read| space.slots[read as usize].transient) {
                return Err("a location's transient value reads another");
            }
            let declared = &space.slots[slot as usize];
            let is_bounded = declared.real_bounds != [None, None]
                || declared.variable.domain == Domain::Int
                    && (declared.variable.lower, declared.variable.upper) != (i64::MIN, i64::MAX);
            if is_bounded && write.value.constant().is_none_or(|value| declared.check(value, &machine.numbers).is_err())
            {
                return Err("a location may set a transient variable outside its bounds");
            }
            let own = writers.entry(slot).or_default();
            if own.last().is_none_or(|last| !std::ptr::eq(last.0, instance)) {
                own.push((instance, vec![None; instance.transient_values.len()]));
            }
            if own.last_mut().and_then(|last| last.1[location].replace(&write.value)).is_some() {
                return Err("a location sets a transient variable twice");
            }
        }
    }
    let mut values = FxHashMap::default();
    for slot in machine
        .reads(space.observer.in_states())
        .into_iter()
        .filter(|&slot| slot != DEADLOCK_SLOT && slot != INITIAL_SLOT)
    {
        let default = machine.slots[slot as usize];
        let node = match writers.get(&slot) {
            Some(writers) => value(writers, default, &mut machine)
                .ok_or("several automata may give a transient variable different values")?,
            None if space.slots[slot as usize].transient => Node::Const(default),
            None => continue,
        };
        values.insert(slot, node);
    }
    if !values.is_empty() && space.observer.in_states().any(Node::has_call) {
        return Err("a property calls a recursive function");
    }
    let mut inlined = program.clone();
    for node in inlined.space.observer.in_states_mut() {
        *node = machine.substitute(node, &|slot| values.get(&slot).cloned());
    }
    inlined.instances.iter_mut().for_each(|instance| instance.transient_values.clear());
    Ok(inlined)
}
