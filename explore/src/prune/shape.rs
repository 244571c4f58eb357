//! A whole model as one term whose leaves are its slots. A permutation of the slots that leaves the term as it is maps
//! the model onto itself.
//!
//! The term has no names. It has each move with all that it does, as often as the model has it, so a permutation is
//! free to move edges between automata, and to rename the actions that nobody sees.

use indexmap::IndexMap;
use jani_reduce_model::{Numbers, SILENT};
use rustc_hash::FxHashMap;

use crate::eval::{Head, Node, Slot, TermId, Terms};
use crate::net::{Rule, Rules};
use crate::network::{Channel, Destination, Edge, Program, Write};

pub struct Shape {
    pub terms: Terms,
    pub root: TermId,
}

struct Writer {
    terms: Terms,
    numbers: Numbers,
}

impl Writer {
    fn node(&mut self, node: &Node) -> TermId {
        self.terms.of_node(node, &mut self.numbers)
    }

    fn list(&mut self, numbers: &[i64], mut parts: Vec<TermId>) -> TermId {
        parts.extend(numbers.iter().map(|&number| self.terms.constant(number)));
        self.terms.add(Head::List, parts)
    }

    fn bag<T>(&mut self, items: impl IntoIterator<Item = T>, mut term: impl FnMut(&mut Self, T) -> TermId) -> TermId {
        let parts = items.into_iter().map(|item| term(self, item)).collect();
        self.terms.add(Head::Bag, parts)
    }

    fn write(&mut self, write: &Write) -> TermId {
        let parts = vec![self.terms.of_target(&write.slot, &mut self.numbers), self.node(&write.value)];
        self.list(&[write.index], parts)
    }

    fn destination(&mut self, destination: &Destination, left_out: &[TermId]) -> TermId {
        let writes =
            destination.writes.iter().map(|write| self.write(write)).filter(|it| !left_out.contains(it)).collect();
        let parts = vec![self.node(&destination.probability), self.terms.add(Head::Bag, writes)];
        self.list(&[], parts)
    }

    /// The assignments to transient slots that every outcome of these edges makes.
    fn common_writes(&mut self, edges: &[&Edge], slots: &[Slot]) -> Vec<TermId> {
        let is_transient = |write: &&Write| write.slot.constant().is_some_and(|slot| slots[slot as usize].transient);
        let own = |destination: &Destination| {
            destination.writes.iter().filter(is_transient).map(|it| self.write(it)).collect()
        };
        let shared = |common: Vec<TermId>, own: Vec<TermId>| common.into_iter().filter(|it| own.contains(it)).collect();
        edges.iter().flat_map(|edge| &edge.destinations).map(own).reduce(shared).unwrap_or_default()
    }

    fn edge(&mut self, edge: &Edge, left_out: &[TermId]) -> TermId {
        let parts = vec![
            self.node(&edge.guard),
            self.bag(&edge.rate, Self::node),
            self.bag(&edge.destinations, |writer, destination| writer.destination(destination, left_out)),
        ];
        self.list(&[], parts)
    }

    fn rule(&mut self, rule: &Rule) -> TermId {
        let effects = self.bag(&rule.effects, |writer, effect| {
            let parts =
                vec![writer.terms.slot(effect.slot as u32), writer.node(&effect.taken), writer.node(&effect.given)];
            writer.list(&[effect.capacity], parts)
        });
        let parts = vec![self.node(&rule.enabled), self.node(&rule.rate), effects];
        self.list(&[rule.priority, rule.servers], parts)
    }

    fn finish(mut self, mut parts: Vec<TermId>, observed: &[Node]) -> Shape {
        parts.extend(observed.iter().map(|node| self.node(node)));
        Shape { root: self.list(&[], parts), terms: self.terms }
    }
}

pub fn of_network(program: &Program, observed: &[Node], actions_are_seen: bool) -> Shape {
    let mut writer = Writer { terms: Terms::default(), numbers: program.space.machine.numbers.clone() };
    let mut parts = [Channel::SILENT, Channel::TIMED]
        .map(|channel| {
            writer
                .bag(program.edges.iter().filter(|edge| edge.channel == channel), |writer, edge| writer.edge(edge, &[]))
        })
        .to_vec();
    let mut edges = IndexMap::<(usize, Channel), Vec<&Edge>>::new();
    for edge in program.edges.iter().filter(|edge| edge.channel > Channel::TIMED) {
        edges.entry((edge.instance, edge.channel)).or_default().push(edge);
    }
    let offer = |(key, edges): (_, Vec<&Edge>)| {
        let common = writer.common_writes(&edges, &program.space.slots);
        (key, (writer.bag(edges, |writer, edge| writer.edge(edge, &common)), common))
    };
    let offers: FxHashMap<(usize, Channel), (TermId, Vec<TermId>)> = edges.into_iter().map(offer).collect();
    let nothing = (writer.terms.add(Head::Bag, Vec::new()), Vec::new());
    parts.push(writer.bag(&program.vectors, |writer, vector| {
        // A joint action's reward is set by one participant. It belongs to the vector, if that one always takes part.
        let mut always = Vec::new();
        let participants = writer.bag(&vector.participants, |writer, participant| {
            let (edges, mut common) =
                offers.get(&(participant.instance, participant.channel)).unwrap_or(&nothing).clone();
            if !participant.input_enabled {
                always.append(&mut common);
            }
            let parts = vec![edges, writer.terms.add(Head::Bag, common)];
            writer.list(&[participant.input_enabled.into()], parts)
        });
        let always = writer.terms.add(Head::Bag, always);
        let shown = if actions_are_seen { vector.result } else { SILENT };
        writer.list(&[shown.0.into(), vector.urgent.into(), vector.partial.into()], vec![participants, always])
    }));
    writer.finish(parts, observed)
}

pub fn of_net(rules: &Rules, observed: &[Node], numbers: &Numbers) -> Shape {
    let mut writer = Writer { terms: Terms::default(), numbers: numbers.clone() };
    let parts = vec![writer.bag(&rules.immediate, Writer::rule), writer.bag(&rules.timed, Writer::rule)];
    writer.finish(parts, observed)
}
