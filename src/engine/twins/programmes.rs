//! The solvers of linear programmes against the textbook's.

use jani_reduce_model::{Meter, Rational};

use super::dense::is_feasible;
use crate::engine::lp::{Feasibility, FlowProblem, decomposition, portfolio, simplex};

fn random(seed: u64) -> (FlowProblem, Vec<Vec<Rational>>) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (height, width) = (rng.usize(1..7), rng.usize(1..12));
    let mut entry = |low: i64| if rng.bool() { Rational::ZERO } else { Rational::new(rng.i64(low..5), rng.i64(1..4)) };
    let dense: Vec<Vec<Rational>> = (0..width).map(|_| (0..height).map(|_| entry(-2)).collect()).collect();
    let sparse =
        |column: &Vec<Rational>| (0..).zip(column.iter().cloned()).filter(|entry| !entry.1.is_zero()).collect();
    (
        FlowProblem {
            columns: dense.iter().map(sparse).collect(),
            right_side: (0..height).map(|_| entry(0)).collect(),
            node_count: 0,
        },
        dense,
    )
}

#[test]
fn the_sparse_simplex_agrees_with_the_dense_one_and_certifies_its_refusals() {
    let mut verdicts = [0; 2];
    for seed in 0..600 {
        let (problem, dense) = random(seed);
        let answer = simplex::solve(&problem, &Meter::unlimited()).unwrap();
        let feasible = matches!(answer, Feasibility::Feasible);
        assert_eq!(feasible, is_feasible(&dense, &problem.right_side), "seed {seed}");
        if let Feasibility::Infeasible(certificate) = answer {
            let weigh = |column: &[Rational]| Rational::dot(certificate.iter().zip(column));
            assert!(
                weigh(&problem.right_side).is_positive() && dense.iter().all(|column| !weigh(column).is_positive()),
                "seed {seed}"
            );
        }
        verdicts[usize::from(feasible)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 150), "{verdicts:?}");
}

/// A flow through nodes with two coin tosses each, mostly forwards, into some classes. For an even seed the wanted
/// distribution is even too, which is mostly feasible.
fn flow(seed: u64, nodes: u32, classes: u32) -> FlowProblem {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut columns = Vec::new();
    for node in (0..nodes).flat_map(|node| [node, node]) {
        let near = if rng.u8(..8) == 0 { node.saturating_sub(rng.u32(1..6)) } else { node + rng.u32(1..6) };
        let far = if rng.u8(..4) == 0 { nodes } else { node + rng.u32(1..12) };
        let mut column = std::collections::BTreeMap::from([(node, Rational::ONE)]);
        for target in [near, far] {
            let (row, sign) = if target < nodes { (target, -1) } else { (nodes + rng.u32(..classes), 1) };
            let entry = column.entry(row).or_insert(Rational::ZERO);
            *entry = &*entry + &Rational::new(sign, 2);
        }
        columns.push(column.into_iter().collect());
    }
    let mut right_side = vec![Rational::ZERO; nodes as usize];
    right_side[0] = Rational::ONE;
    let extra = seed as i64 % 2 * 20;
    right_side.extend(
        (0..classes).map(|class| Rational::new(if class == 0 { 1 + extra } else { 1 }, i64::from(classes) + extra)),
    );
    FlowProblem { columns, right_side, node_count: nodes as usize }
}

fn check_on_flows(solve: impl Fn(&FlowProblem, &Meter) -> Feasibility) {
    let (mut verdicts, meter) = ([0; 2], Meter::unlimited());
    for seed in 0..300 {
        let problem = flow(seed, 2 + seed as u32 % 23, 2 + seed as u32 % 3);
        let feasible = matches!(solve(&problem, &meter), Feasibility::Feasible);
        assert_eq!(feasible, matches!(simplex::solve(&problem, &meter).unwrap(), Feasibility::Feasible), "seed {seed}");
        verdicts[usize::from(feasible)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 40), "{verdicts:?}");
}

#[test]
fn the_decomposition_agrees_with_the_simplex_on_the_whole_problem() {
    check_on_flows(|problem, meter| decomposition::solve(problem, None, meter).unwrap());
    check_on_flows(|problem, meter| crate::engine::lp::solve(problem, meter).unwrap());
}

#[test]
fn a_wrong_hint_changes_no_verdict() {
    check_on_flows(|problem, meter| {
        let hint: Vec<Rational> = (0..problem.class_count() as i64).map(Rational::from).collect();
        portfolio::solve(problem, Some(&hint), meter).unwrap()
    });
}

#[cfg(feature = "highs")]
mod with_highs {
    use std::time::Instant;

    use super::*;
    use crate::engine::lp::guided;

    #[test]
    fn confirmed_answers_agree_with_the_simplex() {
        check_on_flows(|problem, meter| guided::solve(problem, meter).unwrap());
    }

    #[test]
    fn an_answer_that_holds_only_in_floating_point_is_not_accepted() {
        let (half, more) = (Rational::new(1, 2), "0.50000000000000000001".parse::<Rational>().unwrap());
        let columns = vec![vec![(0, Rational::ONE), (1, half.clone()), (2, half)]];
        let problem =
            FlowProblem { columns, right_side: vec![Rational::ONE, &Rational::ONE - &more, more], node_count: 1 };
        assert!(matches!(guided::solve(&problem, &Meter::unlimited()), Ok(Feasibility::Infeasible(_))));
    }

    #[test]
    #[ignore = "a measurement, for docs/performance.md"]
    fn where_each_solver_starts_to_pay() {
        for (nodes, classes) in
            [3, 8, 16].into_iter().flat_map(|classes| [16, 32, 64, 128].map(|nodes| (nodes, classes)))
        {
            let milliseconds = |solve: &dyn Fn(&FlowProblem) -> bool| {
                let start = Instant::now();
                let solved = (0..6).all(|seed| solve(&flow(seed, nodes, classes)));
                if solved { format!("{:.2}", start.elapsed().as_secs_f64() * 1000.0 / 6.0) } else { "gave up".into() }
            };
            let meter = || Meter::new(20_000_000);
            let whole = milliseconds(&|problem| simplex::solve(problem, &meter()).is_ok());
            let parts = milliseconds(&|problem| decomposition::solve(problem, None, &meter()).is_ok());
            let both = milliseconds(&|problem| portfolio::solve(problem, None, &meter()).is_ok());
            let helped = milliseconds(&|problem| guided::solve(problem, &meter()).is_ok());
            println!("| {nodes} | {classes} | {whole} | {parts} | {both} | {helped} |");
        }
    }
}
