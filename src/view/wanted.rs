//! All that is to be kept, as the model's author and the user wrote it, and the plan that keeps it.

use jani_reduce_explore::{ExprKind, Prepared, Request, Urgency};
use jani_reduce_formats::{Checker, obstacle_before_reducing};
use jani_reduce_model::{
    Accumulate, Context, Error, Expr, Gain, Limits, ModelType, Op, Outline, Property, Result, Source, bail,
};

use super::omissions::Omissions;
use super::open_constants;
use super::plan::Plan;
use super::requirements::{bounds_time, decided};
use super::rewrite::{RewardUse, RewriteOptions, Rewriter};
use super::selection::{Unasked, defined_labels, kept_by_name, select};
use crate::options::{Equivalence, Options, View};
use crate::timed::{self, DigitalClocks, TimedAutomata};

pub struct Wanted {
    pub view: View,
    pub properties: Vec<Property>,
    /// The model's labels, rewards and variables that are kept for their own sake.
    pub extras: Vec<(String, Expr)>,
    /// The labels that the user has defined.
    pub definitions: Vec<(String, Expr)>,
}

impl Wanted {
    pub fn select(source: &Source, options: &Options, view: View, omissions: &mut Omissions) -> Result<Self> {
        let outline = &source.outline;
        let definitions = defined_labels(outline, options)?;
        let mut properties = select(outline, options, view, &definitions, omissions)?;
        open_constants::leave_open(&mut properties, source)?;
        let converts = options.equivalence == Some(Equivalence::None) && options.properties.is_empty();
        let is_unguided = properties.is_empty() || converts;
        let keeps_everything = converts || is_unguided && view == View::Closed;
        let unasked = Unasked { labels_and_rewards: keeps_everything, deadlock: is_unguided };
        let extras = kept_by_name(outline, options, unasked)?;
        omissions.require_survivor(properties.len())?;
        Ok(Self { view, properties, extras, definitions })
    }

    /// The formulas of the properties, the extras and the definitions.
    pub fn expressions(&self) -> Vec<&Expr> {
        let formulas = self.properties.iter().map(|property| &property.formula);
        formulas.chain(self.extras.iter().chain(&self.definitions).map(|(_, expr)| expr)).collect()
    }

    /// Their names, each once.
    pub fn names(&self) -> Vec<String> {
        let of_properties = self.properties.iter().map(|property| &property.name);
        let others = self.extras.iter().chain(&self.definitions).map(|(name, _)| name);
        let names: indexmap::IndexSet<&String> = of_properties.chain(others).collect();
        names.into_iter().cloned().collect()
    }

    /// Rewrites a timed automaton into an ordinary network, and drops all for which that is not exact.
    pub fn digitise(
        &mut self,
        source: &mut Source,
        options: &Options,
        omissions: &mut Omissions,
    ) -> Result<Option<DigitalClocks>> {
        let Some(automata) = TimedAutomata::of(source)? else { return Ok(None) };
        for mut property in std::mem::take(&mut self.properties) {
            match automata.admit(&mut property) {
                Ok(()) => self.properties.push(property),
                Err(error) => omissions.drop_property(&property.name, error)?,
            }
        }
        omissions.require_survivor(self.properties.len())?;
        for (name, expr) in std::mem::take(&mut self.extras) {
            match automata.admit_extra(&name, &expr) {
                Ok(()) => self.extras.push((name, expr)),
                Err(error) if options.keep.contains(&name) => return Err(error),
                Err(error) => log::warn!("`{name}` is left out: {}", error.cause()),
            }
        }
        for (name, expr) in &self.definitions {
            automata.admit_extra(name, expr)?;
        }
        let kept = self.extras.iter_mut().chain(&mut self.definitions).map(|(_, expr)| expr).collect();
        let meets_others = self.view == View::Open || options.compares_clocks;
        automata.digitise(source, &mut self.properties, kept, meets_others).map(Some)
    }

