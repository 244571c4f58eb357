//! What is observed in the states, and where that decides every property.

use super::evaluator::Evaluator;
use super::writes::Group;
use crate::diagram::{Diagram, Halt, Manager};
use crate::network::Instance;
use crate::request::Decided;
use crate::search::Observer;
use crate::symbolic::stop::Stop;

/// Gives the transient variables the values that the locations set.
pub fn enter_locations(evaluator: &mut Evaluator, instances: &[Instance]) -> Result<(), Stop> {
    let mut group = Group::default();
    for instance in instances {
        for (writes, location) in instance.transient_values.iter().zip(0..).filter(|(writes, _)| !writes.is_empty()) {
            let current = evaluator.read(instance.location)?;
            let is_there = evaluator.select(current, |value| value == location)?;
            for write in writes {
                let pending = evaluator.prepare(write, is_there)?;
                evaluator.commit(pending, is_there, Diagram::ONE, &mut group)?;
            }
        }
    }
    Ok(())
}

/// Each label, then each reward for being in a state, then each for leaving it.
pub fn observed(evaluator: &mut Evaluator, observer: &Observer) -> Result<Vec<Diagram>, Stop> {
    let mut observed = Vec::new();
    for label in &observer.labels {
        let value = evaluator.value(label, Diagram::ONE)?;
        observed.push(evaluator.manager.support(value)?);
    }
    let for_being = observer.rewards.iter().map(|reward| &reward.state);
    let for_leaving = observer.rewards.iter().map(|reward| &reward.exit);
    for reward in for_being.chain(for_leaving) {
        observed.push(evaluator.number(reward, Diagram::ONE)?);
    }
    Ok(observed)
}

pub fn decided_states(manager: &mut Manager, decided: &Decided, labels: &[Diagram]) -> Result<Diagram, Halt> {
    let mut states = Diagram::ONE;
    for clause in &decided.0 {
        let mut satisfying = Diagram::ZERO;
        for &(label, wanted) in clause {
            let literal = if wanted { labels[label] } else { manager.complement(labels[label])? };
            satisfying = manager.union(satisfying, literal)?;
        }
        states = manager.within(states, satisfying)?;
    }
    Ok(states)
}
