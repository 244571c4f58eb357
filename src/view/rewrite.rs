//! Rewrites properties over labels and rewards, and collects the definitions of those.
//!
//! Each largest part of a property that a single state decides becomes one label. Constants are filled in.

use jani_reduce_explore::{ExprKind, Prepared, RewardRequest};
use jani_reduce_model::{Accumulate, Bound, DEADLOCK, Expr, Gain, INIT, Measure, Op, Query, Result, UniqueNames, bail};
use jani_reduce_model::{Error, Optimum, Property, unknown_name};
use rustc_hash::FxHashMap;

use super::naming::name_for;

fn unsupported(what: &str, hint: &str) -> Error {
    Error::input(format!("{what} is not supported")).hint(hint).unsupported()
}

fn is_open(expr: &Expr) -> bool {
    expr.any(&|part| matches!(part, Expr::Open(_)))
}

/// Whether a rewritten formula is plainly no truth value.
fn is_number(formula: &Expr) -> bool {
    matches!(formula, Expr::Number(_) | Expr::Reward(_)) || formula.as_query().is_some_and(|it| it.optimum().is_some())
}

fn describe(expr: &Expr) -> String {
    if expr.has_query() { "an operator that asks `=?`".into() } else { expr.to_string() }
}

pub struct Rewriter<'a> {
    source: &'a mut Prepared,
    /// Whether every step stays, so that a literal 1 can go on counting them.
    keeps_steps: bool,
    /// Whether equal expressions share a label. Without, labels correspond to places in the properties.
    shares: bool,
    pub labels: Vec<(String, Expr)>,
    pub rewards: Vec<RewardRequest>,
    /// The states that a filter counts, which must not merge.
    pub apart: Vec<Expr>,
    label_names: UniqueNames,
    reward_names: UniqueNames,
    /// The position of each condition's first label, and the names that labels have.
    known_labels: FxHashMap<Expr, usize>,
    used_names: UniqueNames,
}

impl<'a> Rewriter<'a> {
    pub fn new(source: &'a mut Prepared, keeps_steps: bool, shares: bool) -> Self {
        let (mut label_names, mut reward_names) = (UniqueNames::default(), UniqueNames::default());
        // A made-up name must not hide one of the model's, even if that one is not kept.
        let outline = &source.outline;
        for name in outline.labels.iter().chain(&outline.variables).map(String::as_str).chain([INIT, DEADLOCK]) {
            label_names.reserve(name);
        }
        outline.rewards.iter().chain(&outline.variables).for_each(|name| _ = reward_names.reserve(name));
        Self {
            source,
            keeps_steps,
            shares,
            labels: Vec::new(),
            rewards: Vec::new(),
            apart: Vec::new(),
            label_names,
            reward_names,
            known_labels: FxHashMap::default(),
            used_names: UniqueNames::default(),
        }
    }

    /// JANI spells a label as a variable; a property file may spell it either way.
    fn canonical(&self, expr: &Expr) -> Expr {
        let outline = &self.source.outline;
        match expr {
            Expr::Name(name) if outline.labels.contains(name) && !outline.variables.contains(name) => {
                Expr::Label(name.clone())
            }
            Expr::Name(name) if outline.rewards.contains(name) && !outline.variables.contains(name) => {
                Expr::Reward(name.clone())
            }
            Expr::Label(name) => outline.label(name),
            other => other.clone(),
        }
    }

    /// Adds a label under a name that the user chose.
    pub fn define(&mut self, name: &str, expr: &Expr) -> Result<()> {
        if self.source.kind_of(expr)? == ExprKind::Numeric {
            bail!("{expr:.80} is a number, not a condition"; "compare it with something, as in x>0");
        }
        if !self.label_names.reserve(name) {
            bail!("the name `{name}` is taken"; "choose another one");
        }
        self.known_labels.entry(expr.clone()).or_insert(self.labels.len());
        self.labels.push((name.into(), expr.clone()));
        Ok(())
    }

