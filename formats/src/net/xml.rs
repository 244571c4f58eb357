//! A small XML tree. Entities that a file defines itself are refused, so nothing can expand.

use jani_reduce_model::{Context, Error, Result, bail, unknown_name};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use jani_reduce_model::limits::{MAX_NESTING, too_deep};

#[derive(Default)]
pub struct Element {
    pub name: String,
    pub text: String,
    pub children: Vec<Element>,
    attributes: Vec<(String, String)>,
    line: usize,
}

fn broken(error: impl std::fmt::Display) -> Error {
    Error::input(format!("broken XML: {error}")).hint("save the net again in its editor")
}

impl Element {
    fn open(start: &BytesStart, line: usize) -> Result<Self> {
        let attributes = start.attributes().map(|attribute| {
            let attribute = attribute.map_err(broken)?;
            Ok((attribute.key.as_ref().to_owned(), unescape(&attribute.value).map_err(broken)?.into_owned()))
        });
        Ok(Self {
            name: start.local_name().as_ref().into(),
            attributes: attributes.collect::<Result<_>>()?,
            line,
            ..Self::default()
        })
    }

    /// Parses a document into an element whose children are its roots.
    pub fn parse(text: &str) -> Result<Self> {
        let mut reader = quick_xml::Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let (mut open, mut current, mut line, mut counted) = (Vec::new(), Self::default(), 1, 0);
        loop {
            let event = reader.read_event();
            let position = (reader.buffer_position() as usize).clamp(counted, text.len());
            line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
            counted = position;
            let step = || {
                match event.map_err(broken)? {
                    Event::Start(_) if open.len() >= MAX_NESTING => return Err(too_deep()),
                    Event::Start(start) => open.push(std::mem::replace(&mut current, Self::open(&start, line)?)),
                    Event::End(_) => {
                        let child =
                            std::mem::replace(&mut current, open.pop().ok_or_else(|| broken("a stray end tag"))?);
                        current.children.push(child);
                    }
                    Event::Text(text) => current.text += &text,
                    Event::CData(text) => current.text += &text,
                    Event::GeneralRef(name) => current.text += &unescape(&format!("&{};", &*name)).map_err(broken)?,
                    Event::DocType(text) if text.contains("<!ENTITY") => {
                        bail!("XML entities are not supported"; "write their text out")
                    }
                    Event::Eof if !open.is_empty() => {
                        return Err(broken(format!("the file ends inside <{}>", current.name)));
                    }
                    Event::Eof => return Ok(true),
                    _ => {}
                }
                Ok(false)
            };
            if { step }().at(|| format!("line {line}"))? {
                return Ok(current);
            }
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.0 == name).map(|attribute| attribute.1.trim())
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        self.attribute(name).ok_or_else(|| Error::input(format!("the attribute `{name}` is missing")).hint("add it"))
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The net of a document that has the `chosen` name, or else its only one.
    pub fn net(&self, root: &str, tag: &str, chosen: Option<&str>) -> Result<&Self> {
        let nets: Vec<&Self> =
            self.child(root).iter().flat_map(|root| &root.children).filter(|child| child.name == tag).collect();
        let names: Vec<&str> =
            nets.iter().map(|net| net.attribute("name").or(net.attribute("id")).unwrap_or_default()).collect();
        match (&nets[..], chosen) {
            ([], _) => bail!("there is no <{tag}> inside <{root}>"; "check the file's format"),
            (_, Some(chosen)) => names
                .iter()
                .position(|name| *name == chosen)
                .map(|at| nets[at])
                .ok_or_else(|| unknown_name("net", chosen, &names)),
            ([only], None) => Ok(only),
            _ => bail!("the file holds {} nets: {}", nets.len(), names.join(", "); "pick one with --net NAME"),
        }
    }

    /// Runs `read`, whose error gets this element as its place.
    pub fn read<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let id = self.attribute("id").or(self.attribute("name")).map_or(String::new(), |id| format!(" `{id}`"));
        read().at(|| format!("line {}, {}{id}", self.line, self.name))
    }
}
