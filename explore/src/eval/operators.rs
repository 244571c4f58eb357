//! The typing rules of the operators.

use jani_reduce_model::{Context, Error, Expr, Op, Result, Type, bail};

use super::compile::check_length;
use super::node::Unary;
use super::{Compiler, Node, Value};

fn scalar_type(value: &Value) -> Result<Type> {
    match value {
        Value::Scalar(kind, _) => Ok(*kind),
        Value::Array(_) => bail!("type error: an array stands where one value is needed"; "pick one of its elements"),
    }
}

/// The least type that all values fit.
fn common_type(values: &[Value]) -> Result<Type> {
    values.iter().try_fold(Type::Bool, |widest, value| Ok(widest.max(scalar_type(value)?)))
}

impl Compiler {
    /// Converts a value to the wanted type, if the language allows that.
    pub fn coerce(&mut self, value: Value, wanted: Type) -> Result<Node> {
        let found = scalar_type(&value)?;
        let Value::Scalar(_, node) = value else { unreachable!("it has a scalar type") };
        // JANI types a number by its value, so a whole constant is an integer however it was computed.
        let whole = |id: i64| self.machine.numbers[jani_reduce_model::Num(id as u32)].is_integer();
        let conversion = match (found, wanted) {
            (Type::Bool, Type::Bool)
            | (Type::Int, Type::Int)
            | (Type::Power | Type::Real, Type::Power | Type::Real) => {
                return Ok(node);
            }
            (Type::Int, Type::Power | Type::Real) => Unary::ToReal,
            (Type::Power, Type::Int) => Unary::ToInt,
            (Type::Real, Type::Int) if node.constant().is_some_and(whole) => Unary::ToInt,
            (Type::Real, Type::Int) => {
                bail!("type error: a real stands where an int is needed"; "`/` is always real; round with floor, ceil or trc")
            }
            _ => bail!("type error: found {found}, but {wanted} is needed"; "Booleans and numbers do not mix"),
        };
        Ok(self.machine.fold(Node::Unary(conversion, Box::new(node))))
    }

    pub(super) fn operation(&mut self, op: Op, operands: &[Expr], whole: &Expr) -> Result<Value> {
        let values = operands.iter().map(|operand| self.value(operand)).collect::<Result<Vec<_>>>()?;
        self.apply(op, values).at(|| format!("in {whole:.80}"))
    }

    /// A chain of `?:`, from its conditions and values in turn, and its last value.
    pub(super) fn cases(&mut self, operands: &[Expr]) -> Result<Value> {
        let (pairs, last) = operands.as_chunks();
        let mut guards = Vec::with_capacity(pairs.len() + 1);
        let mut values = Vec::with_capacity(pairs.len() + 1);
        for [guard, value] in pairs.iter().map(<[Expr; 2]>::each_ref).chain([[&Expr::Bool(true), &last[0]]]) {
            let guard = self.value(guard)?;
            guards.push(self.coerce(guard, Type::Bool)?);
            values.push(self.value(value)?);
        }
        let kind = common_type(&values)?;
        let values = values.into_iter().map(|value| self.coerce(value, kind)).collect::<Result<Vec<_>>>()?;
        Ok(Value::Scalar(kind, self.machine.first_of(guards.into_iter().zip(values).collect())))
    }

    fn coerce_all<const N: usize>(&mut self, values: Vec<Value>, wanted: Type) -> Result<[Node; N]> {
        let nodes = values.into_iter().map(|value| self.coerce(value, wanted)).collect::<Result<Vec<_>>>()?;
        Ok(nodes.try_into().expect("the parsers give each operator its number of operands"))
    }

