//! Sorts many guarded cases into a binary decision tree, so that a state meets only a few of them.
//!
//! Each inner node compares one slot with a constant, and a case goes to each side on which its guard may hold. The
//! cut is chosen on a sample, so that n cases which exclude each other take O(n log n) time. Cases that no cut tells
//! apart stay in one leaf.

use super::machine::Machine;
use super::node::{Node, Test};
use super::region::{Interval, Region};

/// This many cases stay in one leaf, since trying them takes no longer than going further down.
const MAX_UNSPLIT_CASES: usize = 8;
/// About this many cases are sampled to choose a cut, so that the choice takes the same time for any number.
const SAMPLE_CASES: usize = 32;
/// The most tested slots that are tried for one cut. Each takes a pass over the sample.
const MAX_SLOTS_TRIED: usize = 64;
/// No further slot is tried once a cut spares one in this many cases of the sample. One in two would halve them.
const GOOD_CASES_PER_SPARED: usize = 3;
/// A slot is tried if its tests change their truth at this many points. A single test has at most two.
const MIN_TURNING_POINTS: usize = 3;
/// A cut must spare the fuller side at least one in this many cases, which bounds the depth.
const MAX_CASES_PER_SPARED: usize = 64;
/// A cut may send this many cases to both sides for each that it spares the fuller one. More would use up `MAX_GROWTH`
/// near the root.
const MAX_COPIES_PER_SPARED: usize = 5;
/// The leaves together have at most this many times the operators of the cases, which keeps the memory linear.
const MAX_GROWTH: f64 = 32.0;
/// A part of more operators is not copied for each disjunct of a guard, since that could square the guard's size.
const MAX_COPIED_OPERATORS: usize = 32;

/// Which of the cases that hold in a state matter.
#[derive(Clone, Copy, PartialEq)]
pub enum Matches {
    /// All, in their order and in one leaf.
    All,
    /// The first.
    First,
    /// Any one.
    Any,
    /// All, in any order.
    Sum,
}

/// One disjunct of an item's guard. Those of one item are next to each other.
pub struct Case {
    pub item: u32,
    pub guard: Node,
    /// The operators that a further copy of the case takes.
    operators: usize,
}

pub enum Tree {
    /// Items in their order, each with what is left of its guard.
    Leaf(Vec<(u32, Node)>),
    /// The first side is for the states in which the slot is at most the constant.
    Split(Cut, Box<[Tree; 2]>),
    /// The items of both trees. It occurs only where the order does not matter.
    Both(Box<[Tree; 2]>),
}

#[derive(Clone, Copy)]
pub struct Cut {
    pub slot: u32,
    pub at_most: i64,
}

impl Cut {
    fn sides(self) -> [Interval; 2] {
        [(i64::MIN, self.at_most), (self.at_most + 1, i64::MAX)]
    }

    pub fn test(self) -> Node {
        Node::Test(Test { slot: self.slot, inside: true, lower: i64::MIN, upper: self.at_most })
    }
}

impl Tree {
    pub fn has_split(&self) -> bool {
        match self {
            Self::Leaf(_) => false,
            Self::Split(..) => true,
            Self::Both(trees) => trees.iter().any(Self::has_split),
        }
    }
}

/// Conditions of which one holds exactly if the guard does. Trying them in turn meets no fault that the guard does not.
pub fn disjuncts(guard: Node) -> Vec<Node> {
    match guard {
        Node::Or(parts) => parts,
        Node::And(mut parts) if let Some(position) = distributed_part(&parts) => {
            let options = disjuncts(std::mem::replace(&mut parts[position], Node::TRUE));
            let with_option = |option| {
                let mut copy = parts.clone();
                copy[position] = option;
                Node::And(copy)
            };
            options.into_iter().map(with_option).collect()
        }
        other => vec![other],
    }
}

/// The position of a disjunction in a conjunction, if the other parts are small enough to be copied into it.
fn distributed_part(parts: &[Node]) -> Option<usize> {
    let disjunctions = parts.iter().enumerate().filter(|(_, part)| matches!(part, Node::Or(_)) && part.cannot_fail());
    let (position, _) = disjunctions.max_by_key(|(_, part)| part.operands().len())?;
    let others = parts[..position].iter().chain(&parts[position + 1..]);
    (others.map(Node::size).sum::<usize>() <= MAX_COPIED_OPERATORS).then_some(position)
}

