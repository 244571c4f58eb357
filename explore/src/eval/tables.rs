//! Turns tables into decision trees of `Ite` nodes. A table is a long disjunction, conjunction, chain of `Ite` or sum of
//! guarded terms, as generated models have them with one entry per state.

use jani_reduce_model::Op;

use super::decision::{Case, Matches, Tree, decision_tree};
use super::machine::Machine;
use super::node::{Node, Unary};

/// An expression with fewer cases stays as it is: it is quick to evaluate, and a tree would hide its symmetries.
pub const MIN_TABLE_CASES: usize = 256;
/// A longer chain of `Ite` is balanced, so that its length is no depth.
const MAX_NESTED_CASES: usize = 128;

/// How the values of a table's items make its own.
#[derive(Clone, Copy, PartialEq)]
enum Combination {
    Or,
    /// The last item always holds.
    Chain,
    IntSum,
    RealSum,
}

/// A guard and a value.
type Item = (Node, Node);

/// The terms of a sum, each with whether it is an integer.
fn terms<'n>(node: &'n mut Node, is_int: bool, found: &mut Vec<(&'n mut Node, bool)>) {
    match node {
        Node::Int(Op::Add, operands) | Node::Real(Op::Add, operands) => {
            for operand in operands.iter_mut() {
                terms(operand, is_int, found);
            }
        }
        Node::Unary(Unary::ToReal, operand) => terms(operand, true, found),
        _ => found.push((node, is_int)),
    }
}

/// The guard and the value of a term that is otherwise 0, which is also the id of the real 0.
fn guarded(term: &Node) -> Option<(&Node, &Node)> {
    match term {
        Node::Ite(parts) if parts[2].constant() == Some(0) => Some((&parts[0], &parts[1])),
        _ => None,
    }
}

/// The conditions and values of a chain in turn, and its last value.
fn links(mut node: &mut Node) -> Vec<&mut Node> {
    let mut links = Vec::new();
    while let Node::Ite(parts) = node {
        let [condition, value, rest] = &mut **parts;
        links.extend([condition, value]);
        node = rest;
    }
    links.push(node);
    links
}

/// About how many disjuncts a guard has.
fn case_count(guard: &Node) -> usize {
    match guard {
        Node::Or(parts) => parts.len(),
        Node::And(parts) => parts.iter().map(case_count).max().unwrap_or(1),
        _ => 1,
    }
}

impl Machine {
    /// Replaces the tables of at least `min_cases` cases. The value stays wherever the node had one.
    pub fn tabulate(&mut self, node: &mut Node, min_cases: usize) {
        if node.size() >= min_cases {
            self.replace_tables(node, min_cases);
        }
    }

    /// The same, but the `And` and `Or` that make up a condition stay for its user to analyse.
    pub fn tabulate_operands(&mut self, condition: &mut Node) {
        match condition {
            Node::And(parts) | Node::Or(parts) => {
                for part in parts.iter_mut() {
                    self.tabulate_operands(part);
                }
            }
            _ => self.tabulate(condition, MIN_TABLE_CASES),
        }
    }

    /// The value of the first item whose guard holds. The last guard must always hold.
    pub fn first_of(&mut self, items: Vec<Item>) -> Node {
        let table = if items.len() > MAX_NESTED_CASES { self.table(items.clone(), Combination::Chain) } else { None };
        table.unwrap_or_else(|| self.chain(items))
    }

    fn replace_tables(&mut self, node: &mut Node, min_cases: usize) {
        let table = match node {
            Node::Or(parts) if parts.len() >= min_cases => {
                self.table(parts.iter().map(|part| (part.clone(), Node::TRUE)).collect(), Combination::Or)
            }
            Node::And(parts) if parts.len() >= min_cases => {
                let failures = parts.iter().map(|part| (self.not(part.clone()), Node::TRUE)).collect();
                self.table(failures, Combination::Or).map(|any| Node::Unary(Unary::Not, Box::new(any)))
            }
            Node::Int(Op::Add, _) | Node::Real(Op::Add, _) => return self.replace_sum(node, min_cases),
            Node::Ite(_) => return self.replace_chain(node, min_cases),
            _ => None,
        };
        match table {
            Some(table) => *node = table,
            None => {
                for operand in node.operands_mut() {
                    self.replace_tables(operand, min_cases);
                }
            }
        }
    }

