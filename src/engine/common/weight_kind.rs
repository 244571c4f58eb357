//! What the numbers on the branches mean.

/// What the weights of an automaton are.
#[derive(Clone, Copy, PartialEq)]
pub enum WeightKind {
    Probabilities,
    /// Each state has one transition, and what stays within its block does not count. That is the same as lumping the
    /// uniformised chain, without the long sums that its self-loops need.
    Rates,
}
