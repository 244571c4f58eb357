//! The PRISM language, in and out.

use jani_reduce::ModelType::*;
use jani_reduce::{Equivalence, Model, View, WriteOptions, compare, reduce};

use crate::support::sketch::Sketch;
use crate::support::solve::*;
use crate::support::*;

fn model(text: &str) -> Model {
    converted(input(text))
}

#[test]
fn the_gambler_wins_as_the_formula_says() {
    let folder = Folder::with("m.pm", fixture("gambler.prism"));
    folder.run("m.pm o.nm -c N=4").expect(0, &[]);
    assert_eq!(value(&converted(folder.open("o.nm")), "rich", REACH), finite("4/13"));
}

#[test]
fn expressions_have_prisms_values() {
    for (expression, expected) in [
        ("-2^2", 4),
        ("2^3^2-500", 12),
        ("round(-1.5)+2", 1),
        ("mod(-7,3)", 2),
        ("min(3)+max(1,2,0)", 5),
        ("(false=>false=>false)?1:0", 1),
        ("!1=2?7:8", 7),
        ("floor(log(1000,10))", 3),
        ("func(ceil,K/2)", 3),
    ] {
        let text = format!(
            "dtmc const K = J+1; const J = f; formula f = 4; module m x : [0..20] init {expression}; endmodule label \"goal\" = x={expected};"
        );
        assert_eq!(model(&text).labels(0), ["goal"], "{expression}");
    }
}

#[test]
fn a_copy_renames_inside_formulas_and_all_at_once() {
    let text = "mdp formula free = y=0; module a x : [0..1]; [] free & x=0 -> (x'=1); endmodule
        module c = b [y=z, x=x] endmodule module b = a [x=y, y=x] endmodule";
    // x and y exclude each other, and z needs x=0.
    assert_eq!(model(text).size().states, 6);
}

#[test]
fn rates_multiply_and_a_move_earns_its_reward_once() {
    let text = "ctmc module a x : bool; [go] !x -> 2 : (x'=true); endmodule module b y : [0..2]; [go] true -> 1 : (y'=1) + 3 : (y'=2); endmodule
        label \"goal\" = x; rewards [go] y=0 : 5; [go] true : 1; !x : 8; endrewards";
    assert_eq!(
        [value(&model(text), "goal", Ask::Time), value(&model(text), "goal", Ask::Reward)],
        [finite("1/8"), finite("7")]
    );
}

#[test]
fn a_system_block_interleaves_hides_and_renames() {
    let modules = "mdp module a x : bool; [p] !x -> (x'=true); endmodule module b y : bool; [p] !y -> (y'=true); endmodule module c z : bool; [q] !z -> (z'=true); endmodule";
    for (system, states) in [
        ("a || b || c", 4),
        ("a ||| b || c", 8),
        ("(a |[q]| b) ||| c", 8),
        ("(a ||| b) |[q]| c", 4),
        ("a || b || c {q<-p}", 2),
        ("a / {p} || b || c", 8),
    ] {
        assert_eq!(model(&format!("{modules} system {system} endsystem")).size().states, states, "{system}");
    }
    let paid = format!(
        "{modules} system (a ||| b) || c {{q<-p}} endsystem label \"goal\" = z; rewards [p] true : 3; endrewards"
    );
    assert_eq!(value(&model(&paid), "goal", Ask::Reward), finite("3"));
}

#[test]
fn storms_markov_automata_are_told_from_imcas_by_content() {
    let folder = Folder::with(
        "m.ma",
        "ma module m x : [0..2]; <> x=0 -> 1 : (x'=1); <> x=0 -> 3 : (x'=1); [] x=1 -> (x'=2); <> x=1 -> 9 : (x'=0); endmodule label \"goal\" = x=2;",
    );
    assert_eq!(value(&converted(folder.open("m.ma")), "goal", Ask::Time), finite("1/4"));
    folder.run("m.ma o.jani --from prism").expect(2, &["--from prism-language"]);
}

