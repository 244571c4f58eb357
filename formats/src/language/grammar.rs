//! Parses the PRISM language. Names are not looked up here, since one may be used before it is declared.

use jani_reduce_model::{Error, ModelType, Result, Type, bail, unknown_name};

use super::syntax::{
    Command, Constant, File, Handshake, Module, ModuleBody, Occasion, RewardItem, Rewards, System, Update, Variable,
    Written,
};
use crate::props::{Comments, Dialect, Kind, Parser, Token};

const ITEMS: [&str; 12] =
    ["dtmc", "ctmc", "mdp", "ma", "const", "formula", "label", "global", "module", "rewards", "init", "system"];

pub fn parse_file(text: &str) -> Result<File<'_>> {
    let (mut parser, mut file) = (Parser::new(text, Dialect::Model, Comments::Slashes), File::default());
    while parser.peek(0).kind != Kind::End {
        item(&mut parser, &mut file).map_err(|error| parser.peek(0).blame(error))?;
    }
    parser.warn_if_contested();
    Ok(File { tokens: parser.tokens, ..file })
}

fn refuse(what: &str) -> Error {
    Error::input(format!("{what} are not supported"))
        .hint("the supported types are dtmc, ctmc, mdp and ma, with plain numbers")
}

/// The kind of model that a keyword belongs to, if that is beyond this tool.
fn foreign_kind(word: &str) -> Option<&'static str> {
    Some(match word {
        "pta" | "popta" | "clock" | "invariant" => "timed automata",
        "pomdp" | "observables" | "observable" => "partially observable models (POMDPs)",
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
        "nondeterministic" | "lts" => Some(ModelType::Mdp),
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

fn written(parser: &mut Parser) -> Result<Written> {
    let start = parser.next;
    parser.bounded(Parser::expression).map(|expr| Written { expr, tokens: start..parser.next })
}

/// An expression, and the sign or word that ends it.
fn written_until(parser: &mut Parser, end: &str) -> Result<Written> {
    written(parser).and_then(|value| parser.expect(end).map(|()| value))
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
    Ok(items)
}

fn item<'a>(parser: &mut Parser<'a>, file: &mut File<'a>) -> Result<()> {
    let word = parser.peek(0).text;
    if parser.peek(0).kind != Kind::Word {
        return Err(parser.expected("a declaration or a module"));
    }
    if let Some(kind) = foreign_kind(word) {
        return Err(refuse(kind));
    }
    if let Some(kind) = model_type(word) {
        if file.kind.replace(kind).is_some() {
            bail!("the model has a type already"; "keep one of the two");
        }
        parser.take();
    } else if ["const", "rate", "prob"].contains(&word) {
        file.constants.push(constant(parser)?);
    } else if parser.eat("formula") || parser.eat("label") {
        let (list, kind) =
            if word == "label" { (&mut file.labels, Kind::Quoted) } else { (&mut file.formulas, Kind::Word) };
        let name = token(parser, kind)?;
        list.push((name, parser.expect("=").and_then(|()| written_until(parser, ";"))?));
    } else if parser.eat("global") {
        file.globals.push(variable(parser)?);
    } else if parser.eat("module") {
        file.modules.push(Module { name: name(parser)?, body: module_body(parser)? });
    } else if parser.eat("rewards") {
        file.rewards.push(rewards(parser)?);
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

fn variable<'a>(parser: &mut Parser<'a>) -> Result<Variable<'a>> {
    let name = name(parser)?;
    parser.expect(":")?;
    let (kind, bounds) = match () {
        () if parser.eat("bool") => (Type::Bool, [None, None]),
        () if parser.eat("int") => (Type::Int, [None, None]),
        () if parser.eat("[") => (Type::Int, [Some(written_until(parser, "..")?), Some(written_until(parser, "]")?)]),
        () => {
            return Err(foreign_kind(parser.peek(0).text)
                .map_or_else(|| parser.expected("`[low..high]`, `bool` or `int`"), refuse));
        }
    };
    let initial = parser.eat("init").then(|| written(parser)).transpose()?;
    parser.expect(";").map(|()| Variable { name, kind, bounds, initial })
}

fn module_body<'a>(parser: &mut Parser<'a>) -> Result<ModuleBody<'a>> {
    if parser.eat("=") {
        let base = name(parser)?;
        parser.expect("[")?;
        let renaming =
            separated(parser, ",", |parser| Ok((name(parser)?, parser.expect("=").and_then(|()| name(parser))?)))?;
        return parser
            .expect("]")
            .and_then(|()| parser.expect("endmodule"))
            .map(|()| ModuleBody::Copy { base, renaming });
    }
    let (mut variables, mut commands) = (Vec::new(), Vec::new());
    while !parser.eat("endmodule") {
        if parser.sees(0, "[") || parser.sees(0, "<") {
            commands.push(command(parser)?);
        } else if parser.peek(0).kind == Kind::Word && parser.sees(1, ":") {
            variables.push(variable(parser)?);
        } else {
            return Err(foreign_kind(parser.peek(0).text)
                .map_or_else(|| parser.expected("a variable, a command or `endmodule`"), refuse));
        }
    }
    Ok(ModuleBody::Own { variables, commands })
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
    parser.expect(";").map(|()| Command { start, action, guard, updates })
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
        let target = parser.expect("(").and_then(|()| name(parser))?;
        parser.expect("'").and_then(|()| parser.expect("="))?;
        Ok((target, written_until(parser, ")")?))
    };
    let assignments = if parser.eat("true") { Vec::new() } else { separated(parser, "&", assignment)? };
    Ok(Update { weight, assignments })
}

fn rewards<'a>(parser: &mut Parser<'a>) -> Result<Rewards<'a>> {
    let (name, mut items) = (optional(parser, Kind::Quoted), Vec::new());
    while !parser.eat("endrewards") {
        let mut occasion = Occasion::State;
        if parser.eat("[") {
            occasion = Occasion::Move(optional(parser, Kind::Word));
            parser.expect("]")?;
        }
        items.push(RewardItem { occasion, guard: written_until(parser, ":")?, value: written_until(parser, ";")? });
    }
    Ok(Rewards { name, items })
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
