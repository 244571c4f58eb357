//! Evaluates an expression in all states at once.

use indexmap::IndexSet;
use jani_reduce_model::{Num, Numbers, Op};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::layout::{Field, Layout};
use crate::diagram::{Diagram, Halt, Manager, Zero};
use crate::eval::{Machine, Node, Slot, Test};
use crate::symbolic::stop::Stop;
use crate::symbolic::system::Incident;

/// Operands that no state has can give numbers of any length. Beyond this many bits they would take too long.
const MAX_NUMBER_BITS: u64 = 1 << 13;
/// The numbers may take one part in so many of the diagrams' memory.
const NUMBER_MEMORY_PARTS: u64 = 4;
/// So many operations on the words of long numbers take about as long as a step on diagrams.
const NUMBER_WORK_PER_STEP: u64 = 4;
/// A leaf that is the position of no value.
const NO_VALUE: u32 = (1 << 28) - 1;

/// The leaves of `value` are positions in [`Evaluator::values`]. It means nothing in the states of `fault`.
#[derive(Clone, Copy)]
struct Term {
    value: Diagram,
    fault: Diagram,
}

impl Term {
    const FAULT: Self = Self { value: Diagram::ZERO, fault: Diagram::ONE };

    fn sure(value: Diagram) -> Self {
        Self { value, fault: Diagram::ZERO }
    }
}

/// The memory and the work that the new numbers of one operation may take. It goes through values that no state has.
struct NumberAllowance {
    max_bytes: u64,
    work_before: u64,
    max_work: u64,
}

impl NumberAllowance {
    fn new(manager: &Manager, numbers: &Numbers) -> Self {
        let work_before = numbers.work();
        let max_work = work_before.saturating_add(manager.steps_left().saturating_mul(NUMBER_WORK_PER_STEP));
        Self { max_bytes: manager.allowed_bytes() / NUMBER_MEMORY_PARTS, work_before, max_work }
    }

    fn check(&self, numbers: &Numbers) -> Result<(), Halt> {
        if numbers.bytes() > self.max_bytes {
            return Err(Halt::Full);
        }
        if numbers.work() > self.max_work { Err(Halt::Exhausted) } else { Ok(()) }
    }

    fn settle(self, manager: &mut Manager, numbers: &Numbers) -> Result<(), Halt> {
        manager.charge((numbers.work() - self.work_before) / NUMBER_WORK_PER_STEP)
    }
}

pub struct Evaluator<'a> {
    pub manager: &'a mut Manager,
    pub slots: &'a [Slot],
    pub layout: &'a Layout,
    pub machine: Machine,
    /// What the leaves stand for. It starts with 0 and 1, so the diagram of a condition is a set.
    pub values: IndexSet<i64, FxBuildHasher>,
    /// The values of the slots that no longer have those of the current state.
    pub written: FxHashMap<u32, Diagram>,
    pub incidents: Vec<(Incident, Diagram)>,
    /// The values of slots in the current state.
    current: FxHashMap<u32, Diagram>,
}

impl<'a> Evaluator<'a> {
    pub fn new(manager: &'a mut Manager, slots: &'a [Slot], layout: &'a Layout, machine: Machine) -> Self {
        Self {
            manager,
            slots,
            layout,
            machine,
            values: IndexSet::from_iter([0, 1]),
            written: FxHashMap::default(),
            incidents: Vec::new(),
            current: FxHashMap::default(),
        }
    }

    /// Notes what happens in those states of the context that are in the set.
    pub fn note(&mut self, incident: Incident, set: Diagram, context: Diagram) -> Result<(), Halt> {
        let states = self.manager.within(set, context)?;
        if !states.is_zero() && self.incidents.last() != Some(&(incident, states)) {
            self.incidents.push((incident, states));
        }
        Ok(())
    }

    /// The value of a node that is evaluated in the states of the context.
    pub fn value(&mut self, node: &Node, context: Diagram) -> Result<Diagram, Stop> {
        let term = self.term(node)?;
        self.note(Incident::Fault, term.fault, context)?;
        Ok(term.value)
    }

    /// The same for a real that must be finite.
    pub fn number(&mut self, node: &Node, context: Diagram) -> Result<Diagram, Stop> {
        let value = self.value(node, context)?;
        self.checked(value, context, |machine, real| {
            machine.number(&Node::Const(real));
            machine.check().is_ok()
        })
    }

    /// The same for a rate or a probability. It is 0 outside the context.
    pub fn weight(&mut self, node: &Node, context: Diagram) -> Result<Diagram, Stop> {
        let value = self.value(node, context)?;
        let value = self.manager.within(value, context)?;
        self.checked(value, context, |machine, real| machine.nonnegative(&Node::Const(real), "weight").is_ok())
    }

