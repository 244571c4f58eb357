//! Labels and reward structures, as the transient variables that JANI has for them.

use indexmap::IndexMap;
use jani_reduce_model::network::{Assignment, Declaration, Vocabulary};
use jani_reduce_model::{Expr, Op, Result, Type, UniqueNames, unknown_name};
use rustc_hash::FxHashMap;

use super::declarations::declaration;
use super::names::{MAX_COPIED_OPERATORS, Names, Renaming, mistake};
use super::syntax::{File, Occasion, Rewards};

/// Fewer copies of a reward cost no more than a function.
const MIN_SHARED_COPIES: usize = 4;

/// For each action that a reward may name, how many updates get a copy of that reward.
pub type UpdateCounts<'a> = FxHashMap<Option<&'a str>, usize>;

/// What the moves with one action earn.
#[derive(Default)]
pub struct MoveRewards {
    pub assignments: Vec<Assignment>,
    /// The module whose guards tell most about a large table, and so should set it.
    pub best_payer: Option<usize>,
}

#[derive(Default)]
pub struct Observables<'a> {
    pub vocabulary: Vocabulary,
    pub variables: Vec<Declaration>,
    pub in_states: Vec<Assignment>,
    /// By the action that the system shows.
    pub on_moves: IndexMap<Option<&'a str>, MoveRewards>,
}

impl<'a> Observables<'a> {
    pub fn new(file: &'a File<'a>, names: &Names<'a>, updates: &UpdateCounts<'a>) -> Result<Self> {
        let mut all = Self::default();
        all.vocabulary.formulas = names.offered_formulas()?;
        all.add_labels(file, names)?;
        for (structure, name) in file.rewards.iter().zip(reward_names(file)?) {
            check_actions(file, structure, updates)?;
            all.add_rewards(structure, name, names)?;
        }
        all.share_large_rewards(names, updates);
        Ok(all)
    }

    fn declare(&mut self, observable: Expr, place: String, kind: Type) -> Expr {
        let nothing = if kind == Type::Bool { Expr::Bool(false) } else { Expr::int(0) };
        self.variables.push(Declaration { transient: true, ..declaration(&place, kind, Some(nothing)) });
        self.vocabulary.observables.push((observable, place.clone()));
        Expr::Name(place)
    }

    fn add_labels(&mut self, file: &File, names: &Names) -> Result<()> {
        let mut taken = UniqueNames::default();
        for (name, condition) in &file.labels {
            if !taken.reserve(name.text) {
                return Err(mistake(name, format!("two labels are named `{}`", name.text), "rename one of them"));
            }
            let place = format!("line {}, label \"{}\"", name.line, name.text);
            let target = self.declare(Expr::Label(name.text.into()), place, Type::Bool);
            let value = names.expression(condition, &Renaming::default(), Type::Bool)?;
            self.in_states.push(Assignment { target, value, index: 0 });
        }
        Ok(())
    }

    fn add_rewards(&mut self, structure: &Rewards<'a>, name: String, names: &Names) -> Result<()> {
        let place = format!("line {}, rewards \"{name}\"", structure.line);
        let target = self.declare(Expr::Reward(name), place, Type::Real);
        let mut in_states = Vec::new();
        let mut on_moves = IndexMap::<Option<&str>, Vec<Expr>>::new();
        for item in &structure.items {
            let guard = names.expression(&item.guard, &Renaming::default(), Type::Bool)?;
            let value = names.expression(&item.value, &Renaming::default(), Type::Real)?;
            let term = Expr::Op(Op::Ite, vec![guard, value, Expr::int(0)]);
            match item.occasion {
                Occasion::State => in_states.push(term),
                Occasion::Move(action) => on_moves.entry(action).or_default().push(term),
            }
        }
        let sum = |terms| Assignment {
            target: target.clone(),
            value: Expr::balanced(Op::Add, terms, &Expr::int(0)),
            index: 0,
        };
        if !in_states.is_empty() {
            self.in_states.push(sum(in_states));
        }
        for (action, terms) in on_moves {
            self.on_moves.entry(action).or_default().assignments.push(sum(terms));
        }
        Ok(())
    }

    /// Each update gets a copy of its action's rewards. If that is too much, it gets a call.
    fn share_large_rewards(&mut self, names: &Names, updates: &UpdateCounts<'a>) {
        let further_copies = |action: &Option<&'a str>| updates.get(action).map_or(0, |count| count.saturating_sub(1));
        let mut copied_operators = 0;
        for (action, rewards) in &self.on_moves {
            let operators: usize = rewards.assignments.iter().map(|it| it.value.measure().0).sum();
            copied_operators += operators * further_copies(action);
        }
        if copied_operators <= MAX_COPIED_OPERATORS {
            return;
        }
        // A function's name is a number, which clashes with no formula.
        let mut count = 0;
        for (_, rewards) in self.on_moves.iter_mut().filter(|(action, _)| further_copies(action) >= MIN_SHARED_COPIES) {
            let largest = rewards.assignments.iter().max_by_key(|it| it.value.measure().0);
            rewards.best_payer = largest.and_then(|it| names.first_owner(&it.value));
            for assignment in &mut rewards.assignments {
                count += 1;
                let table = std::mem::replace(&mut assignment.value, Expr::int(0));
                assignment.value = names.share(count.to_string(), table, Type::Real);
            }
        }
    }
}

/// The name of each reward structure; one is made up where the file gives none.
fn reward_names(file: &File) -> Result<Vec<String>> {
    let mut taken = UniqueNames::default();
    for name in file.rewards.iter().flat_map(|it| &it.name) {
        if !taken.reserve(name.text) {
            let cause = format!("two reward structures are named `{}`", name.text);
            return Err(mistake(name, cause, "rename one of them"));
        }
    }
    if file.rewards.iter().filter(|it| it.name.is_none()).count() > 1 {
        log::warn!(
            "several reward structures have no name; as in PRISM, `R` means the first, where Storm takes the last"
        );
    }
    let names = file.rewards.iter().zip(1..).map(|(structure, number)| match structure.name {
        Some(name) => name.text.to_owned(),
        None => taken.claim(&format!("reward{number}")),
    });
    Ok(names.collect())
}

fn check_actions(file: &File, structure: &Rewards, updates: &UpdateCounts) -> Result<()> {
    for item in &structure.items {
        if let Occasion::Move(Some(action)) = item.occasion
            && !updates.contains_key(&Some(action))
        {
            return Err(file.blame(action, unknown_name("action", action, updates.keys().flatten())));
        }
    }
    Ok(())
}
