//! Reads the words of the command line, and says what was probably meant where they make no sense.

use std::ffi::OsString;
use std::path::Path;

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser};

use super::arguments::Arguments;
use super::habits::{self, Translation};
use super::misplaced;
use crate::Error;

pub fn arguments(words: &[OsString]) -> Result<Arguments, clap::Error> {
    let translation = translate(words);
    let mut arguments = match with_command_anywhere(words) {
        Ok(arguments) if !translation.has_formula && !misreads_a_value(&arguments, words, &translation) => arguments,
        _ => match translation.refusal() {
            Some(refusal) => return Err(usage_error(&refusal)),
            None => with_command_anywhere(&translation.words)?,
        },
    };
    arguments.common_mut().sort_properties().map_err(|message| usage_error(&message))?;
    Ok(arguments)
}

/// Adds what was probably meant to the error for a `-p` that selects no property.
pub fn explain(error: Error, words: &[OsString]) -> Error {
    let Some(name) = error.cause().strip_prefix("unknown property `").and_then(|rest| rest.strip_suffix('`')) else {
        return error;
    };
    if let Some(advice) = translate(words).advice_for_property(name).or_else(|| misplaced::advice(name)) {
        return Error::input(error.cause()).hint(advice);
    }

    error
}

fn translate(words: &[OsString]) -> Translation {
    let mut command = Arguments::command();
    command.build();
    let all = command.get_arguments().chain(command.get_subcommands().flat_map(clap::Command::get_arguments));
    let own_options: Vec<String> = all.filter_map(clap::Arg::get_long).map(String::from).collect();
    habits::translate(words, &own_options)
}

/// Whether the file in `-props FILE` or `-prop FILE` has passed for OUT.
fn misreads_a_value(arguments: &Arguments, words: &[OsString], translation: &Translation) -> bool {
    let Some(output) = &arguments.reduce.output else { return false };
    let follows_a_switch = |at: usize| words[at - 1] != translation.words[at - 1] && Path::new(&words[at]) == output;
    (1..words.len()).any(follows_a_switch) && misplaced::is_property_file(output)
}

fn usage_error(message: &str) -> clap::Error {
    Arguments::command().error(ErrorKind::InvalidValue, message)
}

/// Like clap's parser, which would take a word too many for a misplaced command.
fn with_command_anywhere(words: &[OsString]) -> Result<Arguments, clap::Error> {
    let error = match Arguments::try_parse_from(words) {
        Ok(arguments) => return Ok(arguments),
        Err(error) => error,
    };
    if error.get(ContextKind::InvalidSubcommand).is_none() {
        return Err(surplus_word(&error, words).unwrap_or(error));
    }
    // Options may come before the command.
    let commands = commands();
    if let Some(at) = words.iter().position(|word| commands.iter().any(|command| word == command.as_str())) {
        let mut words = words.to_vec();
        words[1..=at].rotate_right(1);
        return Arguments::try_parse_from(&words).map_err(|error| surplus_word(&error, &words).unwrap_or(error));
    }
    Err(surplus_word(&error, words).unwrap_or(error))
}

fn commands() -> Vec<String> {
    Arguments::command().get_subcommands().map(|command| command.get_name().into()).collect()
}

/// A better error, if clap's is about a word too many.
fn surplus_word(error: &clap::Error, words: &[OsString]) -> Option<clap::Error> {
    let word = match error.get(ContextKind::InvalidSubcommand) {
        Some(word) => word.to_string(),
        None if error.kind() == ErrorKind::UnknownArgument => error.get(ContextKind::InvalidArg)?.to_string(),
        None => return None,
    };
    if word.starts_with('-') {
        return None;
    }
    // The word that clap stumbles over is the last, but a property may have taken the place of an earlier one.
    for pair in words.windows(2) {
        let [before, candidate] = [&pair[0], &pair[1]].map(|word| word.to_string_lossy());
        let is_option_or_value = candidate.starts_with('-') || before.starts_with("--prop") && !before.contains('=');
        if !is_option_or_value && let Some(advice) = misplaced::advice(&candidate) {
            return Some(usage_error(&format!("'{candidate}' needs an option before it\n  hint: {advice}")));
        }
    }
    let advice = if word.contains('=') {
        "separate constants by commas, as in -c N=1,M=2".into()
    } else {
        format!("to reduce, give just IN and OUT; the other commands are {}", commands().join(", "))
    };
    Some(usage_error(&format!("'{word}' is a word too many\n  hint: {advice}")))
}
