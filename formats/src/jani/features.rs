//! Declaring a feature is harmless; using one that this tool lacks is not.

use jani_reduce_model::{Context, Result, bail};

use super::json::Json;

/// Those that are read, and those whose every use is refused where it stands.
const KNOWN: &str = "derived-operators functions arrays state-exit-rewards nondet-selection trigonometric-functions \
    hyperbolic-functions multi-objective-properties tradeoff-properties edge-priorities datatypes named-expressions";

/// The keys whose meaning is known.
const KEYS: &str = "distribution time-progress action actions args assignments automata automaton base body constant constants destinations edges \
    elements else exp features function functions guard if index initial-locations initial-value input-enable \
    jani-version kind left length location locations lower-bound name op parameters probability rate ref \
    restrict-initial result right synchronise syncs system then transient transient-values type upper-bound value var \
    variables";

fn unknown_key<'a>(json: &'a Json) -> Option<&'a str> {
    match json {
        Json::List(items) => items.iter().find_map(unknown_key),
        Json::Object(entries) => entries.iter().find_map(|(key, value)| match &**key {
            "comment" | "metadata" | "properties" => None,
            key if KEYS.split_whitespace().any(|known| known == key) => unknown_key(value),
            key => Some(key),
        }),
        _ => None,
    }
}

/// A feature that is not known counts as unused if the model has no key that it could have brought.
pub fn check_features(model: &Json) -> Result<()> {
    for feature in model.list("features")? {
        let feature = feature.as_text().at(|| "features")?;
        if KNOWN.split_whitespace().any(|known| known == feature) {
            continue;
        }
        if let Some(key) = unknown_key(model) {
            bail!("the feature \"{feature}\" is not supported, and the key \"{key}\" may be a use of it"; "export the model without it");
        }
        log::warn!(
            "the feature \"{feature:.60}\" is not known; the model has nothing that it could add, and is read without it"
        );
    }
    Ok(())
}
