//! Reduces two models side by side until their starts agree, or nothing more merges.
//!
//! Nobody can tell whether a draw comes just before a change of labels or just after it, and a written model has it
//! before. So such draws are moved, in turns with merging. Every step keeps all values, so any order of them that ends
//! in agreement is a proof. The cheap orders are tried first.

use jani_reduce_model::ActionId;

use crate::engine::{Meter, Relation, TransitionSystem};
use crate::view::{Legend, Marker};

pub struct Matcher<'a> {
    pub relation: Relation,
    pub diverge: Option<ActionId>,
    pub legend: &'a Legend,
    pub agree: &'a dyn Fn(&TransitionSystem) -> bool,
}

impl Matcher<'_> {
    pub fn reduce(&self, mut system: TransitionSystem) -> TransitionSystem {
        self.quick_passes(&mut system);
        let mut early = system.clone();
        if !(self.agree)(&early) && self.move_draws(&mut early) {
            self.quick_passes(&mut early);
            while !(self.agree)(&early) && self.move_draws(&mut early) {
                self.quick_passes(&mut early);
            }
            self.decide(&mut early);
            if (self.agree)(&early) {
                return early;
            }
        }
        // A state that only the exact stage eliminates may have hidden a second change from an early move.
        self.decide(&mut system);
        system
    }

    fn move_draws(&self, system: &mut TransitionSystem) -> bool {
        system.move_draws_before(|action| matches!(self.legend.marker(action), Marker::Cross(..)))
    }

    fn quick_passes(&self, system: &mut TransitionSystem) {
        if !(self.agree)(system) {
            system.quick_passes(self.relation, self.diverge);
        }
    }

    fn decide(&self, system: &mut TransitionSystem) {
        while !(self.agree)(system) {
            system.quotient(self.relation, &Meter::unlimited());
            if (self.agree)(system) || !self.move_draws(system) {
                return;
            }
            self.quick_passes(system);
        }
    }
}
