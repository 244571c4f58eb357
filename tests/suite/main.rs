//! End-to-end tests, through the library's public interface and through the binary.

mod awkward;
mod bad_files;
mod command_line;
mod faults;
mod jani_errors;
mod jani_semantics;
mod laws;
mod limits;
mod manual;
mod mutation;
mod nets;
mod paper;
mod properties;
mod readers;
mod round_trips;
mod state_map;
mod support;
mod values;
