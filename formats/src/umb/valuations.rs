//! The values of variables in a UMB archive.

use jani_reduce_model::{Domain, Result, Valuations};
use serde_json::Value;

use super::arrays::{Arrays, missing};

pub const MEMBER: &str = "valuations/states/valuations.bin";

/// A Boolean or integer variable of a record.
struct Column {
    first_bit: usize,
    bits: usize,
    signed: bool,
    boolean: bool,
    offset: i64,
}

impl Column {
    fn read(&self, record: &[u8]) -> i64 {
        let bit = |at: usize| i64::from(record[at / 8] >> (at % 8) & 1);
        let value = (self.first_bit..self.first_bit + self.bits).rev().fold(0, |value, at| value << 1 | bit(at));
        if self.boolean {
            return (value != 0).into();
        }
        let unused = if self.signed { 64 - self.bits } else { 0 };
        (value << unused >> unused).wrapping_add(self.offset)
    }
}

/// Variables of other types are left out; a property that reads one gets an error that names it.
pub fn read(arrays: &Arrays, index: &Value, states: usize) -> Result<Option<Valuations>> {
    let classes = index["valuations"]["states"]["classes"].as_array().map(Vec::as_slice);
    let Some([class]) = classes else { return Ok(None) };
    let (mut variables, mut columns, mut length) = (Vec::new(), Vec::new(), 0usize);
    for entry in class["variables"].as_array().into_iter().flatten() {
        let (kind, optional) = (entry["type"]["type"].as_str().unwrap_or_default(), entry["is-optional"] == true);
        let usual = if kind == "bool" {
            1
        } else if kind == "rational" {
            128
        } else {
            64
        };
        let bits = entry["padding"].as_u64().or(entry["type"]["size"].as_u64()).unwrap_or(usual).min(1 << 24) as usize;
        if let (Some(name), "bool" | "int" | "uint", 1..=64, false) = (entry["name"].as_str(), kind, bits, optional) {
            variables.push((name.to_owned(), if kind == "bool" { Domain::Bool } else { Domain::Int }));
            let offset = entry["offset"].as_i64().filter(|_| kind != "bool").unwrap_or(0);
            columns.push(Column { first_bit: length, bits, boolean: kind == "bool", signed: kind == "int", offset });
        }
        length += bits + usize::from(optional);
    }
    if columns.is_empty() {
        return Ok(None);
    }
    let mut values = Vec::new();
    let read = arrays.entries(MEMBER, states, length.div_ceil(8), |record| {
        values.extend(columns.iter().map(|column| column.read(record)));
        Ok(())
    });
    read?.ok_or_else(|| missing(MEMBER))?;
    Ok(Valuations::from_rows(variables, &values))
}
