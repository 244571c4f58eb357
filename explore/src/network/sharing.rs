//! Lets guards that have a part in common evaluate it once per state. Generated models repeat long sums in every guard.

use jani_reduce_model::Numbers;
use rustc_hash::FxHashMap;

use crate::eval::{Node, TermId, Terms};

/// Smaller parts are evaluated sooner than they are looked up, and larger ones are seldom repeated whole.
const SIZES: std::ops::RangeInclusive<usize> = 7..=2000;
/// The operators that are looked at in all. Sharing only saves time, so it may stop anywhere.
const MAX_OPERATORS_SEEN: usize = 4_000_000;

pub struct Sharing {
    terms: Terms,
    numbers: Numbers,
    /// The number of each part that is shared.
    numbered: FxHashMap<TermId, u32>,
    /// The operators that may still be looked at.
    budget: usize,
}

impl Sharing {
    pub fn new(numbers: &Numbers) -> Self {
        Self {
            terms: Terms::default(),
            numbers: numbers.clone(),
            numbered: FxHashMap::default(),
            budget: MAX_OPERATORS_SEEN,
        }
    }

    /// Only the whole of a sum can recur in another order, so its inner sums are passed over.
    fn candidates<'n>(&mut self, node: &'n mut Node, found: &mut Vec<(TermId, &'n mut Node)>) {
        let size = node.size();
        if size < *SIZES.start() || size > self.budget {
            return;
        }
        self.budget -= size;
        if SIZES.contains(&size) && matches!(node, Node::Int(..) | Node::Real(..) | Node::Or(_)) {
            found.push((self.terms.of_node(node, &mut self.numbers), node));
        } else {
            node.operands_mut().iter_mut().for_each(|operand| self.candidates(operand, found));
        }
    }

    /// Shares the parts that recur among guards which are all evaluated in the same states.
    pub fn share<'n>(&mut self, guards: impl Iterator<Item = &'n mut Node>) {
        let mut found = Vec::new();
        for guard in guards {
            self.candidates(guard, &mut found);
        }
        let mut counts = FxHashMap::<TermId, usize>::default();
        for (term, _) in &found {
            *counts.entry(*term).or_default() += 1;
        }
        // The operands of parts that occur once may still recur.
        let mut unique = Vec::new();
        for (term, node) in found {
            if counts[&term] > 1 {
                let unused_number = self.numbered.len() as u32;
                let number = *self.numbered.entry(term).or_insert(unused_number);
                let part = std::mem::replace(node, Node::TRUE);
                *node = Node::Shared(number, Box::new(part));
            } else if matches!(node, Node::Or(_))
                || matches!(node, Node::Int(op, _) | Node::Real(op, _) if op.is_comparison())
            {
                unique.extend(node.operands_mut());
            }
        }
        if unique.len() > 1 {
            self.share(unique.into_iter());
        }
    }
}