    /// The name of the label for a condition, which exists from now on.
    pub fn label(&mut self, expr: &Expr) -> String {
        let expr = self.canonical(expr);
        let position = *self.known_labels.entry(expr.clone()).or_insert(self.labels.len());
        if let Some(known) = self.labels.get(position).filter(|_| self.shares) {
            return known.0.clone();
        }
        let name = name_for(&expr);
        let own = matches!(&expr, Expr::Initial | Expr::Deadlock)
            || matches!(&expr, Expr::Name(it) | Expr::Label(it) if *it == name);
        let name = if own && self.used_names.reserve(&name) { name } else { self.label_names.claim(&name) };
        self.labels.push((name.clone(), expr));
        name
    }

    /// The name of the reward for a gain, which exists from now on.
    pub fn reward(&mut self, gain: &Gain, mut per_branch: bool, in_deadlocks: bool) -> String {
        let gain = Gain { value: self.canonical(&gain.value), ..*gain };
        let in_deadlocks = in_deadlocks || self.source.outline.deadlocks_earn && matches!(gain.value, Expr::Reward(_));
        let same = |it: &&mut RewardRequest| it.gain == gain && it.in_deadlocks == in_deadlocks;
        // Copies are paid alike even where they stay apart, so that a model compares equal with its reduction.
        for known in self.rewards.iter_mut().filter(same) {
            per_branch |= known.per_branch;
            known.per_branch = per_branch;
            if self.shares {
                return known.name.clone();
            }
        }
        let is_elapsed_time = self.source.outline.is_timed_automaton && gain.accumulate.time;
        let name = match gain.value == Expr::int(1) {
            true if is_elapsed_time => "time".into(),
            true => "steps".into(),
            false if is_elapsed_time && gain.value.is_constant() => "scaled_time".into(),
            false => name_for(&gain.value),
        };
        let own = matches!(&gain.value, Expr::Name(it) | Expr::Reward(it) if *it == name);
        let name = if own && self.rewards.iter().all(|reward| reward.name != name) {
            name
        } else {
            self.reward_names.claim(&name)
        };
        self.rewards.push(RewardRequest { name: name.clone(), gain, per_branch, in_deadlocks });
        name
    }

    /// The property's formula over labels and rewards. An error has the place where the user wrote it.
    pub fn property(&mut self, property: &Property) -> Result<Expr> {
        self.formula(&property.formula).map_err(|error| {
            let Some(provenance) = &property.provenance else { return property.blame(error) };
            for (unknown, message) in &provenance.unknown_names {
                let is_left = property.formula.any(&|part| part == unknown);
                if is_left && self.source.kind_of(unknown).is_err() {
                    return message.clone();
                }
            }
            property.blame(error)
        })
    }

    /// Computes as much of a bound or a threshold as its open constants allow.
    fn constant(&mut self, expr: &Expr) -> Result<Expr> {
        match expr {
            Expr::Open(_) => Ok(expr.clone()),
            Expr::Op(op, operands) if is_open(expr) && !matches!(op, Op::Array | Op::Index) => {
                Ok(Expr::Op(*op, operands.iter().map(|operand| self.constant(operand)).collect::<Result<_>>()?))
            }
            _ => match self.source.kind_of(expr)? {
                ExprKind::Constant(value) => Ok(value),
                _ => bail!("{expr:.80} is not constant"; "use only constants in a bound or a threshold"),
            },
        }
    }

    fn formula(&mut self, expr: &Expr) -> Result<Expr> {
        match expr {
            _ if !expr.has_query() && is_open(expr) => self.constant(expr),
            Expr::Query(query) => self.query(query).map(Expr::from),
            Expr::Op(Op::Not, operand) => self.condition(&operand[0]).map(Expr::negated),
            _ if !expr.has_query() => Ok(match self.source.kind_of(expr)? {
                ExprKind::Constant(value) => value,
                ExprKind::Boolean => Expr::Label(self.label(expr)),
                ExprKind::Numeric => Expr::Reward(self.reward(
                    &Gain { value: expr.clone(), accumulate: Accumulate::default() },
                    false,
                    true,
                )),
            }),
            Expr::Op(op, operands) if !matches!(op, Op::Array | Op::Index) => {
                Ok(Expr::Op(*op, operands.iter().map(|operand| self.formula(operand)).collect::<Result<_>>()?))
            }
            _ => Err(unsupported("a property's operator inside an array or a call", "move it outside")),
        }
    }

