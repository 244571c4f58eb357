//! Parses the PRISM language. Names are not looked up here, since one may be used before it is declared.

use jani_reduce_model::{Error, ModelType, Result, Type, bail, unknown_name};

use super::syntax::{
    Command, Commands, Constant, File, Handshake, Invariant, Module, ModuleBody, Occasion, RewardItem, Rewards, System,
    Update, Variable, Written,
};
use crate::props::{Comments, Dialect, Kind, Lexer, Parser, Token};

const ITEMS: [&str; 13] =
    ["dtmc", "ctmc", "mdp", "ma", "pta", "const", "formula", "label", "global", "module", "rewards", "init", "system"];

/// Parses a file statement by statement, so that only the tokens of one are in memory.
struct FileParser<'a> {
    lexer: Lexer<'a>,
    parser: Parser<'a>,
    file: File<'a>,
    commands: Commands<'a>,
}

pub fn parse_file(text: &str) -> Result<(File<'_>, Commands<'_>)> {
    let mut parser = Parser::new("", Dialect::Model, Comments::Slashes);
    parser.tokens.clear();
    let lexer = Lexer::new(text, Comments::Slashes);
    let mut reader = FileParser { lexer, parser, file: File { text, ..File::default() }, commands: Vec::new() };
    while reader.next_statement().kind != Kind::End {
        reader.item().map_err(|error| reader.parser.peek(0).blame(error))?;
    }
    reader.parser.warn_if_contested();
    if reader.file.modules.is_empty() {
        let error = Error::input("the model has no module").hint("add `module name ... endmodule`");
        return Err(reader.lexer.end().blame(error));
    }
    if let (Some(word), Some(kind)) = (&reader.file.timed_word, reader.file.kind)
        && kind != ModelType::Mdp
    {
        return Err(word.blame(Error::input(format!("a {kind} has no clocks or invariants")).hint("use the type pta")));
    }
    Ok((reader.file, reader.commands))
}

fn refuse(what: &str) -> Error {
    Error::input(format!("{what} are not supported"))
        .hint("the supported types are dtmc, ctmc, mdp, ma and pta, with plain numbers")
}

/// The kind of model that a keyword belongs to, if that is beyond this tool.
fn foreign_kind(word: &str) -> Option<&'static str> {
    Some(match word {
        "popta" => "partially observable timed automata (POPTAs)",
        "pomdp" => "partially observable models (POMDPs)",
        "smg" | "csg" | "tptg" | "player" => "games",
        "ctmdp" => "continuous-time MDPs (ctmdp)",
        "idtmc" | "imdp" => "interval models",
        _ => return None,
    })
}

fn model_type(word: &str) -> Option<ModelType> {
    match word {
        "probabilistic" => Some(ModelType::Dtmc),
        "stochastic" => Some(ModelType::Ctmc),
        "nondeterministic" | "lts" | "pta" => Some(ModelType::Mdp),
        _ => ModelType::from_name(word),
    }
}

fn token<'a>(parser: &mut Parser<'a>, kind: Kind) -> Result<Token<'a>> {
    let token = parser.peek(0);
    parser.expect_kind(kind).map(|_| token)
}

fn name<'a>(parser: &mut Parser<'a>) -> Result<Token<'a>> {
    token(parser, Kind::Word)
}

fn optional<'a>(parser: &mut Parser<'a>, kind: Kind) -> Option<Token<'a>> {
    (parser.peek(0).kind == kind).then(|| parser.take())
}

fn written<'a>(parser: &mut Parser<'a>) -> Result<Written<'a>> {
    let (start, first_token) = (parser.next, parser.peek(0).text);
    let expr = parser.bounded(Parser::expression)?;
    Ok(Written { expr, first_token, token_count: parser.next - start })
}

/// An expression, and the sign or word that ends it.
fn written_until<'a>(parser: &mut Parser<'a>, end: &str) -> Result<Written<'a>> {
    let value = written(parser)?;
    parser.expect(end)?;
    Ok(value)
}

fn separated<'a, T>(
    parser: &mut Parser<'a>,
    separator: &str,
    read: impl Fn(&mut Parser<'a>) -> Result<T>,
) -> Result<Vec<T>> {
    let mut items = vec![read(parser)?];
    while parser.eat(separator) {
        items.push(read(parser)?);
    }
    items.shrink_to_fit();
    Ok(items)
}

