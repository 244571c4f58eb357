//! Explores and reduces each part alone.
//!
//! Alone, a part may have far more states than it has in the network, or infinitely many. It is then joined to its
//! neighbours, if that is smaller.

use std::collections::{BTreeMap, BTreeSet};

use jani_reduce_explore::{Part, Parts, Prune};
use jani_reduce_model::{Result, SILENT, Size};
use rayon::prelude::*;

use super::component::{Component, Rules, is_port};
use super::ports::Reduced;
use super::shrink::shrink;

/// From this many states on, a part is suspected of needing its neighbours.
const SUSPECT: usize = 1 << 15;

#[derive(Default)]
pub struct Leaves {
    pub done: BTreeMap<usize, Reduced>,
    /// What was explored of the parts.
    pub sizes: BTreeMap<usize, Size>,
    pub findings: BTreeSet<String>,
    /// The parts that are not done have more states than this.
    pub tried: usize,
    pub work: usize,
}

/// About the work of exploring and reducing one state of a part.
pub const WORK_PER_STATE: usize = 32;

impl Leaves {
    pub fn pending(&self, parts: &Parts) -> Vec<usize> {
        parts.ids().into_iter().filter(|id| !self.done.contains_key(id)).collect()
    }

    fn keep(&mut self, id: usize, (size, findings, reduced): (Size, Vec<String>, Reduced)) {
        self.work += WORK_PER_STATE * size.states;
        self.findings.extend(findings);
        self.sizes.insert(id, size);
        self.done.insert(id, reduced);
    }

    /// Tries the parts that are not done, up to four times as many states as last time.
    pub fn advance(&mut self, parts: &mut Parts, rules: &Rules) -> Result<()> {
        let (most, pending) = ((4 * self.tried).max(SUSPECT / 4), self.pending(parts));
        let results: Vec<_> = pending.par_iter().map(|&id| leaf(parts, &[id], most, rules)).collect();
        for (id, result) in pending.into_iter().zip(results) {
            match result? {
                Some(leaf) => self.keep(id, leaf),
                None => self.work += WORK_PER_STATE * most,
            }
        }
        self.tried = most;
        for id in self.pending(parts).into_iter().filter(|_| most >= SUSPECT) {
            for company in companies(parts, id) {
                let Some(leaf) = leaf(parts, &company, most, rules)? else {
                    self.work += WORK_PER_STATE * most;
                    continue;
                };
                log::debug!(
                    "composition: {} has over {most} states alone, and is explored with its neighbours",
                    parts.names(id).collect::<Vec<_>>().join(", ")
                );
                company.iter().for_each(|old| _ = (self.done.remove(old), self.sizes.remove(old)));
                parts.join(&company);
                self.keep(company[0], leaf);
                break;
            }
        }
        Ok(())
    }
}

fn leaf(parts: &Parts, ids: &[usize], most: usize, rules: &Rules) -> Result<Option<(Size, Vec<String>, Reduced)>> {
    Ok(parts.explore(ids, most, Prune::IfItHelps)?.map(|mut part: Part| {
        let (size, findings) = (part.model.size(), std::mem::take(&mut part.findings));
        let last_port =
            part.model.graph.actions().iter().copied().filter(|&action| is_port(action)).max().unwrap_or(SILENT);
        (size, findings, Reduced::new(shrink(Component::of_part(part, rules), rules), last_port.index() + 1, rules))
    }))
}

/// The sets of parts to try in place of one: with a neighbour, with all its neighbours, and with theirs too.
fn companies(parts: &Parts, id: usize) -> Vec<Vec<usize>> {
    const MOST_PAIRS: usize = 3;
    let syncs = parts.syncs();
    let around = |set: &BTreeSet<usize>| -> BTreeSet<usize> {
        let touching = syncs.iter().filter(|sync| sync.gates.iter().any(|gate| set.contains(&gate.part)));
        touching.flat_map(|sync| &sync.gates).map(|gate| gate.part).collect()
    };
    let mut near = around(&BTreeSet::from([id]));
    let mut sets: Vec<BTreeSet<usize>> =
        near.iter().filter(|&&other| other != id).take(MOST_PAIRS).map(|&other| [id, other].into()).collect();
    while near.len() > 1 && !sets.contains(&near) {
        sets.push(near.clone());
        near = (0..sets.len()).fold(near, |set, _| around(&set));
    }
    sets.into_iter().map(Vec::from_iter).collect()
}
