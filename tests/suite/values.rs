//! Values are the same before and after a reduction.

use jani_reduce::Equivalence::*;
use jani_reduce::ModelType::*;
use jani_reduce::{Model, View, reduce};
use serde_json::json;

use crate::support::jani::*;
use crate::support::sketch::Sketch;
use crate::support::solve::*;
use crate::support::*;

#[test]
fn seeded_models_keep_probabilities_times_and_rewards() {
    let mut shrunk = 0;
    for seed in 0..400 {
        let kind = [Ma, Ma, Mdp, Mdp, Dtmc, Ctmc][seed as usize % 6];
        let model = Sketch::random(seed, kind, true).model();
        let asks = [REACH, Ask::Avoiding("a"), Ask::Reward].into_iter().chain(kind.is_timed().then_some(Ask::Time));
        let values = |model| asks.clone().map(|ask| extremes(model, "goal", ask)).collect::<Vec<_>>();
        let results =
            [Weak, Naive, Strong].map(|it| reduce(model.clone(), &under(it, View::Closed)).unwrap().into_model());
        let before = values(&model);
        results.iter().for_each(|result| assert_eq!(values(result), before, "seed {seed}"));
        assert!(results[0].size().states <= results[2].size().states, "seed {seed}");
        shrunk += usize::from(results[0].size().states < results[2].size().states);
    }
    assert!(shrunk > 80);
}

/// Whether some state with the label `a` or `goal` leads to one with neither.
fn goes_on_when_decided(model: &Model) -> bool {
    let is_decided = |state: usize| model.labels(state).iter().any(|label| ["a", "goal"].contains(label));
    let decided_states = (0..model.size().states).filter(|&state| is_decided(state));
    let mut branches = decided_states.flat_map(|state| model.choices(state)).flat_map(|choice| choice.branches);
    branches.any(|(target, _)| !is_decided(target))
}

#[test]
fn stopping_at_decided_states_keeps_the_selected_properties() {
    let mut stopped_early = 0;
    for seed in 0..200 {
        let model = Sketch::random(seed, [Ma, Mdp][seed as usize % 2], true).labelled("a", &[1]).model();
        let input = jani_reduce::Input::from(model.clone()).with_properties(r#"Pmin=? [!"a" U "goal"]"#).unwrap();
        let result = reduced(input).into_model();
        let values = |model| extremes(model, "goal", Ask::Avoiding("a"));
        assert_eq!(values(&result), values(&model), "seed {seed}");
        assert!(!goes_on_when_decided(&result), "seed {seed}");
        let without_property = reduced(model.clone()).into_model();
        stopped_early += usize::from(goes_on_when_decided(&without_property));
    }
    assert!(stopped_early > 50, "{stopped_early}");
}

#[test]
fn a_gambler_with_1_of_10_wins_a_tenth_of_the_time() {
    let game = with(walk("dtmc", 10), json!({"properties": [property("win", eventually(op("x", "=", 10)))]}));
    let (before, after) = (converted(input(&game)), reduced(input(&game)).into_model());
    assert_eq!((before.size().states, after.size().states), (11, 3));
    [before, after].iter().for_each(|model| assert_eq!(value(model, "x_eq_10", REACH), finite("1/10")));
}

#[test]
fn that_game_takes_9_steps_on_average() {
    let over = op(op("x", "%", 10), "=", 0);
    for (kind, accumulate, ask, expected) in [("dtmc", "steps", Ask::Reward, "9"), ("ctmc", "time", Ask::Time, "9/2")] {
        let length = json!({"op": "Emax", "exp": 1, "accumulate": [accumulate], "reach": over});
        let reduction = reduced(input(with(walk(kind, 10), json!({"properties": [property("length", length)]}))));
        assert_eq!((reduction.report().equivalence, reduction.model().size().states), (Weak, 6));
        assert_eq!(value(reduction.model(), &reduction.report().labels[0].name, ask), finite(expected));
    }
}

#[test]
fn the_pump_station_is_a_birth_and_death_chain() {
    // With k pumps down, they fail at (6 - k) / 100 and are mended at k / 2. Solving the three equations gives this.
    let (t2_of_t1, t2_constant) = (q("100/104"), q("100/104"));
    let t1_constant = &q("1") + &(&q("0.0495") * &t2_constant);
    let t1_divisor = &q("0.55") - &(&q("0.0495") * &t2_of_t1);
    let share = &q("0.0594") / &t1_divisor;
    let mean_time = &(&q("1") + &(&share * &t1_constant)) / &(&q("0.06") - &(&share * &q("0.5")));
    let result = reduced(input(fixture("pumps.jani"))).into_model();
    assert_eq!((result.size().model_type, result.size().states), (Ctmc, 4));
    assert_eq!(value(&result, "outage", Ask::Time), Amount::Finite(mean_time));
}
