//! The properties that are left out, and when leaving one out is an error.

use jani_reduce_model::{Error, Result};

use crate::{Dropped, Equivalence, Options};

pub struct Omissions<'a> {
    options: &'a Options,
    dropped: Vec<Dropped>,
    /// Why the first property that was wanted cannot be kept.
    first_obstacle: Option<Error>,
}

impl<'a> Omissions<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self { options, dropped: Vec::new(), first_obstacle: None }
    }

    /// Records a property that the user does not want.
    pub fn note(&mut self, name: &str, why: &str) {
        self.dropped.push(Dropped { name: name.into(), why: why.into() });
    }

    /// Leaves a property out, with a warning. That is an error if it is faulty, or if the user selected it by name.
    pub fn drop_property(&mut self, name: &str, error: Error) -> Result<()> {
        let is_selected = self.options.properties.iter().any(|selected| selected == name);
        if is_selected || !error.is_unsupported() {
            return Err(error);
        }
        let place = error.line_in_file().map_or(String::new(), |place| format!(" ({place})"));
        log::warn!("the property `{name}`{place} is left out: {}", error.cause());
        self.note(name, error.cause());
        self.first_obstacle.get_or_insert(error);
        Ok(())
    }

    /// Fails if properties were wanted and none is left, since the output would answer nothing.
    pub fn require_survivor(&self, kept_properties: usize) -> Result<()> {
        let Options { keep, labels, equivalence, .. } = self.options;
        let serves_otherwise = !keep.is_empty() || !labels.is_empty() || *equivalence == Some(Equivalence::None);
        match &self.first_obstacle {
            Some(error) if kept_properties == 0 && !serves_otherwise => Err(error
                .clone()
                .note("no other property is left to preserve; add one with --prop, or convert with -e none")),
            _ => Ok(()),
        }
    }

    pub fn finish(self, kept_properties: usize) -> Result<Vec<Dropped>> {
        self.require_survivor(kept_properties)?;
        Ok(self.dropped)
    }
}
