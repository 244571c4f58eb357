//! Splits a network into parts, and its synchronisation vectors into the parts' shares.

use crate::Decided;
use indexmap::{IndexMap, IndexSet};
use jani_reduce_model::{ActionId, Expr, Model, ModelType, Num, SILENT};

use super::grouping::{Access, Groups, group};
use super::palette::Palette;
use crate::eval::{INITIAL_SLOT, Node};
use crate::network::{Channel, Program, inline_transient_values};
use crate::request::Request;

/// A way in which a part takes part in moves with others, or in visible ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Gate {
    pub part: usize,
    /// The action of its moves in the part's model.
    pub port: ActionId,
}

/// A synchronisation vector over parts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sync {
    /// In ascending order.
    pub gates: Vec<Gate>,
    /// The action that the observer sees, if any.
    pub shown: ActionId,
}

/// One part's share in a vector.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Share {
    /// Each instance with its channel, and whether it is input-enabled.
    pub participants: Vec<(usize, Channel, bool)>,
    /// By reward: whether the part earns it.
    pub earns: Vec<bool>,
    /// The vector, if no other part takes part in it. Two such vectors never have the same share: they may take an edge
    /// with a rate, which then counts once for each.
    pub whole_vector: Option<usize>,
}

/// A part goes by the least of its instances.
pub struct Parts<'a> {
    pub(super) program: Program,
    pub(super) request: &'a Request,
    pub(super) groups: Groups,
    pub(super) access: Access,
    /// The values of all slots in each initial state.
    pub(super) initial: Vec<Vec<i64>>,
}

fn may_earn(reward: &Node) -> bool {
    reward.constant() != Some(Num::ZERO.0.into())
}

impl<'a> Parts<'a> {
    pub(crate) fn new(program: &Program, request: &'a Request) -> Result<Self, &'static str> {
        const MOST_INITIAL_VALUES: usize = 1 << 24;
        if program.space.kind == ModelType::Dtmc {
            return Err("a DTMC picks uniformly among its moves, which no part can do alone");
        }
        if program.space.initial.len() * program.space.slots.len() > MOST_INITIAL_VALUES {
            return Err("there are too many initial states");
        }
        let mut program = inline_transient_values(program)?;
        let initial: Vec<Vec<i64>> = program.space.initial_values().collect();
        let varies: Vec<bool> = (0..program.space.slots.len())
            .map(|slot| initial.iter().any(|state| state[slot] != initial[0][slot]))
            .collect();
        let (groups, access) = group(&program, &varies);
        let space = &mut program.space;
        space.machine.slots.clone_from(&initial[0]);
        if space.observer.in_states().any(Node::has_call) {
            return Err("a property calls a recursive function");
        }
        if space.machine.reads(space.observer.in_states().chain(space.observer.on_steps())).contains(&INITIAL_SLOT) {
            return Err("a property tells the initial states from the others");
        }
        if space.machine.reads(space.observer.on_steps()).iter().any(|&slot| access.holders[slot as usize].is_some()) {
            return Err("a reward on steps reads the state that the step leads to");
        }
        let (observer, values) = (&mut space.observer, &initial[0]);
        let fixed = |slot: u32| {
            (!space.slots[slot as usize].transient && access.holders[slot as usize].is_none())
                .then(|| Node::Const(values[slot as usize]))
        };
        for node in observer.in_states_mut() {
            *node = space.machine.substitute(node, &fixed);
        }
        let parts = Self { program, request, groups, access, initial };
        let combinations = parts
            .ids()
            .into_iter()
            .try_fold(1usize, |product, part| product.checked_mul(parts.initial_states(&[part]).len()));
        if combinations != Some(parts.initial.len()) {
            return Err("the initial states of the automata depend on each other");
        }
        Ok(parts)
    }

    pub fn ids(&self) -> Vec<usize> {
        (0..self.groups.0.len()).filter(|&instance| self.groups.0[instance] == instance).collect()
    }

    /// The names of a part's automata.
    pub fn names(&self, part: usize) -> impl Iterator<Item = &str> {
        self.program
            .instances
            .iter()
            .zip(&self.groups.0)
            .filter(move |entry| *entry.1 == part)
            .map(|entry| entry.0.name.as_str())
    }

    /// Makes one part of several.
    pub fn join(&mut self, parts: &[usize]) {
        self.groups.join(parts.iter().copied());
    }

    /// The model's type and actions, with no state.
    pub fn blank(&self) -> Model {
        let space = &self.program.space;
        Model { actions: space.actions.clone(), ..Model::empty(space.kind, space.machine.numbers.clone()) }
    }

    pub fn palette(&self) -> Palette<'_> {
        Palette::new(&self.program.space.observer, self.stop(), self.program.space.machine.clone())
    }