#[test]
fn an_init_block_starts_in_every_state_that_satisfies_it() {
    assert_eq!(
        model("mdp global g : bool; module m x : [0..99999]; endmodule init x>2 & x<5 endinit").initial_states().len(),
        4
    );
}

#[test]
fn a_deadlock_keeps_its_state_reward_with_one_warning() {
    let folder =
        Folder::with("m.prism", "dtmc module m x : bool; [] !x -> (x'=true); endmodule rewards x : 5; endrewards");
    assert_eq!(folder.run("m.prism o.jani -e none").expect(0, &[]).stderr.matches("warning: a deadlock").count(), 1);
    assert_eq!(converted(folder.open("o.jani")).state_rewards(1), [q("5")]);
}

#[test]
fn an_error_points_at_its_place() {
    let folder = Folder::with("m.prism", "dtmc\nmodule m\n  level : [0..2];\n  [] levl=0 -> (level'=1);\nendmodule\n");
    let expected = "m.prism, line 4, column 6: unknown name `levl`\n  |   [] levl=0 -> (level'=1);\n  |      ^\n  hint: did you mean `level`?";
    folder.run("m.prism o.jani").expect(2, &[expected]);
    for (text, phrase) in [
        ("module m x : [0..2]; [] true -> (x'=x/2); endmodule", "a double stands where an int is needed"),
        ("module m x : [0..2]; [] true -> (x'=x+1); endmodule", "outside its bounds"),
        ("const a = b; const b = a; module m x : bool; endmodule", "cycle"),
        ("module m x : bool; endmodule module n = m [y=z] endmodule", "does not rename"),
        ("module m = m [x=y] endmodule", "copy of itself"),
        ("module m x : bool; endmodule module n y : bool; endmodule system m endsystem", "lacks the module `n`"),
        ("popta module m x : bool; endmodule", "timed automata"),
        ("dtmc module m c : clock; endmodule", "no clocks"),
        ("smg module m x : bool; endmodule", "games"),
        ("mdp observables x endobservables module m x : bool; endmodule", "POMDP"),
        ("mdp module m x : bool; [] true -> [0.4,0.6] : true; endmodule", "interval"),
    ] {
        folder.write("m.prism", text).run("m.prism o.jani --label seen=true").expect(2, &["m.prism, line 1", phrase]);
    }
}

#[test]
fn deep_nesting_and_formulas_that_explode_meet_a_limit() {
    let doubling: String = (1..60).map(|at| format!("formula f{at} = f{0} + f{0};", at - 1)).collect();
    for text in [
        format!("formula f = {}1;", "(".repeat(100_000)),
        format!("formula f0 = 1; {doubling} label \"used\" = f59>0;"),
        format!("system {} endsystem", "(".repeat(100_000)),
    ] {
        Folder::with("m.prism", text + " module m x : bool; endmodule").run("m.prism o.jani").expect(3, &["line 1"]);
    }
}

#[test]
fn what_is_written_reads_back_the_same() {
    let (folder, strong) = (Folder::new(), under(Equivalence::Strong, View::Closed));
    for seed in seeds(150) {
        let model = Sketch::random(seed, [Ma, Mdp, Dtmc, Ctmc][seed as usize % 4], true).model();
        reduce(model.clone(), &strong).unwrap().write(folder.path("m.prism"), &WriteOptions::default()).unwrap();
        assert!(compare(model, folder.open("m.prism"), &strong).unwrap().is_equivalent(), "seed {seed}");
    }
}

#[test]
fn a_large_result_comes_with_advice() {
    let folder = Folder::with("m.prism", "dtmc module m x : [0..6000]; [] x<6000 -> (x'=x+1); endmodule");
    folder.run("m.prism o.prism -e none").expect(0, &[".umb loads far faster"]);
}

