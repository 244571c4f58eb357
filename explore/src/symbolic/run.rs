//! A symbolic run that can be paused between its steps.

use jani_reduce_model::{Error, Limits, Meter, Model, ModelType, Rational, progress};

use super::encode::{Layout, Subject};
use super::measures::Measures;
use super::quotient::{Lumping, Merging, Signatures, Workspace};
use super::reach::Reach;
use super::stop::Stop;
use super::system::{Incident, System};
use super::tuning::SymbolicTuning;
use super::witness;
use crate::diagram::{Diagram, Manager};
use crate::request::Request;
use crate::search::{DeadByValue, Warnings, is_unbounded};

/// A step on diagrams takes about as long as so many units of a meter. Most of that is waiting for memory.
const WORK_PER_STEP: u64 = 4;
/// The work of choosing the order of the variables, for each operator of the model.
const ORDERING_WORK_PER_OPERATOR: u64 = 8;
/// The measures and the signatures may each take one part in so many of the memory. The diagrams get the rest.
const MEMORY_PARTS: u64 = 4;

/// The quotient of a model.
pub struct Lumped {
    pub model: Model,
    /// The number of states that the diagrams held.
    pub states: Rational,
}

enum Stage {
    Analysing,
    Encoding,
    Reaching(System, Reach),
    Lumping(System, Box<Lumping>),
}

pub struct SymbolicRun<'a> {
    subject: Subject<'a>,
    request: &'a Request,
    merging: Merging,
    tuning: &'a SymbolicTuning,
    layout: Layout,
    dead_variables: Vec<DeadByValue>,
    work: Workspace,
    stage: Stage,
    /// The number of reachable states, once it is known.
    states: Rational,
    /// Whether probabilities are rescaled in one of them.
    is_rescaled: bool,
    /// It gives up if a variable without bounds needs more bits than this.
    pub max_unbounded_bits: u32,
}

impl<'a> SymbolicRun<'a> {
    pub(crate) fn new(
        subject: Subject<'a>,
        request: &'a Request,
        merging: Merging,
        tuning: &'a SymbolicTuning,
    ) -> Self {
        let layout = Layout::default();
        let work = new_workspace(subject, request, &layout, tuning);
        Self {
            subject,
            request,
            merging,
            tuning,
            layout,
            dead_variables: Vec::new(),
            work,
            stage: Stage::Analysing,
            states: Rational::ZERO,
            is_rescaled: false,
            max_unbounded_bits: u32::MAX,
        }
    }

    /// The number of reachable states and that of their blocks so far, once all states are found.
    pub fn sizes(&self) -> Option<(&Rational, usize)> {
        let Stage::Lumping(_, lumping) = &self.stage else { return None };
        Some((&self.states, lumping.blocks.count()))
    }

