//! What one thread has found out about a slice of the queue.

use jani_reduce_model::{ActionId, Lists, Num};

/// The choices of consecutive states. Labels and rewards are stored row by row.
#[derive(Default)]
pub struct Batch {
    /// Per state: each choice's action, and the end of its branches.
    pub choices: Lists<(ActionId, usize)>,
    /// Per branch: the packed state that it leads to, that state's hash, and its probability or rate.
    pub targets: Vec<u64>,
    pub hashes: Vec<u32>,
    pub weights: Vec<Num>,
    pub labels: Vec<bool>,
    pub state_rewards: Vec<Num>,
    pub choice_rewards: Vec<Num>,
    pub branch_rewards: Vec<Num>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.choices.clear();
        self.targets.clear();
        self.hashes.clear();
        self.weights.clear();
        self.labels.clear();
        self.state_rewards.clear();
        self.choice_rewards.clear();
        self.branch_rewards.clear();
    }
}
