//! The arguments, and their help.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::{Checker, Equivalence, Format, Options, ReadOptions, Strategy, View};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use jani_reduce_model::{parse_exact, split_outside_brackets};

use super::misplaced::{is_formula, is_property_file};

const EXAMPLES: &str = "\
Examples:
  jani-reduce model.jani small.jani -c N=4          keep all properties
  jani-reduce model.jani small.umb -p Safety        keep one; UMB loads fastest
  jani-reduce net.pnpro small.tra --props net.props from a Petri net to PRISM
  jani-reduce part.aut small.aut --tau send,ack     hide two actions of a component
  jani-reduce model.drn model.umb -e none           only convert
  jani-reduce lift model.jani small.umb values.json -p Safety
                                                    values and a policy in the model's own states
  jani-reduce compare spec.aut system.aut           are they weakly bisimilar?
  jani-reduce info model.jani                       sizes, constants and properties

Exit status:
  0  done, or equivalent
  1  not equivalent
  2  bad input or usage
  3  a limit was reached";

const LIFT_EXAMPLE: &str = r#"Example:
  jani-reduce robot.prism small.umb --prop 'Pmax=? [F "goal"]'
  prism -importmodel small.umb small.props -exportvector values.txt
  jani-reduce lift robot.prism small.umb values.txt --prop 'Pmax=? [F "goal"]' -o policy.csv

Storm exports all states with --exportresult values.json if it is asked for
filter(values, Pmax=? [F "goal"], true)."#;

/// Shrinks a probabilistic model, so that Storm or PRISM give the same answers sooner
///
/// Reads a Markov automaton, MDP, CTMC, DTMC, timed automaton, transition system or stochastic Petri net, computes its quotient under
/// weak bisimulation in exact arithmetic, and writes it with the same properties.
#[derive(Parser)]
#[command(name = "jani-reduce", version, after_long_help = EXAMPLES, max_term_width = 100)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, arg_required_else_help = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub reduce: Reduce,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Subcommand)]
pub enum Command {
    /// Bring a checker's values back to the input's states, with an optimal policy
    ///
    /// Give the options with which IN was reduced to OUT, and select one property.
    #[command(after_long_help = LIFT_EXAMPLE)]
    Lift {
        #[command(flatten)]
        lift: Box<Lifting>,
        #[command(flatten)]
        common: Common,
    },
    /// Decide whether two models are equivalent, and say how they differ
    Compare {
        #[arg(value_name = "A")]
        first: PathBuf,
        #[arg(value_name = "B")]
        second: PathBuf,
        #[command(flatten)]
        common: Common,
    },
    /// Print a model's type, size, constants, properties and classes of states
    Info {
        #[arg(value_name = "IN")]
        input: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Reduce {
    /// The model; - is standard input
    #[arg(value_name = "IN", required = true)]
    pub input: Option<PathBuf>,
    /// The result, in the format that its name tells; - is standard output
    #[arg(value_name = "OUT", required = true)]
    pub output: Option<PathBuf>,
    /// Spell the properties for storm or for prism
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = checker(), hide_possible_values = true)]
    #[arg(help_heading = "Output")]
    pub checker: Option<Checker>,
    /// Write a report as JSON
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub report: Option<PathBuf>,
    /// Write what stands for each input state, as JSON or CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub map: Option<PathBuf>,
    /// Write the properties here, not into a .props file beside the output
    #[arg(long, value_name = "FILE", hide_short_help = true, help_heading = "Output")]
    pub props_out: Option<PathBuf>,
    /// The output's format, if its name does not tell
    #[arg(long, value_name = "FORMAT", value_parser = format(), hide_short_help = true, help_heading = "Output")]
    pub to: Option<Format>,
    /// Do not simplify the model's type
    #[arg(long, hide_short_help = true, help_heading = "Output")]
    pub keep_type: bool,
    /// Write exact fractions to UMB, PRISM's files and its language, for the checkers' exact modes
    #[arg(long, hide_short_help = true, help_heading = "Output")]
    pub fractions: bool,
}