    fn replace_sum(&mut self, sum: &mut Node, min_cases: usize) {
        let is_int_sum = matches!(sum, Node::Int(..));
        let mut found = Vec::new();
        terms(sum, is_int_sum, &mut found);
        let count: usize = found.iter().filter_map(|(term, _)| guarded(term)).map(|(guard, _)| case_count(guard)).sum();
        if count >= min_cases {
            let mut items = Vec::with_capacity(found.len());
            for (term, is_int) in &found {
                let (guard, value) = guarded(term).unwrap_or((&Node::TRUE, term));
                let mut value = value.clone();
                if *is_int && !is_int_sum {
                    value = self.fold(Node::Unary(Unary::ToReal, Box::new(value)));
                }
                items.push((guard.clone(), value));
            }
            if let Some(table) = self.table(items, if is_int_sum { Combination::IntSum } else { Combination::RealSum })
            {
                *sum = table;
                return;
            }
        }
        for (term, _) in found {
            self.replace_tables(term, min_cases);
        }
    }

    fn replace_chain(&mut self, chain: &mut Node, min_cases: usize) {
        let links = links(chain);
        let (pairs, last) = links.as_chunks::<2>();
        if pairs.iter().map(|[guard, _]| case_count(guard)).sum::<usize>() >= min_cases {
            let mut items: Vec<Item> =
                pairs.iter().map(|[guard, value]| ((*guard).clone(), (*value).clone())).collect();
            items.push((Node::TRUE, last[0].clone()));
            if let Some(table) = self.table(items, Combination::Chain) {
                *chain = table;
                return;
            }
        }
        for link in links {
            self.replace_tables(link, min_cases);
        }
    }

    /// `None` if no slot tells the items apart.
    fn table(&mut self, items: Vec<Item>, combination: Combination) -> Option<Node> {
        let matches = match combination {
            // An earlier disjunct may keep a later one from a fault.
            Combination::Or if items.iter().all(|(guard, _)| guard.cannot_fail()) => Matches::Any,
            Combination::Or | Combination::Chain => Matches::First,
            Combination::IntSum | Combination::RealSum => Matches::Sum,
        };
        let mut cases = Vec::with_capacity(items.len());
        let mut values = Vec::with_capacity(items.len());
        for (item, (guard, value)) in items.into_iter().enumerate() {
            Case::add(&mut cases, item, guard, value.size());
            values.push(value);
        }
        let tree = decision_tree(self, &cases, matches);
        drop(cases);
        if !tree.has_split() {
            return None;
        }
        for value in &mut values {
            self.tabulate(value, MIN_TABLE_CASES);
        }
        Some(self.node_of_tree(tree, &values, combination))
    }

    fn node_of_tree(&mut self, tree: Tree, values: &[Node], combination: Combination) -> Node {
        match tree {
            Tree::Split(cut, sides) => {
                let [below, above] = sides.map(|side| self.node_of_tree(side, values, combination));
                Node::Ite(Box::new([cut.test(), below, above]))
            }
            Tree::Both(trees) => {
                let nodes = trees.map(|tree| self.node_of_tree(tree, values, combination));
                self.combine(nodes.into(), combination)
            }
            Tree::Leaf(mut guards) => {
                for (_, guard) in &mut guards {
                    self.tabulate(guard, MIN_TABLE_CASES);
                }
                let items = guards.into_iter().map(|(item, guard)| (guard, values[item as usize].clone()));
                let parts = match combination {
                    Combination::Chain => return self.chain(items.collect()),
                    Combination::Or => items.map(|(guard, _)| guard).collect(),
                    Combination::IntSum | Combination::RealSum => items
                        .map(|(guard, value)| self.fold(Node::Ite(Box::new([guard, value, Node::Const(0)]))))
                        .collect(),
                };
                self.combine(parts, combination)
            }
        }
    }

    /// The disjunction of the parts, or their balanced sum.
    fn combine(&mut self, mut parts: Vec<Node>, combination: Combination) -> Node {
        if combination == Combination::Or {
            return self.fold(Node::Or(parts));
        }
        if parts.len() <= 1 {
            return parts.pop().unwrap_or(Node::Const(0));
        }
        let later = parts.split_off(parts.len() / 2);
        let halves = Box::new([self.combine(parts, combination), self.combine(later, combination)]);
        self.fold(if combination == Combination::IntSum {
            Node::Int(Op::Add, halves)
        } else {
            Node::Real(Op::Add, halves)
        })
    }

    /// Tries the items in turn. The last is taken without a look at its guard.
    fn chain(&mut self, mut items: Vec<Item>) -> Node {
        if items.len() > MAX_NESTED_CASES {
            let later = items.split_off(items.len() / 2);
            let is_early = self.fold(Node::Or(items.iter().map(|(guard, _)| guard.clone()).collect()));
            let parts = [is_early, self.chain(items), self.chain(later)];
            return self.fold(Node::Ite(Box::new(parts)));
        }
        let (_, last) = items.pop().expect("the last item of a chain always holds, so it is in every leaf");
        items.into_iter().rfold(last, |rest, (guard, value)| self.fold(Node::Ite(Box::new([guard, value, rest]))))
    }
}
