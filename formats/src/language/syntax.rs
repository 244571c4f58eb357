//! A model in the PRISM language, as it is written.
//!
//! A generated file has millions of commands. So they keep only slices of the text, from which a message finds its place.

use jani_reduce_model::{Error, Expr, ModelType, Type};

use crate::props::{Comments, Lexer, Token};

/// An expression, with its place in the text.
pub struct Written<'a> {
    pub expr: Expr,
    pub first_token: &'a str,
    pub token_count: usize,
}

pub struct Constant<'a> {
    pub name: Token<'a>,
    pub kind: Type,
    pub value: Option<Written<'a>>,
}

pub struct Variable<'a> {
    pub name: Token<'a>,
    pub kind: Type,
    pub is_clock: bool,
    pub bounds: [Option<Written<'a>>; 2],
    pub initial: Option<Written<'a>>,
}

pub struct Update<'a> {
    pub weight: Option<Written<'a>>,
    pub assignments: Vec<(&'a str, Written<'a>)>,
}

pub struct Command<'a> {
    /// The opening bracket: `<` if the command is Markovian.
    pub opening: &'a str,
    pub line: u32,
    pub action: Option<&'a str>,
    pub guard: Written<'a>,
    pub updates: Vec<Update<'a>>,
}

/// The commands of each module that is written out. They are apart from the [`File`], so that they can be freed early.
pub type Commands<'a> = Vec<Vec<Command<'a>>>;

pub struct Invariant<'a> {
    pub line: u32,
    pub condition: Written<'a>,
}

pub enum ModuleBody<'a> {
    /// Its commands are at this position of [`Commands`].
    Own {
        variables: Vec<Variable<'a>>,
        invariant: Option<Invariant<'a>>,
        commands: usize,
    },
    Copy {
        base: Token<'a>,
        renaming: Vec<(Token<'a>, Token<'a>)>,
    },
}

pub struct Module<'a> {
    pub name: Token<'a>,
    pub body: ModuleBody<'a>,
}

pub enum Occasion<'a> {
    State,
    /// A move with this action, or without any.
    Move(Option<&'a str>),
}

pub struct RewardItem<'a> {
    pub occasion: Occasion<'a>,
    pub guard: Written<'a>,
    pub value: Written<'a>,
}

pub struct Rewards<'a> {
    pub line: usize,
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
    pub text: &'a str,
    pub token_count: usize,
    pub kind: Option<ModelType>,
    /// The first word that makes the model a timed automaton.
    pub timed_word: Option<Token<'a>>,
    pub constants: Vec<Constant<'a>>,
    pub formulas: Vec<(Token<'a>, Written<'a>)>,
    pub labels: Vec<(Token<'a>, Written<'a>)>,
    pub globals: Vec<Variable<'a>>,
    pub modules: Vec<Module<'a>>,
    pub rewards: Vec<Rewards<'a>>,
    pub initial: Option<Written<'a>>,
    pub systems: Vec<(Option<Token<'a>>, System<'a>)>,
}

impl<'a> File<'a> {
    /// The tokens from the one that has this very slice of the text.
    fn tokens_from(&self, slice: &str) -> impl Iterator<Item = Token<'a>> {
        let start = slice.as_ptr();
        Lexer::new(self.text, Comments::Slashes).skip_while(move |token| token.text.as_ptr() < start)
    }

    /// Points at the token that has this very slice of the text.
    pub fn blame(&self, slice: &str, error: Error) -> Error {
        match self.tokens_from(slice).next() {
            Some(token) => token.blame(error),
            None => error,
        }
    }

    /// Points at the first token of an expression with this spelling, or else at its start.
    pub fn blame_within(&self, written: &Written, spelling: &str, error: Error) -> Error {
        let mut tokens = self.tokens_from(written.first_token).take(written.token_count);
        match tokens.find(|token| token.text == spelling) {
            Some(token) => token.blame(error),
            None => self.blame(written.first_token, error),
        }
    }
}