    /// Drops the properties that cannot be rewritten over labels and rewards, or that the checker cannot be given then.
    pub fn drop_unkeepable(
        &mut self,
        source: &mut Prepared,
        options: &Options,
        omissions: &mut Omissions,
    ) -> Result<()> {
        let Outline { kind, is_timed_automaton, .. } = source.outline;
        let mut rewriter = Rewriter::new(source, RewriteOptions { keeps_steps: false, merges_copies: true });
        for property in std::mem::take(&mut self.properties) {
            let obstacle = match (rewriter.property(&property), options.checker) {
                (Err(error), _) => Some(error),
                (Ok(_), None) => None,
                (Ok(formula), Some(checker)) if is_timed_automaton => {
                    obstacle_with_deadlines(&formula, checker, options.map).map(|error| property.blame(error))
                }
                (Ok(formula), Some(checker)) => {
                    obstacle_before_reducing(&formula, checker, kind).map(|error| property.blame(error))
                }
            };
            match obstacle {
                Some(error) => omissions.drop_property(&property.name, error)?,
                None => self.properties.push(property),
            }
        }
        Ok(())
    }

    /// With `merges_copies`, equal conditions in several places get one label.
    pub fn plan(
        &self,
        source: &mut Prepared,
        equivalence: Equivalence,
        merges_copies: bool,
        limits: Limits,
    ) -> Result<Plan> {
        let kind = source.outline.kind_for_properties();
        let reduces = equivalence != Equivalence::None;
        let keeps_steps = !reduces || equivalence == Equivalence::Strong;
        let kinds = self.extras.iter().map(|(_, expr)| source.kind_of(expr)).collect::<Result<Vec<_>>>()?;
        let mut rewriter = Rewriter::new(source, RewriteOptions { keeps_steps, merges_copies });
        for ((name, expr), expr_kind) in self.extras.iter().zip(kinds) {
            if !matches!(expr_kind, ExprKind::Numeric) {
                rewriter.intern_label(expr);
                continue;
            }
            if self.view == View::Open && reduces {
                bail!("the open view cannot keep the reward `{name}`"; "use --view closed");
            }
            // A plain variable has a value in each state, but earns nothing by a step.
            let accumulate = Accumulate { steps: matches!(expr, Expr::Reward(_)), ..Accumulate::everything(kind) };
            let usage = if reduces { RewardUse::Expectation } else { RewardUse::PerBranch };
            rewriter.intern_reward(&Gain { value: expr.clone(), accumulate }, usage);
        }
        for (name, expr) in &self.definitions {
            rewriter.define(name, expr).at(|| format!("--label {name}"))?;
        }
        let mut properties = self.properties.clone();
        for property in &mut properties {
            property.formula = rewriter.property(property)?;
        }
        let Rewriter { mut labels, rewards, apart: counted_sets, .. } = rewriter;

        let has_only_properties = !properties.is_empty() && self.extras.is_empty() && self.definitions.is_empty();
        // A bounded reward that is negative after the goal could undo a decision.
        let bounded_sum_may_fall = keeps_steps && rewards.iter().any(|reward| reward.per_branch);
        let may_stop = has_only_properties && reduces && !bounded_sum_may_fall;
        let stop = if may_stop { decided(&properties, &labels) } else { None };

        let may_add_start = !keeps_steps && labels.iter().all(|(_, condition)| *condition != Expr::Initial);
        let bounds_time = may_add_start && properties.iter().any(|property| bounds_time(&property.formula));

        let mut apart = None;
        let counted = counted_sets.into_iter().reduce(|all, states| Expr::binary(Op::Or, all, states));
        if reduces && let Some(states) = counted {
            apart = Some(labels.len());
            labels.push((String::new(), states));
        }
        let request = Request { labels, rewards, stop, ..Request::new(Urgency::All, limits) };
        Ok(Plan { view: self.view, equivalence, request, properties, apart, bounds_time })
    }
}

/// Why a checker cannot be given a timed automaton's property, even if its deadlines are unfolded.
fn obstacle_with_deadlines(formula: &Expr, checker: Checker, records_map: bool) -> Option<Error> {
    let obstacle = obstacle_before_reducing(formula, checker, ModelType::Mdp)?;
    if records_map && timed::can_unfold(formula) {
        let cause = "this deadline needs a further clock, for which the state map has no place";
        return Some(Error::input(cause).hint("leave out --map").unsupported());
    }
    match timed::without_deadlines(formula) {
        Ok(unfolded) => obstacle_before_reducing(&unfolded, checker, ModelType::Mdp),
        Err(open_deadline) if checker == Checker::Prism => Some(open_deadline),
        Err(_) => Some(obstacle),
    }
}
