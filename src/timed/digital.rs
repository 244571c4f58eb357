//! Rewrites a network of timed automata, and what is asked of it, into an ordinary network.

use jani_reduce_explore::Constants;
use jani_reduce_model::network::{Assignment, Automaton, Declarations, Edge, Network};
use jani_reduce_model::{Body, Context, Domain, Error, Expr, Gain, Op, Property, Rational, Result, Source, bail};
use rustc_hash::{FxHashMap, FxHashSet};

use super::constraints::{replace_constraints, replace_with_labels, require_no_clock};
use super::scale::{ClockUses, Scale, ScaleFinder};
use super::scope::Scope;
use super::values::Evaluator;
use super::{deadlines, questions, sampling, ticks};

/// What is left to know of the rewrite.
#[derive(Clone)]
pub struct DigitalClocks {
    /// The time that one tick takes.
    pub unit: Rational,
    /// The name of the tick's action.
    pub(super) tick: String,
    /// The first value that a Zeno cycle can change, as a warning names it.
    pub(super) sees_zeno_cycles: Option<String>,
}

impl DigitalClocks {
    /// A gain of the timed automaton, as one of the rewritten network.
    pub fn gain(&self, gain: &Gain) -> Gain {
        ticks::digital_gain(gain, &self.unit)
    }
}

/// The clocks of a network, and where they can be seen.
pub struct TimedAutomata {
    global: Scope,
    /// Each automaton of the system, by its position.
    scopes: Vec<(usize, Scope)>,
    clock_count: usize,
    /// The variables of the PRISM language's labels and rewards.
    aliases: FxHashMap<Expr, String>,
    /// The transient variables to which a location gives a value that reads clocks; each with its fault, if it has one.
    clock_labels: FxHashMap<String, Result<()>>,
}

impl TimedAutomata {
    /// `None` unless the source is a network of timed automata.
    pub fn of(source: &Source) -> Result<Option<Self>> {
        let Body::Network(network) = &source.body else { return Ok(None) };
        if !network.is_timed_automaton {
            return Ok(None);
        }
        let mut clock_count = 0;
        let global = Scope::default().extended(&network.declarations, &mut clock_count)?;
        let mut scopes = Vec::new();
        let mut clock_labels = FxHashMap::default();
        for (position, automaton) in network.automata.iter().enumerate() {
            if network.elements.iter().any(|element| element.automaton == position) {
                let scope = global.extended(&automaton.declarations, &mut clock_count)?;
                note_clock_labels(automaton, &scope, &mut clock_labels)?;
                scopes.push((position, scope));
            }
        }
        let aliases = network.vocabulary.iter().flat_map(|it| &it.observables).cloned().collect();
        let automata = Self { global, scopes, clock_count, aliases, clock_labels };
        automata.refuse_derived_clock_labels(network)?;
        Ok(Some(automata))
    }

    /// The variable behind a name, a label or a reward.
    fn variable_of<'a>(&'a self, leaf: &'a Expr) -> Option<&'a String> {
        let (Expr::Name(name) | Expr::Label(name) | Expr::Reward(name)) = leaf else { return None };
        Some(self.aliases.get(leaf).unwrap_or(name))
    }

    fn clock_label(&self, leaf: &Expr) -> Option<&Result<()>> {
        self.clock_labels.get(self.variable_of(leaf)?)
    }

    fn refuse_derived_clock_labels(&self, network: &Network) -> Result<()> {
        for (position, scope) in &self.scopes {
            for Assignment { target, value, .. } in network.automata[*position].transient_values.iter().flatten() {
                if let Some(label) = scope.leaves(value).into_iter().find(|leaf| self.clock_label(leaf).is_some()) {
                    bail!("`{target}` reads `{label}`, which depends on a clock"; "write the clock's constraint out");
                }
            }
        }
        Ok(())
    }

    /// Fails unless digital clocks are exact for the property. Its deadlines become bounds on a reward.
    pub fn admit(&self, property: &mut Property) -> Result<()> {
        let mut formula = property.formula.clone();
        self.admit_formula(&mut formula).map_err(|error| property.blame(error))?;
        property.formula = formula;
        Ok(())
    }

    fn admit_formula(&self, formula: &mut Expr) -> Result<()> {
        let reading = questions::admit(formula)?;
        for expr in reading.clock_free.into_iter().chain(reading.rewards) {
            let is_timed = |leaf: &&Expr| self.global.as_clock(leaf).is_some() || self.clock_label(leaf).is_some();
            if let Some(leaf) = self.global.leaves(expr).into_iter().find(is_timed) {
                let cause = format!(
                    "`{leaf}` depends on a clock, and digital clocks are exact for that only in the goal of Pmax"
                );
                return Err(Error::input(cause)
                    .hint("set a variable when the time has come, and ask for that")
                    .unsupported());
            }
        }
        reading.closed.into_iter().try_for_each(|condition| self.require_closed(condition))
    }

