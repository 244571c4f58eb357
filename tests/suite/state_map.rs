//! The map from the input's states to distributions over the output's.

use jani_reduce::Equivalence::*;
use jani_reduce::ModelType::*;
use jani_reduce::{Rational, View, reduce};
use serde_json::json;

use crate::support::jani::*;
use crate::support::sketch::Sketch;
use crate::support::solve::*;
use crate::support::*;

#[test]
fn each_input_states_value_is_the_mean_of_its_images_values() {
    let (mut spread, mut mapped, mut all) = (0, 0, 0);
    for seed in 0..900 {
        let model = Sketch::random(seed, [Ma, Mdp, Dtmc, Ctmc][seed as usize % 4], true).model();
        let mut options = under([Weak, Weak, Naive, Strong, Weak][seed as usize % 5], View::Closed);
        options.map = true;
        let reduction = reduce(model.clone(), &options).unwrap();
        assert!(reduction.image(0).is_some(), "seed {seed}");
        for (goal, ask) in [("goal", REACH), ("a", REACH), ("goal", Ask::Reward)] {
            let (before, after) = (all_values(&model, goal, ask), all_values(reduction.model(), goal, ask));
            for (state, side) in (0..before.len()).flat_map(|state| [(state, 0), (state, 1)]) {
                all += 1;
                let Some(image) = reduction.image(state) else { continue };
                let terms = image.iter().map(|(to, p)| {
                    if let Amount::Finite(value) = &after[*to][side] { Some(p * value) } else { Option::None }
                });
                let mean = terms
                    .collect::<Option<Vec<Rational>>>()
                    .map_or(Amount::Infinite, |terms| Amount::Finite(terms.iter().sum()));
                assert_eq!(mean, before[state][side], "seed {seed}, state {state}");
                (mapped, spread) = (mapped + 1, spread + usize::from(image.len() > 1));
            }
        }
    }
    assert!(spread > 200 && mapped * 3 > all * 2, "{spread} {mapped} {all}");
}

#[test]
fn the_file_names_states_by_their_values_and_marks_those_without_image() {
    let mut jani = with(walk("dtmc", 4), json!({"properties": [property("p", eventually(op("x", "=", 3)))]}));
    jani["automata"][0]["locations"] = json!([{"name": "l"}, {"name": "=cmd()"}]);
    jani["automata"][0]["edges"]
        .as_array_mut()
        .unwrap()
        .push(edge(op("x", "=", 4), json!([{"location": "=cmd()", "assignments": [{"ref": "x", "value": 2}]}])));
    jani["automata"][0]["edges"]
        .as_array_mut()
        .unwrap()
        .push(with(step(true, json!({"x": 3})), json!({"location": "=cmd()"})));
    let folder = Folder::with("m.jani", jani);
    folder.run("m.jani out.jani --map map.json").expect(0, &["also wrote  map.json"]);
    folder.run("m.jani out.jani --map map.CSV").expect(0, &[]);
    let map = folder.json("map.json");
    let entry = |x: i64| {
        map["states"].as_array().unwrap().iter().find(|it| it["values"] == json!({"x": x, "A": "l"})).unwrap().clone()
    };
    let shares: Vec<_> = entry(2)["image"].as_array().unwrap().iter().map(|part| part["probability"].clone()).collect();
    assert!(shares.contains(&json!("2/3")) && shares.len() == 2);
    assert!(
        folder
            .text("map.CSV")
            .starts_with("input state,x,A,output state,probability,exact probability\n0,1,l,0,1,'1\n")
    );
    assert!(folder.text("map.CSV").contains(",2,'=cmd(),"));

    folder.write("m.aut", "des (0, 2, 3)\n(0, a, 1)\n(2, b, 1)").run("m.aut out.aut --map map.json").expect(0, &[]);
    assert_eq!(folder.json("map.json")["states"][2], json!({"state": 2, "values": {}, "image": null}));
}
