//! The automaton under reduction, and the one step that every pass ends with.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Branch, Graph, Lists, Numbers, SILENT, StateId};

use crate::engine::common::moves::Moves;
use crate::engine::common::substitution::Substitution;
use crate::engine::common::weight_kind::WeightKind;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

const DROPPED: StateId = StateId::NONE;

/// A probabilistic automaton. Each choice's branches ascend by target and sum to 1.
///
/// The start is a distribution. That covers the paper's special case of a vanishing initial state: it is eliminated
/// like any other, and decoding gives a start that is no single state a fresh root.
#[derive(Clone)]
pub struct TransitionSystem {
    pub graph: Graph,
    pub numbers: Numbers,
    /// What these cannot reach is dropped.
    pub roots: Lists<Branch>,
    /// Distributions that are carried along. One becomes empty when a state of it is dropped.
    pub tracked: Lists<Branch>,
    pub weight_kind: WeightKind,
    /// No elimination may lead to more branches than this.
    pub max_branches: usize,
    /// Whether the quick passes met a silent end component.
    pub had_silent_cycles: bool,
    /// Whether the quick passes ended with no two states strongly bisimilar.
    pub(in crate::engine) lumped: bool,
}

impl TransitionSystem {
    pub fn new(graph: Graph, numbers: Numbers, roots: Lists<Branch>) -> Self {
        Self {
            graph,
            numbers,
            roots,
            tracked: Lists::default(),
            weight_kind: WeightKind::Probabilities,
            max_branches: usize::MAX,
            had_silent_cycles: false,
            lumped: false,
        }
    }

    /// States, choices and branches together.
    pub fn size(&self) -> u64 {
        (self.graph.state_count() + self.graph.choice_count() + self.graph.branch_count()) as u64
    }

    /// The same automaton with only some of its roots.
    pub fn with_roots(&self, roots: std::ops::Range<usize>) -> Self {
        let mut part = Self::new(
            self.graph.clone(),
            self.numbers.clone(),
            roots.map(|root| self.roots[root].iter().copied()).collect(),
        );
        part.substitute(&Substitution::identity(self.graph.state_count()), false);
        part
    }

    /// Adds the states and roots of an automaton over the same actions and numbers.
    pub fn append(&mut self, other: &Self) {
        let first = self.graph.state_count();
        let shifted = |branch: &Branch| Branch { target: StateId::at(first + branch.target.index()), ..*branch };
        for state in other.graph.states() {
            other
                .graph
                .transitions(state)
                .for_each(|(action, row)| self.graph.push_choice(action, row.iter().map(shifted)));
            self.graph.close_state();
        }
        other.roots.iter().for_each(|root| self.roots.push(root.iter().map(shifted)));
    }

    /// Takes the self-loops out of all silent steps. Returns whether there were any.
    pub(in crate::engine) fn rescale(&mut self) -> bool {
        let any = self.has_silent_loops();
        if any {
            self.substitute(&Substitution::identity(self.graph.state_count()), true);
        }
        any
    }

    pub(in crate::engine) fn has_silent_loops(&self) -> bool {
        let graph = &self.graph;
        graph.states().any(|state| {
            graph.transitions(state).any(|(action, row)| action == SILENT && row.iter().any(|it| it.target == state))
        })
    }

    /// Whether all states are reachable, and none has a choice twice. It may say no to be quick.
    pub(in crate::engine) fn is_tidy(&self) -> bool {
        const FEW: usize = 8;
        let graph = &self.graph;
        let is_plain = |state| {
            let all = graph.transitions(state);
            all.len() < 2
                || all.len() <= FEW
                    && all.clone().enumerate().all(|(at, own)| all.clone().take(at).all(|other| other != own))
        };
        let all_reached = || !self.reachable(graph, &Substitution::identity(graph.state_count())).contains(&DROPPED);
        rayon::join(|| graph.states().all(is_plain), all_reached) == (true, true)
    }

    /// `DROPPED` for each state that the roots do not reach once the images are put in.
    fn reachable(&self, graph: &Graph, images: &Substitution) -> Vec<StateId> {
        let (mut marks, mut behind) = (vec![DROPPED; graph.state_count()], Vec::new());
        // A scan reads memory in order. Only what it has passed already needs the stack.
        let mark = |row: &[Branch], scanned: StateId, marks: &mut [StateId], behind: &mut Vec<StateId>| {
            let mut reach = |target: StateId| {
                if (std::mem::replace(&mut marks[target], target) == DROPPED) & (target < scanned) {
                    behind.push(target);
                }
            };
            for branch in row {
                match images.single(branch.target) {
                    Some(target) => reach(target),
                    None => images.of(branch.target).for_each(|it| reach(it.target)),
                }
            }
        };
        mark(self.roots.items(), StateId(0), &mut marks, &mut behind);
        for scanned in graph.states() {
            let mut next = Some(scanned).filter(|&state| marks[state] != DROPPED);
            while let Some(state) = next {
                mark(graph.successors(state), scanned, &mut marks, &mut behind);
                next = behind.pop();
            }
        }
        marks
    }

