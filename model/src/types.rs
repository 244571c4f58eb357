//! The types of values, and the constants that have a type but no value yet.

use std::fmt;

use crate::Domain;

/// The numeric types are ordered: each fits where a later one is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
    Bool,
    Int,
    /// A real made of powers of integers. Models that come from PRISM use these as integers.
    Power,
    Real,
}

impl Type {
    pub fn of(domain: &Domain) -> Self {
        match domain {
            Domain::Bool => Self::Bool,
            Domain::Int | Domain::Location(_) => Self::Int,
            Domain::Real => Self::Real,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Power | Self::Real => "real",
        })
    }
}

/// A constant that the model leaves to the user.
#[derive(Clone, Debug)]
pub struct OpenConstant {
    pub name: String,
    pub kind: Type,
}

/// The option that sets these constants, such as `-c N=<int>`.
pub fn option_for(constants: &[OpenConstant]) -> String {
    let settings: Vec<String> = constants.iter().map(|it| format!("{}=<{}>", it.name, it.kind)).collect();
    // A message cuts very long words, and this one is meant to be pasted.
    const SETTINGS_PER_OPTION: usize = 4;
    let options: Vec<String> = settings.chunks(SETTINGS_PER_OPTION).map(|it| format!("-c {}", it.join(","))).collect();
    options.join(" ")
}
