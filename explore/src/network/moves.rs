//! The choices of a compiled network in one state.

use jani_reduce_model::{Context, Error, ErrorKind, ModelType, Num, RATE, Result, SILENT};

use super::enabled::{Finder, Search, each_move};
use super::outcomes::Outcomes;
use super::program::Program;
use crate::eval::Language;
use crate::search::{Credit, Cursor, Dynamics, Lens, Memo};

pub struct Moves<'a> {
    program: &'a Program,
    finder: Finder<'a>,
    staged: bool,
}

pub struct Scratch<'a> {
    search: Search<'a>,
    outcomes: Outcomes,
    /// The enabled moves, by what the guards can tell of a state. The lens is made when it is first needed.
    memo: Memo<u32>,
    credit: Credit<8192>,
    lens: Option<Option<Lens>>,
    key: Vec<u64>,
}

impl<'a> Dynamics for &'a Moves<'a> {
    type Scratch = Scratch<'a>;

    fn scratch(&self) -> Scratch<'a> {
        let (search, memo, lens, key) = Default::default();
        // Making the lens takes a pass over all guards.
        let credit = Credit::after(self.program.edges.len().clamp(128, 1 << 20) as i32);
        Scratch { search, outcomes: Outcomes::new(self.program, self.staged), memo, credit, lens, key }
    }

    #[inline]
    fn enter(&self, cursor: &mut Cursor) -> Result<()> {
        for instance in self.program.instances.iter().filter(|instance| !instance.transient_values.is_empty()) {
            for write in &instance.transient_values[cursor.machine.slots[instance.location as usize] as usize] {
                let (slot, value) = (cursor.machine.value(&write.slot), cursor.machine.value(&write.value));
                match cursor.machine.language {
                    Language::Jani => {
                        let written = cursor.machine.check().and_then(|()| cursor.write(slot as usize, value));
                        written.at(|| format!("automaton `{}`, transient values", instance.name))?;
                    }
                    Language::Prism => {
                        // The variable of a label or reward is named by its place.
                        cursor.machine.check().at(|| &self.program.space.slots[slot as usize].variable.name)?;
                        cursor.write(slot as usize, value)?;
                    }
                }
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
    pub fn new(program: &'a Program) -> Self {
        Self { program, finder: Finder::new(program), staged: program.is_staged() }
    }

    /// In a part, replaces the branches since the mark by one into a poisoned state.
    #[cold]
    fn poison(&self, cursor: &mut Cursor, mark: usize, error: Error) -> Result<()> {
        let Some(poison) = self.program.poison.filter(|_| error.kind() == ErrorKind::Input) else { return Err(error) };
        cursor.retreat(mark);
        cursor.write(poison as usize, 1).and_then(|()| cursor.end_branch(Num::ONE))
    }

    fn moves(&'a self, cursor: &mut Cursor, scratch: &mut Scratch<'a>) -> Result<()> {
        let Scratch { search, outcomes, memo, credit, lens, key } = scratch;
        let guards = || self.program.edges.iter().map(|edge| &edge.guard);
        let has_key = credit.take_turn()
            && lens.get_or_insert_with(|| cursor.lens(guards())).as_ref().is_some_and(|lens| cursor.look(lens, key));
        let known = if has_key { memo.get(key) } else { None };
        if let Some(moves) = known {
            credit.hit();
            return self.take(moves, cursor, outcomes);
        }
        let moves = self.finder.find(&mut cursor.machine, search)?;
        if has_key {
            credit.miss();
            memo.insert(key, moves);
        }
        self.take(moves, cursor, outcomes)
    }

    /// The timed moves form one choice. So do the others in a DTMC, each with the same probability.
    fn take(&self, moves: &[u32], cursor: &mut Cursor, outcomes: &mut Outcomes) -> Result<()> {
        let (mut moves, mut count, mut common) = (each_move(moves).peekable(), 0, None);
        let is_dtmc = self.program.space.kind == ModelType::Dtmc;
        while let Some((action, edges)) = moves.next() {
            let mark = cursor.mark();
            outcomes.fire(self.program, cursor, edges).or_else(|error| self.poison(cursor, mark, error))?;
            if is_dtmc {
                (count, common) = (count + 1, Some(if common.is_none_or(|it| it == action) { action } else { SILENT }));
            } else if action != RATE || moves.peek().is_none_or(|next| next.0 != RATE) {
                cursor.end_choice(action);
            }
        }
        if count > 1 {
            let divisor = cursor.machine.numbers.integer(count);
            cursor.divide_choice(divisor);
            cursor.mixed_moves = true;
        }
        common.into_iter().for_each(|action| cursor.end_choice(action));
        Ok(())
    }
}
