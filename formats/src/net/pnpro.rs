//! Reads GreatSPN's `.PNPRO` projects.

use jani_reduce_model::{Expr, Net, OpenConstant, Place, Result, Transition, Type, bail};

use super::inscription::{Inscriptions, refuse_colours};
use super::xml::Element;

/// An attribute's text, unless it is missing or empty.
fn text<'a>(element: &'a Element, name: &str, default: &'a str) -> &'a str {
    element.attribute(name).filter(|text| !text.is_empty()).unwrap_or(default)
}

/// The type of a constant or a template.
fn declared_type(element: &Element) -> Type {
    match element.attribute("consttype").or(element.attribute("type")) {
        Some("REAL") => Type::Real,
        None if element.attribute("value").is_some_and(|value| value.contains(['.', '/'])) => Type::Real,
        _ => Type::Int,
    }
}

pub fn read_pnpro(source: &str, chosen: Option<&str>) -> Result<Net> {
    let (document, mut net) = (Element::parse(source)?, Net::default());
    let gspn = document.net("project", "gspn", chosen)?;
    let section = |name| gspn.child(name).into_iter().flat_map(|section| &section.children);
    let reals = section("nodes").filter(|element| declared_type(element) == Type::Real);
    let mut inscriptions =
        Inscriptions::GreatSpn(reals.filter_map(|element| element.attribute("name").map(String::from)).collect());
    section("nodes").try_for_each(|element| element.read(|| node(element, &mut net, &mut inscriptions)))?;
    for arc in section("edges").filter(|element| element.name == "arc") {
        arc.read(|| {
            let kind = arc.attribute("type").map_or_else(|| arc.required("kind"), Ok)?;
            if !["INPUT", "OUTPUT", "INHIBITOR"].contains(&kind) {
                bail!("arcs of the kind {kind} are not supported"; "use INPUT, OUTPUT or INHIBITOR");
            }
            let multiplicity = inscriptions.read(text(arc, "mult", "1"), Type::Int)?;
            net.add_arc(arc.required("tail")?, arc.required("head")?, kind == "INHIBITOR", multiplicity)
        })?;
    }
    Ok(net)
}

fn node(element: &Element, net: &mut Net, inscriptions: &mut Inscriptions) -> Result<()> {
    let mut value = |name: &str, default: &str, wanted: Type| inscriptions.read(text(element, name, default), wanted);
    let (name, kind) = (|| element.required("name").map(String::from), element.attribute("type"));
    match (element.name.as_str(), kind) {
        ("color-class" | "color-var", _) => return Err(refuse_colours()),
        ("place" | "constant", _) if element.attribute("domain").is_some_and(|it| !it.is_empty()) => {
            return Err(refuse_colours());
        }
        ("place" | "transition", Some("CONT" | "CONTINUOUS")) => {
            bail!("fluid nets are not supported"; "use discrete nodes")
        }
        ("place", _) => {
            net.add_place(Place { name: name()?, marking: value("marking", "0", Type::Int)?, capacity: None })?
        }
        ("constant", _) => {
            net.constants.push((name()?, value("value", element.required("value")?, declared_type(element))?))
        }
        ("template", _) => net.templates.push(OpenConstant { name: name()?, kind: declared_type(element) }),
        ("transition", Some("EXP" | "IMM")) => {
            let timed = kind == Some("EXP");
            let servers = match element.attribute("nservers").unwrap_or("Infinite").to_lowercase().as_str() {
                "infinite" => None,
                "single" => Some(Expr::int(1)),
                _ => Some(value("nservers", "1", Type::Int)?),
            };
            net.add_transition(Transition {
                name: name()?,
                timed,
                rate: value(if timed { "delay" } else { "weight" }, "1", Type::Real)?,
                priority: value("priority", "1", Type::Int)?,
                servers,
                guard: value("guard", "True", Type::Bool)?,
                arcs: Vec::new(),
            })?;
        }
        ("transition", _) => {
            bail!("transitions of the type {} are not supported", kind.unwrap_or("(none)"); "use EXP or IMM")
        }
        _ => {}
    }
    Ok(())
}
