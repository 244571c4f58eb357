//! Resolves the names in an expression and compiles it.

use std::sync::Arc;

use jani_reduce_model::limits::{MAX_ARRAY_LENGTH, MAX_NESTING, MAX_OPERATORS, too_deep};
use jani_reduce_model::network::{CASES, Function};
use jani_reduce_model::{
    Binder, Context, DEADLOCK, Domain, Error, Expr, INIT, Num, Numbers, Rational, Result, Type, bail, unknown_name,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::formula_table::Formulas;
use super::{DEADLOCK_SLOT, INITIAL_SLOT, Language, MIN_TABLE_CASES, Machine, Node, Slot, Value};

/// The operators that each expression of the file, and each of its operators, adds to [`MAX_OPERATORS`]. So only
/// expansion runs into that limit, and never the size of a file.
const ALLOWANCE_PER_EXPRESSION: usize = 100;
const ALLOWANCE_PER_OPERATOR: usize = 2;

/// What an expression is, to an observer.
#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// The same in every state: this literal.
    Constant(Expr),
    Boolean,
    Numeric,
}

/// The names that one level declares: the model, or an automaton.
#[derive(Clone, Default)]
pub struct Scope {
    pub values: FxHashMap<String, Value>,
    pub functions: FxHashMap<String, Arc<Function>>,
}

pub struct Compiler {
    /// Its slots hold the initial values.
    pub machine: Machine,
    pub slots: Vec<Slot>,
    pub global: Scope,
    pub local: Scope,
    /// Where labels have names of their own. In JANI they are variables.
    pub labels: Option<FxHashMap<String, Value>>,
    /// Where labels and rewards go by other names than their variables.
    pub aliases: FxHashMap<Expr, String>,
    /// The names that compiled expressions have read.
    pub read: FxHashSet<String>,
    pub(super) formulas: Formulas,
    /// Parameters and bound variables, innermost last.
    bindings: Vec<(String, Value)>,
    /// The functions whose bodies are being compiled, innermost last.
    inlining: Vec<Arc<Function>>,
    /// The recursive functions, each with the index of its body.
    recursive: Vec<(Arc<Function>, u32)>,
    reads_state: bool,
    depth: usize,
    operators_left: usize,
}

impl Compiler {
    pub fn new(numbers: Numbers) -> Self {
        let mut compiler = Self {
            machine: Machine::default(),
            slots: Vec::new(),
            global: Scope::default(),
            local: Scope::default(),
            labels: None,
            aliases: FxHashMap::default(),
            read: FxHashSet::default(),
            formulas: Formulas::default(),
            bindings: Vec::new(),
            inlining: Vec::new(),
            recursive: Vec::new(),
            reads_state: false,
            depth: 0,
            operators_left: MAX_OPERATORS,
        };
        compiler.machine.numbers = numbers;
        for name in [DEADLOCK, INIT] {
            compiler.add_slot(Slot::new(name.into(), Domain::Bool, true), 0);
        }
        compiler
    }

    pub fn add_slot(&mut self, slot: Slot, initial: i64) -> u32 {
        self.slots.push(slot);
        self.machine.slots.push(initial);
        self.slots.len() as u32 - 1
    }

    /// The variable or constant of this name.
    pub fn lookup(&self, name: &str) -> Result<&Value> {
        let found = self.local.values.get(name).or_else(|| self.global.values.get(name));
        found.ok_or_else(|| {
            let hidden: FxHashSet<&String> = self.aliases.values().collect();
            let known = self.local.values.keys().chain(self.global.values.keys());
            // A rewrite keeps its own variables apart from the user's by a blank.
            let is_users = |known: &&String| !hidden.contains(known) && !known.contains(' ');
            unknown_name("name", name, known.filter(is_users))
        })
    }

    pub fn compile(&mut self, expr: &Expr) -> Result<Value> {
        self.operators_left += ALLOWANCE_PER_EXPRESSION;
        self.bindings.clear();
        self.inlining.clear();
        self.recursive.clear();
        (self.depth, self.reads_state) = (0, false);
        self.value(expr)
    }

