//! The firing rule of a net.
//!
//! Of the enabled immediate transitions, those of the highest priority count. The ones with a weight form one
//! distribution, and each with weight 0 is a choice of its own, as in Storm. Timed transitions race otherwise.

use jani_reduce_model::{Context, Error, Num, RATE, Result, SILENT};

use crate::eval::{Machine, Node};
use crate::search::{Dynamics, Expander};

/// The capacity of a place, or the servers of a transition, if there is no limit.
pub const UNLIMITED: i64 = i64::MAX;

/// What a transition does to one place. Parallel arcs add up.
pub struct Effect {
    pub slot: usize,
    pub taken: Node,
    pub given: Node,
    pub capacity: i64,
}

/// A compiled transition.
pub struct FiringRule {
    pub name: String,
    pub enabled: Node,
    pub rate: Node,
    pub priority: i64,
    /// For a timed transition: the most firings that can run at once.
    pub servers: i64,
    pub effects: Vec<Effect>,
}

pub struct FiringRules {
    /// By falling priority.
    pub immediate: Vec<FiringRule>,
    pub timed: Vec<FiringRule>,
}

/// The buffers of one thread.
#[derive(Default)]
pub struct Scratch {
    /// The positions of the enabled immediate transitions, with their weights.
    enabled: Vec<(usize, Num)>,
    /// By effect: the tokens after a firing.
    tokens: Vec<Option<i64>>,
}

impl Effect {
    pub fn has_capacity(&self) -> bool {
        self.capacity != UNLIMITED
    }

    pub fn takes_tokens(&self) -> bool {
        self.taken.constant() != Some(0)
    }

    /// The place's tokens after the firing; `None` on overflow.
    #[inline]
    fn tokens_after(&self, machine: &mut Machine) -> Option<i64> {
        machine.slots[self.slot].checked_sub(machine.value(&self.taken))?.checked_add(machine.value(&self.given))
    }

    #[inline]
    fn fits(&self, machine: &mut Machine) -> bool {
        !self.has_capacity() || self.tokens_after(machine).is_some_and(|tokens| tokens <= self.capacity)
    }

    /// How many firings the place has tokens for; `None` if a firing takes none.
    fn enabling_degree(&self, machine: &mut Machine) -> Option<i64> {
        let taken = machine.value(&self.taken);
        (taken > 0).then(|| machine.slots[self.slot] / taken)
    }
}

impl FiringRule {
    /// The rate or weight, if the transition is enabled. A full place disables its producers.
    #[inline]
    fn weight_if_enabled(&self, machine: &mut Machine) -> Result<Option<Num>> {
        let is_enabled = machine.holds(&self.enabled) && self.effects.iter().all(|effect| effect.fits(machine));
        let weight = if is_enabled {
            machine.nonnegative(&self.rate, "rate or weight").map(Some)
        } else {
            machine.check().map(|()| None)
        };
        weight.at(|| self.place())
    }

    /// The number of firings of an enabled timed transition that run at once.
    fn busy_servers(&self, machine: &mut Machine) -> i64 {
        match self.effects.iter().filter_map(|effect| effect.enabling_degree(machine)).min() {
            Some(degree) => degree.min(self.servers),
            None if self.servers == UNLIMITED => 1,
            None => self.servers,
        }
    }

    /// Adds the branch of one firing.
    fn fire(&self, expander: &mut Expander, weight: Num, tokens: &mut Vec<Option<i64>>) -> Result<()> {
        // A multiplicity may read any place, so all are evaluated before the first place changes.
        tokens.clear();
        tokens.extend(self.effects.iter().map(|effect| effect.tokens_after(&mut expander.machine)));
        for (effect, tokens) in self.effects.iter().zip(tokens) {
            let Some(tokens) = *tokens else {
                return Err(Error::input("integer overflow in a marking").hint("bound the place").at(self.place()));
            };
            expander.write(effect.slot, tokens).at(|| self.place())?;
        }
        expander.end_branch(weight).at(|| self.place())
    }

    /// Names the transition in a message.
    fn place(&self) -> String {
        format!("transition `{}`", self.name)
    }
}

impl FiringRules {
    pub fn all(&self) -> impl Iterator<Item = &FiringRule> {
        self.immediate.iter().chain(&self.timed)
    }

    /// Lists the enabled immediate transitions of the highest priority.
    fn find_immediate(&self, machine: &mut Machine, enabled: &mut Vec<(usize, Num)>) -> Result<()> {
        enabled.clear();
        for (index, rule) in self.immediate.iter().enumerate() {
            let is_outranked =
                enabled.first().is_some_and(|&(first, _)| self.immediate[first].priority > rule.priority);
            if is_outranked {
                break;
            }
            if let Some(weight) = rule.weight_if_enabled(machine)? {
                enabled.push((index, weight));
            }
        }
        Ok(())
    }

    /// Lists the immediate transitions of the choice at a position, in the marking that the machine holds.
    pub fn find_transitions(&self, machine: &mut Machine, position: usize, found: &mut Vec<u32>) -> Result<()> {
        let mut enabled = Vec::new();
        self.find_immediate(machine, &mut enabled)?;
        let (alone, weighted): (Vec<_>, Vec<_>) = enabled.into_iter().partition(|&(_, weight)| weight == Num::ZERO);
        let draw = (!weighted.is_empty()).then_some(&weighted[..]);
        let choice = draw.into_iter().chain(alone.chunks(1)).nth(position).expect("the marking has that choice");
        found.extend(choice.iter().map(|&(index, _)| index as u32));
        Ok(())
    }

    fn fire_immediate(&self, expander: &mut Expander, Scratch { enabled, tokens }: &mut Scratch) -> Result<()> {
        for &(index, weight) in enabled.iter() {
            if weight != Num::ZERO {
                self.immediate[index].fire(expander, weight, tokens)?;
            }
        }
        let total = expander.machine.numbers.sum(enabled.iter().map(|&(_, weight)| weight));
        expander.divide_choice(total);
        expander.end_choice(SILENT);
        for &(index, weight) in enabled.iter() {
            if weight == Num::ZERO {
                self.immediate[index].fire(expander, Num::ONE, tokens)?;
                expander.end_choice(SILENT);
            }
        }
        Ok(())
    }

    fn fire_timed(&self, expander: &mut Expander, tokens: &mut Vec<Option<i64>>) -> Result<()> {
        for rule in &self.timed {
            let machine = &mut expander.machine;
            let rate_per_server = rule.weight_if_enabled(machine)?.unwrap_or(Num::ZERO);
            if rate_per_server == Num::ZERO {
                continue;
            }
            let servers = rule.busy_servers(machine);
            let servers = machine.numbers.integer(servers);
            let rate = machine.numbers.mul(rate_per_server, servers);
            rule.fire(expander, rate, tokens)?;
        }
        expander.end_choice(RATE);
        Ok(())
    }
}

impl Dynamics for FiringRules {
    type Scratch = Scratch;

    fn scratch(&self) -> Scratch {
        Scratch::default()
    }

    fn expand(&self, expander: &mut Expander, scratch: &mut Scratch) -> Result<()> {
        self.find_immediate(&mut expander.machine, &mut scratch.enabled)?;
        if scratch.enabled.is_empty() {
            self.fire_timed(expander, &mut scratch.tokens)
        } else {
            self.fire_immediate(expander, scratch)
        }
    }
}
