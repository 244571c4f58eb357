//! The moves of a network: its lone edges, and the combinations of lanes that its vectors allow.

use jani_reduce_model::{ActionId, ModelType, Num, Op, RATE, SILENT, SumCheck};

use super::evaluator::Evaluator;
use super::lanes::{Lane, lanes};
use super::relations::{Move, RelationBuilder, TierDraft};
use super::writes::GuardedWrite;
use crate::diagram::Diagram;
use crate::network::{Channel, Edge, Participant, Program, Vector};
use crate::request::Request;
use crate::symbolic::stop::Stop;
use crate::symbolic::system::Incident;

/// Lanes that move together, and the states in which all are enabled.
struct Combination<'l> {
    lanes: Vec<&'l Lane<'l>>,
    guard: Diagram,
}

/// One destination of a lane, or of each lane of a combination.
struct Destination<'l> {
    weight: Diagram,
    writes: Vec<GuardedWrite<'l>>,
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
    let mut encoder =
        NetworkEncoder { program, request, builder, immediate: TierDraft::default(), timed: TierDraft::default() };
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
        self.add_move(&Combination { lanes: vec![&Lane::of_edge(edge, guard)], guard }, action)
    }

    fn add_vector(&mut self, vector: &Vector) -> Result<(), Stop> {
        let kind = self.program.space.kind;
        let offers = self.offers(vector)?;
        let combinations = self.combinations(&offers)?;
        // The guards of a vector are evaluated even where its move is pre-empted.
        self.builder.flush_incidents(&mut self.immediate);
        for combination in combinations {
            let has_rate = combination.lanes.iter().any(|lane| lane.has_rate());
            let movers = combination.lanes.iter().filter(|lane| !lane.edges.is_empty()).count();
            if has_rate && !kind.is_timed() {
                return Err(Stop::Inapplicable("an edge has a rate in a model without time"));
            }
            if has_rate && kind == ModelType::Ma && movers > 1 {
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

    /// By participant: its lanes.
    fn offers(&mut self, vector: &Vector) -> Result<Vec<Vec<Lane<'p>>>, Stop> {
        let program = self.program;
        let edges = |participant: &Participant| edges_of(program, participant.instance, participant.channel);
        // Outside a CTMC, the kind of a move depends on which of its edges have a rate.
        let has_rate = vector.participants.iter().flat_map(edges).any(|edge| edge.rate.is_some());
        let may_share = !has_rate || program.space.kind == ModelType::Ctmc;
        let evaluator = &mut self.builder.evaluator;
        vector.participants.iter().map(|it| lanes(evaluator, edges(it), it.input_enabled, may_share)).collect()
    }

    /// Each way to pick a lane of each participant, unless they exclude each other.
    fn combinations<'l>(&mut self, offers: &'l [Vec<Lane>]) -> Result<Vec<Combination<'l>>, Stop> {
        let mut combinations = vec![Combination { lanes: Vec::new(), guard: Diagram::ONE }];
        for offered in offers {
            for partial in std::mem::take(&mut combinations) {
                self.builder.evaluator.manager.charge(offered.len() as u64)?;
                for lane in offered {
                    let guard = self.builder.evaluator.manager.within(partial.guard, lane.enabled)?;
                    if !guard.is_zero() {
                        let lanes = partial.lanes.iter().copied().chain([lane]).collect();
                        combinations.push(Combination { lanes, guard });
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
        for lane in combination.lanes.iter().filter(|lane| lane.has_rate()) {
            let factor = rate_of(evaluator, lane, combination.guard)?;
            rate = evaluator.calculate(Op::Mul, [rate, factor])?;
        }
        let context = evaluator.manager.support(rate)?;

        // Each way to pick a destination of each lane so far.
        let mut outcomes = vec![Destination { weight: rate, writes: Vec::new() }];
        for lane in &combination.lanes {
            self.builder.expect_outcomes(outcomes.len() * lane.destination_count())?;
            let evaluator = &mut self.builder.evaluator;
            let destinations = destinations(evaluator, lane, context)?;
            for outcome in std::mem::take(&mut outcomes) {
                for destination in &destinations {
                    let weight = evaluator.calculate(Op::Mul, [outcome.weight, destination.weight])?;
                    if !weight.is_zero() {
                        outcomes
                            .push(Destination { weight, writes: [&outcome.writes[..], &destination.writes].concat() });
                    }
                }
            }
        }
        let mut encoded = Move::NEVER;
        for mut outcome in outcomes {
            self.builder.add_outcome(&mut encoded, action, outcome.weight, &mut outcome.writes)?;
        }
        Ok(encoded)
    }
}

/// In the states of the context: the rate of the lane's enabled edge, or 1 if there is none.
fn rate_of(evaluator: &mut Evaluator, lane: &Lane, context: Diagram) -> Result<Diagram, Stop> {
    let mut rate = Diagram::ONE;
    for &(edge, guard) in &lane.edges {
        let Some(node) = &edge.rate else { continue };
        let context = evaluator.manager.within(guard, context)?;
        let own = evaluator.weight(node, context)?;
        rate = evaluator.manager.if_then_else(guard, own, rate)?;
    }
    Ok(rate)
}

/// In the states of the context: those of the lane's enabled edge, by position. Standing still has just the first.
fn destinations<'l>(
    evaluator: &mut Evaluator,
    lane: &Lane<'l>,
    context: Diagram,
) -> Result<Vec<Destination<'l>>, Stop> {
    let standing_still = |position| Destination { weight: Diagram::leaf((position == 0).into()), writes: Vec::new() };
    let mut merged: Vec<Destination> = (0..lane.destination_count()).map(standing_still).collect();
    for &(edge, guard) in &lane.edges {
        let own_context = evaluator.manager.within(guard, context)?;
        if own_context.is_zero() {
            continue;
        }
        // A guard that holds throughout would only make the values larger.
        let guard = if own_context == context { Diagram::ONE } else { guard };
        let probabilities = probabilities(evaluator, edge, own_context)?;
        for ((into, destination), probability) in merged.iter_mut().zip(&edge.destinations).zip(probabilities) {
            into.weight = evaluator.manager.if_then_else(guard, probability, into.weight)?;
            into.writes.extend(destination.writes.iter().map(|write| GuardedWrite { write, guard }));
        }
    }
    Ok(merged)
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
    let (values, numbers) = (&evaluator.values, &evaluator.machine.numbers);
    let is_notable = |leaf: u32| SumCheck::is_notable(&numbers[Num(values[leaf as usize] as u32)]);
    let is_rescaled = evaluator.manager.select(sum, is_notable)?;
    evaluator.note(Incident::Rescaling, is_rescaled, context)?;
    weights.into_iter().map(|weight| Ok(evaluator.calculate(Op::Div, [weight, sum])?)).collect()
}