    /// Compiles an expression for evaluation.
    pub fn typed(&mut self, expr: &Expr, wanted: Type) -> Result<Node> {
        let mut node = self.as_written(expr, wanted)?;
        self.machine.tabulate(&mut node, MIN_TABLE_CASES);
        Ok(node)
    }

    /// Compiles a condition whose `And` and `Or` are yet to be analysed.
    pub fn condition(&mut self, expr: &Expr) -> Result<Node> {
        let mut node = self.as_written(expr, Type::Bool)?;
        self.machine.tabulate_operands(&mut node);
        Ok(node)
    }

    fn as_written(&mut self, expr: &Expr, wanted: Type) -> Result<Node> {
        let value = self.compile(expr)?;
        self.coerce(value, wanted).at(|| format!("in {expr:.80}"))
    }

    /// Compiles an expression that reads no variable into constants.
    pub fn constant_value(&mut self, expr: &Expr) -> Result<Value> {
        let value = self.compile(expr)?;
        value.map(&mut |kind, node| match self.settled(kind, node)? {
            Some(constant) => Ok((kind, Node::Const(constant))),
            None => bail!("{expr:.80} must be constant"; "use only constants here"),
        })
    }

    pub fn constant(&mut self, expr: &Expr, wanted: Type) -> Result<i64> {
        let value = self.constant_value(expr)?;
        let node = self.coerce(value, wanted)?;
        self.machine.evaluate(&node)
    }

    pub fn rational(&mut self, expr: &Expr) -> Result<Rational> {
        let id = self.constant(expr, Type::Real)?;
        Ok(self.machine.numbers[Num(id as u32)].clone())
    }

    pub fn kind_of(&mut self, expr: &Expr) -> Result<ExprKind> {
        let Value::Scalar(kind, node) = self.compile(expr)? else {
            bail!("{expr:.80} is an array"; "pick one of its elements")
        };
        Ok(match (self.settled(kind, &node)?, kind) {
            (None, Type::Bool) => ExprKind::Boolean,
            (None, _) => ExprKind::Numeric,
            (Some(value), Type::Bool) => ExprKind::Constant(Expr::Bool(value != 0)),
            (Some(value), Type::Int) => ExprKind::Constant(Expr::int(value)),
            (Some(id), _) => ExprKind::Constant(Expr::Number(self.machine.numbers[Num(id as u32)].clone())),
        })
    }

    /// The value of a node just compiled, unless it depends on the state.
    fn settled(&mut self, kind: Type, node: &Node) -> Result<Option<i64>> {
        if self.reads_state { Ok(node.constant()) } else { self.machine.evaluate_as(kind, node).map(Some) }
    }

