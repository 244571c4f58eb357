//! Labels and reward structures, as the transient variables that JANI has for them.

use indexmap::IndexMap;
use jani_reduce_model::network::{Assignment, Declaration, Vocabulary};
use jani_reduce_model::{Expr, Op, Result, Type, UniqueNames, unknown_name};
use rustc_hash::FxHashMap;

use super::declarations::declaration;
use super::names::{Names, Renaming, mistake};
use super::syntax::{File, Occasion};
use super::system::Parties;

#[derive(Default)]
pub struct Observables<'a> {
    pub vocabulary: Vocabulary,
    pub variables: Vec<Declaration>,
    pub in_states: Vec<Assignment>,
    /// By the action that the system shows.
    pub on_moves: FxHashMap<Option<&'a str>, Vec<Assignment>>,
}

impl<'a> Observables<'a> {
    pub fn new(file: &'a File<'a>, names: &Names<'a>, parties: &Parties<'a>) -> Result<Self> {
        let (mut all, plain, mut labels) = (Self::default(), Renaming::default(), UniqueNames::default());
        for (name, body) in &file.formulas {
            all.vocabulary.formulas.push((name.text.into(), names.expression(body, &plain, None)?));
        }
        for (name, condition) in &file.labels {
            if !labels.reserve(name.text) {
                return Err(mistake(name, format!("two labels are named `{}`", name.text), "rename one of them"));
            }
            let target = all.declare(Expr::Label(name.text.into()), format!("\"{}\"", name.text), Type::Bool);
            all.in_states.push(Assignment {
                target,
                value: names.expression(condition, &plain, Some(Type::Bool))?,
                index: 0,
            });
        }
        all.add_rewards(file, names, parties).map(|()| all)
    }

    /// The variable's name is no identifier, so it cannot clash with the model's own.
    fn declare(&mut self, observable: Expr, variable: String, kind: Type) -> Expr {
        let nothing = if kind == Type::Bool { Expr::Bool(false) } else { Expr::int(0) };
        self.variables.push(Declaration { transient: true, ..declaration(&variable, kind, Some(nothing)) });
        self.vocabulary.observables.push((observable, variable.clone()));
        Expr::Name(variable)
    }

    fn add_rewards(&mut self, file: &'a File<'a>, names: &Names<'a>, parties: &Parties<'a>) -> Result<()> {
        let (plain, mut taken) = (Renaming::default(), UniqueNames::default());
        if let Some(name) = file.rewards.iter().flat_map(|it| &it.name).find(|name| !taken.reserve(name.text)) {
            return Err(mistake(
                name,
                format!("two reward structures are named `{}`", name.text),
                "rename one of them",
            ));
        }
        if file.rewards.iter().filter(|it| it.name.is_none()).count() > 1 {
            log::warn!(
                "several reward structures have no name; as in PRISM, `R` means the first, where Storm takes the last"
            );
        }
        for (structure, number) in file.rewards.iter().zip(1..) {
            let name = structure.name.map_or_else(|| taken.claim(&format!("reward{number}")), |name| name.text.into());
            let target = self.declare(Expr::Reward(name.clone()), format!("R{{\"{name}\"}}"), Type::Real);
            let (mut in_states, mut on_moves) = (Vec::new(), IndexMap::<Option<&str>, Vec<Expr>>::new());
            for item in &structure.items {
                let terms = match &item.occasion {
                    Occasion::State => &mut in_states,
                    Occasion::Move(Some(action))
                        if !parties.contains_key(&Some(action.text)) && !file.mentions_action(action.text) =>
                    {
                        return Err(action.blame(unknown_name("action", action.text, parties.keys().flatten())));
                    }
                    Occasion::Move(action) => on_moves.entry(action.map(|it| it.text)).or_default(),
                };
                let guard = names.expression(&item.guard, &plain, Some(Type::Bool))?;
                terms.push(Expr::Op(
                    Op::Ite,
                    vec![guard, names.expression(&item.value, &plain, Some(Type::Real))?, Expr::int(0)],
                ));
            }
            let sum = |terms| Assignment {
                target: target.clone(),
                value: Expr::balanced(Op::Add, terms, &Expr::int(0)),
                index: 0,
            };
            self.in_states.extend((!in_states.is_empty()).then(|| sum(in_states)));
            on_moves.into_iter().for_each(|(action, terms)| self.on_moves.entry(action).or_default().push(sum(terms)));
        }
        Ok(())
    }
}
