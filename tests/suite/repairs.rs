//! Inputs on which a value, a file or a message is easily got wrong.

use jani_reduce::ModelType::*;
use jani_reduce::{Equivalence, Input, View, compare, reduce};
use serde_json::json;

use crate::support::jani::*;
use crate::support::sketch::Sketch;
use crate::support::solve::*;
use crate::support::*;

const COIN: &str = "dtmc module m x : [0..2]; [] x=0 -> 0.25 : (x'=1) + 0.75 : (x'=2); endmodule label \"goal\" = x=1; rewards \"r\" [] true : -1; endrewards";

fn with_properties(text: &str) -> Folder {
    let folder = Folder::with("m.prism", COIN);
    folder.write("in.props", text);
    folder
}

#[test]
fn a_property_that_is_not_selected_blocks_nothing() {
    let folder = with_properties(
        "\"odd\": P=? [F \"goal\" @\n\"many\": multilex(P=? [F x=1],\n P=? [F x=2])\n\"fine\": P=? [F \"goal\"]",
    );
    folder.run("m.prism o.jani --props in.props -p fine").expect(0, &[]);
    assert_eq!(folder.json("o.jani")["properties"][0]["name"], "fine");
    folder.run("m.prism o.jani --props in.props").expect(2, &["in.props, line 1", "`odd`"]);
    folder.run("m.prism o.jani --props in.props -p many").expect(2, &["`multilex`"]);
}

#[test]
fn what_cannot_be_kept_is_dropped_by_name_unless_nothing_is_left() {
    let folder = with_properties("\"many\": multilex(P=? [F x=1], P=? [F x=2]);");
    folder.run("m.prism o.jani --props in.props").expect(2, &["`many`", "no other property is left"]);
    folder
        .run("m.prism o.jani --props in.props --prop P=?[F(x=1)]")
        .expect(0, &["`many` (in.props, line 1) is left out"]);
}

