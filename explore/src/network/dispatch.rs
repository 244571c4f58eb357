//! Finds the edges that may be enabled in a state, without trying every guard.
//!
//! A decision tree branches on the values of variables, the location among them. A leaf lists the edges that are
//! left, each with what remains of its guard.
//!
//! A *switch* has a child for each value of a variable, which is fastest. Where the values are too many or too far
//! apart, or the edges are, binary *cuts* take its place.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::program::Channel;
use super::sharing::CommonSubexpressions;
use crate::eval::{Case, Cut, Interval, MIN_TABLE_CASES, Machine, Matches, Node, Slot, Tree, decision_tree, disjuncts};

/// The guards and children that switches may add per edge, so that the tree's memory stays linear in the edges.
const GUARDS_PER_EDGE: usize = 8;
/// The guards and children that switches may add besides, so that a small automaton gets a complete tree.
const FREE_GUARDS: usize = 20_000;
/// The switches on the way to a leaf. Each copies the guards that are left.
const MAX_DEPTH: usize = 8;
/// A switch is chosen among this many of the most mentioned slots. Trying one takes a pass over all guards.
const MAX_SLOTS_TRIED: usize = 8;
/// A switch must spare a state this many candidates on average, since going through it costs about as much.
const MIN_CANDIDATES_SPARED: f64 = 0.5;
/// A variable is taken to have this many values per child of a switch, and one more, however wide its bounds are.
/// Otherwise any switch on a wide variable would seem to leave no candidate.
const LIKELY_VALUES_PER_CHILD: u128 = 2;
/// From this many candidates on, cuts come first: they copy each guard once, and not once for each level.
const MIN_CANDIDATES_TO_CUT_FIRST: usize = 16_384;
/// This many candidates are worth cutting if no switch tells them apart. Fewer are soon tried in turn.
const MIN_CANDIDATES_TO_CUT: usize = 64;
/// A guard of more operators is *long*: its copies, one per value of a switch or per leaf, would take too much memory.
const MAX_COPIED_OPERATORS: usize = 2000;
/// The tests of a long guard that the tree can decide by. Each is copied into every leaf that has the guard.
const MAX_EXPOSED_TESTS: usize = 8;

/// An edge under the guard that is still to be checked.
pub struct Candidate {
    pub edge: u32,
    /// Candidates are sorted by this.
    pub channel: Channel,
    pub guard: Node,
}

/// The candidates that are left in some states.
#[derive(Default)]
pub struct Leaf {
    candidates: Vec<Candidate>,
    /// For each channel of a candidate, the bit at [`bit_of`]. It rules out most searches.
    channels: u64,
    /// Those of the candidates' channels on which this instance leads a vector.
    pub leading: Vec<Channel>,
}

#[inline]
fn bit_of(channel: Channel) -> u32 {
    channel.0 % u64::BITS
}

impl Leaf {
    fn new(candidates: Vec<Candidate>, leads: &impl Fn(Channel) -> bool) -> Self {
        let channels = candidates.iter().fold(0, |bits, it| bits | 1 << bit_of(it.channel));
        let mut leading: Vec<Channel> = candidates.iter().map(|it| it.channel).filter(|&it| leads(it)).collect();
        leading.dedup();
        Self { candidates, channels, leading }
    }

    #[inline]
    pub fn may_offer(&self, channel: Channel) -> bool {
        self.channels >> bit_of(channel) & 1 != 0
    }

    #[inline]
    pub fn candidates(&self, channel: Channel) -> impl Iterator<Item = &Candidate> {
        let all = &self.candidates;
        let first = if channel == Channel::SILENT { 0 } else { all.partition_point(|it| it.channel < channel) };
        all[first..].iter().take_while(move |candidate| candidate.channel == channel)
    }
}

#[derive(Clone, Copy)]
enum TreeNode {
    Leaf(u32),
    /// The children for the values from `lower` on start at `first`; other values enable nothing.
    Switch {
        slot: u32,
        first: u32,
        count: u32,
        lower: i64,
    },
    /// The child for the values up to the cut is at `first`, and the other follows it.
    Cut {
        slot: u32,
        first: u32,
        at_most: i64,
    },
}

const EMPTY: TreeNode = TreeNode::Leaf(0);

pub struct Dispatch {
    nodes: Vec<TreeNode>,
    leaves: Vec<Leaf>,
}

/// The candidates of a node that is yet to be decided.
struct Pending {
    node: usize,
    depth: usize,
    /// Whether cuts have been tried on these candidates.
    is_cut: bool,
    candidates: Vec<Candidate>,
}

