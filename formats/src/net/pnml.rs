//! Reads PNML with timing, in the dialects of PIPE, Storm and ProM.

use jani_reduce_model::{Expr, Net, Place, Result, Transition, Type, bail, split_outside_brackets};

use super::inscription::{Inscriptions, refuse_colours};
use super::xml::Element;

/// The text under `<name><value>` or `<name><text>`.
fn text<'a>(element: &'a Element, name: &str) -> Option<&'a str> {
    let child = element.child(name)?;
    Some(child.child("value").or(child.child("text")).unwrap_or(child).text.trim()).filter(|text| !text.is_empty())
}

fn flag(element: &Element, name: &str) -> Result<Option<bool>> {
    let parse =
        |text: &str| text.to_lowercase().parse().or_else(|_| bail!("<{name}> is `{text:.20}`"; "write true or false"));
    text(element, name).map(parse).transpose()
}

/// Reads `2` or `Default,2`. Further colours are allowed as long as they have no tokens.
fn count(inscriptions: &mut Inscriptions, element: &Element, name: &str, default: i64) -> Result<Expr> {
    let Some(text) = text(element, name) else { return Ok(Expr::int(default)) };
    let parts = split_outside_brackets(text, ',');
    if parts.len() == 1 {
        return inscriptions.read(text, Type::Int);
    }
    let (pairs, []) = parts.as_chunks::<2>() else { return Err(refuse_colours()) };
    match pairs.iter().filter(|[_, count]| *count != "0").collect::<Vec<_>>()[..] {
        [] => Ok(Expr::int(0)),
        [[colour, count]] => inscriptions.require_colour(colour).and_then(|()| inscriptions.read(count, Type::Int)),
        _ => Err(refuse_colours()),
    }
}

/// A transition as ProM and pm4py write it. Its delay is one server's.
fn prom_transition(name: String, timing: &Element, inscriptions: &mut Inscriptions) -> Result<Transition> {
    let property = |key: &str| {
        timing.children.iter().find(|child| child.attribute("key") == Some(key)).map(|child| child.text.trim())
    };
    let (timed, rate) = match property("distributionType").unwrap_or("missing") {
        "IMMEDIATE" => (false, property("weight").unwrap_or("1")),
        "EXPONENTIAL" => (true, property("distributionParameters").unwrap_or_default()),
        other => bail!("its delay is {other}, which is not supported"; "use EXPONENTIAL or IMMEDIATE"),
    };
    let (rate, priority) =
        (inscriptions.read(rate, Type::Real)?, inscriptions.read(property("priority").unwrap_or("0"), Type::Int)?);
    Ok(Transition {
        name,
        timed,
        rate,
        priority,
        servers: Some(Expr::int(1)),
        guard: Expr::Bool(true),
        arcs: Vec::new(),
    })
}

pub fn read_pnml(source: &str, chosen: Option<&str>) -> Result<Net> {
    let (document, mut net, mut inscriptions) = (Element::parse(source)?, Net::default(), Inscriptions::Pipe(None));
    let (mut elements, mut pages) = (Vec::new(), vec![document.net("pnml", "net", chosen)?]);
    while let Some(page) = pages.pop() {
        pages.extend(page.children.iter().filter(|child| child.name == "page"));
        elements.extend(&page.children);
    }
    // Arcs may come before the nodes that they join.
    elements.sort_by_key(|element| element.name == "arc");
    elements.into_iter().try_for_each(|element| element.read(|| item(element, &mut net, &mut inscriptions)))?;
    Ok(net)
}

fn item(element: &Element, net: &mut Net, inscriptions: &mut Inscriptions) -> Result<()> {
    let id = || element.required("id").map(String::from);
    match element.name.as_str() {
        "place" if element.child("hlinitialMarking").is_some() => Err(refuse_colours()),
        "place" => {
            let capacity = Some(count(inscriptions, element, "capacity", 0)?).filter(|it| *it != Expr::int(0));
            net.add_place(Place { name: id()?, marking: count(inscriptions, element, "initialMarking", 0)?, capacity })
        }
        "transition"
            if let Some(timing) =
                element.children.iter().find(|child| child.attribute("tool") == Some("StochasticPetriNet")) =>
        {
            net.add_transition(prom_transition(id()?, timing, inscriptions)?)
        }
        "transition" => {
            let Some(timed) = flag(element, "timed")? else {
                bail!("it does not say whether it is timed"; "plain PNML has no timing; save the net from PIPE, or as .PNPRO")
            };
            net.add_transition(Transition {
                name: id()?,
                timed,
                rate: inscriptions.read(text(element, "rate").unwrap_or("1"), Type::Real)?,
                priority: count(&mut Inscriptions::Pipe(None), element, "priority", 0)?,
                servers: (flag(element, "infiniteServer")? != Some(true)).then(|| Expr::int(1)),
                guard: Expr::Bool(true),
                arcs: Vec::new(),
            })
        }
        "arc" => {
            let kind = element
                .child("type")
                .and_then(|kind| kind.attribute("value"))
                .or(text(element, "type"))
                .or(text(element, "arctype"))
                .unwrap_or("normal");
            if !["normal", "inhibitor", "inhibition"].contains(&kind) {
                bail!("arcs of the type {kind} are not supported"; "use normal or inhibitor arcs");
            }
            let multiplicity = count(inscriptions, element, "inscription", 1)?;
            net.add_arc(element.required("source")?, element.required("target")?, kind != "normal", multiplicity)
        }
        "definition" => {
            let name = element.attribute("name").map_or_else(id, |name| Ok(name.into()))?;
            inscriptions
                .read(element.required("expression")?, Type::Real)
                .map(|value| net.constants.push((name, value)))
        }
        "referencePlace" | "referenceTransition" => {
            bail!("reference nodes are not supported"; "flatten the net's pages")
        }
        _ => Ok(()),
    }
}
