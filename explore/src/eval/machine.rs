//! Evaluates compiled expressions.

use std::sync::Arc;

use jani_reduce_model::limits::{MAX_CALL_DEPTH, MAX_CALLS, MAX_NUMBER_BITS};
use jani_reduce_model::{Error, Num, Numbers, Op, Rational, Result, Type};

use super::node::{Node, Unary, compare};
use super::non_finite;

/// Operators that may be open at once across recursive calls; the stack holds this many.
const MAX_OPEN_OPERATORS: usize = 100_000;
/// The greatest number whose factorial is computed. The time grows with its square.
const MAX_FACTORIAL: i64 = 10_000;

/// Whose words a message uses, and whose rules a division by zero follows.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Language {
    /// It is a fault. Nets and explicit models go by this too.
    #[default]
    Jani,
    /// It has a value that is not finite.
    Prism,
}

/// The values of the variables, and what evaluation needs besides.
///
/// A fault does not unwind: it is noted, evaluation goes on with 0, and [`Machine::check`] reports it.
#[derive(Clone, Default)]
pub struct Machine {
    pub slots: Vec<i64>,
    pub numbers: Numbers,
    pub language: Language,
    /// Whether a value had to be rounded to a double.
    pub rounded: bool,
    /// A lower limit than the usual one on the calls for one value.
    pub max_calls: Option<usize>,
    /// The bodies of recursive functions, each with its depth.
    pub(super) functions: Vec<(Arc<Node>, usize)>,
    /// The results of `pow` and `log` so far.
    powers: rustc_hash::FxHashMap<(Op, Num, Num), i64>,
    /// By shared node: the epoch in which it was last evaluated, and its value.
    memory: Vec<(u64, i64)>,
    /// Counts the states whose guards were evaluated.
    pub epoch: u64,
    fault: Option<Error>,
    arguments: Vec<i64>,
    frame: usize,
    call_depth: usize,
    open_operators: usize,
    calls: usize,
}

impl Machine {
    /// Reports and forgets the first fault since the last check.
    #[inline]
    pub fn check(&mut self) -> Result<()> {
        if self.fault.is_none() { Ok(()) } else { self.fault.take().map_or(Ok(()), Err) }
    }

    pub fn evaluate(&mut self, node: &Node) -> Result<i64> {
        let value = self.value(node);
        self.check().map(|()| value)
    }

    /// Evaluates a node of a known type. A real must be finite.
    pub fn evaluate_as(&mut self, kind: Type, node: &Node) -> Result<i64> {
        let value = if kind > Type::Int { self.number(node).0.into() } else { self.value(node) };
        self.check().map(|()| value)
    }

    #[inline]
    pub fn holds(&mut self, node: &Node) -> bool {
        self.value(node) != 0
    }

    #[inline]
    pub fn number(&mut self, node: &Node) -> Num {
        let real = self.value(node);
        Num(if non_finite::is_finite(real) { real } else { self.not_finite(real) } as u32)
    }

    /// Evaluates a rate or a probability.
    #[inline]
    pub fn nonnegative(&mut self, node: &Node, what: &str) -> Result<Num> {
        let value = self.number(node);
        self.check()?;
        if self.numbers[value].is_negative() {
            jani_reduce_model::bail!("the {what} {} is negative", self.numbers[value]; "correct it, or add a guard");
        }
        Ok(value)
    }

    #[inline(always)]
    pub fn value(&mut self, node: &Node) -> i64 {
        match node {
            Node::Const(value) => *value,
            Node::Slot(slot) => self.slots[*slot as usize],
            Node::Test(test) => test.holds(self.slots[test.slot as usize]).into(),
            Node::Shared(at, _)
                if let Some(&(epoch, value)) = self.memory.get(*at as usize)
                    && epoch == self.epoch =>
            {
                value
            }
            Node::Int(Op::Add, operands)
                if let [Node::Slot(slot), Node::Const(step)] = **operands
                    && let Some(sum) = self.slots[slot as usize].checked_add(step) =>
            {
                sum
            }
            _ => self.compound(node),
        }
    }

