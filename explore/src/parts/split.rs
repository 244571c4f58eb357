//! Splits a network into parts, and says what the observer can tell of them.

use indexmap::IndexMap;
use jani_reduce_model::{Expr, Model, ModelType, Num, Numbers};

use super::colours::ColourTable;
use super::grouping::Grouping;
use crate::eval::{INITIAL_SLOT, Node};
use crate::network::{Program, inline_transient_values};
use crate::prune::PruningTuning;
use crate::request::{Decided, Request, RewardRequest};
use crate::search::RewardNodes;

/// The most values, over all slots and initial states, that are unpacked at once. They take 128 MB.
const MAX_INITIAL_VALUES: usize = 1 << 24;

/// A network whose automata are grouped into parts. A part goes by the least of its instances.
pub struct Parts<'a> {
    /// Its table of numbers is the composition's own, and is shared by all components.
    pub(super) program: Program,
    /// The numbers that the program refers to. Each search of a part forks them, so a failed one leaves nothing behind.
    pub(super) compiled_numbers: Numbers,
    pub(super) pruning_tuning: &'a PruningTuning,
    pub(super) request: &'a Request,
    pub(super) grouping: Grouping,
    /// The values of all slots in each initial state.
    initial: Vec<Vec<i64>>,
}

fn may_earn(reward: &Node) -> bool {
    reward.constant() != Some(Num::ZERO.0.into())
}

impl<'a> Parts<'a> {
    /// The parts of a network, or why it cannot be composed from parts.
    pub(crate) fn new(
        program: &Program,
        request: &'a Request,
        pruning_tuning: &'a PruningTuning,
    ) -> Result<Self, &'static str> {
        if program.space.kind == ModelType::Dtmc {
            return Err("a DTMC picks uniformly among its moves, which no part can do alone");
        }
        if program.space.initial.len() * program.space.slots.len() > MAX_INITIAL_VALUES {
            return Err("there are too many initial states");
        }
        let mut program = inline_transient_values(program)?;
        let initial: Vec<Vec<i64>> = program.space.initial_values().collect();
        let differs = |slot: usize| initial.iter().any(|state| state[slot] != initial[0][slot]);
        let varies_initially: Vec<bool> = (0..program.space.slots.len()).map(differs).collect();
        let grouping = Grouping::new(&program, &varies_initially);
        program.space.machine.slots.clone_from(&initial[0]);

