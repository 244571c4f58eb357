//! Reads JANI into a network.

use std::sync::Arc;

use indexmap::IndexSet;
use jani_reduce_model::network::{
    Assignment, Automaton, Declaration, Declarations, DeclaredType, Destination, Edge, Element, Function, Invariant,
    Network, Origin, SyncVector,
};
use jani_reduce_model::{Domain, Expr, Limits, ModelType, Property, Query, Result, bail, unknown_name};

use super::expression::Reader;
use super::features::check_features;
use super::json::Json;
use crate::file::require_memory;

fn position(names: &IndexSet<String>, what: &str, name: &Json) -> Result<usize> {
    let name = name.as_text()?;
    names.get_index_of(name).ok_or_else(|| unknown_name(what, name, names))
}

fn names(json: &Json, key: &str, noun: &str) -> Result<IndexSet<String>> {
    let mut names = IndexSet::new();
    json.each(key, noun, |item| match names.insert(item.text("name")?.to_owned()) {
        true => Ok(()),
        false => bail!("it is declared twice"; "rename one of the two"),
    })?;
    Ok(names)
}

/// The memory that a key of a JSON object takes, in the tree and in the network, as measured on flat models.
const BYTES_PER_KEY: u64 = 100;

pub fn parse(text: &str, limits: &Limits) -> Result<Network> {
    let keys = text.bytes().filter(|&byte| byte == b':').count();
    require_memory(text, text.len() as u64 + BYTES_PER_KEY * keys as u64, limits)?;
    let json = Json::parse(text)?;
    if json.field("jani-version")?.as_integer() != Some(1) {
        bail!("only \"jani-version\" 1 is supported"; "export the model in that version");
    }
    let name = json.text("type")?;
    let is_timed_automaton = ["ta", "pta", "sta"].contains(&name);
    let Some(kind) = ModelType::from_name(if is_timed_automaton { "mdp" } else { name }) else {
        bail!("the model type \"{name}\" is not supported"; "the supported types are ma, mdp, ctmc, dtmc, lts, ta, pta and sta")
    };
    check_features(&json)?;
    let (reader, actions) = (Reader { kind, is_timed_automaton }, names(&json, "actions", "action")?);
    json.field("automata")?;
    let automata = json.each("automata", "automaton", |item| automaton(reader, item, &actions))?;
    let (automaton_names, system) = (names(&json, "automata", "automaton")?, json.field("system")?);
    let elements = system.each("elements", "element", |item| {
        let input_enabled = item.each("input-enable", "input-enable", |name| position(&actions, "action", name))?;
        Ok(Element { automaton: position(&automaton_names, "automaton", item.field("automaton")?)?, input_enabled })
    })?;
    if elements.is_empty() {
        bail!("the system has no elements"; "list an automaton under \"elements\"");
    }
    let mut syncs = system.each("syncs", "sync vector", |item| sync(item, &actions, elements.len()))?;
    if system.get("syncs").is_none() && elements.len() == 1 {
        // As in Storm, a lone automaton needs no vectors.
        syncs = (0..actions.len())
            .map(|action| SyncVector { participants: vec![(0, action)], result: Some(action) })
            .collect();
    }
    names(&json, "properties", "property")?;
    let properties = json.each("properties", "property", |item| {
        let name = item.text("name")?.to_owned();
        let property = reader.field(item, "expression").and_then(|formula| match formula.as_query() {
            Some(Query::Filter { .. }) => Ok(Property::new(name.clone(), formula)),
            _ => bail!("its outermost operator is not a filter"; "wrap it in a filter over the initial states"),
        });
        let property = property.map_err(|error| error.unsupported().at(format!("property `{name}`")));
        Ok((name, property))
    })?;
    let constants = json.each("constants", "constant", |item| declaration(reader, item, "value"))?;
    Ok(Network {
        kind,
        is_timed_automaton,
        constants,
        declarations: declarations(reader, &json)?,
        actions,
        automata,
        elements,
        syncs,
        properties,
        vocabulary: None,
    })
}

fn optional_action(json: Option<&Json>, actions: &IndexSet<String>) -> Result<Option<usize>> {
    json.filter(|name| !matches!(name, Json::Null)).map(|name| position(actions, "action", name)).transpose()
}

fn sync(json: &Json, declared: &IndexSet<String>, elements: usize) -> Result<SyncVector> {
    let actions = json.each("synchronise", "entry", |entry| optional_action(Some(entry), declared))?;
    if actions.len() != elements || actions.iter().all(Option::is_none) {
        bail!("it needs {elements} entries, at least one of them an action"; "give an action or null for each element");
    }
    let participants = actions.into_iter().enumerate().filter_map(|(element, action)| Some((element, action?)));
    Ok(SyncVector { participants: participants.collect(), result: optional_action(json.get("result"), declared)? })
}

fn declared_type(reader: Reader, json: &Json) -> Result<DeclaredType> {
    let name = json.as_text().or_else(|_| json.text("kind"))?;
    let domain = match name {
        "bool" => Domain::Bool,
        "int" => Domain::Int,
        "real" => Domain::Real,
        "clock" if reader.is_timed_automaton => Domain::Real,
        "clock" => bail!("a {} has no clocks", reader.kind; "use the type pta"),
        "array" => {
            let base = declared_type(reader, json.field("base")?)?;
            return Ok(DeclaredType { dimensions: base.dimensions + 1, ..base });
        }
        "bounded" if matches!(json.text("base")?, "int" | "real") => {
            let bounds = [reader.optional(json, "lower-bound")?, reader.optional(json, "upper-bound")?];
            return Ok(DeclaredType { bounds, ..declared_type(reader, json.field("base")?)? });
        }
        _ => bail!("the type \"{name}\" is not supported"; "use bool, int, real, a bounded int or real, or an array"),
    };
    Ok(DeclaredType { domain, bounds: [None, None], dimensions: 0, is_clock: name == "clock" })
}

