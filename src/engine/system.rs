//! The automaton under reduction, and the one step that every pass ends with.

use jani_reduce_model::{Branch, Graph, Lists, Numbers, SILENT, StateId};

use super::moves::Moves;
use super::substitution::Substitution;

/// A probabilistic automaton. Each choice's branches ascend by target and sum to 1.
///
/// The start is a distribution. That covers the paper's special case of a vanishing initial state: it is eliminated
/// like any other, and decoding gives a start that is no single state a fresh root.
#[derive(Clone)]
pub struct System {
    pub graph: Graph,
    pub numbers: Numbers,
    /// What these cannot reach is dropped.
    pub roots: Lists<Branch>,
    /// Distributions that are carried along. One becomes empty when a state of it is dropped.
    pub watched: Lists<Branch>,
}

impl System {
    /// States, choices and branches together.
    pub fn size(&self) -> u64 {
        (self.graph.state_count() + self.graph.choice_count() + self.graph.branch_count()) as u64
    }

    /// Takes the self-loops out of all silent steps. Returns whether there were any.
    pub(super) fn rescale(&mut self) -> bool {
        let graph = &self.graph;
        let loops = |state| {
            graph.transitions(state).any(|(action, row)| action == SILENT && row.iter().any(|it| it.target == state))
        };
        let any = graph.states().any(loops);
        if any {
            self.substitute(&Substitution::identity(graph.state_count()), true);
        }
        any
    }

    /// Replaces each state by its image. Drops duplicate choices and unreachable states, and keeps the states' order.
    pub(super) fn substitute(&mut self, images: &Substitution, rescale: bool) {
        const DROPPED: StateId = StateId::MAX;
        let old = std::mem::take(&mut self.graph);
        let (mut ids, mut stack) = (vec![DROPPED; old.state_count()], Vec::new());
        let (mut next, mut choices, mut branches) = (Some(self.roots.items()), 0, 0);
        while let Some(successors) = next {
            for target in successors.iter().flat_map(|branch| images.of(branch.target)).map(|branch| branch.target) {
                if std::mem::replace(&mut ids[target as usize], 0) == DROPPED {
                    stack.push(target);
                }
            }
            branches += successors.len();
            next = stack.pop().inspect(|&state| choices += old.choices(state).len()).map(|state| old.successors(state));
        }
        let states = ids.iter_mut().filter(|id| **id != DROPPED).zip(0..).map(|(id, new)| *id = new).count();
        let renumber = |branch: &Branch| Branch { target: ids[branch.target as usize], ..*branch };
        let mut moves = Moves::default();
        self.graph.reserve(states, choices, branches);
        for state in old.states().filter(|&state| ids[state as usize] != DROPPED) {
            moves.load(&old, state, images, rescale.then_some(state), &mut self.numbers);
            moves.iter().for_each(|(action, row)| self.graph.push_choice(action, row.iter().map(renumber)));
            self.graph.close_state();
        }
        let mut row = Vec::new();
        for distributions in [&mut self.roots, &mut self.watched] {
            for before in std::mem::take(distributions).iter() {
                images.apply(before, &mut row, &mut self.numbers);
                let whole = row.iter().all(|branch| ids[branch.target as usize] != DROPPED);
                distributions.push(row.iter().filter(|_| whole).map(renumber));
            }
        }
    }
}