#[derive(Args)]
pub struct Lifting {
    /// The model that was reduced
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// Its reduction, which is read
    #[arg(value_name = "OUT")]
    pub reduced: PathBuf,
    /// The property's value in each state of OUT, from Storm's --exportresult or PRISM's -exportvector
    #[arg(value_name = "VALUES")]
    pub values: PathBuf,
    /// Write the table here, as CSV or JSON; by default CSV on standard output
    #[arg(short = 'o', long = "output", value_name = "TABLE", help_heading = "Output")]
    pub table: Option<PathBuf>,
    /// List every state that the search visits, not only those that the policy reaches
    #[arg(long, help_heading = "Output")]
    pub all: bool,
    /// Write the input under the policy, in the format that the name tells
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub chain: Option<PathBuf>,
    /// Spell the chain's property for storm or for prism
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = checker(), hide_possible_values = true)]
    #[arg(hide_short_help = true, help_heading = "Output")]
    pub checker: Option<Checker>,
    /// Write exact fractions to the chain
    #[arg(long, hide_short_help = true, help_heading = "Output")]
    pub fractions: bool,
    /// The file that has OUT's properties, if it is not beside OUT
    #[arg(long, value_name = "FILE", hide_short_help = true, help_heading = "Input")]
    pub props_out: Option<PathBuf>,
    /// The format of OUT, if its name does not tell
    #[arg(long, value_name = "FORMAT", value_parser = format(), hide_short_help = true, help_heading = "Input")]
    pub to: Option<Format>,
    /// These three are taken so that the reduction's arguments can be repeated as they are.
    #[arg(long, hide = true)]
    pub keep_type: bool,
    #[arg(long, hide = true)]
    pub report: Option<PathBuf>,
    #[arg(long, hide = true)]
    pub map: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum EquivalenceName {
    /// Weak bisimilarity on distributions; the smallest result
    Weak,
    /// Weak bisimilarity on states
    Naive,
    /// Keeps every step, as step bounds need
    Strong,
    /// Only converts
    None,
}

#[derive(Clone, Copy, ValueEnum)]
enum ViewName {
    /// The whole system: labels and rewards are seen
    Closed,
    /// A component: actions are seen
    Open,
}

#[derive(Clone, Copy, ValueEnum)]
enum StrategyName {
    /// Whichever gets there
    Auto,
    /// Build every reachable state
    Plain,
    /// Skip symmetric states and dead variables
    Pruned,
    /// Reduce the automata before joining them
    Compose,
    /// Hold the states in decision diagrams
    Symbolic,
}

#[derive(Args)]
pub struct Common {
    /// Values of open constants
    #[arg(short, long, value_name = "N=4,p=0.1", value_delimiter = ',', value_parser = constant, help_heading = "Input")]
    constants: Vec<(String, String)>,
    /// Read properties in PRISM's or Storm's syntax
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    props: Option<PathBuf>,
    /// Add a property in that syntax; may be repeated
    #[arg(long, value_name = "FORMULA", help_heading = "Input")]
    prop: Vec<String>,
    /// The Petri net to read, if the file has several
    #[arg(long, value_name = "NAME", hide_short_help = true, help_heading = "Input")]
    net: Option<String>,
    /// The input's format, if neither its name nor its content tells
    #[arg(long, value_name = "FORMAT", value_parser = format(), hide_short_help = true, help_heading = "Input")]
    from: Option<Format>,
    /// Take long decimals and doubles as they stand, not for the simplest fraction nearby
    #[arg(long, hide_short_help = true, help_heading = "Input")]
    literal_numbers: bool,
    /// The label file of a .tra file, if it has another stem
    #[arg(long, value_name = "FILE", hide_short_help = true, help_heading = "Input")]
    label_file: Option<PathBuf>,
    /// A state reward file of a .tra file, if it has another stem; may be repeated
    #[arg(long, value_name = "FILE", hide_short_help = true, help_heading = "Input")]
    state_rewards: Vec<PathBuf>,
    /// A transition reward file of a .tra file, if it has another stem; may be repeated
    #[arg(long, value_name = "FILE", hide_short_help = true, help_heading = "Input")]
    transition_rewards: Vec<PathBuf>,

    /// Preserve only these properties; repeat it or use commas
    #[arg(short, long, value_name = "NAME", help_heading = "Reduction")]
    property: Vec<String>,
    /// Also preserve this label or reward
    #[arg(long, value_name = "NAME", help_heading = "Reduction")]
    keep: Vec<String>,
    /// Define and preserve a label over the variables or places
    #[arg(long, value_name = "NAME=EXPR", value_parser = assignment, help_heading = "Reduction")]
    label: Vec<(String, String)>,
    /// The relation; by default the coarsest that preserves the properties
    #[arg(short, long, value_name = "RELATION", help_heading = "Reduction")]
    equivalence: Option<EquivalenceName>,
    /// What is seen; by default closed, if there is a property, label or reward
    #[arg(long, help_heading = "Reduction")]
    view: Option<ViewName>,
    /// Keep action names in the closed view too
    #[arg(long, help_heading = "Reduction")]
    actions: bool,
    /// Actions that are silent in the open view, or with --actions
    #[arg(long, value_name = "a,b", help_heading = "Reduction")]
    tau: Vec<String>,
    /// How the states are found
    #[arg(long, default_value = "auto", help_heading = "Reduction")]
    strategy: StrategyName,
    /// Prove the result minimal, however long that takes
    #[arg(long, help_heading = "Reduction")]
    minimal: bool,

