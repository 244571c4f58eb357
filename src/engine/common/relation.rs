//! The relations that the engine decides.

/// A bisimilarity. They are listed from the finest to the coarsest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Strong,
    /// The paper's naïve weak bisimilarity, on states.
    Naive,
    /// The paper's weak bisimilarity, on distributions.
    Weak,
}
