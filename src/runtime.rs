//! The threads on which all work runs, and the watch over the memory that they take.
//!
//! Their stacks hold the deepest input that the limits allow. The calling thread would only wait for them, so it looks
//! at the resident memory meanwhile, and ends the work before the system would kill the process.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use jani_reduce_model::limits::MEMORY_HINT;
use jani_reduce_model::{Error, Interrupt, Interrupted, Result, STACK_BYTES, memory};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// More threads than this only take memory.
const MAX_THREADS: usize = 256;

/// The time between two looks at the memory. A thread can touch some tens of megabytes in it.
const WATCH_INTERVAL: Duration = Duration::from_millis(10);

/// The share of the fatal amount of memory at which the work is ended. The rest is for the time until it notices.
const MAX_RESIDENT_SHARE: f64 = 0.92;

pub fn run<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    // Most calls are over before the first look, and never read the limit.
    let ceiling = std::cell::LazyCell::new(|| Some((memory::fatal_bytes()? as f64 * MAX_RESIDENT_SHARE) as u64));
    let is_memory_short = || ceiling.is_some_and(|ceiling| memory::resident_bytes() > Some(ceiling));
    run_watched(threads, work, is_memory_short)
}

fn run_watched<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> Result<T> + Send,
    is_memory_short: impl Fn() -> bool,
) -> Result<T> {
    let interrupt = Interrupt::within_watched();
    let pool = start_threads(threads, interrupt.clone())?;
    let (sender, receiver) = channel();
    let mut ran_short = false;
    let ending = pool.in_place_scope(|scope| {
        scope.spawn(move |_| _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
        loop {
            match receiver.recv_timeout(WATCH_INTERVAL) {
                Ok(ending) => return ending,
                Err(RecvTimeoutError::Disconnected) => unreachable!("the work always sends how it ended"),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if is_memory_short() {
                if let Some(end_process) = memory::last_resort() {
                    end_process();
                }
                ran_short = true;
                interrupt.raise();
            }
        }
    });
    match ending {
        Ok(result) => result,
        Err(cause) if !cause.is::<Interrupted>() => resume_unwind(cause),
        Err(_) if ran_short => Err(Error::limit("out of memory").hint(MEMORY_HINT)),
        Err(_) => Err(Error::interrupted()),
    }
}

fn start_threads(threads: Option<usize>, interrupt: Interrupt) -> Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0).min(MAX_THREADS))
        .stack_size(STACK_BYTES)
        .start_handler(move |_| interrupt.watch());
    builder.build().map_err(|error| {
        Error::limit(format!("cannot start threads: {error}")).hint("use fewer --threads, or allow more memory")
    })
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use jani_reduce_model::{ErrorKind, checkpoint};

    use super::*;

    #[test]
    fn work_that_fills_the_memory_ends_at_a_limit_and_spares_later_calls() {
        Interrupt::default().watch();
        let ceiling = memory::resident_bytes().unwrap() + (16 << 20);
        let fill = || {
            let mut blocks = Vec::new();
            for _ in 0..500 {
                blocks.push(vec![1u8; 1 << 20]);
                std::thread::sleep(WATCH_INTERVAL / 2);
                checkpoint();
            }
            Ok(blocks.len())
        };
        let error = run_watched(Some(1), fill, || memory::resident_bytes() > Some(ceiling)).unwrap_err();
        assert_eq!((error.kind(), error.cause()), (ErrorKind::Limit, "out of memory"));
        let later = || {
            checkpoint();
            Ok(())
        };
        assert!(run(Some(1), later).is_ok());
    }
}