    /// Replaces each state by its image. Drops duplicate choices and unreachable states, and keeps the states' order.
    pub(in crate::engine) fn substitute(&mut self, images: &Substitution, rescale: bool) {
        self.substitute_within(usize::MAX, images, rescale);
    }

    /// The same, unless the result has more branches than both the `ceiling` and the automaton has now.
    pub(in crate::engine) fn substitute_within(
        &mut self,
        ceiling: usize,
        images: &Substitution,
        rescale: bool,
    ) -> bool {
        let old = std::mem::take(&mut self.graph);
        let mut ids = self.reachable(&old, images);
        let states = ids.iter_mut().filter(|id| **id != DROPPED).zip(0..).map(|(id, new)| *id = StateId(new)).count();
        let renumber = |branch: &Branch| Branch { target: ids[branch.target], ..*branch };
        let (numbers, ceiling, built) = (&self.numbers, ceiling.max(old.branch_count()), AtomicUsize::new(0));
        let share = |total: usize| total * states / old.state_count().max(1);
        self.graph.reserve(states, share(old.choice_count()), share(old.branch_count()));
        self.graph.extend_in_parallel(
            old.state_count(),
            || (Moves::default(), numbers.clone()),
            |(moves, numbers), range, graph| {
                for state in range.map(StateId::at).filter(|&state| ids[state] != DROPPED) {
                    if built.load(Relaxed) + graph.branch_count() > ceiling {
                        break;
                    }
                    let is_plain = |it: &Branch| {
                        images.stays(it.target)
                            && (it.target != state || !rescale || old.action(old.choices(state).start) != SILENT)
                    };
                    if old.choices(state).len() == 1 && old.successors(state).iter().all(is_plain) {
                        old.transitions(state)
                            .for_each(|(action, row)| graph.push_choice(action, row.iter().map(renumber)));
                    } else {
                        moves.load(&old, state, images, rescale.then_some(state), numbers);
                        moves.iter().for_each(|(action, row)| graph.push_choice(action, row.iter().map(renumber)));
                    }
                    graph.close_state();
                }
                built.fetch_add(graph.branch_count(), Relaxed);
            },
        );
        if built.into_inner() > ceiling {
            self.graph = old;
            return false;
        }
        let mut row = Vec::new();
        for distributions in [&mut self.roots, &mut self.tracked] {
            for before in std::mem::take(distributions).iter() {
                images.apply(before, &mut row, &mut self.numbers);
                let whole = row.iter().all(|branch| ids[branch.target] != DROPPED);
                distributions.push(row.iter().filter(|_| whole).map(renumber));
            }
        }
        true
    }

    /// Moves each draw that follows one of these actions in front of it, where the action is all that its state does
    /// and no outcome has such an action again. Returns whether there was any.
    pub fn move_draws_before(&mut self, is_instant: impl Fn(ActionId) -> bool) -> bool {
        let graph = &self.graph;
        let instant = |state| graph.transitions(state).next().filter(|(action, _)| is_instant(*action));
        let draws = graph.states().filter_map(|state| Some((state, instant(state)?)));
        let draws = draws.filter(|(_, (_, row))| row.len() > 1 && row.iter().all(|it| instant(it.target).is_none()));
        let (mut added, mut images) = (IndexSet::new(), Vec::new());
        for (state, (action, row)) in draws {
            let mut copy = |target| StateId::at(graph.state_count() + added.insert_full((action, target)).0);
            images.push((state, row.iter().map(|it| Branch { target: copy(it.target), ..*it }).collect::<Vec<_>>()));
        }
        if images.is_empty() {
            return false;
        }
        for (action, target) in added {
            self.graph.push_choice(action, [Branch::certain(target)]);
            self.graph.close_state();
        }
        let mut substitution = Substitution::identity(self.graph.state_count());
        images.iter().for_each(|(state, image)| substitution.set(*state, image));
        self.substitute(&substitution, false);
        true
    }
}
