//! The thresholds that decide when a search is pruned. They affect the cost, and never what is preserved.

#[derive(Clone, Debug)]
pub struct PruningTuning {
    /// The states of the first sample; each later one has twice as many. A model with fewer states is built sooner
    /// than anything is found out about it.
    pub first_sample: usize,
    /// The states of the last sample that can lead to pruning. Later, starting again would waste too much.
    pub last_sample: usize,
    /// From a sample of this many states on, half an analysis is used. Before, the other half is waited for, since it
    /// may be what makes the model small.
    pub partial_analysis_from: usize,
    /// The work that the analysis may do per state of the sample, which is a small part of what the state costs.
    pub analysis_work_per_state: u64,
    /// The factor on that work once a part of the analysis has shown that there is something to find.
    pub promising_analysis_factor: u64,
    /// The most work of an analysis, which is some seconds' worth.
    pub max_analysis_work: u64,
    /// Once the analysis is done, one in this many samples is judged, since a verdict seldom changes.
    pub samples_per_verdict: u32,
    /// Of a large sample, one state in this many is enough to judge a pruning.
    pub states_per_judged_state: usize,
    /// Starting again pays if pruning leaves at most this share of the sample.
    pub max_share_to_restart: f64,
    /// Relaxed reachability looks at every edge in every state, so it must leave at most this share of the states
    /// that the rest of the pruning leaves.
    pub max_share_to_relax: f64,
    /// Weighing relaxed reachability may visit this many entries of its tables per state of the first sample, so that
    /// an early verdict rests on enough states.
    pub relaxed_work_per_first_state: usize,
    /// It may visit this many more per state of the present sample, which is a small part of what the state costs.
    pub relaxed_work_per_state: usize,
    /// The fewest states on which relaxed reachability is weighed, for the share to mean something.
    pub min_relaxed_sample: usize,
    /// The states on which a pruning with relaxed reachability is judged, which are few since each is costly.
    pub relaxed_sample: usize,
}

impl Default for PruningTuning {
    fn default() -> Self {
        Self {
            first_sample: 1 << 14,
            last_sample: 1 << 22,
            partial_analysis_from: 1 << 21,
            analysis_work_per_state: 20,
            promising_analysis_factor: 32,
            max_analysis_work: 1 << 30,
            samples_per_verdict: 2,
            states_per_judged_state: 4,
            max_share_to_restart: 0.85,
            max_share_to_relax: 0.6,
            relaxed_work_per_first_state: 16,
            relaxed_work_per_state: 2,
            min_relaxed_sample: 256,
            relaxed_sample: 1024,
        }
    }
}
