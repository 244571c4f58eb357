//! The command line: a thin layer over the library.

#[global_allocator]
static ALLOCATOR: jani_reduce::cli::Guarded = jani_reduce::cli::Guarded(jani_reduce::cli::exit_for_memory);

fn main() -> std::process::ExitCode {
    jani_reduce::cli::main(std::env::args_os().collect()).into()
}
