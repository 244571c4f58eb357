//! Reads GreatSPN's `.PNPRO` projects.

use jani_reduce_model::{Expr, Net, OpenConstant, Place, Result, Transition, Type, bail};

use super::inscription::{expression, refuse_colours};
use super::xml::Element;

fn value(element: &Element, name: &str, default: &str) -> Result<Expr> {
    expression(element.attribute(name).filter(|text| !text.is_empty()).unwrap_or(default))
}

pub fn read_pnpro(text: &str) -> Result<Net> {
    let (document, mut net) = (Element::parse(text)?, Net::default());
    let gspn = document.only_net("project", "gspn")?;
    let section = |name| gspn.child(name).into_iter().flat_map(|section| &section.children);
    section("nodes").try_for_each(|element| element.read(|| node(element, &mut net)))?;
    for arc in section("edges").filter(|element| element.name == "arc") {
        arc.read(|| {
            let kind = arc.attribute("type").map_or_else(|| arc.required("kind"), Ok)?;
            if !["INPUT", "OUTPUT", "INHIBITOR"].contains(&kind) {
                bail!("arcs of the kind {kind} are not supported"; "use INPUT, OUTPUT or INHIBITOR");
            }
            net.add_arc(arc.required("tail")?, arc.required("head")?, kind == "INHIBITOR", value(arc, "mult", "1")?)
        })?;
    }
    Ok(net)
}

fn node(element: &Element, net: &mut Net) -> Result<()> {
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
            net.add_place(Place { name: name()?, marking: value(element, "marking", "0")?, capacity: None })?
        }
        ("constant", _) => net.constants.push((name()?, expression(element.required("value")?)?)),
        ("template", _) => net
            .templates
            .push(OpenConstant { name: name()?, kind: if kind == Some("REAL") { Type::Real } else { Type::Int } }),
        ("transition", Some("EXP" | "IMM")) => {
            let timed = kind == Some("EXP");
            let servers = match element.attribute("nservers").unwrap_or("Infinite").to_lowercase().as_str() {
                "infinite" => None,
                "single" => Some(Expr::int(1)),
                _ => Some(value(element, "nservers", "1")?),
            };
            net.add_transition(Transition {
                name: name()?,
                timed,
                rate: value(element, if timed { "delay" } else { "weight" }, "1")?,
                priority: value(element, "priority", "1")?,
                servers,
                guard: value(element, "guard", "True")?,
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
