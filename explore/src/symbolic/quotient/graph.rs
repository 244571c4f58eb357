//! The steps between the reachable states: who precedes a set, and what each state's signature is.

use jani_reduce_model::Num;

use super::signatures::Signatures;
use crate::diagram::{Diagram, Halt, Manager, Operation, Zero};
use crate::symbolic::measures::{Measures, Outcome, TagId};
use crate::symbolic::system::{Bundle, System};

/// The diagrams of a run, and the tables that their leaves refer to.
pub struct Workspace {
    pub manager: Manager,
    pub measures: Measures,
    pub signatures: Signatures,
}

/// A tier, with the reachable states in which it has its turn.
struct ActiveTier {
    domain: Diagram,
    bundles: Vec<Bundle>,
    steps: Vec<Diagram>,
    /// The steps from a state to another one.
    departures: Vec<Diagram>,
}

pub struct Graph {
    pub initial: Diagram,
    /// As [`System::tokens`].
    pub tokens: Diagram,
    tiers: Vec<ActiveTier>,
    /// Names the insertion of a choice into a signature.
    insertion: Operation,
}

/// Whether the steps from a state to itself count.
#[derive(Clone, Copy, PartialEq)]
pub enum Loops {
    Kept,
    Dropped,
}

impl Graph {
    pub fn new(manager: &mut Manager, system: &System, reached: Diagram) -> Result<Self, Halt> {
        let mut tiers = Vec::new();
        for (tier, domain) in system.tiers.iter().zip(system.domains(manager, reached)?) {
            let departures =
                tier.steps.iter().map(|&relation| manager.without_loops(relation)).collect::<Result<_, _>>()?;
            if !tier.bundles.is_empty() {
                tiers.push(ActiveTier { domain, bundles: tier.bundles.clone(), steps: tier.steps.clone(), departures });
            }
        }
        Ok(Self { initial: system.initial, tokens: system.tokens, tiers, insertion: manager.new_operation() })
    }

    /// Those of the sources that have a successor among the targets, other than themselves.
    pub fn predecessors(&self, manager: &mut Manager, sources: Diagram, targets: Diagram) -> Result<Diagram, Halt> {
        self.preimage(manager, sources, targets, |tier| &tier.departures)
    }

    /// Those of the sources that have a successor among the targets, which may be the state itself.
    pub fn predecessors_or_loops(
        &self,
        manager: &mut Manager,
        sources: Diagram,
        targets: Diagram,
    ) -> Result<Diagram, Halt> {
        self.preimage(manager, sources, targets, |tier| &tier.steps)
    }

    /// Gives each source the leaf of its one successor, which must not be 1.
    pub fn pull(&self, manager: &mut Manager, sources: Diagram, leaves: Diagram) -> Result<Diagram, Halt> {
        self.predecessors(manager, sources, leaves)
    }

    pub fn successors(&self, manager: &mut Manager, sources: Diagram) -> Result<Diagram, Halt> {
        let mut found = Diagram::ZERO;
        for tier in &self.tiers {
            let sources = manager.within(sources, tier.domain)?;
            for &relation in &tier.steps {
                let more = manager.image(relation, Diagram::ONE, sources)?;
                found = manager.union(found, more)?;
            }
        }
        Ok(found)
    }

    fn preimage(
        &self,
        manager: &mut Manager,
        sources: Diagram,
        targets: Diagram,
        relations: impl Fn(&ActiveTier) -> &[Diagram],
    ) -> Result<Diagram, Halt> {
        let mut scope = manager.open_scope();
        let mut found = Diagram::ZERO;
        for tier in &self.tiers {
            let mut sources = manager.within(sources, tier.domain)?;
            for &relation in relations(tier) {
                let more = manager.preimage(relation, sources, targets)?;
                found = manager.union(found, more)?;
                manager.tidy(&mut scope, [&mut found, &mut sources]);
            }
        }
        Ok(found)
    }

    /// Each relation, with the states of the region in which it can be taken.
    pub fn steps_within(&self, manager: &mut Manager, region: Diagram) -> Result<Vec<(Diagram, Diagram)>, Halt> {
        let mut relations = Vec::new();
        for tier in &self.tiers {
            let domain = manager.within(region, tier.domain)?;
            relations.extend(tier.steps.iter().map(|&relation| (relation, domain)));
        }
        Ok(relations)
    }