impl Case {
    pub fn new(item: usize, guard: Node, value_operators: usize) -> Self {
        Self { item: item as u32, operators: guard.size() + value_operators, guard }
    }

    /// Adds the cases of an item whose value, which each leaf copies, has so many operators.
    pub fn add(cases: &mut Vec<Self>, item: usize, guard: Node, value_operators: usize) {
        let guards = if value_operators <= MAX_COPIED_OPERATORS { disjuncts(guard) } else { vec![guard] };
        cases.extend(guards.into_iter().map(|guard| Self::new(item, guard, value_operators)));
    }
}

/// The cases that may hold in a region, by position.
#[derive(Default)]
struct Remaining {
    open: Vec<u32>,
    /// In a sum, those that hold in all of it.
    certain: Vec<u32>,
}

/// What a cut does to some cases.
struct CutEffect {
    sides: [Remaining; 2],
    /// Where the order does not matter, the cases of the items that do not test the slot.
    aside: Vec<u32>,
    /// How many cases the fuller side is rid of.
    spared: usize,
    /// How many cases go to both sides.
    copied: usize,
}

struct Builder<'a> {
    machine: &'a mut Machine,
    cases: &'a [Case],
    matches: Matches,
    region: Region,
}

pub fn decision_tree(machine: &mut Machine, cases: &[Case], matches: Matches) -> Tree {
    let mut builder = Builder { machine, cases, matches, region: Region::default() };
    let all: Vec<u32> = (0..cases.len() as u32).collect();
    let remaining = builder.remaining(&all);
    builder.tree(remaining, 1.0)
}

