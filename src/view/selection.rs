//! What the options select of all that a model offers.

use jani_reduce_model::{DEADLOCK, Expr, INIT, Outline, Property, Result, bail, unknown_name};

use crate::{Dropped, Equivalence, Options, View};

/// The name of a label, a reward or a variable, as the user types it.
pub fn bare_name(expr: &Expr) -> String {
    match expr {
        Expr::Name(name) | Expr::Label(name) | Expr::Reward(name) => name.clone(),
        builtin => super::naming::name_for(builtin),
    }
}

pub fn choose_view(outline: &Outline, options: &Options) -> View {
    let keeps_more = options.keep.iter().any(|name| name != INIT && name != DEADLOCK);
    let offers = !outline.properties.is_empty() || !outline.labels.is_empty() || !outline.rewards.is_empty();
    let closed = offers || keeps_more || !options.labels.is_empty();
    options.view.unwrap_or(if closed { View::Closed } else { View::Open })
}

/// The selected properties. The others go to `dropped`.
pub fn select(outline: &Outline, options: &Options, view: View, dropped: &mut Vec<Dropped>) -> Result<Vec<Property>> {
    let names = || outline.properties.iter().map(|property| &property.0);
    if let Some(name) = options.properties.iter().find(|name| !names().any(|known| known == *name)) {
        return Err(unknown_name("property", name, names()));
    }
    let converts = options.equivalence == Some(Equivalence::None);
    if view == View::Open && !options.properties.is_empty() && !converts {
        bail!("the open view keeps actions, not properties"; "leave out -p, or use --view closed");
    }
    let mut selected = Vec::new();
    for (name, property) in &outline.properties {
        let asked = options.properties.contains(name);
        let why = match property {
            _ if !asked && !options.properties.is_empty() => "not selected".into(),
            _ if view == View::Open && !converts => "the open view keeps actions, not properties".into(),
            Err(error) if asked || !error.is_unsupported() => return Err(error.clone()),
            Err(error) => {
                log::warn!("the property `{name}` is left out: {}", error.cause());
                error.cause().to_owned()
            }
            Ok(property) => {
                selected.push(property.clone());
                continue;
            }
        };
        dropped.push(Dropped { name: name.clone(), why });
    }
    let wants_more = !options.keep.is_empty() || !options.labels.is_empty();
    if let Some((_, Err(error))) =
        outline.properties.first().filter(|_| selected.is_empty() && view == View::Closed && !converts && !wants_more)
    {
        return Err(error
            .clone()
            .note("no other property is left to preserve; add one with --prop, or convert with -e none"));
    }
    Ok(selected)
}

/// What is to be kept besides properties: each name, with its meaning.
pub fn extras(outline: &Outline, options: &Options, everything: bool, deadlock: bool) -> Result<Vec<(String, Expr)>> {
    let offered = outline.labels.iter().chain(&outline.rewards).filter(|_| everything).map(String::as_str);
    let mut names: indexmap::IndexSet<&str> =
        offered.chain((deadlock && outline.offers_deadlock).then_some(DEADLOCK)).collect();
    names.extend(options.keep.iter().map(String::as_str));
    let mut extras = Vec::new();
    for name in names {
        let has = |names: &indexmap::IndexSet<String>| names.contains(name);
        let before = extras.len();
        extras.extend(has(&outline.labels).then(|| Expr::Label(name.into())));
        extras.extend(has(&outline.rewards).then(|| Expr::Reward(name.into())));
        match outline.label(name) {
            _ if extras.len() > before => {}
            _ if has(&outline.variables) => extras.push(Expr::Name(name.into())),
            Expr::Label(_) => {
                let known = outline.labels.iter().chain(&outline.rewards).chain(&outline.variables).map(String::as_str);
                return Err(unknown_name("label or reward", name, known.chain([INIT, DEADLOCK])));
            }
            builtin => extras.push(builtin),
        }
    }
    Ok(extras.into_iter().map(|expr| (bare_name(&expr), expr)).collect())
}