    /// Those of the states whose choices all may leave the region.
    pub fn unable_to_stay(&self, manager: &mut Manager, mut states: Diagram, region: Diagram) -> Result<Diagram, Halt> {
        let outside = manager.complement(region)?;
        for tier in &self.tiers {
            for bundle in &tier.bundles {
                let sources = manager.within(states, tier.domain)?;
                let enabled = preimage(manager, bundle, sources, Diagram::ONE)?;
                let leaving = preimage(manager, bundle, enabled, outside)?;
                let staying = manager.without(enabled, leaving)?;
                states = manager.without(states, staying)?;
            }
        }
        Ok(states)
    }

    /// The signature of each source, and 0 elsewhere. A successor whose leaf in the partition is 0 is left out.
    pub fn signatures(&self, work: &mut Workspace, sources: Diagram, partition: Diagram) -> Result<Diagram, Halt> {
        let Workspace { manager, measures, signatures } = work;
        let insert = |signature, sum, measures: &mut Measures| signatures.insert(signature, sum, measures);
        self.fold_choices(manager, measures, self.insertion, [sources, partition], Loops::Kept, insert)
    }

    /// Gives each source the leaf that `add` makes of 0 and its choices, one by one. `operation` names `add`, which gets
    /// a choice as the measure that it puts on the leaves of the targets.
    pub fn fold_choices(
        &self,
        manager: &mut Manager,
        measures: &mut Measures,
        operation: Operation,
        [sources, targets]: [Diagram; 2],
        loops: Loops,
        mut add: impl FnMut(u32, u32, &mut Measures) -> Result<u32, Halt>,
    ) -> Result<Diagram, Halt> {
        let mut scope = manager.open_scope();
        let mut found = Diagram::ZERO;
        for tier in &self.tiers {
            let mut sources = manager.within(sources, tier.domain)?;
            for bundle in &tier.bundles {
                let mut sum = Diagram::ZERO;
                for &relation in bundle {
                    let relation = if loops == Loops::Dropped { manager.without_loops(relation)? } else { relation };
                    let term = manager.multiply(relation, sources, targets, measures)?;
                    sum = manager.add([sum, term], measures)?;
                    manager.tidy(&mut scope, [&mut found, &mut sources, &mut sum]);
                }
                let mut add = |so_far, sum| add(so_far, sum, measures);
                found = manager.apply(operation, Zero::NeutralOnRight, [found, sum], &mut add)?;
            }
        }
        Ok(found)
    }

    /// Those of the sources that have exactly one successor, by one move.
    pub fn deterministic(&self, work: &mut Workspace, sources: Diagram) -> Result<Diagram, Halt> {
        let Workspace { manager, measures, .. } = work;
        let unit = measures.intern([Outcome { block: PLACEHOLDER, tag: TagId::SILENT, weight: Num::ONE }])?;
        let mut scope = manager.open_scope();
        let mut with_none = sources;
        let mut with_one = Diagram::ZERO;
        for tier in &self.tiers {
            for &relation in tier.bundles.iter().flatten() {
                let candidates = manager.union(with_none, with_one)?;
                let candidates = manager.within(candidates, tier.domain)?;
                let units = manager.within(Diagram::leaf(unit), relation)?;
                let counts = manager.multiply(units, candidates, Diagram::leaf(PLACEHOLDER), measures)?;
                let single = manager.select(counts, |count| count == unit)?;
                let first = manager.within(single, with_none)?;
                with_one = manager.if_then_else(counts, first, with_one)?;
                with_none = manager.without(with_none, counts)?;
                manager.tidy(&mut scope, [&mut with_none, &mut with_one]);
            }
        }
        Ok(with_one)
    }
}

/// Any block but 0, for counting successors.
const PLACEHOLDER: u32 = 1;

fn preimage(manager: &mut Manager, bundle: &Bundle, sources: Diagram, targets: Diagram) -> Result<Diagram, Halt> {
    let mut found = Diagram::ZERO;
    for &relation in bundle {
        let more = manager.preimage(relation, sources, targets)?;
        found = manager.union(found, more)?;
    }
    Ok(found)
}
