//! Decides who can be given each property. One line that a checker cannot parse costs it the whole file.

use jani_reduce_model::{Error, Expr, Filter, Model, ModelType, Op, Property, Query};

use super::constructs::{Construct, Usage, is_next};
use super::respell::{Respeller, Subject};
use super::syntax::{Checker, Readers};

/// A property that is left out of an output, by its name, and why.
pub type Unspelt = (String, Error);

/// The formula for these readers, or what they lack.
fn spell(formula: &Expr, readers: Readers, subject: Subject, wants_plain_logic: bool) -> Result<Expr, String> {
    let formula = Respeller { readers, subject, wants_plain_logic }.property(formula);
    match obstacle(&formula, readers, subject.kind) {
        Some(obstacle) => Err(obstacle),
        None => Ok(formula),
    }
}

fn obstacle(formula: &Expr, readers: Readers, kind: ModelType) -> Option<String> {
    let usage = Usage::of(formula, kind);
    if let Some(construct) = usage.constructs.into_iter().find(|&construct| !readers.have(construct)) {
        return Some(construct.description().into());
    }
    let function = usage.filters.into_iter().find(|&function| !readers.all_have_filter(function))?;
    Some(match function {
        Filter::First => "the filter `first` over states that differ, as their order is lost".into(),
        Filter::State => "the filter `state` over other than one state".into(),
        _ => format!("the filter `{}`", format!("{function:?}").to_lowercase()),
    })
}

fn refusal(reader: &str, obstacle: &str, hint: &str) -> Error {
    Error::input(format!("{reader} cannot be given {obstacle}")).hint(hint).unsupported()
}

fn refusal_by(checker: Checker, obstacle: &str) -> Error {
    let hint = "write .jani or .umb for another checker, or select other properties with -p";
    refusal(&Readers::only(checker).name(), obstacle, hint)
}

/// Why a checker cannot be given a property whatever the reduced model is like, which may be of a simpler type.
pub fn obstacle_before_reducing(formula: &Expr, checker: Checker, kind: ModelType) -> Option<Error> {
    let simplest = if kind.is_timed() { ModelType::Ctmc } else { ModelType::Dtmc };
    let mut formula = formula.clone();
    crate::state_numbers::read_at_time_zero(&mut formula, simplest, &mut |_| None);
    let subject = Subject { kind: simplest, model: None };
    let obstacle = spell(&formula, Readers::only(checker), subject, true).err()?;
    Some(refusal_by(checker, &obstacle))
}

/// The formula for both checkers if they have a spelling in common, and else for the one that is returned.
fn spell_for_either(property: &Property, subject: Subject) -> Result<(Expr, Option<Checker>), Error> {
    if let Ok(formula) = spell(&property.formula, Readers::BOTH, subject, true) {
        let usage = Usage::of(&formula, subject.kind);
        if usage.filters.iter().all(|&function| Readers::BOTH.filter_name(function).is_some()) {
            return Ok((formula, None));
        }
    }
    // Each has its own word for listing values, and the input's word tells whom the user has in mind.
    let prints =
        |part: &Expr| matches!(part.as_query(), Some(Query::Filter { function: Filter::Print | Filter::PrintAll, .. }));
    let mut order = [Checker::Storm, Checker::Prism];
    if property.formula.any(&prints) {
        order.reverse();
    }
    let mut obstacles = Vec::new();
    for checker in order {
        match spell(&property.formula, Readers::only(checker), subject, true) {
            Ok(formula) => return Ok((formula, Some(checker))),
            Err(obstacle) => obstacles.push(format!("{} cannot be given {obstacle}", Readers::only(checker).name())),
        }
    }
    Err(Error::input(obstacles.join(", and ")).hint("write .jani, or select other properties with -p").unsupported())
}

/// Keeps the properties that `spell` has a formula for, in that spelling.
fn retain_spelt(model: &mut Model, mut spell: impl FnMut(&Property, Subject) -> Result<Expr, Error>) -> Vec<Unspelt> {
    let mut unspelt = Vec::new();
    let mut kept = Vec::new();
    for property in std::mem::take(&mut model.properties) {
        match spell(&property, Subject { kind: model.kind, model: Some(model) }) {
            Ok(formula) => kept.push(Property { formula, ..property }),
            Err(error) => unspelt.push((property.name.clone(), property.blame(error))),
        }
    }
    model.properties = kept;
    unspelt
}