#[test]
fn doubles_are_typed_by_their_spelling_and_may_be_infinite() {
    for condition in [
        "x*1e18/1e19 = 1",
        "x*big*big = 1e37",
        "x*4.0*1000000000*1000000000 > 0",
        "(x>0 ? 1e18 : 0)*x = 1e19",
        "mod(x, 3.0) = 1",
        "6/(x-10) > 1e300 & -6/(x-10) < -1e300",
        "min(6/(x-10), 2) = 2 & max(-1/0, x) = x",
        "1/(1/(x-10)) = 0",
        "!(0/(x-10) < 1) & !(0/(x-10) >= 1) & 0/0 != 0/0",
        "share > 5 & share - share != 0 & (share < 1 ? share : 2) = 2",
        "log(x-10, 2) < 0",
        "x=10 | broken=1",
    ] {
        let text = format!(
            "dtmc const double big = 1e18; const N = 0; const double share = 1/N; const broken = floor(share);
            module m x : [0..1e2] init 10.0; [] {condition} -> (x'=10.0); [] x=0 -> (x'=x+1.0); endmodule
            label \"holds\" = {condition};"
        );
        assert_eq!(model(&text).labels(0), ["holds"], "{condition}");
    }
}

#[test]
fn a_fault_in_a_state_is_told_in_the_terms_of_the_file() {
    let module =
        "dtmc const double far = 1/0; const k = mod(1,0);\nmodule m x : [0..1];\n[go] true -> (x'=1-x); endmodule\n";
    for (rest, phrase) in [
        ("rewards \"r\" true : mod(7,x); endrewards", "line 4, rewards \"r\": a remainder modulo zero"),
        ("rewards \"r\" true : 1/x; endrewards", "line 4, rewards \"r\": a value is infinite"),
        ("rewards \"r\" [go] true : mod(7,x); endrewards", "module `m`, line 4, rewards \"r\": a remainder"),
        ("rewards \"r\" [go] true : x/x; endrewards", "line 4, rewards \"r\": a value is undefined"),
        ("label \"l\" = floor(far)>x;", "line 4, label \"l\": a value is infinite"),
        ("label \"l\" = x=k;", "constant `k`: a remainder modulo zero"),
        (
            "module n y : bool; [] true -> far : true; endmodule label \"l\" = y;",
            "line 4, module `n`: a value is infinite",
        ),
        ("init x>1 endinit label \"l\" = x=1;", "loosen the `init` block"),
        ("observable \"o\" = x>0;", "remove this declaration"),
    ] {
        let run = Folder::with("m.prism", format!("{module}{rest}")).run("m.prism o.jani").expect(2, &[phrase]);
        assert!(["transient", "automaton", "`ite`"].iter().all(|word| !run.stderr.contains(word)), "{}", run.stderr);
    }
    let folder = Folder::with("m.prism", format!("{module}rewards \"r\" true : 1; endrewards"));
    folder.run("m.prism o.jani --label l=altitude>0").expect(2, &["choose from: x\n"]);
}

#[test]
fn a_reward_may_name_a_hidden_action_of_a_copy() {
    let text = "dtmc module a x : bool; [p] !x -> (x'=true); endmodule module b = a [x=y, p=q] endmodule
        system a ||| b / {q} endsystem label \"goal\" = x & y; rewards [p] true : 2; [q] true : 7; endrewards";
    assert_eq!(value(&model(text), "goal", Ask::Reward), finite("2"));
}

#[test]
fn a_formula_that_explodes_harms_only_what_uses_it() {
    let doubling: String = (1..40).map(|at| format!("formula f{at} = f{0} + f{0};", at - 1)).collect();
    let text =
        format!("module m x : [0..1]; [] x=0 -> (x'=1); endmodule formula f0 = x; {doubling} formula small = x=1;");
    Folder::with("m.prism", text).run("m.prism o.jani --label l=small").expect(0, &["no property can use it"]);
}
