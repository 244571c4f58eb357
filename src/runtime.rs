//! The threads on which all work runs. Their stacks hold the deepest input that the limits allow.

use jani_reduce_model::{Error, Interrupt, Interrupted, Result, STACK_BYTES};

/// More threads than this only take memory.
const MAX_THREADS: usize = 256;

pub fn run<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let builder =
        rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).min(MAX_THREADS)).stack_size(STACK_BYTES);
    let interrupt = Interrupt::watched();
    let builder = builder.start_handler(move |_| interrupt.iter().for_each(Interrupt::watch));
    let no_threads = |error| {
        Error::limit(format!("cannot start threads: {error}")).hint("use fewer --threads, or allow more memory")
    };
    let pool = builder.build().map_err(no_threads)?;
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| pool.install(work))).unwrap_or_else(|cause| {
        if cause.is::<Interrupted>() { Err(Error::interrupted()) } else { std::panic::resume_unwind(cause) }
    })
}