    /// Notes a fault wherever the value fails the test, and puts 0 in its place.
    pub fn checked(
        &mut self,
        value: Diagram,
        context: Diagram,
        mut is_valid: impl FnMut(&mut Machine, i64) -> bool,
    ) -> Result<Diagram, Stop> {
        let invalid = self.manager.select(value, |leaf| !is_valid(&mut self.machine, self.values[leaf as usize]))?;
        self.note(Incident::Fault, invalid, context)?;
        Ok(self.manager.without(value, invalid)?)
    }

    /// The set of the states whose value passes the test.
    pub fn select(&mut self, value: Diagram, test: impl Fn(i64) -> bool) -> Result<Diagram, Halt> {
        self.manager.select(value, |leaf| test(self.values[leaf as usize]))
    }

    /// The set of the states in which two values differ.
    pub fn differ(&mut self, values: [Diagram; 2]) -> Result<Diagram, Halt> {
        self.manager.zip(Zero::Ordinary, values, |left, right| (left != right).into())
    }

    /// Adds, multiplies or divides finite reals. A quotient by 0 is 0.
    pub fn calculate(&mut self, op: Op, operands: [Diagram; 2]) -> Result<Diagram, Halt> {
        if op != Op::Add && operands[1] == Diagram::ONE {
            return Ok(operands[0]);
        }
        let zero = if op == Op::Add { Zero::Neutral } else { Zero::Absorbing };
        let allowance = NumberAllowance::new(self.manager, &self.machine.numbers);
        let numbers = &mut self.machine.numbers;
        let operation = self.manager.new_operation();
        let result = self.manager.apply(operation, zero, operands, &mut |left, right| {
            allowance.check(numbers)?;
            let [left, right] = [left, right].map(|leaf| Num(self.values[leaf as usize] as u32));
            let result = match op {
                Op::Add => numbers.add(left, right),
                Op::Div => numbers.div(left, right),
                _ => numbers.mul(left, right),
            };
            Ok(self.values.insert_full(result.0.into()).0 as u32)
        });
        allowance.settle(self.manager, &self.machine.numbers)?;
        result
    }

    pub fn constant(&mut self, value: i64) -> Diagram {
        Diagram::leaf(self.values.insert_full(value).0 as u32)
    }

    /// Gives a built-in flag its value in the current state.
    pub fn fix(&mut self, flag: u32, set: Diagram) {
        self.current.insert(flag, set);
    }

    /// The value of a slot, after the writes so far.
    pub fn read(&mut self, slot: u32) -> Result<Diagram, Halt> {
        if let Some(&known) = self.written.get(&slot).or(self.current.get(&slot)) {
            return Ok(known);
        }
        let Some(field) = self.layout.field(slot) else { return Ok(self.constant(self.machine.slots[slot as usize])) };
        self.manager.charge(1 << field.width())?;
        // No state has a code above the upper bound, so any value will do for those.
        let codes = 0..1 << field.width();
        let mut layer: Vec<_> =
            codes.map(|code| self.constant(field.lower.saturating_add(code).min(field.upper))).collect();
        for power in 0..field.width() {
            layer = layer.chunks(2).map(|pair| self.manager.branch(field.bit(power), [pair[0], pair[1]])).collect();
        }
        self.current.insert(slot, layer[0]);
        Ok(layer[0])
    }

    /// The set of the states in which a field has at least this value.
    fn at_least(&mut self, field: Field, bound: i64) -> Diagram {
        if bound <= field.lower || bound > field.top() {
            return Diagram::leaf((bound <= field.lower).into());
        }
        let mut set = Diagram::ONE;
        for power in 0..field.width() {
            let children = if field.digit(bound, power) { [Diagram::ZERO, set] } else { [set, Diagram::ONE] };
            set = self.manager.branch(field.bit(power), children);
        }
        set
    }

    /// The set of the states in which a field lies within these bounds.
    pub fn between(&mut self, field: Field, lower: i64, upper: i64) -> Result<Diagram, Halt> {
        let from_lower = self.at_least(field, lower);
        let above_upper = upper.checked_add(1).map_or(Diagram::ZERO, |next| self.at_least(field, next));
        self.manager.without(from_lower, above_upper)
    }

    fn test(&mut self, test: Test) -> Result<Diagram, Halt> {
        let field = self.layout.field(test.slot);
        let Some(field) = field.filter(|_| !self.written.contains_key(&test.slot)) else {
            let value = self.read(test.slot)?;
            return self.select(value, |value| test.holds(value));
        };
        // As in `read`, a code above the upper bound stands for that bound.
        let upper = if test.upper >= field.upper { i64::MAX } else { test.upper };
        let inside = if test.lower > field.upper { Diagram::ZERO } else { self.between(field, test.lower, upper)? };
        if test.inside { Ok(inside) } else { self.manager.complement(inside) }
    }

