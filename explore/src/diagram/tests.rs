//! Checks each operation against truth tables and plain matrices.

use jani_reduce_model::Rational;

use super::{Bit, Diagram, Direction, Halt, Manager, Operation, Semiring, Zero};

const BITS: u32 = 4;
const STATES: usize = 1 << BITS;
const SEEDS: u64 = 300;

type Table = [u32; STATES];
type Matrix = [Table; STATES];

struct Integers(Operation);

impl Semiring for Integers {
    fn addition(&self) -> Operation {
        self.0
    }

    fn add(&mut self, left: u32, right: u32) -> Result<u32, Halt> {
        Ok(left + right)
    }

    fn multiply(&mut self, entry: u32, value: u32) -> Result<u32, Halt> {
        Ok(entry * value)
    }
}

fn new_manager() -> Manager {
    Manager::new(BITS, 0)
}

fn table(entry: impl FnMut(usize) -> u32) -> Table {
    std::array::from_fn(entry)
}

/// A table with values below the limit. It ignores some bits, so that its diagram skips levels.
fn random_table(rng: &mut fastrand::Rng, limit: u32) -> Table {
    let read = rng.usize(..STATES) | rng.usize(..STATES);
    let values = table(|_| rng.u32(..limit));
    table(|state| values[state & read])
}

fn diagram_of(manager: &mut Manager, table: &Table) -> Diagram {
    let mut layer: Vec<Diagram> = table.iter().map(|&value| Diagram::leaf(value)).collect();
    for bit in (0..BITS).rev() {
        layer = layer.chunks(2).map(|pair| manager.branch(Bit(bit), [pair[0], pair[1]])).collect();
    }
    layer[0]
}

/// A sum of guarded, weighted assignments to some of the bits.
fn random_relation(rng: &mut fastrand::Rng, manager: &mut Manager) -> (Diagram, Matrix) {
    let addition = manager.new_operation();
    let mut sum = Diagram::ZERO;
    let mut matrix = [[0; STATES]; STATES];
    for _ in 0..rng.usize(1..5) {
        let weights = random_table(rng, 3);
        let mut relation = diagram_of(manager, &weights);
        let mut targets: [usize; STATES] = std::array::from_fn(|state| state);
        for bit in 0..BITS {
            if rng.bool() {
                continue;
            }
            let values = random_table(rng, 2);
            let set = diagram_of(manager, &values);
            let assignment = manager.assignment(Bit(bit), set).unwrap();
            relation = manager.within(relation, assignment).unwrap();
            let shift = BITS - 1 - bit;
            for (target, value) in targets.iter_mut().zip(values) {
                *target = *target & !(1 << shift) | (value as usize) << shift;
            }
        }
        sum = manager.add_relations(addition, [sum, relation], &mut |left, right| Ok(left + right)).unwrap();
        for state in 0..STATES {
            matrix[state][targets[state]] += weights[state];
        }
    }
    (sum, matrix)
}

#[test]
fn pointwise_operations_agree_with_truth_tables() {
    let mut manager = new_manager();
    for seed in 0..SEEDS {
        let mut rng = fastrand::Rng::with_seed(seed);
        let [f, g, a, b] = [4, 3, 2, 2].map(|limit| random_table(&mut rng, limit));
        let [first, second, left, right] = [f, g, a, b].map(|table| diagram_of(&mut manager, &table));
        let both = [first, second];
        let cases = [
            (manager.union(left, right), table(|s| a[s] | b[s])),
            (manager.within(first, right), table(|s| f[s] * b[s])),
            (manager.without(first, right), table(|s| f[s] * (1 - b[s]))),
            (manager.complement(left), table(|s| 1 - a[s])),
            (manager.support(first), table(|s| f[s].min(1))),
            (manager.if_then_else(first, second, left), table(|s| if f[s] != 0 { g[s] } else { a[s] })),
            (manager.if_then_else(first, first, second), table(|s| if f[s] != 0 { f[s] } else { g[s] })),
            (manager.if_then_else(first, second, first), table(|s| if f[s] != 0 { g[s] } else { 0 })),
            (manager.map(first, |x| x / 2 + 1), table(|s| f[s] / 2 + 1)),
            (manager.zip(Zero::Neutral, both, |x, y| x + y), table(|s| f[s] + g[s])),
            (manager.zip(Zero::NeutralOnRight, both, |x, y| x + 2 * y), table(|s| f[s] + 2 * g[s])),
            (manager.zip(Zero::Absorbing, both, |x, y| x * y), table(|s| f[s] * g[s])),
            (manager.zip(Zero::AbsorbingOnLeft, both, |x, y| x << y), table(|s| f[s] << g[s])),
        ];
        for (case, (found, expected)) in cases.into_iter().enumerate() {
            assert_eq!(found, Ok(diagram_of(&mut manager, &expected)), "seed {seed}, case {case}");
        }
        assert_eq!(manager.intersects(first, right), Ok((0..STATES).any(|s| f[s] * b[s] != 0)), "seed {seed}");
        let census = manager.census(first);
        for value in 1..4 {
            let count = f.iter().filter(|&&entry| entry == value).count() as i64;
            assert_eq!(census.get(&value).cloned().unwrap_or(Rational::ZERO), count.into(), "seed {seed}");
        }
        assert_eq!(manager.leaves(first), Vec::from_iter((0..4).filter(|value| f.contains(value))), "seed {seed}");
    }
}