struct Builder<'a, L> {
    slots: &'a [Slot],
    machine: &'a mut Machine,
    leads: L,
    tree: Dispatch,
    /// Breadth first, so that the budget goes to the upper levels.
    pending: VecDeque<Pending>,
    /// The guards and children that switches may still add.
    budget: usize,
}

impl<L: Fn(Channel) -> bool> Builder<'_, L> {
    fn decide(&mut self, pending: Pending) {
        let count = pending.candidates.len();
        let may_cut = !pending.is_cut;
        let has_long_guard = || pending.candidates.iter().any(|it| it.guard.size() > MAX_COPIED_OPERATORS);
        if may_cut && pending.depth == 0 && (count >= MIN_CANDIDATES_TO_CUT_FIRST || has_long_guard()) {
            return self.cut(pending);
        }
        if pending.depth < MAX_DEPTH
            && let Some(plan) = best_switch(self.slots, &pending.candidates, self.budget)
        {
            return self.switch(pending, plan);
        }
        if may_cut && count >= MIN_CANDIDATES_TO_CUT {
            return self.cut(pending);
        }
        self.add_leaf(pending.node, pending.candidates);
    }

    fn add_leaf(&mut self, node: usize, mut candidates: Vec<Candidate>) {
        for candidate in &mut candidates {
            self.machine.tabulate(&mut candidate.guard, MIN_TABLE_CASES);
        }
        candidates.shrink_to_fit();
        self.tree.nodes[node] = TreeNode::Leaf(self.tree.leaves.len() as u32);
        self.tree.leaves.push(Leaf::new(candidates, &self.leads));
    }

    /// Adds so many nodes that enable nothing, and returns the position of the first.
    fn add_children(&mut self, count: usize) -> usize {
        let first = self.tree.nodes.len();
        self.tree.nodes.resize(first + count, EMPTY);
        first
    }

    fn switch(&mut self, parent: Pending, SwitchPlan { slot, intervals, cost, .. }: SwitchPlan) {
        self.budget -= cost;
        let (lower, upper) = hull(&intervals);
        let count = width((lower, upper)) as usize;
        let mut children: Vec<Vec<Candidate>> = (0..count).map(|_| Vec::new()).collect();
        for (candidate, (low, high)) in parent.candidates.iter().zip(intervals) {
            for value in low..=high {
                let guard = self.machine.specialise(&candidate.guard, slot, value);
                if guard.constant() != Some(0) {
                    children[(value - lower) as usize].push(Candidate { guard, ..*candidate });
                }
            }
        }
        let first = self.add_children(count);
        self.tree.nodes[parent.node] = TreeNode::Switch { slot, first: first as u32, count: count as u32, lower };
        for (node, candidates) in (first..).zip(children) {
            if !candidates.is_empty() {
                self.pending.push_back(Pending { node, depth: parent.depth + 1, is_cut: parent.is_cut, candidates });
            }
        }
    }

    fn cut(&mut self, Pending { node, depth, candidates, .. }: Pending) {
        let mut cases = Vec::with_capacity(candidates.len());
        let mut edges = Vec::with_capacity(candidates.len());
        for (item, Candidate { edge, channel, guard }) in candidates.into_iter().enumerate() {
            edges.push((edge, channel));
            for disjunct in disjuncts(guard) {
                cases.push(Case::new(item, self.cheap_to_copy(disjunct), 0));
            }
        }
        let tree = decision_tree(self.machine, &cases, Matches::All);
        drop(cases);
        self.add_cuts(node, depth, tree, &edges);
    }

    fn add_cuts(&mut self, node: usize, depth: usize, tree: Tree, edges: &[(u32, Channel)]) {
        match tree {
            Tree::Split(Cut { slot, at_most }, sides) => {
                let first = self.add_children(2);
                self.tree.nodes[node] = TreeNode::Cut { slot, first: first as u32, at_most };
                for (child, side) in (first..).zip(*sides) {
                    self.add_cuts(child, depth, side, edges);
                }
            }
            Tree::Leaf(guards) => {
                let candidate = |(item, guard): (u32, Node)| {
                    let (edge, channel) = edges[item as usize];
                    Candidate { edge, channel, guard: self.cheap_to_copy(guard) }
                };
                let candidates: Vec<Candidate> = guards.into_iter().map(candidate).collect();
                if candidates.len() >= MIN_CANDIDATES_TO_CUT {
                    self.pending.push_back(Pending { node, depth, is_cut: true, candidates });
                } else {
                    self.add_leaf(node, candidates);
                }
            }
            Tree::Both(_) => unreachable!("the order of candidates matters"),
        }
    }

    /// The same guard, of which a long one shows only a few of the tests that it needs.
    fn cheap_to_copy(&mut self, mut guard: Node) -> Node {
        if guard.size() <= MAX_COPIED_OPERATORS {
            return guard;
        }
        let mut parts: Vec<Node> = guard.conjuncts().into_iter().take(MAX_EXPOSED_TESTS).map(Node::Test).collect();
        self.machine.tabulate(&mut guard, MIN_TABLE_CASES);
        parts.push(Node::Opaque(Arc::new(guard)));
        Node::And(parts)
    }
}

