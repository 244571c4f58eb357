//! Finds the moves that are enabled in one state.

use jani_reduce_model::limits::MAX_MOVES;
use jani_reduce_model::{ActionId, Context, Error, Lists, ModelType, RATE, Result, SILENT};
use rustc_hash::FxHashMap;

use super::dispatch::{Candidate, Dispatch, Leaf};
use super::fire::advance;
use super::program::{Channel, Program, Vector};
use super::sharing::CommonSubexpressions;
use crate::eval::Machine;

/// A program with the tables that find its enabled edges and vectors.
pub struct MoveFinder<'a> {
    program: &'a Program,
    /// By instance.
    dispatch: Vec<Dispatch>,
    /// A vector is tried only if its *leader*, the participant that is ready least often, has a candidate.
    /// By instance: the vectors that it leads, each after its channel, in ascending order.
    led: Vec<Vec<(Channel, u32)>>,
    /// The vectors in which nobody has to join.
    leaderless: Vec<u32>,
}

/// Moves end to end, each as its action, its number of edges, and the edges.
#[derive(Default)]
struct MoveList {
    words: Vec<u32>,
    count: usize,
}

impl MoveList {
    #[inline]
    fn push(&mut self, action: ActionId, edges: impl ExactSizeIterator<Item = u32>) {
        self.words.extend([action.0, edges.len() as u32]);
        self.words.extend(edges);
        self.count += 1;
    }

    fn clear(&mut self) {
        self.words.clear();
        self.count = 0;
    }
}

/// The action and the edges of each move that [`MoveFinder::find`] has listed.
#[inline]
pub fn each_move(mut words: &[u32]) -> impl Iterator<Item = (ActionId, &[u32])> {
    std::iter::from_fn(move || {
        let (&[action, length], rest) = words.split_first_chunk()?;
        let edges;
        (edges, words) = rest.split_at(length as usize);
        Some((ActionId(action), edges))
    })
}

/// The buffers of one thread.
#[derive(Default)]
pub struct FinderBuffers<'a> {
    leaves: Vec<&'a Leaf>,
    /// The vectors for which every participant may have an enabled edge.
    possible: Vec<u32>,
    /// The enabled edges of each participant of a vector.
    enabled: Lists<u32>,
    picks: Vec<usize>,
    immediate: MoveList,
    timed: MoveList,
}

