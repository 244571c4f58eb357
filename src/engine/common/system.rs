//! The automaton under reduction, and the one step that every pass ends with: applying a substitution.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use jani_reduce_model::{Branch, Graph, Lists, Numbers, SILENT, StateId};

use super::substitution::Substitution;
use super::transition_set::TransitionSet;
use super::weight_kind::WeightKind;

/// The new id of a state that the roots do not reach.
const DROPPED: StateId = StateId::NONE;
/// A state with more choices than this is presumed to have a duplicate, since comparing all pairs is quadratic.
const MAX_COMPARED_CHOICES: usize = 8;

/// What a substitution does with the self-loops of silent steps.
#[derive(Clone, Copy, PartialEq)]
pub enum SilentLoops {
    Keep,
    /// Takes them out, which only the weak relations allow.
    Rescale,
}

/// A probabilistic automaton. Each choice's branches ascend by target and sum to 1.
///
/// The start is a distribution. That covers the paper's special case of a vanishing initial state: it is eliminated
/// like any other, and decoding gives a start that is no single state a fresh root.
#[derive(Clone)]
pub struct TransitionSystem {
    pub graph: Graph,
    pub numbers: Numbers,
    /// The initial distributions. States that they cannot reach are dropped.
    pub roots: Lists<Branch>,
    /// Distributions that follow all substitutions, but keep no state alive. One becomes empty if it loses a state.
    pub tracked: Lists<Branch>,
    pub weight_kind: WeightKind,
    /// No elimination may lead to more branches than this.
    pub max_branches: usize,
    /// Whether the quick passes met a silent end component.
    pub had_silent_cycles: bool,
    /// Whether the quick passes ended with no two states strongly bisimilar.
    pub(in crate::engine) is_lumped: bool,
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
            is_lumped: false,
        }
    }

    /// States, choices and branches together.
    pub fn size(&self) -> u64 {
        (self.graph.state_count() + self.graph.choice_count() + self.graph.branch_count()) as u64
    }

    /// The part of the automaton that some of its roots reach.
    pub fn with_roots(&self, roots: Range<usize>) -> Self {
        let roots = roots.map(|root| self.roots[root].iter().copied()).collect();
        let mut part = Self::new(self.graph.clone(), self.numbers.clone(), roots);
        part.substitute(&Substitution::identity(self.graph.state_count()), SilentLoops::Keep);
        part
    }

    /// Adds the states and roots of an automaton over the same actions and numbers.
    pub fn append(&mut self, other: &Self) {
        let offset = self.graph.state_count();
        let shifted = |branch: &Branch| Branch { target: StateId::at(offset + branch.target.index()), ..*branch };
        for state in other.graph.states() {
            for (action, branches) in other.graph.transitions(state) {
                self.graph.push_choice(action, branches.iter().map(shifted));
            }
            self.graph.close_state();
        }
        for root in other.roots.iter() {
            self.roots.push(root.iter().map(shifted));
        }
    }

    /// Takes the self-loops out of all silent steps. Returns whether there were any.
    pub(in crate::engine) fn rescale(&mut self) -> bool {
        let has_loops = self.has_silent_loops();
        if has_loops {
            self.substitute(&Substitution::identity(self.graph.state_count()), SilentLoops::Rescale);
        }
        has_loops
    }

    pub(in crate::engine) fn has_silent_steps(&self) -> bool {
        self.graph.actions().contains(&SILENT)
    }

    pub(in crate::engine) fn has_silent_loops(&self) -> bool {
        let has_silent_loop = |state| {
            let mut transitions = self.graph.transitions(state);
            transitions.any(|(action, step)| action == SILENT && step.iter().any(|branch| branch.target == state))
        };
        self.graph.states().any(has_silent_loop)
    }

    /// Whether all states are reachable, and none has a choice twice. It may say no to be quick.
    pub(in crate::engine) fn is_tidy(&self) -> bool {
        let graph = &self.graph;
        let identity = || Substitution::identity(graph.state_count());
        let (has_no_duplicates, is_all_reachable) = rayon::join(
            || graph.states().all(|state| has_few_distinct_choices(graph, state)),
            || !mark_reachable(graph, &self.roots, &identity()).contains(&DROPPED),
        );
        has_no_duplicates && is_all_reachable
    }

    /// Replaces each state by its image. Drops duplicate choices and unreachable states, and keeps the states' order.
    pub(in crate::engine) fn substitute(&mut self, images: &Substitution, loops: SilentLoops) {
        self.substitute_within(usize::MAX, images, loops);
    }

    /// Substitutes and rescales, unless the automaton would grow beyond `max_branches`. Returns whether it did.
    pub(in crate::engine) fn substitute_if_it_fits(&mut self, images: &Substitution) -> bool {
        self.substitute_within(self.max_branches, images, SilentLoops::Rescale)
    }

    fn substitute_within(&mut self, max_branches: usize, images: &Substitution, loops: SilentLoops) -> bool {
        let mut new_ids = mark_reachable(&self.graph, &self.roots, images);
        let mut state_count = 0;
        for id in &mut new_ids {
            if *id != DROPPED {
                *id = StateId::at(state_count);
                state_count += 1;
            }
        }
        let substituter = Substituter { old: &self.graph, images, new_ids: &new_ids, loops };
        // An automaton that is too large already may still keep its size.
        let max_branches = max_branches.max(self.graph.branch_count());
        let Some(graph) = substituter.graph(state_count, max_branches, &self.numbers) else { return false };
        self.roots = substituter.distributions(&self.roots, &mut self.numbers);
        self.tracked = substituter.distributions(&self.tracked, &mut self.numbers);
        self.graph = graph;
        true
    }
}

