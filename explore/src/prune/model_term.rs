//! A whole model as one term whose leaves are its slots. A permutation of the slots that leaves the term as it is maps
//! the model onto itself.
//!
//! The term has no names. It has each move with all that it does, as often as the model has it, so a permutation is
//! free to move edges between automata, and to rename the actions that nobody sees.

use indexmap::IndexMap;
use jani_reduce_model::{Numbers, SILENT};
use rustc_hash::FxHashMap;

use crate::eval::{Head, Node, Slot, TermId, Terms};
use crate::net::{Effect, FiringRule, FiringRules};
use crate::network::{Channel, Destination, Edge, Program, Vector, Write};

pub struct ModelTerm {
    pub terms: Terms,
    pub root: TermId,
}

impl ModelTerm {
    pub fn of_network(program: &Program, observed: &[Node], actions_are_seen: bool) -> Self {
        let mut builder = TermBuilder::new(&program.space.machine.numbers);
        let mut parts = Vec::new();
        for channel in [Channel::SILENT, Channel::TIMED] {
            let edges = program.edges.iter().filter(|edge| edge.channel == channel);
            parts.push(builder.bag_of(edges, |builder, edge| builder.edge(edge, &[])));
        }
        let offers = builder.offers(program);
        let no_offer = Offer { edges: builder.bag(Vec::new()), common_writes: Vec::new() };
        parts.push(builder.bag_of(&program.vectors, |builder, vector| {
            let offer = |instance, channel| offers.get(&(instance, channel)).unwrap_or(&no_offer);
            builder.vector(vector, offer, actions_are_seen)
        }));
        builder.finish(parts, observed)
    }

    pub fn of_net(rules: &FiringRules, observed: &[Node], numbers: &Numbers) -> Self {
        let mut builder = TermBuilder::new(numbers);
        let immediate = builder.bag_of(&rules.immediate, TermBuilder::rule);
        let timed = builder.bag_of(&rules.timed, TermBuilder::rule);
        builder.finish(vec![immediate, timed], observed)
    }

    pub fn mentions(&self, slot: u32) -> bool {
        self.terms.find(Head::Slot(slot), Vec::new()).is_some()
    }
}

/// The edges of one instance on one channel.
struct Offer {
    /// They lack the common writes.
    edges: TermId,
    /// The assignments to transient slots that every outcome of the edges makes.
    common_writes: Vec<TermId>,
}

struct TermBuilder {
    terms: Terms,
    numbers: Numbers,
}

impl TermBuilder {
    fn new(numbers: &Numbers) -> Self {
        Self { terms: Terms::default(), numbers: numbers.clone() }
    }

    fn node(&mut self, node: &Node) -> TermId {
        self.terms.of_node(node, &mut self.numbers)
    }

    /// The parts and then the numbers, in this order.
    fn list(&mut self, mut parts: Vec<TermId>, numbers: &[i64]) -> TermId {
        parts.extend(numbers.iter().map(|&number| self.terms.constant(number)));
        self.terms.add(Head::List, parts)
    }

    /// The parts as a multiset.
    fn bag(&mut self, parts: Vec<TermId>) -> TermId {
        self.terms.add(Head::Bag, parts)
    }

    fn bag_of<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut term: impl FnMut(&mut Self, T) -> TermId,
    ) -> TermId {
        let parts = items.into_iter().map(|item| term(self, item)).collect();
        self.bag(parts)
    }

    fn write(&mut self, write: &Write) -> TermId {
        let target = self.terms.of_target(&write.slot, &mut self.numbers);
        let value = self.node(&write.value);
        self.list(vec![target, value], &[write.index])
    }

    fn destination(&mut self, destination: &Destination, left_out: &[TermId]) -> TermId {
        let mut writes: Vec<TermId> = destination.writes.iter().map(|write| self.write(write)).collect();
        writes.retain(|write| !left_out.contains(write));
        let probability = self.node(&destination.probability);
        let writes = self.bag(writes);
        self.list(vec![probability, writes], &[])
    }

    fn edge(&mut self, edge: &Edge, left_out: &[TermId]) -> TermId {
        let guard = self.node(&edge.guard);
        let rate = self.bag_of(&edge.rate, Self::node);
        let destinations =
            self.bag_of(&edge.destinations, |builder, destination| builder.destination(destination, left_out));
        self.list(vec![guard, rate, destinations], &[])
    }

    /// By instance and channel, for the channels of actions.
    fn offers(&mut self, program: &Program) -> FxHashMap<(usize, Channel), Offer> {
        let mut groups = IndexMap::<(usize, Channel), Vec<&Edge>>::new();
        for edge in program.edges.iter().filter(|edge| edge.channel > Channel::TIMED) {
            groups.entry((edge.instance, edge.channel)).or_default().push(edge);
        }
        let mut offers = FxHashMap::default();
        for (key, edges) in groups {
            let common_writes = self.common_writes(&edges, &program.space.slots);
            let edges = self.bag_of(edges, |builder, edge| builder.edge(edge, &common_writes));
            offers.insert(key, Offer { edges, common_writes });
        }
        offers
    }

    fn common_writes(&mut self, edges: &[&Edge], slots: &[Slot]) -> Vec<TermId> {
        let is_transient = |write: &&Write| write.slot.constant().is_some_and(|slot| slots[slot as usize].transient);
        let mut common: Option<Vec<TermId>> = None;
        for destination in edges.iter().flat_map(|edge| &edge.destinations) {
            let own: Vec<_> = destination.writes.iter().filter(is_transient).map(|write| self.write(write)).collect();
            match &mut common {
                Some(common) => common.retain(|write| own.contains(write)),
                None => common = Some(own),
            }
        }
        common.unwrap_or_default()
    }

    fn vector<'o>(
        &mut self,
        vector: &Vector,
        offer_of: impl Fn(usize, Channel) -> &'o Offer,
        actions_are_seen: bool,
    ) -> TermId {
        // A joint action's reward is set by one participant. It belongs to the vector, if that one always takes part.
        let mut joint_writes = Vec::new();
        let mut participants = Vec::new();
        for participant in &vector.participants {
            let offer = offer_of(participant.instance, participant.channel);
            let mut own_writes = offer.common_writes.clone();
            if !participant.input_enabled {
                joint_writes.append(&mut own_writes);
            }
            let own_writes = self.bag(own_writes);
            participants.push(self.list(vec![offer.edges, own_writes], &[participant.input_enabled.into()]));
        }
        let parts = vec![self.bag(participants), self.bag(joint_writes)];
        let shown = if actions_are_seen { vector.result } else { SILENT };
        self.list(parts, &[shown.0.into(), vector.urgent.into(), vector.partial.into()])
    }

    fn effect(&mut self, effect: &Effect) -> TermId {
        let parts = vec![self.terms.slot(effect.slot as u32), self.node(&effect.taken), self.node(&effect.given)];
        self.list(parts, &[effect.capacity])
    }

    fn rule(&mut self, rule: &FiringRule) -> TermId {
        let effects = self.bag_of(&rule.effects, Self::effect);
        let parts = vec![self.node(&rule.enabled), self.node(&rule.rate), effects];
        self.list(parts, &[rule.priority, rule.servers])
    }

    fn finish(mut self, mut parts: Vec<TermId>, observed: &[Node]) -> ModelTerm {
        parts.extend(observed.iter().map(|node| self.node(node)));
        ModelTerm { root: self.list(parts, &[]), terms: self.terms }
    }
}
