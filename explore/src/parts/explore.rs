//! Explores some parts as one, with their shares in the other vectors left open.

use indexmap::IndexSet;
use jani_reduce_model::{Domain, Meter, Model, Num, Numbers, RATE, Result, Reward, SILENT};
use rustc_hash::FxHashMap;

use super::colours::Residual;
use super::slot_map::SlotMap;
use super::split::Parts;
use super::vectors::{VectorShare, port_of_share, share_of_port};
use crate::eval::{Node, Slot};
use crate::exploration::{Exploration, Prune};
use crate::network::{Edge, Participant, Program, Vector};
use crate::prune::{Explorable, Visibility};
use crate::request::{Decided, Request};
use crate::search::{FULL_WIDTH, Observer, RewardNodes, Space, WORK_PER_STATE};

/// The calls of recursive functions for one value. Alone, a part may reach arguments that the network never has, and
/// calls are not counted as work. Past this many, composition leaves the model to the search.
const MAX_CALLS_IN_PART: usize = 10_000;

/// How far some parts may be explored.
#[derive(Clone, Copy)]
pub struct PartLimits {
    /// The search is given up after the work of about this many ordinary states. Long numbers make it fewer.
    pub states: usize,
    /// The bytes that the search may hold.
    pub memory: u64,
}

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
    /// `None` if that takes more work than the limits allow.
    pub fn explore(&self, parts: &[usize], limits: PartLimits) -> Result<Option<ExploredPart>> {
        let shares = self.vector_shares(parts);
        let own_labels = self.own_labels(parts);
        let request = self.request_for(&own_labels);
        let (mut program, slot_map) = self.program_of(parts, &shares, &own_labels);
        let in_states = self.program.space.observer.in_states();
        let observed: Vec<Node> = in_states.map(|node| slot_map.node(node, &mut program.space.machine)).collect();

        // A part is not given up before pruning has had a look at it.
        let states = limits.states.max(self.pruning_tuning.first_sample);
        let meter = Meter::new(WORK_PER_STATE.saturating_mul(states as u64));
        let explorable = Explorable::Network(&program, Visibility { actions: true, expressions: &observed });
        let mut exploration = Exploration::new(explorable, &request, Prune::IfItHelps, self.pruning_tuning);
        exploration.is_symmetry_charged = false;
        let Some(explored) = exploration.advance(&meter, limits.memory)? else { return Ok(None) };

        let mut model = explored.model;
        move_numbers(&mut model, &self.program.space.machine.numbers);
        clear_partners_rewards(&mut model, &shares);
        let (colours, residuals) = self.colour_states(&model, &program, &slot_map);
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
    fn space_of(&self, parts: &[usize], labels: &[usize], slot_map: &SlotMap) -> Space {
        let whole = &self.program.space;
        let mut slots = Vec::new();
        for &slot in slot_map.originals() {
            slots.push(Slot { transient: !self.hold(parts, slot as usize), ..whole.slots[slot as usize].clone() });
        }
        slots.push(Slot::new("poisoned".into(), Domain::Bool, false));
        let unpoisoned = |values: &[i64]| [slot_map.values(values), vec![0]].concat();
        let mut machine = whole.machine.clone();
        machine.slots = unpoisoned(&whole.machine.slots);
        machine.numbers = self.compiled_numbers.fork();
        machine.max_calls = Some(MAX_CALLS_IN_PART);

        let mut observer = Observer { labels: Vec::new(), rewards: Vec::new(), reads_deadlock: false };
        for &label in labels {
            observer.labels.push(slot_map.node(&whole.observer.labels[label], &mut machine));
        }
        for on_step in whole.observer.on_steps() {
            let step = slot_map.node(on_step, &mut machine);
            observer.rewards.push(RewardNodes { state: Node::Const(0), exit: Node::Const(0), step });
        }
        let mut space = Space { kind: whole.kind, slots, machine, observer, initial: Vec::new(), actions: Vec::new() };
        let packing = space.packing(FULL_WIDTH);
        for state in self.initial_states(parts) {
            packing.pack(&unpoisoned(state), &mut space.initial);
        }
        space
    }

    /// The parts as a network of their own, whose actions are the ports of their shares.
    fn program_of(&self, parts: &[usize], shares: &IndexSet<VectorShare>, labels: &[usize]) -> (Program, SlotMap) {
        let whole = &self.program;
        let inside: Vec<usize> = (0..whole.instances.len()).filter(|&instance| self.contain(parts, instance)).collect();
        let mut instances: Vec<_> = inside.iter().map(|&instance| whole.instances[instance].clone()).collect();
        let mut edges = Vec::new();
        for edge in &whole.edges {
            if let Ok(instance) = inside.binary_search(&edge.instance) {
                edges.push(Edge { instance, ..edge.clone() });
            }
        }

        let mut own_slots: Vec<u32> = instances.iter().map(|instance| instance.location).collect();
        own_slots.extend(self.held_slots(parts).map(|slot| slot as u32));
        let slot_map = SlotMap::new(whole, &edges, own_slots);
        let mut space = self.space_of(parts, labels, &slot_map);
        for edge in &mut edges {
            slot_map.renumber(edge, &mut space.machine);
        }
        for instance in &mut instances {
            instance.location = slot_map.slot(instance.location);
        }
        let vectors = self.vectors_of(parts, shares, &inside);
        let poison = Some(slot_map.originals().len() as u32);
        (Program { space, instances, edges, vectors, poison, unlisted: None }, slot_map)
    }

    /// The vectors that are the parts' silent business, and one for each share. `inside` has their instances.
    fn vectors_of(&self, parts: &[usize], shares: &IndexSet<VectorShare>, inside: &[usize]) -> Vec<Vector> {
        let whole = &self.program;
        let renumber = |instance: usize| inside.binary_search(&instance).ok();
        let mut vectors = Vec::new();
        for (id, vector) in whole.vectors.iter().enumerate() {
            let renumbered = |it: &Participant| Some(Participant { instance: renumber(it.instance)?, ..*it });
            let all_inside: Option<Vec<Participant>> = vector.participants.iter().map(renumbered).collect();
            if let Some(participants) = all_inside
                && self.share_in_vector(parts, id).is_none()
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
        vectors
    }

    /// The colour of each state of the model that `program` has given, and the residual of each colour.
    fn colour_states(&self, model: &Model, program: &Program, slot_map: &SlotMap) -> (Vec<u32>, Vec<Residual>) {
        let valuations = model.valuations.as_ref().expect("the request keeps them");
        let observed_slots = self.program.space.machine.reads(self.program.space.observer.in_states());
        let (poison_field, own_fields) = valuations.layout.fields.split_last().expect("the poison's slot comes last");
        let mut fields = Vec::new();
        for (&slot, field) in program.space.packing(FULL_WIDTH).stored.iter().zip(own_fields) {
            let original = slot_map.originals()[slot];
            if observed_slots.binary_search(&original).is_ok() {
                fields.push((original, field));
            }
        }
        // The network has no slot for the poison, so it goes by one beyond all others.
        fields.push((u32::MAX, poison_field));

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
fn clear_partners_rewards(model: &mut Model, shares: &IndexSet<VectorShare>) {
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
