//! Runs the analyses on a network or a net.

use jani_reduce_model::Meter;
use rustc_hash::{FxHashMap, FxHashSet};

use super::model_term::ModelTerm;
use super::scalarsets::{self, Scalarset, Tokens};
use super::{influence, liveness, relaxation, symmetry};
use crate::eval::{INITIAL_SLOT, Node};
use crate::net::FiringRules;
use crate::network::{Edge, Program, inline_transient_values};
use crate::search::{DeadByValue, Pruning, Space, Symmetries};

/// About what one pass over an edge or a transition costs.
const WORK_PER_EDGE: u64 = 60;

/// What is seen of a model besides its own observer's labels and rewards.
#[derive(Clone, Copy)]
pub struct Visibility<'a> {
    pub actions: bool,
    /// Further expressions over its states.
    pub expressions: &'a [Node],
}

/// A compiled model that can be searched and analysed.
#[derive(Clone, Copy)]
pub enum Explorable<'a> {
    Network(&'a Program, Visibility<'a>),
    Net(&'a Space, &'a FiringRules),
}

/// What a pruned search needs.
pub struct Analysis {
    pub pruning: Pruning,
    /// The network that the pruned search must run in place of the original. It lacks the assignments that never
    /// matter, which would otherwise be evaluated on values that the model does not have.
    pub program: Option<Program>,
}

impl Explorable<'_> {
    /// What is found before the meter's budget ends is valid.
    pub fn analyse(self, meter: &Meter) -> Option<Analysis> {
        match self {
            Self::Network(program, visibility) => analyse_network(program, visibility, meter),
            Self::Net(space, rules) => Some(Analysis { pruning: analyse_net(space, rules, meter)?, program: None }),
        }
    }
}

/// By slot: whether it is one of these.
fn flags(space: &Space, slots: impl IntoIterator<Item = u32>) -> Vec<bool> {
    let mut flags = vec![false; space.slots.len()];
    for slot in slots {
        flags[slot as usize] = true;
    }
    flags
}

/// A pruning that resets the stored slots outside the cone of influence; `None` if being initial is observed.
fn reset_outside_cone(space: &Space, observed: &[Node], in_cone: &[bool]) -> Option<Pruning> {
    if space.machine.reads(observed).contains(&INITIAL_SLOT) {
        return None;
    }
    let is_dead = |&slot: &u32| !in_cone[slot as usize] && !space.slots[slot as usize].transient;
    let always_dead = (0..in_cone.len() as u32).filter(is_dead).collect();
    Some(Pruning { resting: space.initial_values().next()?, always_dead, ..Pruning::default() })
}

fn analyse_network(original: &Program, visibility: Visibility, meter: &Meter) -> Option<Analysis> {
    meter.charge(WORK_PER_EDGE * original.edges.len() as u64).ok()?;
    let mut program = inline_transient_values(original).inspect_err(|why| log::debug!("no pruning: {why}")).ok()?;
    // The numbers that the analysis computes go with its result.
    program.space.machine.numbers = program.space.machine.numbers.fork();
    let in_states: Vec<Node> = program.space.observer.in_states().chain(visibility.expressions).cloned().collect();
    let observed: Vec<Node> = in_states.iter().chain(program.space.observer.on_steps()).cloned().collect();

    let in_cone = influence::cone_of_influence(&program, &observed);
    let mut pruning = reset_outside_cone(&program.space, &observed, &in_cone)?;
    let outside_cone: Vec<bool> = in_cone.iter().map(|inside| !inside).collect();
    program.drop_writes(&outside_cone);

    let space = &program.space;
    let pinned = pinned_slots(&program, &observed);
    let term = ModelTerm::of_network(&program, &observed, visibility.actions);
    pruning.symmetries = symmetry::symmetries(space, &term, &pinned, Vec::new(), meter)?;

    let mut exempt = influence::costly_operands(&program, &observed);
    exempt.extend(program.poison);
    exempt.extend(&pruning.always_dead);
    let read_or_exempt = |reads: Vec<u32>| flags(space, reads.into_iter().chain(exempt.iter().copied()));
    let kept_in_every_state = read_or_exempt(space.machine.reads(&observed));
    pruning.relaxation = relaxation::relaxation(&program, &kept_in_every_state, meter);
    let kept_at_every_value = read_or_exempt(space.machine.reads(space.observer.on_steps()));
    pruning.dead_by_value = liveness::dead_by_value(&program, &in_states, &kept_at_every_value, meter);

    if let Some(more) = symmetries_of_values(&mut program, &observed, visibility.actions, pinned, meter)
        && more.count() > pruning.symmetries.count()
    {
        pruning.symmetries = more;
    }
    Some(Analysis { pruning, program: Some(program) })
}

