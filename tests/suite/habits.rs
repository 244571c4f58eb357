//! Command lines that are written as for PRISM or Storm.

use crate::support::*;

const DIE: &str = "dtmc const int N; module die face : [0..N];
    [] face=0 -> 1/3 : (face'=1) + 2/3 : (face'=2); endmodule label \"one\" = face=1;";
const PROPERTIES: &str = "\"f\": P=? [F \"one\"];\n\"c\": P=? [F face=2];\n";

fn folder() -> Folder {
    let folder = Folder::with("m.prism", DIE);
    for name in ["m.props", "m.csl", "queries.txt"] {
        folder.write(name, PROPERTIES);
    }
    folder
}

#[track_caller]
fn assert_keeps(options: &str, expected: &[&str]) {
    let folder = folder();
    folder.run(&format!("m.prism o.jani --report r.json {options}")).expect(0, &[]);
    assert_eq!(folder.json("r.json")["kept"], serde_json::json!(expected), "{options}");
}

#[test]
fn a_switch_that_has_an_equal_is_understood() {
    for switch in ["-pf", "-pctl", "-csl", "-prop", "--pf", "--props"] {
        assert_keeps(&format!("-const N=2 {switch} P=?[F(face=1)]"), &["property1"]);
    }
    for file in ["--prop m.csl", "-prop m.props", "-props m.props", "--prop queries.txt"] {
        assert_keeps(&format!("--const N=2 {file}"), &["f", "c"]);
    }
    for selection in ["-prop c", "-property c"] {
        assert_keeps(&format!("-constants N=2 --props m.props {selection}"), &["c"]);
    }
    folder().run("info m.prism -const N=2").expect(0, &["3 states"]);
    folder().run("-version").expect(0, &[env!("CARGO_PKG_VERSION")]);
}

#[test]
fn a_short_option_with_its_value_attached_is_no_switch_of_another_tool() {
    assert_keeps("-cN=2 --props m.props -pf", &["f"]);
    assert_keeps("-cN=2 -pc --props m.props", &["c"]);
    folder().run("m.prism -pf o.jani -cN=2 --props m.props").expect(0, &[" f\n"]);
}

#[test]
fn any_other_switch_is_named_with_what_takes_its_place() {
    for (line, phrases) in [
        ("--prism m.prism --exportbuild o.drn", &["'--prism'", "as IN", "'--exportbuild'", "as OUT"][..]),
        ("-importmodel m.all o.drn", &["'-importmodel'", "as IN"]),
        ("m.props m.prism", &["--props m.props"]),
        ("compare m.prism m.csl", &["--props m.csl"]),
        ("m.prism o.drn -exact", &["'-exact'", "--fractions"]),
        ("m.prism o.drn --janiproperty f", &["'--janiproperty'", "-p NAME"]),
        ("m.prism o.drn -exportresults r.txt", &["'-exportresults'", "computes no values"]),
        ("m.prism o.drn -c N=2 -pc", &["'-pc'", "leave it out"]),
        ("m.prism o.drn -const N=2:2:8", &["range", "-c N=2"]),
        ("m.prism o.drn -c N=2 -p P=?[F(face=1)]", &["after --prop\n"]),
        ("m.prism o.drn -c N=2 -p m.csl", &["--props m.csl"]),
        ("m.prism o.drn -c N=2 --props m.props -prop 9", &["unknown property `9`"]),
        ("m.prism o.drn -c N=2 -fair", &["'-fair'", "fairness"]),
        ("m.prism o.drn -c N=2 --props m.props --prop m.csl", &["second property file"]),
        ("m.prism -c N=2 -pf P=?[F(face=1)]", &["<OUT>"]),
        ("m.prism -c N=2 -props m.props", &["<OUT>"]),
        ("m.prism o.drn P=?[F(face=1)]", &["after --prop\n"]),
    ] {
        folder().run(line).expect(2, phrases);
    }
}

#[test]
fn a_property_file_after_the_model_is_pointed_to_its_option_and_stays_whole() {
    for file in ["m.props", "m.csl", "queries.txt"] {
        for line in ["m.prism #", "m.prism # --to jani", "m.prism # o.umb", "m.prism o.umb #", "info m.prism #"] {
            let folder = folder();
            folder.run(&format!("{} -c N=2", line.replace('#', file))).expect(2, &[&format!("--props {file}")]);
            assert_eq!(folder.text(file), PROPERTIES);
        }
    }
}

#[test]
fn a_name_that_suggests_the_prism_language_is_warned_of_if_it_gets_another_format() {
    let folder = Folder::with("m.ma", "ma module m x : bool; <> !x -> 3 : (x'=true); endmodule label \"goal\" = x;");
    folder.run("m.ma o.ma").expect(0, &["IMCA", "--to prism-language"]);
    folder.run("m.ma o.sm --to prism").expect(0, &["explicit rows", "--to prism-language"]);
    let followed = folder.run("m.ma o.ma --to prism-language").expect(0, &[]);
    assert!(!followed.stderr.contains("warning"), "{}", followed.stderr);
    assert!(folder.text("o.ma").contains("endmodule"));
}