    /// Stop at this many states; by default the available memory decides
    #[arg(long, value_name = "N", hide_short_help = true, help_heading = "Running")]
    max_states: Option<usize>,
    /// The number of threads; by default one per core
    #[arg(long, value_name = "N", hide_short_help = true, help_heading = "Running")]
    threads: Option<NonZeroUsize>,
    /// Print only errors
    #[arg(short, long, conflicts_with = "verbose", help_heading = "Running")]
    pub quiet: bool,
    /// Print each phase
    #[arg(short, long, action = clap::ArgAction::Count, help_heading = "Running")]
    pub verbose: u8,
}

fn format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::names()).try_map(|name| name.parse::<Format>())
}

fn checker() -> impl TypedValueParser<Value = Checker> {
    PossibleValuesParser::new(["storm", "prism"]).try_map(|name| name.parse::<Checker>())
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()));
    parts.filter(|(name, value)| !name.is_empty() && !value.is_empty()).ok_or("expected NAME=VALUE")
}

/// PRISM takes `first:last` and `first:step:last` for an experiment with one model per value.
fn constant(text: &str) -> Result<(String, String), String> {
    let (name, value) = assignment(text)?;
    let parts: Vec<&str> = value.split(':').map(str::trim).collect();
    if parts.len() > 1 && parts.iter().all(|part| parse_exact(part).is_ok()) {
        let first = parts[0];
        return Err(format!(
            "a range gives several models\n  hint: run once for each value, as in -c {name}={first}; \
             or if {name} occurs only in bounds, leave it open and give the range to the checker"
        ));
    }
    Ok((name, value))
}

/// Splits lists at the commas outside brackets, since a name such as `send(1, x)` may have some.
fn names(lists: &[String]) -> Vec<String> {
    lists.iter().flat_map(|list| split_outside_brackets(list, ',')).map(String::from).collect()
}

impl Arguments {
    /// The options of the command that is run.
    pub fn common_mut(&mut self) -> &mut Common {
        match &mut self.command {
            Some(Command::Lift { common, .. } | Command::Compare { common, .. } | Command::Info { common, .. }) => {
                common
            }
            Some(Command::Completions { .. }) | None => &mut self.common,
        }
    }
}

impl Common {
    /// Storm's `--prop` takes a file as well as a formula, so each of `--prop` and `--props` takes both.
    pub fn sort_properties(&mut self) -> Result<(), String> {
        if let Some(formula) = self.props.take_if(|word| is_formula(&word.to_string_lossy())) {
            self.prop.insert(0, formula.to_string_lossy().into());
        }
        for word in std::mem::take(&mut self.prop) {
            let path = Path::new(&word);
            let is_file = is_property_file(path) || path.extension().is_some() && path.is_file();
            if !is_file || word.contains('[') && !path.exists() {
                self.prop.push(word);
            } else if self.props.replace(path.into()).is_some() {
                return Err(format!(
                    "'{word}' is a second property file\n  hint: join them, and give that file to --props"
                ));
            }
        }
        Ok(())
    }

    pub fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.from;
        options.constants = self.constants.clone();
        options.properties = self.props.clone();
        (options.formulas, options.net) = (self.prop.clone(), self.net.clone());
        options.literal_numbers = self.literal_numbers;
        options.label_file = self.label_file.clone();
        options.state_rewards = self.state_rewards.clone();
        options.transition_rewards = self.transition_rewards.clone();
        options
    }

    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.properties, options.keep, options.tau) = (names(&self.property), names(&self.keep), names(&self.tau));
        options.labels = self.label.clone();
        options.actions = self.actions;
        options.equivalence = self.equivalence.map(|name| match name {
            EquivalenceName::Weak => Equivalence::Weak,
            EquivalenceName::Naive => Equivalence::Naive,
            EquivalenceName::Strong => Equivalence::Strong,
            EquivalenceName::None => Equivalence::None,
        });
        options.strategy = match self.strategy {
            StrategyName::Auto => Strategy::Auto,
            StrategyName::Plain => Strategy::Plain,
            StrategyName::Pruned => Strategy::Pruned,
            StrategyName::Compose => Strategy::Compose,
            StrategyName::Symbolic => Strategy::Symbolic,
        };
        options.view = self.view.map(|name| match name {
            ViewName::Closed => View::Closed,
            ViewName::Open => View::Open,
        });
        (options.minimal, options.max_states, options.threads) =
            (self.minimal, self.max_states, self.threads.map(NonZeroUsize::get));
        options
    }
}
