//! Judges by samples of a plain search whether it should start again with pruning.
//!
//! The analysis gets more work with each sample, so its cost stays a small part of the search's.

use jani_reduce_model::Meter;

use super::analysis::{Analysis, Explorable};
use super::tuning::PruningTuning;
use crate::search::{Pruning, Sample};

pub struct RestartPolicy<'a> {
    model: Explorable<'a>,
    tuning: &'a PruningTuning,
    /// Whether to prune whatever the samples show.
    always: bool,
    analysis: Option<Analysis>,
    status: AnalysisStatus,
}

/// How far the analysis has got.
#[derive(Clone, Copy, PartialEq)]
enum AnalysisStatus {
    /// It is repeated with more work at the next sample.
    Unfinished,
    /// It is unfinished, but the samples are too large to wait any longer.
    Partial,
    /// It is complete, or has had all the work that it may.
    Final,
}

impl<'a> RestartPolicy<'a> {
    pub fn new(model: Explorable<'a>, tuning: &'a PruningTuning, always: bool) -> Self {
        Self { model, tuning, always, analysis: None, status: AnalysisStatus::Unfinished }
    }

    /// The analysis to start again with, if this sample shows that it pays.
    pub fn judge_sample(&mut self, sample: &Sample) -> Option<Analysis> {
        if sample.count > self.tuning.last_sample {
            return None;
        }
        let is_due = if self.status == AnalysisStatus::Unfinished {
            self.analyse_in_proportion_to(sample);
            self.status != AnalysisStatus::Unfinished
        } else {
            let sample_number = (sample.count / self.tuning.first_sample).ilog2();
            sample_number.is_multiple_of(self.tuning.samples_per_verdict)
        };
        if !is_due {
            return None;
        }
        let mut pruning = self.analysis.as_ref()?.pruning.clone();
        if !self.is_worth_relaxing(&pruning, sample) {
            pruning.relaxation = None;
        }
        let pays = !pruning.is_empty() && (self.always || self.is_worth_restarting(&pruning, sample));
        if !pays {
            return None;
        }
        Some(Analysis { pruning, ..self.analysis.take()? })
    }

    /// All that can be found, for when the plain search is over and there is nothing to lose. `None` if that is nothing.
    pub fn final_analysis(&mut self) -> Option<Analysis> {
        if self.status != AnalysisStatus::Final {
            self.analyse_within(self.tuning.max_analysis_work);
        } else if let Some(analysis) = &mut self.analysis {
            // A sample has shown that it is not worth its cost.
            analysis.pruning.relaxation = None;
        }
        self.analysis.take().filter(|analysis| !analysis.pruning.is_empty())
    }

    /// Analyses for as long as the states found so far justify.
    fn analyse_in_proportion_to(&mut self, sample: &Sample) {
        let tuning = self.tuning;
        if self.always {
            return self.analyse_within(tuning.max_analysis_work);
        }
        let work = tuning.analysis_work_per_state * sample.count as u64;
        self.analyse_within(work);
        if self.status == AnalysisStatus::Unfinished && self.is_promising(sample) {
            self.analyse_within(tuning.promising_analysis_factor * work);
        }
        if self.status == AnalysisStatus::Unfinished && sample.count >= tuning.partial_analysis_from {
            self.status = AnalysisStatus::Partial;
        }
    }

    fn analyse_within(&mut self, work: u64) {
        let is_last_try = work >= self.tuning.max_analysis_work;
        let meter = Meter::new(work.min(self.tuning.max_analysis_work));
        // The old analysis has a copy of the program, which must go before the new one makes its own.
        self.analysis = None;
        self.analysis = self.model.analyse(&meter);
        self.status =
            if meter.is_exhausted() && !is_last_try { AnalysisStatus::Unfinished } else { AnalysisStatus::Final };
    }

    /// Whether the cheap parts of what is known already pay.
    fn is_promising(&self, sample: &Sample) -> bool {
        let Some(analysis) = &self.analysis else { return false };
        self.is_worth_restarting(&analysis.pruning.without_relaxation(), sample)
    }

    fn is_worth_restarting(&self, pruning: &Pruning, sample: &Sample) -> bool {
        let states = if pruning.relaxation.is_some() {
            self.tuning.relaxed_sample
        } else {
            self.tuning.first_sample.max(sample.count / self.tuning.states_per_judged_state)
        };
        sample.share_left(pruning, states) <= self.tuning.max_share_to_restart
    }

    fn is_worth_relaxing(&self, pruning: &Pruning, sample: &Sample) -> bool {
        let Some(relaxation) = &pruning.relaxation else { return false };
        let tuning = self.tuning;
        let work =
            tuning.relaxed_work_per_first_state * tuning.first_sample + tuning.relaxed_work_per_state * sample.count;
        let states = (work / relaxation.size().max(1)).min(tuning.first_sample).max(tuning.min_relaxed_sample);
        let share_with = sample.share_left(pruning, states);
        let share_without = sample.share_left(&pruning.without_relaxation(), states);
        share_with <= tuning.max_share_to_relax * share_without
    }
}