impl<'a> MoveFinder<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut candidates: Vec<Vec<Candidate>> = program.instances.iter().map(|_| Vec::new()).collect();
        let mut edge_counts = FxHashMap::<(usize, Channel), usize>::default();
        for (edge, id) in program.edges.iter().zip(0..) {
            candidates[edge.instance].push(Candidate { edge: id, channel: edge.channel, guard: edge.guard.clone() });
            *edge_counts.entry((edge.instance, edge.channel)).or_default() += 1;
        }
        let mut led = vec![Vec::new(); candidates.len()];
        let mut leaderless = Vec::new();
        for (vector, id) in program.vectors.iter().zip(0..) {
            let needed = vector.participants.iter().filter(|it| !it.input_enabled);
            match needed.min_by_key(|it| edge_counts.get(&(it.instance, it.channel))) {
                Some(leader) => led[leader.instance].push((leader.channel, id)),
                None => leaderless.push(id),
            }
        }
        let mut machine = program.space.machine.clone();
        let mut common = CommonSubexpressions::new(&machine.numbers);
        let mut dispatch = Vec::with_capacity(candidates.len());
        for (candidates, led) in candidates.into_iter().zip(&mut led) {
            led.sort_unstable();
            let leads = |channel| led.binary_search_by_key(&channel, |&(channel, _)| channel).is_ok();
            let mut tree = Dispatch::new(&program.space.slots, &mut machine, candidates, leads);
            tree.mark_recurring_parts(&mut common);
            dispatch.push(tree);
        }
        Self { program, dispatch, led, leaderless }
    }

    /// The moves of the state that the machine holds, for [`each_move`]. The timed ones come first, under [`RATE`].
    pub fn find<'s>(&'a self, machine: &mut Machine, buffers: &'s mut FinderBuffers<'a>) -> Result<&'s [u32]> {
        machine.epoch += 1;
        buffers.immediate.clear();
        buffers.timed.clear();
        buffers.leaves.clear();
        buffers.leaves.extend(self.dispatch.iter().map(|dispatch| dispatch.leaf(&machine.slots)));
        self.lone_moves(machine, &buffers.leaves, Channel::SILENT, &mut buffers.immediate)?;
        let has_silent_move = buffers.immediate.count > 0;
        let has_urgent_joint_move = self.joint_moves(machine, buffers)?;
        // Maximal progress: what an urgent move pre-empts is never even evaluated.
        if has_silent_move || has_urgent_joint_move || !self.program.space.kind.is_timed() {
            return Ok(&buffers.immediate.words);
        }
        self.lone_moves(machine, &buffers.leaves, Channel::TIMED, &mut buffers.timed)?;
        buffers.timed.words.extend(buffers.immediate.words.iter().copied());
        Ok(&buffers.timed.words)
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
        moves: &mut MoveList,
    ) -> Result<()> {
        let action = if channel == Channel::TIMED { RATE } else { SILENT };
        for candidate in leaves.iter().filter(|leaf| leaf.may_offer(channel)).flat_map(|leaf| leaf.candidates(channel))
        {
            if self.is_enabled(machine, candidate)? {
                moves.push(action, [candidate.edge].into_iter());
            }
        }
        Ok(())
    }

    /// Adds the moves of the synchronisation vectors. Returns whether one of them is urgent.
    #[inline]
    fn joint_moves(&self, machine: &mut Machine, buffers: &mut FinderBuffers) -> Result<bool> {
        let (vectors, leaves) = (&self.program.vectors, &buffers.leaves);
        let is_possible = |vector: &u32| {
            let mut participants = vectors[*vector as usize].participants.iter();
            participants.all(|it| it.input_enabled || leaves[it.instance].may_offer(it.channel))
        };
        buffers.possible.clone_from(&self.leaderless);
        for (leaf, led) in leaves.iter().zip(&self.led) {
            for &channel in &leaf.leading {
                let own = led[led.partition_point(|it| it.0 < channel)..].iter().take_while(|it| it.0 == channel);
                buffers.possible.extend(own.map(|it| it.1).filter(is_possible));
            }
        }
        buffers.possible.sort_unstable();
        let mut urgent = false;
        for at in 0..buffers.possible.len() {
            let vector = &vectors[buffers.possible[at] as usize];
            let before = buffers.immediate.count;
            self.synchronise(machine, vector, buffers)?;
            urgent |= vector.urgent && buffers.immediate.count > before;
        }
        Ok(urgent)
    }

    /// Adds a move for each way to pick one enabled edge of every participant.
    fn synchronise(&self, machine: &mut Machine, vector: &Vector, buffers: &mut FinderBuffers) -> Result<()> {
        if !self.find_enabled_edges(machine, vector, buffers)? {
            return Ok(());
        }
        let FinderBuffers { enabled, picks, immediate, timed, .. } = buffers;
        picks.clear();
        picks.resize(enabled.len(), 0);
        loop {
            let edges = picks.iter().enumerate().map(|(participant, &pick)| enabled[participant][pick]);
            if self.is_timed_move(vector, edges.clone())? {
                timed.push(RATE, edges);
            } else {
                immediate.push(vector.result, edges);
            }
            if immediate.count + timed.count > MAX_MOVES {
                let cause = format!("a state has more than {MAX_MOVES} moves");
                return Err(Error::limit(cause).hint("let fewer edges synchronise at once"));
            }
            if !advance(picks, enabled) {
                return Ok(());
            }
        }
    }

    /// Fills `buffers.enabled`. False if a participant that is needed has no enabled edge.
    #[inline]
    fn find_enabled_edges(&self, machine: &mut Machine, vector: &Vector, buffers: &mut FinderBuffers) -> Result<bool> {
        let enabled = &mut buffers.enabled;
        enabled.clear();
        for participant in &vector.participants {
            let before = enabled.items().len();
            for candidate in buffers.leaves[participant.instance].candidates(participant.channel) {
                if self.is_enabled(machine, candidate)? {
                    enabled.push_item(candidate.edge);
                }
            }
            // An input-enabled instance without an edge joins by standing still, which is not to join at all.
            if enabled.items().len() > before {
                enabled.close();
            } else if !participant.input_enabled {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the joint move of these edges has a rate.
    #[inline]
    fn is_timed_move(&self, vector: &Vector, edges: impl ExactSizeIterator<Item = u32> + Clone) -> Result<bool> {
        let kind = self.program.space.kind;
        if kind != ModelType::Ma {
            return Ok(kind == ModelType::Ctmc && !vector.partial);
        }
        let has_rate = edges.clone().any(|edge| self.program.edges[edge as usize].rate.is_some());
        if has_rate && edges.len() > 1 {
            return Err(self.synchronised_rate_error(&edges.collect::<Vec<_>>()));
        }
        Ok(has_rate)
    }

    #[cold]
    fn synchronised_rate_error(&self, edges: &[u32]) -> Error {
        let error = Error::input("an edge with a rate cannot synchronise in a Markov automaton");
        error.hint("move the action to an edge of its own").at(self.program.place(edges))
    }
}