    fn compound(&mut self, node: &Node) -> i64 {
        match node {
            Node::And(parts) => parts.iter().all(|part| self.holds(part)).into(),
            Node::Or(parts) => parts.iter().any(|part| self.holds(part)).into(),
            Node::Ite(parts) => {
                let branch = if self.holds(&parts[0]) { 1 } else { 2 };
                self.value(&parts[branch])
            }
            Node::Unary(op, operand) => {
                let operand = self.value(operand);
                self.unary(*op, operand)
            }
            Node::Int(op, operands) => {
                let (left, right) = (self.value(&operands[0]), self.value(&operands[1]));
                self.integer(*op, left, right)
            }
            Node::Real(op, operands) => {
                let (left, right) = (self.value(&operands[0]), self.value(&operands[1]));
                if non_finite::is_finite(left) && non_finite::is_finite(right) {
                    self.real(*op, Num(left as u32), Num(right as u32))
                } else {
                    self.beyond_numbers(*op, left, right)
                }
            }
            Node::Select(position, elements) => {
                let position = self.value(position);
                match usize::try_from(position).ok().and_then(|position| elements.get(position)) {
                    Some(element) => self.value(element),
                    None => self.out_of_range(position, elements.len()),
                }
            }
            Node::Call(function, arguments) => self.call(*function as usize, arguments),
            Node::Shared(at, inner) => {
                let value = self.value(inner);
                self.memory.resize(self.memory.len().max(*at as usize + 1), (0, 0));
                self.memory[*at as usize] = (self.epoch, value);
                value
            }
            Node::Opaque(inner) => self.value(inner),
            Node::Parameter(index) => self.arguments[self.frame + *index as usize],
            Node::Fail(error) => self.fail(error.clone()),
            Node::Const(_) | Node::Slot(_) | Node::Test(_) => unreachable!("`value` handles the leaves"),
        }
    }

    #[cold]
    fn fail(&mut self, error: Error) -> i64 {
        self.fault.get_or_insert(error);
        0
    }

    #[cold]
    fn out_of_range(&mut self, position: i64, length: usize) -> i64 {
        let cause = format!("position {position} lies outside an array of length {length}");
        self.fail(Error::input(cause).hint("positions count from 0; guard the access"))
    }

    #[cold]
    fn undefined(&mut self, what: &str) -> i64 {
        let hint = match self.language {
            Language::Jani => "rule this case out by a guard or an `ite`",
            Language::Prism => "rule this case out by a guard or by `?:`",
        };
        self.fail(Error::input(what).hint(hint))
    }

    #[cold]
    fn not_finite(&mut self, real: i64) -> i64 {
        self.fail(non_finite::fault(real))
    }

    #[cold]
    fn beyond_numbers(&mut self, op: Op, left: i64, right: i64) -> i64 {
        match self.language {
            Language::Jani => self.undefined("a division by zero"),
            Language::Prism => non_finite::apply(op, left, right, &self.numbers),
        }
    }

    #[cold]
    fn overflow(&mut self) -> i64 {
        self.fail(Error::input("integer overflow: a result does not fit in 64 bits").hint("bound the values involved"))
    }

    #[cold]
    fn too_long(&mut self) -> i64 {
        let cause = format!("a computed number is longer than {MAX_NUMBER_BITS} bits");
        self.fail(Error::limit(cause).hint("use a smaller exponent or shorter numbers"))
    }

    #[inline]
    fn integer(&mut self, op: Op, left: i64, right: i64) -> i64 {
        let result = match op {
            Op::Add => left.checked_add(right),
            Op::Sub => left.checked_sub(right),
            Op::Mul => left.checked_mul(right),
            Op::Mod if right == 0 => return self.undefined("a remainder modulo zero"),
            Op::Mod => Some(left.wrapping_rem_euclid(right)),
            Op::Min => Some(left.min(right)),
            Op::Max => Some(left.max(right)),
            _ => Some(compare(op, left.cmp(&right)).into()),
        };
        result.unwrap_or_else(|| self.overflow())
    }

    #[inline(never)]
    fn unary(&mut self, op: Unary, operand: i64) -> i64 {
        let rounding = match op {
            Unary::Not => return (operand == 0).into(),
            Unary::ToReal => return self.numbers.integer(operand).0.into(),
            Unary::Factorial => return self.factorial(operand),
            _ if !non_finite::is_finite(operand) => return self.not_finite(operand),
            Unary::Analytic(function) => {
                let value = function.apply(self.numbers[Num(operand as u32)].to_f64());
                return self.approximate(value, function.name());
            }
            Unary::ToInt => None,
            Unary::Round(rounding) => Some(rounding),
        };
        let value = &self.numbers[Num(operand as u32)];
        let whole = match rounding {
            None if !value.is_integer() => return self.undefined(&format!("{value} is used as an integer")),
            Some(Op::Floor) => value.floor(),
            Some(Op::Ceil) => value.ceil(),
            Some(Op::Sgn) => return value.cmp(&Rational::ZERO) as i64,
            _ => value.trunc(),
        };
        whole.to_integer().unwrap_or_else(|| self.overflow())
    }

    #[inline]
    fn real(&mut self, op: Op, left: Num, right: Num) -> i64 {
        let result = match op {
            Op::Add => self.numbers.add(left, right),
            Op::Sub => self.numbers.sub(left, right),
            Op::Mul => self.numbers.mul(left, right),
            Op::Div if right == Num::ZERO => return self.beyond_numbers(op, left.0.into(), 0),
            Op::Div => self.numbers.div(left, right),
            Op::Pow | Op::Log => return self.transcendental(op, left, right),
            Op::Min | Op::Max if (self.numbers[left] < self.numbers[right]) == (op == Op::Min) => left,
            Op::Min | Op::Max => right,
            _ => return compare(op, self.numbers[left].cmp(&self.numbers[right])).into(),
        };
        if self.numbers.longest > MAX_NUMBER_BITS && self.numbers[result].bits() > MAX_NUMBER_BITS {
            self.too_long()
        } else {
            result.0.into()
        }
    }

