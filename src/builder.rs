//! Builds a model in a program.

use jani_reduce_model::{ActionId, Branch, Context, Draft, Limits, Numbers, RATE, Reward, StateId, bail};

use crate::{Error, Model, ModelType, Rational, Result};

/// Collects the parts of a model, in any order. A state exists once it, or a higher one, is mentioned.
///
/// The first mistake is reported by [`Self::build`]. The crate's front page has an example.
pub struct ModelBuilder {
    draft: Draft,
    limits: Limits,
    mistake: Option<Error>,
}

impl ModelBuilder {
    /// An empty model of this type.
    pub fn new(model_type: ModelType) -> Self {
        Self { draft: Draft::new(model_type, Numbers::default()), limits: Limits::new(None), mistake: None }
    }

    fn step(&mut self, state: usize, change: impl FnOnce(&mut Self, StateId) -> Result<()>) -> &mut Self {
        if self.mistake.is_none() {
            self.mistake = self.state(state).and_then(|id| change(self, id)).at(|| format!("state {state}")).err();
        }
        self
    }

    fn state(&mut self, state: usize) -> Result<StateId> {
        self.limits.check(state.min(u32::MAX as usize) + 1, 0, 0, 0)?;
        self.draft.state_count = self.draft.state_count.max(state + 1);
        Ok(StateId::at(state))
    }

    fn add(&mut self, source: usize, action: ActionId, branches: &[(usize, Rational)]) -> &mut Self {
        self.step(source, |builder, source| {
            let mut row = Vec::new();
            for (target, weight) in branches {
                row.push(Branch {
                    target: builder.state(*target)?,
                    weight: builder.draft.numbers.intern(weight.clone()),
                });
            }
            builder.draft.add_choice(source, action, &mut row)
        })
    }

    /// Makes a state initial.
    pub fn initial(&mut self, state: usize) -> &mut Self {
        self.step(state, |builder, state| {
            builder.draft.initial.push(state);
            Ok(())
        })
    }

    /// Adds an immediate choice: an action, or `None` for a silent step, and each target with its probability.
    pub fn choice(&mut self, source: usize, action: Option<&str>, branches: &[(usize, Rational)]) -> &mut Self {
        let action = self.draft.action(action.unwrap_or_default());
        self.add(source, action, branches)
    }

    /// Adds a timed transition. All those of one state race.
    pub fn rate(&mut self, source: usize, target: usize, rate: Rational) -> &mut Self {
        self.add(source, RATE, &[(target, rate)])
    }

    /// Lets a label hold in a state.
    pub fn label(&mut self, name: &str, state: usize) -> &mut Self {
        self.step(state, |builder, state| {
            builder.draft.label(name).push(state);
            Ok(())
        })
    }

    /// Sets what a state earns per unit of time, or in discrete time per step.
    pub fn state_reward(&mut self, name: &str, state: usize, value: Rational) -> &mut Self {
        self.step(state, |builder, _| {
            let (reward, value) = (builder.draft.reward(name), builder.draft.numbers.intern(value));
            Reward::set(&mut builder.draft.rewards[reward].states, state, value);
            Ok(())
        })
    }

    /// Sets what the choice or rate that was added last earns when it is taken.
    pub fn step_reward(&mut self, name: &str, value: Rational) -> &mut Self {
        self.step(0, |builder, _| {
            let Some(choice) = builder.draft.choice_count().checked_sub(1) else {
                bail!("there is no choice yet to earn `{name}`"; "add the choice first")
            };
            let (reward, value) = (builder.draft.reward(name), builder.draft.numbers.intern(value));
            Reward::set(&mut builder.draft.rewards[reward].choices, choice, value);
            Ok(())
        })
    }

    /// Checks the model and returns it.
    pub fn build(self) -> Result<Model> {
        self.mistake.map_or_else(|| self.draft.finish().map(Model), Err)
    }
}
