//! Property files are read as PRISM and Storm read them.

use crate::support::solve::*;
use crate::support::*;

/// A fair walk from 1 that ends at 0 or at 3.
const WALK: &str = r#"dtmc
const int LAST = 3;
module walker
  x : [0..3] init 1;
  True : bool;
  [move] x>0 & x<LAST -> 0.5 : (x'=x-1) + 0.5 : (x'=x+1) & (True'=x=2);
endmodule
label "top" = x=3;
rewards "moves" [move] true : 1; endrewards
rewards "height" x<3 & x>0 : x; endrewards
"#;

/// The lines of the output's property file, without its header.
fn written(properties: &str, options: &str) -> Vec<String> {
    let folder = Folder::with("m.prism", WALK);
    folder.write("in.props", properties).run(&format!("m.prism o.umb --props in.props {options}")).expect(0, &[]);
    folder.text("o.props").lines().skip(1).map(String::from).collect()
}

#[track_caller]
fn assert_read_as(properties: &str, formula: &str) {
    let last = written(properties, "").pop().unwrap();
    assert_eq!(last.split_once(": ").unwrap().1, format!("{formula};"), "{properties}");
}

#[test]
fn names_are_resolved_after_the_whole_file_is_parsed() {
    assert_read_as(r#"P=? [F<=K "far"]; const K = J+1; label "far" = x>J; const J = 2;"#, r#"P=? [F<=3 "x_gt_2"]"#);
    assert_read_as(r#"prob p = 2*q; P>=p [F "top"]; rate q = 0.125;"#, r#"P>=0.25 [F "top"]"#);
    assert_read_as(r#"P=? [F<=MAX (x=3)]; const int MAX = 4;"#, r#"P=? [F<=4 "x_eq_3"]"#);
    assert_read_as(r#"const second = 1+1; R{second}=? [F "top"]"#, r#"R{"height"}=? [F "top"]"#);
    assert_read_as(r#"R{LAST-2}=? [F "top"]"#, r#"R{"moves"}=? [F "top"]"#);
}

#[test]
fn a_property_may_name_another() {
    let text =
        r#""gets": P=? [F "likely"]; "likely": P>0.5 [F "top"]; "same": "best"; "best": filter(max, "gets", x<3);"#;
    let lines = written(text, "");
    assert_eq!(lines[0], r#""gets": P=? [F P>0.5 [F "top"] ];"#);
    assert_eq!(lines[2].replace("same", "best"), lines[3]);
    assert_eq!(written(text, "-p gets").len(), 1);
    let folder = Folder::with("m.prism", WALK);
    folder.write("in.props", "\"a\": !\"b\";\n\"b\": !\"a\";");
    folder.run("m.prism o.umb --props in.props").expect(2, &["in.props, line 1", "refers to itself"]);
    folder.write("in.props", "const a = b; const b = a;\nP=? [F<=a x=0]");
    folder.run("m.prism o.umb --props in.props").expect(2, &["in.props, line 2", "depends on itself"]);
}

#[test]
fn options_and_files_know_each_others_labels() {
    let folder = Folder::with("m.prism", WALK);
    folder.write("labels.props", "const LOW = 1; label \"low\" = x<LOW;");
    folder
        .shell(r#"jani-reduce m.prism o.drn --props labels.props --label 'end="low"|"top"' --prop 'R=? [F "end"]'"#)
        .expect(0, &[]);
    assert_eq!(value(&converted(folder.open("o.drn")), "end", Ask::Reward), finite("2"));
}

#[test]
fn a_name_that_looks_like_a_literal_is_the_models() {
    let reduction = reduced(input(WALK).with_properties("P=? [F True]").unwrap());
    assert_eq!(value(reduction.model(), "True", REACH), finite("1/3"));
    assert_read_as("P=? [TRUE U \"top\"]", r#"P=? [F "top"]"#);
}

#[test]
fn a_double_is_one_whatever_its_value() {
    for text in ["P=? [F x*4e18 > 1e19]", "const double big = 4000000000000000000; P=? [F x*big > 1e19]"] {
        let reduction = reduced(input(WALK).with_properties(text).unwrap());
        assert_eq!(value(reduction.model(), &reduction.report().labels[0].name, REACH), finite("1/3"), "{text}");
    }
    assert_read_as("P=? [F x>2.0]", r#"P=? [F "x_gt_2"]"#);
    let reduction = reduced(input(WALK).with_properties("P=? [F 6/x > 100]").unwrap());
    assert_eq!(value(reduction.model(), &reduction.report().labels[0].name, REACH), finite("2/3"));
}

#[test]
fn older_and_storms_spellings_are_read() {
    for (text, formula) in [
        (r#"P=? [F "top" {x<3}{max}]"#, r#"filter(max, P=? [F "top"], "x_lt_3")"#),
        (r#"P>0.1 [F "top" {x<3}]"#, r#"filter(forall, P>0.1 [F "top"], "x_lt_3")"#),
        (r#"R=? [C<=LAST {x=2}]"#, r#"filter(min, R{"moves"}=? [C<=3], "x_eq_2")"#),
        (r#"S=? ["top" {x<3}{min}{max}]"#, r#"filter(range, S=? ["top"], "x_lt_3")"#),
        (r#"P=? [GF "top"]"#, r#"P=? [G (F "top")]"#),
        (r#"P=? [Fx=3]"#, r#"P=? [F "x_eq_3"]"#),
        (r#"P=? [F{steps<=3,rew{"moves"}<2} "top"]"#, r#"P=? [F^{<=3,rew{"moves"}<2} "top"]"#),
        (r#"R{"moves"}=? [MP]"#, r#"R{"moves"}=? [S]"#),
        (r#"P>=LAST>2 ? 0.5 : 1 [F "top"]"#, r#"P>=0.5 [F "top"]"#),
    ] {
        assert_read_as(text, formula);
    }
    let reduction = reduced(input(WALK).with_properties("P=? [F exactlyOneOf(x=0, x=3, True)]").unwrap());
    assert_eq!(value(reduction.model(), &reduction.report().labels[0].name, REACH), finite("2/3"));
}

#[test]
fn a_valid_property_that_cannot_be_kept_blocks_nothing() {
    for text in [
        r#"<<1>> Pmax=? [F "top"]"#,
        r#"[[]] (P>0 [F "top"])"#,
        r#"Pmaxmin=? [F "top"]"#,
        r#"P(fair)=? [F "top"]"#,
        r#"R{"moves"}/{"height"}=? [S]"#,
        r#"R=? [Cdiscount=0.9]"#,
        r#"R=? [C<=3 discount=0.9]"#,
        r#"R=? [G "top"]"#,
        r#"P=? [HOA: {"a.hoa", "p" -> "top"}]"#,
        r#"P=? [multi(F<=1 "top", F<=2 x=0)]"#,
        r#"filter(first, P=? [F "top"], x<3)"#,
        r#"filter(store, P=? [F "top"])"#,
        "1/0",
    ] {
        for separator in [";", ""] {
            let folder = Folder::with("m.prism", WALK);
            folder.write("in.props", format!("P>0 [F x=0]{separator}\n\"odd\": {text}{separator}\nP=? [F \"top\"]"));
            let run = folder.run("m.prism o.umb --props in.props --report r.json");
            run.expect(0, &["`odd` (in.props, line 2) is left out"]);
            assert_eq!(folder.json("r.json")["kept"], serde_json::json!(["property1", "property3"]), "{text}");
        }
    }
}

#[test]
fn an_error_has_the_file_and_the_line_and_no_inner_name() {
    for (text, phrases) in [
        ("P=? [F x=0]\n\nP=? [F\n  y=1]", ["in.props, line 4, column 3", "unknown name `y`"]),
        ("label \"l\" = z>0;\nP=? [F \"l\"]", ["in.props, line 1, column 13", "unknown name `z`"]),
        ("\nP=? [F top]", ["in.props, line 2", "write \"top\""]),
        ("\nP=? [F x+1]", ["in.props, line 2", "not a condition"]),
        ("\nP=? [F<=x \"top\"]", ["in.props, line 2", "not constant"]),
        ("\nR{LAST}=? [F \"top\"]", ["in.props, line 2", "unknown reward `3`"]),
    ] {
        let folder = Folder::with("m.prism", WALK);
        let run = folder.write("in.props", text).run("m.prism o.umb --props in.props").expect(2, &phrases);
        assert!(!run.stderr.contains("`property") && !run.stderr.contains("m.prism"), "{}", run.stderr);
    }
}