impl Dispatch {
    pub fn new(
        slots: &[Slot],
        machine: &mut Machine,
        mut candidates: Vec<Candidate>,
        leads: impl Fn(Channel) -> bool,
    ) -> Self {
        candidates.sort_by_key(|candidate| candidate.channel);
        let budget = FREE_GUARDS + GUARDS_PER_EDGE * candidates.len();
        let tree = Self { nodes: vec![EMPTY], leaves: vec![Leaf::default()] };
        let pending = VecDeque::from([Pending { node: 0, depth: 0, is_cut: false, candidates }]);
        let mut builder = Builder { slots, machine, leads, tree, pending, budget };
        while let Some(pending) = builder.pending.pop_front() {
            builder.decide(pending);
        }
        builder.tree
    }

    pub fn mark_recurring_parts(&mut self, common: &mut CommonSubexpressions) {
        for leaf in &mut self.leaves {
            common.mark_recurring(leaf.candidates.iter_mut().map(|candidate| &mut candidate.guard));
        }
    }

    #[inline]
    pub fn leaf(&self, slots: &[i64]) -> &Leaf {
        let mut node = self.nodes[0];
        loop {
            match node {
                TreeNode::Leaf(leaf) => return &self.leaves[leaf as usize],
                TreeNode::Switch { slot, first, count, lower } => match slots[slot as usize].wrapping_sub(lower) as u64
                {
                    offset if offset < u64::from(count) => node = self.nodes[first as usize + offset as usize],
                    _ => return &self.leaves[0],
                },
                TreeNode::Cut { slot, first, at_most } => {
                    node = self.nodes[first as usize + usize::from(slots[slot as usize] > at_most)];
                }
            }
        }
    }
}

fn width((low, high): Interval) -> u128 {
    if low <= high { u128::from(high.abs_diff(low)) + 1 } else { 0 }
}

/// The least interval that holds all of these.
fn hull(intervals: &[Interval]) -> Interval {
    let occupied = intervals.iter().filter(|(low, high)| low <= high);
    occupied.fold((i64::MAX, i64::MIN), |hull, interval| (hull.0.min(interval.0), hull.1.max(interval.1)))
}

/// What a switch on the values of a slot would cost and gain.
struct SwitchPlan {
    slot: u32,
    /// By candidate: the values for which its guard may hold.
    intervals: Vec<Interval>,
    /// The guards and children that it adds.
    cost: usize,
    /// How many candidates a state is left with, on average.
    candidates_left: f64,
}

/// The switch that leaves the fewest candidates, if any pays and is within the budget.
fn best_switch(declared: &[Slot], candidates: &[Candidate], budget: usize) -> Option<SwitchPlan> {
    let mut mentions = BTreeMap::<u32, usize>::new();
    for candidate in candidates {
        candidate.guard.visit_slots(&mut |slot| *mentions.entry(slot).or_default() += 1);
    }
    let mut slots: Vec<(u32, usize)> = mentions.into_iter().collect();
    slots.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let plans = slots.into_iter().take(MAX_SLOTS_TRIED).filter_map(|(slot, _)| {
        let variable = &declared[slot as usize].variable;
        plan_switch(slot, (variable.lower, variable.upper), candidates, budget)
    });
    plans.min_by(|a, b| a.candidates_left.total_cmp(&b.candidates_left))
}

