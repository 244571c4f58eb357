//! Numbers the combinations of labels that states have.

use jani_reduce_model::{Lists, Model, StateId};

use super::alphabet::Colour;

/// The colour of each state, and the labels of each colour. Colours are numbered by their first state.
///
/// The label at `apart`, the last one, is no part of a colour. If it has several states, each gets a colour of its own.
pub fn colour_states(model: &Model, apart: Option<usize>) -> (Vec<Colour>, Lists<u32>) {
    let (mut colours, count) = split_by_labels(model, apart);
    let first_states = renumber_by_first_state(&mut colours, count);

    let mut held = Vec::new();
    let shown = &model.labels[..apart.unwrap_or(model.labels.len())];
    for (index, label) in shown.iter().enumerate() {
        for &state in &label.states {
            if first_states[colours[state]] == state {
                held.push((colours[state], index as u32));
            }
        }
    }
    let labels_by_colour = Lists::grouped(first_states.len(), || held.iter().copied());
    (colours, labels_by_colour)
}

/// Splits one colour by each label in turn. Returns the colour of each state, and how many colours were made.
fn split_by_labels(model: &Model, apart: Option<usize>) -> (Vec<Colour>, usize) {
    let mut colours = vec![Colour(0); model.graph.state_count()];
    // By colour: the last label that split it, and the colour that its states with that label got.
    let mut last_splits: Vec<Option<(usize, Colour)>> = vec![None];
    for (index, label) in model.labels.iter().enumerate() {
        let keeps_apart = Some(index) == apart;
        if keeps_apart && label.states.len() <= 1 {
            continue;
        }
        for &state in &label.states {
            colours[state] = match last_splits[colours[state]] {
                Some((splitter, colour)) if splitter == index && !keeps_apart => colour,
                _ => {
                    let colour = Colour::at(last_splits.len());
                    last_splits[colours[state]] = Some((index, colour));
                    last_splits.push(None);
                    colour
                }
            };
        }
    }
    (colours, last_splits.len())
}

/// Drops the colours that no state has. Returns the first state of each that is left.
fn renumber_by_first_state(colours: &mut [Colour], count: usize) -> Vec<StateId> {
    let mut renumbered = vec![Colour::NONE; count];
    let mut first_states = Vec::new();
    for (state, colour) in colours.iter_mut().enumerate() {
        if renumbered[*colour] == Colour::NONE {
            renumbered[*colour] = Colour::at(first_states.len());
            first_states.push(StateId::at(state));
        }
        *colour = renumbered[*colour];
    }
    first_states
}
