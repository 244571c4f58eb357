//! Names a fault that diagrams know only as a set of states, by letting the search expand one of them.

use jani_reduce_model::{Error, ErrorKind, Meter};

use super::encode::{Layout, Subject};
use crate::diagram::{Diagram, Manager};
use crate::exploration::{Exploration, Prune};
use crate::network::Program;
use crate::prune::{Explorable, PruningTuning, Visibility};
use crate::request::Request;
use crate::search::{FULL_WIDTH, Space, WORK_PER_STATE};

/// The error that the search meets in the first state of the set, if it meets one.
pub fn error_in(
    states: Diagram,
    manager: &Manager,
    layout: &Layout,
    subject: Subject,
    request: &Request,
) -> Option<Error> {
    let space = starting_in(&manager.first_state(states), layout, subject.space())?;
    let program;
    let model = match subject {
        Subject::Network(original) => {
            program = Program { space, unlisted: None, ..original.clone() };
            Explorable::Network(&program, Visibility { actions: true, expressions: &[] })
        }
        Subject::Net(_, rules) => Explorable::Net(&space, rules),
    };
    let tuning = PruningTuning::default();
    let mut search = Exploration::new(model, request, Prune::Never, &tuning);
    let error = search.advance(&Meter::new(WORK_PER_STATE), request.limits.memory).err()?;
    (error.kind() == ErrorKind::Input).then_some(error)
}

/// The space with this one initial state. Variables that have no bits keep their initial values.
fn starting_in(bits: &[bool], layout: &Layout, space: &Space) -> Option<Space> {
    let mut values = space.initial_values().next().unwrap_or_else(|| space.machine.slots.clone());
    for (slot, field) in layout.fields() {
        values[slot as usize] = field.value(bits);
    }
    let mut initial = Vec::new();
    space.packing(FULL_WIDTH).pack(&values, &mut initial).then(|| Space { initial, ..space.clone() })
}
