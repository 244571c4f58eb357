//! Warnings about a file that is written as asked, but is not what its name, an option or a checker would suggest.

use std::path::Path;

use jani_reduce_model::Model;

use crate::Format;
use crate::file::split_name;
use crate::range::is_within_bits_of_one;

/// PRISM's default engine keeps a model in decision diagrams, which take a smaller number than this for 0.
const PRISM_EPSILON: f64 = 1e-15;

/// A number within this many bits of 1 is above [`PRISM_EPSILON`].
const PRISM_EPSILON_BITS: u64 = 48;

/// Warns if the file's name suggests another format than it gets. `chosen` is the format that the user named.
pub fn warn_of_name(path: &Path, chosen: Option<Format>) {
    use Format::*;
    let file = path.display();
    match (Format::of_path(path), chosen) {
        (Some(Imca), None) if split_name(path).suffix == "ma" => {
            log::warn!(
                "{file} gets IMCA's format; for Storm's PRISM language, add --to prism-language or write .prism"
            );
        }
        (Some(PrismLanguage), Some(Prism | PrismDtmc | PrismCtmc | Pexp | Storm)) => {
            log::warn!("{file} gets explicit rows, as --to says; for the PRISM language, use --to prism-language");
        }
        _ => {}
    }
}

/// Warns if the user asked for fractions, and the format has none.
pub fn warn_of_decimals(format: Format, fractions: bool) {
    if fractions && !format.writes_fractions(fractions) {
        log::warn!(
            "--fractions has no effect on the format `{format}`, whose numbers are rounded to doubles; .drn and .jani are exact"
        );
    }
}

/// Merging steps can give a probability that PRISM drops, although it kept each of its factors in the input.
pub fn warn_of_small_weights(model: &Model) {
    let mut weights = model.graph.all_branches().iter().map(|branch| &model.numbers[branch.weight]);
    if weights.any(|weight| !is_within_bits_of_one(weight, PRISM_EPSILON_BITS) && weight.to_f64() < PRISM_EPSILON) {
        log::warn!(
            "the result has a probability or rate below {PRISM_EPSILON:e}, which PRISM's default engine takes for 0; \
             if you check it with PRISM, add -ex"
        );
    }
}

/// PRISM 4.10 crashes on a constant in the property file of a model that it imports.
pub fn warn_of_open_constants(model: &Model, format: Format) {
    if format != Format::PrismLanguage
        && let Some(constant) = model.open_constants().first()
    {
        log::warn!(
            "`{}` stays open, which PRISM takes only beside a model in its own language; \
             for PRISM, write .prism or give it a value with -c",
            constant.name
        );
    }
}

/// Warns of rewards that a checker refuses or misreads in this format.
pub fn warn_of_rewards(model: &Model, format: Format, may_go_to_prism: bool) {
    let is_imported_by_prism = may_go_to_prism && format != Format::PrismLanguage;
    for reward in &model.rewards {
        let name = &reward.name;
        let mut steps = reward.choices.iter().chain(&reward.branches);
        if is_imported_by_prism && steps.any(|&value| model.numbers[value].is_negative()) {
            log::warn!(
                "the reward `{name}` is negative on a step, which PRISM refuses or takes for 0; check it with Storm"
            );
        }
        if format == Format::Drn && !reward.has_state_rewards() && !reward.has_step_rewards() {
            log::warn!(
                "the reward `{name}` is 0 everywhere, and in DRN Storm refuses a property on it; write .umb or .jani"
            );
        }
    }
    if format == Format::Storm && !model.rewards.is_sorted_by_key(|reward| &reward.name) {
        log::warn!("Storm's explicit files give rewards no order; when they are read back, their names order them");
    }
}
