//! The initial states of the two models, as the reduction has left them.

use std::collections::BTreeSet;

use jani_reduce_model::Branch;

use crate::engine::TransitionSystem;
use crate::view::Colour;

/// An initial state after reduction.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Start {
    /// Its labels.
    pub colour: Colour,
    /// The distribution that stands for it.
    pub distribution: Vec<Branch>,
}

pub struct Starts {
    /// Those of the first model, and those of the second.
    pub sides: [Vec<Start>; 2],
}

impl Starts {
    /// `colours` has the colour of each root. The first so many roots are those of the first model.
    pub fn new(system: &TransitionSystem, colours: &[Colour], first_start_count: usize) -> Self {
        let roots = colours.iter().zip(system.roots.iter());
        let mut first: Vec<Start> =
            roots.map(|(&colour, root)| Start { colour, distribution: root.to_vec() }).collect();
        let second = first.split_off(first_start_count);
        Self { sides: [first, second] }
    }

    /// Whether each start of one model is a start of the other.
    pub fn agree(&self) -> bool {
        let [first, second] = self.sides.each_ref().map(BTreeSet::from_iter);
        first == second
    }

    /// The first start that the other model lacks, with its side.
    pub fn first_unmatched(&self) -> Option<(usize, &Start)> {
        for side in 0..2 {
            if let Some(start) = self.sides[side].iter().find(|start| !self.sides[1 - side].contains(start)) {
                return Some((side, start));
            }
        }
        None
    }
}
