//! Explores some parts as one, with their shares in the other vectors left open.

use indexmap::IndexSet;
use jani_reduce_model::{Domain, Model, Num, RATE, Result, Reward, SILENT};
use rustc_hash::FxHashMap;

use super::colours::Residual;
use super::split::Parts;
use super::vectors::{Share, port_of_share, share_of_port};
use crate::eval::{Node, Slot};
use crate::network::{Edge, Participant, Program, Vector};
use crate::prune::Sight;
use crate::request::{Decided, Request};
use crate::runnable::{Prune, Runnable};
use crate::search::{Observer, RewardNodes, Space};

/// The width of a variable without bounds, in initial states and in valuations.
const UNBOUNDED_BITS: u32 = 64;

/// The state space of some parts, alone.
pub struct ExploredPart {
    /// Its actions are ports, and its rewards are on the branches. In a CTMC the weights of a port are rates.
    pub model: Model,
    /// By state: the position of its residual.
    pub colours: Vec<u32>,
    pub residuals: Vec<Residual>,
    /// What pruning found.
    pub findings: Vec<String>,
}

impl Parts<'_> {
    /// `None` if the parts have more than about `max_states` states.
    pub fn explore(&self, parts: &[usize], max_states: usize, prune: Prune) -> Result<Option<ExploredPart>> {
        let shares = self.shares(parts);
        let own_labels = self.own_labels(parts);
        let request = self.request_for(&own_labels);
        let program = self.program_of(parts, &shares, &own_labels);
        let observed: Vec<Node> = self.program.space.observer.in_states().cloned().collect();
        let runnable = Runnable::Network(&program, Sight { actions: true, expressions: &observed });
        let Some(explored) = runnable.explore(&request, prune, &mut |states| states < max_states)? else {
            return Ok(None);
        };
        let mut model = explored.model;
        clear_partners_rewards(&mut model, &shares);
        let (colours, residuals) = self.colour_states(&model, &program);
        model.valuations = None;
        Ok(Some(ExploredPart { model, colours, residuals, findings: explored.findings.unwrap_or_default() }))
    }

    /// The labels that the parts decide alone, in ascending order. They only serve to stop the search early.
    fn own_labels(&self, parts: &[usize]) -> Vec<usize> {
        if self.stop().is_none() {
            return Vec::new();
        }
        let space = &self.program.space;
        let is_own = |label: &Node| space.machine.reads([label]).iter().all(|&slot| self.hold(parts, slot as usize));
        let labels = &space.observer.labels;
        (0..labels.len()).filter(|&label| is_own(&labels[label])).collect()
    }

    /// Asks for these labels, for all rewards branch by branch, and for the valuations.
    fn request_for(&self, labels: &[usize]) -> Request {
        let whole = self.request;
        let mut request = Request::new(whole.urgency.clone(), whole.limits);
        request.labels = labels.iter().map(|&label| whole.labels[label].clone()).collect();
        request.stop = self.stop().map(|stop| restrict(stop, labels));
        request.keep_valuations = true;
        request.rewards.clone_from(&whole.rewards);
        for reward in &mut request.rewards {
            reward.per_branch = true;
        }
        request
    }

    /// The parts' own variables, and one that marks a failed step. Of the rewards, only those on steps are observed.
    fn space_of(&self, parts: &[usize], labels: &[usize]) -> Space {
        let whole = &self.program.space;
        let mut slots = Vec::new();
        for (index, slot) in whole.slots.iter().enumerate() {
            slots.push(Slot { transient: !self.hold(parts, index), ..slot.clone() });
        }
        slots.push(Slot::new("poisoned".into(), Domain::Bool, false));
        let mut machine = whole.machine.clone();
        machine.slots.push(0);

        let on_step_only =
            |step: &Node| RewardNodes { state: Node::Const(0), exit: Node::Const(0), step: step.clone() };
        let observer = Observer {
            labels: labels.iter().map(|&label| whole.observer.labels[label].clone()).collect(),
            rewards: whole.observer.on_steps().map(on_step_only).collect(),
            reads_deadlock: false,
        };
        let mut space = Space { kind: whole.kind, slots, machine, observer, initial: Vec::new(), actions: Vec::new() };
        let packing = space.packing(UNBOUNDED_BITS);
        for state in self.initial_states(parts) {
            let unpoisoned = [state, &[0]].concat();
            packing.pack(&unpoisoned, &mut space.initial);
        }
        space
    }

    /// The parts as a network of their own, whose actions are the ports of their shares.
    fn program_of(&self, parts: &[usize], shares: &IndexSet<Share>, labels: &[usize]) -> Program {
        let whole = &self.program;
        let inside: Vec<usize> = (0..whole.instances.len()).filter(|&instance| self.contain(parts, instance)).collect();
        let renumber = |instance: usize| inside.binary_search(&instance).ok();

        let mut edges = Vec::new();
        for edge in &whole.edges {
            if let Some(instance) = renumber(edge.instance) {
                edges.push(Edge { instance, ..edge.clone() });
            }
        }
        let mut vectors = Vec::new();
        for (id, vector) in whole.vectors.iter().enumerate() {
            let renumbered = |it: &Participant| Some(Participant { instance: renumber(it.instance)?, ..*it });
            let all_inside: Option<Vec<Participant>> = vector.participants.iter().map(renumbered).collect();
            if let Some(participants) = all_inside
                && self.share(parts, id).is_none()
            {
                vectors.push(Vector { participants, result: SILENT, urgent: true, partial: false });
            }
        }
        for (position, share) in shares.iter().enumerate() {
            let mut participants = Vec::new();
            for &(instance, channel, input_enabled) in &share.participants {
                let instance = renumber(instance).expect("a share has only the parts' own instances");
                participants.push(Participant { instance, channel, input_enabled });
            }
            let partial = share.whole_vector.is_none();
            vectors.push(Vector { participants, result: port_of_share(position), urgent: false, partial });
        }
        Program {
            space: self.space_of(parts, labels),
            instances: inside.iter().map(|&instance| whole.instances[instance].clone()).collect(),
            edges,
            vectors,
            poison: Some(whole.space.slots.len() as u32),
        }
    }

    /// The colour of each state of the model that `program` has given, and the residual of each colour.
    fn colour_states(&self, model: &Model, program: &Program) -> (Vec<u32>, Vec<Residual>) {
        let valuations = model.valuations.as_ref().expect("the request keeps them");
        let observed_slots = program.space.machine.reads(self.program.space.observer.in_states());
        let stored_slots = program.space.packing(UNBOUNDED_BITS).stored;
        let mut fields = Vec::new();
        for (&slot, field) in stored_slots.iter().zip(&valuations.layout.fields) {
            let slot = slot as u32;
            if observed_slots.contains(&slot) || program.poison == Some(slot) {
                fields.push((slot, field));
            }
        }

        let mut table = self.colour_table();
        let mut known = FxHashMap::<Vec<(u32, i64)>, u32>::default();
        let mut values = Vec::new();
        let mut colours = Vec::with_capacity(model.graph.state_count());
        for state in model.graph.states() {
            values.clear();
            values.extend(fields.iter().map(|&(slot, field)| (slot, field.get(valuations.of(state)))));
            if let Some(&colour) = known.get(&values) {
                colours.push(colour);
                continue;
            }
            let (&(_, poison), observed) = values.split_last().expect("the poison's slot comes last");
            let colour = table.colour_of_values(observed.to_vec(), poison != 0);
            known.insert(values.clone(), colour);
            colours.push(colour);
        }
        (colours, table.into_residuals())
    }
}

/// When these labels alone decide all properties. Each then goes by its position among them.
fn restrict(stop: &Decided, labels: &[usize]) -> Decided {
    let renumber = |&(label, wanted): &(usize, bool)| Some((labels.binary_search(&label).ok()?, wanted));
    Decided(stop.0.iter().map(|clause| clause.iter().filter_map(renumber).collect()).collect())
}

/// Each reward of a joint step is earned by one participant, so that the sum over all of them is right.
fn clear_partners_rewards(model: &mut Model, shares: &IndexSet<Share>) {
    for choice in 0..model.graph.choice_count() {
        let action = model.graph.action(choice);
        if action == SILENT || action == RATE {
            continue;
        }
        for (reward, &is_own) in model.rewards.iter_mut().zip(&shares[share_of_port(action)].earns) {
            if !is_own {
                for branch in model.graph.branch_span(choice) {
                    Reward::set(&mut reward.branches, branch, Num::ZERO);
                }
            }
        }
    }
}
