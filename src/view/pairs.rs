//! A map from (colour, state) to an id, for the usual case that a state meets only one colour.

use jani_reduce_model::StateId;
use rustc_hash::FxHashMap;

use super::alphabet::Colour;

pub struct PairMap {
    /// By state: the first colour that it met, with the id of that pair.
    first: Vec<Option<(Colour, StateId)>>,
    /// The ids of all other pairs.
    further: FxHashMap<(Colour, StateId), StateId>,
}

impl PairMap {
    pub fn new(state_count: usize) -> Self {
        Self { first: vec![None; state_count], further: FxHashMap::default() }
    }

    pub fn get(&self, colour: Colour, state: StateId) -> Option<StateId> {
        match self.first[state]? {
            (first, id) if first == colour => Some(id),
            _ => self.further.get(&(colour, state)).copied(),
        }
    }

    #[inline]
    pub fn get_or_insert(&mut self, colour: Colour, state: StateId, new_id: impl FnOnce() -> StateId) -> StateId {
        match self.first[state] {
            Some((first, id)) if first == colour => id,
            Some(_) => *self.further.entry((colour, state)).or_insert_with(new_id),
            None => {
                let id = new_id();
                self.first[state] = Some((colour, id));
                id
            }
        }
    }
}
