//! What a compiler remembers of a model's large formulas.

use std::sync::Arc;

use jani_reduce_model::Type;
use rustc_hash::FxHashMap;

use super::node::{Node, Test};
use super::region::Region;

#[derive(Default)]
pub struct Formulas {
    pub compiled: FxHashMap<String, Arc<(Type, Node)>>,
    /// Calls are evaluated only in states that pass all tests of one of these lists. Empty if nothing is known.
    pub premise: Vec<Vec<Test>>,
    pub region: Region,
}