impl<'a> FileParser<'a> {
    /// Gives the parser the tokens up to the next `;`, if it has used up its own. Returns the first that it has.
    fn next_statement(&mut self) -> Token<'a> {
        let parser = &mut self.parser;
        if parser.next >= parser.tokens.len() {
            parser.tokens.clear();
            parser.next = 0;
            loop {
                let token = self.lexer.next().unwrap_or(self.lexer.end());
                parser.tokens.push(token);
                if token.kind == Kind::End || token.kind == Kind::Sign && token.text == ";" {
                    break;
                }
            }
            self.file.token_count += parser.tokens.len();
        }
        parser.peek(0)
    }

    fn eat_statement(&mut self, word: &str) -> bool {
        self.next_statement();
        self.parser.eat(word)
    }

    fn item(&mut self) -> Result<()> {
        let (parser, file) = (&mut self.parser, &mut self.file);
        let Token { text: word, line, .. } = parser.peek(0);
        if parser.peek(0).kind != Kind::Word {
            return Err(parser.expected("a declaration or a module"));
        }
        if ["observable", "observables"].contains(&word) {
            bail!(
                "`{word}` makes the model partially observable (a POMDP), which is not supported";
                "if the whole state is meant to be visible, remove this declaration"
            );
        }
        if let Some(kind) = foreign_kind(word) {
            return Err(refuse(kind));
        }
        if let Some(kind) = model_type(word) {
            if file.kind.replace(kind).is_some() {
                bail!("the model has a type already"; "keep one of the two");
            }
            let keyword = parser.take();
            if word == "pta" {
                file.timed_word.get_or_insert(keyword);
            }
        } else if ["const", "rate", "prob"].contains(&word) {
            file.constants.push(constant(parser)?);
        } else if parser.eat("formula") {
            file.formulas.push(definition(parser, Kind::Word)?);
        } else if parser.eat("label") {
            file.labels.push(definition(parser, Kind::Quoted)?);
        } else if parser.eat("global") {
            let global = variable(parser, &mut file.timed_word)?;
            file.globals.push(global);
        } else if parser.eat("module") {
            let name = name(parser)?;
            let body = if parser.eat("=") { copy(parser)? } else { self.module_body()? };
            self.file.modules.push(Module { name, body });
        } else if parser.eat("rewards") {
            let rewards = self.rewards(line)?;
            self.file.rewards.push(rewards);
        } else if word == "init" && file.initial.is_some() {
            bail!("the model has an `init` block already"; "join the two conditions");
        } else if parser.eat("init") {
            file.initial = Some(written_until(parser, "endinit")?);
        } else if parser.eat("system") {
            let is_named = matches!(parser.peek(1).kind, Kind::Word | Kind::Quoted) && !parser.sees(1, "endsystem")
                || parser.sees(1, "(");
            let name = if is_named { optional(parser, Kind::Quoted) } else { None };
            file.systems.push((name, system(parser)?));
            parser.expect("endsystem")?;
        } else {
            return Err(unknown_name("keyword", word, ITEMS));
        }
        Ok(())
    }

    fn module_body(&mut self) -> Result<ModuleBody<'a>> {
        let (mut variables, mut commands) = (Vec::new(), Vec::new());
        let mut invariant = None;
        while !self.eat_statement("endmodule") {
            let parser = &mut self.parser;
            if parser.sees(0, "[") || parser.sees(0, "<") {
                commands.push(command(parser)?);
            } else if parser.peek(0).kind == Kind::Word && parser.sees(1, ":") {
                variables.push(variable(parser, &mut self.file.timed_word)?);
            } else if parser.sees(0, "invariant") {
                if invariant.is_some() {
                    bail!("the module has an invariant already"; "join the two conditions");
                }
                let keyword = parser.take();
                self.file.timed_word.get_or_insert(keyword);
                let condition = written_until(parser, "endinvariant")?;
                invariant = Some(Invariant { line: keyword.line as u32, condition });
            } else {
                return Err(unexpected(parser, "a variable, a command or `endmodule`"));
            }
        }
        self.commands.push(commands);
        Ok(ModuleBody::Own { variables, invariant, commands: self.commands.len() - 1 })
    }

    fn rewards(&mut self, line: usize) -> Result<Rewards<'a>> {
        let name = optional(&mut self.parser, Kind::Quoted);
        let mut items = Vec::new();
        while !self.eat_statement("endrewards") {
            items.push(reward_item(&mut self.parser)?);
        }
        Ok(Rewards { line, name, items })
    }
}

fn unexpected(parser: &Parser, wanted: &str) -> Error {
    match foreign_kind(parser.peek(0).text) {
        Some(kind) => refuse(kind),
        None => parser.expected(wanted),
    }
}

/// The name and the expression of a formula or a label.
fn definition<'a>(parser: &mut Parser<'a>, name: Kind) -> Result<(Token<'a>, Written<'a>)> {
    let name = token(parser, name)?;
    parser.expect("=")?;
    Ok((name, written_until(parser, ";")?))
}

fn constant<'a>(parser: &mut Parser<'a>) -> Result<Constant<'a>> {
    const TYPES: [(&str, Type); 5] =
        [("int", Type::Int), ("double", Type::Real), ("bool", Type::Bool), ("rate", Type::Real), ("prob", Type::Real)];
    parser.eat("const");
    let is_typed = parser.peek(1).kind == Kind::Word;
    let kind = TYPES.into_iter().find(|entry| is_typed && parser.eat(entry.0)).map_or(Type::Int, |entry| entry.1);
    let name = name(parser)?;
    let value = parser.eat("=").then(|| written(parser)).transpose()?;
    parser.expect(";").map(|()| Constant { name, kind, value })
}

