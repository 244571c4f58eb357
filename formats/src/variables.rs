//! Prepares the variables of a model's states for a file. A quotient has none; a chain has those of the input.

use jani_reduce_model::{Domain, Model, Num, StateId, UniqueNames, Valuations, Variable};
use rustc_hash::FxHashSet;

use crate::Format;

/// Leaves Boolean and integer variables that tell all states apart, each with the range of its values.
pub fn fit(model: &mut Model, format: Format) {
    let Some(valuations) = model.valuations.take() else { return };
    if matches!(format, Format::Storm | Format::Imca | Format::Aut | Format::Cadp) {
        log::warn!("the format {format} has no place for the variables; .umb, .prism and .jani have");
        return;
    }
    let mut variables = Vec::new();
    let mut columns = Vec::new();
    for (variable, field) in valuations.layout.variables.iter().zip(&valuations.layout.fields) {
        let mut column: Vec<i64> = model.graph.states().map(|state| field.get(valuations.of(state))).collect();
        let is_too_wide = column.iter().any(|&value| i32::try_from(value).is_err() || value == i64::from(i32::MAX));
        if variable.domain == Domain::Real || is_too_wide {
            log::warn!("the variable `{}` is written as the rank of its value, from 0", variable.name.escape_debug());
            replace_by_ranks(&mut column, variable, model);
        }
        let domain = if variable.domain == Domain::Bool { Domain::Bool } else { Domain::Int };
        variables.push((variable.name.clone(), domain));
        columns.push(column);
    }
    // PRISM merges states whose variables agree.
    let mut seen = FxHashSet::default();
    if !model.graph.states().all(|state| seen.insert(valuations.of(state))) {
        let mut names = UniqueNames::default();
        for (name, _) in &variables {
            names.reserve(name);
        }
        variables.push((names.claim("state"), Domain::Int));
        columns.push((0..model.graph.state_count() as i64).collect());
    }
    let row = |state: usize| columns.iter().map(move |column| column[state]);
    let rows: Vec<i64> = (0..model.graph.state_count()).flat_map(row).collect();
    model.valuations = Valuations::from_rows(variables, &rows);
}

/// The checkers' variables are integers of 32 bits.
fn replace_by_ranks(column: &mut [i64], variable: &Variable, model: &Model) {
    let order = |first: &i64, second: &i64| match variable.domain {
        Domain::Real => {
            let number = |id: i64| &model.numbers[Num(id as u32)];
            number(*first).cmp(number(*second))
        }
        _ => first.cmp(second),
    };
    let mut distinct = column.to_vec();
    distinct.sort_unstable_by(order);
    distinct.dedup();
    for value in column {
        *value = distinct.partition_point(|other| order(other, value).is_lt()) as i64;
    }
}

/// The model's variables.
pub fn of(model: &Model) -> &[Variable] {
    model.valuations.as_ref().map_or(&[], |valuations| &valuations.layout.variables)
}

/// Each variable with its value in a state.
pub fn values(model: &Model, state: StateId) -> impl Iterator<Item = (&Variable, i64)> {
    model.valuations.iter().flat_map(move |valuations| {
        let values = valuations.layout.fields.iter().map(move |field| field.get(valuations.of(state)));
        valuations.layout.variables.iter().zip(values)
    })
}

/// Each variable's name with the text of its value in a state.
pub fn texts(model: &Model, state: StateId) -> impl Iterator<Item = (&str, String)> {
    values(model, state).map(|(variable, value)| (variable.name.as_str(), variable.display(value, &model.numbers)))
}
