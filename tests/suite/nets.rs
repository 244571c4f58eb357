//! The semantics of Petri nets.

use jani_reduce::{Equivalence, Model, reduce};

use crate::support::solve::*;
use crate::support::*;

/// Arcs are `tail>head`, or `place!transition` for an inhibitor, each with an optional `*multiplicity`.
pub fn project(nodes: &str, arcs: &str) -> String {
    let arc = |text: &str| {
        let (ends, multiplicity) = text.split_once('*').unwrap_or((text, "1"));
        let (tail, head) = ends.split_once(['>', '!']).unwrap();
        let kind = if ends.contains('!') {
            "INHIBITOR"
        } else if tail.starts_with('t') {
            "OUTPUT"
        } else {
            "INPUT"
        };
        format!(r#"<arc kind="{kind}" tail="{tail}" head="{head}" mult="{multiplicity}"/>"#)
    };
    format!(
        "<project><gspn>\n<nodes>{nodes}</nodes><edges>{}</edges></gspn></project>",
        arcs.split_whitespace().map(arc).collect::<String>()
    )
}

fn explored(text: &str, goal: &str) -> Model {
    let keep =
        options(|it| (it.equivalence, it.labels) = (Some(Equivalence::None), vec![("goal".into(), goal.into())]));
    reduce(input(text), &keep).unwrap().into_model()
}

#[test]
fn a_well_specified_net_goes_to_prism_as_a_ctmc() {
    let folder = Folder::with("w.pnpro", fixture("workshop.pnpro"));
    folder
        .write("w.props", fixture("workshop.props"))
        .run("w.pnpro out.tra --props w.props")
        .expect(2, &["-c N=<int>"]);
    folder.run("w.pnpro out.tra --props w.props -c N=3").expect(0, &["out.tra: CTMC, 4 states"]);
    assert_eq!(value(&converted(folder.open("out.tra")), "done_eq_N", Ask::Reward), finite("2"));
    assert!(folder.text("out.props").contains(r#""finish_time": R{"time"}=? [F "done_eq_N"];"#));
}

#[test]
fn the_highest_priority_fires_by_weight_and_weight_zero_is_a_choice() {
    let net = |last: &str| {
        let nodes = format!(
            r##"<place name="a" marking="1"/><place name="b"/><transition name="t1" type="IMM" weight="1" priority="2"/>
            <transition name="t2" type="IMM" weight="#a+2" priority="2"/><transition name="t3" type="IMM" {last}/>"##
        );
        extremes(&explored(&project(&nodes, "a>t1 t1>b a>t2 a>t3 t3>b"), "b=1"), "goal", REACH)
    };
    assert_eq!(net(r#"weight="100""#), [finite("1/4"), finite("1/4")]);
    assert_eq!(net(r#"weight="0" priority="2""#), [finite("1/4"), finite("1")]);
    assert_eq!(net(r##"priority="3" guard="#b &gt; 0 || False""##), [finite("1/4"), finite("1/4")]);
}

#[test]
fn servers_multiply_the_rate_up_to_the_enabling_degree() {
    for (servers, time) in [("Infinite", "11/6"), ("2", "2"), ("Single", "3")] {
        let nodes = format!(
            r#"<constant name="r" value="2*h"/><constant name="h" value="1/2"/><place name="a" marking="7"/><transition name="t" type="EXP" delay="r" nservers="{servers}"/>"#
        );
        assert_eq!(value(&explored(&project(&nodes, "a>t*2"), "a=1"), "goal", Ask::Time), finite(time));
    }
}

#[test]
fn an_inhibitor_arc_bounds_a_place_however_many_tokens_that_takes() {
    let model = explored(
        &project(r#"<place name="a"/><transition name="t" type="EXP" nservers="1"/>"#, "t>a a!t*300"),
        "a=300",
    );
    assert_eq!((model.size().states, model.labels(300)), (301, vec!["deadlock", "goal"]));
}

#[test]
fn a_full_place_disables_its_producers_in_both_pnml_dialects() {
    for (capacity, inhibitor) in
        [("<value>2</value>", "inhibitor"), ("<value>Default,2</value>", "inhibition"), ("<text>2</text>", "inhibitor")]
    {
        let net = format!(
            r#"<pnml><net id="n"><page id="g"><arc id="x" source="t" target="a"/><place id="a"><capacity>{capacity}</capacity></place><place id="b"/>
            <transition id="t"><timed><value>true</value></timed><rate><value>cap(a) - #(a)/2</value></rate></transition>
            <arc id="y" source="b" target="t"><type value="{inhibitor}"/></arc></page></net></pnml>"#
        );
        let model = explored(&net, "a=2");
        assert_eq!((model.size().states, value(&model, "goal", Ask::Time)), (3, finite("7/6")));
    }
}

#[test]
fn what_a_net_cannot_mean_here_is_refused() {
    for (nodes, arcs, phrase) in [
        (r#"<transition name="t" type="GEN"/>"#, "", "GEN"),
        (r#"<place name="a" domain="Colours"/>"#, "", "coloured"),
        (r#"<transition name="t" type="EXP"/>"#, "", "no input place"),
        (r#"<place name="apple"/><transition name="t" type="IMM"/>"#, "aple>t", "did you mean `apple`"),
        (r#"<place name="a" marking="1 +"/>"#, "", "line 2, place `a`"),
        (r#"<place name="a">"#, "", "broken XML"),
    ] {
        Folder::with("n.pnpro", project(nodes, arcs)).run("n.pnpro out.drn").expect(2, &[phrase]);
    }
}
