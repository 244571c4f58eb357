//! Reduces a component by the quick passes.

use jani_reduce_model::Branch;

use super::component::Component;
use super::decode::decode;
use super::encode::{EncodedComponent, encode};
use super::semantics::Semantics;
use crate::engine::{Relation, TransitionSystem};
use crate::tuning::ComposeTuning;

/// The relation that no state of the other components can see through.
fn relation_for(component: &Component, semantics: &Semantics) -> Relation {
    // A partner that changes the labels while a draw is pending here puts the change before the draw.
    let decides_all_observations = component.residuals.iter().all(|residual| residual.is_constant);
    if semantics.relation == Relation::Weak && !decides_all_observations { Relation::Naive } else { semantics.relation }
}

/// A component that can stand in for this one in any product.
pub fn reduce(component: Component, semantics: &Semantics, tuning: &ComposeTuning) -> Component {
    let relation = relation_for(&component, semantics);
    let EncodedComponent { graph, numbers, alphabet, uniformisation, diverge } =
        encode(&component, relation, semantics);
    let roots = component.initial.iter().map(|&state| [Branch::certain(state)]).collect();
    let tables = component.without_states();
    drop(component);

    let mut system = TransitionSystem::new(graph, numbers, roots);
    system.max_branches = tuning.max_branch_growth * system.graph.branch_count();
    system.quick_passes(relation, Some(diverge));
    decode(&system, &alphabet, uniformisation, semantics.timing, tables)
}
