//! Lets guards that have a part in common evaluate it once per state. Generated models repeat long sums in every guard.

use jani_reduce_model::Numbers;
use rustc_hash::FxHashMap;

use crate::eval::{Node, TermId, Terms};

/// The operators of a part that may be shared. Smaller parts are evaluated sooner than they are looked up, and larger
/// ones are seldom repeated whole.
const SHAREABLE_SIZES: std::ops::RangeInclusive<usize> = 7..=2000;
/// The operators that are looked at in all. CommonSubexpressions only saves time, so it may stop anywhere.
const MAX_OPERATORS_SEEN: usize = 4_000_000;

pub struct CommonSubexpressions {
    terms: Terms,
    numbers: Numbers,
    /// The number of each part that is shared.
    numbered: FxHashMap<TermId, u32>,
    /// The operators that may still be looked at.
    budget: usize,
}

impl CommonSubexpressions {
    pub fn new(numbers: &Numbers) -> Self {
        Self {
            terms: Terms::default(),
            numbers: numbers.clone(),
            numbered: FxHashMap::default(),
            budget: MAX_OPERATORS_SEEN,
        }
    }

    /// Only the whole of a sum can recur in another order, so its inner sums are passed over.
    fn add_candidates<'n>(&mut self, node: &'n mut Node, found: &mut Vec<(TermId, &'n mut Node)>) {
        let size = node.size();
        if size < *SHAREABLE_SIZES.start() || size > self.budget {
            return;
        }
        self.budget -= size;
        if SHAREABLE_SIZES.contains(&size) && matches!(node, Node::Int(..) | Node::Real(..) | Node::Or(_)) {
            found.push((self.terms.of_node(node, &mut self.numbers), node));
        } else {
            for operand in node.operands_mut() {
                self.add_candidates(operand, found);
            }
        }
    }

    /// Marks the parts that recur among guards which are all evaluated in the same states.
    pub fn mark_recurring<'n>(&mut self, guards: impl Iterator<Item = &'n mut Node>) {
        let mut found = Vec::new();
        for guard in guards {
            self.add_candidates(guard, &mut found);
        }
        let mut occurrences = FxHashMap::<TermId, usize>::default();
        for (term, _) in &found {
            *occurrences.entry(*term).or_default() += 1;
        }
        // The operands of parts that occur once may still recur.
        let mut operands = Vec::new();
        for (term, node) in found {
            if occurrences[&term] > 1 {
                self.mark(term, node);
            } else if is_disjunction_or_comparison(node) {
                operands.extend(node.operands_mut());
            }
        }
        if operands.len() > 1 {
            self.mark_recurring(operands.into_iter());
        }
    }

    /// Wraps the node, under the same number as every other occurrence of its term.
    fn mark(&mut self, term: TermId, node: &mut Node) {
        let unused_number = self.numbered.len() as u32;
        let number = *self.numbered.entry(term).or_insert(unused_number);
        let part = std::mem::replace(node, Node::TRUE);
        *node = Node::Shared(number, Box::new(part));
    }
}

fn is_disjunction_or_comparison(node: &Node) -> bool {
    match node {
        Node::Or(_) => true,
        Node::Int(op, _) | Node::Real(op, _) => op.is_comparison(),
        _ => false,
    }
}
