//! Finds the moves that are enabled in one state.

use jani_reduce_model::limits::MAX_MOVES;
use jani_reduce_model::{ActionId, Context, Error, Lists, ModelType, RATE, Result, SILENT};
use rustc_hash::FxHashMap;

use super::dispatch::{Candidate, Dispatch, Leaf};
use super::fire::advance;
use super::program::{Channel, Program, Vector};
use super::sharing::Sharing;
use crate::eval::Machine;

/// A program with the tables that find its enabled edges and vectors.
pub struct Finder<'a> {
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

/// The action and the edges of each move that [`Finder::find`] has listed.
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
pub struct Search<'a> {
    leaves: Vec<&'a Leaf>,
    possible: Vec<u32>,
    /// The enabled edges of each participant of a vector.
    enabled: Lists<u32>,
    picks: Vec<usize>,
    immediate: MoveList,
    timed: MoveList,
}

impl<'a> Finder<'a> {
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
        Self { program, dispatch, led, leaderless }
    }

    /// The moves of the state that the machine holds, for [`each_move`]. The timed ones come first, under [`RATE`].
    pub fn find<'s>(&'a self, machine: &mut Machine, search: &'s mut Search<'a>) -> Result<&'s [u32]> {
        machine.epoch += 1;
        search.immediate.clear();
        search.timed.clear();
        search.leaves.clear();
        search.leaves.extend(self.dispatch.iter().map(|dispatch| dispatch.leaf(&machine.slots)));
        self.lone_moves(machine, &search.leaves, Channel::SILENT, &mut search.immediate)?;
        let urgent = (search.immediate.count > 0) | self.joint_moves(machine, search)?;
        // Maximal progress: what an urgent move pre-empts is never even evaluated.
        if urgent || !self.program.space.kind.is_timed() {
            return Ok(&search.immediate.words);
        }
        self.lone_moves(machine, &search.leaves, Channel::TIMED, &mut search.timed)?;
        search.timed.words.extend(search.immediate.words.iter().copied());
        Ok(&search.timed.words)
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
    fn joint_moves(&self, machine: &mut Machine, search: &mut Search) -> Result<bool> {
        let (vectors, leaves) = (&self.program.vectors, &search.leaves);
        let is_possible = |vector: &u32| {
            let mut participants = vectors[*vector as usize].participants.iter();
            participants.all(|it| it.input_enabled || leaves[it.instance].may_offer(it.channel))
        };
        search.possible.clone_from(&self.leaderless);
        for (leaf, led) in leaves.iter().zip(&self.led) {
            for &channel in &leaf.leading {
                let own = led[led.partition_point(|it| it.0 < channel)..].iter().take_while(|it| it.0 == channel);
                search.possible.extend(own.map(|it| it.1).filter(is_possible));
            }
        }
        search.possible.sort_unstable();
        let mut urgent = false;
        for at in 0..search.possible.len() {
            let (vector, before) = (&vectors[search.possible[at] as usize], search.immediate.count);
            self.synchronise(machine, vector, search)?;
            urgent |= vector.urgent && search.immediate.count > before;
        }
        Ok(urgent)
    }

    fn synchronise(&self, machine: &mut Machine, vector: &Vector, search: &mut Search) -> Result<()> {
        let (program, enabled, picks) = (self.program, &mut search.enabled, &mut search.picks);
        enabled.clear();
        for participant in &vector.participants {
            let before = enabled.items().len();
            for candidate in search.leaves[participant.instance].candidates(participant.channel) {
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
                search.timed.push(RATE, edges);
            } else {
                search.immediate.push(vector.result, edges);
            }
            if search.immediate.count + search.timed.count > MAX_MOVES {
                let cause = format!("a state has more than {MAX_MOVES} moves");
                return Err(Error::limit(cause).hint("let fewer edges synchronise at once"));
            }
            if !advance(picks, enabled) {
                return Ok(());
            }
        }
    }
}
