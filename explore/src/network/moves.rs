//! The choices of a compiled network in one state.

use jani_reduce_model::{Context, Error, ErrorKind, ModelType, Num, RATE, Result, SILENT};

use super::enabled::{FinderBuffers, MoveFinder, each_move};
use super::outcomes::OutcomeCache;
use super::program::Program;
use crate::eval::{Language, Machine};
use crate::search::{Dynamics, Expander, Memo, Projection, Throttle};

/// After this many more misses than hits, the memo of enabled moves rests for a while.
const MEMO_PATIENCE: i32 = 8192;
/// Making the projection takes a pass over all guards, so the memo waits for one state per edge, within these limits.
const MIN_STATES_BEFORE_MEMO: usize = 128;
const MAX_STATES_BEFORE_MEMO: usize = 1 << 20;

pub struct Moves<'a> {
    program: &'a Program,
    finder: MoveFinder<'a>,
    staged: bool,
}

pub struct Scratch<'a> {
    buffers: FinderBuffers<'a>,
    outcomes: OutcomeCache,
    /// The enabled moves, by what the guards can tell of a state.
    memo: Memo<u32>,
    throttle: Throttle<MEMO_PATIENCE>,
    /// It is made when it is first needed, and there may be none.
    projection: Option<Option<Projection>>,
    key: Vec<u64>,
}

impl<'a> Dynamics for &'a Moves<'a> {
    type Scratch = Scratch<'a>;

    fn scratch(&self) -> Scratch<'a> {
        let states_before_memo = self.program.edges.len().clamp(MIN_STATES_BEFORE_MEMO, MAX_STATES_BEFORE_MEMO);
        Scratch {
            buffers: FinderBuffers::default(),
            outcomes: OutcomeCache::new(self.program, self.staged),
            memo: Memo::default(),
            throttle: Throttle::after(states_before_memo as i32),
            projection: None,
            key: Vec::new(),
        }
    }

    #[inline]
    fn enter(&self, expander: &mut Expander) -> Result<()> {
        for instance in self.program.instances.iter().filter(|instance| !instance.transient_values.is_empty()) {
            for write in &instance.transient_values[expander.machine.slots[instance.location as usize] as usize] {
                let (slot, value) = (expander.machine.value(&write.slot), expander.machine.value(&write.value));
                match expander.machine.language {
                    Language::Jani => {
                        let written = expander.machine.check().and_then(|()| expander.write(slot as usize, value));
                        written.at(|| format!("automaton `{}`, transient values", instance.name))?;
                    }
                    Language::Prism => {
                        // The variable of a label or reward is named by its place.
                        expander.machine.check().at(|| &self.program.space.slots[slot as usize].variable.name)?;
                        expander.write(slot as usize, value)?;
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn expand(&self, expander: &mut Expander, scratch: &mut Scratch<'a>) -> Result<()> {
        let Some(poison) = self.program.poison else { return self.moves(expander, scratch) };
        if expander.machine.slots[poison as usize] == 0
            && let Err(error) = self.moves(expander, scratch)
        {
            // A guard has failed, which is before any branch.
            self.poison(expander, expander.mark(), error)?;
            expander.end_choice(if self.program.space.kind == ModelType::Ctmc { RATE } else { SILENT });
        }
        Ok(())
    }
}

impl<'a> Moves<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, finder: MoveFinder::new(program), staged: program.is_staged() }
    }

    /// A function that lists the edges of the immediate choice at a position, in the state that a machine holds.
    pub fn edge_finder(&'a self) -> impl FnMut(&mut Machine, usize, &mut Vec<u32>) -> Result<()> + 'a {
        let mut buffers = FinderBuffers::default();
        move |machine, position, edges| {
            let moves = self.finder.find(machine, &mut buffers)?;
            edges.extend(each_move(moves).nth(position).expect("each immediate move is a choice").1);
            Ok(())
        }
    }

    /// In a part, replaces the branches since the mark by one into a poisoned state.
    #[cold]
    fn poison(&self, expander: &mut Expander, mark: usize, error: Error) -> Result<()> {
        let Some(poison) = self.program.poison else { return Err(error) };
        if error.kind() != ErrorKind::Input {
            return Err(error);
        }
        expander.retreat(mark);
        expander.write(poison as usize, 1)?;
        expander.end_branch(Num::ONE)
    }

    /// Sets the memo's key for the current state. False if it has none.
    #[inline]
    fn set_key(&self, expander: &mut Expander, scratch: &mut Scratch) -> bool {
        let guards = self.program.edges.iter().map(|edge| &edge.guard);
        match scratch.projection.get_or_insert_with(|| expander.projection_for(guards)) {
            Some(projection) => expander.project_state(projection, &mut scratch.key),
            None => false,
        }
    }

    fn moves(&'a self, expander: &mut Expander, scratch: &mut Scratch<'a>) -> Result<()> {
        let has_key = scratch.throttle.take_turn() && self.set_key(expander, scratch);
        let Scratch { buffers, outcomes, memo, throttle, key, .. } = scratch;
        if has_key && let Some(moves) = memo.get(key) {
            throttle.hit();
            return self.take(moves, expander, outcomes);
        }
        let moves = self.finder.find(&mut expander.machine, buffers)?;
        if has_key {
            throttle.miss();
            memo.insert(key, moves);
        }
        self.take(moves, expander, outcomes)
    }

    #[inline]
    fn fire(&self, edges: &[u32], expander: &mut Expander, outcomes: &mut OutcomeCache) -> Result<()> {
        let mark = expander.mark();
        outcomes.fire(self.program, expander, edges).or_else(|error| self.poison(expander, mark, error))
    }

    /// The timed moves form one choice, and each other move its own.
    fn take(&self, moves: &[u32], expander: &mut Expander, outcomes: &mut OutcomeCache) -> Result<()> {
        if self.program.space.kind == ModelType::Dtmc {
            return self.take_uniformly(moves, expander, outcomes);
        }
        let mut moves = each_move(moves).peekable();
        while let Some((action, edges)) = moves.next() {
            self.fire(edges, expander, outcomes)?;
            let races_with_next = action == RATE && moves.peek().is_some_and(|&(next, _)| next == RATE);
            if !races_with_next {
                expander.end_choice(action);
            }
        }
        Ok(())
    }

    /// The moves of a DTMC form one choice, each with the same probability. It shows an action only if they all do.
    fn take_uniformly(&self, moves: &[u32], expander: &mut Expander, outcomes: &mut OutcomeCache) -> Result<()> {
        let mut count = 0;
        let mut shown = SILENT;
        for (action, edges) in each_move(moves) {
            self.fire(edges, expander, outcomes)?;
            shown = if count == 0 || action == shown { action } else { SILENT };
            count += 1;
        }
        if count > 1 {
            let divisor = expander.machine.numbers.integer(count);
            expander.divide_choice(divisor);
            expander.mixed_moves = true;
        }
        if count > 0 {
            expander.end_choice(shown);
        }
        Ok(())
    }
}
