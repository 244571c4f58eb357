//! Finds the *scalarsets*: variables whose values are mere names, such as the number of the process that holds a lock.
//!
//! Such a variable is only tested, copied, given constants and used as a position in an array. Each of its values then
//! becomes a *token*: a further slot that holds this value for good. A symmetry may permute tokens like other slots.

use std::sync::Arc;

use jani_reduce_model::{DisjointSets, Domain, Op};
use rustc_hash::FxHashMap;

use crate::eval::{Node, Slot, Test, Unary};
use crate::network::{Program, Write};
use crate::search::Token;

/// A variable with more values than this is not tried, since each test of it becomes a list of its values.
const MAX_VALUES: u64 = 256;

/// Variables that are compared with each other or copied into each other, and so share their names.
pub struct Scalarset {
    pub slots: Vec<u32>,
    lower: i64,
    upper: i64,
}

/// Puts in the values that a guard fixes, so that `turn=2 -> turn'=turn+1` assigns a constant.
pub fn settle_guarded_values(program: &mut Program) {
    if program.is_staged() {
        return;
    }
    for edge in &mut program.edges {
        let equations = edge.guard.conjuncts().into_iter().filter(|test| test.inside && test.lower == test.upper);
        let fixed: FxHashMap<u32, i64> = equations.map(|test| (test.slot, test.lower)).collect();
        if fixed.is_empty() {
            continue;
        }
        let fixed_value = |slot| fixed.get(&slot).copied().map(Node::Const);
        for write in edge.destinations.iter_mut().flat_map(|destination| &mut destination.writes) {
            write.value = program.space.machine.substitute(&write.value, &fixed_value);
        }
    }
}

/// How the slots are used.
struct Uses<'a> {
    slots: &'a [Slot],
    /// By slot: whether its value counts as a number somewhere.
    is_numeric: Vec<bool>,
    /// The slots that are compared with each other or copied into each other.
    linked: DisjointSets,
}

impl Uses<'_> {
    fn link(&mut self, first: u32, second: u32) {
        self.linked.union(first as usize, second as usize);
    }

    fn read(&mut self, node: &Node) {
        match node {
            Node::Slot(slot) => self.is_numeric[*slot as usize] = true,
            Node::Int(Op::Eq | Op::Ne, sides) if let [Node::Slot(left), Node::Slot(right)] = **sides => {
                self.link(left, right);
            }
            Node::Select(position, elements) if matches!(**position, Node::Slot(_)) => self.read_all(elements.iter()),
            _ => self.read_all(node.parts()),
        }
    }

    fn read_all<'n>(&mut self, nodes: impl Iterator<Item = &'n Node>) {
        for node in nodes {
            self.read(node);
        }
    }

    fn assign(&mut self, target: u32, value: &Node) {
        let variable = &self.slots[target as usize].variable;
        match value {
            Node::Const(value) if (variable.lower..=variable.upper).contains(value) => {}
            Node::Slot(source) => self.link(target, *source),
            Node::Ite(parts) => {
                let [condition, then, otherwise] = &**parts;
                self.read(condition);
                self.assign(target, then);
                self.assign(target, otherwise);
            }
            _ => {
                self.is_numeric[target as usize] = true;
                self.read(value);
            }
        }
    }

    fn write(&mut self, Write { slot, value, .. }: &Write) {
        if let Some(target) = slot.constant() {
            return self.assign(target as u32, value);
        }
        slot.visit_targets(&mut |target| self.is_numeric[target as usize] = true);
        self.read(slot);
        self.read(value);
    }
}

/// The scalarsets of a program. None of their slots is `pinned`.
pub fn find(program: &Program, observed: &[Node], pinned: &[bool]) -> Vec<Scalarset> {
    let slots = &program.space.slots;
    let mut uses = Uses { slots, is_numeric: pinned.to_vec(), linked: DisjointSets::new(slots.len()) };
    uses.read_all(observed.iter());
    for edge in &program.edges {
        uses.read_all(edge.weights().chain([&edge.guard]));
        for write in edge.writes() {
            uses.write(write);
        }
    }
    let mut scalarsets = Vec::new();
    for members in uses.linked.into_sets() {
        let first = &slots[members[0]].variable;
        let holds_names = |&slot: &usize| {
            let Slot { variable, transient, .. } = &slots[slot];
            let is_whole = matches!(variable.domain, Domain::Int | Domain::Location(_));
            let has_same_range = variable.lower == first.lower && variable.upper == first.upper;
            is_whole && has_same_range && !transient && !uses.is_numeric[slot]
        };
        let has_few_values = (1..MAX_VALUES).contains(&first.upper.abs_diff(first.lower));
        if has_few_values && members.iter().all(holds_names) {
            let slots = members.into_iter().map(|slot| slot as u32).collect();
            scalarsets.push(Scalarset { slots, lower: first.lower, upper: first.upper });
        }
    }
    scalarsets
}

