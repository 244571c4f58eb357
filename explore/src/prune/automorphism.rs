//! Looks for permutations of the slots that leave a model's shape as it is.
//!
//! Colour refinement by hashes proposes them, and a comparison of terms admits them. A collision of hashes can
//! therefore lose a symmetry, but never make one up.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::budget::Budget;
use super::shape::Shape;
use crate::eval::{Head, TermId};

/// By slot: where it goes.
pub type Permutation = Vec<u32>;

fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243f_6a88_85a3_08d3) * u128::from(b.rotate_left(23) ^ 0x9e37_79b9_7f4a_7c15);
    (product as u64 ^ (product >> 64) as u64).wrapping_add(a)
}

pub struct Finder<'a> {
    shape: &'a Shape,
    /// By slot: only those of one kind may be exchanged.
    kinds: Vec<u32>,
    /// By slot: those with different colours are not exchanged by any symmetry.
    pub colours: Vec<u64>,
    size: usize,
    budget: &'a Budget,
}

impl<'a> Finder<'a> {
    pub fn new(shape: &'a Shape, kinds: Vec<u32>, budget: &'a Budget) -> Option<Self> {
        let size = TermId::below(shape.terms.count()).map(|term| 1 + shape.terms.get(term).1.len()).sum::<usize>()
            + kinds.len();
        let mut colours: Vec<u64> = kinds.iter().map(|&kind| mix(kind.into(), 0)).collect();
        let finder = Self { shape, kinds, colours: Vec::new(), size, budget };
        finder.refine(&mut colours)?;
        Some(Self { colours, ..finder })
    }

    /// Gives each slot the colour of all the places where it occurs, until that separates no more.
    fn refine(&self, colours: &mut [u64]) -> Option<()> {
        let terms = &self.shape.terms;
        let (mut inner, mut outer) = (vec![0u64; terms.count()], vec![0u64; terms.count()]);
        let position = |head: Head, at: usize| if head.is_commutative() { 0 } else { at as u64 + 1 };
        let mut classes = 0;
        loop {
            self.budget.spend(self.size)?;
            for term in TermId::below(terms.count()) {
                let (head, operands) = terms.get(term);
                let own =
                    if let Head::Slot(slot) = head { colours[slot as usize] } else { FxBuildHasher.hash_one(head) };
                let below = operands.iter().enumerate().map(|(at, &operand)| mix(inner[operand], position(head, at)));
                inner[term] = mix(own, below.fold(0, u64::wrapping_add));
            }
            outer.fill(0);
            for term in TermId::below(terms.count()).rev() {
                let ((head, operands), context) = (terms.get(term), mix(outer[term], inner[term]));
                // Flattening leaves terms behind that the root does not use.
                if outer[term] == 0 && term != self.shape.root {
                    continue;
                }
                for (at, &operand) in operands.iter().enumerate() {
                    outer[operand] = outer[operand].wrapping_add(mix(context, position(head, at)));
                }
                if let Head::Slot(slot) = head {
                    colours[slot as usize] = context;
                }
            }
            let count = colours.iter().collect::<FxHashSet<_>>().len();
            if std::mem::replace(&mut classes, count) >= count || count == colours.len() {
                return Some(());
            }
        }
    }

    /// The exact check.
    pub fn admits(&self, permutation: &Permutation) -> bool {
        let (terms, mut hit) = (&self.shape.terms, vec![false; permutation.len()]);
        let is_bijection = permutation.iter().all(|&image| !std::mem::replace(&mut hit[image as usize], true));
        if !is_bijection
            || permutation.iter().zip(&self.kinds).any(|(&image, &kind)| self.kinds[image as usize] != kind)
        {
            return false;
        }
        _ = self.budget.spend(2 * self.size);
        let mut images = Vec::<Option<TermId>>::with_capacity(terms.count());
        for term in TermId::below(terms.count()) {
            images.push(match terms.get(term) {
                (Head::Slot(slot), _) => terms.find(Head::Slot(permutation[slot as usize]), Vec::new()),
                (_, operands) if operands.iter().all(|&operand| images[operand] == Some(operand)) => Some(term),
                (head, operands) => operands
                    .iter()
                    .map(|&operand| images[operand])
                    .collect::<Option<_>>()
                    .and_then(|it| terms.find(head, it)),
            });
        }
        images[self.shape.root] == Some(self.shape.root)
    }

    /// A symmetry that takes each first slot of the pairs to the second. It moves little else, and swaps if it can.
    pub fn extend(&self, pairs: &[(u32, u32)]) -> Option<Permutation> {
        let (mut from, mut to, mut pairs) = (self.colours.clone(), self.colours.clone(), pairs.to_vec());
        for round in 0.. {
            for (&(slot, image), number) in pairs.iter().zip(1..) {
                let fresh = mix(round << 32 | number, 1);
                (from[slot as usize], to[image as usize]) =
                    (mix(from[slot as usize], fresh), mix(to[image as usize], fresh));
            }
            self.refine(&mut from).and(self.refine(&mut to))?;
            let mut cells = FxHashMap::<u64, [Vec<u32>; 2]>::default();
            for (side, colours) in [&from, &to].into_iter().enumerate() {
                colours.iter().zip(0..).for_each(|(&colour, slot)| cells.entry(colour).or_default()[side].push(slot));
            }
            if cells.values().any(|[sources, images]| sources.len() != images.len()) {
                return None;
            }
            // Pairing each cell in order is often right already.
            let mut guess = vec![0; from.len()];
            cells
                .values()
                .flat_map(|[sources, images]| sources.iter().zip(images))
                .for_each(|(&slot, &image)| guess[slot as usize] = image);
            if self.admits(&guess) {
                return Some(guess);
            }
            let open = cells.values().filter(|cell| cell[0].len() > 1);
            let [sources, images] = open.min_by_key(|cell| (cell[0] == cell[1], cell[0][0]))?;
            let (slot, image) = (sources[0], images[0]);
            pairs = vec![(slot, image)];
            pairs.extend((slot != image && from[image as usize] == to[slot as usize]).then_some((image, slot)));
        }
        None
    }
}
