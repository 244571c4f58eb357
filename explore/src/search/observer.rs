//! The labels and rewards of a request, compiled.

use jani_reduce_model::{Context, Expr, ModelType, Result, Type};

use crate::Request;
use crate::eval::{Compiler, Node};

/// The parts of one reward; a part that is not collected is the constant 0.
#[derive(Clone)]
pub struct RewardNodes {
    pub state: Node,
    /// Evaluated in the state, and earned by each step that leaves it.
    pub exit: Node,
    /// Evaluated after a step's assignments.
    pub step: Node,
}

#[derive(Clone)]
pub struct Observer {
    pub labels: Vec<Node>,
    pub rewards: Vec<RewardNodes>,
    /// Whether a state must be expanded before it can be observed.
    pub reads_deadlock: bool,
}

impl Observer {
    /// What is evaluated in a state, as opposed to after a step.
    pub fn in_states(&self) -> impl Iterator<Item = &Node> + Clone {
        self.labels.iter().chain(self.rewards.iter().flat_map(|reward| [&reward.state, &reward.exit]))
    }

    pub fn in_states_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        self.labels.iter_mut().chain(self.rewards.iter_mut().flat_map(|reward| [&mut reward.state, &mut reward.exit]))
    }

    pub fn on_steps(&self) -> impl Iterator<Item = &Node> + Clone {
        self.rewards.iter().map(|reward| &reward.step)
    }

    pub fn new(compiler: &mut Compiler, request: &Request, kind: ModelType) -> Result<Self> {
        let mut labels = Vec::new();
        for (name, condition) in &request.labels {
            labels.push(compiler.typed(condition, Type::Bool).at(|| format!("label `{name}`"))?);
        }
        let mut rewards = Vec::new();
        for reward in &request.rewards {
            let node = compiler.typed(&reward.gain.value, Type::Real).at(|| format!("reward `{}`", reward.name))?;
            let part = |is_collected: bool| if is_collected { node.clone() } else { Node::Const(0) };
            let when = reward.gain.accumulate;
            rewards.push(RewardNodes {
                state: part(when.in_states(kind)),
                exit: part(kind.is_timed() && when.exit),
                step: part(when.steps),
            });
        }
        let conditions = request.labels.iter().map(|(_, condition)| condition);
        let gains = request.rewards.iter().map(|reward| &reward.gain.value);
        let reads_deadlock = conditions.chain(gains).any(|expr| expr.any(&|part| *part == Expr::Deadlock));
        Ok(Self { labels, rewards, reads_deadlock })
    }
}
