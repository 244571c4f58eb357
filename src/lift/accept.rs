//! Decides whether a written model and its values belong to the input and the question, and says why not.

use jani_reduce_model::{Context, Error, Model, Result, StateId, format_double};

use super::check::{Demand, MAX_RESIDUAL, greatest_residual};
use super::equations::Equations;
use super::matching::{Mismatch, are_alike, carry_over, normalise};
use super::question::Question;
use super::search::visited;
use super::values::{Keys, Values};
use super::written::{Numbering, REDUCE_AGAIN, Written};
use crate::view::Plan;

/// A residual above this is more than a checker's usual precision explains.
const NOTABLE_RESIDUAL: f64 = 2e-5;

const STORM_RENUMBERS: &str =
    "Storm renumbers the states of .jani, .prism and IMCA files: add --buildstateval, or write .umb";

pub const CHECK_AGAIN: &str = "take this property's values in the reduced model, without a filter; PRISM exports those \
    of the last property unless it is given -prop; if these are they, check with a sound method or more precisely";

/// The values of `own`, the input's reduction, if the written model is equivalent and the values fit the question.
pub fn accept(
    mut own: Model,
    mut written: Written,
    values: &Values,
    plan: &Plan,
    question: &Question,
) -> Result<Vec<f64>> {
    let name = written.name.clone();
    if written.property(&question.property.name).is_some_and(|other| question.contradicts(other, &written.model)) {
        let cause = format!("this model was reduced for another question under the name `{}`", question.property.name);
        let note = "unnamed properties are numbered in their order, so give all of them again, and select one with -p";
        return Err(Error::input(cause).note(note).hint(REDUCE_AGAIN).in_file(name));
    }
    if written.model.kind.is_timed() && !own.kind.is_timed() {
        own.lift_to_markov_automaton();
    }
    written.adopt_names(&own).in_file(&name)?;
    normalise(&mut own);
    normalise(&mut written.model);
    let is_in_order = match (written.numbering, values.keys) {
        (Numbering::Shared, _) | (_, Keys::Valuation) | (Numbering::Variable, Keys::Position) => true,
        _ => written.model.graph.state_count() == 1,
    };
    let verdict = Verdict { values, question, model_name: &name, is_in_order };

    // A model that is not equivalent is the first thing to say, since the values cannot fit it then.
    let state_count = written.model.graph.state_count();
    let by_state = values.by_state(state_count, &name).in_file(&values.name);
    if are_alike(&own, &written.model) {
        let by_state = by_state?;
        verdict.check(&own, plan, &by_state)?;
        return Ok(by_state);
    }
    let checked = by_state.and_then(|by_state| verdict.check(&written.model, plan, &by_state).map(|()| by_state));
    let carried = carry_over(&own, written.model, checked.as_ref().unwrap_or(&vec![0.0; state_count]), plan, question);
    match carried {
        Ok(own_values) => checked.map(|_| own_values),
        Err(Mismatch::Models(error)) => Err(error.in_file(&name)),
        Err(Mismatch::Values(first, second)) => {
            Err(verdict.refusal(&format!("its states {first} and {second} are equivalent, and their values differ")))
        }
    }
}

struct Verdict<'a> {
    values: &'a Values,
    question: &'a Question,
    model_name: &'a str,
    /// Whether the values are sure to be numbered as the file's states are.
    is_in_order: bool,
}

impl Verdict<'_> {
    fn refusal(&self, why: &str) -> Error {
        let property = &self.question.property.name;
        let cause = format!("these are not the values of `{property}` in {}: {why}", self.model_name);
        let hint = if !self.is_in_order {
            STORM_RENUMBERS
        } else if self.question.has_threshold {
            "export the numbers that the threshold is compared with: for P>=p [...] those of Pmin=? [...]"
        } else {
            CHECK_AGAIN
        };
        Error::input(cause).hint(hint).in_file(&self.values.name)
    }

    fn check(&self, model: &Model, plan: &Plan, values: &[f64]) -> Result<()> {
        let is_in_range = |value: f64| match self.question.is_probability {
            true => (-MAX_RESIDUAL..=1.0 + MAX_RESIDUAL).contains(&value),
            false => value != f64::NEG_INFINITY,
        };
        if let Some(state) = values.iter().position(|&value| !is_in_range(value)) {
            return Err(
                self.refusal(&format!("its state {state} cannot have the value {}", format_double(values[state])))
            );
        }
        let Some(objective) = &self.question.objective else {
            // Only equations could show that the order is right after all.
            if !self.is_in_order {
                let cause = format!("the values do not tell which states of {} they belong to", self.model_name);
                return Err(Error::input(cause).hint(STORM_RENUMBERS).in_file(&self.values.name));
            }
            return self.check_decided_states(model, values);
        };
        let is_visited = visited(model, plan);
        let residual = greatest_residual(&Equations::new(model, objective, |state| is_visited[state]), values);
        if residual.size > MAX_RESIDUAL {
            let demand = match residual.demand {
                Demand::Value(value) => format_double(value),
                Demand::Finite => "a finite one".into(),
            };
            let (state, value) = (residual.state, format_double(values[residual.state]));
            return Err(
                self.refusal(&format!("its state {state} has the value {value}, and the equations ask for {demand}"))
            );
        }
        if residual.size > NOTABLE_RESIDUAL {
            log::warn!(
                "the values miss their equations by up to {:.1e}, relatively, so the policy may be less than optimal",
                residual.size
            );
        }
        Ok(())
    }

    /// A deadline changes nothing where a path is decided at once.
    fn check_decided_states(&self, model: &Model, values: &[f64]) -> Result<()> {
        let Some(objective) = &self.question.without_deadline else { return Ok(()) };
        let equations = Equations::new(model, objective, |_| true);
        let is_wrong = |&state: &StateId| {
            equations.decided_value(state).is_some_and(|value| (values[state] - value).abs() > MAX_RESIDUAL)
        };
        match model.graph.states().find(is_wrong) {
            Some(state) => {
                Err(self.refusal(&format!("the labels of its state {state} rule out the value {}", values[state])))
            }
            None => Ok(()),
        }
    }
}
