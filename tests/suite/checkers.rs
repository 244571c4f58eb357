//! Each property is spelt so that its reader parses it and answers rightly, or it is dropped by name.

use serde_json::json;

use crate::support::*;

/// A unit that degrades twice. As a model with choices it may also be repaired.
fn unit(kind: &str) -> Folder {
    let weight = if kind == "ctmc" { "2 :" } else { "" };
    let repair = if kind == "mdp" { "[] level=1 -> (level'=0);" } else { "" };
    let text = format!(
        "{kind} module unit level : [0..2]; won : bool;
         [] level<2 -> {weight} (level'=level+1) & (won'=true); {repair} endmodule
         label \"down\" = level=2; label \"A\" = level=1; rewards \"wear\" level<2 : level+1; endrewards"
    );
    Folder::with("m.prism", text)
}

/// The formula as it is written, or `None` if the run is refused for it.
fn spelt(kind: &str, property: &str, output: &str) -> Option<String> {
    let folder = unit(kind);
    let run = folder.write("in.props", format!("\"p\": {property}")).run(&format!("m.prism {output} --props in.props"));
    if run.status == 2 {
        run.expect(2, &["in.props, line 1, property `p`", "cannot be given"]);
        assert_eq!(folder.listing(), ["in.props", "m.prism"]);
        return None;
    }
    let text = folder.text("o.props");
    Some(text.lines().last().unwrap().strip_prefix("\"p\": ").unwrap().trim_end_matches(';').into())
}

