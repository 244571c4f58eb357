//! The PRISM language, with Storm's Markov automata: a reader of networks, and a writer of one flat module.

mod copies;
mod declarations;
mod grammar;
mod names;
mod observables;
mod syntax;
mod system;
mod translate;
mod write;

pub use translate::parse;
pub use write::write;
