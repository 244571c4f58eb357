//! Looks for permutations of the slots that leave a model's term as it is.
//!
//! Colour refinement by hashes proposes them, and a comparison of terms admits them. A collision of hashes can
//! therefore lose a symmetry, but never make one up.

use std::hash::BuildHasher;

use jani_reduce_model::Meter;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::model_term::ModelTerm;
use crate::eval::{Head, TermId};

/// By slot: where it goes.
pub type Permutation = Vec<u32>;

fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243f_6a88_85a3_08d3) * u128::from(b.rotate_left(23) ^ 0x9e37_79b9_7f4a_7c15);
    (product as u64 ^ (product >> 64) as u64).wrapping_add(a)
}

/// What a hash knows of an operand's position: nothing, if the order does not matter.
fn position_tag(head: Head, position: usize) -> u64 {
    if head.is_commutative() { 0 } else { position as u64 + 1 }
}

pub struct AutomorphismFinder<'a> {
    term: &'a ModelTerm,
    /// By slot: only those of one kind may be exchanged.
    kinds: Vec<u32>,
    /// By slot: those with different colours are not exchanged by any symmetry.
    pub colours: Vec<u64>,
    /// The work of one pass over the term.
    pass_work: u64,
    meter: &'a Meter,
}

/// The slots that have one colour before the permutation that is sought, and those that have it after.
#[derive(Default)]
struct Cell {
    sources: Vec<u32>,
    images: Vec<u32>,
}

impl<'a> AutomorphismFinder<'a> {
    /// `None` if the budget ends.
    pub fn new(term: &'a ModelTerm, kinds: Vec<u32>, meter: &'a Meter) -> Option<Self> {
        let operands: usize = TermId::below(term.terms.count()).map(|id| term.terms.get(id).1.len()).sum();
        let pass_work = (term.terms.count() + operands + kinds.len()) as u64;
        let mut colours: Vec<u64> = kinds.iter().map(|&kind| mix(kind.into(), 0)).collect();
        let finder = Self { term, kinds, colours: Vec::new(), pass_work, meter };
        finder.refine(&mut colours)?;
        Some(Self { colours, ..finder })
    }

    /// Gives each slot the colour of all the places where it occurs, until that separates no more.
    fn refine(&self, colours: &mut [u64]) -> Option<()> {
        let mut contents = vec![0; self.term.terms.count()];
        let mut contexts = vec![0; self.term.terms.count()];
        let mut previous_count = 0;
        loop {
            self.meter.charge(self.pass_work).ok()?;
            self.hash_contents(colours, &mut contents);
            self.hash_contexts(&contents, &mut contexts, colours);
            let count = colours.iter().collect::<FxHashSet<_>>().len();
            if count <= previous_count || count == colours.len() {
                return Some(());
            }
            previous_count = count;
        }
    }

    /// Hashes each subterm from the leaves up, with the colours in place of the slots.
    fn hash_contents(&self, colours: &[u64], contents: &mut [u64]) {
        let terms = &self.term.terms;
        for id in TermId::below(terms.count()) {
            let (head, operands) = terms.get(id);
            let own = if let Head::Slot(slot) = head { colours[slot as usize] } else { FxBuildHasher.hash_one(head) };
            let mut below = 0u64;
            for (position, &operand) in operands.iter().enumerate() {
                below = below.wrapping_add(mix(contents[operand], position_tag(head, position)));
            }
            contents[id] = mix(own, below);
        }
    }

    /// Hashes the places where each subterm occurs, from the root down. Those of a slot give its new colour.
    fn hash_contexts(&self, contents: &[u64], contexts: &mut [u64], colours: &mut [u64]) {
        let terms = &self.term.terms;
        contexts.fill(0);
        for id in TermId::below(terms.count()).rev() {
            // Flattening leaves terms behind that the root does not use.
            if contexts[id] == 0 && id != self.term.root {
                continue;
            }
            let (head, operands) = terms.get(id);
            let hash = mix(contexts[id], contents[id]);
            for (position, &operand) in operands.iter().enumerate() {
                contexts[operand] = contexts[operand].wrapping_add(mix(hash, position_tag(head, position)));
            }
            if let Head::Slot(slot) = head {
                colours[slot as usize] = hash;
            }
        }
    }

