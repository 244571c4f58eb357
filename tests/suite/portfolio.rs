//! How the strategies take turns and fall back on each other, with thresholds so low that small models cross them.

use jani_reduce::{ErrorKind, Options, Report, Strategy, reduce};

use crate::pruning::copies;
use crate::strategies::agrees_with_plain;
use crate::support::networks::network;
use crate::support::*;

const GOAL: &str = r#"Pmin=? [F "goal"]"#;

/// Options under which a search is sampled from 8 states on, and composition gets no turn while the search runs.
fn eager_to_prune(change: impl FnOnce(&mut Options)) -> Options {
    options(|it| {
        it.tuning.turns.first_clock = u64::MAX;
        it.tuning.pruning.first_sample = 8;
        it.tuning.pruning.analysis_work_per_state = 1 << 20;
        change(it);
    })
}

/// Options under which the strategies take many short turns.
fn short_turns(change: impl FnOnce(&mut Options)) -> Options {
    options(|it| {
        it.tuning.turns.first_clock = 8;
        it.tuning.turns.free_composition_work = 0;
        change(it);
    })
}

#[track_caller]
fn checked(text: &str, property: &str, options: &Options) -> Report {
    let [_, report] = agrees_with_plain(|| input(text).with_properties(property).unwrap(), options, text);
    report
}

/// Five copies of a counter with 4^5 states together. A guard reads all of them, so they form one part.
fn symmetric() -> String {
    copies(5, "[] X<3 & x0+x1+x2+x3+x4<99 -> 0.5 : (X'=X+1) + 0.5 : true;", "X=3", "&")
}

/// Counters of different speeds that share nothing, with 6^4 states together. Only the first is observed.
fn independent() -> String {
    let module =
        |at: usize| format!("module m{at} x{at} : [0..5]; [] x{at}<5 -> {} : (x{at}'=x{at}+1); endmodule\n", at + 1);
    format!("ctmc\n{}label \"goal\" = x0=5;\n", (0..4).map(module).collect::<String>())
}

#[test]
fn a_model_is_pruned_only_between_the_first_sample_and_the_last() {
    let strategy = |first, last| {
        let options =
            eager_to_prune(|it| (it.tuning.pruning.first_sample, it.tuning.pruning.last_sample) = (first, last));
        checked(&symmetric(), GOAL, &options).strategy
    };
    assert_eq!(strategy(8, 8), Strategy::Pruned);
    assert_eq!(strategy(8, 7), Strategy::Plain);
    assert_eq!(strategy(1024, 1024), Strategy::Plain);
}

#[test]
fn a_search_starts_again_only_if_the_sample_shrinks_enough() {
    let report = checked(&symmetric(), GOAL, &eager_to_prune(|it| it.tuning.pruning.max_share_to_restart = 0.01));
    assert_eq!((report.strategy, report.input.states), (Strategy::Plain, 1024));
    let report = checked(&symmetric(), GOAL, &eager_to_prune(|_| {}));
    assert_eq!((report.strategy, report.input.states), (Strategy::Pruned, 56));
}

#[test]
fn half_an_analysis_is_continued_or_used_or_waited_for() {
    let states = |work_per_state, promising_factor, partial_from| {
        let options = eager_to_prune(|it| {
            let tuning = &mut it.tuning.pruning;
            (tuning.first_sample, tuning.last_sample) = (16, 16);
            tuning.analysis_work_per_state = work_per_state;
            tuning.promising_analysis_factor = promising_factor;
            tuning.partial_analysis_from = partial_from;
        });
        checked(&symmetric(), GOAL, &options).input.states
    };
    let waited = |work| states(work, 1, usize::MAX);
    let used = |work| states(work, 1, 0);
    let continued = |work| states(work, 1 << 20, usize::MAX);
    let works = || (1..40).map(|step| 10 * step);
    let half = works().find(|&work| used(work) < 1024).expect("some budget finds a part of the symmetry");
    assert!(used(half) > 56);
    assert_eq!((waited(half), continued(half)), (1024, 56));
    assert_eq!(continued(1), 1024);
}

#[test]
fn even_a_requested_analysis_has_a_budget() {
    let options = eager_to_prune(|it| (it.strategy, it.tuning.pruning.max_analysis_work) = (Strategy::Pruned, 10));
    assert_eq!(checked(&symmetric(), GOAL, &options).input.states, 1024);
}

#[test]
fn relaxed_reachability_is_used_only_if_it_saves_enough() {
    let spare = |at: usize| format!("spare{at} : bool init true; ");
    let moves =
        |at: usize| format!("[] place={at} & spare{at} -> (spare{at}'=false); [] place={at} -> (place'={}); ", at + 1);
    let [spares, commands] = [spare, moves].map(|line| (0..8).map(line).collect::<String>());
    let text = format!("mdp module m place : int; {spares}{commands}endmodule");
    let is_relaxed = |share| {
        let options = eager_to_prune(|it| {
            let tuning = &mut it.tuning.pruning;
            (tuning.first_sample, tuning.min_relaxed_sample, tuning.relaxed_sample) = (64, 32, 32);
            tuning.max_share_to_relax = share;
        });
        checked(&text, "Pmax=? [F place=8]", &options).found.concat().contains("no reachable edge")
    };
    assert!(is_relaxed(0.6));
    assert!(!is_relaxed(0.001));
}

