//! The firing rule of a net, and its state space.
//!
//! Of the enabled immediate transitions, those of the highest priority count. The ones with a weight form one
//! distribution, and each with weight 0 is a choice of its own, as in Storm. Timed transitions race otherwise.

use std::sync::atomic::{AtomicBool, Ordering};

use jani_reduce_model::{Context, Domain, Error, Expr, Model, Num, Numbers, RATE, Result, SILENT, bail};

use super::{ArcKind, Net};
use crate::Request;
use crate::eval::{Compiler, Machine, Node, Slot, Type, Value};
use crate::explore::{Cursor, Dynamics, Observer, Space, explore, state_layout};

/// What a transition does to one place. Parallel arcs add up.
struct Effect {
    slot: usize,
    taken: Node,
    given: Node,
    capacity: i64,
}

struct Rule {
    name: String,
    enabled: Node,
    rate: Node,
    priority: i64,
    /// For a timed transition: the most firings that can run at once.
    servers: i64,
    effects: Vec<Effect>,
}

struct Rules {
    /// By falling priority.
    immediate: Vec<Rule>,
    timed: Vec<Rule>,
    /// The most tokens that a place's bits can hold, and whether one needed more.
    room: i64,
    overflowed: AtomicBool,
}

impl Net {
    /// A compiler that knows the constants and the places.
    pub fn scope(&self) -> Result<Compiler> {
        let mut compiler = Compiler::new(Numbers::default());
        compiler.labels = Some(Default::default());
        let first = compiler.slots.len();
        for place in &self.places {
            let slot = compiler.add_slot(Slot::new(place.name.clone(), Domain::Int, false), 0);
            compiler.global.values.insert(place.name.clone(), Value::Scalar(Type::Int, Node::Slot(slot)));
        }
        let capacity =
            |place: &super::Place| (format!("cap({})", place.name), place.capacity.clone().unwrap_or(Expr::int(0)));
        let mut pending: Vec<_> = self.constants.iter().cloned().chain(self.places.iter().map(capacity)).collect();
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
        for (slot, place) in (first..).zip(&self.places) {
            let mut bounds = || {
                let capacity =
                    place.capacity.as_ref().map_or(Ok(i64::MAX), |expr| compiler.constant(expr, Type::Int))?;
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

    /// Places have no bounds, so the search starts with few bits for each, and again with more if need be.
    pub fn explore(&self, request: &Request) -> Result<Model> {
        let mut rooms = [15, 255, 65_535, u32::MAX.into(), i64::MAX].into_iter();
        loop {
            let (mut compiler, room) = (self.scope()?, rooms.next().unwrap_or(i64::MAX));
            if compiler.machine.slots.iter().any(|&marking| marking > room) {
                continue;
            }
            let rules = self.rules(&mut compiler, room)?;
            compiler.slots.iter_mut().for_each(|slot| slot.variable.upper = slot.variable.upper.min(room));
            let observer = Observer::new(&mut compiler, request, self.kind())?;
            let layout = state_layout(&compiler.slots);
            let mut initial = vec![0; layout.words];
            layout
                .fields
                .iter()
                .rev()
                .zip(compiler.machine.slots.iter().rev())
                .for_each(|(field, &value)| field.set(&mut initial, value));
            let space = Space {
                kind: self.kind(),
                dynamics: &rules,
                compiler,
                observer,
                initial,
                actions: vec![String::new()],
            };
            match explore(space, request) {
                Err(_) if rules.overflowed.load(Ordering::Relaxed) => {}
                result => return result,
            }
        }
    }

    fn rules(&self, compiler: &mut Compiler, room: i64) -> Result<Rules> {
        let mut rules = Rules { immediate: Vec::new(), timed: Vec::new(), room, overflowed: AtomicBool::new(false) };
        for transition in &self.transitions {
            let rule = self.rule(compiler, transition).at(|| format!("transition `{}`", transition.name))?;
            if transition.timed { &mut rules.timed } else { &mut rules.immediate }.push(rule);
        }
        rules.immediate.sort_by_key(|rule| std::cmp::Reverse(rule.priority));
        Ok(rules)
    }

    fn rule(&self, compiler: &mut Compiler, transition: &super::Transition) -> Result<Rule> {
        use jani_reduce_model::Op;
        let first = compiler.slots.len() - self.places.len();
        let (mut conditions, mut effects) = (Vec::new(), Vec::<Effect>::new());
        let compare =
            |machine: &mut Machine, op, left: Node, right: Node| machine.fold(Node::Int(op, Box::new([left, right])));
        for (kind, place, multiplicity) in &transition.arcs {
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
}

fn define(compiler: &mut Compiler, name: &str, expr: &Expr) -> Result<()> {
    if compiler.global.values.contains_key(name) {
        bail!("the name is declared twice"; "rename one of the two");
    }
    // PIPE's rate parameters may read the marking. Each use copies them, so they must stay small.
    let value = compiler.compile(expr)?;
    if value.leaves().iter().any(|(_, node)| node.measure().0 > crate::limits::MAX_NESTING) {
        return Err(crate::limits::too_deep());
    }
    compiler.global.values.insert(name.into(), value);
    Ok(())
}

impl Effect {
    /// The place's tokens after the firing; `None` on overflow.
    #[inline]
    fn result(&self, machine: &mut Machine) -> Option<i64> {
        machine.slots[self.slot].checked_sub(machine.value(&self.taken))?.checked_add(machine.value(&self.given))
    }
}

impl Rule {
    /// The rate or weight, if the transition is enabled. A full place disables its producers.
    #[inline]
    fn value(&self, machine: &mut Machine) -> Result<Option<Num>> {
        let fits = |machine: &mut Machine, it: &Effect| {
            it.capacity == i64::MAX || it.result(machine).is_some_and(|tokens| tokens <= it.capacity)
        };
        let enabled = machine.holds(&self.enabled) && self.effects.iter().all(|effect| fits(machine, effect));
        let value = enabled.then(|| machine.nonnegative(&self.rate, "rate or weight")).transpose();
        machine.check().and(value).at(|| format!("transition `{}`", self.name))
    }
}

#[derive(Default)]
struct Scratch {
    enabled: Vec<(usize, Num)>,
    tokens: Vec<Option<i64>>,
}

impl Rules {
    fn fire(&self, cursor: &mut Cursor, rule: &Rule, weight: Num, tokens: &mut Vec<Option<i64>>) -> Result<()> {
        tokens.clear();
        tokens.extend(rule.effects.iter().map(|effect| effect.result(&mut cursor.machine)));
        let written = rule.effects.iter().zip(tokens).try_for_each(|(effect, tokens)| {
            let tokens = tokens.ok_or_else(|| Error::input("integer overflow in a marking").hint("bound the place"))?;
            if tokens > self.room {
                self.overflowed.store(true, Ordering::Relaxed);
            }
            cursor.write(effect.slot, tokens)
        });
        written.and_then(|()| cursor.end_branch(weight)).at(|| format!("transition `{}`", rule.name))
    }

    fn race(&self, cursor: &mut Cursor, scratch: &mut Scratch) -> Result<()> {
        for rule in &self.timed {
            let machine = &mut cursor.machine;
            let Some(rate) = rule.value(machine)?.filter(|rate| *rate != Num::ZERO) else { continue };
            let degree = rule
                .effects
                .iter()
                .filter_map(|it| machine.slots[it.slot].checked_div(machine.value(&it.taken).max(0)))
                .min();
            let busy = degree
                .map_or(if rule.servers == i64::MAX { 1 } else { rule.servers }, |degree| degree.min(rule.servers));
            let busy = machine.numbers.integer(busy);
            let rate = machine.numbers.mul(rate, busy);
            self.fire(cursor, rule, rate, &mut scratch.tokens)?;
        }
        cursor.end_choice(RATE);
        Ok(())
    }
}

impl Dynamics for Rules {
    type Scratch = Scratch;

    fn expand(&self, cursor: &mut Cursor, scratch: &mut Scratch) -> Result<()> {
        scratch.enabled.clear();
        for (index, rule) in self.immediate.iter().enumerate() {
            if scratch.enabled.first().is_some_and(|first| self.immediate[first.0].priority > rule.priority) {
                break;
            }
            scratch.enabled.extend(rule.value(&mut cursor.machine)?.map(|weight| (index, weight)));
        }
        if scratch.enabled.is_empty() {
            return self.race(cursor, scratch);
        }
        for &(index, weight) in scratch.enabled.iter().filter(|entry| entry.1 != Num::ZERO) {
            self.fire(cursor, &self.immediate[index], weight, &mut scratch.tokens)?;
        }
        let total = cursor.machine.numbers.sum(scratch.enabled.iter().map(|entry| entry.1));
        cursor.divide_choice(total);
        cursor.end_choice(SILENT);
        for &(index, _) in scratch.enabled.iter().filter(|entry| entry.1 == Num::ZERO) {
            self.fire(cursor, &self.immediate[index], Num::ONE, &mut scratch.tokens)?;
            cursor.end_choice(SILENT);
        }
        Ok(())
    }
}