    fn condition(&mut self, expr: &Expr) -> Result<Expr> {
        match self.formula(expr)? {
            rewritten if is_number(&rewritten) => {
                bail!("type error: {:.80} is a number, not a condition", describe(expr); "compare it with something")
            }
            condition => Ok(condition),
        }
    }

    /// A reward that is given by a position is picked from the array of all rewards.
    fn picked(&mut self, gain: &Gain) -> Result<Gain> {
        let Expr::Op(Op::Index, sides) = &gain.value else { return Ok(gain.clone()) };
        let [Expr::Op(Op::Array, rewards), position] = &sides[..] else { return Ok(gain.clone()) };
        if !rewards.iter().all(|reward| matches!(reward, Expr::Reward(_))) {
            return Ok(gain.clone());
        }
        let position = self.constant(position)?;
        match rewards.iter().zip(1..).find(|(_, number)| position == Expr::int(*number)) {
            Some((reward, _)) => Ok(Gain { value: reward.clone(), ..*gain }),
            None => Err(unknown_name("reward", &position.to_string(), rewards.iter().map(Expr::to_string))),
        }
    }

    fn gain(&mut self, gain: &Gain, per_branch: bool) -> Result<Gain> {
        let gain = &self.picked(gain)?;
        if let ExprKind::Boolean | ExprKind::Constant(Expr::Bool(_)) = self.source.kind_of(&gain.value)? {
            bail!("type error: {:.80} is a condition, not a reward", gain.value; "use a number, as in `c ? 1 : 0`");
        }
        // The new structure holds just what the gain accumulates, so the new gain takes all of it.
        let accumulate = if gain.accumulate.is_momentary() {
            gain.accumulate
        } else {
            Accumulate::everything(self.source.outline.kind)
        };
        Ok(Gain { value: Expr::Reward(self.reward(gain, per_branch, false)), accumulate })
    }

    fn bounds(&mut self, bounds: &[Bound]) -> Result<Vec<Bound>> {
        let mut bounds = bounds.to_vec();
        for at in 0..bounds.len() {
            let plain = self
                .plain_measure(&bounds[at].measure)?
                .filter(|plain| bounds.iter().all(|other| other.measure != *plain));
            let bound = &mut bounds[at];
            match (plain, &mut bound.measure) {
                (Some(plain), measure) => *measure = plain,
                (None, Measure::Reward(gain)) => *gain = self.gain(gain, true)?,
                (None, _) => {}
            }
            for limit in bound.lower.iter_mut().chain(&mut bound.upper) {
                let value = self.constant(&limit.value)?;
                if let Expr::Bool(_) = value {
                    bail!("the bound {:.80} is not a number", limit.value; "give a constant number");
                }
                limit.value = value;
            }
            // Nothing is less than 0, except for a negative reward, which only strong bisimulation lets pass.
            let may_be_negative = self.keeps_steps && matches!(bound.measure, Measure::Reward(_));
            bound.lower.take_if(|lower| lower.value == Expr::int(0) && !lower.exclusive && !may_be_negative);
        }
        bounds.retain(|bound| bound.lower.is_some() || bound.upper.is_some());
        Ok(bounds)
    }

    /// The steps or the time, if that is what a reward of 1 amounts to. Storm reads it so too.
    fn plain_measure(&mut self, measure: &Measure) -> Result<Option<Measure>> {
        let Measure::Reward(gain) = measure else { return Ok(None) };
        let Gain { value, accumulate } = &self.picked(gain)?;
        let timed = self.source.outline.kind.is_timed();
        Ok(match (accumulate.steps, accumulate.time, accumulate.exit) {
            _ if self.source.kind_of(value)? != ExprKind::Constant(Expr::int(1)) => None,
            (true, false, false) => Some(Measure::Steps),
            (false, false, true) if !timed => Some(Measure::Steps),
            (false, true, false) if timed => Some(Measure::Time),
            _ => None,
        })
    }

