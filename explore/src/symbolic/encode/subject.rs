//! The model that is encoded: which of its variables are stored, and how its parts make a [`System`].

use jani_reduce_model::{Domain, Meter};

use super::evaluator::Evaluator;
use super::footprint::Footprint;
use super::layout::Layout;
use super::relations::{RelationBuilder, TierDraft};
use super::{initial, net, network, observer, order, tokens};
use crate::diagram::{Diagram, Halt, Manager};
use crate::eval::{DEADLOCK_SLOT, INITIAL_SLOT, Slot};
use crate::net::FiringRules;
use crate::network::{Edge, Program, UnlistedStart};
use crate::prune::dead_variables;
use crate::request::Request;
use crate::search::{DeadByValue, Space};
use crate::symbolic::measures::Measures;
use crate::symbolic::stop::Stop;
use crate::symbolic::system::System;
use crate::symbolic::tuning::SymbolicTuning;

#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Network(&'a Program),
    Net(&'a Space, &'a FiringRules),
}

impl<'a> Subject<'a> {
    pub fn space(self) -> &'a Space {
        match self {
            Self::Network(program) => &program.space,
            Self::Net(space, _) => space,
        }
    }

    fn unlisted(self) -> Option<&'a UnlistedStart> {
        match self {
            Self::Network(program) => program.unlisted.as_ref(),
            Self::Net(..) => None,
        }
    }

    /// The size of the expressions of its moves.
    pub fn operator_count(self) -> usize {
        match self {
            Self::Network(program) => program.edges.iter().flat_map(Edge::nodes).map(|node| node.measure().0).sum(),
            Self::Net(_, rules) => rules.all().map(|rule| rule.enabled.measure().0 + rule.effects.len()).sum(),
        }
    }

    pub fn mean_guard_size(self) -> f64 {
        let sizes: Vec<usize> = match self {
            Self::Network(program) => program.edges.iter().map(|edge| edge.guard.measure().0).collect(),
            Self::Net(_, rules) => rules.all().map(|rule| rule.enabled.measure().0).collect(),
        };
        sizes.iter().sum::<usize>() as f64 / sizes.len().max(1) as f64
    }

    pub fn dead_variables(self, meter: &Meter) -> Vec<DeadByValue> {
        match self {
            Self::Network(program) => dead_variables(program, meter),
            Self::Net(..) => Vec::new(),
        }
    }

    /// The first guess at the bits of a state.
    pub fn layout(self, tuning: &SymbolicTuning) -> Result<Layout, &'static str> {
        let space = self.space();
        let footprint = match self {
            Self::Network(program) => Footprint::of_network(program, read_slots(program)),
            Self::Net(_, rules) => {
                let places = space.slots.iter().map(|slot| !slot.transient).collect();
                Footprint::of_net(rules, space.observer.in_states(), places)
            }
        };
        let starts = initial::ranges(space, self.unlisted());
        Layout::new(&space.slots, order::variable_order(&footprint), &starts, tuning)
    }

    pub fn encode(
        self,
        request: &Request,
        layout: &Layout,
        dead_variables: &[DeadByValue],
        manager: &mut Manager,
        measures: &mut Measures,
        tuning: &SymbolicTuning,
    ) -> Result<System, Stop> {
        let space = self.space();
        let mut machine = space.machine.clone();
        machine.numbers = measures.numbers.clone();
        let mut evaluator = Evaluator::new(manager, &space.slots, layout, machine);
        let initial = initial::states(&mut evaluator, space, self.unlisted())?;
        evaluator.fix(INITIAL_SLOT, initial);

        let resets = evaluator.plan_resets(dead_variables, &initial::ranges(space, self.unlisted()));
        let mut builder = RelationBuilder::new(evaluator, measures, &space.observer, resets, tuning);
        let drafts = match self {
            Self::Network(program) => network::tiers(program, request, &mut builder)?,
            Self::Net(_, rules) => net::tiers(rules, &mut builder)?,
        };
        if space.observer.reads_deadlock {
            let deadlocks = deadlocks(builder.evaluator.manager, &drafts)?;
            builder.evaluator.fix(DEADLOCK_SLOT, deadlocks);
        }
        let tiers = drafts.into_iter().map(|draft| builder.finish_tier(draft)).collect::<Result<_, _>>()?;

        let mut evaluator = builder.evaluator;
        if let Self::Network(program) = self {
            observer::enter_locations(&mut evaluator, &program.instances)?;
        }
        let observed = observer::observed(&mut evaluator, &space.observer)?;
        // The search goes on beyond decided states if it must tell deadlocks, and finds the faults there.
        let decided = match &request.stop {
            Some(stop) if !space.observer.reads_deadlock => {
                observer::decided_states(evaluator.manager, stop, &observed)?
            }
            _ => Diagram::ZERO,
        };
        Ok(System {
            initial,
            decided,
            tiers,
            observed,
            tokens: tokens::token_count(evaluator.manager, layout, tuning.max_tokens)?,
            values: evaluator.values.into_iter().collect(),
            incidents: evaluator.incidents,
            is_rounded: evaluator.machine.rounded,
        })
    }
}

/// By slot: whether it is part of the state, and something reads it. The others are only checked as they are written.
fn read_slots(program: &Program) -> Vec<bool> {
    let space = &program.space;
    let in_locations = program.instances.iter().flat_map(|instance| instance.transient_values.iter().flatten());
    let in_locations = in_locations.flat_map(|write| [&write.slot, &write.value]);
    let observed = space.observer.in_states().chain(space.observer.on_steps());
    let restriction = program.unlisted.iter().map(|start| &start.restriction);
    let read = space
        .machine
        .reads(program.edges.iter().flat_map(Edge::nodes).chain(in_locations).chain(observed).chain(restriction));
    // Two states that differ in any variable may differ in being initial.
    let mut is_read = vec![read.contains(&INITIAL_SLOT); space.slots.len()];
    for slot in read {
        is_read[slot as usize] = true;
    }
    let is_location = |slot: &Slot| matches!(slot.variable.domain, Domain::Location(_));
    space.slots.iter().zip(is_read).map(|(slot, is_read)| !slot.transient && (is_read || is_location(slot))).collect()
}

/// A move pre-empts others only where it has an outcome itself, so the tiers play no part.
fn deadlocks(manager: &mut Manager, drafts: &[TierDraft]) -> Result<Diagram, Halt> {
    let mut stuck = Diagram::ONE;
    for encoded in drafts.iter().flat_map(|draft| draft.joined.iter().chain(&draft.alternatives)) {
        stuck = manager.without(stuck, encoded.enabled)?;
    }
    Ok(stuck)
}
