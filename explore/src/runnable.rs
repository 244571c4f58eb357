//! Explores a part of a network up to a size.

use jani_reduce_model::{Domain, Meter, Model, Num, Numbers, Result};

pub use crate::exploration::Prune;
use crate::exploration::{Exploration, Explored};
pub use crate::prune::Explorable as Runnable;
use crate::prune::PruningTuning;
use crate::request::Request;
use crate::search::WORK_PER_STATE;

impl Runnable<'_> {
    /// `goes_on` is told the work, in states, each time that it doubles. `None` if it calls the search off.
    pub fn explore(
        self,
        request: &Request,
        prune: Prune,
        goes_on: &mut dyn FnMut(usize) -> bool,
    ) -> Result<Option<Explored>> {
        let tuning = PruningTuning::default();
        let mut exploration = Exploration::new(self, request, prune, &tuning);
        let mut states = tuning.first_sample;
        let mut meter = Meter::new(0);
        loop {
            meter.raise_budget(WORK_PER_STATE * states as u64);
            if let Some(mut explored) = exploration.advance(&meter, request.limits.memory)? {
                let (Self::Network(crate::network::Program { space, .. }, _) | Self::Net(space, _)) = self;
                move_numbers(&mut explored.model, &space.machine.numbers);
                return Ok(Some(explored));
            }
            if !goes_on(states) {
                return Ok(None);
            }
            states *= 2;
        }
    }
}

/// Makes a model use another table of numbers, to which those that it needs are added.
fn move_numbers(model: &mut Model, numbers: &Numbers) {
    let old_numbers = std::mem::replace(&mut model.numbers, numbers.clone());
    let mut new_ids = Vec::new();
    let mut translate = |id: Num| {
        let index = id.0 as usize;
        new_ids.resize(new_ids.len().max(index + 1), None);
        *new_ids[index].get_or_insert_with(|| numbers.intern(old_numbers[id].clone()))
    };
    for branch in model.graph.all_branches_mut() {
        branch.weight = translate(branch.weight);
    }
    for reward in &mut model.rewards {
        for value in reward.states.iter_mut().chain(&mut reward.choices).chain(&mut reward.branches) {
            *value = translate(*value);
        }
    }
    let Some(valuations) = &mut model.valuations else { return };
    let layout = &valuations.layout;
    for (variable, field) in layout.variables.iter().zip(&layout.fields) {
        if variable.domain == Domain::Real {
            for state in valuations.words.chunks_mut(layout.words) {
                let id = translate(Num(field.get(state) as u32));
                field.set(state, id.0.into());
            }
        }
    }
}