#[test]
fn each_checker_gets_its_own_spelling_or_none() {
    let lasting = r#"P=? [!"down" U[5,5] !"down"]"#;
    for (kind, property, for_storm, for_prism) in [
        ("ctmc", r#"P=? [G<=5 !"down"]"#, Some(lasting), Some(r#"P=? [G<=5 !"down"]"#)),
        ("ctmc", r#"P=? [!(F<=5 "down")]"#, Some(lasting), Some(r#"P=? [!(F<=5 "down")]"#)),
        ("ctmc", r#"P=? [G[1,5] !"down"]"#, None, Some(r#"P=? [G[1,5] !"down"]"#)),
        ("ctmc", r#"P>0.75 [G[1,5] !"down"]"#, Some(r#"P<0.25 [F[1,5] "down"]"#), Some(r#"P>0.75 [G[1,5] !"down"]"#)),
        ("ctmc", r#"P=? [(F<=1 "down") & (F won)]"#, None, None),
        ("dtmc", r#"P=? [G<=5 !"down"]"#, Some(r#"P=? [!(F<=5 "down")]"#), Some(r#"P=? [G<=5 !"down"]"#)),
        ("dtmc", r#"P=? [F^{>1,<4.5} "down"]"#, Some(r#"P=? [F[2,4] "down"]"#), Some(r#"P=? [F[2,4] "down"]"#)),
        ("dtmc", r#"P=? [F{"wear"}<=3 "down"]"#, Some(r#"P=? [F^{rew{"wear"}<=3} "down"]"#), None),
        (
            "ctmc",
            r#"P=? [F<=3e9 "down"]"#,
            Some(r#"P=? [F<=3000000000 "down"]"#),
            Some(r#"P=? [F<=3000000000.0 "down"]"#),
        ),
        (
            "dtmc",
            r#"P=? [F{"wear"}>=2,{"wear"}<=3 "down"]"#,
            Some(r#"P=? [F^{rew{"wear"}>=2,rew{"wear"}<=3} "down"]"#),
            None,
        ),
        ("dtmc", r#"P=? [F>=2 "down"]"#, None, Some(r#"P=? [F>=2 "down"]"#)),
        ("dtmc", r#"P>0.5 [G>=2 "down"]"#, Some(r#"P>0.5 [!(F>=2 !"down")]"#), Some(r#"P>0.5 [G>=2 "down"]"#)),
        ("dtmc", r#"filter(count, "down") * 1e9"#, None, Some(r#"(filter(count, "down", true) * 1000000000.0)"#)),
        ("mdp", r#"LRAmax=? ["down"]"#, Some(r#"LRAmax=? ["down"]"#), None),
        ("mdp", r#"E [F "down"]"#, None, Some(r#"E [F "down"]"#)),
        ("dtmc", r#"filter(count, "down") = 1"#, None, Some(r#"(filter(count, "down", true) = 1)"#)),
        ("dtmc", r#"pow(2, -P=? [X "down"])"#, None, Some(r#"pow(2.0, (0 - P=? [X "down"]))"#)),
        (
            "dtmc",
            r#"filter(print, "down")"#,
            Some(r#"filter(values, "down", true)"#),
            Some(r#"filter(print, "down", true)"#),
        ),
        ("dtmc", r#"R=? [(F won) & (F "down")]"#, None, Some(r#"R{"wear"}=? [((F "won") & (F "down"))]"#)),
        ("dtmc", r#"P=? [F won || F "down"]"#, Some(r#"P=? [F "won" || F "down"]"#), None),
        ("mdp", r#"quantile(min B, Pmax>0.5 [F<=B "down"])"#, Some(r#"quantile(min B, Pmax>0.5 [F<=B "down"])"#), None),
    ] {
        assert_eq!(spelt(kind, property, "o.umb --checker storm").as_deref(), for_storm, "{property}");
        assert_eq!(spelt(kind, property, "o.umb --checker prism").as_deref(), for_prism, "{property}");
        // A format that only one of them reads implies it.
        assert_eq!(spelt(kind, property, "o.drn").as_deref(), for_storm, "{property}");
        assert_eq!(spelt(kind, property, "o.tra").as_deref(), for_prism, "{property}");
    }
}

#[test]
fn without_a_checker_what_only_one_reads_comes_with_a_warning() {
    let folder = unit("ctmc");
    folder.write("in.props", r#""both": P=? [G<=5 !"down"]; "size": 3; "given": P=? [F won || F "down"];"#);
    let run = folder.run("m.prism o.umb --props in.props");
    let run = run.expect(0, &["only PRISM reads the property `size`", "only Storm reads the property `given`"]);
    assert!(!run.stderr.contains("`both`"), "{}", run.stderr);
    folder.run("m.prism o.jani --props in.props -p both").expect(0, &["`both` has a bounded `G`", "--checker storm"]);
    folder.run("m.prism o.jani --props in.props -p both --checker storm").expect(0, &[]);
    assert_eq!(folder.json("o.jani")["properties"][0]["expression"]["values"]["exp"]["op"], "U");
}

#[test]
fn what_crashes_a_checker_gets_a_warning() {
    let folder = unit("ctmc");
    for (properties, output, warning) in [
        (r#"1 - P=? [F "down"]"#, "o.jani", "costs Storm the whole file"),
        (r#"P=? [X "down"]"#, "o.jani", "write .umb"),
        (r#"const double T; P=? [F<=T "down"]"#, "o.umb", "for PRISM, write .prism"),
    ] {
        folder.write("in.props", properties).run(&format!("m.prism {output} --props in.props")).expect(0, &[warning]);
    }
    assert!(!folder.run("m.prism o.prism --props in.props").expect(0, &[]).stderr.contains("warning"));
}

#[test]
fn a_quantile_keeps_its_variable_apart_from_the_states() {
    let folder = unit("mdp");
    folder.write("in.props", r#"quantile(min s, Pmax>0.7 [F{"wear"}<=s "down"])"#);
    folder.run("m.prism o.prism --props in.props --checker storm").expect(0, &[]);
    assert!(folder.text("o.props").contains("min s,") && !folder.text("o.prism").contains(" s : "));
}

#[test]
fn a_property_is_selected_by_its_position_as_in_prism() {
    let folder = unit("dtmc");
    folder.write("in.props", r#""first": P=? [F "down"]; "second": P=? [F won]"#);
    folder.run("m.prism o.umb --props in.props -prop 2").expect(0, &["kept        second"]);
}

#[test]
fn a_dropped_property_costs_no_states() {
    let folder = unit("dtmc");
    folder.write("in.props", r#""next": E [X "down"]; "ever": P=? [F "down"];"#);
    folder.run("m.prism o.umb --props in.props --checker storm --report r.json").expect(0, &["`next`"]);
    let report = folder.json("r.json");
    assert_eq!((&report["kept"], &report["equivalence"]), (&json!(["ever"]), &json!("weak")));
    assert_eq!(report["dropped"][0]["name"], "next");
    folder.run("m.prism o.drn --props in.props --checker prism").expect(2, &["PRISM does not read"]);
    folder.run("m.prism o.tra --props in.props --checker storm").expect(0, &[]);
    assert!(folder.text("o.tra").starts_with("dtmc"));
}

#[test]
fn names_suit_the_reader() {
    let folder = unit("dtmc");
    folder.write("in.props", r#"const int x; "won": P=? [won U<=x "A"];"#);
    folder.run("m.prism o.umb --props in.props --checker storm").expect(0, &[]);
    assert!(folder.text("o.props").ends_with("const int x;\n\"won\": P=? [\"won\" U<=x \"A\"];\n"));
    folder.run("m.prism o.umb --props in.props").expect(0, &["`A` is written as `A_`"]);
    assert!(folder.text("o.props").ends_with("const int x_;\n\"won\": P=? [\"won_\" U<=x_ \"A_\"];\n"));
}

#[test]
fn a_number_of_the_state_is_read_as_a_reward_at_the_start() {
    assert_eq!(spelt("dtmc", "filter(max, level)", "o.umb").unwrap(), r#"filter(max, R{"level"}=? [I=0], true)"#);
    let signed = spelt("dtmc", "filter(sum, level-1)", "o.umb").unwrap();
    assert_eq!(signed, r#"filter(sum, (R{"level_sub_1_plus"}=? [I=0] - R{"level_sub_1_minus"}=? [I=0]), true)"#);
}

#[test]
fn a_filter_over_the_start_stays_where_it_is_nested() {
    let nested = spelt("dtmc", r#"filter(min, P=? [X "down"] - filter(max, P=? [X won], "init"))"#, "o.tra").unwrap();
    assert!(nested.contains(r#"filter(max, P=? [X "won"], "init")"#), "{nested}");
}

#[test]
fn several_objectives_keep_their_thresholds_and_a_model_with_choices() {
    let property = r#"multi(Pmax=? [F "down"], R{"wear"}<=3 [C], 0.5 <= Pmin=? [F won])"#;
    let written = r#"multi(Pmax=? [F "down"], R{"wear"}<=3 [C], P>=0.5 [F "won"])"#;
    assert_eq!(spelt("mdp", property, "o.prism").unwrap(), written);
    let folder = unit("mdp");
    folder.write("in.props", "multi(Pmax=? [F won], P>=1 [F won])");
    folder.run("m.prism o.jani --props in.props").expect(0, &["o.jani: MDP", "weak"]);
    folder.run("o.jani again.umb").expect(0, &[]);
    assert!(folder.text("again.props").contains(r#"multi(Pmax=? [F "won"], P>=1 [F "won"])"#));
}

#[test]
fn a_constant_in_bounds_and_thresholds_stays_open() {
    let folder = Folder::with(
        "m.prism",
        "ctmc const int days; const double hours = 24*days; const double speed;
         module m up : bool init true; [] up -> speed : (up'=false); endmodule",
    );
    folder.write("in.props", r#"const double p; "lost": P>=1-p [F<=hours/(1+1) !up];"#);
    folder.run("m.prism o.umb --props in.props").expect(2, &["add -c speed=<real>"]);
    folder.run("m.prism o.umb --props in.props -c speed=2 --report r.json").expect(0, &["left open"]);
    assert_eq!(folder.json("r.json")["open_constants"], json!(["days", "p"]));
    let text = folder.text("o.props");
    assert!(text.contains("const int days;\nconst double p;\n\"lost\": P>=(1.0 - p) [F<="), "{text}");

    folder.run("m.prism o.jani --props in.props -c speed=2").expect(0, &[]);
    for source in ["o.jani", "o.umb --props o.props"] {
        folder.run(&format!("{source} fixed.drn -c days=3,p=0.25")).expect(0, &[]);
        assert!(folder.text("fixed.props").ends_with("\"lost\": P>=0.75 [F<=36 !\"up\"];\n"), "{source}");
    }
    // Where a label reads it too, it needs its value.
    folder.write("in.props", "P=? [F<=days (up & days>1)]");
    folder.run("m.prism o.umb --props in.props -c speed=2").expect(2, &["add -c days=<int>"]);
}

#[test]
fn an_open_lower_bound_gets_the_relation_that_is_safe_for_every_value() {
    let relation = |bound: &str| {
        let folder = unit("mdp");
        folder.write("in.props", format!("const int k; Pmax=? [F{{\"wear\"}}>={bound} \"A\"]"));
        folder.run("m.prism o.jani --props in.props --report r.json").expect(0, &[]);
        folder.json("r.json")["equivalence"].take()
    };
    assert_eq!([relation("0"), relation("k")], ["weak", "strong"]);
}
