//! The moves of a network: its lone edges, and the combinations of edges that its vectors allow.

use jani_reduce_model::{ActionId, ModelType, Num, Op, RATE, SILENT, SumCheck};

use super::evaluator::Evaluator;
use super::relations::{Move, RelationBuilder, TierDraft};
use crate::diagram::Diagram;
use crate::network::{Channel, Edge, Program, Vector, Write};
use crate::request::Request;
use crate::symbolic::stop::Stop;
use crate::symbolic::system::Incident;

/// Edges that move together, and the states in which all are enabled.
#[derive(Clone)]
struct Combination<'p> {
    edges: Vec<&'p Edge>,
    guard: Diagram,
}

struct NetworkEncoder<'p, 'b, 'a> {
    program: &'p Program,
    request: &'p Request,
    builder: &'b mut RelationBuilder<'a>,
    immediate: TierDraft,
    timed: TierDraft,
}

/// The immediate tier and the timed one.
pub fn tiers(program: &Program, request: &Request, builder: &mut RelationBuilder) -> Result<Vec<TierDraft>, Stop> {
    let mut encoder = NetworkEncoder { program, request, builder, immediate: TierDraft::default(), timed: TierDraft::default() };
    let is_timed = program.space.kind.is_timed();
    for edge in &program.edges {
        if edge.channel == Channel::SILENT || edge.channel == Channel::TIMED && is_timed {
            encoder.add_lone_edge(edge)?;
        }
    }
    for vector in &program.vectors {
        encoder.add_vector(vector)?;
    }
    Ok(if is_timed { vec![encoder.immediate, encoder.timed] } else { vec![encoder.immediate] })
}

impl<'p> NetworkEncoder<'p, '_, '_> {
    fn add_lone_edge(&mut self, edge: &'p Edge) -> Result<(), Stop> {
        let guard = self.builder.evaluator.value(&edge.guard, Diagram::ONE)?;
        let action = if edge.channel == Channel::TIMED { RATE } else { SILENT };
        if action == SILENT {
            self.pre_empt_rates(guard);
        }
        self.add_move(&Combination { edges: vec![edge], guard }, action)
    }

    fn add_vector(&mut self, vector: &Vector) -> Result<(), Stop> {
        let kind = self.program.space.kind;
        let combinations = self.combinations(vector)?;
        // The guards of a vector are evaluated even where its move is pre-empted.
        self.builder.flush_incidents(&mut self.immediate);
        for combination in combinations {
            let has_rate = combination.edges.iter().any(|edge| edge.rate.is_some());
            if has_rate && !kind.is_timed() {
                return Err(Stop::Inapplicable("an edge has a rate in a model without time"));
            }
            if has_rate && kind == ModelType::Ma && combination.edges.len() > 1 {
                self.immediate.tier.incidents.push((Incident::Fault, combination.guard));
            } else if has_rate || kind == ModelType::Ctmc {
                self.add_move(&combination, RATE)?;
            } else {
                self.add_move(&combination, vector.observed_result(self.request))?;
                if vector.urgent {
                    self.pre_empt_rates(combination.guard);
                }
            }
        }
        Ok(())
    }

