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

fn has_open_constant(expr: &Expr) -> bool {
    expr.any(&|part| matches!(part, Expr::Open(_)))
}

/// Whether a rewritten formula is plainly no truth value.
fn is_number(formula: &Expr) -> bool {
    matches!(formula, Expr::Number(_) | Expr::Reward(_)) || formula.as_query().is_some_and(|it| it.optimum().is_some())
}

fn describe(expr: &Expr) -> String {
    if expr.has_query() { "an operator that asks `=?`".into() } else { expr.to_string() }
}

#[derive(Clone, Copy)]
pub struct RewriteOptions {
    /// Whether every step stays, so that a literal 1 can go on counting them.
    pub keeps_steps: bool,
    /// Whether equal expressions get one label or reward. Otherwise each place in the properties has its own.
    pub merges_copies: bool,
}

/// What is read of a reward.
#[derive(Clone, Copy, PartialEq)]
pub enum RewardUse {
    /// Its expectation, for which the mean over a choice's branches is enough.
    Expectation,
    /// What each branch earns, as in a bound.
    PerBranch,
    /// Its value in a state, which a deadlock has too.
    StateValue,
}

pub struct Rewriter<'a> {
    source: &'a mut Prepared,
    options: RewriteOptions,
    pub labels: Vec<(String, Expr)>,
    pub rewards: Vec<RewardRequest>,
    /// The states that a filter counts, which must not merge.
    pub apart: Vec<Expr>,
    label_names: UniqueNames,
    reward_names: UniqueNames,
    /// The position of each condition's first label.
    known_labels: FxHashMap<Expr, usize>,
    /// The model's own names that a label has taken over.
    inherited_names: UniqueNames,
}