    /// The result is a real, since it soon outgrows 64 bits.
    fn factorial(&mut self, number: i64) -> i64 {
        match number {
            ..0 => self.undefined("the factorial of a negative number"),
            0..=MAX_FACTORIAL => {
                let product = (1..=number).fold(Rational::ONE, |product, factor| &product * &factor.into());
                self.numbers.intern(product).0.into()
            }
            _ => self.too_long(),
        }
    }

    fn transcendental(&mut self, op: Op, left: Num, right: Num) -> i64 {
        if let Some(&known) = self.powers.get(&(op, left, right)) {
            return known;
        }
        let (a, b) = (self.numbers[left].clone(), self.numbers[right].clone());
        let result = if op == Op::Pow { self.power(a, b) } else { self.logarithm(a, b) };
        if self.fault.is_none() {
            self.powers.insert((op, left, right), result);
        }
        result
    }

    /// `base` to a whole power, unless that is too long. The base is not zero if the exponent is negative.
    fn whole_power(base: &Rational, exponent: &Rational) -> Option<Rational> {
        let count = if base.bits() == 1 && !exponent.is_zero() {
            // The powers of 0, 1 and -1 depend on the exponent's parity alone.
            if (exponent / &2.into()).is_integer() { 2 } else { 1 }
        } else {
            u32::try_from(exponent.abs().to_integer()?).ok()?
        };
        let power = (u64::from(count) * (base.bits() - 1) <= MAX_NUMBER_BITS).then(|| base.pow(count))?;
        Some(if exponent.is_negative() { power.recip() } else { power })
    }

    fn power(&mut self, base: Rational, exponent: Rational) -> i64 {
        if base.is_zero() && exponent.is_negative() {
            return match self.language {
                Language::Jani => self.undefined("zero to a negative power"),
                Language::Prism => non_finite::of_double(f64::INFINITY),
            };
        }
        if !exponent.is_integer() {
            if base.is_negative() && self.language == Language::Prism {
                return non_finite::of_double(f64::NAN);
            }
            return self.approximate(base.to_f64().powf(exponent.to_f64()), "`pow`");
        }
        match Self::whole_power(&base, &exponent) {
            Some(power) => self.numbers.intern(power).0.into(),
            None => self.too_long(),
        }
    }

    fn logarithm(&mut self, value: Rational, base: Rational) -> i64 {
        if self.language == Language::Prism && (!base.is_positive() || base == Rational::ONE) {
            return non_finite::of_double(f64::NAN);
        }
        if self.language == Language::Prism && !value.is_positive() {
            let of_zero = if base > Rational::ONE { f64::NEG_INFINITY } else { f64::INFINITY };
            return non_finite::of_double(if value.is_zero() { of_zero } else { f64::NAN });
        }
        let estimate = if base.is_positive() { value.to_f64().log2() / base.to_f64().log2() } else { f64::NAN };
        // A whole logarithm must be exact, or `floor(log(1000, 10))` would be 2.
        match Rational::from_f64(estimate.round()) {
            Some(whole) if Self::whole_power(&base, &whole) == Some(value) => self.numbers.intern(whole).0.into(),
            _ => self.approximate(estimate, "`log`"),
        }
    }

    pub(super) fn approximate(&mut self, value: f64, what: &str) -> i64 {
        self.rounded = true;
        match Rational::from_f64(value) {
            Some(exact) => self.numbers.intern(exact).0.into(),
            None => self.undefined(&format!("{what} has no finite real value here")),
        }
    }

    #[inline(never)]
    fn call(&mut self, function: usize, arguments: &[Node]) -> i64 {
        let (body, depth) = self.functions[function].clone();
        self.calls = if self.call_depth == 0 { 1 } else { self.calls + 1 };
        if self.fault.is_some() {
            return 0;
        }
        let max_calls = self.max_calls.unwrap_or(MAX_CALLS);
        if self.call_depth >= MAX_CALL_DEPTH || self.calls > max_calls || self.open_operators > MAX_OPEN_OPERATORS {
            let cause = format!("a recursion is too deep ({MAX_CALL_DEPTH} calls) or too long ({max_calls} calls)");
            return self.fail(Error::limit(cause).hint("check that the function reaches its base case"));
        }
        let base = self.arguments.len();
        for argument in arguments {
            let value = self.value(argument);
            self.arguments.push(value);
        }
        let caller = std::mem::replace(&mut self.frame, base);
        self.call_depth += 1;
        self.open_operators += depth;
        let result = self.value(&body);
        self.call_depth -= 1;
        self.open_operators -= depth;
        self.frame = caller;
        self.arguments.truncate(base);
        result
    }
}