    fn apply(&mut self, op: Op, mut values: Vec<Value>) -> Result<Value> {
        let (kind, node) = match op {
            Op::Array => return check_length(values.len()).map(|()| Value::Array(values.into())),
            Op::Index => {
                let [position] = self.coerce_all(values.split_off(1), Type::Int)?;
                return self.element(&values[0], position);
            }
            Op::Ite => {
                let branches = values.split_off(1);
                let [condition] = self.coerce_all(values, Type::Bool)?;
                if let Ok(kind) = common_type(&branches) {
                    let [then, otherwise] = self.coerce_all(branches, kind)?;
                    return Ok(Value::Scalar(
                        kind,
                        self.machine.fold(Node::Ite(Box::new([condition, then, otherwise]))),
                    ));
                }
                return self.choose(&branches, &|mut nodes| {
                    Node::Ite(Box::new([condition.clone(), nodes.remove(0), nodes.remove(0)]))
                });
            }
            Op::Euler => (Type::Real, Node::Const(self.machine.approximate(std::f64::consts::E, "e"))),
            Op::Pi => (Type::Real, Node::Const(self.machine.approximate(std::f64::consts::PI, "π"))),
            Op::Factorial => {
                let [operand] = self.coerce_all(values, Type::Int)?;
                (Type::Power, Node::Unary(Unary::Factorial, Box::new(operand)))
            }
            Op::Analytic(function) => {
                let [operand] = self.coerce_all(values, Type::Real)?;
                (Type::Real, Node::Unary(Unary::Analytic(function), Box::new(operand)))
            }
            Op::Not => {
                let [operand] = self.coerce_all(values, Type::Bool)?;
                (Type::Bool, Node::Unary(Unary::Not, Box::new(operand)))
            }
            Op::And | Op::Or | Op::Implies => {
                let [left, right] = self.coerce_all(values, Type::Bool)?;
                let left = if op == Op::Implies { self.machine.not(left) } else { left };
                (Type::Bool, if op == Op::And { Node::And(vec![left, right]) } else { Node::Or(vec![left, right]) })
            }
            Op::Floor | Op::Ceil | Op::Trunc if common_type(&values)? == Type::Int => return Ok(values.remove(0)),
            Op::Floor | Op::Ceil | Op::Trunc | Op::Sgn => {
                let [operand] = self.coerce_all(values, Type::Real)?;
                (Type::Int, Node::Unary(Unary::Round(op), Box::new(operand)))
            }
            Op::Abs => {
                self.spend(values[0].leaves().iter().map(|(_, node)| node.measure().0).sum())?;
                let negated = self.apply(Op::Sub, vec![Value::Scalar(Type::Int, Node::Const(0)), values[0].clone()])?;
                return self.apply(Op::Max, vec![values.remove(0), negated]);
            }
            _ => self.binary(op, values)?,
        };
        Ok(Value::Scalar(kind, self.machine.fold(node)))
    }

    fn binary(&mut self, op: Op, values: Vec<Value>) -> Result<(Type, Node)> {
        let common = common_type(&values)?;
        let operands = match op {
            Op::Eq | Op::Ne => common,
            Op::Mod => Type::Int,
            Op::Div | Op::Log => Type::Real,
            Op::Pow => common.max(Type::Power),
            _ => common.max(Type::Int),
        };
        let nodes = Box::new(self.coerce_all(values, operands)?);
        let node = if operands <= Type::Int { Node::Int(op, nodes) } else { Node::Real(op, nodes) };
        Ok((if op.is_comparison() { Type::Bool } else { operands }, node))
    }

    /// The element of an array at a position.
    pub fn element(&mut self, array: &Value, position: Node) -> Result<Value> {
        let Value::Array(elements) = array else {
            bail!("type error: only an array has elements"; "remove the array access")
        };
        match position.constant().and_then(|at| elements.get(usize::try_from(at).ok()?)) {
            Some(element) => Ok(element.clone()),
            None => self.choose(elements, &|nodes| Node::Select(Box::new(position.clone()), nodes.into())),
        }
    }

    /// One of several values, which `pick` selects at run time. Arrays are chosen element by element.
    fn choose(&mut self, options: &[Value], pick: &impl Fn(Vec<Node>) -> Node) -> Result<Value> {
        if let Some(first @ Value::Array(elements)) = options.first() {
            if !options.iter().all(|option| option.same_shape(first)) {
                return Err(Error::input("arrays of different lengths are chosen among").hint("give them one length"));
            }
            let column = |position: usize| -> Vec<Value> {
                let at =
                    |option: &Value| if let Value::Array(row) = option { Some(row[position].clone()) } else { None };
                options.iter().filter_map(at).collect()
            };
            let chosen = (0..elements.len()).map(|position| self.choose(&column(position), pick));
            return chosen.collect::<Result<_>>().map(Value::Array);
        }
        let kind = if options.is_empty() { Type::Int } else { common_type(options)? };
        let nodes = options.iter().map(|option| self.coerce(option.clone(), kind)).collect::<Result<_>>()?;
        let node = pick(nodes);
        // Only a selection multiplies its operands; measuring every `ite` of a long chain would be quadratic.
        self.spend(if matches!(node, Node::Select(..)) { node.measure().0 } else { node.operands()[0].measure().0 })?;
        Ok(Value::Scalar(kind, self.machine.fold(node)))
    }
}
