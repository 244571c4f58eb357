//! A compact JSON tree that keeps numbers as text, with accessors whose errors name the key.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use jani_reduce_model::{Context, Error, Result, bail};
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use jani_reduce_model::limits::{MAX_NESTING, too_deep};

/// The key under which `serde_json` hands over the text of a number that is no machine integer.
const NUMBER_KEY: &str = "$serde_json::private::Number";

/// It takes a tenth of the memory of `serde_json::Value`, which matters for flat models.
#[derive(Debug)]
pub enum Json<'a> {
    Null,
    Bool(bool),
    Integer(i64),
    Decimal(Box<str>),
    Text(Cow<'a, str>),
    List(Box<[Json<'a>]>),
    Object(Box<[(Cow<'a, str>, Json<'a>)]>),
}

#[derive(Clone, Copy)]
struct Seed<'s> {
    depth: usize,
    too_deep: &'s Cell<bool>,
}

impl Seed<'_> {
    fn inner<E: de::Error>(self) -> Result<Self, E> {
        self.too_deep.set(self.depth >= MAX_NESTING);
        if self.too_deep.get() { Err(E::custom("too deep")) } else { Ok(Self { depth: self.depth + 1, ..self }) }
    }
}

impl<'a> DeserializeSeed<'a> for Seed<'_> {
    type Value = Json<'a>;

    fn deserialize<D: de::Deserializer<'a>>(self, deserializer: D) -> Result<Json<'a>, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for Seed<'_> {
    type Value = Json<'a>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Json<'a>, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Json<'a>, E> {
        Ok(Json::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Json<'a>, E> {
        Ok(Json::Integer(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Json<'a>, E> {
        Ok(i64::try_from(value).map_or_else(|_| Json::Decimal(value.to_string().into()), Json::Integer))
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> Result<Json<'a>, E> {
        Ok(Json::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Json<'a>, E> {
        Ok(Json::Text(text.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut access: A) -> Result<Json<'a>, A::Error> {
        let (inner, mut items) = (self.inner()?, Vec::new());
        while let Some(item) = access.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(Json::List(items.into()))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut access: A) -> Result<Json<'a>, A::Error> {
        // No JANI object has this many keys, and the bound keeps the search for repeats linear.
        const CHECKED_KEYS: usize = 32;
        let (inner, mut entries) = (self.inner()?, Vec::<(Cow<str>, Json)>::new());
        while let Some(Json::Text(key)) = access.next_key_seed(inner)? {
            match access.next_value_seed(inner)? {
                Json::Text(text) if key == NUMBER_KEY => return Ok(Json::Decimal(text.into())),
                _ if entries.iter().take(CHECKED_KEYS).any(|entry| entry.0 == key) => {
                    return Err(de::Error::custom(format!("the key \"{key}\" occurs twice")));
                }
                value => entries.push((key, value)),
            }
        }
        Ok(Json::Object(entries.into()))
    }
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let (mut parser, exceeded) = (serde_json::Deserializer::from_str(text), Cell::new(false));
        parser.disable_recursion_limit();
        let parsed = Seed { depth: 0, too_deep: &exceeded }.deserialize(&mut parser);
        parsed.and_then(|json| parser.end().map(|()| json)).map_err(|fault| {
            let message = fault.to_string();
            let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |parts| parts.0);
            let hint = if fault.is_eof() { "the file is cut short; export it again" } else { "correct the JSON there" };
            let error = if exceeded.get() { too_deep() } else { Error::input(format!("broken JSON: {cause}")) };
            error.hint(hint).at(format!("line {}, column {}", fault.line(), fault.column()))
        })
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Object(entries) = self else { return None };
        entries.iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    pub fn field(&self, key: &str) -> Result<&Self> {
        match (self, self.get(key)) {
            (_, Some(value)) => Ok(value),
            (Self::Object(_), None) => bail!("the key \"{key}\" is missing"; "add it, or check its spelling"),
            _ => Err(self.unexpected(&format!("an object with the key \"{key}\""))),
        }
    }

    pub fn unexpected(&self, wanted: &str) -> Error {
        let found = match self {
            Self::Null => "null",
            Self::Bool(_) => "a Boolean",
            Self::Integer(_) | Self::Decimal(_) => "a number",
            Self::Text(_) => "a string",
            Self::List(_) => "a list",
            Self::Object(_) => "an object",
        };
        Error::input(format!("expected {wanted}, found {found}")).hint("compare this part with the JANI specification")
    }

    /// A whole number, however it is spelt.
    pub fn as_integer(&self) -> Option<i64> {
        match self {
            Self::Integer(value) => Some(*value),
            Self::Decimal(text) => jani_reduce_model::parse_exact(text).ok()?.to_integer(),
            _ => None,
        }
    }

    pub fn as_text(&self) -> Result<&str> {
        if let Self::Text(text) = self { Ok(text) } else { Err(self.unexpected("a string")) }
    }

    pub fn text(&self, key: &str) -> Result<&str> {
        self.field(key)?.as_text().at(|| format!("\"{key}\""))
    }

    /// A Boolean that is false when absent.
    pub fn flag(&self, key: &str) -> Result<bool> {
        match self.get(key) {
            None => Ok(false),
            Some(Self::Bool(value)) => Ok(*value),
            Some(other) => Err(other.unexpected("true or false").at(format!("\"{key}\""))),
        }
    }

    /// A list that is empty when absent.
    pub fn list(&self, key: &str) -> Result<&[Self]> {
        match self.get(key) {
            None => Ok(&[]),
            Some(Self::List(items)) => Ok(items),
            Some(other) => Err(other.unexpected("a list").at(format!("\"{key}\""))),
        }
    }

    /// Reads each item of a list. An error names the item as a `noun`, by its name or else its position from 1.
    pub fn each<T>(&self, key: &str, noun: &str, mut read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        let items = self.list(key)?;
        let mut values = Vec::with_capacity(items.len());
        for (item, position) in items.iter().zip(1..) {
            let place =
                || item.text("name").map_or_else(|_| format!("{noun} {position}"), |name| format!("{noun} `{name}`"));
            values.push(read(item).at(place)?);
        }
        Ok(values)
    }
}
