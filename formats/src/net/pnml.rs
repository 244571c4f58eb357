//! Reads PNML with timing, in PIPE's and Storm's dialects.

use jani_reduce_model::{Expr, Net, Place, Result, Transition, bail};

use super::inscription::{expression, refuse_colours};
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

/// The net's one colour of tokens, once it is known.
#[derive(Default)]
struct Colour(Option<String>);

impl Colour {
    /// Reads `2` or `Default,2`. Further colours are allowed as long as they have no tokens.
    fn count(&mut self, element: &Element, name: &str, default: i64) -> Result<Expr> {
        let Some(text) = text(element, name) else { return Ok(Expr::int(default)) };
        let parts: Vec<&str> = text.split(',').map(str::trim).collect();
        if parts.len() == 1 || parts[0].contains('(') {
            return expression(text);
        }
        let (pairs, []) = parts.as_chunks::<2>() else { return Err(refuse_colours()) };
        match pairs.iter().filter(|[_, count]| *count != "0").collect::<Vec<_>>()[..] {
            [] => Ok(Expr::int(0)),
            [[colour, count]] if self.0.get_or_insert_with(|| colour.to_string()) == colour => expression(count),
            _ => Err(refuse_colours()),
        }
    }
}

pub fn read_pnml(source: &str) -> Result<Net> {
    let (document, mut net, mut colour) = (Element::parse(source)?, Net::default(), Colour::default());
    let (mut elements, mut pages) = (Vec::new(), vec![document.only_net("pnml", "net")?]);
    while let Some(page) = pages.pop() {
        pages.extend(page.children.iter().filter(|child| child.name == "page"));
        elements.extend(&page.children);
    }
    // Arcs may come before the nodes that they join.
    elements.sort_by_key(|element| element.name == "arc");
    elements.into_iter().try_for_each(|element| element.read(|| item(element, &mut net, &mut colour)))?;
    Ok(net)
}

fn item(element: &Element, net: &mut Net, colour: &mut Colour) -> Result<()> {
    let id = || element.required("id").map(String::from);
    match element.name.as_str() {
        "place" if element.child("hlinitialMarking").is_some() => Err(refuse_colours()),
        "place" => {
            let capacity = Some(colour.count(element, "capacity", 0)?).filter(|it| *it != Expr::int(0));
            net.add_place(Place { name: id()?, marking: colour.count(element, "initialMarking", 0)?, capacity })
        }
        "transition" => {
            let Some(timed) = flag(element, "timed")? else {
                bail!("it does not say whether it is timed"; "plain PNML has no timing; save the net from PIPE, or as .PNPRO")
            };
            net.add_transition(Transition {
                name: id()?,
                timed,
                rate: expression(text(element, "rate").unwrap_or("1"))?,
                priority: Colour::default().count(element, "priority", 0)?,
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
                .unwrap_or("normal");
            if !["normal", "inhibitor", "inhibition"].contains(&kind) {
                bail!("arcs of the type {kind} are not supported"; "use normal or inhibitor arcs");
            }
            let multiplicity = colour.count(element, "inscription", 1)?;
            net.add_arc(element.required("source")?, element.required("target")?, kind != "normal", multiplicity)
        }
        "definition" => {
            let name = element.attribute("name").map_or_else(id, |name| Ok(name.into()))?;
            expression(element.required("expression")?).map(|value| net.constants.push((name, value)))
        }
        "referencePlace" | "referenceTransition" => {
            bail!("reference nodes are not supported"; "flatten the net's pages")
        }
        _ => Ok(()),
    }
}
