//! The moves of a compiled network in one state.

use jani_reduce_model::limits::MAX_MOVES;
use jani_reduce_model::{ActionId, Context, Error, ErrorKind, Lists, ModelType, Num, RATE, Result, SILENT};
use rustc_hash::FxHashMap;

use super::dispatch::{Candidate, Dispatch, Leaf};
use super::fire::{Firing, advance};
use super::program::{Channel, Program, Vector};
use super::sharing::Sharing;
use crate::eval::Machine;
use crate::search::{Cursor, Dynamics};

/// A program with the tables that find its enabled edges and vectors.
pub struct Moves<'a> {
    program: &'a Program,
    /// By instance.
    dispatch: Vec<Dispatch>,
    /// A vector is tried only if its *leader*, the participant that is ready least often, has a candidate.
    /// By instance: the vectors that it leads, each after its channel, in ascending order.
    led: Vec<Vec<(Channel, u32)>>,
    /// The vectors in which nobody has to join.
    leaderless: Vec<u32>,
    staged: bool,
    rate_inputs: Lists<u32>,
}

pub struct Scratch<'a> {
    leaves: Vec<&'a Leaf>,
    possible: Vec<u32>,
    /// The enabled edges of each participant of a vector.
    enabled: Lists<u32>,
    /// Moves as lists of edges. Each immediate one has its action.
    immediate: Lists<u32>,
    actions: Vec<ActionId>,
    timed: Lists<u32>,
    picks: Vec<usize>,
    firing: Firing<'a>,
}

impl<'a> Dynamics for &'a Moves<'a> {
    type Scratch = Scratch<'a>;

    fn scratch(&self) -> Scratch<'a> {
        let (leaves, possible, enabled, immediate, actions, timed, picks) = Default::default();
        Scratch {
            leaves,
            possible,
            enabled,
            immediate,
            actions,
            timed,
            picks,
            firing: Firing::new(self.staged, &self.rate_inputs),
        }
    }

    #[inline]
    fn enter(&self, cursor: &mut Cursor) -> Result<()> {
        for instance in self.program.instances.iter().filter(|instance| !instance.transient_values.is_empty()) {
            for write in &instance.transient_values[cursor.machine.slots[instance.location as usize] as usize] {
                let (slot, value) = (cursor.machine.value(&write.slot), cursor.machine.value(&write.value));
                let written = cursor.machine.check().and_then(|()| cursor.write(slot as usize, value));
                written.at(|| format!("automaton `{}`, transient values", instance.name))?;
            }
        }
        Ok(())
    }

    #[inline]
    fn expand(&self, cursor: &mut Cursor, scratch: &mut Scratch<'a>) -> Result<()> {
        let Some(poison) = self.program.poison else { return self.moves(cursor, scratch) };
        if cursor.machine.slots[poison as usize] == 0
            && let Err(error) = self.moves(cursor, scratch)
        {
            // A guard has failed, which is before any branch.
            self.poison(cursor, cursor.mark(), error)?;
            cursor.end_choice(if self.program.space.kind == ModelType::Ctmc { RATE } else { SILENT });
        }
        Ok(())
    }
}

impl<'a> Moves<'a> {
    /// In a part, replaces the branches since the mark by one into a poisoned state.
    #[cold]
    fn poison(&self, cursor: &mut Cursor, mark: usize, error: Error) -> Result<()> {
        let Some(poison) = self.program.poison.filter(|_| error.kind() == ErrorKind::Input) else { return Err(error) };
        cursor.retreat(mark);
        cursor.write(poison as usize, 1).and_then(|()| cursor.end_branch(Num::ONE))
    }

    #[inline]
    fn fire(&self, firing: &mut Firing, cursor: &mut Cursor, edges: &[u32]) -> Result<()> {
        let mark = cursor.mark();
        firing.fire(self.program, cursor, edges).or_else(|error| self.poison(cursor, mark, error))
    }

    fn moves(&'a self, cursor: &mut Cursor, scratch: &mut Scratch<'a>) -> Result<()> {
        let kind = self.program.space.kind;
        cursor.machine.epoch += 1;
        scratch.immediate.clear();
        scratch.actions.clear();
        scratch.timed.clear();
        scratch.leaves.clear();
        scratch.leaves.extend(self.dispatch.iter().map(|dispatch| dispatch.leaf(&cursor.machine.slots)));
        self.lone_moves(&mut cursor.machine, &scratch.leaves, Channel::SILENT, &mut scratch.immediate)?;
        scratch.actions.resize(scratch.immediate.len(), SILENT);
        let urgent = !scratch.immediate.is_empty() | self.joint_moves(&mut cursor.machine, scratch)?;

        // Maximal progress: what an urgent move pre-empts is never even evaluated.
        if kind.is_timed() && !urgent {
            self.lone_moves(&mut cursor.machine, &scratch.leaves, Channel::TIMED, &mut scratch.timed)?;
            for edges in scratch.timed.iter() {
                self.fire(&mut scratch.firing, cursor, edges)?;
            }
            cursor.end_choice(RATE);
        }
        let mixed = kind == ModelType::Dtmc && scratch.actions.len() > 1;
        for (edges, &action) in scratch.immediate.iter().zip(&scratch.actions) {
            self.fire(&mut scratch.firing, cursor, edges)?;
            if !mixed {
                cursor.end_choice(action);
            }
        }
        if mixed {
            let (count, first) = (cursor.machine.numbers.integer(scratch.actions.len() as i64), scratch.actions[0]);
            cursor.divide_choice(count);
            cursor.end_choice(if scratch.actions.iter().all(|&action| action == first) { first } else { SILENT });
            cursor.mixed_moves = true;
        }
        Ok(())
    }