        let compiled_numbers = program.space.machine.numbers.clone();
        let mut parts = Self { program, compiled_numbers, pruning_tuning, request, grouping, initial };
        parts.check_observer()?;
        if !parts.start_independently() {
            return Err("the initial states of the automata depend on each other");
        }
        parts.inline_constant_slots();
        parts.program.space.machine.numbers = parts.compiled_numbers.fork();
        Ok(parts)
    }

    /// Refuses an observer who needs more than the colours of states, and what each part earns on its own steps.
    fn check_observer(&self) -> Result<(), &'static str> {
        let observer = &self.program.space.observer;
        let machine = &self.program.space.machine;
        if observer.in_states().any(Node::has_call) {
            return Err("a property calls a recursive function");
        }
        if machine.reads(observer.in_states().chain(observer.on_steps())).contains(&INITIAL_SLOT) {
            return Err("a property tells the initial states from the others");
        }
        let is_held = |&slot: &u32| self.grouping.holders[slot as usize].is_some();
        if machine.reads(observer.on_steps()).iter().any(is_held) {
            return Err("a reward on steps reads the state that the step leads to");
        }
        Ok(())
    }

    /// Whether every combination of the parts' initial states is an initial state of the network.
    fn start_independently(&self) -> bool {
        let mut counts = self.ids().into_iter().map(|part| self.initial_states(&[part]).len());
        counts.try_fold(1, usize::checked_mul) == Some(self.initial.len())
    }

    /// Puts the values of the slots that no part holds into the observed expressions.
    fn inline_constant_slots(&mut self) {
        let space = &mut self.program.space;
        let constant_value = |slot: u32| {
            let slot = slot as usize;
            let is_constant = !space.slots[slot].transient && self.grouping.holders[slot].is_none();
            is_constant.then(|| Node::Const(self.initial[0][slot]))
        };
        for node in space.observer.in_states_mut() {
            *node = space.machine.substitute(node, &constant_value);
        }
    }

    /// All parts, in ascending order.
    pub fn ids(&self) -> Vec<usize> {
        let part_of = &self.grouping.part_of;
        (0..part_of.len()).filter(|&instance| part_of[instance] == instance).collect()
    }

    /// The names of a part's automata.
    pub fn names(&self, part: usize) -> impl Iterator<Item = &str> {
        let instances = self.program.instances.iter().zip(&self.grouping.part_of);
        instances.filter(move |&(_, &own)| own == part).map(|(instance, _)| instance.name.as_str())
    }

    /// Makes one part of several.
    pub fn join(&mut self, parts: &[usize]) {
        self.grouping.join(parts);
    }

    /// The model's type and actions, with no state.
    pub fn empty_model(&self) -> Model {
        let space = &self.program.space;
        Model { actions: space.actions.clone(), ..Model::empty(space.kind, space.machine.numbers.clone()) }
    }

    /// A table without colours yet.
    pub fn colour_table(&self) -> ColourTable<'_> {
        let space = &self.program.space;
        ColourTable::new(&space.observer, self.stop(), space.machine.clone())
    }

    /// When all properties are decided; never if deadlocks are observed, since a stopped state would pass for one.
    pub(super) fn stop(&self) -> Option<&Decided> {
        if self.program.space.observer.reads_deadlock { None } else { self.request.stop.as_ref() }
    }

    fn rewards(&self) -> impl Iterator<Item = (&RewardNodes, &RewardRequest)> {
        self.program.space.observer.rewards.iter().zip(&self.request.rewards)
    }

    /// Whether the observer can count a part's steps: by a reward that each of them earns, or by looking for a deadlock.
    pub fn every_step_counts(&self) -> bool {
        let space = &self.program.space;
        let is_discrete = !space.kind.is_timed();
        let comes_with_each_step =
            |reward: &RewardNodes| may_earn(&reward.exit) || is_discrete && may_earn(&reward.state);
        space.observer.reads_deadlock || space.observer.rewards.iter().any(comes_with_each_step)
    }

    /// Whether a deadlock must be told from a timed self-loop: a state reward is not earned there, or the checkers
    /// disagree on it, which the user is warned of.
    pub fn rewards_tell_deadlocks(&self) -> bool {
        self.rewards().any(|(nodes, wanted)| {
            let is_reward_structure = matches!(wanted.gain.value, Expr::Reward(_));
            may_earn(&nodes.state) && (is_reward_structure || !wanted.in_deadlocks)
        })
    }

    /// Whether a step may earn a reward that a property bounds. The observer then sees what each outcome earns.
    pub fn steps_earn_bounded_reward(&self) -> bool {
        self.rewards().any(|(nodes, wanted)| wanted.per_branch && may_earn(&nodes.step))
    }

    /// Whether an instance is in one of these parts.
    pub(super) fn contain(&self, parts: &[usize], instance: usize) -> bool {
        parts.contains(&self.grouping.part_of[instance])
    }

    /// Whether one of these parts holds a slot.
    pub(super) fn hold(&self, parts: &[usize], slot: usize) -> bool {
        self.grouping.holders[slot].is_some_and(|instance| self.contain(parts, instance))
    }

    /// The slots that these parts hold.
    pub(super) fn held_slots(&self, parts: &[usize]) -> impl Iterator<Item = usize> {
        (0..self.program.space.slots.len()).filter(move |&slot| self.hold(parts, slot))
    }

    /// One initial state for each combination of values that these parts start with.
    pub(super) fn initial_states(&self, parts: &[usize]) -> Vec<&[i64]> {
        if let [only] = &self.initial[..] {
            return vec![only];
        }
        let own_slots: Vec<usize> = self.held_slots(parts).collect();
        let mut by_own_values = IndexMap::<Vec<i64>, &[i64]>::new();
        for state in &self.initial {
            by_own_values.insert(own_slots.iter().map(|&slot| state[slot]).collect(), state);
        }
        by_own_values.into_values().collect()
    }
}