#[test]
fn composition_wins_by_its_free_work_or_its_share_or_its_credit() {
    let winner = |change: fn(&mut Options)| {
        let options = short_turns(|it| {
            it.tuning.turns.composition_share_per_shrinkage = 1e-6;
            change(it);
        });
        checked(&independent(), r#"T=? [F "goal"]"#, &options).strategy
    };
    assert_eq!(winner(|_| {}), Strategy::Plain);
    assert_eq!(winner(|it| it.tuning.turns.free_composition_work = 1 << 20), Strategy::Compose);
    assert_eq!(winner(|it| it.tuning.turns.composition_share_per_shrinkage = 100.0), Strategy::Compose);
    assert_eq!(
        winner(|it| {
            let turns = &mut it.tuning.turns;
            (turns.clock_per_credited_shrinkage, turns.max_credited_shrinkage, turns.max_shrinkage) = (1e-9, 1e9, 1e9);
        }),
        Strategy::Compose
    );
}

#[test]
fn pausing_a_search_changes_no_byte() {
    let folder = Folder::new();
    let bytes = |options: Options| {
        let reduction = reduce(input(symmetric()).with_properties(GOAL).unwrap(), &options).unwrap();
        reduction.write(folder.path("out.drn"), &Default::default()).unwrap();
        folder.bytes("out.drn")
    };
    let pruned = |it: &mut Options| (it.strategy, it.tuning.pruning.first_sample) = (Strategy::Pruned, 64);
    assert!(bytes(options(pruned)) == bytes(short_turns(pruned)));
}

#[test]
fn short_turns_keep_seeded_networks_and_do_not_depend_on_the_threads() {
    let mut winners = Vec::new();
    for seed in seeds(150) {
        let text = network(seed).text;
        let with_threads = |threads| {
            short_turns(|it| {
                it.threads = Some(threads);
                it.tuning.pruning.first_sample = 4 << (seed % 3);
                it.tuning.pruning.analysis_work_per_state = 100 << (seed % 5);
                it.tuning.turns.composition_share_per_shrinkage = [0.01, 1.0, 30.0, 1000.0][seed as usize % 4];
            })
        };
        let property = r#"R{"r"}max=? [F "goal"]; Pmin=? [!"a" U "goal"]"#;
        let alone = checked(&text, property, &with_threads(1));
        let shared = reduce(input(&text).with_properties(property).unwrap(), &with_threads(3)).unwrap();
        let summary = |report: &Report| (report.strategy, report.input, report.output, report.found.clone());
        assert_eq!(summary(&alone), summary(shared.report()), "seed {seed}");
        winners.push(alone.strategy);
    }
    for strategy in [Strategy::Plain, Strategy::Pruned, Strategy::Compose] {
        let wins = winners.iter().filter(|&&winner| winner == strategy).count();
        assert!(wins >= winners.len() / 15, "{strategy} has won {wins} times");
    }
}

#[test]
fn at_a_limit_each_strategy_but_plain_falls_back_on_the_others() {
    let strategy_within = |text: &str, property: &str, strategy, max_states| {
        let options = options(|it| (it.strategy, it.max_states) = (strategy, Some(max_states)));
        let result = reduce(input(text).with_properties(property).unwrap(), &options);
        result.map(|reduction| reduction.report().strategy).map_err(|error| error.kind())
    };
    let time = r#"T=? [F "goal"]"#;
    assert_eq!(strategy_within(&independent(), time, Strategy::Plain, 100), Err(ErrorKind::Limit));
    for strategy in [Strategy::Auto, Strategy::Pruned, Strategy::Compose] {
        assert_eq!(strategy_within(&independent(), time, strategy, 100), Ok(Strategy::Compose));
        assert_eq!(strategy_within(&independent(), time, strategy, 3), Err(ErrorKind::Limit));
        assert_eq!(strategy_within(ARRIVALS, ARRIVED, strategy, 100).map(drop), Ok(()));
    }
    assert_eq!(strategy_within(&symmetric(), GOAL, Strategy::Auto, 100), Ok(Strategy::Pruned));
}

/// Neither counter ends alone, and together they soon decide the property.
const ARRIVALS: &str = "ctmc
    module left cars : int; [] true -> 2 : (cars'=cars+1); endmodule
    module right vans : int; [] true -> 5 : (vans'=vans+1); endmodule";
const ARRIVED: &str = "T=? [F cars+vans>=4]";

#[test]
fn a_symmetry_of_values_is_used_at_a_limit_however_small() {
    let text = "dtmc module m round : [0..30]; die : [1..4];
        [] round<30 -> 0.25 : (die'=1) & (round'=round+1) + 0.25 : (die'=2) & (round'=round+1)
            + 0.25 : (die'=3) & (round'=round+1) + 0.25 : (die'=4) & (round'=round+1);
        [] round=30 & die=1 -> true; [] round=30 & die=2 -> true; [] round=30 & die=3 -> true; [] round=30 & die=4 -> true;
        endmodule";
    let reduction =
        reduce(input(text).with_properties("P=? [G<=40 round<31]").unwrap(), &options(|it| it.max_states = Some(70)));
    assert!(reduction.unwrap().report().found.contains(&"4 interchangeable values".into()));
}

/// Options under which the parts and products of a small network cross every threshold of composition.
fn cramped_composition(seed: u64) -> Options {
    short_turns(|it| {
        it.strategy = Strategy::Compose;
        it.tuning.pruning.first_sample = 2;
        let tuning = &mut it.tuning.compose;
        tuning.first_part_states = 1;
        tuning.max_lone_part_states = [2, 8, 1000][seed as usize % 3];
        tuning.max_parallel_part_states = [0, 4, 1000][seed as usize / 3 % 3];
        tuning.max_neighbour_pairs = 1;
        tuning.growth_factor = 2;
        tuning.first_cap = 2;
        tuning.first_ceiling = 4;
        tuning.predicted_trials_at_once = 1;
        tuning.max_width_for_all_pairs = 2;
        tuning.lag_per_ceiling_cut = 1;
        tuning.max_remembered_size = 0;
        tuning.max_array_entries_per_size = 0;
        tuning.max_branch_growth = 1;
    })
}

#[test]
fn composition_keeps_seeded_networks_under_the_lowest_thresholds() {
    let mut composed = 0;
    for seed in seeds(200) {
        let property = [GOAL, r#"R{"r"}max=? [F "goal"]"#][seed as usize % 2];
        let report = checked(&network(seed).text, property, &cramped_composition(seed));
        composed += u64::from(report.strategy == Strategy::Compose);
    }
    assert!(3 * composed > 2 * seeds(200).end, "only {composed} were composed");
}

#[test]
fn a_search_gets_turns_once_a_part_seems_endless() {
    let options = short_turns(|it| {
        it.strategy = Strategy::Compose;
        it.tuning.pruning.first_sample = 64;
        it.tuning.compose.first_part_states = 64;
        it.tuning.compose.endless_part_states = 256;
    });
    assert_eq!(checked(ARRIVALS, ARRIVED, &options).strategy, Strategy::Pruned);
}

#[test]
fn a_composition_without_memory_leaves_the_model_to_the_search() {
    let strategy = |change: fn(&mut Options)| {
        let mut options = options(|it| it.strategy = Strategy::Compose);
        change(&mut options);
        checked(&independent(), r#"T=? [F x0+x1+x2+x3=20]"#, &options).strategy
    };
    assert_eq!(strategy(|_| {}), Strategy::Compose);
    assert_eq!(strategy(|it| it.tuning.compose.part_memory_share = 0.0), Strategy::Pruned);
    assert_eq!(strategy(|it| it.tuning.compose.bytes_per_size = 1 << 50), Strategy::Pruned);
    assert_eq!(strategy(|it| it.tuning.compose.min_free_share = 1e12), Strategy::Pruned);
}

#[test]
fn isolated_components_are_joined_in_pairs_at_once() {
    let module =
        |at: usize| format!("module m{at} x{at} : [0..1]; [] x{at}=0 -> {} : (x{at}'=1); endmodule\n", at % 3 + 1);
    let text = |count| format!("ctmc\n{}", (0..count).map(module).collect::<String>());
    let property = "T=? [F x0+x1+x2+x3+x5=4]";
    let few_at_once = options(|it| (it.strategy, it.tuning.compose.max_isolated_members) = (Strategy::Compose, 1));
    let small = checked(&text(9), property, &few_at_once);
    let large = reduced(input(text(700)).with_properties(property).unwrap());
    assert_eq!((small.strategy, large.report().strategy), (Strategy::Compose, Strategy::Compose));
    assert_eq!(small.output, large.report().output);
}

#[test]
fn long_numbers_count_as_work() {
    // Alone, `buffer` has 3,001 states, with numbers of up to 40,000 bits. In the network it never gets past 2.
    let text = |rate: &str| {
        format!(
            "ctmc module buffer n : [0..3000]; [put] n<3000 -> {rate} : (n'=n+1); endmodule
            module source left : [0..2] init 2; [put] left>0 -> (left'=left-1); endmodule
            module noise c : [0..9000]; [] c<9000 -> 1 : (c'=c+1); endmodule"
        )
    };
    let composing = options(|it| it.strategy = Strategy::Compose);
    let explored = |rate| checked(&text(rate), "T=? [F n=2 & left=0]", &composing).input.states;
    assert!(explored("n+1") > 9000 + 3000);
    // It is given up for its numbers, and explored with its neighbour.
    assert!(explored("pow(0.9997, n)") < 9000 + 10);
}
