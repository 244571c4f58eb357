//! Which strategies take part, and in which roles, for each choice of the user's.

use jani_reduce_explore::Prune;
use jani_reduce_model::Result;

use super::compose::Composition;
use super::explicit::Explicit;
use super::interface::{Built, Problem};
use super::portfolio::{Entry, Portfolio, Role};
use super::symbolic::Symbolic;
use crate::engine::Relation;
use crate::options::{Strategy, View};

/// Builds a model that is equivalent to the problem's under the relation. Without one nothing may merge.
pub fn solve(problem: Problem, strategy: Strategy, relation: Option<Relation>, view: View) -> Result<Built> {
    let search = |role, prune| Entry::new("search", role, move || Ok(Explicit::start(problem, prune)));
    let composition = |role, relation| {
        // Composing one part is just a search, so that is done only on request.
        let min_parts = if role == Role::Lead { 1 } else { 2 };
        Entry::new("composition", role, move || Composition::start(problem, relation, view, min_parts))
    };
    let diagrams = |role, relation| {
        let is_asked_for = role == Role::Lead;
        Entry::new("symbolic search", role, move || Ok(Symbolic::start(problem, relation, view, is_asked_for)))
    };
    // The search is listed first, since its error tells the most.
    let entries = match (strategy, relation) {
        (Strategy::Plain, _) | (_, None) => vec![search(Role::Lead, Prune::Never)],
        (Strategy::Auto, Some(relation)) => {
            vec![
                search(Role::Lead, Prune::IfItHelps),
                composition(Role::Challenger, relation),
                diagrams(Role::Challenger, relation),
            ]
        }
        (Strategy::Pruned, Some(relation)) => {
            vec![
                search(Role::Lead, Prune::Always),
                composition(Role::Fallback, relation),
                diagrams(Role::Fallback, relation),
            ]
        }
        (Strategy::Compose, Some(relation)) => {
            vec![
                search(Role::Fallback, Prune::Always),
                composition(Role::Lead, relation),
                diagrams(Role::Fallback, relation),
            ]
        }
        (Strategy::Symbolic, Some(relation)) => vec![
            search(Role::Fallback, Prune::Always),
            composition(Role::Fallback, relation),
            diagrams(Role::Lead, relation),
        ],
    };
    Portfolio::new(entries, problem.request.limits.memory, &problem.tuning.turns).run()
}
