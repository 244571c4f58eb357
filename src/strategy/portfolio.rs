//! The loop that gives strategies their turns, until one has built the model.
//!
//! A *clock* doubles from round to round, and each strategy may work up to its share of it. All work is counted, so the
//! winner depends on neither the machine nor its threads. A strategy that cannot go on is dropped with all its memory,
//! and leaves the field to the others. The run fails only once each has had the memory nearly to itself.

use jani_reduce_model::{Error, Meter, Result};

use super::interface::{Built, Progress, Resumable, Standing};
use crate::tuning::TurnTuning;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// It may do as much work as the clock says.
    Lead,
    /// It may do the work that it deserves by its own account.
    Challenger,
    /// It waits until the others are out, or seem endless. Several of them start in the order of the list.
    Fallback,
}

/// Starts a strategy, or says why it does not apply.
type Start<'a> = Box<dyn Fn() -> Result<Box<dyn Resumable + 'a>, &'static str> + 'a>;

/// A strategy's place in the portfolio.
pub struct Entry<'a> {
    /// For messages.
    name: &'static str,
    role: Role,
    start: Start<'a>,
    status: Status<'a>,
    /// What it has done in all its tries.
    work: u64,
}

enum Status<'a> {
    /// It is started at its first turn, so a strategy that is never needed costs nothing.
    Waiting,
    Running(Box<dyn Resumable + 'a>, Meter),
    /// It was stuck beside others, and starts again once they are out.
    CrowdedOut,
    Stuck(Error),
    Inapplicable(&'static str),
}

impl<'a> Entry<'a> {
    pub fn new<S: Resumable + 'a>(
        name: &'static str,
        role: Role,
        start: impl Fn() -> Result<S, &'static str> + 'a,
    ) -> Self {
        Self { name, role, start: Box::new(move || Ok(Box::new(start()?))), status: Status::Waiting, work: 0 }
    }

    fn running(&self) -> Option<&(dyn Resumable + 'a)> {
        if let Status::Running(strategy, _) = &self.status { Some(&**strategy) } else { None }
    }

    /// Whether it takes turns now, or will in this round.
    fn is_active(&self) -> bool {
        match self.status {
            Status::Waiting => self.role != Role::Fallback,
            Status::Running(..) => true,
            Status::CrowdedOut | Status::Stuck(_) | Status::Inapplicable(_) => false,
        }
    }

    fn is_out(&self) -> bool {
        matches!(self.status, Status::Stuck(_) | Status::Inapplicable(_))
    }

    fn start(&mut self) {
        match (self.start)() {
            Ok(strategy) => self.status = Status::Running(strategy, Meter::new(0)),
            Err(why) => self.withdraw(why),
        }
    }

    fn withdraw(&mut self, why: &'static str) {
        log::debug!("no {}: {why}", self.name);
        self.status = Status::Inapplicable(why);
    }

    /// Why another strategy has won.
    fn excuse(&self) -> String {
        match &self.status {
            Status::Inapplicable(why) => (*why).into(),
            Status::Stuck(error) => error.summary(),
            Status::Waiting | Status::Running(..) | Status::CrowdedOut => "another strategy has ended first".into(),
        }
    }
}

pub struct Portfolio<'a> {
    entries: Vec<Entry<'a>>,
    /// The bytes that all strategies share.
    memory: u64,
    tuning: &'a TurnTuning,
    clock: u64,
}

impl<'a> Portfolio<'a> {
    /// Some entry must apply to every model.
    pub fn new(entries: Vec<Entry<'a>>, memory: u64, tuning: &'a TurnTuning) -> Self {
        Self { entries, memory, tuning, clock: tuning.first_clock.max(1) }
    }

    pub fn run(mut self) -> Result<Built> {
        while !self.entries.iter().all(Entry::is_out) {
            for index in 0..self.entries.len() {
                if let Some(mut built) = self.give_turn(index)? {
                    built.lead_excuse = self.others(index).find(|other| other.role == Role::Lead).map(Entry::excuse);
                    return Ok(built);
                }
            }
            self.clock = self.clock.saturating_mul(2);
        }
        Err(self.into_refusal())
    }