fn variable<'a>(parser: &mut Parser<'a>, timed_word: &mut Option<Token<'a>>) -> Result<Variable<'a>> {
    let name = name(parser)?;
    parser.expect(":")?;
    let is_clock = parser.sees(0, "clock");
    let (kind, bounds) = if is_clock {
        timed_word.get_or_insert(parser.take());
        (Type::Real, [None, None])
    } else if parser.eat("bool") {
        (Type::Bool, [None, None])
    } else if parser.eat("int") {
        (Type::Int, [None, None])
    } else if parser.eat("[") {
        (Type::Int, [Some(written_until(parser, "..")?), Some(written_until(parser, "]")?)])
    } else {
        return Err(unexpected(parser, "`[low..high]`, `bool`, `int` or `clock`"));
    };
    let initial = parser.eat("init").then(|| written(parser)).transpose()?;
    parser.expect(";").map(|()| Variable { name, kind, is_clock, bounds, initial })
}

fn copy<'a>(parser: &mut Parser<'a>) -> Result<ModuleBody<'a>> {
    let base = name(parser)?;
    parser.expect("[")?;
    let renaming = separated(parser, ",", |parser| {
        let old = name(parser)?;
        parser.expect("=")?;
        Ok((old, name(parser)?))
    })?;
    parser.expect("]")?;
    parser.expect("endmodule")?;
    Ok(ModuleBody::Copy { base, renaming })
}

fn command<'a>(parser: &mut Parser<'a>) -> Result<Command<'a>> {
    let start = parser.take();
    let action = optional(parser, Kind::Word).map(|action| action.text);
    if parser.sees(0, ",") {
        return Err(refuse("games"));
    }
    parser.expect(if start.text == "<" { ">" } else { "]" })?;
    let guard = written_until(parser, "->")?;
    let updates = separated(parser, "+", update)?;
    parser.expect(";").map(|()| Command { opening: start.text, line: start.line as u32, action, guard, updates })
}

fn update<'a>(parser: &mut Parser<'a>) -> Result<Update<'a>> {
    if parser.sees(0, "[") {
        return Err(refuse("interval models"));
    }
    if parser.sees(1, "'") {
        bail!("an assignment lacks its brackets"; "write it as (x'=1)");
    }
    let is_bare = parser.sees(0, "(") && parser.sees(2, "'")
        || parser.sees(0, "true") && (parser.sees(1, ";") || parser.sees(1, "+"));
    let weight = (!is_bare).then(|| written_until(parser, ":")).transpose()?;
    let assignment = |parser: &mut Parser<'a>| {
        parser.expect("(")?;
        let target = name(parser)?.text;
        parser.expect("'")?;
        parser.expect("=")?;
        Ok((target, written_until(parser, ")")?))
    };
    let assignments = if parser.eat("true") { Vec::new() } else { separated(parser, "&", assignment)? };
    Ok(Update { weight, assignments })
}

fn reward_item<'a>(parser: &mut Parser<'a>) -> Result<RewardItem<'a>> {
    let mut occasion = Occasion::State;
    if parser.eat("[") {
        occasion = Occasion::Move(optional(parser, Kind::Word).map(|action| action.text));
        parser.expect("]")?;
    }
    Ok(RewardItem { occasion, guard: written_until(parser, ":")?, value: written_until(parser, ";")? })
}

/// `|[a]|` binds most loosely, then `|||`, then `||`.
fn system<'a>(parser: &mut Parser<'a>) -> Result<System<'a>> {
    let joined = |handshake, mut parts: Vec<System<'a>>| {
        if parts.len() == 1 { parts.remove(0) } else { System::Parallel(handshake, parts) }
    };
    let interleaved = |parser: &mut Parser<'a>| {
        let synchronised =
            |parser: &mut Parser<'a>| Ok(joined(Handshake::Common, separated(parser, "||", relabelled)?));
        Ok::<_, Error>(joined(Handshake::Listed(Vec::new()), separated(parser, "|||", synchronised)?))
    };
    parser.nested(|parser| {
        let left = interleaved(parser)?;
        if !parser.eat("|") {
            return Ok(left);
        }
        let listed = parser.expect("[").and_then(|()| separated(parser, ",", name))?;
        parser.expect("]").and_then(|()| parser.expect("|"))?;
        Ok(System::Parallel(Handshake::Listed(listed), vec![left, interleaved(parser)?]))
    })
}

fn relabelled<'a>(parser: &mut Parser<'a>) -> Result<System<'a>> {
    let mut inner = match optional(parser, Kind::Quoted) {
        Some(block) => System::Block(block),
        None if parser.eat("(") => system(parser).and_then(|inner| parser.expect(")").map(|()| inner))?,
        None => System::Module(name(parser)?),
    };
    while parser.sees(0, "/") || parser.sees(0, "{") {
        let hides = parser.eat("/");
        parser.deepen().and_then(|()| parser.expect("{"))?;
        let pairs = separated(parser, ",", |parser| {
            let old = name(parser)?;
            let new =
                (!hides).then(|| parser.expect("<").and_then(|()| parser.expect("-")).and_then(|()| name(parser)));
            Ok((old, new.transpose()?))
        })?;
        parser.expect("}")?;
        inner = System::Relabel(Box::new(inner), pairs);
    }
    Ok(inner)
}
