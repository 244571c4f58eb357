//! Puts the values that locations give to transient variables into the observed expressions, so that those read only
//! the state.

use jani_reduce_model::Domain;
use rustc_hash::FxHashMap;

use super::program::{Instance, Program, Write};
use crate::eval::{DEADLOCK_SLOT, INITIAL_SLOT, Machine, Node, Slot};

/// An instance that gives a transient slot values.
struct Writer<'a> {
    instance: &'a Instance,
    by_location: Vec<Option<&'a Node>>,
}

impl Writer<'_> {
    /// The node that `pick` makes of what the current location gives.
    fn select(&self, pick: impl Fn(Option<&Node>) -> Node) -> Node {
        match self.by_location[..] {
            [only] => pick(only),
            _ => {
                let location = Box::new(Node::Slot(self.instance.location));
                Node::Select(location, self.by_location.iter().copied().map(pick).collect())
            }
        }
    }
}

/// The value of a slot in a state; `None` if two instances could give different ones at once, which only a plain search
/// reports.
fn value(writers: &[Writer], default: i64, machine: &mut Machine) -> Option<Node> {
    if let [only] = writers {
        return Some(only.select(|value| value.cloned().unwrap_or(Node::Const(default))));
    }
    let mut values = writers.iter().flat_map(|writer| writer.by_location.iter().flatten());
    let common = values.next()?.constant()?;
    if values.any(|value| value.constant() != Some(common)) {
        return None;
    }
    let sets = writers.iter().map(|writer| writer.select(|value| Node::Const(value.is_some().into())));
    let is_set = machine.fold(Node::Or(sets.collect()));
    Some(machine.fold(Node::Ite(Box::new([is_set, Node::Const(common), Node::Const(default)]))))
}

fn has_bounds(slot: &Slot) -> bool {
    let variable = &slot.variable;
    let is_bounded_int = variable.domain == Domain::Int && (variable.lower, variable.upper) != (i64::MIN, i64::MAX);
    is_bounded_int || slot.real_bounds != [None, None]
}

/// The slot that a location sets, if its value can stand in the slot's place.
fn inlinable_target(program: &Program, write: &Write) -> Result<u32, &'static str> {
    let (slots, machine) = (&program.space.slots, &program.space.machine);
    let slot = write.slot.constant().ok_or("a location sets an element of an array at a position that varies")?;
    if machine.reads([&write.value]).iter().any(|&read| slots[read as usize].transient) {
        return Err("a location's transient value reads another");
    }
    let declared = &slots[slot as usize];
    let is_within_bounds = |value| declared.check(value, &machine.numbers).is_ok();
    if has_bounds(declared) && !write.value.constant().is_some_and(is_within_bounds) {
        return Err("a location may set a transient variable outside its bounds");
    }
    Ok(slot as u32)
}

fn writers_by_slot(program: &Program) -> Result<FxHashMap<u32, Vec<Writer<'_>>>, &'static str> {
    let mut writers = FxHashMap::<u32, Vec<Writer>>::default();
    for instance in &program.instances {
        let mut own = FxHashMap::<u32, Vec<Option<&Node>>>::default();
        for (location, writes) in instance.transient_values.iter().enumerate() {
            for write in writes {
                let slot = inlinable_target(program, write)?;
                let by_location = own.entry(slot).or_insert_with(|| vec![None; instance.transient_values.len()]);
                if by_location[location].replace(&write.value).is_some() {
                    return Err("a location sets a transient variable twice");
                }
            }
        }
        for (slot, by_location) in own {
            writers.entry(slot).or_default().push(Writer { instance, by_location });
        }
    }
    Ok(writers)
}

/// The program without transient values, or why it cannot do without.
pub fn inline_transient_values(program: &Program) -> Result<Program, &'static str> {
    let space = &program.space;
    let writers = writers_by_slot(program)?;
    let mut machine = space.machine.clone();
    let mut values = FxHashMap::default();
    for slot in machine.reads(space.observer.in_states()) {
        let is_flag = slot == DEADLOCK_SLOT || slot == INITIAL_SLOT;
        if is_flag || !space.slots[slot as usize].transient && !writers.contains_key(&slot) {
            continue;
        }
        let default = machine.slots[slot as usize];
        let node = match writers.get(&slot) {
            Some(writers) => value(writers, default, &mut machine)
                .ok_or("several automata may give a transient variable different values")?,
            None => Node::Const(default),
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
    for instance in &mut inlined.instances {
        instance.transient_values.clear();
    }
    Ok(inlined)
}
