//! Finds the variables whose values are mere names, such as the number of the process that holds a lock.
//!
//! Such a variable is only tested, copied, given constants and used as a position in an array. Each of its values then
//! becomes a *token*: a further slot that holds this value for good. A symmetry may permute tokens like other slots.

use indexmap::IndexMap;
use jani_reduce_model::{Domain, Op};
use rustc_hash::FxHashMap;

use crate::eval::{Node, Slot, Unary};
use crate::network::{Program, Write};
use crate::search::Token;

const MOST_VALUES: u64 = 256;

/// Variables that are compared with each other or copied into each other, and so share their names.
pub struct Class {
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
        for write in edge.destinations.iter_mut().flat_map(|it| &mut it.writes).filter(|_| !fixed.is_empty()) {
            write.value =
                program.space.machine.substitute(&write.value, &|slot| fixed.get(&slot).copied().map(Node::Const));
        }
    }
}

/// How the slots are used.
struct Uses<'a> {
    slots: &'a [Slot],
    /// By slot: whether its value counts as a number somewhere.
    counts: Vec<bool>,
    /// By slot: a lesser one of its class, or itself.
    links: Vec<u32>,
}

impl Uses<'_> {
    fn least(&mut self, mut slot: u32) -> u32 {
        while self.links[slot as usize] != slot {
            self.links[slot as usize] = self.links[self.links[slot as usize] as usize];
            slot = self.links[slot as usize];
        }
        slot
    }

    fn link(&mut self, a: u32, b: u32) {
        let (a, b) = (self.least(a), self.least(b));
        self.links[a.max(b) as usize] = a.min(b);
    }

    fn read(&mut self, node: &Node) {
        match node {
            Node::Slot(slot) => self.counts[*slot as usize] = true,
            Node::Int(Op::Eq | Op::Ne, sides) if let [Node::Slot(a), Node::Slot(b)] = **sides => self.link(a, b),
            Node::Select(position, elements) if matches!(**position, Node::Slot(_)) => {
                elements.iter().for_each(|it| self.read(it))
            }
            _ => node.parts().for_each(|part| self.read(part)),
        }
    }

    fn assign(&mut self, target: u32, value: &Node) {
        let variable = &self.slots[target as usize].variable;
        match value {
            Node::Const(value) if (variable.lower..=variable.upper).contains(value) => {}
            Node::Slot(source) => self.link(target, *source),
            Node::Ite(parts) => {
                self.read(&parts[0]);
                parts[1..].iter().for_each(|branch| self.assign(target, branch));
            }
            _ => {
                self.counts[target as usize] = true;
                self.read(value);
            }
        }
    }

    fn write(&mut self, Write { slot, value, .. }: &Write) {
        if let Some(target) = slot.constant() {
            return self.assign(target as u32, value);
        }
        slot.visit_targets(&mut |target| self.counts[target as usize] = true);
        self.read(slot);
        self.read(value);
    }
}

/// The classes of variables that hold names. None of them is `pinned`.
pub fn classes(program: &Program, observed: &[Node], pinned: &[bool]) -> Vec<Class> {
    let slots = &program.space.slots;
    let mut uses = Uses { slots, counts: pinned.to_vec(), links: (0..slots.len() as u32).collect() };
    observed.iter().for_each(|node| uses.read(node));
    for edge in &program.edges {
        edge.weights().chain([&edge.guard]).for_each(|node| uses.read(node));
        edge.writes().for_each(|write| uses.write(write));
    }
    let mut members = IndexMap::<u32, Vec<u32>>::new();
    (0..slots.len() as u32).for_each(|slot| members.entry(uses.least(slot)).or_default().push(slot));
    let class = |(least, members): (u32, Vec<u32>)| {
        let (lower, upper) = (slots[least as usize].variable.lower, slots[least as usize].variable.upper);
        let holds_names = |&slot: &u32| {
            let Slot { variable, transient, .. } = &slots[slot as usize];
            let is_whole = matches!(variable.domain, Domain::Int | Domain::Location(_));
            is_whole && !transient && !uses.counts[slot as usize] && (variable.lower, variable.upper) == (lower, upper)
        };
        let fits = (1..MOST_VALUES).contains(&upper.abs_diff(lower)) && members.iter().all(holds_names);
        fits.then_some(Class { slots: members, lower, upper })
    };
    members.into_iter().filter_map(class).collect()
}

