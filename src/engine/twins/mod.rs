//! Slow, obvious twins of the fast algorithms, and the seeded tests that compare the two.

mod algorithm_1;
mod automaton;
mod dense;
mod exact_stage;
mod lumping;
mod programmes;
mod quick_passes;
