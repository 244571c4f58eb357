//! End-to-end tests, through the library's public interface and through the binary.

mod awkward;
mod bad_files;
mod command_line;
mod composition;
mod exploration;
mod faults;
mod grammar;
mod jani_errors;
mod jani_semantics;
mod language;
mod laws;
mod limits;
mod manual;
mod mutation;
mod nets;
mod paper;
mod properties;
mod pruning;
mod readers;
mod released;
mod repairs;
mod round_trips;
mod state_map;
mod strategies;
mod support;
mod values;