/// The variables that are dead per location, for a network that keeps all its assignments.
pub fn dead_variables(original: &Program, meter: &Meter) -> Vec<DeadByValue> {
    let Ok(mut program) = inline_transient_values(original) else { return Vec::new() };
    program.space.machine.numbers = program.space.machine.numbers.fork();
    let space = &program.space;
    let in_states: Vec<Node> = space.observer.in_states().cloned().collect();
    let observed: Vec<Node> = in_states.iter().chain(space.observer.on_steps()).cloned().collect();
    if space.machine.reads(&observed).contains(&INITIAL_SLOT) {
        return Vec::new();
    }
    let mut exempt = influence::costly_operands(&program, &observed);
    exempt.extend(space.machine.reads(space.observer.on_steps()));
    liveness::dead_by_value(&program, &in_states, &flags(space, exempt), meter)
}

/// By slot: whether every symmetry must leave it in place.
fn pinned_slots(program: &Program, observed: &[Node]) -> Vec<bool> {
    // A transient slot that nothing sets belongs to another part, or is one of the built-in flags.
    let mut pinned: Vec<bool> = program.space.slots.iter().map(|slot| slot.transient).collect();
    for write in program.edges.iter().flat_map(Edge::writes) {
        write.slot.visit_targets(&mut |slot| pinned[slot as usize] = false);
    }
    // The model's term lacks the bodies of recursive functions. Any one call counts as reading what all of them read.
    let some_call = program.edges.iter().flat_map(Edge::nodes).chain(observed).find(|node| node.has_call());
    for slot in program.space.machine.reads(some_call) {
        pinned[slot as usize] = true;
    }
    pinned
}

/// The symmetries that may also permute the values of some variables, which themselves stay in place.
fn symmetries_of_values(
    program: &mut Program,
    observed: &[Node],
    actions_are_seen: bool,
    mut pinned: Vec<bool>,
    meter: &Meter,
) -> Option<Symmetries> {
    meter.charge(WORK_PER_EDGE * program.edges.len() as u64).ok()?;
    scalarsets::settle_guarded_values(program);
    let space = &program.space;
    let term_with = |tokens: &Tokens| {
        if tokens.list.is_empty() {
            return None;
        }
        let (renamed, observed) = tokens.put_in(program, observed);
        Some(ModelTerm::of_network(&renamed, &observed, actions_are_seen))
    };

    // A first colouring, in which all tokens start alike, tells which scalarsets are worth trying.
    let mut candidates = scalarsets::find(program, observed, &pinned);
    let all_tokens = Tokens::new(&candidates, space.slots.len());
    let one_kind = all_tokens.list.iter().map(|_| 0);
    let colours = symmetry::automorphism_finder(space, &term_with(&all_tokens)?, &pinned, one_kind, meter)?.colours;
    let with_similar_values = holders_of_similar_tokens(&all_tokens, &colours[space.slots.len()..]);
    let mut colour_counts = FxHashMap::<u64, usize>::default();
    for &colour in &colours {
        *colour_counts.entry(colour).or_default() += 1;
    }
    // Pinning a slot that has a copy would lose the symmetry between the two.
    let has_copy =
        |scalarset: &Scalarset| scalarset.slots.iter().any(|&slot| colour_counts[&colours[slot as usize]] > 1);
    candidates.retain(|scalarset| with_similar_values.contains(&scalarset.slots[0]) && !has_copy(scalarset));

    for &slot in candidates.iter().flat_map(|scalarset| &scalarset.slots) {
        pinned[slot as usize] = true;
    }
    let tokens = Tokens::new(&candidates, space.slots.len());
    symmetry::symmetries(space, &term_with(&tokens)?, &pinned, tokens.list, meter)
}

/// The first slot of each scalarset that has two tokens of one colour.
fn holders_of_similar_tokens(tokens: &Tokens, colours: &[u64]) -> FxHashSet<u32> {
    let mut seen = FxHashSet::default();
    let mut holders = FxHashSet::default();
    for (token, &colour) in tokens.list.iter().zip(colours) {
        let holder = token.holders[0];
        if !seen.insert((holder, colour)) {
            holders.insert(holder);
        }
    }
    holders
}

fn analyse_net(space: &Space, rules: &FiringRules, meter: &Meter) -> Option<Pruning> {
    meter.charge(WORK_PER_EDGE * rules.all().count() as u64).ok()?;
    let observed: Vec<Node> = space.observer.in_states().chain(space.observer.on_steps()).cloned().collect();
    let in_cone = flags(space, influence::relevant_places(space, rules, &observed));
    let mut pruning = reset_outside_cone(space, &observed, &in_cone)?;
    let pinned: Vec<bool> = space.slots.iter().map(|slot| slot.transient).collect();
    let term = ModelTerm::of_net(rules, &observed, &space.machine.numbers);
    pruning.symmetries = symmetry::symmetries(space, &term, &pinned, Vec::new(), meter)?;
    Some(pruning)
}
