//! Reads a diagram: its size, its leaves, and how many states have each.

use std::collections::BTreeMap;

use jani_reduce_model::Rational;
use rustc_hash::{FxHashMap, FxHashSet};

use super::handle::Diagram;
use super::manager::Manager;

impl Manager {
    /// The nodes and leaves of a diagram, in no particular order.
    fn descendants(&self, root: Diagram) -> Vec<Diagram> {
        let mut seen = FxHashSet::from_iter([root]);
        let mut found = vec![root];
        let mut visited = 0;
        while let Some(&diagram) = found.get(visited) {
            for child in self.nodes.get(diagram).children {
                if seen.insert(child) {
                    found.push(child);
                }
            }
            visited += 1;
        }
        found
    }

    /// The number of nodes and leaves.
    pub fn size(&self, diagram: Diagram) -> usize {
        self.descendants(diagram).len()
    }

    /// The values that a diagram takes, in ascending order.
    pub fn leaves(&self, diagram: Diagram) -> Vec<u32> {
        let mut leaves: Vec<u32> = self.descendants(diagram).into_iter().filter_map(Diagram::as_leaf).collect();
        leaves.sort_unstable();
        leaves
    }

    /// The same without 0, which most functions take outside the states that they are about.
    pub fn nonzero_leaves(&self, diagram: Diagram) -> Vec<u32> {
        let mut leaves = self.leaves(diagram);
        leaves.retain(|&leaf| leaf != 0);
        leaves
    }

    /// For each value but 0 that a function of the state takes, the number of states that have it.
    pub fn census(&self, root: Diagram) -> BTreeMap<u32, Rational> {
        let depth = |diagram: Diagram| self.nodes.get(diagram).level.bit().0.min(self.bit_count);
        let with_free_bits = |count: &Rational, bits: u32| match bits {
            0 => count.clone(),
            _ => count * &Rational::from(2).pow(bits),
        };
        let (leaves, mut nodes): (Vec<_>, Vec<_>) =
            self.descendants(root).into_iter().partition(|diagram| diagram.as_leaf().is_some());
        nodes.sort_unstable();

        // By diagram: how many values of the bits above it lead there. Parents come first.
        let mut paths = FxHashMap::from_iter([(root, with_free_bits(&Rational::ONE, depth(root)))]);
        for &parent in nodes.iter().rev() {
            let count = paths.remove(&parent).expect("a parent has passed its paths on");
            for child in self.nodes.get(parent).children.into_iter().filter(|child| !child.is_zero()) {
                let more = with_free_bits(&count, depth(child) - depth(parent) - 1);
                let total = paths.entry(child).or_insert(Rational::ZERO);
                *total = &*total + &more;
            }
        }
        let counted = leaves.into_iter().filter(|leaf| !leaf.is_zero());
        counted.filter_map(|leaf| Some((leaf.as_leaf()?, paths.remove(&leaf)?))).collect()
    }

    /// The bits of the least state of a set that is not empty.
    pub fn first_state(&self, mut set: Diagram) -> Vec<bool> {
        let mut bits = vec![false; self.bit_count as usize];
        while set.as_leaf().is_none() {
            let node = self.nodes.get(set);
            let is_set = node.children[0].is_zero();
            bits[node.level.bit().0 as usize] = is_set;
            set = node.children[usize::from(is_set)];
        }
        bits
    }

    /// The number of states in a set.
    pub fn count(&self, set: Diagram) -> Rational {
        self.census(set).values().sum()
    }
}
