//! The binary arrays of an archive. Each is checked against its count before anything is allocated for it.

use indexmap::IndexSet;
use jani_reduce_model::{Context, Error, Num, Numbers, Rational, Result, StateId, bail, snap_double};
use rustc_hash::FxHashMap;
use serde_json::Value;

use crate::explicit::refuse;
use crate::file::Members;

pub const REEXPORT: &str = "the archive is inconsistent; export it again";

pub struct Arrays<'a> {
    pub members: &'a Members,
    pub numbers: Numbers,
    pub literal: bool,
}

pub fn missing(name: &str) -> Error {
    Error::input("it is missing").hint(REEXPORT).at(format!("member {name}"))
}

/// A count that `index.json` must have.
pub fn declared(json: &Value, key: &str) -> Result<usize> {
    let count = json[key].as_u64().and_then(|count| usize::try_from(count).ok());
    count
        .ok_or_else(|| Error::input(format!("\"{key}\" is missing or no count")).hint(REEXPORT).at("member index.json"))
}

impl Arrays<'_> {
    /// Reads `count` entries of `width` bytes; `None` if there is no such member.
    pub fn entries<T>(
        &self,
        name: &str,
        count: usize,
        width: usize,
        read: impl FnMut(&[u8]) -> Result<T>,
    ) -> Result<Option<Vec<T>>> {
        let Some(bytes) = self.members.get(name) else { return Ok(None) };
        let entries = || {
            if width == 0 || count.checked_mul(width) != Some(bytes.len()) {
                bail!("it has {} bytes, not {count} entries of {width}", bytes.len(); REEXPORT);
            }
            bytes.chunks(width).map(read).collect()
        };
        entries().map(Some).at(|| format!("member {name}"))
    }

    /// Unsigned integers below `bound`.
    pub fn indices(&self, name: &str, count: usize, width: usize, bound: usize) -> Result<Option<Vec<usize>>> {
        self.entries(name, count, width, |bytes| {
            match bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)) {
                index if index < bound as u64 => Ok(index as usize),
                index => bail!("the entry {index} is not below {bound}"; REEXPORT),
            }
        })
    }

    /// Where each of `rows` lists starts among `items`. Without the member, each has one item.
    pub fn offsets(&self, name: &str, rows: usize, items: usize) -> Result<Vec<usize>> {
        match self.indices(name, rows + 1, 8, items + 1)? {
            None if rows == items => Ok((0..=rows).collect()),
            None => Err(missing(name)),
            Some(offsets) if offsets.is_sorted() && offsets[0] == 0 && offsets[rows] == items => Ok(offsets),
            Some(_) => Err(Error::input(format!("it does not rise from 0 to {items}"))
                .hint(REEXPORT)
                .at(format!("member {name}"))),
        }
    }

    /// The positions of the bits that are set.
    pub fn bits(&self, name: &str, count: usize) -> Result<Option<Vec<StateId>>> {
        let Some(bytes) = self.members.get(name) else { return Ok(None) };
        if bytes.len() < count.div_ceil(8) {
            return Err(Error::input(format!("it has fewer than {count} bits"))
                .hint(REEXPORT)
                .at(format!("member {name}")));
        }
        Ok(Some((0..count).filter(|&bit| bytes[bit / 8] >> (bit % 8) & 1 == 1).map(StateId::at).collect()))
    }

    /// Numbers of the type that `kind` describes.
    pub fn numbers(&self, name: &str, count: usize, kind: &Value) -> Result<Option<Vec<Num>>> {
        let size = kind["size"].as_u64().map(|bits| bits as usize);
        let width = match (kind["type"].as_str().unwrap_or("missing"), size) {
            ("double", None | Some(64)) => 8,
            ("rational", None) => 16,
            ("rational", Some(bits @ 128..=0x40_0000)) if bits % 128 == 0 => bits / 8,
            (other, _) if other.contains("interval") => return Err(refuse("interval")),
            _ => {
                return Err(Error::input(format!("its type {kind} is not supported"))
                    .hint("use double or rational")
                    .at(format!("member {name}")));
            }
        };
        let mut known = FxHashMap::<Box<[u8]>, Num>::default();
        self.entries(name, count, width, |bytes| {
            if let Some(&id) = known.get(bytes) {
                return Ok(id);
            }
            let value = match bytes.try_into().map(f64::from_le_bytes) {
                Ok(double) if self.literal => Rational::from_f64(double),
                Ok(double) => snap_double(double),
                Err(_) => Rational::from_le_bytes(bytes),
            };
            let value = value.ok_or_else(|| Error::input("an entry is no finite number").hint(REEXPORT))?;
            let literal = bytes
                .try_into()
                .map(f64::from_le_bytes)
                .ok()
                .and_then(Rational::from_f64)
                .unwrap_or_else(|| value.clone());
            Ok(*known.entry(bytes.into()).or_insert(self.numbers.intern_guess(value, literal)))
        })
    }

    /// The action of each choice or branch, as an index into the names that come with it. Empty if there are none.
    pub fn actions(&self, of: &str, count: usize, actions: usize) -> Result<(Vec<usize>, Vec<String>)> {
        let path = |file: &str| format!("actions/{of}/{file}.bin");
        if actions == 0 {
            return Ok(Default::default());
        }
        let Some(strings) = self.members.get(&path("strings")) else {
            // The strings are optional. These are the names that PRISM makes up.
            let values = self.indices(&path("values"), count, 4, actions)?.unwrap_or_default();
            let mut used = IndexSet::new();
            let ids = values.into_iter().map(|value| used.insert_full(value).0).collect();
            return Ok((ids, used.into_iter().map(|value| format!("_{}", value + 1)).collect()));
        };
        if !self.members.contains_key(&path("string-mapping")) {
            return Err(missing(&path("string-mapping")));
        }
        let offsets = self.offsets(&path("string-mapping"), actions.min(u32::MAX as usize), strings.len())?;
        let names = offsets.windows(2).map(|pair| String::from_utf8_lossy(&strings[pair[0]..pair[1]]).into_owned());
        Ok((self.indices(&path("values"), count, 4, actions)?.unwrap_or_else(|| vec![0; count]), names.collect()))
    }
}