#[test]
fn the_users_property_replaces_the_models() {
    let input = input(fixture("pumps.jani")).with_properties(r#""OutageInWeek": Pmax=? [F<=1 down=2]"#).unwrap();
    let report = reduce(input, &options(|it| it.properties = vec!["OutageInWeek".into()])).unwrap().report().clone();
    assert_eq!(report.labels[0].name, "down_eq_2");
}

#[test]
fn a_bounded_reward_that_can_be_negative_needs_every_step() {
    let folder = with_properties(r#"P=? [F{"r"}<=0 "goal"]"#);
    folder.run("m.prism o.jani --props in.props").expect(2, &["negative", "-e strong"]);
    folder.run("m.prism o.jani --props in.props -e strong").expect(0, &[]);
    assert!(folder.text("o.jani").contains("reward-bounds"));
}

#[test]
fn a_bound_on_the_reward_1_is_one_on_steps_or_time() {
    for (kind, accumulate, key) in [("dtmc", "steps", "step-bounds"), ("ctmc", "time", "time-bounds")] {
        let bounds =
            json!({"reward-bounds": [{"exp": 1, "accumulate": [accumulate], "bounds": {"lower": 0, "upper": 3}}]});
        let query = unary("Pmax", with(unary("F", op("x", "=", 4)), bounds));
        let folder = Folder::with("m.jani", with(walk(kind, 4), json!({"properties": [property("p", query)]})));
        folder.run("m.jani o.jani").expect(0, &[]);
        assert_eq!(folder.json("o.jani")["properties"][0]["expression"]["values"]["exp"][key], json!({"upper": 3}));
    }
}

#[test]
fn only_an_unedited_property_file_of_ours_is_replaced_or_removed() {
    let (folder, run) = (with_properties(r#"P=? [F "goal"]"#), "m.prism o.umb --props in.props");
    folder.run(run).expect(0, &[]);
    folder.run("m.prism o.umb").expect(0, &["removed"]);
    assert!(!folder.path("o.props").exists());
    folder.run(run).expect(0, &[]);
    let edited = folder.text("o.props") + "// mine";
    folder.write("o.props", &edited).run(run).expect(2, &["o.props", "--props-out"]);
    folder.run(&format!("{run} --props-out other.props")).expect(0, &["o.props is left as it is"]);
    assert_eq!((folder.text("o.props"), folder.text("other.props").contains("goal")), (edited, true));
}

#[test]
fn a_file_with_the_outputs_stem_is_not_taken_for_its_part() {
    let folder = with_properties("");
    folder.write("o.lab", "mine").run("m.prism o.tra").expect(2, &["o.lab"]);
    assert_eq!(folder.text("o.lab"), "mine");
}

#[test]
#[cfg(unix)]
fn a_file_on_standard_input_is_an_input_too() {
    Folder::with("m.jani", fixture("pumps.jani"))
        .shell("jani-reduce - m.jani < m.jani")
        .expect(2, &["overwrite an input"]);
}

#[test]
fn the_open_view_keeps_a_label_behind_its_step_and_reports_what_it_loses() {
    let late = Sketch::parse(Mdp, "0 go 1; 1 tau 2; 2 tau 2").labelled("ready", &[2]).model();
    let kept = reduce(late, &options(|it| (it.view, it.keep) = (Some(View::Open), vec!["ready".into()]))).unwrap();
    assert_eq!((kept.model().labels(1).len(), kept.model().choices(2).len()), (0, 1));
    let dropped =
        |input: Input| reduce(input, &under(Equivalence::Weak, View::Open)).unwrap().report().dropped[0].name.clone();
    assert_eq!(dropped(Sketch::parse(Mdp, "0 tau 0; 0 go 1").model().into()), "silent cycles");
    assert_eq!(dropped(input("ctmc module m x : bool; [flip] true -> 2 : (x'=!x); endmodule")), "flip");
}

#[test]
fn hiding_takes_only_its_part_of_a_multi_action() {
    let system = |label: &str| input(format!("des (0, 1, 2)\n(0, \"{label}\", 1)"));
    let same =
        |a, b| compare(system(a), system(b), &options(|it| it.tau = vec!["put".into()])).unwrap().is_equivalent();
    assert!(same("put(1|2)|log|ack", "ack|log") && !same("put(1)|log", "tau"));
}

#[test]
fn a_draw_after_a_change_of_labels_compares_equal_and_is_not_copied_without_end() {
    for (width, label) in [(2, true), (200, true), (200, false)] {
        // Distinct rates keep apart the sources, which all lead to one draw, and its outcomes.
        let mut text =
            format!("0 tau {}", (1..=width).map(|at| format!("{}:1/{width} ", width + 1 + at)).collect::<String>());
        (1..=width).for_each(|at| {
            text += &format!("; {at} rate 0:{at} {}:1; {} rate {at}:{at}", at % width + 1, width + 1 + at)
        });
        let sketch = Sketch::parse(Ma, &text)
            .from(1)
            .labelled("a", &if label { [0].into_iter().chain(width + 2..2 * width + 2).collect() } else { vec![1] });
        let result = reduced(sketch.model()).into_model();
        assert!(result.size().transitions < 10 * sketch.model().size().transitions, "{width}, {label}");
        assert!(compare(sketch.model(), result, &options(|_| {})).unwrap().is_equivalent(), "{width}, {label}");
    }
}

#[test]
fn a_wide_row_of_doubles_keeps_its_numbers_short() {
    let (mut rng, width) = (fastrand::Rng::with_seed(8), 2000);
    let weights: Vec<f64> = (0..width).map(|_| rng.f64() + 0.1).collect();
    let rows: String = weights
        .iter()
        .zip(1..)
        .map(|(weight, at)| format!("0 {at} {}\n", weight / weights.iter().sum::<f64>()))
        .collect();
    let model = converted(input(format!("{} {width}\n{rows}", width + 1)));
    assert_eq!(model.choices(0)[0].branches.len(), width);
    assert!(model.choices(0)[0].branches.iter().all(|branch| branch.1.to_string().len() < 60));
}

#[test]
fn jani_may_declare_more_than_it_uses_and_use_angles() {
    let sine = unary("sin", op(json!({"constant": "π"}), "/", 2));
    let edges = json!([
        edge(op("x", "=", 0), json!([to(op(sine, "/", 4), json!({"x": 1})), to(0.75, json!({"x": 2}))])),
        edge(false, json!([]))
    ]);
    let more = json!({"features": ["trigonometric-functions", "multi-objective-properties", "x-unheard-of"], "properties": [property("p", eventually(op("x", "=", 1)))]});
    assert_eq!(
        value(
            reduced(input(with(model("dtmc", json!([variable("x", range(0, 2), 0)]), edges), more))).model(),
            "x_eq_1",
            REACH
        ),
        finite("1/4")
    );
}

#[test]
fn a_function_calls_those_of_its_own_scope() {
    let function = |name: &str, kind: &str, body| json!({"name": name, "type": kind, "parameters": [], "body": body});
    let chance = call("chance", json!([]));
    let edges = json!([edge(
        op("x", "=", 0),
        json!([to(chance.clone(), json!({"x": 1})), to(op(1, "-", chance), json!({"x": 2}))])
    )]);
    let own = with(automaton("A", edges), json!({"functions": [function("parts", "int", json!(2))]}));
    let functions = [
        function("parts", "int", json!(5)),
        function("chance", "int", op(op("x", "+", 1), "/", call("parts", json!([])))),
    ];
    let more = json!({"functions": functions, "properties": [property("p", eventually(op("x", "=", 1)))]});
    assert_eq!(
        value(
            reduced(input(with(network("dtmc", json!([variable("x", range(0, 2), 0)]), json!([own])), more))).model(),
            "x_eq_1",
            REACH
        ),
        finite("1/5")
    );
}

/// The rate of a net's one transition, with five tokens in `p`.
fn rate(attributes: &str) -> Option<String> {
    let net = format!(
        r#"<project><gspn><nodes><place name="p" marking="5"/><constant name="r" consttype="REAL" value="2"/>
        <transition name="t" type="EXP" nservers="1" {attributes}/></nodes><edges><arc kind="INPUT" tail="p" head="t" mult="11/2"/></edges></gspn></project>"#
    );
    converted(input(net)).choices(0).first().map(|choice| choice.branches[0].1.to_string())
}

#[test]
fn greatspn_divides_integers_as_integers_and_has_its_functions() {
    for (delay, expected) in [
        ("#p/2", "5/2"),
        ("Fract[1, 4]", "1/4"),
        ("Sqrt[#p + 4]", "3"),
        ("Binomial[#p, 2] + Factorial[3]", "16"),
        ("Round[2.5] * Exp[0]", "3"),
        ("when #p/2 == 2 : 7; when True : 8; ever 9;", "7"),
        ("If[Mod[-#p, 3] == -2, 4, 6]", "4"),
    ] {
        assert_eq!(rate(&format!("delay=\"{delay}\"")).as_deref(), Some(expected), "{delay}");
    }
    for (guard, holds) in
        [("#p/2 == 2", true), ("#p/2.0 == 2", false), ("#p/r == 2", false), ("#p == 0 -&gt; False", true)]
    {
        assert_eq!(rate(&format!("guard=\"{guard}\"")).is_some(), holds, "{guard}");
    }
}

#[test]
fn one_of_several_nets_is_picked_by_name() {
    let net = |name: &str, tokens: usize| {
        format!(
            r#"<gspn name="{name}"><nodes><place name="p" marking="{tokens}"/><transition name="t" type="EXP"/></nodes><edges><arc kind="INPUT" tail="p" head="t"/></edges></gspn>"#
        )
    };
    let folder = Folder::with("m.pnpro", format!("<project>{}{}</project>", net("few", 1), net("many", 6)));
    folder.run("m.pnpro o.jani").expect(2, &["few, many", "--net"]);
    folder.run("m.pnpro o.jani --net many").expect(0, &["7 states"]);
}

#[test]
fn pipe_counts_tokens_by_colour_and_prom_has_its_own_timing() {
    let net = |timing: &str| {
        format!(
            r#"<pnml><net><place id="p"><initialMarking><value>Default,3</value></initialMarking></place>
        <transition id="t">{timing}</transition><arc id="a" source="p" target="t"/></net></pnml>"#
        )
    };
    let prom = r#"<toolspecific tool="StochasticPetriNet"><property key="distributionType">EXPONENTIAL</property><property key="distributionParameters">6.0</property></toolspecific>"#;
    for timing in ["<timed><value>true</value></timed><rate><value>2*#(p, Default)</value></rate>", prom] {
        assert_eq!(converted(input(net(timing))).choices(0)[0].branches[0].1, q("6"));
    }
    Folder::with("m.pnml", net(&prom.replace("EXPONENTIAL", "NORMAL"))).run("m.pnml o.jani").expect(2, &["NORMAL"]);
}

#[test]
fn explicit_files_keep_the_order_of_rewards_and_what_a_deadlock_earns() {
    let folder = Folder::with("m.tra", "2 1\n0 1 1\n");
    folder
        .write("m1.trew", "2 1\n0 1 3\n")
        .write("m2.srew", "2 1\n1 7\n")
        .run("m.tra o.jani -e none")
        .expect(0, &["--label-file"]);
    let model = converted(folder.open("o.jani"));
    assert_eq!((model.reward_names(), model.state_rewards(1)), (vec!["reward1", "reward2"], vec![q("0"), q("7")]));
}

#[test]
fn a_filter_over_unreachable_states_is_warned_of() {
    let folder = Folder::with("m.tra", "2 2\n0 0 1\n1 1 1\n");
    folder.run("m.tra o.jani --prop filter(max,P=?[F(true)])").expect(0, &["1 unreachable states"]);
}

#[test]
fn messages_name_the_cause_and_stay_short() {
    let folder = with_properties("");
    let long = folder
        .write("m.aut", format!("des (0, 1, 2)\n(0, a, {})", "7".repeat(100_000)))
        .run("m.aut o.aut")
        .expect(2, &["line 2"]);
    assert!(long.stderr.len() < 1000);
    folder.write("m.jani.gz", b"\x1f\xc2\x8b\x08").run("m.jani.gz o.jani").expect(2, &["damaged"]);
    folder.write("m.bz2", "BZh91AY").run("m.bz2 o.jani").expect(2, &["bzip2"]);
    folder.run("m.prism a.jani b.jani").expect(2, &["'b.jani' is a word too many"]);
    folder.run("-q compare m.prism m.prism").expect(0, &[]);
}