fn declaration(reader: Reader, json: &Json, value_key: &str) -> Result<Declaration> {
    Ok(Declaration {
        name: json.text("name")?.into(),
        kind: declared_type(reader, json.field("type")?)?,
        value: reader.optional(json, value_key)?,
        transient: json.flag("transient")?,
    })
}

fn declarations(reader: Reader, json: &Json) -> Result<Declarations> {
    let scalar = |item: &Json| declared_type(reader, item.field("type")?).map(|declared| declared.scalar());
    names(json, "functions", "function")?;
    let functions = json.each("functions", "function", |item| {
        let parameters = item.each("parameters", "parameter", |it| Ok((it.text("name")?.to_owned(), scalar(it)?)))?;
        Ok(Arc::new(Function {
            name: item.text("name")?.into(),
            parameters,
            result: scalar(item)?,
            body: reader.field(item, "body")?,
        }))
    })?;
    let variables = json.each("variables", "variable", |item| declaration(reader, item, "initial-value"))?;
    Ok(Declarations { variables, functions, restriction: reader.wrapped(json, "restrict-initial")? })
}

fn assignments(reader: Reader, json: &Json, key: &str) -> Result<Vec<Assignment>> {
    json.each(key, "assignment", |item| {
        let whole = |index: &Json| index.as_integer().ok_or_else(|| index.unexpected("a whole number as \"index\""));
        let index = item.get("index").map_or(Ok(0), whole)?;
        Ok(Assignment { target: reader.field(item, "ref")?, value: reader.field(item, "value")?, index })
    })
}

fn automaton(reader: Reader, json: &Json, actions: &IndexSet<String>) -> Result<Automaton> {
    let locations = names(json, "locations", "location")?;
    let location = |name: &Json| position(&locations, "location", name);
    let mut invariants = Vec::new();
    let transient_values = json.each("locations", "location", |item| {
        if let Some(condition) = reader.wrapped(item, "time-progress")? {
            if !reader.is_timed_automaton {
                bail!("\"time-progress\" belongs to timed automata"; "use the type pta, or remove it");
            }
            let location = location(item.field("name")?)?;
            invariants.push(Invariant { origin: Origin::TimeProgress(location as u32 + 1), location, condition });
        }
        assignments(reader, item, "transient-values")
    })?;
    let initial_locations = json.each("initial-locations", "initial location", location)?;
    if initial_locations.is_empty() {
        bail!("it has no initial location"; "name one under \"initial-locations\"");
    }
    json.field("edges")?;
    let mut count = 0;
    let edges = json.each("edges", "edge", |item| {
        count += 1;
        edge(reader, item, Origin::Position(count), actions, &locations)
    })?;
    Ok(Automaton {
        name: json.text("name")?.into(),
        declarations: declarations(reader, json)?,
        locations: locations.iter().cloned().collect(),
        transient_values,
        initial_locations,
        edges,
        invariants,
    })
}

fn edge(
    reader: Reader,
    json: &Json,
    origin: Origin,
    actions: &IndexSet<String>,
    locations: &IndexSet<String>,
) -> Result<Edge> {
    if json.get("priority").is_some() {
        bail!("the feature \"edge-priorities\" is not supported"; "express the priority by guards");
    }
    // Storm allows assignments on the edge itself; they hold for each destination.
    let shared = assignments(reader, json, "assignments")?;
    let mut destinations =
        json.each("destinations", "destination", |it| destination(reader, it, &shared, locations))?;
    let location = position(locations, "location", json.field("location")?)?;
    if destinations.is_empty() {
        // Such an edge is a mistake only if it is ever taken.
        json.field("destinations")?;
        destinations.push(Destination { location, probability: Some(Expr::int(0)), assignments: Vec::new() });
    }
    let action = optional_action(json.get("action"), actions)?;
    let guard = reader.wrapped(json, "guard")?;
    let rate = reader.wrapped(json, "rate")?;
    if rate.is_some() && !reader.kind.is_timed() {
        bail!("a {} has no rates", reader.kind; "use the type ma");
    }
    if destinations.len() > 1 && reader.kind == ModelType::Lts {
        bail!("an LTS has one destination per edge"; "use the type mdp");
    }
    Ok(Edge { origin, location, action, guard, rate, destinations })
}

fn destination(
    reader: Reader,
    json: &Json,
    shared: &[Assignment],
    locations: &IndexSet<String>,
) -> Result<Destination> {
    if json.get("rate").is_some() {
        bail!("a rate is on a destination, where JANI has none"; "give each rate an edge of its own");
    }
    let mut assignments = assignments(reader, json, "assignments")?;
    if let Some(twice) = shared.iter().find(|it| assignments.iter().any(|own| own.target == it.target)) {
        bail!(
            "`{}` is set both on the edge and on its destination", twice.target;
            "set it on the destinations alone; for a reward, to the sum"
        );
    }
    assignments.extend(shared.iter().cloned());
    let probability = reader.wrapped(json, "probability")?;
    let location = position(locations, "location", json.field("location")?)?;
    Ok(Destination { location, probability, assignments })
}
