//! The limits that keep hostile or runaway input from exhausting the machine. `docs/usage.md` lists them.

use std::fs;
use std::path::Path;

use crate::{Error, Result};

/// Levels of JSON, of XML and of expressions.
pub const MAX_NESTING: usize = 2000;
/// Elements of one array, nested ones included.
pub const MAX_ARRAY_LENGTH: usize = 1 << 16;
/// Operators after functions are inlined and arrays unrolled.
pub const MAX_OPERATORS: usize = 10_000_000;
/// Nested calls of recursive functions.
pub const MAX_CALL_DEPTH: usize = 1000;
/// Calls of recursive functions to evaluate one expression.
pub const MAX_CALLS: usize = 10_000_000;
/// The length of a number that an expression computes.
pub const MAX_NUMBER_BITS: u64 = 1 << 21;
/// Values of one nondeterministic selection, and combinations of those on one edge.
pub const MAX_SELECTIONS: usize = 10_000;
/// Moves of one state.
pub const MAX_MOVES: usize = 10_000_000;
/// States, choices and branches have 32-bit indices; encoding may add as many again.
pub const MAX_INDEX: usize = 1 << 30;
/// A thread's stack that holds the deepest expression these limits allow.
pub const STACK_BYTES: usize = 64 << 20;

pub fn too_deep() -> Error {
    Error::limit(format!("the input is nested more than {MAX_NESTING} levels deep"))
        .hint("balance long chains of operators, or split them into functions")
}

/// How large a model may grow.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub max_states: Option<usize>,
    /// The bytes that the process may use.
    pub memory: u64,
}

impl Limits {
    pub fn new(max_states: Option<usize>) -> Self {
        Self { max_states, memory: usable_memory() }
    }

    /// Checks a model's size against the limits. `extra` counts bytes besides those of the graph.
    pub fn check(&self, states: usize, choices: usize, branches: usize, extra: u64) -> Result<()> {
        if let Some(most) = self.max_states.filter(|&most| states > most) {
            let hint = "raise --max-states, or choose smaller constants";
            return Err(Error::limit(format!("the model has more than {most} states")).hint(hint));
        }
        // The peak of the whole reduction, with room for vectors that double. An explicit --max-states overrides it.
        let peak = 160 * states as u64 + 40 * choices as u64 + 48 * branches as u64 + 2 * extra;
        let allowed = if self.max_states.is_some() { self.memory.saturating_mul(3) } else { self.memory };
        if peak > allowed || states.max(choices).max(branches) > MAX_INDEX {
            let cause = format!(
                "stopped at {states} states and {branches} transitions: more would not fit in {} MB of memory",
                self.memory >> 20
            );
            return Err(
                Error::limit(cause).hint("choose smaller constants, fewer properties (-p), or allow more memory")
            );
        }
        Ok(())
    }

    /// How far a compressed file of this size may expand.
    pub fn max_expansion(&self, compressed: usize) -> u64 {
        (compressed as u64 * 1024).max(256 << 20).min(self.max_file())
    }

    pub fn max_file(&self) -> u64 {
        self.memory / 8
    }
}

/// The least of the machine's memory, the control groups' limits and the `ulimit`s.
fn usable_memory() -> u64 {
    const IF_UNKNOWN: u64 = 16 << 30;
    let machine = fs::read_to_string("/proc/meminfo").ok().and_then(|text| {
        let line = text.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
        Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024 / 4 * 3)
    });
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = group_limit(Path::new("/sys/fs/cgroup"), &groups);
    [group, process_limit()].into_iter().flatten().fold(machine.unwrap_or(IF_UNKNOWN), u64::min)
}

/// The least limit on the way from the process's group up to the root, in either version of the hierarchy.
fn group_limit(root: &Path, memberships: &str) -> Option<u64> {
    let paths = memberships.lines().filter_map(|line| line.splitn(3, ':').nth(2));
    let groups = paths.flat_map(|path| Path::new(path.trim_start_matches('/')).ancestors());
    groups
        .flat_map(|group| {
            [root.join(group).join("memory.max"), root.join("memory").join(group).join("memory.limit_in_bytes")]
        })
        .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok())
        .min()
}

#[cfg(unix)]
fn process_limit() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    // Each thread reserves address space for its stack and for the allocator's arena.
    let reserved = rayon::current_num_threads() as u64 * (STACK_BYTES as u64 + (64 << 20));
    let limit = [Resource::As, Resource::Data].into_iter().filter_map(|resource| getrlimit(resource).current).min()?;
    Some(limit.saturating_sub(reserved).max(limit / 8))
}

#[cfg(not(unix))]
fn process_limit() -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_enclosing_control_group_counts() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("jobs/mine")).unwrap();
        fs::write(root.path().join("jobs/mine/memory.max"), "max\n").unwrap();
        assert_eq!(group_limit(root.path(), "0::/jobs/mine\n"), None);
        fs::write(root.path().join("jobs/memory.max"), "5000\n").unwrap();
        fs::write(root.path().join("memory.max"), "9000\n").unwrap();
        assert_eq!(group_limit(root.path(), "0::/jobs/mine\n"), Some(5000));
    }
}
