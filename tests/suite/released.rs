//! The files in `fixtures/version-1` were written by commit 843939f. They keep their values in every release.

use std::path::{Path, PathBuf};

use jani_reduce::{Equivalence, Input, ReadOptions, View, compare};
use serde_json::Value;

use crate::support::solve::*;
use crate::support::*;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/version-1").join(name)
}

fn open(name: &str) -> Input {
    Input::open(path(name), &ReadOptions::default()).unwrap()
}

#[test]
fn a_chain_has_its_probability_and_its_reward_in_each_format() {
    for name in ["chain.jani", "chain.umb", "exact.umb", "chain.drn", "chain.pexp", "chain.tra", "storm.tra"] {
        let model = converted(open(name));
        let labels: Vec<&str> = (0..model.size().states).flat_map(|state| model.labels(state)).collect();
        let over = labels.iter().find(|label| label.starts_with("goal_or_trap")).unwrap();
        assert_eq!(
            [value(&model, "goal", REACH), value(&model, over, Ask::Reward)],
            [finite("2/5"), finite("6")],
            "{name}"
        );
    }
}

#[test]
fn a_property_file_is_read_with_its_model() {
    let mut read = ReadOptions::default();
    read.properties = Some(path("chain.props"));
    assert_eq!(reduced(Input::open(path("chain.umb"), &read).unwrap()).report().kept, ["win", "spent"]);
}

#[test]
fn a_timed_model_has_its_mean_time_in_each_format() {
    let expected = value(reduced(input(fixture("pumps.jani"))).model(), "outage", Ask::Time);
    for (name, goal) in [("pumps.ma", "goal"), ("pumps.drn.gz", "outage"), ("pumps.umb.xz", "outage")] {
        assert_eq!(value(&converted(open(name)), goal, Ask::Time), expected, "{name}");
    }
}

#[test]
fn a_component_is_equivalent_to_its_source_in_both_dialects() {
    for (name, source) in [("sender.aut", "buffer.aut"), ("cadp.aut", "pumps.jani")] {
        assert!(
            compare(open(name), input(fixture(source)), &under(Equivalence::Weak, View::Open)).unwrap().is_equivalent(),
            "{name}"
        );
    }
}

#[test]
fn the_report_and_the_map_keep_their_fields() {
    fn assert_has_fields(new: &Value, old: &Value) {
        match old {
            Value::Object(fields) => fields
                .iter()
                .for_each(|(key, old)| assert_has_fields(new.get(key).unwrap_or_else(|| panic!("no {key}")), old)),
            Value::Array(items) => items.first().into_iter().for_each(|old| assert_has_fields(&new[0], old)),
            _ => assert_eq!(std::mem::discriminant(new), std::mem::discriminant(old)),
        }
    }
    let folder = Folder::with("m.drn", fixture("version-1/chain.drn"));
    folder
        .write("m.props", fixture("version-1/chain.props"))
        .run("m.drn o.jani --props m.props --report report.json --map map.json")
        .expect(0, &[]);
    for name in ["report.json", "map.json"] {
        let mut old: Value = serde_json::from_str(&fixture(&format!("version-1/{name}"))).unwrap();
        // This run drops nothing.
        old.get_mut("dropped").into_iter().for_each(|dropped| *dropped = Value::Array(Vec::new()));
        assert_has_fields(&folder.json(name), &old);
    }
}

#[test]
fn a_run_may_replace_the_properties_that_version_1_wrote_for_the_same_model() {
    let folder = Folder::with("m.jani", fixture("version-1/chain.jani"));
    let old = fixture("version-1/chain.props");
    folder.write("o.props", &old).run("m.jani o.drn").expect(0, &[]);
    let new = folder.text("o.props");
    let (header, body) = new.split_once('\n').unwrap();
    assert!(header.starts_with("// Written by jani-reduce"), "{new}");
    assert_eq!(body, old);

    // Version 1 wrote no header, so other properties may be the user's own.
    let other = old.replace("win", "lose");
    folder.write("o.props", &other).run("m.jani o.drn").expect(2, &["o.props", "--props-out"]);
    assert_eq!(folder.text("o.props"), other);
}