    fn require_closed(&self, condition: &Expr) -> Result<()> {
        for leaf in self.global.leaves(condition) {
            self.clock_label(leaf).cloned().transpose()?;
        }
        let is_clock_label = |leaf: &Expr| self.clock_label(leaf).is_some();
        replace_with_labels(&mut condition.clone(), &self.global, &is_clock_label, &mut |it| Ok(it.into_expr()))
    }

    /// Checks a label or a reward that is kept for its own sake. It warns if that reads a clock, and fails if strictly.
    pub fn admit_extra(&self, name: &str, expr: &Expr) -> Result<()> {
        self.require_closed(expr)?;
        let is_timed = |leaf: &Expr| self.global.as_clock(leaf).is_some() || self.clock_label(leaf).is_some();
        if self.global.leaves(expr).into_iter().any(is_timed) {
            log::warn!("the label `{name}` reads a clock, so it is exact only as the goal of Pmax, and not if negated");
        }
        Ok(())
    }

    /// Rewrites the network, its admitted properties, and the admitted labels and rewards that are kept beside them.
    ///
    /// `meets_others` says that the result is composed or compared with other models, so its ticks must divide 1.
    pub fn digitise(
        &self,
        source: &mut Source,
        properties: &mut [Property],
        kept: Vec<&mut Expr>,
        meets_others: bool,
    ) -> Result<DigitalClocks> {
        set_initial_clocks(source)?;
        let formulas = properties.iter().map(|property| &property.formula);
        let observed: Vec<&Expr> = formulas.chain(kept.iter().map(|expr| &**expr)).collect();
        let mut evaluator = Evaluator::new(Constants::new(source, &observed)?);
        let read_variables = self.variables_in(observed.into_iter());

        let mut rates = self.variables_in(kept.iter().map(|expr| &**expr).filter(|it| matches!(it, Expr::Reward(_))));
        let mut conditions = kept;
        let mut sees_zeno_cycles = properties.is_empty().then(|| "a least probability or a greatest reward".into());
        for property in &mut *properties {
            let mention = format!("the property {}", property.mention());
            let reading = questions::admit(&mut property.formula)?;
            if reading.sees_zeno_cycles {
                sees_zeno_cycles.get_or_insert(mention);
            }
            rates.extend(self.variables_in(reading.rewards.into_iter()));
            conditions.extend(reading.closed);
        }

        let Body::Network(network) = &mut source.body else { unreachable!("timed automata form a network") };
        let first_index = first_index(network);
        for (position, scope) in &self.scopes {
            let automaton = &mut network.automata[*position];
            sampling::expand_draws(automaton, scope, first_index, &mut evaluator)?;
            // A label that nobody reads must not make the unit of time finer.
            let is_unread = |name: &String| self.clock_labels.contains_key(name) && !read_variables.contains(name);
            for values in &mut automaton.transient_values {
                values.retain(|value| !self.variable_of(&value.target).is_some_and(is_unread));
            }
        }
        let mut finder = ScaleFinder::new(evaluator, self.clock_count, meets_others);
        self.visit_invariants(network, &mut finder)?;
        self.visit_all_but_invariants(network, &mut conditions, &mut finder)?;
        let mut scale = finder.into_scale()?;
        self.visit_all_but_invariants(network, &mut conditions, &mut scale)?;
        let tick = ticks::add_ticks(network, &self.scopes, &mut scale, &rates)?;
        bound_clocks(&mut network.declarations, &self.global, &scale);
        for (position, scope) in &self.scopes {
            bound_clocks(&mut network.automata[*position].declarations, scope, &scale);
        }
        for property in properties {
            deadlines::count_whole_numbers(&mut property.formula, scale.unit_denominator());
        }
        log::debug!("digital clocks: a tick takes {}, and the clocks stop at {:?}", scale.unit, scale.ceilings);
        Ok(DigitalClocks { unit: scale.unit, tick, sees_zeno_cycles })
    }

    fn variables_in<'a>(&'a self, exprs: impl Iterator<Item = &'a Expr>) -> FxHashSet<String> {
        exprs.flat_map(|expr| self.global.leaves(expr)).filter_map(|leaf| self.variable_of(leaf)).cloned().collect()
    }

    fn visit_invariants(&self, network: &mut Network, uses: &mut impl ClockUses) -> Result<()> {
        for (position, scope) in &self.scopes {
            let automaton = &mut network.automata[*position];
            for invariant in &mut automaton.invariants {
                visit_condition(&mut invariant.condition, scope, uses)
                    .at(|| invariant.origin.describe(&automaton.name))?;
            }
        }
        Ok(())
    }

    fn visit_all_but_invariants(
        &self,
        network: &mut Network,
        observed: &mut [&mut Expr],
        uses: &mut impl ClockUses,
    ) -> Result<()> {
        visit_declarations(&mut network.declarations, &self.global, uses)?;
        for (position, scope) in &self.scopes {
            let automaton = &mut network.automata[*position];
            visit_declarations(&mut automaton.declarations, scope, uses)?;
            for edge in &mut automaton.edges {
                visit_edge(edge, scope, uses).at(|| edge.origin.describe(&automaton.name))?;
            }
            for Assignment { target, value, .. } in automaton.transient_values.iter_mut().flatten() {
                visit_condition(value, scope, uses).at(|| &*target)?;
            }
        }
        observed.iter_mut().try_for_each(|condition| visit_condition(condition, &self.global, uses))
    }
}

