//! A state's *signature* is the set of its choices, each as a measure on blocks.

use jani_reduce_model::{Num, RATE, SILENT};
use rustc_hash::FxHashMap;

use crate::diagram::Halt;
use crate::symbolic::measures::{ListTable, Measures, Outcome, Tag, TagId};

pub struct Signatures {
    /// Each is a sorted list of measures. A deadlock's is 0.
    sets: ListTable<u32>,
    /// By the sum of a bundle's relations: the choice that it is.
    choices: FxHashMap<u32, u32>,
    /// By reward: whether each outcome keeps its own, or all get their mean.
    per_branch: Vec<bool>,
    /// Whether the weights of some immediate choice had a sum other than 1.
    pub has_mixed: bool,
    buffer: Vec<u32>,
}

impl Signatures {
    pub fn new(per_branch: Vec<bool>) -> Self {
        Self { sets: ListTable::new(), choices: FxHashMap::default(), per_branch, has_mixed: false, buffer: Vec::new() }
    }

    pub fn bytes(&self) -> u64 {
        self.sets.bytes() + (self.choices.capacity() * size_of::<[u32; 3]>()) as u64
    }

    pub fn choices(&self, signature: u32) -> &[u32] {
        self.sets.get(signature)
    }

    /// The signature with one more choice, given as the sum of a bundle's relations.
    pub fn insert(&mut self, signature: u32, sum: u32, measures: &mut Measures) -> Result<u32, Halt> {
        let choice = self.choice(sum, measures)?;
        let Err(position) = self.sets.get(signature).binary_search(&choice) else { return Ok(signature) };
        self.buffer.clear();
        self.buffer.extend_from_slice(self.sets.get(signature));
        self.buffer.insert(position, choice);
        self.sets.check(measures.memory)?;
        Ok(self.sets.intern(&self.buffer))
    }

    /// Gives all outcomes one action and the means of the rewards, and makes immediate ones a distribution.
    fn choice(&mut self, sum: u32, measures: &mut Measures) -> Result<u32, Halt> {
        if let Some(&known) = self.choices.get(&sum) {
            return Ok(known);
        }
        let mut outcomes = measures.outcomes(sum).to_vec();
        if outcomes.iter().any(|outcome| outcome.tag != outcomes[0].tag) {
            self.unify_tags(&mut outcomes, measures);
        }
        if measures.tag(outcomes[0].tag).action != RATE {
            let total = measures.numbers.sum(outcomes.iter().map(|outcome| outcome.weight));
            self.has_mixed |= total != Num::ONE;
            for outcome in &mut outcomes {
                outcome.weight = measures.numbers.div(outcome.weight, total);
            }
        }
        let choice = measures.intern(outcomes)?;
        self.choices.insert(sum, choice);
        Ok(choice)
    }

    fn unify_tags(&self, outcomes: &mut [Outcome], measures: &mut Measures) {
        let mut tags: Vec<Tag> = outcomes.iter().map(|outcome| measures.tag(outcome.tag).clone()).collect();
        let is_common = tags.iter().all(|tag| tag.action == tags[0].action);
        let action = if is_common { tags[0].action } else { SILENT };
        for reward in (0..self.per_branch.len()).filter(|&reward| !self.per_branch[reward]) {
            let earned = outcomes.iter().zip(&tags).map(|(outcome, tag)| (outcome.weight, tag.earnings[reward]));
            let mean = measures.numbers.mean(earned);
            for tag in &mut tags {
                tag.earnings[reward] = mean;
            }
        }
        for (outcome, tag) in outcomes.iter_mut().zip(tags) {
            outcome.tag = measures.intern_tag(Tag { action, ..tag });
        }
    }

    /// The outcomes of all its choices.
    pub fn outcomes<'m>(&'m self, signature: u32, measures: &'m Measures) -> impl Iterator<Item = &'m Outcome> + Clone {
        self.choices(signature).iter().flat_map(|&choice| measures.outcomes(choice))
    }

    /// Whether none of its choices has an action, takes time or earns.
    pub fn is_silent(&self, signature: u32, measures: &Measures) -> bool {
        self.outcomes(signature, measures).all(|outcome| outcome.tag == TagId::SILENT)
    }

    /// The block that a signature reaches for sure, if all it has is one silent step.
    pub fn only_silent_target(&self, signature: u32, measures: &Measures) -> Option<u32> {
        let &[choice] = self.choices(signature) else { return None };
        silent_target(choice, measures)
    }
}

/// The block that a choice reaches silently and for sure.
pub fn silent_target(choice: u32, measures: &Measures) -> Option<u32> {
    match measures.outcomes(choice) {
        [Outcome { block, tag: TagId::SILENT, .. }] => Some(*block),
        _ => None,
    }
}
