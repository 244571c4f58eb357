//! Disjoint sets, also known as union-find.

/// A partition of the elements `0..count`, whose sets can be merged.
///
/// Each set is represented by its least element, so no result depends on the order of the merges.
#[derive(Clone, Debug)]
pub struct DisjointSets {
    /// For each element, a lesser one of its set; or itself, if it is the representative.
    parents: Vec<usize>,
}

impl DisjointSets {
    /// Puts each element into a set of its own.
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    /// The least element of this element's set.
    pub fn find(&mut self, mut element: usize) -> usize {
        // Halving the path keeps the amortised cost logarithmic.
        while self.parents[element] != element {
            let grandparent = self.parents[self.parents[element]];
            self.parents[element] = grandparent;
            element = grandparent;
        }
        element
    }

    /// Merges the sets of two elements. Returns whether they were different sets.
    pub fn union(&mut self, first: usize, second: usize) -> bool {
        let first = self.find(first);
        let second = self.find(second);
        self.parents[first.max(second)] = first.min(second);
        first != second
    }

    /// All sets, each in ascending order, ordered by their least elements.
    pub fn into_sets(mut self) -> Vec<Vec<usize>> {
        let mut sets: Vec<Vec<usize>> = Vec::new();
        let mut position = vec![0; self.parents.len()];
        for element in 0..self.parents.len() {
            let least = self.find(element);
            if least == element {
                position[element] = sets.len();
                sets.push(Vec::new());
            }
            sets[position[least]].push(element);
        }
        sets
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_agrees_with_relabelling_every_element() {
        const COUNT: usize = 30;
        let mut rng = fastrand::Rng::with_seed(1);
        for merges in 0..60 {
            let mut sets = DisjointSets::new(COUNT);
            let mut least: Vec<usize> = (0..COUNT).collect();
            for _ in 0..merges {
                let (first, second) = (rng.usize(..COUNT), rng.usize(..COUNT));
                let kept = least[first].min(least[second]);
                let replaced = least[first].max(least[second]);
                assert_eq!(sets.union(first, second), kept != replaced);
                for label in least.iter_mut().filter(|label| **label == replaced) {
                    *label = kept;
                }
            }
            assert!((0..COUNT).all(|element| sets.find(element) == least[element]));
            let members = |label| (0..COUNT).filter(|&element| least[element] == label).collect::<Vec<_>>();
            let expected: Vec<_> = (0..COUNT).map(members).filter(|set| !set.is_empty()).collect();
            assert_eq!(sets.into_sets(), expected);
        }
    }
}