fn plan_switch(slot: u32, bounds: Interval, candidates: &[Candidate], budget: usize) -> Option<SwitchPlan> {
    let intervals: Vec<Interval> = candidates.iter().map(|candidate| candidate.guard.narrow(slot, bounds)).collect();
    let copies: u128 = intervals.iter().copied().map(width).sum();
    let children = width(hull(&intervals));
    let likely_values = width(bounds).min(LIKELY_VALUES_PER_CHILD * children + 1);
    let candidates_left = copies as f64 / likely_values as f64;
    let spares_candidates = candidates.len() as f64 - candidates_left >= MIN_CANDIDATES_SPARED;
    let spares_a_common_test = children == 1 && candidates.len() > 1;
    let pays = spares_candidates || spares_a_common_test;
    let cost = copies + children;
    if !pays || cost > budget as u128 {
        return None;
    }
    Some(SwitchPlan { slot, intervals, cost: cost as usize, candidates_left })
}

#[cfg(test)]
mod tests {
    use jani_reduce_model::{Domain, Expr, Numbers, Op, Type};

    use super::*;
    use crate::eval::{Compiler, Value};

    fn random_guard(rng: &mut fastrand::Rng, depth: usize) -> Expr {
        let variable = |rng: &mut fastrand::Rng| Expr::Name(format!("v{}", rng.u8(..3)));
        let comparison = [Op::Eq, Op::Eq, Op::Ne, Op::Lt, Op::Le, Op::Gt, Op::Ge][rng.usize(..7)];
        match if depth == 0 { rng.u8(..3) } else { rng.u8(..9) } {
            0 => Expr::binary(comparison, variable(rng), Expr::int(rng.i64(-3..4))),
            1 => Expr::binary(comparison, Expr::int(rng.i64(-3..4)), variable(rng)),
            2 => Expr::binary(comparison, variable(rng), variable(rng)),
            3 => Expr::Op(Op::Not, vec![random_guard(rng, depth - 1)]),
            4 => Expr::binary(Op::Or, random_guard(rng, depth - 1), random_guard(rng, depth - 1)),
            _ => Expr::binary(Op::And, random_guard(rng, depth - 1), random_guard(rng, depth - 1)),
        }
    }

    fn interpret(expr: &Expr, values: &[i64]) -> i64 {
        let operand = |at: usize| interpret(expr.children()[at], values);
        match expr {
            Expr::Number(value) => value.to_integer().unwrap(),
            Expr::Name(name) => values[name[1..].parse::<usize>().unwrap()],
            Expr::Op(Op::Not, _) => 1 - operand(0),
            Expr::Op(op, _) => i64::from(match op {
                Op::And => operand(0) + operand(1) == 2,
                Op::Or => operand(0) + operand(1) > 0,
                Op::Eq => operand(0) == operand(1),
                Op::Ne => operand(0) != operand(1),
                Op::Lt => operand(0) < operand(1),
                Op::Le => operand(0) <= operand(1),
                Op::Gt => operand(0) > operand(1),
                _ => operand(0) >= operand(1),
            }),
            _ => unreachable!(),
        }
    }

    #[test]
    fn the_tree_finds_the_edges_that_trying_every_guard_finds() {
        for seed in 0..60 {
            let (mut rng, mut compiler) = (fastrand::Rng::with_seed(seed), Compiler::new(Numbers::default()));
            for index in 0..3 {
                let mut slot = Slot::new(format!("v{index}"), Domain::Int, false);
                if index > 0 {
                    (slot.variable.lower, slot.variable.upper) = (-2, 2);
                }
                let node = Node::Slot(compiler.add_slot(slot, 0));
                compiler.global.values.insert(format!("v{index}"), Value::Scalar(Type::Int, node));
            }
            let guards: Vec<Expr> = (0..20).map(|_| random_guard(&mut rng, 3)).collect();
            let candidate = |(guard, edge)| Candidate {
                edge,
                channel: Channel::SILENT,
                guard: compiler.typed(guard, Type::Bool).unwrap(),
            };
            let candidates = guards.iter().zip(0..).map(candidate).collect();
            let tree = Dispatch::new(&compiler.slots, &mut compiler.machine, candidates, |_| false);
            for _ in 0..100 {
                let values = [rng.i64(-5..6), rng.i64(-2..3), rng.i64(-2..3)];
                let machine = &mut compiler.machine;
                machine.slots[2..].copy_from_slice(&values);
                let left = tree.leaf(&machine.slots).candidates(Channel::SILENT);
                let fast: Vec<u32> = left.filter(|it| machine.holds(&it.guard)).map(|it| it.edge).collect();
                let slow: Vec<u32> = (0..20).filter(|&edge| interpret(&guards[edge as usize], &values) == 1).collect();
                assert_eq!(fast, slow, "seed {seed}");
            }
        }
    }
}
