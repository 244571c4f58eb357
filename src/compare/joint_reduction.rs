//! Reduces two models side by side until their starts agree, or nothing more merges.
//!
//! Nobody can tell whether a draw comes just before a change of labels or just after it, and a written model has it
//! before. So such draws are moved, in turns with merging. Every step keeps all values, so any order of them that ends
//! in agreement is a proof. The cheap orders are tried first.

use jani_reduce_model::{ActionId, Meter};

use crate::engine::{Relation, TransitionSystem};
use crate::view::{Encoding, Marker};

pub struct JointReduction<'a> {
    pub relation: Relation,
    pub diverge: Option<ActionId>,
    pub encoding: &'a Encoding,
    pub starts_agree: &'a dyn Fn(&TransitionSystem) -> bool,
}

impl JointReduction<'_> {
    pub fn run(&self, mut system: TransitionSystem) -> TransitionSystem {
        self.quick_passes(&mut system);
        if let Some(agreeing) = self.try_moving_draws_first(&system) {
            return agreeing;
        }
        // A state that only the exact stage eliminates may have hidden a second change from an early move.
        self.decide(&mut system);
        system
    }

    /// Moves draws before the exact stage has run, on a copy. Returns the copy if its starts come to agree.
    fn try_moving_draws_first(&self, system: &TransitionSystem) -> Option<TransitionSystem> {
        let mut copy = system.clone();
        let mut has_moved_any = false;
        while !(self.starts_agree)(&copy) && self.move_draws(&mut copy) {
            has_moved_any = true;
            self.quick_passes(&mut copy);
        }
        if !has_moved_any {
            return None;
        }
        self.decide(&mut copy);
        if (self.starts_agree)(&copy) { Some(copy) } else { None }
    }

    /// Lets the exact stage and the moving of draws take turns, until the starts agree or no draw can move.
    fn decide(&self, system: &mut TransitionSystem) {
        while !(self.starts_agree)(system) {
            system.quotient(self.relation, &Meter::unlimited());
            if (self.starts_agree)(system) {
                return;
            }
            let has_moved_any = self.move_draws(system);
            if !has_moved_any {
                return;
            }
            self.quick_passes(system);
        }
    }

    fn move_draws(&self, system: &mut TransitionSystem) -> bool {
        system.move_draws_before(|action| matches!(self.encoding.marker(action), Marker::Cross(..)))
    }

    fn quick_passes(&self, system: &mut TransitionSystem) {
        if !(self.starts_agree)(system) {
            system.quick_passes(self.relation, self.diverge);
        }
    }
}
