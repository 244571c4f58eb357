//! Properties as bytes.

use jani_reduce_model::{
    Accumulate, Analytic, Binder, Bound, Expr, Filter, Gain, Limit, Measure, Op, OpenConstant, Optimum, Property,
    Provenance, Query, Result, Temporal, Type,
};

use super::codec::{Codec, Reader, damaged, record, variants};

record!(Property { name, formula, open_constants, provenance });
record!(Provenance { file, line, is_named } without unknown_names);
record!(OpenConstant { name, kind });
record!(Gain { value, accumulate });
record!(Accumulate { steps, time, exit });
record!(Bound { measure, lower, upper });
record!(Limit { value, exclusive });

variants!(Type: Bool, Int, Power, Real);
variants!(Optimum: Min, Max);
variants!(Binder: Array, Nondet);
variants!(Temporal: Until, WeakUntil, Release);
variants!(Measure: Steps, Time, Reward(gain));
variants!(Filter:
    Values, Min, Max, ForAll, Exists, Sum, Average, Count, ArgMin, ArgMax, State, First, Range, Print, PrintAll,
);
variants!(Op:
    Not, And, Or, Implies, Eq, Ne, Lt, Le, Gt, Ge, Add, Sub, Mul, Div, Mod, Pow, Log, Min, Max, Floor, Ceil, Abs, Sgn,
    Trunc, Ite, Index, Array, Euler, Pi, Factorial, Analytic(function),
);
variants!(Expr:
    Bool(value),
    Number(value),
    Name(name),
    Open(name),
    Label(name),
    Reward(name),
    Initial,
    Deadlock,
    Op(op, operands),
    Bind(binder, variable, operands),
    Call(function, arguments),
    Query(query),
);
variants!(Query:
    Filter { function, values, states },
    Probability { optimum, path },
    Paths { all, path },
    Path { operator, left, right, bounds },
    Expectation { optimum, gain, goal, instants },
    LongRun { optimum, gain },
    CosafeExpectation { optimum, gain, path },
    Conditional { measurement, condition },
    Multi { objectives },
    Quantile { variables, condition },
);

impl Codec for Analytic {
    fn put(&self, out: &mut Vec<u8>) {
        self.name().to_owned().put(out);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        Self::named(&String::take(reader)?).ok_or_else(damaged)
    }
}