    pub fn spend(&mut self, operators: usize) -> Result<()> {
        self.operators_left = self.operators_left.checked_sub(operators).ok_or_else(|| {
            let (what, hint) = match self.machine.language {
                Language::Jani => ("functions and arrays", "use shorter arrays, or fewer nested calls"),
                Language::Prism => ("the formulas and rewards of the commands", "use large ones in fewer commands"),
            };
            Error::limit(format!("{what} expand to more than {MAX_OPERATORS} operators")).hint(hint)
        })?;
        Ok(())
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Result<Value> {
        if self.inlining.is_empty() && self.bindings.is_empty() {
            self.operators_left += ALLOWANCE_PER_OPERATOR;
        }
        self.spend(1)?;
        self.depth += 1;
        if self.depth > 2 * MAX_NESTING {
            return Err(too_deep());
        }
        let value = match expr {
            Expr::Bool(value) => Value::Scalar(Type::Bool, Node::Const((*value).into())),
            Expr::Number(value) => match value.to_integer() {
                Some(integer) => Value::Scalar(Type::Int, Node::Const(integer)),
                None => Value::Scalar(Type::Real, Node::number(self.machine.numbers.intern(value.clone()))),
            },
            Expr::Label(_) | Expr::Reward(_) if let Some(variable) = self.aliases.get(expr).cloned() => {
                self.name(&variable)?
            }
            Expr::Name(name) | Expr::Reward(name) => self.name(name)?,
            Expr::Label(name) => self.label(name)?,
            Expr::Initial => self.flag(INITIAL_SLOT),
            Expr::Deadlock => self.flag(DEADLOCK_SLOT),
            Expr::Op(op, operands) => self.operation(*op, operands, expr)?,
            Expr::Bind(Binder::Array, variable, operands) => self.construct(variable, &operands[0], &operands[1])?,
            Expr::Bind(Binder::Nondet, ..) => {
                bail!("`nondet` is not supported in this place"; "assign it under `trc`, `floor` or `ceil`")
            }
            Expr::Call(name, operands) if name == CASES && self.machine.language == Language::Prism => {
                self.cases(operands)?
            }
            Expr::Call(name, arguments) => self.call(name, arguments)?,
            Expr::Open(name) => bail!("`{name}` has no value here"; "use it only in bounds and thresholds"),
            Expr::Query(_) => bail!("a property's operator stands where a value is needed"; "use a state expression"),
        };
        self.depth -= 1;
        Ok(value)
    }

    fn flag(&mut self, slot: u32) -> Value {
        self.reads_state = true;
        Value::Scalar(Type::Bool, Node::Slot(slot))
    }

    fn name(&mut self, name: &str) -> Result<Value> {
        if let Some((_, value)) = self.bindings.iter().rfind(|(bound, _)| bound == name) {
            let value = value.clone();
            for (size, depth) in value.leaves().iter().map(|(_, node)| node.measure()) {
                self.spend(size)?;
                if self.depth + depth > 2 * MAX_NESTING {
                    return Err(too_deep());
                }
            }
            return Ok(value);
        }
        let value = self.lookup(name)?.clone();
        let mut first = &value;
        while let Value::Array(elements) = first
            && let Some(element) = elements.first()
        {
            first = element;
        }
        self.reads_state |= matches!(first, Value::Scalar(_, Node::Slot(_)));
        if !self.read.contains(name) {
            self.read.insert(name.into());
        }
        Ok(value)
    }

    fn label(&mut self, name: &str) -> Result<Value> {
        let known = self.labels.as_ref().unwrap_or(&self.global.values);
        let Some(value) = known.get(name).cloned() else { return Err(unknown_name("label", name, known.keys())) };
        self.reads_state = true;
        self.read.insert(name.into());
        Ok(value)
    }

    fn construct(&mut self, variable: &str, length: &Expr, element: &Expr) -> Result<Value> {
        let length = self.value(length)?;
        let length = self.coerce(length, Type::Int)?;
        let Some(length) = self.settled(Type::Int, &length)?.filter(|length| *length >= 0) else {
            bail!("the length of an array must be a constant, and not negative"; "give the array its greatest length")
        };
        check_length(length as usize)?;
        let mut elements = Vec::new();
        for position in 0..length {
            self.bindings.push((variable.into(), Value::Scalar(Type::Int, Node::Const(position))));
            elements.push(self.value(element)?);
            self.bindings.pop();
            if position == 0 {
                check_length(elements[0].leaves().len().saturating_mul(length as usize))?;
            }
        }
        Ok(Value::Array(elements.into()))
    }

    fn call(&mut self, name: &str, arguments: &[Expr]) -> Result<Value> {
        let (local, global) = (&self.local.functions, &self.global.functions);
        // A body's names belong to the scope that declares it.
        let is_global =
            |function: &Arc<Function>| global.get(&function.name).is_some_and(|it| Arc::ptr_eq(it, function));
        let own = local.get(name).filter(|_| !self.inlining.last().is_some_and(is_global));
        let Some(function) = own.or_else(|| global.get(name)).cloned() else {
            return Err(unknown_name("function", name, local.keys().chain(global.keys())));
        };
        if self.machine.language == Language::Prism {
            self.reads_state = true;
            return self.call_formula(&function);
        }
        if arguments.len() != function.parameters.len() {
            bail!("`{name}` takes {} arguments, not {}", function.parameters.len(), arguments.len(); "correct the call");
        }
        let mut bound = Vec::new();
        for (argument, (parameter, kind)) in arguments.iter().zip(&function.parameters) {
            let value = self.value(argument)?;
            let value = self.conform(value, *kind).at(|| format!("argument `{parameter}` of `{name}`"))?;
            bound.push((parameter.clone(), value));
        }
        if !self.inlining.iter().any(|open| Arc::ptr_eq(open, &function)) {
            return self.body(&function, bound);
        }
        let (Some(result), true) = (function.result, function.parameters.iter().all(|(_, kind)| kind.is_some())) else {
            bail!("the recursive function `{name}` takes or returns an array"; "let it read a global array instead")
        };
        let nodes = bound.iter().flat_map(|(_, value)| value.leaves()).map(|(_, node)| node.clone()).collect();
        Ok(Value::Scalar(result, Node::Call(self.recursive_body(&function, result)?, nodes)))
    }

    fn conform(&mut self, value: Value, kind: Option<Type>) -> Result<Value> {
        kind.map_or(Ok(value.clone()), |kind| Ok(Value::Scalar(kind, self.coerce(value, kind)?)))
    }

    fn body(&mut self, function: &Arc<Function>, parameters: Vec<(String, Value)>) -> Result<Value> {
        let outer = std::mem::replace(&mut self.bindings, parameters);
        self.inlining.push(function.clone());
        let value = self.value(&function.body)?;
        self.inlining.pop();
        self.bindings = outer;
        // Storm's export declares a formula such as x/4 as an int, and means the real all the same.
        let result = match (&value, function.result) {
            (Value::Scalar(Type::Real, node), Some(Type::Int))
                if self.coerce(Value::Scalar(Type::Real, node.clone()), Type::Int).is_err() =>
            {
                Some(Type::Real)
            }
            (_, declared) => declared,
        };
        self.conform(value, result).at(|| format!("result of `{}`", function.name))
    }

    /// The index of a body that reads its parameters at run time.
    fn recursive_body(&mut self, function: &Arc<Function>, result: Type) -> Result<u32> {
        if let Some(&(_, index)) = self.recursive.iter().find(|known| Arc::ptr_eq(&known.0, function)) {
            return Ok(index);
        }
        let index = self.machine.functions.len();
        let unfinished = Error::input(format!("an array's length in `{}` depends on its recursion", function.name));
        self.machine.functions.push((Arc::new(Node::Fail(unfinished)), 1));
        self.recursive.push((function.clone(), index as u32));
        let parameters = function.parameters.iter().zip(0..).filter_map(|((name, kind), position)| {
            Some((name.clone(), Value::Scalar((*kind)?, Node::Parameter(position))))
        });
        // Parameters have no value yet, so nothing inside may be settled.
        let outer = std::mem::replace(&mut self.reads_state, true);
        let known_reads = std::mem::take(&mut self.read);
        let body = self.body(function, parameters.collect())?;
        let is_variable = |name: &String| {
            self.lookup(name).is_ok_and(|value| value.leaves().iter().any(|(_, node)| node.constant().is_none()))
        };
        self.reads_state = outer || self.read.iter().any(is_variable);
        self.read.extend(known_reads);
        let body = self.coerce(body, result)?;
        let depth = body.measure().1;
        self.machine.functions[index] = (Arc::new(body), depth);
        Ok(index as u32)
    }
}

pub(super) fn check_length(length: usize) -> Result<()> {
    if length > MAX_ARRAY_LENGTH {
        let cause = format!("an array has {length} elements, more than {MAX_ARRAY_LENGTH}");
        return Err(Error::limit(cause).hint("use a shorter array"));
    }
    Ok(())
}
