//! A whole model as one term whose leaves are its slots. A permutation of the slots that leaves the term as it is maps
//! the model onto itself.
//!
//! The term has no names. It has each move with all that it does, as often as the model has it, so a permutation is
//! free to move edges between automata, and to rename the actions that nobody sees.

use jani_reduce_model::{Numbers, SILENT};
use rustc_hash::FxHashMap;

use crate::eval::{Head, Node, TermId, Terms};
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

    fn destination(&mut self, destination: &Destination) -> TermId {
        let parts = vec![self.node(&destination.probability), self.bag(&destination.writes, Self::write)];
        self.list(&[], parts)
    }

    fn edge(&mut self, edge: &Edge) -> TermId {
        let parts = vec![
            self.node(&edge.guard),
            self.bag(&edge.rate, Self::node),
            self.bag(&edge.destinations, Self::destination),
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
        .map(|channel| writer.bag(program.edges.iter().filter(|edge| edge.channel == channel), Writer::edge))
        .to_vec();
    let mut offers = FxHashMap::<(usize, Channel), Vec<TermId>>::default();
    for edge in program.edges.iter().filter(|edge| edge.channel > Channel::TIMED) {
        offers.entry((edge.instance, edge.channel)).or_default().push(writer.edge(edge));
    }
    parts.push(writer.bag(&program.vectors, |writer, vector| {
        let participants = writer.bag(&vector.participants, |writer, participant| {
            let edges = writer
                .terms
                .add(Head::Bag, offers.get(&(participant.instance, participant.channel)).cloned().unwrap_or_default());
            writer.list(&[participant.input_enabled.into()], vec![edges])
        });
        let shown = if actions_are_seen { vector.result } else { SILENT };
        writer.list(&[shown.0.into(), vector.urgent.into(), vector.partial.into()], vec![participants])
    }));
    writer.finish(parts, observed)
}

pub fn of_net(rules: &Rules, observed: &[Node], numbers: &Numbers) -> Shape {
    let mut writer = Writer { terms: Terms::default(), numbers: numbers.clone() };
    let parts = vec![writer.bag(&rules.immediate, Writer::rule), writer.bag(&rules.timed, Writer::rule)];
    writer.finish(parts, observed)
}