impl<'a> Rewriter<'a> {
    pub fn new(source: &'a mut Prepared, options: RewriteOptions) -> Self {
        // A made-up name must not hide one of the model's, even if that one is not kept.
        let outline = &source.outline;
        let mut label_names = UniqueNames::default();
        for name in outline.labels.iter().chain(&outline.variables).map(String::as_str).chain([INIT, DEADLOCK]) {
            label_names.reserve(name);
        }
        let mut reward_names = UniqueNames::default();
        for name in outline.rewards.iter().chain(&outline.variables) {
            reward_names.reserve(name);
        }
        Self {
            source,
            options,
            labels: Vec::new(),
            rewards: Vec::new(),
            apart: Vec::new(),
            label_names,
            reward_names,
            known_labels: FxHashMap::default(),
            inherited_names: UniqueNames::default(),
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
    pub fn intern_label(&mut self, condition: &Expr) -> String {
        let condition = self.canonical(condition);
        let position = *self.known_labels.entry(condition.clone()).or_insert(self.labels.len());
        if self.options.merges_copies
            && let Some((name, _)) = self.labels.get(position)
        {
            return name.clone();
        }
        let name = self.claim_label_name(&condition);
        self.labels.push((name.clone(), condition));
        name
    }

    /// The first label for one of the model's own names keeps that name. Any other gets a fresh one.
    fn claim_label_name(&mut self, condition: &Expr) -> String {
        let name = name_for(condition);
        let is_models_own = match condition {
            Expr::Initial | Expr::Deadlock => true,
            Expr::Name(own) | Expr::Label(own) => *own == name,
            _ => false,
        };
        if is_models_own && self.inherited_names.reserve(&name) { name } else { self.label_names.claim(&name) }
    }

    /// The name of the reward for a gain, which exists from now on.
    pub fn intern_reward(&mut self, gain: &Gain, usage: RewardUse) -> String {
        let gain = Gain { value: self.canonical(&gain.value), ..*gain };
        let deadlocks_earn_it = self.source.outline.deadlocks_earn && matches!(gain.value, Expr::Reward(_));
        let in_deadlocks = usage == RewardUse::StateValue || deadlocks_earn_it;
        let mut per_branch = usage == RewardUse::PerBranch;
        // Copies are paid alike even where they stay apart, so that a model compares equal with its reduction.
        for known in &mut self.rewards {
            let is_copy = known.gain == gain && known.in_deadlocks == in_deadlocks;
            if !is_copy {
                continue;
            }
            per_branch |= known.per_branch;
            known.per_branch = per_branch;
            if self.options.merges_copies {
                return known.name.clone();
            }
        }
        let name = self.claim_reward_name(&gain);
        self.rewards.push(RewardRequest { name: name.clone(), gain, per_branch, in_deadlocks });
        name
    }

    /// The first reward for one of the model's own names keeps that name. Any other gets a fresh one.
    fn claim_reward_name(&mut self, gain: &Gain) -> String {
        let is_elapsed_time = self.source.outline.is_timed_automaton && gain.accumulate.time;
        let name = if gain.value == Expr::int(1) {
            String::from(if is_elapsed_time { "time" } else { "steps" })
        } else if is_elapsed_time && gain.value.is_constant() {
            String::from("scaled_time")
        } else {
            name_for(&gain.value)
        };
        let is_models_own = matches!(&gain.value, Expr::Name(own) | Expr::Reward(own) if *own == name);
        if is_models_own && self.rewards.iter().all(|reward| reward.name != name) {
            return name;
        }
        self.reward_names.claim(&name)
    }

    /// The property's formula over labels and rewards. An error has the place where the user wrote it.
    pub fn property(&mut self, property: &Property) -> Result<Expr> {
        self.formula(&property.formula).map_err(|error| self.locate(error, property))
    }

    /// A name that is still unknown is the likely cause of any error, and the reader has noted its exact place.
    fn locate(&mut self, error: Error, property: &Property) -> Error {
        if let Some(provenance) = &property.provenance {
            for (name, message) in &provenance.unknown_names {
                let still_occurs = property.formula.any(&|part| part == name);
                if still_occurs && self.source.kind_of(name).is_err() {
                    return message.clone();
                }
            }
        }
        property.blame(error)
    }

    /// Computes as much of a bound or a threshold as its open constants allow.
    fn constant(&mut self, expr: &Expr) -> Result<Expr> {
        match expr {
            Expr::Open(_) => Ok(expr.clone()),
            Expr::Op(op, operands) if has_open_constant(expr) && !matches!(op, Op::Array | Op::Index) => {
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
            _ if !expr.has_query() && has_open_constant(expr) => self.constant(expr),
            Expr::Query(query) => self.query(query).map(Expr::from),
            Expr::Op(Op::Not, operand) => self.condition(&operand[0]).map(Expr::negated),
            _ if !expr.has_query() => self.atom(expr),
            Expr::Op(op, operands) if !matches!(op, Op::Array | Op::Index) => {
                Ok(Expr::Op(*op, operands.iter().map(|operand| self.formula(operand)).collect::<Result<_>>()?))
            }
            _ => Err(unsupported("a property's operator inside an array or a call", "move it outside")),
        }
    }

    /// The literal, label or reward for an expression that a single state decides.
    fn atom(&mut self, expr: &Expr) -> Result<Expr> {
        Ok(match self.source.kind_of(expr)? {
            ExprKind::Constant(value) => value,
            ExprKind::Boolean => Expr::Label(self.intern_label(expr)),
            ExprKind::Numeric => {
                let gain = Gain { value: expr.clone(), accumulate: Accumulate::default() };
                Expr::Reward(self.intern_reward(&gain, RewardUse::StateValue))
            }
        })
    }

    fn is_condition(&mut self, expr: &Expr) -> Result<bool> {
        Ok(matches!(self.source.kind_of(expr)?, ExprKind::Boolean | ExprKind::Constant(Expr::Bool(_))))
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
    fn resolve_position(&mut self, gain: &Gain) -> Result<Gain> {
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

    fn gain(&mut self, gain: &Gain, usage: RewardUse) -> Result<Gain> {
        let gain = &self.resolve_position(gain)?;
        if self.is_condition(&gain.value)? {
            bail!("type error: {:.80} is a condition, not a reward", gain.value; "use a number, as in `c ? 1 : 0`");
        }
        // The new structure holds just what the gain accumulates, so the new gain takes all of it.
        let accumulate = if gain.accumulate.is_momentary() {
            gain.accumulate
        } else {
            Accumulate::everything(self.source.outline.kind)
        };
        Ok(Gain { value: Expr::Reward(self.intern_reward(gain, usage)), accumulate })
    }

    /// The bounds over rewards and constants, without those that exclude nothing.
    fn bounds(&mut self, bounds: &[Bound]) -> Result<Vec<Bound>> {
        let mut bounds = bounds.to_vec();
        for position in 0..bounds.len() {
            bounds[position].measure = self.measure(&bounds[position].measure, &bounds)?;
            self.compute_limits(&mut bounds[position])?;
            self.drop_trivial_lower_limit(&mut bounds[position]);
        }
        bounds.retain(|bound| bound.lower.is_some() || bound.upper.is_some());
        Ok(bounds)
    }

    /// What one of an operator's `bounds` measures. A reward of 1 stays a reward if its plain measure is taken.
    fn measure(&mut self, measure: &Measure, bounds: &[Bound]) -> Result<Measure> {
        let Measure::Reward(gain) = measure else { return Ok(measure.clone()) };
        if let Some(plain) = self.plain_measure(gain)?
            && bounds.iter().all(|other| other.measure != plain)
        {
            return Ok(plain);
        }
        Ok(Measure::Reward(self.gain(gain, RewardUse::PerBranch)?))
    }

    fn compute_limits(&mut self, bound: &mut Bound) -> Result<()> {
        for limit in bound.lower.iter_mut().chain(&mut bound.upper) {
            let value = self.constant(&limit.value)?;
            if let Expr::Bool(_) = value {
                bail!("the bound {:.80} is not a number", limit.value; "give a constant number");
            }
            limit.value = value;
        }
        Ok(())
    }

    /// Nothing is less than 0, except for a negative reward, which only strong bisimulation lets pass.
    fn drop_trivial_lower_limit(&self, bound: &mut Bound) {
        let may_be_negative = self.options.keeps_steps && matches!(bound.measure, Measure::Reward(_));
        let starts_at_zero = bound.lower.as_ref().is_some_and(|lower| lower.value == Expr::int(0) && !lower.exclusive);
        if starts_at_zero && !may_be_negative {
            bound.lower = None;
        }
    }

    /// The steps or the time, if that is what a reward of 1 amounts to. Storm reads it so too.
    fn plain_measure(&mut self, gain: &Gain) -> Result<Option<Measure>> {
        let Gain { value, accumulate } = &self.resolve_position(gain)?;
        if self.source.kind_of(value)? != ExprKind::Constant(Expr::int(1)) {
            return Ok(None);
        }
        let timed = self.source.outline.kind.is_timed();
        Ok(match (accumulate.steps, accumulate.time, accumulate.exit) {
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
        Ok(match query {
            Query::Filter { function, values, states } => {
                if function.counts_states() {
                    self.keep_apart(states);
                }
                let is_initial = self.canonical(states) == Expr::Initial;
                let states = if is_initial { Expr::Initial } else { self.condition(states)? };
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
                let ends_only_at_goal = goal.is_some() && instants.is_empty();
                let gain = if ends_only_at_goal {
                    self.gain_until_goal(gain)?
                } else {
                    self.gain(gain, RewardUse::Expectation)?
                };
                let goal = goal.as_ref().map(|goal| self.condition(goal)).transpose()?;
                Query::Expectation { optimum: *optimum, gain, goal, instants: self.bounds(instants)? }
            }
            Query::CosafeExpectation { optimum, gain, path } => Query::CosafeExpectation {
                optimum: *optimum,
                gain: self.gain(gain, RewardUse::Expectation)?,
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
            Query::LongRun { optimum, gain } => Query::LongRun { optimum: *optimum, gain: self.long_run_gain(gain)? },
        })
    }

    /// Notes states that a filter counts. Where an operator selects them, they may be any.
    fn keep_apart(&mut self, states: &Expr) {
        self.apart.push(if states.has_query() { Expr::Bool(true) } else { states.clone() });
    }

    /// As in Storm, a literal 1 up to a goal is the time, or in discrete time the number of steps.
    fn gain_until_goal(&mut self, gain: &Gain) -> Result<Gain> {
        let kind = self.source.outline.kind;
        let sums_ones = gain.value == Expr::int(1) && !gain.accumulate.is_momentary();
        let is_clock = sums_ones && !self.source.outline.is_timed_automaton;
        if is_clock && !kind.is_timed() {
            let steps = Gain::clock(kind);
            return if self.options.keeps_steps { Ok(steps) } else { self.gain(&steps, RewardUse::Expectation) };
        }
        if is_clock && !gain.accumulate.exit {
            return Ok(gain.clone());
        }
        self.gain(gain, RewardUse::Expectation)
    }

    /// What a long-run average is taken of: a condition or a reward.
    fn long_run_gain(&mut self, gain: &Gain) -> Result<Gain> {
        let gain = &self.resolve_position(gain)?;
        if gain.value.has_query() || self.is_condition(&gain.value)? {
            return Ok(Gain { value: self.condition(&gain.value)?, ..*gain });
        }
        self.gain(gain, RewardUse::Expectation)
    }
}
