//! The solvers of linear programmes against the textbook's.

use jani_reduce_model::Rational;

use super::dense::is_feasible;
use crate::engine::Meter;
use crate::engine::lp::{Outcome, Problem, solve};

fn random(seed: u64) -> (Problem, Vec<Vec<Rational>>) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (height, width) = (rng.usize(1..7), rng.usize(1..12));
    let mut entry = |low: i64| if rng.bool() { Rational::ZERO } else { Rational::new(rng.i64(low..5), rng.i64(1..4)) };
    let dense: Vec<Vec<Rational>> = (0..width).map(|_| (0..height).map(|_| entry(-2)).collect()).collect();
    let sparse =
        |column: &Vec<Rational>| (0..).zip(column.iter().cloned()).filter(|entry| !entry.1.is_zero()).collect();
    (
        Problem {
            columns: dense.iter().map(sparse).collect(),
            right_side: (0..height).map(|_| entry(0)).collect(),
            first_certified: 0,
        },
        dense,
    )
}

fn check(solve: impl Fn(&Problem) -> Option<Outcome>) {
    let mut verdicts = [0; 2];
    for seed in 0..600 {
        let (problem, dense) = random(seed);
        let Some(outcome) = solve(&problem) else { continue };
        let feasible = matches!(outcome, Outcome::Feasible);
        assert_eq!(feasible, is_feasible(&dense, &problem.right_side), "seed {seed}");
        if let Outcome::Infeasible(certificate) = outcome {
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

#[test]
fn the_sparse_simplex_agrees_with_the_dense_one_and_certifies_its_refusals() {
    check(|problem| solve(problem, &Meter::unlimited()).ok());
}

#[cfg(feature = "highs")]
mod with_highs {
    use std::time::Instant;

    use super::*;
    use crate::engine::lp::{guided, simplex};

    #[test]
    fn confirmed_answers_agree_with_the_dense_simplex() {
        check(|problem| guided::solve(problem, &Meter::unlimited()).unwrap());
    }

    #[test]
    fn an_answer_that_holds_only_in_floating_point_is_not_accepted() {
        let columns = vec![vec![(0, Rational::ONE), (1, Rational::ONE)]];
        let problem = Problem {
            columns,
            right_side: vec![Rational::ONE, "1.00000000000000000001".parse().unwrap()],
            first_certified: 0,
        };
        assert!(!matches!(guided::solve(&problem, &Meter::unlimited()), Ok(Some(Outcome::Feasible))));
    }

    /// A flow through states with two coin tosses each, mostly forwards, into three classes.
    fn flow(seed: u64, nodes: u32) -> Problem {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut columns = Vec::new();
        for node in (0..nodes).flat_map(|node| [node, node]) {
            let near = if rng.u8(..8) == 0 { node.saturating_sub(rng.u32(1..6)) } else { node + rng.u32(1..6) };
            let mut column = std::collections::BTreeMap::from([(node, Rational::ONE)]);
            for target in [near, node + rng.u32(1..12)] {
                let (row, sign) = if target < nodes { (target, -1) } else { (nodes + target % 3, 1) };
                let entry = column.entry(row).or_insert(Rational::ZERO);
                *entry = &*entry + &Rational::new(sign, 2);
            }
            columns.push(column.into_iter().collect());
        }
        let mut right_side = vec![Rational::ZERO; nodes as usize];
        right_side[0] = Rational::ONE;
        right_side.extend([[4, 4, 4], [10, 1, 1]][seed as usize % 2].map(|part| Rational::new(part, 12)));
        Problem { columns, right_side, first_certified: nodes as usize }
    }

    #[test]
    #[ignore = "a measurement, for docs/performance.md"]
    fn where_highs_starts_to_pay() {
        for nodes in [5, 10, 20, 40, 80, 160, 320, 640] {
            let (mut seconds, meter) = ([0.0; 2], Meter::unlimited());
            for problem in (0..10).map(|seed| flow(seed, nodes)) {
                let start = Instant::now();
                let alone = simplex::solve(&problem, &meter).unwrap();
                let middle = Instant::now();
                let helped = guided::solve(&problem, &meter)
                    .unwrap()
                    .unwrap_or_else(|| simplex::solve(&problem, &meter).unwrap());
                seconds = [seconds[0] + (middle - start).as_secs_f64(), seconds[1] + middle.elapsed().as_secs_f64()];
                assert_eq!(matches!(alone, Outcome::Feasible), matches!(helped, Outcome::Feasible));
            }
            println!(
                "{} rows: simplex {:.2} ms, with HiGHS {:.2} ms",
                nodes + 3,
                seconds[0] * 100.0,
                seconds[1] * 100.0
            );
        }
    }
}