/// Respells the model's properties for a property file. Returns the readers of each that stays, and those that go.
pub fn select_for_text(model: &mut Model, checker: Option<Checker>) -> (Vec<Readers>, Vec<Unspelt>) {
    let mut all_readers = Vec::new();
    let mut with_sole_reader = Vec::new();
    let unspelt = retain_spelt(model, |property, subject| {
        let (formula, reader) = match checker {
            None => spell_for_either(property, subject)?,
            Some(checker) => {
                let spelt = spell(&property.formula, Readers::only(checker), subject, true);
                (spelt.map_err(|obstacle| refusal_by(checker, &obstacle))?, Some(checker))
            }
        };
        if checker.is_none()
            && let Some(reader) = reader
        {
            with_sole_reader.push((reader, property.mention()));
        }
        all_readers.push(reader.map_or(Readers::BOTH, Readers::only));
        Ok(formula)
    });
    warn_of_sole_readers(&with_sole_reader);
    (all_readers, unspelt)
}

/// Each entry has the one checker that reads a property, and the words for that property.
fn warn_of_sole_readers(properties: &[(Checker, String)]) {
    for (checker, other) in [(Checker::Storm, Checker::Prism), (Checker::Prism, Checker::Storm)] {
        let mentions: Vec<&str> = properties.iter().filter(|it| it.0 == checker).map(|it| it.1.as_str()).collect();
        let (noun, pronoun) = match mentions.len() {
            0 => continue,
            1 => ("property", "it"),
            _ => ("properties", "each"),
        };
        let [reader, excluded] = [checker, other].map(|checker| Readers::only(checker).name());
        log::warn!(
            "only {reader} reads the {noun} {}, and {pronoun} costs {excluded} the whole property file; \
             for {excluded}, add --checker {other}",
            mentions.join(", ")
        );
    }
}

/// JANI has `X` only as a bound on steps, which Storm does not take in continuous time.
fn steps_in_continuous_time(formula: &Expr, kind: ModelType) -> bool {
    kind.is_timed() && formula.any(&|part| part.as_query().is_some_and(is_next))
}

/// Whether this is an operation on measurements that Storm's JANI reader fails on, and does not just pass over.
fn computes_with_results(part: &Expr) -> bool {
    match part {
        Expr::Op(Op::Not | Op::And | Op::Or | Op::Implies, _) => false,
        Expr::Op(op, sides) if op.is_comparison() => sides.iter().all(Expr::has_query),
        Expr::Op(..) => part.has_query(),
        _ => false,
    }
}

/// Respells the model's properties for a JANI file. Many tools read those, so they keep their form unless Storm is named.
pub fn select_for_jani(model: &mut Model, is_for_storm: bool) -> Vec<Unspelt> {
    retain_spelt(model, |property, subject| {
        let formula = spell(&property.formula, Readers::JANI, subject, false)
            .map_err(|obstacle| refusal("JANI", &obstacle, "write .umb, or select other properties with -p"))?;
        if is_for_storm {
            let spelt = spell(&formula, Readers::JANI_IN_STORM, subject, true);
            if steps_in_continuous_time(&formula, subject.kind) {
                return Err(refusal("Storm", "`X` in continuous time in a JANI file", "write .umb"));
            }
            return spelt.map_err(|obstacle| refusal_by(Checker::Storm, &obstacle));
        }
        if formula.any(&computes_with_results) {
            log::warn!(
                "the property {} computes with results, which costs Storm the whole file; for Storm, add --checker storm",
                property.mention()
            );
        } else if steps_in_continuous_time(&formula, subject.kind) {
            log::warn!("Storm cannot check the `X` of the property {} in JANI; write .umb for it", property.mention());
        }
        let usage = Usage::of(&formula, subject.kind);
        // Storm's JANI reader has more arithmetic than its parser of formulas, and passes over what it cannot use.
        let is_beyond_storm = |construct: &Construct| {
            !Readers::JANI_IN_STORM.have(*construct)
                && !matches!(construct, Construct::Arithmetic | Construct::StepCount)
        };
        if let Some(construct) = usage.constructs.into_iter().find(is_beyond_storm) {
            log::warn!(
                "the property {} has {}, for which Storm gives no right answer; for Storm, add --checker storm",
                property.mention(),
                construct.description()
            );
        }
        Ok(formula)
    })
}
