//! The switches of PRISM's and Storm's command lines. Each is translated, or refused with what takes its place.
//!
//! Ours come first: `-pf` is `-p f` on a line that makes sense that way.

use std::ffi::OsString;

use jani_reduce_model::Outline;

use super::misplaced::is_formula;

/// Switches that are one of our options by another name.
const SYNONYMS: [(&str, &str); 4] = [
    ("const", "--constants"),
    ("pf pctl csl", "--prop"),
    ("importstaterewards staterew", "--state-rewards"),
    ("importtransrewards transrew", "--transition-rewards"),
];

/// Other switches, with what to do instead. A name that ends in `*` stands for all that start so.
const ADVICE: [(&str, &str); 18] = [
    (
        "prism jani importmodel importtrans explicit-drn drn explicit-umb umb explicit-imca imca",
        "give the model as IN, without a switch: jani-reduce IN OUT",
    ),
    ("explicit exp ex", "leave it out; explicit files are read by giving the .tra file as IN"),
    ("importlabels", "use --label-file, unless the .lab file has the stem of the .tra file"),
    ("importstates choicelab", "leave it out, and give the file the stem of the .tra file"),
    (
        "exportmodel exporttrans exportbuild exportexplicit exportprism exportdot exportjani tojani",
        "give the file as OUT, without a switch: jani-reduce IN OUT; add -e none to convert only",
    ),
    ("exportlabels exportrewards exportstaterewards exporttransrewards", "leave it out; they go beside an OUT.tra"),
    ("exportstates", "use --map FILE, which says what stands for each state"),
    ("janiproperty jprop", "select properties with -p NAME; by default all are kept"),
    ("pc prismcompat", "leave it out; the PRISM language is always read as PRISM reads it"),
    ("exact", "leave it out, since all arithmetic is exact; --fractions writes exact numbers in place of doubles"),
    ("bisim bisimulation", "leave it out, or choose the relation with -e, as in -e strong"),
    ("dtmc ctmc mdp", "leave it out; for a .tra file without a header, use --from prism-dtmc or --from prism-ctmc"),
    ("fair", "leave it out; values under fairness are not among those that are sure to be kept"),
    ("E", "use -c, as in -c N=4"),
    ("state-limit", "use --max-states N"),
    ("param parametric", "parametric models are not supported; give each constant a value with -c"),
    ("javamaxmem javastack cuddmaxmem", "leave it out; the available memory is used, and --max-states sets a limit"),
    (
        "engine sparse hybrid mtbdd sound precision eps epsilon maxiters power jacobi gaussseidel gs valiter politer \
         intervaliter ii topological steadystate ss transient tr sim* export*",
        "leave it out, and give it to the checker that reads OUT; jani-reduce computes no values",
    ),
];

/// What a word is to us, if it is a switch of another tool.
enum Meaning {
    Option(String),
    Advice(&'static str),
}

fn lists(names: &str, name: &str) -> bool {
    names
        .split_whitespace()
        .any(|listed| listed.strip_suffix('*').map_or(listed == name, |start| name.starts_with(start)))
}

/// Both tools take one dash or two. `value` is the next word.
fn meaning(word: &str, value: &str, own_options: &[String]) -> Option<Meaning> {
    let name = word.strip_prefix("--").or(word.strip_prefix('-'))?;
    let is_own = own_options.iter().any(|own| own == name);
    if is_own && word.starts_with("--") {
        return None;
    }
    // With this switch PRISM selects a property, and Storm takes a formula or a file.
    if name == "prop" && !is_formula(value) && !std::path::Path::new(value).is_file() {
        return Some(Meaning::Option("--property".into()));
    }
    if is_own {
        return Some(Meaning::Option(format!("--{name}")));
    }
    if let Some((_, option)) = SYNONYMS.iter().find(|entry| lists(entry.0, name)) {
        return Some(Meaning::Option((*option).into()));
    }
    ADVICE.iter().find(|entry| lists(entry.0, name)).map(|entry| Meaning::Advice(entry.1))
}

/// As in PRISM, a number that is no property's name selects the property at that position, from 1.
pub fn select_by_position(selected: &mut [String], outline: &Outline) {
    let names: Vec<&String> = outline.properties.iter().map(|(name, _)| name).collect();
    for choice in selected.iter_mut().filter(|choice| !names.contains(&&**choice)) {
        let index = choice.parse::<usize>().ok().and_then(|position| position.checked_sub(1));
        if let Some(name) = index.and_then(|index| names.get(index)) {
            choice.clone_from(name);
        }
    }
}

/// A command line with the switches of other tools replaced.
pub struct Translation {
    pub words: Vec<OsString>,
    /// Each switch that was replaced, with our option.
    pub replaced: Vec<(String, String)>,
    /// Each switch that has no equal, with what to do instead.
    pub refused: Vec<(String, &'static str)>,
    /// Whether a formula follows a replaced switch. It would pass for IN or OUT otherwise.
    pub has_formula: bool,
}

/// `own_options` has the names of our long options.
pub fn translate(words: &[OsString], own_options: &[String]) -> Translation {
    let mut translation =
        Translation { words: words.to_vec(), replaced: Vec::new(), refused: Vec::new(), has_formula: false };
    for (at, word) in words.iter().enumerate().skip(1).take_while(|(_, word)| *word != "--") {
        let word = word.to_string_lossy();
        let value = words.get(at + 1).map(|next| next.to_string_lossy()).unwrap_or_default();
        match meaning(&word, &value, own_options) {
            Some(Meaning::Option(option)) => {
                translation.words[at] = option.as_str().into();
                translation.has_formula |= is_formula(&value);
                translation.replaced.push((word.into(), option));
            }
            Some(Meaning::Advice(advice)) => translation.refused.push((word.into(), advice)),
            None => {}
        }
    }
    translation
}

impl Translation {
    /// Names every switch that has no equal, so that one more try is enough.
    pub fn refusal(&self) -> Option<String> {
        let complaint = |(word, advice): &(String, &str)| {
            format!("'{word}' is a switch of PRISM or Storm, not of jani-reduce\n  hint: {advice}")
        };
        let complaints: Vec<String> = self.refused.iter().map(complaint).collect();
        (!complaints.is_empty()).then(|| complaints.join("\n"))
    }

    /// What was probably meant, if a switch such as `-pc` was read as `-p` with this name.
    pub fn advice_for_property(&self, name: &str) -> Option<String> {
        let typed = format!("-p{name}");
        let replaced = self.replaced.iter().find(|entry| entry.0 == typed).map(|entry| format!("use {}", entry.1));
        let refused = self.refused.iter().find(|entry| entry.0 == typed).map(|entry| entry.1.to_owned());
        let advice = replaced.or(refused)?;
        Some(format!("'{typed}' is read as '-p {name}'; if you mean the switch of PRISM or Storm, {advice}"))
    }
}