/// Gives the values of some classes their tokens.
pub struct Naming<'a> {
    /// By slot: its class, and the slot of that class's first token.
    class_of: Vec<Option<(&'a Class, u32)>>,
    /// They follow the program's slots, class by class.
    pub tokens: Vec<Token>,
}

impl<'a> Naming<'a> {
    pub fn new(classes: &'a [Class], slots: usize) -> Self {
        let (mut class_of, mut tokens) = (vec![None; slots], Vec::new());
        for class in classes {
            class.slots.iter().for_each(|&slot| class_of[slot as usize] = Some((class, (slots + tokens.len()) as u32)));
            tokens.extend((class.lower..=class.upper).map(|value| Token { holders: class.slots.clone(), value }));
        }
        Self { class_of, tokens }
    }

    /// Each value of a slot, with the condition that the slot has it.
    fn cases(&self, slot: u32) -> Option<impl Iterator<Item = (i64, Node)>> {
        let (class, first) = self.class_of[slot as usize]?;
        let equals = move |token| Node::Int(Op::Eq, Box::new([Node::Slot(slot), Node::Slot(token)]));
        Some((class.lower..=class.upper).zip((first..).map(equals)))
    }

    /// A position in an array becomes a set of cases. That is no expression any more, but good for comparing shapes.
    fn rename(&self, node: &mut Node) {
        node.operands_mut().iter_mut().for_each(|operand| self.rename(operand));
        if let Node::Select(_, elements) = node {
            std::sync::Arc::make_mut(elements).iter_mut().for_each(|element| self.rename(element));
        }
        *node = match &*node {
            Node::Test(test) if let Some(cases) = self.cases(test.slot) => {
                let (yes, no): (Vec<_>, Vec<_>) = cases.partition(|case| test.holds(case.0));
                let any = |cases: Vec<(i64, Node)>| Node::Or(cases.into_iter().map(|case| case.1).collect());
                if yes.len() <= no.len() { any(yes) } else { Node::Unary(Unary::Not, Box::new(any(no))) }
            }
            Node::Select(position, elements)
                if let Node::Slot(slot) = **position
                    && let Some(cases) = self.cases(slot) =>
            {
                let case = |(value, condition): (i64, Node)| {
                    let element = elements.get(usize::try_from(value).ok()?)?.clone();
                    // The last operand keeps a case apart from any expression of the user's.
                    Some(Node::Ite(Box::new([condition, element, Node::Slot(slot)])))
                };
                let cases: Vec<Node> = cases.filter_map(case).collect();
                // An access that always fails must not look like a test that never holds.
                if cases.is_empty() {
                    return;
                }
                Node::Or(cases)
            }
            _ => return,
        };
    }

    fn rename_assigned(&self, value: &mut Node, (class, first): (&Class, u32)) {
        match value {
            Node::Const(name) => *value = Node::Slot(first + (*name - class.lower) as u32),
            Node::Ite(parts) => {
                self.rename(&mut parts[0]);
                parts[1..].iter_mut().for_each(|branch| self.rename_assigned(branch, (class, first)));
            }
            _ => {}
        }
    }

    /// The program and what is observed of it, with tokens in place of the names.
    pub fn apply(&self, program: &Program, observed: &[Node]) -> (Program, Vec<Node>) {
        let (mut program, mut observed) = (program.clone(), observed.to_vec());
        observed.iter_mut().for_each(|node| self.rename(node));
        for edge in &mut program.edges {
            edge.rate.iter_mut().chain([&mut edge.guard]).for_each(|node| self.rename(node));
            for destination in &mut edge.destinations {
                self.rename(&mut destination.probability);
                for write in &mut destination.writes {
                    match write.slot.constant().and_then(|target| self.class_of[target as usize]) {
                        Some(class) => self.rename_assigned(&mut write.value, class),
                        None => write.nodes_mut().into_iter().for_each(|node| self.rename(node)),
                    }
                }
            }
        }
        (program, observed)
    }
}