    fn term(&mut self, node: &Node) -> Result<Term, Stop> {
        self.manager.charge(1)?;
        Ok(match node {
            Node::Const(value) => Term::sure(self.constant(*value)),
            Node::Slot(slot) => Term::sure(self.read(*slot)?),
            Node::Test(test) => Term::sure(self.test(*test)?),
            Node::And(parts) => self.junction(parts, true)?,
            Node::Or(parts) => self.junction(parts, false)?,
            Node::Ite(parts) => {
                let condition = self.term(&parts[0])?;
                let branches = [self.term(&parts[1])?, self.term(&parts[2])?];
                self.choose(condition, branches)?
            }
            Node::Unary(..) | Node::Int(..) | Node::Real(..) => self.operator(node)?,
            Node::Select(position, elements) => self.element(position, elements)?,
            Node::Shared(_, inner) => self.term(inner)?,
            Node::Opaque(inner) => self.term(inner)?,
            Node::Fail(_) => Term::FAULT,
            Node::Call(..) | Node::Parameter(_) => return Err(Stop::Inapplicable("a function is recursive")),
        })
    }

    /// Only the branch that is taken can fail.
    fn choose(&mut self, condition: Term, [then, otherwise]: [Term; 2]) -> Result<Term, Halt> {
        let value = self.manager.if_then_else(condition.value, then.value, otherwise.value)?;
        let fault = self.manager.if_then_else(condition.value, then.fault, otherwise.fault)?;
        Ok(Term { value, fault: self.manager.union(condition.fault, fault)? })
    }

    /// A conjunction or a disjunction. A part is evaluated only where those before it leave the result open.
    fn junction(&mut self, parts: &[Node], is_conjunction: bool) -> Result<Term, Stop> {
        if parts.len() <= 1 {
            let Some(only) = parts.first() else { return Ok(Term::sure(Diagram::leaf(is_conjunction.into()))) };
            let term = self.term(only)?;
            return Ok(Term { value: self.manager.support(term.value)?, ..term });
        }
        // Halving keeps a long list from going through one growing diagram again and again.
        let (early, late) = parts.split_at(parts.len() / 2);
        let settled = Term::sure(Diagram::leaf((!is_conjunction).into()));
        let early = self.junction(early, is_conjunction)?;
        if early.value == settled.value {
            return Ok(early);
        }
        let late = self.junction(late, is_conjunction)?;
        Ok(self.choose(early, if is_conjunction { [late, settled] } else { [settled, late] })?)
    }

    fn element(&mut self, position: &Node, elements: &[Node]) -> Result<Term, Stop> {
        let position = self.term(position)?;
        let mut result = Term::FAULT;
        for leaf in self.manager.leaves(position.value) {
            let index = usize::try_from(self.values[leaf as usize]).ok();
            let Some(element) = index.and_then(|index| elements.get(index)) else { continue };
            let is_there = Term::sure(self.manager.select(position.value, |other| other == leaf)?);
            let element = self.term(element)?;
            result = self.choose(is_there, [element, result])?;
        }
        Ok(Term { fault: self.manager.union(position.fault, result.fault)?, ..result })
    }

    /// An operator that evaluates all of its one or two operands. The machine applies it to each pair of their values.
    fn operator(&mut self, node: &Node) -> Result<Term, Stop> {
        let mut operands = [Diagram::ZERO; 2];
        let mut fault = Diagram::ZERO;
        for (value, operand) in operands.iter_mut().zip(node.operands()) {
            let term = self.term(operand)?;
            *value = term.value;
            fault = self.manager.union(fault, term.fault)?;
        }
        let blank = || Box::new([Node::FALSE, Node::FALSE]);
        let mut applied = match node {
            Node::Unary(op, _) => Node::Unary(*op, Box::new(Node::FALSE)),
            Node::Int(op, _) => Node::Int(*op, blank()),
            Node::Real(op, _) => Node::Real(*op, blank()),
            _ => unreachable!("only these are operators"),
        };
        let mut has_failed = false;
        let mut is_too_long = false;
        let allowance = NumberAllowance::new(self.manager, &self.machine.numbers);
        let operation = self.manager.new_operation();
        let value = self.manager.apply(operation, Zero::Ordinary, operands, &mut |left, right| {
            if is_too_long {
                return Ok(NO_VALUE);
            }
            allowance.check(&self.machine.numbers)?;
            for (operand, leaf) in applied.operands_mut().iter_mut().zip([left, right]) {
                *operand = Node::Const(self.values[leaf as usize]);
            }
            let bytes_before = self.machine.numbers.bytes();
            let result = self.machine.evaluate(&applied);
            is_too_long = 8 * (self.machine.numbers.bytes() - bytes_before) > MAX_NUMBER_BITS;
            has_failed |= result.is_err();
            Ok(result.map_or(NO_VALUE, |value| self.values.insert_full(value).0 as u32))
        });
        allowance.settle(self.manager, &self.machine.numbers)?;
        let mut value = value?;
        if is_too_long {
            return Err(Stop::Inapplicable("an expression can give a very long number"));
        }
        if has_failed {
            let failed = self.manager.select(value, |leaf| leaf == NO_VALUE)?;
            value = self.manager.without(value, failed)?;
            fault = self.manager.union(fault, failed)?;
        }
        Ok(Term { value, fault })
    }
}