    pub fn new(program: &'a Program) -> Self {
        let mut candidates: Vec<Vec<Candidate>> = program.instances.iter().map(|_| Vec::new()).collect();
        let mut offers = FxHashMap::<(usize, Channel), usize>::default();
        for (edge, id) in program.edges.iter().zip(0..) {
            candidates[edge.instance].push(Candidate { edge: id, channel: edge.channel, guard: edge.guard.clone() });
            *offers.entry((edge.instance, edge.channel)).or_default() += 1;
        }
        let (mut led, mut leaderless) = (vec![Vec::new(); candidates.len()], Vec::new());
        for (vector, id) in program.vectors.iter().zip(0..) {
            let needed = vector.participants.iter().filter(|it| !it.input_enabled);
            match needed.min_by_key(|it| offers.get(&(it.instance, it.channel))) {
                Some(leader) => led[leader.instance].push((leader.channel, id)),
                None => leaderless.push(id),
            }
        }
        led.iter_mut().for_each(|vectors| vectors.sort_unstable());
        let mut machine = program.space.machine.clone();
        let trees = candidates.into_iter().zip(&led).map(|(candidates, led)| {
            let leads = |channel| led.binary_search_by_key(&channel, |entry| entry.0).is_ok();
            Dispatch::new(&program.space.slots, &mut machine, candidates, leads)
        });
        let (mut dispatch, mut sharing) = (trees.collect::<Vec<_>>(), Sharing::new(&program.space.machine.numbers));
        dispatch.iter_mut().for_each(|tree| tree.share_parts(&mut sharing));
        Self {
            program,
            dispatch,
            led,
            leaderless,
            staged: program.is_staged(),
            rate_inputs: super::rates::rate_inputs(program),
        }
    }

    #[inline]
    fn is_enabled(&self, machine: &mut Machine, candidate: &Candidate) -> Result<bool> {
        let holds = machine.holds(&candidate.guard);
        machine.check().at(|| format!("{}, guard", self.program.place(&[candidate.edge])))?;
        Ok(holds)
    }

    #[inline]
    fn lone_moves(
        &self,
        machine: &mut Machine,
        leaves: &[&Leaf],
        channel: Channel,
        moves: &mut Lists<u32>,
    ) -> Result<()> {
        for candidate in leaves.iter().filter(|leaf| leaf.may_offer(channel)).flat_map(|leaf| leaf.candidates(channel))
        {
            if self.is_enabled(machine, candidate)? {
                moves.push([candidate.edge]);
            }
        }
        Ok(())
    }

    /// Adds the moves of the synchronisation vectors. Returns whether one of them is urgent.
    #[inline]
    fn joint_moves(&self, machine: &mut Machine, scratch: &mut Scratch) -> Result<bool> {
        let (vectors, leaves) = (&self.program.vectors, &scratch.leaves);
        let is_possible = |vector: &u32| {
            let mut participants = vectors[*vector as usize].participants.iter();
            participants.all(|it| it.input_enabled || leaves[it.instance].may_offer(it.channel))
        };
        scratch.possible.clone_from(&self.leaderless);
        for (leaf, led) in leaves.iter().zip(&self.led) {
            for &channel in &leaf.leading {
                let own = led[led.partition_point(|it| it.0 < channel)..].iter().take_while(|it| it.0 == channel);
                scratch.possible.extend(own.map(|it| it.1).filter(is_possible));
            }
        }
        scratch.possible.sort_unstable();
        let mut urgent = false;
        for at in 0..scratch.possible.len() {
            let (vector, before) = (&vectors[scratch.possible[at] as usize], scratch.actions.len());
            self.synchronise(machine, vector, scratch)?;
            urgent |= vector.urgent && scratch.actions.len() > before;
        }
        Ok(urgent)
    }

    fn synchronise(&self, machine: &mut Machine, vector: &Vector, scratch: &mut Scratch) -> Result<()> {
        let (program, enabled, picks) = (self.program, &mut scratch.enabled, &mut scratch.picks);
        enabled.clear();
        for participant in &vector.participants {
            let before = enabled.items().len();
            for candidate in scratch.leaves[participant.instance].candidates(participant.channel) {
                if self.is_enabled(machine, candidate)? {
                    enabled.push_item(candidate.edge);
                }
            }
            // An input-enabled instance without an edge joins by standing still, which is not to join at all.
            if enabled.items().len() > before {
                enabled.close();
            } else if !participant.input_enabled {
                return Ok(());
            }
        }
        picks.clear();
        picks.resize(enabled.len(), 0);
        loop {
            let edges = picks.iter().enumerate().map(|(part, &pick)| enabled[part][pick]);
            let rated = program.space.kind == ModelType::Ma
                && edges.clone().any(|edge| program.edges[edge as usize].rate.is_some());
            if rated && picks.len() > 1 {
                let fault = Error::input("an edge with a rate cannot synchronise in a Markov automaton");
                return Err(fault
                    .hint("move the action to an edge of its own")
                    .at(program.place(&edges.collect::<Vec<_>>())));
            } else if rated || program.space.kind == ModelType::Ctmc && !vector.partial {
                scratch.timed.push(edges);
            } else {
                scratch.immediate.push(edges);
                scratch.actions.push(vector.result);
            }
            if scratch.immediate.len() + scratch.timed.len() > MAX_MOVES {
                let cause = format!("a state has more than {MAX_MOVES} moves");
                return Err(Error::limit(cause).hint("let fewer edges synchronise at once"));
            }
            if !advance(picks, enabled) {
                return Ok(());
            }
        }
    }
}
