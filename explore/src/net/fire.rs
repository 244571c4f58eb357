//! The firing rule of a net.
//!
//! Of the enabled immediate transitions, those of the highest priority count. The ones with a weight form one
//! distribution, and each with weight 0 is a choice of its own, as in Storm. Timed transitions race otherwise.

use jani_reduce_model::{Context, Error, Num, RATE, Result, SILENT};

use crate::eval::{Machine, Node};
use crate::search::{Cursor, Dynamics};

/// What a transition does to one place. Parallel arcs add up.
pub struct Effect {
    pub slot: usize,
    pub taken: Node,
    pub given: Node,
    pub capacity: i64,
}

pub struct Rule {
    pub name: String,
    pub enabled: Node,
    pub rate: Node,
    pub priority: i64,
    /// For a timed transition: the most firings that can run at once.
    pub servers: i64,
    pub effects: Vec<Effect>,
}

pub struct Rules {
    /// By falling priority.
    pub immediate: Vec<Rule>,
    pub timed: Vec<Rule>,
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
pub struct Scratch {
    enabled: Vec<(usize, Num)>,
    tokens: Vec<Option<i64>>,
}

impl Rules {
    fn fire(&self, cursor: &mut Cursor, rule: &Rule, weight: Num, tokens: &mut Vec<Option<i64>>) -> Result<()> {
        tokens.clear();
        tokens.extend(rule.effects.iter().map(|effect| effect.result(&mut cursor.machine)));
        let written = rule.effects.iter().zip(tokens).try_for_each(|(effect, tokens)| {
            let tokens = tokens.ok_or_else(|| Error::input("integer overflow in a marking").hint("bound the place"))?;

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

    fn scratch(&self) -> Scratch {
        Scratch::default()
    }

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