    /// The exact check.
    fn is_automorphism(&self, permutation: &Permutation) -> bool {
        let keeps_kinds = permutation.iter().zip(&self.kinds).all(|(&image, &kind)| self.kinds[image as usize] == kind);
        if !keeps_kinds || !is_bijection(permutation) {
            return false;
        }
        // Looking terms up takes about twice as long as hashing them.
        self.meter.count(2 * self.pass_work);
        let terms = &self.term.terms;
        // By subterm: what the permutation makes of it, if the model has that term too.
        let mut images = Vec::<Option<TermId>>::with_capacity(terms.count());
        for id in TermId::below(terms.count()) {
            let (head, operands) = terms.get(id);
            let image = if let Head::Slot(slot) = head {
                terms.find(Head::Slot(permutation[slot as usize]), Vec::new())
            } else if operands.iter().all(|&operand| images[operand] == Some(operand)) {
                Some(id)
            } else {
                let operands: Option<Vec<TermId>> = operands.iter().map(|&operand| images[operand]).collect();
                operands.and_then(|operands| terms.find(head, operands))
            };
            images.push(image);
        }
        images[self.term.root] == Some(self.term.root)
    }

    /// A symmetry that takes each first slot of the pairs to the second. It moves little else, and swaps if it can.
    ///
    /// This is individualisation and refinement without backtracking, so it may miss a symmetry.
    pub fn extend(&self, pairs: &[(u32, u32)]) -> Option<Permutation> {
        let mut before = self.colours.clone();
        let mut after = self.colours.clone();
        let mut pairs = pairs.to_vec();
        let mut round = 0;
        loop {
            for (&(slot, image), number) in pairs.iter().zip(1..) {
                let fresh = mix(round << 32 | number, 1);
                before[slot as usize] = mix(before[slot as usize], fresh);
                after[image as usize] = mix(after[image as usize], fresh);
            }
            self.refine(&mut before)?;
            self.refine(&mut after)?;
            let cells = cells(&before, &after)?;

            // Pairing each cell in order is often right already.
            let mut guess = vec![0; before.len()];
            for (&slot, &image) in cells.iter().flat_map(|cell| cell.sources.iter().zip(&cell.images)) {
                guess[slot as usize] = image;
            }
            if self.is_automorphism(&guess) {
                return Some(guess);
            }

            // A cell whose slots must move is settled before one whose slots may stay.
            let ambiguous = cells.iter().filter(|cell| cell.sources.len() > 1);
            let cell = ambiguous.min_by_key(|cell| (cell.sources == cell.images, cell.sources[0]))?;
            let (slot, image) = (cell.sources[0], cell.images[0]);
            pairs = vec![(slot, image)];
            let can_swap = slot != image && before[image as usize] == after[slot as usize];
            if can_swap {
                pairs.push((image, slot));
            }
            round += 1;
        }
    }
}

/// The cells of two colourings, in no order; `None` if some colour is more frequent in one of them.
fn cells(before: &[u64], after: &[u64]) -> Option<Vec<Cell>> {
    let mut cells = FxHashMap::<u64, Cell>::default();
    for (slot, (&colour_before, &colour_after)) in (0..).zip(before.iter().zip(after)) {
        cells.entry(colour_before).or_default().sources.push(slot);
        cells.entry(colour_after).or_default().images.push(slot);
    }
    let is_balanced = cells.values().all(|cell| cell.sources.len() == cell.images.len());
    is_balanced.then(|| cells.into_values().collect())
}

fn is_bijection(permutation: &Permutation) -> bool {
    let mut is_image = vec![false; permutation.len()];
    for &image in permutation {
        is_image[image as usize] = true;
    }
    !is_image.contains(&false)
}
