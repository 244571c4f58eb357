//! Finds the edges that may be enabled in a state, without trying every guard.
//!
//! A decision tree branches on the values of variables, the location among them. A leaf lists the edges that are
//! left, each with what remains of its guard.

use std::collections::BTreeMap;

use super::program::Channel;
use super::sharing::Sharing;
use crate::eval::{Machine, Node, Slot};

/// A tree may hold this many guards per edge, beyond a fixed allowance.
const GUARDS_PER_EDGE: usize = 8;
const GUARD_ALLOWANCE: usize = 20_000;
const MAX_DEPTH: usize = 8;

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
    /// For each channel of a candidate, the bit at its number modulo 64. It rules out most searches.
    channels: u64,
    /// Those of the candidates' channels on which this instance leads a vector.
    pub leading: Vec<Channel>,
}

impl Leaf {
    fn new(candidates: Vec<Candidate>, leads: &impl Fn(Channel) -> bool) -> Self {
        let channels = candidates.iter().fold(0, |bits, it| bits | 1 << (it.channel.0 % 64));
        let mut leading: Vec<Channel> = candidates.iter().map(|it| it.channel).filter(|&it| leads(it)).collect();
        leading.dedup();
        Self { candidates, channels, leading }
    }

    #[inline]
    pub fn may_offer(&self, channel: Channel) -> bool {
        self.channels >> (channel.0 % 64) & 1 != 0
    }

    #[inline]
    pub fn candidates(&self, channel: Channel) -> impl Iterator<Item = &Candidate> {
        let all = &self.candidates;
        let first = if channel == Channel::SILENT { 0 } else { all.partition_point(|it| it.channel < channel) };
        all[first..].iter().take_while(move |candidate| candidate.channel == channel)
    }
}

#[derive(Clone, Copy)]
enum Step {
    Leaf(u32),
    /// The children for the values from `lower` on start at `first`; other values enable nothing.
    Branch {
        slot: u32,
        first: u32,
        count: u32,
        lower: i64,
    },
}

const EMPTY: Step = Step::Leaf(0);

pub struct Dispatch {
    steps: Vec<Step>,
    leaves: Vec<Leaf>,
}

impl Dispatch {
    pub fn new(
        slots: &[Slot],
        machine: &mut Machine,
        mut candidates: Vec<Candidate>,
        leads: impl Fn(Channel) -> bool,
    ) -> Self {
        candidates.sort_by_key(|candidate| candidate.channel);
        let mut budget = GUARD_ALLOWANCE + GUARDS_PER_EDGE * candidates.len();
        let mut tree = Self { steps: vec![EMPTY], leaves: vec![Leaf::default()] };
        let mut pending = std::collections::VecDeque::from([(0, 0, candidates)]);
        while let Some((step, depth, candidates)) = pending.pop_front() {
            let Some((slot, ranges)) = best_slot(slots, &candidates, &mut budget).filter(|_| depth < MAX_DEPTH) else {
                tree.steps[step] = Step::Leaf(tree.leaves.len() as u32);
                tree.leaves.push(Leaf::new(candidates, &leads));
                continue;
            };
            let (lower, count) = hull(&ranges);
            let mut children: Vec<Vec<Candidate>> = (0..count).map(|_| Vec::new()).collect();
            for (candidate, (low, high)) in candidates.iter().zip(ranges) {
                for value in low..=high {
                    let guard = machine.specialise(&candidate.guard, slot, value);
                    if guard.constant() != Some(0) {
                        children[(value - lower) as usize].push(Candidate { guard, ..*candidate });
                    }
                }
            }
            let first = tree.steps.len();
            tree.steps[step] = Step::Branch { slot, first: first as u32, count: count as u32, lower };
            tree.steps.resize(first + count as usize, EMPTY);
            let occupied = (first..).zip(children).filter(|(_, child)| !child.is_empty());
            pending.extend(occupied.map(|(step, child)| (step, depth + 1, child)));
        }

        tree
    }

    pub fn share_parts(&mut self, sharing: &mut Sharing) {
        self.leaves
            .iter_mut()
            .for_each(|leaf| sharing.share(leaf.candidates.iter_mut().map(|candidate| &mut candidate.guard)));
    }

    #[inline]
    pub fn leaf(&self, slots: &[i64]) -> &Leaf {
        let mut step = self.steps[0];
        loop {
            match step {
                Step::Leaf(leaf) => return &self.leaves[leaf as usize],
                Step::Branch { slot, first, count, lower } => match slots[slot as usize].wrapping_sub(lower) as u64 {
                    offset if offset < u64::from(count) => step = self.steps[first as usize + offset as usize],
                    _ => return &self.leaves[0],
                },
            }
        }
    }
}

fn width((low, high): (i64, i64)) -> u128 {
    if low <= high { u128::from(high.abs_diff(low)) + 1 } else { 0 }
}

/// The least value of some ranges, and the distance from there past their greatest.
fn hull(ranges: &[(i64, i64)]) -> (i64, u128) {
    let occupied = ranges.iter().filter(|(low, high)| low <= high);
    let hull = occupied.fold((i64::MAX, i64::MIN), |hull, range| (hull.0.min(range.0), hull.1.max(range.1)));
    (hull.0, width(hull))
}

/// The slot that leaves the fewest candidates on average, with each candidate's range on it. Charges the budget.
fn best_slot(declared: &[Slot], candidates: &[Candidate], budget: &mut usize) -> Option<(u32, Vec<(i64, i64)>)> {
    const SLOTS_TRIED: usize = 8;
    let mut mentions = BTreeMap::<u32, usize>::new();
    candidates.iter().for_each(|it| it.guard.visit_slots(&mut |slot| *mentions.entry(slot).or_default() += 1));
    let mut slots: Vec<(u32, usize)> = mentions.into_iter().collect();
    slots.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let options = slots.into_iter().take(SLOTS_TRIED).filter_map(|(slot, _)| {
        let variable = &declared[slot as usize].variable;
        let bounds = (variable.lower, variable.upper);
        let ranges: Vec<_> = candidates.iter().map(|candidate| candidate.guard.narrow(slot, bounds)).collect();
        let (copies, values) = (ranges.iter().copied().map(width).sum::<u128>(), hull(&ranges).1);
        let left = copies as f64 / width(bounds).min(2 * values + 1) as f64;
        let pays = candidates.len() as f64 - left >= 0.5 || values == 1 && candidates.len() > 1;
        (pays && copies + values <= *budget as u128).then_some((left, (copies + values) as usize, slot, ranges))
    });
    let (_, cost, slot, ranges) = options.min_by(|a, b| a.0.total_cmp(&b.0))?;
    *budget -= cost;
    Some((slot, ranges))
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