#[test]
fn relational_operations_agree_with_matrices() {
    let mut manager = new_manager();
    let mut integers = Integers(manager.new_operation());
    for seed in 0..SEEDS {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (relation, m) = random_relation(&mut rng, &mut manager);
        let [v, a, b] = [5, 2, 2].map(|limit| random_table(&mut rng, limit));
        let [vector, sources, targets] = [v, a, b].map(|table| diagram_of(&mut manager, &table));
        let moving = manager.without_loops(relation).unwrap();
        let sum = |term: &dyn Fn(usize) -> u32| (0..STATES).map(term).sum::<u32>();
        let cases = [
            (manager.image(relation, targets, sources), table(|t| sum(&|s| a[s] * b[s] * m[s][t]).min(1))),
            (manager.preimage(relation, sources, targets), table(|s| a[s] * sum(&|t| m[s][t] * b[t]).min(1))),
            (manager.multiply(relation, sources, vector, &mut integers), table(|s| a[s] * sum(&|t| m[s][t] * v[t]))),
            (
                manager.multiply(moving, Diagram::ONE, vector, &mut integers),
                table(|s| sum(&|t| m[s][t] * v[t]) - m[s][s] * v[s]),
            ),
        ];
        for (case, (found, expected)) in cases.into_iter().enumerate() {
            assert_eq!(found, Ok(diagram_of(&mut manager, &expected)), "seed {seed}, case {case}");
        }
    }
}

#[test]
fn closures_agree_with_repeated_steps() {
    for seed in 0..SEEDS {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut manager = new_manager();
        let (relation, matrix) = random_relation(&mut rng, &mut manager);
        let allowed = random_table(&mut rng, 4).map(|value| value.min(1));
        let domain = diagram_of(&mut manager, &allowed);
        let first = rng.usize(..STATES);
        let is_step = |source: usize, target: usize| allowed[source] != 0 && matrix[source][target] != 0;
        for direction in [Direction::Forward, Direction::Backward] {
            let leads = |from, to| if direction == Direction::Forward { is_step(from, to) } else { is_step(to, from) };
            let mut expected = table(|state| (state == first).into());
            let mut states = diagram_of(&mut manager, &expected);
            for _ in 0..STATES {
                expected =
                    table(|to| (0..STATES).any(|from| expected[from] != 0 && (from == to || leads(from, to))).into());
            }
            // A closure that is cut short must be right to go on from.
            for allowance in 0.. {
                let closure = manager.closure(direction, [relation, domain, states], allowance).unwrap();
                states = closure.states;
                if closure.is_complete {
                    break;
                }
            }
            assert_eq!(states, diagram_of(&mut manager, &expected), "seed {seed}");
        }
    }
}

#[test]
fn collecting_keeps_the_roots_and_all_older_diagrams() {
    for seed in 0..SEEDS {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut manager = new_manager();
        let tables = [9; 3].map(|limit| random_table(&mut rng, limit));
        let older = diagram_of(&mut manager, &tables[0]);
        let mut scope = manager.open_scope();
        diagram_of(&mut manager, &tables[1]);
        let mut root = diagram_of(&mut manager, &tables[2]);
        manager.collect(&mut scope, [&mut root]);
        assert!(manager.nodes.len() < manager.size(older) + manager.size(root), "seed {seed}");
        assert_eq!(diagram_of(&mut manager, &tables[0]), older, "seed {seed}");
        assert_eq!(diagram_of(&mut manager, &tables[2]), root, "seed {seed}");
    }
}

/// The function that reads so many bits as a binary number. It has a leaf for each state.
fn binary_number(manager: &mut Manager, bits: u32) -> Result<Diagram, Halt> {
    let mut number = Diagram::ZERO;
    for bit in 0..bits {
        let digit = manager.branch(Bit(bit), [Diagram::ZERO, Diagram::leaf(1 << bit)]);
        number = manager.zip(Zero::Neutral, [number, digit], |left, right| left + right)?;
    }
    Ok(number)
}

#[test]
fn a_spent_budget_and_a_full_table_are_values() {
    let mut manager = Manager::new(14, 0);
    manager.allow(u64::MAX, 100_000);
    assert_eq!(binary_number(&mut manager, 14), Err(Halt::Full));
    manager.allow(1000, u64::MAX);
    assert_eq!(binary_number(&mut manager, 14), Err(Halt::Exhausted));
    manager.allow(u64::MAX, u64::MAX);
    let number = binary_number(&mut manager, 14).unwrap();
    assert_eq!(manager.leaves(number).len(), 1 << 14);
}
