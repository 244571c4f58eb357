//! Numbers the combinations of labels that states have.

use jani_reduce_model::{Lists, Model};

use super::marker::Colour;

/// The colour of each state, and the labels of each colour. Colours are numbered by their first state.
///
/// The label at `apart`, the last one, is no part of a colour. If it has several states, each gets a colour of its own.
pub fn colour_states(model: &Model, apart: Option<usize>) -> (Vec<Colour>, Lists<u32>) {
    let (mut classes, mut renamed) = (vec![Colour(0); model.graph.state_count()], vec![(usize::MAX, Colour(0))]);
    for (index, label) in model.labels.iter().enumerate() {
        let alone = Some(index) == apart;
        for &state in label.states.iter().filter(|_| !alone || label.states.len() > 1) {
            if alone || renamed[classes[state]].0 != index {
                renamed[classes[state]] = (index, Colour::at(renamed.len()));
                renamed.push((usize::MAX, Colour(0)));
            }
            classes[state] = renamed[classes[state]].1;
        }
    }
    let (mut ids, mut examples) = (vec![Colour::NONE; renamed.len()], Vec::new());
    for (class, state) in classes.iter_mut().zip(model.graph.states()) {
        if ids[*class] == Colour::NONE {
            ids[*class] = Colour::at(examples.len());
            examples.push(state);
        }
        *class = ids[*class];
    }
    let (shown, colours, examples) = (&model.labels[..apart.unwrap_or(model.labels.len())], &classes, &examples);
    let pairs = || {
        shown.iter().zip(0..).flat_map(move |(label, index)| {
            label
                .states
                .iter()
                .filter(move |&&state| examples[colours[state]] == state)
                .map(move |&state| (colours[state], index))
        })
    };
    let palette = Lists::grouped(examples.len(), pairs);
    (classes, palette)
}