fn note_clock_labels(automaton: &Automaton, scope: &Scope, labels: &mut FxHashMap<String, Result<()>>) -> Result<()> {
    for Assignment { target, value, .. } in automaton.transient_values.iter().flatten() {
        let Expr::Name(name) = target else {
            require_no_clock(target, scope, "a position in an array")?;
            require_no_clock(value, scope, "an element of an array")?;
            continue;
        };
        if scope.reads_clock(value) {
            let verdict = match scope.is_boolean(name) {
                true => replace_constraints(&mut value.clone(), scope, &mut |it| Ok(it.into_expr())),
                false => require_no_clock(value, scope, "a reward"),
            };
            let known = labels.entry(name.clone()).or_insert(Ok(()));
            if known.is_ok() {
                *known = verdict.at(|| name);
            }
        }
    }
    Ok(())
}

fn first_index(network: &Network) -> i64 {
    let destinations = network.automata.iter().flat_map(|it| &it.edges).flat_map(|edge| &edge.destinations);
    destinations.flat_map(|it| &it.assignments).map(|assignment| assignment.index).min().unwrap_or(0)
}

/// The value that a conjunct `name = value` of a condition asks for.
fn required_value<'a>(condition: &'a Expr, name: &Expr) -> Option<&'a Expr> {
    match condition {
        Expr::Op(Op::And, parts) => parts.iter().find_map(|part| required_value(part, name)),
        Expr::Op(Op::Eq, sides) => Some(&sides[1 - sides.iter().position(|side| side == name)?]),
        _ => None,
    }
}

/// A clock without an initial value would have a continuum of them, unless the initial condition fixes it.
fn set_initial_clocks(source: &mut Source) -> Result<()> {
    let Body::Network(network) = &mut source.body else { return Ok(()) };
    let local = network.automata.iter_mut().map(|automaton| &mut automaton.declarations);
    for Declarations { variables, restriction, .. } in local.chain([&mut network.declarations]) {
        for clock in variables.iter_mut().filter(|it| it.kind.is_clock && it.value.is_none()) {
            let name = Expr::Name(clock.name.clone());
            let Some(value) = restriction.as_ref().and_then(|condition| required_value(condition, &name)) else {
                bail!("the clock `{name}` has no single initial value"; format!("require {name}=0 of the initial states"))
            };
            clock.value = Some(value.clone());
        }
    }
    Ok(())
}

fn visit_condition(condition: &mut Expr, scope: &Scope, uses: &mut impl ClockUses) -> Result<()> {
    replace_constraints(condition, scope, &mut |constraint| uses.constraint(constraint, scope))
}

fn visit_declarations(declarations: &mut Declarations, scope: &Scope, uses: &mut impl ClockUses) -> Result<()> {
    for variable in &mut declarations.variables {
        if let (Some(clock), Some(value)) = (scope.clock_named(&variable.name), &mut variable.value) {
            *value = uses.setting(clock, value, scope).at(|| format!("variable `{}`", variable.name))?;
        }
    }
    let Some(restriction) = &mut declarations.restriction else { return Ok(()) };
    visit_condition(restriction, scope, uses).at(|| "initial states")
}

fn visit_edge(edge: &mut Edge, scope: &Scope, uses: &mut impl ClockUses) -> Result<()> {
    if let Some(guard) = &mut edge.guard {
        visit_condition(guard, scope, uses)?;
    }
    for destination in &mut edge.destinations {
        if let Some(probability) = &destination.probability {
            require_no_clock(probability, scope, "a probability")?;
        }
        for Assignment { target, value, .. } in &mut destination.assignments {
            require_no_clock(value, scope, "an assignment or a reward")?;
            match scope.as_clock(target) {
                Some(clock) => *value = uses.setting(clock, value, scope)?,
                None => require_no_clock(target, scope, "a position in an array")?,
            }
        }
    }
    Ok(())
}

fn bound_clocks(declarations: &mut Declarations, scope: &Scope, scale: &Scale) {
    for variable in &mut declarations.variables {
        if let Some(clock) = scope.clock_named(&variable.name) {
            variable.kind.domain = Domain::Int;
            variable.kind.bounds = [Some(Expr::int(0)), Some(Expr::int(scale.ceilings[clock]))];
            variable.kind.is_clock = false;
        }
    }
}
