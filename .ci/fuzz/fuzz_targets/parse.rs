//! Feeds bytes to one reader, and explores what it accepts. `FORMAT` names the reader: a format, or `props`.

#![no_main]

use std::sync::LazyLock;

use jani_reduce_explore::{Compiled, Prepared, Prune, PruningTuning, Request, Urgency};
use jani_reduce_formats::{ReadOptions, add_properties, from_bytes};
use jani_reduce_model::{Limits, Meter, Result, STACK_BYTES};

const LIMITS: Limits = Limits { max_states: Some(100), memory: 64 << 20 };
/// The model that properties are read for.
const MODEL: &str = "#INITIALS\ns\n#GOALS\ns\n#TRANSITIONS\ns ! 1\n* s 1\n";

static FORMAT: LazyLock<String> = LazyLock::new(|| std::env::var("FORMAT").unwrap_or_default());

fn read(bytes: &[u8]) -> Result<()> {
    let mut options = ReadOptions::default();
    options.format = FORMAT.parse().ok();
    (options.constants, options.ignore_unknown_constants) = (vec![("N".into(), "2".into())], true);
    if *FORMAT == "props" {
        return add_properties(&mut from_bytes(MODEL.into(), &options, LIMITS)?, &String::from_utf8_lossy(bytes));
    }
    let request = Request::new(Urgency::All, LIMITS);
    match Prepared::new(from_bytes(bytes.to_vec(), &options, LIMITS)?, &[])?.compile(&request)? {
        Compiled::Implicit(model) => {
            let tuning = PruningTuning::default();
            let mut exploration = model.explore(&request, Prune::Always, &tuning)?;
            exploration.advance(&Meter::unlimited(), LIMITS.memory).map(drop)
        }
        Compiled::Explicit(_) => Ok(()),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Only a long input can nest deeply enough to need the stack that the tool's own threads have.
    if bytes.len() < 1000 {
        _ = read(bytes);
    } else {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        std::thread::scope(|scope| _ = thread.spawn_scoped(scope, || _ = read(bytes)));
    }
});