/// The tokens for the values of some scalarsets.
pub struct Tokens<'a> {
    /// By slot: the tokens of its values.
    ranges: Vec<Option<TokenRange<'a>>>,
    /// They follow the program's slots, scalarset by scalarset.
    pub list: Vec<Token>,
}

/// The consecutive tokens of one scalarset.
#[derive(Clone, Copy)]
struct TokenRange<'a> {
    scalarset: &'a Scalarset,
    first: u32,
}

impl TokenRange<'_> {
    fn token(self, value: i64) -> Node {
        Node::Slot(self.first + (value - self.scalarset.lower) as u32)
    }

    /// Each value, with the condition that this slot has it.
    fn cases(self, slot: u32) -> impl Iterator<Item = (i64, Node)> {
        let equals = move |value| Node::Int(Op::Eq, Box::new([Node::Slot(slot), self.token(value)]));
        (self.scalarset.lower..=self.scalarset.upper).map(move |value| (value, equals(value)))
    }

    /// A test as a list of the values that pass it, or of those that fail it if they are fewer.
    fn spell_out_test(self, test: Test) -> Node {
        let mut passing = Vec::new();
        let mut failing = Vec::new();
        for (value, condition) in self.cases(test.slot) {
            if test.holds(value) {
                passing.push(condition);
            } else {
                failing.push(condition);
            }
        }
        if passing.len() <= failing.len() {
            Node::Or(passing)
        } else {
            Node::Unary(Unary::Not, Box::new(Node::Or(failing)))
        }
    }

    /// An access to an array as a set of cases. That is no expression any more, but good for comparing terms.
    fn spell_out_access(self, slot: u32, elements: &[Node]) -> Option<Node> {
        let mut cases = Vec::new();
        for (value, condition) in self.cases(slot) {
            if let Some(element) = usize::try_from(value).ok().and_then(|position| elements.get(position)) {
                // The last operand keeps a case apart from any expression of the user's.
                cases.push(Node::Ite(Box::new([condition, element.clone(), Node::Slot(slot)])));
            }
        }
        // An access that always fails must not look like a test that never holds.
        if cases.is_empty() { None } else { Some(Node::Or(cases)) }
    }
}

impl<'a> Tokens<'a> {
    pub fn new(scalarsets: &'a [Scalarset], slot_count: usize) -> Self {
        let mut ranges = vec![None; slot_count];
        let mut list = Vec::new();
        for scalarset in scalarsets {
            let first = (slot_count + list.len()) as u32;
            for &slot in &scalarset.slots {
                ranges[slot as usize] = Some(TokenRange { scalarset, first });
            }
            for value in scalarset.lower..=scalarset.upper {
                list.push(Token { holders: scalarset.slots.clone(), value });
            }
        }
        Self { ranges, list }
    }

    /// The program and what is observed of it, with tokens in place of the names.
    pub fn put_in(&self, program: &Program, observed: &[Node]) -> (Program, Vec<Node>) {
        let mut observed = observed.to_vec();
        self.rename_all(&mut observed);
        let mut program = program.clone();
        for edge in &mut program.edges {
            self.rename(&mut edge.guard);
            self.rename_all(edge.rate.as_mut_slice());
            for destination in &mut edge.destinations {
                self.rename(&mut destination.probability);
                for write in &mut destination.writes {
                    self.rename_write(write);
                }
            }
        }
        (program, observed)
    }

    fn rename_all(&self, nodes: &mut [Node]) {
        for node in nodes {
            self.rename(node);
        }
    }

    fn rename(&self, node: &mut Node) {
        self.rename_all(node.operands_mut());
        match node {
            Node::Test(test) => {
                if let Some(range) = self.ranges[test.slot as usize] {
                    *node = range.spell_out_test(*test);
                }
            }
            Node::Select(position, elements) => {
                self.rename_all(Arc::make_mut(elements));
                if let Node::Slot(slot) = **position
                    && let Some(range) = self.ranges[slot as usize]
                    && let Some(cases) = range.spell_out_access(slot, elements)
                {
                    *node = cases;
                }
            }
            _ => {}
        }
    }

    fn rename_write(&self, write: &mut Write) {
        if let Some(target) = write.slot.constant()
            && let Some(range) = self.ranges[target as usize]
        {
            self.rename_assigned(&mut write.value, range);
        } else {
            self.rename(&mut write.slot);
            self.rename(&mut write.value);
        }
    }

    fn rename_assigned(&self, value: &mut Node, range: TokenRange) {
        match value {
            Node::Const(name) => *value = range.token(*name),
            Node::Ite(parts) => {
                let [condition, then, otherwise] = &mut **parts;
                self.rename(condition);
                self.rename_assigned(then, range);
                self.rename_assigned(otherwise, range);
            }
            _ => {}
        }
    }
}