    /// A state that was stopped would pass for a deadlock.
    pub(super) fn stop(&self) -> Option<&Decided> {
        self.request.stop.as_ref().filter(|_| !self.program.space.observer.reads_deadlock)
    }

    /// Whether the observer can count a part's steps: by a reward that each of them earns, or by looking for a deadlock.
    pub fn every_step_counts(&self) -> bool {
        let (space, earns) = (&self.program.space, |node: &Node| node.constant() != Some(Num::ZERO.0.into()));
        space.observer.reads_deadlock
            || space
                .observer
                .rewards
                .iter()
                .any(|reward| earns(&reward.exit) || !space.kind.is_timed() && earns(&reward.state))
    }

    /// Whether a deadlock must be told from a timed self-loop: a state reward is not earned there, or the checkers
    /// disagree on it, which the user is warned of.
    pub fn rewards_tell_deadlocks(&self) -> bool {
        let mut rewards = self.program.space.observer.rewards.iter().zip(&self.request.rewards);
        rewards.any(|(nodes, wanted)| {
            let is_reward_structure = matches!(wanted.gain.value, Expr::Reward(_));
            may_earn(&nodes.state) && (is_reward_structure || !wanted.in_deadlocks)
        })
    }

    /// Whether a step may earn a reward that a property bounds. The observer then sees what each outcome earns.
    pub fn steps_earn_bounded_reward(&self) -> bool {
        let mut rewards = self.program.space.observer.rewards.iter().zip(&self.request.rewards);
        rewards.any(|(nodes, wanted)| wanted.per_branch && may_earn(&nodes.step))
    }

    pub(super) fn holds(&self, parts: &[usize], slot: usize) -> bool {
        self.access.holders[slot].is_some_and(|instance| parts.contains(&self.groups.0[instance]))
    }

    /// One initial state for each combination of values that the parts start with.
    pub(super) fn initial_states(&self, parts: &[usize]) -> Vec<&[i64]> {
        let own: Vec<usize> = (0..self.initial[0].len()).filter(|&slot| self.holds(parts, slot)).collect();
        let distinct: IndexMap<Vec<i64>, &[i64]> =
            self.initial.iter().map(|state| (own.iter().map(|&slot| state[slot]).collect(), &state[..])).collect();
        distinct.into_values().collect()
    }

    fn shown(&self, vector: usize) -> ActionId {
        let vector = &self.program.vectors[vector];
        if vector.urgent || self.program.space.kind == ModelType::Ctmc { SILENT } else { vector.result }
    }

    /// The share of some parts in a vector; `None` if they have none, or the vector is theirs alone and silent.
    pub(super) fn share(&self, parts: &[usize], vector: usize) -> Option<Share> {
        let (all, is_inside) =
            (&self.program.vectors[vector].participants, |instance: usize| parts.contains(&self.groups.0[instance]));
        let participants: Vec<_> = all
            .iter()
            .filter(|it| is_inside(it.instance))
            .map(|it| (it.instance, it.channel, it.input_enabled))
            .collect();
        let (partial, earns) =
            (participants.len() < all.len(), self.access.earners[vector].iter().map(|&earner| is_inside(earner)));
        (!participants.is_empty() && (partial || self.shown(vector) != SILENT)).then(|| Share {
            participants,
            earns: earns.collect(),
            whole_vector: (!partial).then_some(vector),
        })
    }

    /// The distinct shares of some parts. The one at position n has the port n + 1.
    pub(super) fn shares(&self, parts: &[usize]) -> IndexSet<Share> {
        (0..self.program.vectors.len()).filter_map(|vector| self.share(parts, vector)).collect()
    }

    /// The vectors that are not one part's silent business.
    pub fn syncs(&self) -> Vec<Sync> {
        let mut shares = IndexMap::<usize, IndexSet<Share>>::new();
        let syncs = self.program.vectors.iter().enumerate().map(|(id, vector)| {
            let mut parts: Vec<usize> = vector.participants.iter().map(|it| self.groups.0[it.instance]).collect();
            parts.sort_unstable();
            parts.dedup();
            let gate = |part| {
                Some(Gate {
                    part,
                    port: ActionId::at(shares.entry(part).or_default().insert_full(self.share(&[part], id)?).0 + 1),
                })
            };
            Sync { gates: parts.into_iter().filter_map(gate).collect(), shown: self.shown(id) }
        });
        syncs.filter(|sync| !sync.gates.is_empty()).collect()
    }
}