    /// The mean number of operators in a guard of the model.
    pub fn mean_guard_size(&self) -> f64 {
        self.subject.mean_guard_size()
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> u64 {
        let Workspace { manager, measures, signatures } = &self.work;
        let blocks = if let Stage::Lumping(_, lumping) = &self.stage { lumping.blocks.bytes() } else { 0 };
        manager.bytes() + measures.bytes() + signatures.bytes() + blocks
    }

    /// Works until the meter's budget is spent, within about so many bytes.
    pub fn advance(&mut self, meter: &Meter, memory: u64) -> Result<Lumped, Stop> {
        if matches!(self.stage, Stage::Analysing) {
            self.analyse(meter)?;
        }
        loop {
            if meter.left() == 0 {
                return Err(Stop::Paused);
            }
            if matches!(self.stage, Stage::Encoding) {
                self.work = new_workspace(self.subject, self.request, &self.layout, self.tuning);
            }
            self.work.measures.memory = memory / MEMORY_PARTS;
            let for_diagrams = memory.saturating_sub(self.bytes() - self.work.manager.bytes() + memory / MEMORY_PARTS);
            self.work.manager.allow(meter.left() / WORK_PER_STEP, for_diagrams);
            let before = self.steps();
            let stepped = self.step(memory);
            meter.count((self.steps() - before) * WORK_PER_STEP);
            if let Some(lumped) = stepped? {
                return Ok(lumped);
            }
        }
    }

    /// Chooses the layout, and finds the dead variables. It waits until the budget allows both.
    fn analyse(&mut self, meter: &Meter) -> Result<(), Stop> {
        let ordering_work = ORDERING_WORK_PER_OPERATOR * self.subject.operator_count() as u64;
        let liveness = Meter::new(self.tuning.liveness_work);
        if !meter.allows(ordering_work + liveness.budget()) {
            return Err(Stop::Paused);
        }
        meter.count(ordering_work);
        self.layout = self.subject.layout(self.tuning).map_err(Stop::Inapplicable)?;
        self.dead_variables = self.subject.dead_variables(&liveness);
        meter.count(liveness.spent());
        self.stage = Stage::Encoding;
        Ok(())
    }

    fn steps(&self) -> u64 {
        self.work.manager.steps() + self.work.measures.work
    }

    fn step(&mut self, memory: u64) -> Result<Option<Lumped>, Stop> {
        match &mut self.stage {
            Stage::Analysing => unreachable!("the analysis comes before all steps"),
            Stage::Encoding => self.encode()?,
            Stage::Reaching(system, reach) if !reach.is_done() => {
                let megabytes = self.work.manager.bytes() >> 20;
                progress!("exploring in decision diagrams: states of {} bits, {megabytes} MB", self.layout.bit_count);
                reach.step(&mut self.work.manager, system)?;
            }
            Stage::Reaching(..) => self.finish_reaching()?,
            Stage::Lumping(system, lumping) => {
                let count = lumping.blocks.count();
                let megabytes = self.work.manager.bytes() >> 20;
                progress!("lumping {} states in decision diagrams: {megabytes} MB, blocks: {count}", self.states);
                check_quotient(count, Limits { memory, ..self.request.limits })?;
                if let Some(partition) = lumping.step(&mut self.work, self.tuning)? {
                    let initial = self.work.manager.within(partition, system.initial)?;
                    return Ok(Some(self.finish(initial)));
                }
            }
        }
        Ok(None)
    }

    fn encode(&mut self) -> Result<(), Stop> {
        let Workspace { manager, measures, .. } = &mut self.work;
        let mut scope = manager.open_scope();
        let mut system =
            self.subject.encode(self.request, &self.layout, &self.dead_variables, manager, measures, self.tuning)?;
        manager.collect(&mut scope, system.roots());
        log::debug!("diagrams: {} bits are encoded after {} steps", self.layout.bit_count, manager.steps());
        let reach = Reach::new(manager, &system);
        self.stage = Stage::Reaching(system, reach);
        Ok(())
    }

    /// Goes on to lumping, or back to encoding if a variable needs more bits.
    fn finish_reaching(&mut self) -> Result<(), Stop> {
        let Stage::Reaching(system, reach) = &self.stage else { unreachable!("the stage is that of reaching") };
        let incidents = reach.incidents(&mut self.work.manager, system)?;
        if let Some(&states) = incidents.get(&Incident::Fault) {
            // Only the search can confirm it. If that is too large, the user must still hear of it.
            let error = witness::error_in(states, &self.work.manager, &self.layout, self.subject, self.request);
            let in_one_line = |error: Error| error.to_string().replace("\n  ", "; ");
            let cause = error.map_or("a value out of range".into(), in_one_line);
            return Err(Stop::Stuck(Error::limit(format!("it seems to reach an error like this: {cause}"))));
        }
        let mut has_overflowed = false;
        for &incident in incidents.keys() {
            if let Incident::Overflow(slot) = incident {
                let declared = &self.subject.space().slots[slot as usize];
                self.layout.widen(slot, declared, self.tuning).map_err(Stop::Inapplicable)?;
                let bits = self.layout.field(slot).map_or(0, |field| field.width());
                if is_unbounded(&declared.variable) && bits > self.max_unbounded_bits {
                    let name = &declared.variable.name;
                    let cause = format!("`{name}` keeps growing; if it has a bound, --strategy symbolic may find it");
                    return Err(Stop::Stuck(Error::limit(cause)));
                }
                has_overflowed = true;
            }
        }
        if has_overflowed {
            self.stage = Stage::Encoding;
            return Ok(());
        }
        let lumping = Lumping::new(&mut self.work, system, reach.reached, self.request, self.merging)?;
        let manager = &self.work.manager;
        self.is_rescaled = incidents.contains_key(&Incident::Rescaling);
        self.states = manager.count(reach.reached);
        log::debug!(
            "diagrams: {} states in {} nodes after {} steps",
            self.states,
            manager.size(reach.reached),
            manager.steps()
        );
        if let Stage::Reaching(system, _) = std::mem::replace(&mut self.stage, Stage::Encoding) {
            self.stage = Stage::Lumping(system, Box::new(lumping));
        }
        Ok(())
    }

    /// `initial` gives each initial state its block, and the others 0.
    fn finish(&self, initial: Diagram) -> Lumped {
        let Stage::Lumping(system, lumping) = &self.stage else { unreachable!("the stage is that of lumping") };
        let space = self.subject.space();
        log::debug!("diagrams: {} blocks after {} steps", lumping.blocks.count(), self.work.manager.steps());
        let initial_blocks = self.work.manager.nonzero_leaves(initial);
        let mixed_moves = space.kind == ModelType::Dtmc && self.work.signatures.has_mixed;
        Warnings { rescaled: self.is_rescaled, rounded: system.is_rounded, mixed_moves }.give();
        Lumped {
            model: lumping.quotient(&initial_blocks, &self.work, space, self.request),
            states: self.states.clone(),
        }
    }
}

/// Fails if so many blocks are too many to list.
fn check_quotient(blocks: usize, limits: Limits) -> Result<(), Stop> {
    if let Some(most) = limits.max_states.filter(|&most| blocks > most) {
        return Err(Stop::Stuck(Error::limit(format!("even the quotient has more than {most} states"))));
    }
    limits.check(blocks, blocks, blocks, 0).map_err(Stop::Stuck)
}

fn new_workspace(subject: Subject, request: &Request, layout: &Layout, tuning: &SymbolicTuning) -> Workspace {
    let mut manager = Manager::new(layout.bit_count, tuning.min_garbage_nodes);
    let numbers = subject.space().machine.numbers.fork();
    let measures = Measures::new(numbers, request.rewards.len(), manager.new_operation());
    let signatures = Signatures::new(request.rewards.iter().map(|reward| reward.per_branch).collect());
    Workspace { manager, measures, signatures }
}
