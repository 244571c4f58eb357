//! Small explicit models as plain data: written in a line of text, or drawn at random.

use jani_reduce::{Model, ModelBuilder, ModelType, Rational};

use super::q;

#[derive(Clone, Debug)]
pub struct Step {
    pub source: usize,
    /// `tau` is silent, and `rate` is timed.
    pub action: String,
    pub branches: Vec<(usize, Rational)>,
    pub reward: i64,
}

#[derive(Clone, Debug)]
pub struct Sketch {
    pub kind: ModelType,
    pub states: usize,
    pub initial: usize,
    pub steps: Vec<Step>,
    pub labels: Vec<(String, usize)>,
    pub state_rewards: Vec<(usize, i64)>,
    pub reward_name: String,
}

impl Sketch {
    /// Reads `0 tau 1:1/2 2:1/2; 1 a 2; 2 rate 0:3`. State 0 is initial.
    pub fn parse(kind: ModelType, text: &str) -> Self {
        let step = |text: &str| {
            let words: Vec<&str> = text.split_whitespace().collect();
            let branches = words[2..].iter().map(|word| word.split_once(':').unwrap_or((word, "1")));
            let branches = branches.map(|(target, weight)| (target.parse().unwrap(), q(weight))).collect();
            Step { source: words[0].parse().unwrap(), action: words[1].into(), branches, reward: 0 }
        };
        let steps: Vec<Step> = text.split(';').filter(|part| !part.trim().is_empty()).map(step).collect();
        let states =
            steps.iter().flat_map(|it| it.branches.iter().map(|branch| branch.0).chain([it.source])).max().unwrap_or(0)
                + 1;
        Self { kind, states, initial: 0, steps, labels: Vec::new(), state_rewards: Vec::new(), reward_name: "r".into() }
    }

    /// A closed model has the labels `a` and `goal` and a reward; an open one has the actions `a` and `b`.
    pub fn random(seed: u64, kind: ModelType, closed: bool) -> Self {
        const SPLITS: [&[&str]; 5] = [&["1"], &["1"], &["1/2", "1/2"], &["1/3", "2/3"], &["1/10", "1/5", "7/10"]];
        let (mut rng, mut sketch) = (fastrand::Rng::with_seed(seed), Self::parse(kind, ""));
        let (states, generosity) = (rng.usize(3..8), if closed { rng.u8(..4) } else { 0 });
        for source in 0..states {
            let timed = kind == ModelType::Ctmc || kind == ModelType::Ma && rng.u8(..5) < 2;
            let count = if rng.u8(..12) == 0 {
                0
            } else if kind.is_chain() {
                1
            } else {
                [1, 1, 1, 2, 2, 3][rng.usize(..6)]
            };
            for number in 0..count {
                let split = if kind == ModelType::Lts { SPLITS[0] } else { SPLITS[rng.usize(..SPLITS.len())] };
                let action =
                    if timed && number == 0 { "rate" } else { ["tau", "tau", "tau", "a", "b"][rng.usize(..5)] };
                let scale = q(if action == "rate" { ["1", "2", "1/2"][rng.usize(..3)] } else { "1" });
                let mut target =
                    || if rng.bool() { rng.usize(..states) } else { (source + rng.usize(1..3)).min(states - 1) };
                let branches = split.iter().map(|weight| (target(), &q(weight) * &scale)).collect();
                sketch.steps.push(Step {
                    source,
                    action: action.into(),
                    branches,
                    reward: (rng.u8(..10) < generosity).into(),
                });
            }
            sketch.state_rewards.extend((rng.u8(..10) < generosity).then_some((source, 2)));
            sketch.labels.extend((closed && rng.u8(..5) == 0).then(|| ("a".into(), source)));
        }
        sketch.labels.extend(closed.then(|| ("goal".into(), states - 1)));
        sketch.states = states;
        sketch
    }

    pub fn from(&self, initial: usize) -> Self {
        Self { initial, ..self.clone() }
    }

    pub fn labelled(mut self, name: &str, states: &[usize]) -> Self {
        self.labels.extend(states.iter().map(|&state| (name.into(), state)));
        self
    }

    pub fn model(&self) -> Model {
        let mut builder = ModelBuilder::new(self.kind);
        builder.initial(self.initial);
        for step in &self.steps {
            for part in step.branches.chunks(if step.action == "rate" { 1 } else { usize::MAX }) {
                match step.action.as_str() {
                    "rate" => builder.rate(step.source, part[0].0, part[0].1.clone()),
                    name => builder.choice(step.source, Some(name).filter(|name| *name != "tau"), part),
                };
                if step.reward != 0 {
                    builder.step_reward(&self.reward_name, step.reward.into());
                }
            }
        }
        self.labels.iter().for_each(|(name, state)| _ = builder.label(name, *state));
        self.state_rewards
            .iter()
            .for_each(|&(state, value)| _ = builder.state_reward(&self.reward_name, state, value.into()));
        builder.build().unwrap()
    }
}