fn has_few_distinct_choices(graph: &Graph, state: StateId) -> bool {
    let transitions = graph.transitions(state);
    if transitions.len() < 2 {
        return true;
    }
    let is_first_of_its_kind = |(position, own)| transitions.clone().take(position).all(|earlier| earlier != own);
    transitions.len() <= MAX_COMPARED_CHOICES && transitions.clone().enumerate().all(is_first_of_its_kind)
}

/// For each state, itself if the roots reach it once the images are put in, and otherwise `DROPPED`.
fn mark_reachable(graph: &Graph, roots: &Lists<Branch>, images: &Substitution) -> Vec<StateId> {
    // A scan over the states reads memory in order. Only the states that it has passed already need the stack.
    let mark_targets = |branches: &[Branch], scanned: StateId, marks: &mut [StateId], passed: &mut Vec<StateId>| {
        let mut mark = |target: StateId| {
            let is_new = marks[target] == DROPPED;
            marks[target] = target;
            // `is_new` cannot be predicted, but the conjunction is mostly false; so `&` saves a mispredicted jump.
            if is_new & (target < scanned) {
                passed.push(target);
            }
        };
        for branch in branches {
            if let Some(target) = images.single(branch.target) {
                mark(target);
            } else {
                for part in images.image(branch.target) {
                    mark(part.target);
                }
            }
        }
    };
    let mut marks = vec![DROPPED; graph.state_count()];
    let mut passed = Vec::new();
    mark_targets(roots.items(), StateId(0), &mut marks, &mut passed);
    for scanned in graph.states() {
        if marks[scanned] == DROPPED {
            continue;
        }
        mark_targets(graph.successors(scanned), scanned, &mut marks, &mut passed);
        while let Some(state) = passed.pop() {
            mark_targets(graph.successors(state), scanned, &mut marks, &mut passed);
        }
    }
    marks
}

/// Writes an automaton anew, with images for targets and new ids for states.
struct Substituter<'a> {
    old: &'a Graph,
    images: &'a Substitution,
    /// By old state: its new id, or `DROPPED`.
    new_ids: &'a [StateId],
    loops: SilentLoops,
}

impl Substituter<'_> {
    /// The new graph, which has `state_count` states. `None` if it has more than `max_branches`.
    fn graph(&self, state_count: usize, max_branches: usize, numbers: &Numbers) -> Option<Graph> {
        let expected = |old_count: usize| old_count * state_count / self.old.state_count().max(1);
        let mut graph = Graph::default();
        graph.reserve(state_count, expected(self.old.choice_count()), expected(self.old.branch_count()));
        // The branches of all finished slices.
        let written = AtomicUsize::new(0);
        graph.extend_in_parallel(
            self.old.state_count(),
            || (TransitionSet::default(), numbers.clone()),
            |(transitions, numbers), states, slice| {
                for state in states.map(StateId::at) {
                    if self.new_ids[state] == DROPPED {
                        continue;
                    }
                    if written.load(Relaxed) + slice.branch_count() > max_branches {
                        break;
                    }
                    self.push_state(state, slice, transitions, numbers);
                }
                written.fetch_add(slice.branch_count(), Relaxed);
            },
        );
        if written.into_inner() > max_branches { None } else { Some(graph) }
    }

    #[inline]
    fn push_state(&self, state: StateId, graph: &mut Graph, transitions: &mut TransitionSet, numbers: &mut Numbers) {
        if self.has_one_unchanged_choice(state) {
            let choice = self.old.choices(state).start;
            graph.push_choice(self.old.action(choice), self.renumbered(self.old.branches(choice)));
        } else {
            let rescale_at = if self.loops == SilentLoops::Rescale { Some(state) } else { None };
            transitions.load(self.old, state, self.images, rescale_at, numbers);
            for (action, branches) in transitions.iter() {
                graph.push_choice(action, self.renumbered(branches));
            }
        }
        graph.close_state();
    }

    /// Such a state is copied without sorting or adding.
    #[inline]
    fn has_one_unchanged_choice(&self, state: StateId) -> bool {
        let choices = self.old.choices(state);
        if choices.len() != 1 {
            return false;
        }
        let is_rescaled = |branch: &Branch| {
            branch.target == state && self.loops == SilentLoops::Rescale && self.old.action(choices.start) == SILENT
        };
        self.old.branches(choices.start).iter().all(|branch| self.images.stays(branch.target) && !is_rescaled(branch))
    }

    /// The images of distributions. One that has a dropped state becomes empty.
    fn distributions(&self, old: &Lists<Branch>, numbers: &mut Numbers) -> Lists<Branch> {
        let mut new = Lists::default();
        let mut image = Vec::new();
        for distribution in old.iter() {
            self.images.apply(distribution, &mut image, numbers);
            if image.iter().any(|branch| self.new_ids[branch.target] == DROPPED) {
                image.clear();
            }
            new.push(self.renumbered(&image));
        }
        new
    }

    #[inline]
    fn renumbered(&self, branches: &[Branch]) -> impl Iterator<Item = Branch> {
        branches.iter().map(|branch| Branch { target: self.new_ids[branch.target], weight: branch.weight })
    }
}
