//! How much memory the process may use, and how much it does use.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

/// A thread's stack that holds the deepest expression that the limits allow.
pub const STACK_BYTES: usize = 64 << 20;

/// The bytes that are assumed to be usable where the system does not tell.
const ASSUMED_BYTES: u64 = 16 << 30;

/// The quarters of the machine's memory that are planned with. The rest is left to the system and to other programs.
const USABLE_QUARTERS: u64 = 3;

/// A `ulimit` divided by this is usable whatever the threads reserve, since under a tight limit the C library does
/// without arenas.
#[cfg(unix)]
const TIGHT_LIMIT_DIVISOR: u64 = 8;

/// The address space that the C library reserves for each thread's allocations, in bytes.
#[cfg(unix)]
const ARENA_BYTES: u64 = 64 << 20;

/// The address space that is taken besides that of the working threads, in bytes: by the program itself, and by what the C
/// library keeps of the thread that has read the input and of the one that waits for signals.
#[cfg(unix)]
const BASE_BYTES: u64 = 192 << 20;

static LAST_RESORT: OnceLock<fn() -> !> = OnceLock::new();

/// Lets a program, as opposed to a library, name the function that ends the process cleanly when memory runs out.
pub fn set_last_resort(end: fn() -> !) {
    _ = LAST_RESORT.set(end);
}

pub fn last_resort() -> Option<fn() -> !> {
    LAST_RESORT.get().copied()
}

/// The bytes to plan with: the least of a share of the machine's, the control groups' limits and the `ulimit`s.
pub fn usable_bytes() -> u64 {
    let share_of_machine = machine_bytes().map_or(ASSUMED_BYTES, |bytes| bytes / 4 * USABLE_QUARTERS);
    [own_group_limit(), process_limit()].into_iter().flatten().fold(share_of_machine, u64::min)
}

/// The resident bytes at which the system kills the process. Past a `ulimit`, an allocation merely fails.
pub fn fatal_bytes() -> Option<u64> {
    [machine_bytes(), own_group_limit()].into_iter().flatten().min()
}

/// The resident bytes of the process that no file backs, so that the system cannot take them back.
pub fn resident_bytes() -> Option<u64> {
    read_bytes("/proc/self/status", "RssAnon:")
}

fn machine_bytes() -> Option<u64> {
    read_bytes("/proc/meminfo", "MemTotal:")
}

/// Reads a line such as `MemTotal: 1024 kB`.
fn read_bytes(file: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(key))?;
    let kilobytes: u64 = value.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024)
}

fn own_group_limit() -> Option<u64> {
    let memberships = fs::read_to_string("/proc/self/cgroup").ok()?;
    group_limit(Path::new("/sys/fs/cgroup"), &memberships)
}

/// The least limit on the way from the process's control group up to the root, in either version of the hierarchy.
fn group_limit(root: &Path, memberships: &str) -> Option<u64> {
    let paths = memberships.lines().filter_map(|line| line.splitn(3, ':').nth(2));
    let groups = paths.flat_map(|path| Path::new(path.trim_start_matches('/')).ancestors());
    let files = groups.flat_map(|group| {
        [root.join(group).join("memory.max"), root.join("memory").join(group).join("memory.limit_in_bytes")]
    });
    files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok()).min()
}

/// What the `ulimit`s leave once each thread has reserved its address space.
#[cfg(unix)]
fn process_limit() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    let limit = [Resource::As, Resource::Data].into_iter().filter_map(|resource| getrlimit(resource).current).min()?;
    let reserved = BASE_BYTES + rayon::current_num_threads() as u64 * (STACK_BYTES as u64 + ARENA_BYTES);
    Some(limit.saturating_sub(reserved).max(limit / TIGHT_LIMIT_DIVISOR))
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
