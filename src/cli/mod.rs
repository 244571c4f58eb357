//! Runs the command that the arguments name. The binary and the Python package share it; it is no stable interface.

mod allocator;
mod arguments;
mod guard;
mod habits;
#[cfg(target_os = "linux")]
mod huge_pages;
mod lift;
mod logger;
mod misplaced;
mod parse;
mod status;
mod text;

use std::io::Write;
use std::path::Path;

use crate::{Error, ErrorKind, Input, ReadOptions, Result, WriteOptions};
use clap::CommandFactory;
use jani_reduce_formats::{OutputSet, output_format, sole_reader};
use jani_reduce_model::{Context, bail};

pub use allocator::Guarded;
use arguments::{Arguments, Command, Common, Reduce};
pub use guard::exit_for_memory;
use status::{BAD_INPUT, DIFFERENT, LIMIT_REACHED};

/// Returns the exit status.
pub fn main(words: Vec<std::ffi::OsString>) -> u8 {
    let arguments = parse::arguments(&words).unwrap_or_else(|error| error.exit());
    guard::install();
    let outcome = match arguments.command {
        None => reduce(arguments.reduce, &arguments.common),
        Some(Command::Lift { lift, common }) => lift::run(*lift, &common),
        Some(Command::Compare { first, second, common }) => compare([&first, &second], &common),
        Some(Command::Info { input, json, common }) => info(&input, json, &common),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "jani-reduce", &mut script);
            print(&String::from_utf8_lossy(&script)).map(|()| 0)
        }
    };
    outcome.unwrap_or_else(|error| {
        let error = parse::explain(error, &words);
        logger::say(&format!("error: {error}"));
        if error.kind() == ErrorKind::Limit { LIMIT_REACHED } else { BAD_INPUT }
    })
}

fn print(text: &str) -> Result<()> {
    log::logger().flush();
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).in_file("standard output")
}

fn open(path: &Path, options: &ReadOptions) -> Result<Input> {
    Input::open(path, options).map_err(|error| misplaced::explain_as_input(error, path))
}

fn reduce(arguments: Reduce, common: &Common) -> Result<u8> {
    logger::install(common);
    let (Some(input), Some(output)) = (&arguments.input, &arguments.output) else {
        bail!("an input and an output are needed"; "see jani-reduce --help")
    };
    // What can be known about the output is checked before the long part.
    let format = output_format(output, arguments.to, arguments.checker);
    misplaced::refuse_as_output(output, format.is_ok())?;
    let checker = sole_reader(format?, arguments.checker).in_file(output.display())?;
    for path in [output].into_iter().chain(&arguments.report).chain(&arguments.map).chain(&arguments.props_out) {
        OutputSet::new(std::slice::from_ref(input)).destination(path).in_file(path.display())?;
    }
    let (mut options, mut write) = (common.options(), WriteOptions::default());
    (options.keep_type, options.map) = (arguments.keep_type, arguments.map.is_some());
    (write.format, write.fractions, write.report, write.map) =
        (arguments.to, arguments.fractions, arguments.report, arguments.map);
    write.properties = arguments.props_out;
    options.checker = checker;
    let model = open(input, &common.read_options())?;
    habits::select_by_position(&mut options.properties, &model.source.outline);
    let reduction = crate::reduce(model, &options)?;
    // The process is about to end, and freeing millions of long fractions one by one takes time.
    std::mem::forget(reduction.model().0.numbers.clone());
    let (report, files) = reduction.write(output, &write)?;
    log::info!("{}", text::summary(input, &files, &report));
    Ok(0)
}

fn compare(paths: [&Path; 2], common: &Common) -> Result<u8> {
    logger::install(common);
    let [first, second] = open_both(paths, common.read_options())?;
    let comparison = crate::compare(first, second, &common.options())?;
    if !common.quiet {
        print(&text::verdict(&comparison))?;
    }
    Ok(if comparison.is_equivalent() { 0 } else { DIFFERENT })
}

/// A constant goes to whichever model has it open, since a reduced model has none.
fn open_both(paths: [&Path; 2], options: ReadOptions) -> Result<[Input; 2]> {
    if paths.iter().all(|path| path.as_os_str() == "-") {
        return Err(Error::input("only one model can come from standard input").hint("name a file for the other"));
    }
    let [first, second] = paths.map(|path| {
        let mut own = options.clone();
        own.ignore_unknown_constants = true;
        open(path, &own)
    });
    let inputs = [first?, second?];
    match options
        .constants
        .iter()
        .find(|constant| inputs.iter().all(|input| input.ignored_constants().contains(&constant.0)))
    {
        Some((name, _)) => {
            Err(jani_reduce_model::unknown_name("open constant", name, inputs.iter().flat_map(Input::open_constants)))
        }
        None => Ok(inputs),
    }
}

fn info(path: &Path, json: bool, common: &Common) -> Result<u8> {
    logger::install(common);
    let description = crate::describe(open(path, &common.read_options())?, &common.options())?;
    print(&if json { description.to_json() } else { text::description(&description) }).map(|()| 0)
}