    fn others(&self, index: usize) -> impl Iterator<Item = &Entry<'a>> + Clone {
        self.entries[..index].iter().chain(&self.entries[index + 1..])
    }

    /// Whether an entry that is not running is to start now.
    fn is_due(&self, index: usize) -> bool {
        let entry = &self.entries[index];
        let mut active = self.others(index).filter(|other| other.is_active());
        let is_first_to_wait = !self.entries[..index].iter().any(|earlier| matches!(earlier.status, Status::Waiting));
        match entry.status {
            Status::Waiting if entry.role != Role::Fallback => true,
            Status::Waiting if !is_first_to_wait => false,
            Status::Waiting => active.all(|other| other.running().is_some_and(Resumable::seems_endless)),
            Status::CrowdedOut => active.next().is_none(),
            Status::Running(..) | Status::Stuck(_) | Status::Inapplicable(_) => false,
        }
    }

    fn standing(&self, index: usize) -> Standing {
        let running: Vec<_> = self.others(index).filter_map(Entry::running).collect();
        Standing {
            clock: self.clock,
            others_work: self.others(index).map(|other| other.work).sum(),
            pace: if let [only] = running[..] { only.pace() } else { None },
        }
    }

    /// The work that an entry may have done by now.
    fn budget(&self, index: usize) -> u64 {
        let entry = &self.entries[index];
        let Some(strategy) = entry.running() else { return 0 };
        if self.others(index).all(Entry::is_out) {
            return u64::MAX;
        }
        let is_alone = !self.others(index).any(Entry::is_active);
        match entry.role {
            Role::Challenger if !is_alone => strategy.deserved_work(self.standing(index)),
            Role::Fallback if !is_alone => (self.clock as f64 * self.tuning.fallback_share) as u64,
            Role::Lead | Role::Challenger | Role::Fallback => self.clock,
        }
    }

    /// Lets an entry work for as long as its budget rises, which it may by what the strategy achieves.
    fn give_turn(&mut self, index: usize) -> Result<Option<Built>> {
        if self.is_due(index) {
            self.entries[index].start();
        }
        let held_by_others: u64 = self.others(index).filter_map(Entry::running).map(Resumable::bytes).sum();
        let is_crowded = held_by_others as f64 > self.memory as f64 * self.tuning.max_crowding;
        loop {
            let budget = self.budget(index);
            let entry = &mut self.entries[index];
            let Status::Running(strategy, meter) = &mut entry.status else { return Ok(None) };
            if budget <= meter.budget() {
                return Ok(None);
            }
            meter.raise_budget(budget);
            let spent_before = meter.spent();
            let progress = strategy.advance(meter, self.memory.saturating_sub(held_by_others))?;
            entry.work += meter.spent() - spent_before;
            match progress {
                Progress::Paused => {}
                Progress::Done(built) => return Ok(Some(*built)),
                Progress::Inapplicable(why) => entry.withdraw(why),
                Progress::Stuck(error) => {
                    log::debug!("the {} is stuck: {}", entry.name, error.summary());
                    entry.status = if is_crowded { Status::CrowdedOut } else { Status::Stuck(error) };
                }
            }
        }
    }

    /// The first entry's error, with those of the others as notes.
    fn into_refusal(self) -> Error {
        let mut stuck = self.entries.into_iter().filter_map(|entry| match entry.status {
            Status::Stuck(error) => Some((entry.name, error)),
            _ => None,
        });
        let (_, mut refusal) = stuck.next().expect("some strategy applies to every model");
        for (name, error) in stuck {
            refusal = refusal.note(format!("{name} does not help: {}", error.summary()));
        }
        refusal
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use jani_reduce_model::{ErrorKind, Model, ModelType, Numbers};

    use super::*;

    const MEMORY: u64 = 1600;

    #[derive(Clone, Copy)]
    enum End {
        Done,
        Inapplicable,
        Stuck,
        InputError,
    }

    /// A strategy that ends in a given way after some work, and holds some memory until then.
    #[derive(Clone, Copy)]
    struct Script {
        name: &'static str,
        role: Role,
        work: u64,
        bytes: u64,
        end: End,
        seems_endless: bool,
    }

    fn script(name: &'static str, role: Role, work: u64, end: End) -> Script {
        Script { name, role, work, bytes: 0, end, seems_endless: false }
    }

    struct Actor<'a> {
        script: Script,
        events: &'a RefCell<Vec<String>>,
    }

    impl Resumable for Actor<'_> {
        fn advance(&mut self, meter: &Meter, memory: u64) -> Result<Progress> {
            let Script { name, work, bytes, end, .. } = self.script;
            if bytes > memory {
                return Ok(Progress::Stuck(Error::limit("no room")));
            }
            if meter.budget() < work {
                return Ok(Progress::Paused);
            }
            match end {
                End::Done => {
                    self.events.borrow_mut().push(format!("{name} wins"));
                    let model = Model::empty(ModelType::Mdp, Numbers::default());
                    Ok(Progress::Done(Box::new(Built::plainly(model))))
                }
                End::Inapplicable => Ok(Progress::Inapplicable("scripted")),
                End::Stuck => Ok(Progress::Stuck(Error::limit(format!("{name} is full")))),
                End::InputError => Err(Error::input("the user's")),
            }
        }

        fn bytes(&self) -> u64 {
            self.script.bytes
        }

        fn deserved_work(&self, standing: Standing) -> u64 {
            standing.clock / 4
        }

        fn seems_endless(&self) -> bool {
            self.script.seems_endless
        }
    }

    impl Drop for Actor<'_> {
        fn drop(&mut self) {
            self.events.borrow_mut().push(format!("{} goes", self.script.name));
        }
    }

    /// What happened, and the error if no strategy won.
    fn play(scripts: [Script; 2]) -> (String, Option<Error>) {
        let events = &RefCell::new(Vec::new());
        let entry = |script: Script| {
            Entry::new(script.name, script.role, move || {
                events.borrow_mut().push(format!("{} starts", script.name));
                Ok(Actor { script, events })
            })
        };
        let tuning = TurnTuning { first_clock: 16, ..TurnTuning::default() };
        let error = Portfolio::new(scripts.map(entry).into(), MEMORY, &tuning).run().err();
        (events.take().join(", "), error)
    }

    #[test]
    fn a_challenger_wins_only_within_its_share() {
        let against =
            |work| play([script("a", Role::Lead, 1024, End::Done), script("b", Role::Challenger, work, End::Done)]);
        assert!(against(128).0.contains("b wins"));
        assert!(against(129).0.contains("a wins"));
    }

    #[test]
    fn a_strategy_that_is_not_needed_never_starts() {
        let (events, _) = play([script("a", Role::Lead, 16, End::Done), script("b", Role::Challenger, 1, End::Done)]);
        assert_eq!(events, "a starts, a wins, a goes");
        let (events, _) = play([script("b", Role::Fallback, 1, End::Done), script("a", Role::Lead, 9999, End::Done)]);
        assert_eq!(events, "a starts, a wins, a goes");
    }

    #[test]
    fn a_loser_is_gone_before_its_fallback_starts() {
        for end in [End::Stuck, End::Inapplicable] {
            let (events, _) = play([script("b", Role::Fallback, 9999, End::Done), script("a", Role::Lead, 100, end)]);
            assert_eq!(events, "a starts, a goes, b starts, b wins, b goes");
        }
    }

    #[test]
    fn a_fallback_gets_turns_beside_a_lead_that_seems_endless() {
        let endless = Script { seems_endless: true, ..script("a", Role::Lead, u64::MAX, End::Stuck) };
        let (events, _) = play([script("b", Role::Fallback, 9999, End::Done), endless]);
        assert!(events.starts_with("a starts, b starts, b wins"), "{events}");
    }

    #[test]
    fn a_strategy_that_is_crowded_out_starts_again_alone() {
        let hog = Script { bytes: MEMORY / 2, ..script("a", Role::Lead, 9999, End::Stuck) };
        let needy = Script { bytes: MEMORY, ..script("b", Role::Challenger, 1, End::Done) };
        assert_eq!(play([hog, needy]).0, "a starts, b starts, b goes, a goes, b starts, b wins, b goes");
    }

    #[test]
    fn the_refusal_tells_of_each_strategy() {
        let (_, error) = play([script("a", Role::Lead, 999, End::Stuck), script("b", Role::Challenger, 1, End::Stuck)]);
        assert_eq!(error.unwrap().summary(), "a is full; b does not help: b is full");
    }

    #[test]
    fn an_error_in_the_input_ends_all_strategies() {
        let (events, error) =
            play([script("a", Role::Lead, 99, End::InputError), script("b", Role::Challenger, 999, End::Done)]);
        assert_eq!(error.unwrap().kind(), ErrorKind::Input, "{events}");
    }
}