    /// One of several objectives. Its threshold speaks of the one scheduler that is sought, so that is the best for it.
    fn objective(&mut self, expr: &Expr) -> Result<Expr> {
        let mut objective = self.formula(expr)?;
        if let Expr::Op(relation, sides) = &mut objective
            && relation.is_comparison()
            && sides[0].is_constant()
        {
            sides.reverse();
            *relation = relation.mirrored();
        }
        if let Some((measurement, relation, threshold)) = objective.as_threshold() {
            let mut measurement = measurement.clone();
            measurement.set_optimum(Optimum::worst_for(relation).opposite());
            return Ok(Expr::binary(relation, measurement.into(), threshold.clone()));
        }
        if objective.as_query().and_then(Query::optimum).is_none() {
            return Err(unsupported(
                "an objective that is no single operator",
                "write each as Pmax=? [...] or P>=p [...]",
            ));
        }
        Ok(objective)
    }

    fn query(&mut self, query: &Query) -> Result<Query> {
        let kind = self.source.outline.kind;
        Ok(match query {
            Query::Filter { function, values, states } => {
                let initial = self.canonical(states) == Expr::Initial;
                if function.counts_states() {
                    self.apart.push(if states.has_query() { Expr::Bool(true) } else { states.clone() });
                }
                let states = if initial { Expr::Initial } else { self.condition(states)? };
                Query::Filter { function: *function, values: self.formula(values)?, states }
            }
            Query::Probability { optimum, path } => {
                Query::Probability { optimum: *optimum, path: self.condition(path)? }
            }
            Query::Paths { all, path } => Query::Paths { all: *all, path: self.condition(path)? },
            Query::Path { operator, left, right, bounds } => Query::Path {
                operator: *operator,
                left: self.condition(left)?,
                right: self.condition(right)?,
                bounds: self.bounds(bounds)?,
            },
            Query::Expectation { optimum, gain, goal, instants } => {
                // As in Storm, a literal 1 up to a goal is the time, or in discrete time the number of steps.
                let clock = gain.value == Expr::int(1)
                    && !self.source.outline.is_timed_automaton
                    && goal.is_some()
                    && instants.is_empty()
                    && !gain.accumulate.is_momentary();
                let gain = match (clock, kind.is_timed()) {
                    (true, true) if !gain.accumulate.exit => gain.clone(),
                    (true, false) if self.keeps_steps => Gain::clock(kind),
                    (true, false) => self.gain(&Gain::clock(kind), false)?,
                    _ => self.gain(gain, false)?,
                };
                let goal = goal.as_ref().map(|goal| self.condition(goal)).transpose()?;
                Query::Expectation { optimum: *optimum, gain, goal, instants: self.bounds(instants)? }
            }
            Query::CosafeExpectation { optimum, gain, path } => Query::CosafeExpectation {
                optimum: *optimum,
                gain: self.gain(gain, false)?,
                path: self.condition(path)?,
            },
            Query::Conditional { measurement, condition } => {
                Query::Conditional { measurement: self.formula(measurement)?, condition: self.condition(condition)? }
            }
            Query::Multi { objectives } => {
                Query::Multi { objectives: objectives.iter().map(|it| self.objective(it)).collect::<Result<_>>()? }
            }
            Query::Quantile { variables, condition } => {
                let condition = self.formula(condition)?;
                if condition.as_threshold().is_none() {
                    bail!("the quantile has no threshold"; "write it as quantile(min B, P>0.5 [F{\"cost\"}<=B \"goal\"])");
                }
                Query::Quantile { variables: variables.clone(), condition }
            }
            Query::LongRun { optimum, gain } => {
                let gain = &self.picked(gain)?;
                let share = gain.value.has_query()
                    || matches!(
                        self.source.kind_of(&gain.value)?,
                        ExprKind::Boolean | ExprKind::Constant(Expr::Bool(_))
                    );
                let gain =
                    if share { Gain { value: self.condition(&gain.value)?, ..*gain } } else { self.gain(gain, false)? };
                Query::LongRun { optimum: *optimum, gain }
            }
        })
    }
}
