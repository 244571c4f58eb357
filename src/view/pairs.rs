//! A map from (colour, state) to an id, for the usual case that a state meets only one colour.

use jani_reduce_model::StateId;
use rustc_hash::FxHashMap;

use super::marker::Colour;

pub struct PairMap {
    first: Vec<Option<(Colour, StateId)>>,
    further: FxHashMap<(Colour, StateId), StateId>,
}

impl PairMap {
    pub fn new(states: usize) -> Self {
        Self { first: vec![None; states], further: FxHashMap::default() }
    }

    pub fn get(&self, colour: Colour, state: StateId) -> Option<StateId> {
        match self.first[state]? {
            (first, id) if first == colour => Some(id),
            _ => self.further.get(&(colour, state)).copied(),
        }
    }

    #[inline]
    pub fn get_or_insert(&mut self, colour: Colour, state: StateId, new: impl FnOnce() -> StateId) -> StateId {
        match &mut self.first[state] {
            Some((first, id)) if *first == colour => *id,
            Some(_) => *self.further.entry((colour, state)).or_insert_with(new),
            empty => empty.insert((colour, new())).1,
        }
    }
}