    /// Each way to pick an edge of each participant, unless their guards exclude each other.
    fn combinations(&mut self, vector: &Vector) -> Result<Vec<Combination<'p>>, Stop> {
        let mut combinations = vec![Combination { edges: Vec::new(), guard: Diagram::ONE }];
        for participant in &vector.participants {
            let evaluator = &mut self.builder.evaluator;
            let mut offers = Vec::new();
            let mut idle = if participant.input_enabled { Diagram::ONE } else { Diagram::ZERO };
            for edge in edges_of(self.program, participant.instance, participant.channel) {
                let guard = evaluator.value(&edge.guard, Diagram::ONE)?;
                idle = evaluator.manager.without(idle, guard)?;
                offers.push((Some(edge), guard));
            }
            // An input-enabled instance without an edge joins by standing still.
            offers.push((None, idle));

            for partial in std::mem::take(&mut combinations) {
                self.builder.evaluator.manager.charge(offers.len() as u64)?;
                for &(edge, guard) in &offers {
                    let guard = self.builder.evaluator.manager.within(partial.guard, guard)?;
                    if !guard.is_zero() {
                        let edges = partial.edges.iter().copied().chain(edge).collect();
                        combinations.push(Combination { edges, guard });
                    }
                }
                self.builder.expect_outcomes(combinations.len())?;
            }
        }
        Ok(combinations)
    }

    fn add_move(&mut self, combination: &Combination, action: ActionId) -> Result<(), Stop> {
        let encoded = self.encode_move(combination, action)?;
        let kind = self.program.space.kind;
        let draft = if action == RATE { &mut self.timed } else { &mut self.immediate };
        self.builder.flush_incidents(draft);
        if action == RATE || kind == ModelType::Dtmc {
            draft.joined.push(encoded);
        } else {
            draft.alternatives.push(encoded);
        }
        Ok(())
    }

    /// Maximal progress: no time passes in these states.
    fn pre_empt_rates(&mut self, states: Diagram) {
        if self.program.space.kind.is_timed() {
            self.immediate.tier.urgent.push(states);
        }
    }

    fn encode_move(&mut self, combination: &Combination, action: ActionId) -> Result<Move, Stop> {
        let evaluator = &mut self.builder.evaluator;
        let mut rate = combination.guard;
        for node in combination.edges.iter().filter_map(|edge| edge.rate.as_ref()) {
            let factor = evaluator.weight(node, combination.guard)?;
            rate = evaluator.calculate(Op::Mul, [rate, factor])?;
        }
        let context = evaluator.manager.support(rate)?;

        // Each way to pick a destination of each edge so far, with its weight.
        let mut outcomes: Vec<(Diagram, Vec<&Write>)> = vec![(rate, Vec::new())];
        for edge in &combination.edges {
            self.builder.expect_outcomes(outcomes.len() * edge.destinations.len())?;
            let evaluator = &mut self.builder.evaluator;
            let probabilities = probabilities(evaluator, edge, context)?;
            for (weight, writes) in std::mem::take(&mut outcomes) {
                for (destination, &probability) in edge.destinations.iter().zip(&probabilities) {
                    let weight = evaluator.calculate(Op::Mul, [weight, probability])?;
                    if !weight.is_zero() {
                        outcomes.push((weight, writes.iter().copied().chain(&destination.writes).collect()));
                    }
                }
            }
        }
        let mut encoded = Move::NEVER;
        for (weight, mut writes) in outcomes {
            self.builder.add_outcome(&mut encoded, action, weight, &mut writes)?;
        }
        Ok(encoded)
    }
}

/// The edges of an instance on one channel.
pub fn edges_of(program: &Program, instance: usize, channel: Channel) -> impl Iterator<Item = &Edge> + Clone {
    let first = program.edges.partition_point(|edge| edge.instance < instance);
    let own = program.edges[first..].iter().take_while(move |edge| edge.instance == instance);
    own.filter(move |edge| edge.channel == channel)
}

/// By destination. In the states of the context they sum to 1, or a fault is noted.
fn probabilities(evaluator: &mut Evaluator, edge: &Edge, context: Diagram) -> Result<Vec<Diagram>, Stop> {
    let nodes = edge.destinations.iter().map(|destination| &destination.probability);
    if edge.proper {
        return nodes.map(|node| evaluator.value(node, context)).collect();
    }
    let weights = nodes.map(|node| evaluator.weight(node, context)).collect::<Result<Vec<_>, _>>()?;
    let mut sum = Diagram::ZERO;
    for &weight in &weights {
        sum = evaluator.calculate(Op::Add, [sum, weight])?;
    }
    let sum =
        evaluator.checked(sum, context, |machine, sum| SumCheck::is_nearly_one(&machine.numbers[Num(sum as u32)]))?;
    let is_rescaled = evaluator.differ([sum, Diagram::ONE])?;
    evaluator.note(Incident::Rescaling, is_rescaled, context)?;
    weights.into_iter().map(|weight| Ok(evaluator.calculate(Op::Div, [weight, sum])?)).collect()
}
