//! A model in the PRISM language, as it is written.

use jani_reduce_model::{Expr, ModelType, Type};

use crate::props::Token;

/// An expression, with the positions of its tokens.
#[derive(Clone)]
pub struct Written {
    pub expr: Expr,
    pub tokens: std::ops::Range<usize>,
}

pub struct Constant<'a> {
    pub name: Token<'a>,
    pub kind: Type,
    pub value: Option<Written>,
}

pub struct Variable<'a> {
    pub name: Token<'a>,
    pub kind: Type,
    pub bounds: [Option<Written>; 2],
    pub initial: Option<Written>,
}

pub struct Update<'a> {
    pub weight: Option<Written>,
    pub assignments: Vec<(Token<'a>, Written)>,
}

pub struct Command<'a> {
    /// The opening bracket: `<` if the command is Markovian.
    pub start: Token<'a>,
    pub action: Option<&'a str>,
    pub guard: Written,
    pub updates: Vec<Update<'a>>,
}

pub enum ModuleBody<'a> {
    Own { variables: Vec<Variable<'a>>, commands: Vec<Command<'a>> },
    Copy { base: Token<'a>, renaming: Vec<(Token<'a>, Token<'a>)> },
}

pub struct Module<'a> {
    pub name: Token<'a>,
    pub body: ModuleBody<'a>,
}

pub enum Occasion<'a> {
    State,
    /// A move with this action, or without any.
    Move(Option<Token<'a>>),
}

pub struct RewardItem<'a> {
    pub occasion: Occasion<'a>,
    pub guard: Written,
    pub value: Written,
}

pub struct Rewards<'a> {
    pub name: Option<Token<'a>>,
    pub items: Vec<RewardItem<'a>>,
}

/// The actions on which a parallel composition synchronises.
pub enum Handshake<'a> {
    Common,
    Listed(Vec<Token<'a>>),
}

pub enum System<'a> {
    Module(Token<'a>),
    /// Another `system` block.
    Block(Token<'a>),
    Parallel(Handshake<'a>, Vec<System<'a>>),
    /// Each action with its new name; none hides it.
    Relabel(Box<System<'a>>, Vec<(Token<'a>, Option<Token<'a>>)>),
}

#[derive(Default)]
pub struct File<'a> {
    pub tokens: Vec<Token<'a>>,
    pub kind: Option<ModelType>,
    pub constants: Vec<Constant<'a>>,
    pub formulas: Vec<(Token<'a>, Written)>,
    pub labels: Vec<(Token<'a>, Written)>,
    pub globals: Vec<Variable<'a>>,
    pub modules: Vec<Module<'a>>,
    pub rewards: Vec<Rewards<'a>>,
    pub initial: Option<Written>,
    pub systems: Vec<(Option<Token<'a>>, System<'a>)>,
}

impl File<'_> {
    /// Whether a command has this action, which a `system` block may hide or rename.
    pub fn mentions_action(&self, action: &str) -> bool {
        self.modules.iter().any(|module| match &module.body {
            ModuleBody::Own { commands, .. } => commands.iter().any(|command| command.action == Some(action)),
            ModuleBody::Copy { .. } => false,
        })
    }
}
