//! Generalised stochastic Petri nets.

mod inscription;
mod pnml;
mod pnpro;
mod xml;

pub use pnml::read_pnml;
pub use pnpro::read_pnpro;