impl<'a> Builder<'a> {
    fn by_item<'c>(&self, cases: &'c [u32]) -> impl Iterator<Item = &'c [u32]> + use<'a, 'c> {
        let all = self.cases;
        cases.chunk_by(move |&a, &b| all[a as usize].item == all[b as usize].item)
    }

    fn guard(&self, case: u32) -> &'a Node {
        &self.cases[case as usize].guard
    }

    fn operators(&self, cases: &[u32]) -> usize {
        cases.iter().map(|&case| self.cases[case as usize].operators).sum()
    }

    fn remaining(&self, cases: &[u32]) -> Remaining {
        let mut remaining = Remaining::default();
        for of_item in self.by_item(cases) {
            let before_item = remaining.open.len();
            for &case in of_item {
                match self.region.truth(self.guard(case)) {
                    Some(false) => {}
                    None => remaining.open.push(case),
                    Some(true) => {
                        remaining.open.truncate(before_item);
                        let list =
                            if self.matches == Matches::Sum { &mut remaining.certain } else { &mut remaining.open };
                        list.push(case);
                        if matches!(self.matches, Matches::First | Matches::Any) {
                            return remaining;
                        }
                        break;
                    }
                }
            }
        }
        remaining
    }

    /// `growth` is the factor by which the cuts above have multiplied the operators.
    fn tree(&mut self, Remaining { open, certain }: Remaining, growth: f64) -> Tree {
        let tree = match self.split(&open, growth) {
            Some(tree) => tree,
            None => self.leaf(&open),
        };
        if certain.is_empty() { tree } else { Tree::Both(Box::new([self.leaf(&certain), tree])) }
    }

    fn leaf(&mut self, cases: &[u32]) -> Tree {
        let mut items = Vec::with_capacity(cases.len());
        for of_item in self.by_item(cases) {
            let all = self.cases;
            let mut restricted = |case: u32| self.machine.restrict(&all[case as usize].guard, &self.region);
            let guard = match *of_item {
                [only] => restricted(only),
                _ => {
                    let disjuncts = of_item.iter().map(|&case| restricted(case)).collect();
                    self.machine.fold(Node::Or(disjuncts))
                }
            };
            items.push((all[of_item[0] as usize].item, guard));
        }
        Tree::Leaf(items)
    }

    fn split(&mut self, cases: &[u32], growth: f64) -> Option<Tree> {
        if cases.len() <= MAX_UNSPLIT_CASES {
            return None;
        }
        let cut = self.best_cut(cases)?;
        let CutEffect { sides, aside, spared, .. } = self.effect_of_cut(cases, cut);
        let on_sides: usize = sides.iter().map(|side| self.operators(&side.open) + self.operators(&side.certain)).sum();
        let growth_of_sides = growth * on_sides as f64 / (self.operators(cases) - self.operators(&aside)) as f64;
        let spares_too_few = spared * MAX_CASES_PER_SPARED < cases.len();
        if spares_too_few || growth_of_sides > MAX_GROWTH {
            return None;
        }
        let [below, above] = sides;
        let [low, high] = cut.sides();
        let below = self.within(cut.slot, low, |builder| builder.tree(below, growth_of_sides));
        let above = self.within(cut.slot, high, |builder| builder.tree(above, growth_of_sides));
        let split = Tree::Split(cut, Box::new([below, above]));
        if aside.is_empty() {
            return Some(split);
        }
        let aside = self.tree(Remaining { open: aside, certain: Vec::new() }, growth);
        Some(Tree::Both(Box::new([split, aside])))
    }

    fn within<T>(&mut self, slot: u32, interval: Interval, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.region.mark();
        self.region.narrow(slot, interval);
        let result = work(self);
        self.region.undo(mark);
        result
    }

    fn effect_of_cut(&mut self, cases: &[u32], cut: Cut) -> CutEffect {
        let whole = self.effect_on_all(cases, cut);
        if whole.copied == 0 || matches!(self.matches, Matches::All | Matches::First) {
            return whole;
        }
        let (mut tested, mut aside) = (Vec::new(), Vec::new());
        for of_item in self.by_item(cases) {
            let mut tests_slot = false;
            for &case in of_item {
                self.guard(case).visit_slots(&mut |slot| tests_slot |= slot == cut.slot);
            }
            let list = if tests_slot { &mut tested } else { &mut aside };
            list.extend(of_item);
        }
        CutEffect { aside, ..self.effect_on_all(&tested, cut) }
    }

    fn effect_on_all(&mut self, cases: &[u32], cut: Cut) -> CutEffect {
        let sides = cut.sides().map(|side| self.within(cut.slot, side, |builder| builder.remaining(cases)));
        let (below, above) = (sides[0].open.len(), sides[1].open.len());
        let spared = cases.len() - below.max(above);
        CutEffect { sides, aside: Vec::new(), spared, copied: (below + above).saturating_sub(cases.len()) }
    }

    /// The cut that spares most cases of a sample, or the first that is good enough.
    fn best_cut(&mut self, cases: &[u32]) -> Option<Cut> {
        // An odd stride does not fall in step with the bits of a state's number.
        let stride = (cases.len() / SAMPLE_CASES) | 1;
        let sample: Vec<u32> = cases.iter().copied().step_by(stride).collect();
        let mut best = None;
        let mut most_spared = 0;
        for cut in self.median_cuts(&sample).into_iter().take(MAX_SLOTS_TRIED) {
            let CutEffect { spared, copied, .. } = self.effect_of_cut(&sample, cut);
            if spared > most_spared && copied <= MAX_COPIES_PER_SPARED * spared {
                best = Some(cut);
                most_spared = spared;
            }
            if GOOD_CASES_PER_SPARED * most_spared >= sample.len() {
                break;
            }
        }
        best
    }

    /// For each slot that several cases test, the median of the points where a test changes. The most tested is first.
    fn median_cuts(&self, cases: &[u32]) -> Vec<Cut> {
        let mut points = Vec::new();
        for &case in cases {
            self.add_turning_points(self.guard(case), &mut points);
        }
        points.sort_unstable();
        let mut by_slot: Vec<_> = points.chunk_by(|a, b| a.0 == b.0).collect();
        by_slot.retain(|points| points.len() >= MIN_TURNING_POINTS);
        by_slot.sort_by_key(|points| std::cmp::Reverse(points.len()));
        let medians = by_slot.into_iter().map(|points| points[points.len() / 2]);
        medians.map(|(slot, at_most)| Cut { slot, at_most }).collect()
    }

    /// Adds each slot and value of the region after which a test of the condition changes its truth.
    fn add_turning_points(&self, condition: &Node, points: &mut Vec<(u32, i64)>) {
        let test = match condition {
            Node::Test(test) => *test,
            Node::Slot(slot) => Test::is_true(*slot),
            Node::And(parts) | Node::Or(parts) => {
                for part in parts {
                    self.add_turning_points(part, points);
                }
                return;
            }
            _ => return,
        };
        let (lower, upper) = self.region.interval(test.slot);
        let ends = test.lower.checked_sub(1).into_iter().chain([test.upper]);
        points.extend(ends.filter(|end| (lower..upper).contains(end)).map(|end| (test.slot, end)));
    }
}
