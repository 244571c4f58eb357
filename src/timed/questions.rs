//! The properties for which digital clocks are exact. This is an allow-list; `docs/theory.md` argues for each entry.

use jani_reduce_model::{Accumulate, Bound, Error, Expr, Gain, Measure, Optimum, Query, Result, Temporal};

use super::deadlines::elapsed_time;

fn outside_theorem(what: &str) -> Error {
    Error::input(format!("a timed automaton is read by digital clocks, which do not cover {what}"))
        .hint("ask for Pmin or Pmax of F, U or G, perhaps with a deadline <=T, or for Rmin or Rmax up to a goal")
        .unsupported()
}

/// What a property reads of the model, sorted by whether it may speak of clocks.
#[derive(Default)]
pub struct Reading<'a> {
    /// Conditions that may have closed clock constraints.
    pub closed: Vec<&'a mut Expr>,
    /// Conditions and numbers that may not.
    pub clock_free: Vec<&'a Expr>,
    pub rewards: Vec<&'a Expr>,
    /// Whether a scheduler that stops time can change the value.
    pub sees_zeno_cycles: bool,
}

/// Checks that a property is covered, and turns its deadlines into bounds on the reward [`elapsed_time`].
pub fn admit(formula: &mut Expr) -> Result<Reading<'_>> {
    if formula.any(&|part| *part == Expr::Deadlock) {
        return Err(outside_theorem("the label \"deadlock\""));
    }
    let mut reading = Reading::default();
    let Expr::Query(query) = formula else { return Err(outside_theorem("this property")) };
    let Query::Filter { values, states, .. } = &mut **query else { return Err(outside_theorem("this property")) };
    if *states != Expr::Initial {
        return Err(outside_theorem("a filter over other than the initial states"));
    }
    reading.value_at_start(values)?;
    Ok(reading)
}

fn require_plain(condition: &Expr) -> Result<()> {
    if condition.has_query() {
        return Err(outside_theorem("nested operators"));
    }
    if condition.any(&|part| *part == Expr::Initial) {
        return Err(outside_theorem("the label \"init\" along a path"));
    }
    Ok(())
}

fn as_deadline(bounds: &mut [Bound]) -> Result<()> {
    let bound = match bounds {
        [] => return Ok(()),
        [only] => only,
        _ => return Err(outside_theorem("several bounds")),
    };
    let obstacle = match bound {
        _ if *bound == Bound::next_step() => "the operator X",
        Bound { measure: Measure::Steps, .. } => "a bound on steps",
        Bound { measure: Measure::Reward(gain), .. } if *gain != elapsed_time() => "a bound on a reward",
        Bound { lower: Some(lower), .. } if lower.exclusive || lower.value != Expr::int(0) => "a lower bound on time",
        Bound { upper: Some(upper), .. } if upper.exclusive => {
            let cause = "a strict deadline is not supported in a timed automaton";
            return Err(Error::input(cause).hint("write <= in the place of <").unsupported());
        }
        _ => {
            bound.lower = None;
            bound.measure = Measure::Reward(elapsed_time());
            return Ok(());
        }
    };
    Err(outside_theorem(obstacle))
}

impl<'a> Reading<'a> {
    fn value_at_start(&mut self, formula: &'a mut Expr) -> Result<()> {
        if !formula.has_query() {
            self.closed.push(formula);
            return Ok(());
        }
        match formula {
            Expr::Query(query) => self.measurement(query),
            other => other.children_mut().into_iter().try_for_each(|operand| self.value_at_start(operand)),
        }
    }

    fn measurement(&mut self, query: &'a mut Query) -> Result<()> {
        let obstacle = match query {
            Query::Probability { optimum, path } => return self.event(path, *optimum),
            Query::Paths { all, path } => return self.event(path, if *all { Optimum::Min } else { Optimum::Max }),
            Query::Expectation { optimum, gain, goal: Some(goal), instants } if instants.is_empty() => {
                return self.expectation(*optimum, gain, goal);
            }
            Query::Expectation { .. } | Query::CosafeExpectation { .. } => "a reward other than up to a goal",
            Query::LongRun { .. } => "a long-run average",
            Query::Conditional { .. } => "a conditional query",
            Query::Multi { .. } => "several objectives",
            Query::Quantile { .. } => "a quantile",
            Query::Filter { .. } | Query::Path { .. } => "nested operators",
        };
        Err(outside_theorem(obstacle))
    }

    fn expectation(&mut self, optimum: Optimum, gain: &'a Gain, goal: &'a Expr) -> Result<()> {
        if gain.accumulate.exit || gain.accumulate == Accumulate::default() {
            return Err(outside_theorem("a reward that is not summed over time or steps"));
        }
        require_plain(goal)?;
        require_plain(&gain.value)?;
        self.clock_free.push(goal);
        self.rewards.push(&gain.value);
        self.sees_zeno_cycles |= optimum == Optimum::Max;
        Ok(())
    }

    fn event(&mut self, path: &'a mut Expr, optimum: Optimum) -> Result<()> {
        let is_lone =
            |query: &Query| matches!(query, Query::Path { left, right, .. } if !left.has_query() && !right.has_query());
        if !path.as_query().is_some_and(is_lone) {
            self.sees_zeno_cycles = true;
            return self.unbounded_path(path);
        }
        let Expr::Query(query) = path else { return Ok(()) };
        let Query::Path { operator, left, right, bounds } = &mut **query else { return Ok(()) };
        as_deadline(bounds)?;
        require_plain(left)?;
        require_plain(right)?;
        let is_until = *operator == Temporal::Until;
        let needs_a_visit = is_until == (optimum == Optimum::Max);
        self.sees_zeno_cycles |= !needs_a_visit;
        self.clock_free.push(left);
        if is_until && needs_a_visit {
            self.closed.push(right);
        } else {
            self.clock_free.push(right);
        }
        Ok(())
    }

    fn unbounded_path(&mut self, path: &'a Expr) -> Result<()> {
        match path.as_query() {
            _ if !path.has_query() => {
                self.clock_free.push(path);
                require_plain(path)
            }
            Some(Query::Path { bounds, .. }) if bounds[..] == [Bound::next_step()] => {
                Err(outside_theorem("the operator X"))
            }
            Some(Query::Path { bounds, .. }) if !bounds.is_empty() => {
                Err(outside_theorem("a bound inside a path formula"))
            }
            None | Some(Query::Path { .. }) => {
                path.children().into_iter().try_for_each(|part| self.unbounded_path(part))
            }
            Some(_) => Err(outside_theorem("nested operators")),
        }
    }
}
