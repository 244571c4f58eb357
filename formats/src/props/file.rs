//! Reads a file of properties as PRISM does: it parses all statements, and then resolves their names.

use std::ops::Range;
use std::sync::Arc;

use jani_reduce_model::{Expr, OpenConstant, Outline, Property, Provenance, Result, Type, UniqueNames};

use super::definitions::{Definition, Definitions};
use super::expression::{Dialect, Parser, as_double};
use super::lex::{Comments, Kind};

#[derive(Default)]
pub struct PropertyFile {
    /// A property that cannot be read does not keep the others from being used.
    pub properties: Vec<(String, Result<Property>)>,
    pub constants: Vec<OpenConstant>,
    /// Each name or label that the file defines, with its meaning.
    pub definitions: Vec<(Expr, Expr)>,
}

/// A property whose names are not resolved yet.
struct Statement<'a> {
    name: Option<&'a str>,
    formula: Result<Expr>,
    tokens: Range<usize>,
}

/// Parses an expression over a model's labels and variables, and what its property files define.
pub fn parse_expression(text: &str, outline: &Outline) -> Result<Expr> {
    let mut parser = parser_for(text, outline, Comments::Slashes);
    let expr = parser.whole()?;
    Definitions::new(outline, Vec::new()).resolve(expr, 0)
}

/// Properties without a name are numbered, after the `earlier` ones. `origin` names the text in messages.
pub fn parse_properties(text: &str, outline: &Outline, earlier: usize, origin: Option<&str>) -> Result<PropertyFile> {
    let mut parser = parser_for(text, outline, Comments::SlashesAndHashes);
    let mut file = PropertyFile::default();
    let mut definitions = Vec::new();
    let mut statements = Vec::new();
    declare_names(&mut parser);
    while parser.peek(0).kind != Kind::End {
        if parser.eat(";") {
            continue;
        }
        if !sees_definition(&parser) {
            statements.push(statement(&mut parser));
            continue;
        }
        let definition = definition(&mut parser, &mut file.constants);
        definitions.extend(definition.map_err(|error| parser.peek(0).blame(error))?);
    }
    parser.warn_if_contested();

    let mut definitions = Definitions::new(outline, definitions);
    let mut names = UniqueNames::default();
    for name in statements.iter().filter_map(|statement| statement.name) {
        names.reserve(name);
        definitions.allow_reference(name);
    }
    for (statement, number) in statements.into_iter().zip(earlier + 1..) {
        let name = statement.name.map_or_else(|| names.claim(&format!("property{number}")), str::to_owned);
        let mut property = resolve(statement, &name, &parser, &mut definitions, origin);
        if let Some(origin) = origin {
            property = property.map_err(|error| error.in_file(origin));
        }
        file.properties.push((name, property));
    }
    file.definitions = definitions.into_meanings();
    Ok(file)
}

fn parser_for<'a>(text: &'a str, outline: &'a Outline, comments: Comments) -> Parser<'a> {
    let mut parser = Parser::new(text, Dialect::Property(outline), comments);
    parser.declared.extend(outline.formulas.iter().map(|formula| formula.0.as_str()));
    for defined in outline.definitions.keys() {
        if let Expr::Name(name) = defined {
            parser.declared.insert(name);
        }
    }
    parser
}

fn resolve(
    statement: Statement,
    name: &str,
    parser: &Parser,
    definitions: &mut Definitions,
    origin: Option<&str>,
) -> Result<Property> {
    let formula = statement.formula?;
    let mut provenance = Provenance {
        file: origin.map(str::to_owned),
        line: parser.token(statement.tokens.start).line,
        is_named: statement.name.is_some(),
        unknown_names: Vec::new(),
    };
    let resolved = definitions.resolve(formula, statement.tokens.start);
    let mut property = Property::new(name.into(), resolved.clone().unwrap_or(Expr::Bool(true)));
    for (unknown, error) in definitions.unknown_names(&property.formula) {
        let text = match &unknown {
            Expr::Label(text) | Expr::Name(text) => text,
            _ => continue,
        };
        // It stands in the property itself, or else in a definition that the property uses.
        let mut positions = statement.tokens.clone().chain(definitions.token_positions());
        let position = positions.find(|&at| parser.token(at).text == text).unwrap_or(statement.tokens.start);
        let mut error = parser.token(position).blame(named(error, statement.name));
        if let Some(origin) = origin {
            error = error.in_file(origin);
        }
        provenance.unknown_names.push((unknown, error));
    }
    property.provenance = Some(Arc::new(provenance));
    match resolved {
        Ok(_) => Ok(property),
        Err(error) => Err(property.blame(error)),
    }
}

fn named(error: jani_reduce_model::Error, name: Option<&str>) -> jani_reduce_model::Error {
    match name {
        Some(name) => error.at(format!("property `{name}`")),
        None => error,
    }
}

/// Finds the names that the file declares, since they decide how words before their declaration are parsed.
fn declare_names(parser: &mut Parser) {
    while parser.peek(0).kind != Kind::End {
        if sees_definition(parser) && !parser.sees(0, "label") {
            constant_type(parser);
            parser.declared.insert(parser.peek(0).text);
        }
        parser.take();
    }
    parser.next = 0;
}

fn sees_definition(parser: &Parser) -> bool {
    // A model for Storm may have a variable `rate` or `prob`.
    let declares_double = (parser.sees(0, "rate") || parser.sees(0, "prob"))
        && parser.peek(1).kind == Kind::Word
        && (parser.sees(2, "=") || parser.sees(2, ";"))
        && !parser.is_declared(parser.peek(0).text);
    declares_double || ["const", "formula", "label"].into_iter().any(|word| parser.sees(0, word))
}

/// Takes the words before the name of a constant or a formula. A formula has no type.
fn constant_type(parser: &mut Parser) -> Option<Type> {
    const TYPES: [(&str, Type); 5] =
        [("int", Type::Int), ("double", Type::Real), ("bool", Type::Bool), ("rate", Type::Real), ("prob", Type::Real)];
    if parser.eat("formula") {
        return None;
    }
    parser.eat("const");
    let is_typed = parser.peek(1).kind == Kind::Word;
    let written = TYPES.into_iter().find(|entry| is_typed && parser.eat(entry.0));
    Some(written.map_or(Type::Int, |entry| entry.1))
}

/// Reads a constant, a formula or a label. A constant without a value goes to `open`.
fn definition(parser: &mut Parser, open: &mut Vec<OpenConstant>) -> Result<Option<Definition>> {
    let start = parser.next;
    let mut kind = None;
    let defined = if parser.eat("label") {
        Expr::Label(parser.expect_kind(Kind::Quoted)?.into())
    } else {
        kind = constant_type(parser);
        let name = parser.expect_kind(Kind::Word)?.to_owned();
        if let Some(kind) = kind
            && !parser.sees(0, "=")
        {
            open.push(OpenConstant { name, kind });
            return Ok(None);
        }
        Expr::Name(name)
    };
    parser.expect("=")?;
    let mut body = parser.bounded(Parser::expression)?;
    if kind == Some(Type::Real) {
        body = as_double(body);
    }
    Ok(Some(Definition { defined, body, tokens: start..parser.next }))
}

fn sees_name(parser: &Parser) -> bool {
    parser.peek(0).kind == Kind::Quoted && parser.sees(1, ":")
}

fn statement<'a>(parser: &mut Parser<'a>) -> Statement<'a> {
    let mut name = None;
    if sees_name(parser) {
        name = Some(parser.take().text);
        parser.take();
    }
    let start = parser.next;
    let mut formula = parser.bounded(Parser::expression);
    if formula.is_ok() && !sees_end(parser) {
        formula = Err(parser.expected("an operator, or `;`"));
    }
    if let Err(error) = formula {
        formula = Err(parser.peek(0).blame(named(error, name)));
        skip_statement(parser, start);
    }
    Statement { name, formula, tokens: start..parser.next }
}

/// What follows on the same line would be taken for a property of its own, and change this one's meaning unseen.
fn sees_end(parser: &Parser) -> bool {
    let last = parser.token(parser.next - 1);
    let next = parser.peek(0);
    let follows_bracket = last.text == "]" && next.kind == Kind::Word;
    next.line > last.line || next.kind == Kind::End || parser.sees(0, ";") || sees_name(parser) || follows_bracket
}

/// Moves past the statement that starts at a token: to a `;`, or to a line that starts a new one.
fn skip_statement(parser: &mut Parser, start: usize) {
    let failed_at = parser.next;
    let mut open_brackets = 0i64;
    parser.next = start;
    loop {
        let token = parser.take();
        if token.kind == Kind::Sign {
            open_brackets += i64::from("([{".contains(token.text)) - i64::from(")]}".contains(token.text));
        }
        let next = parser.peek(0);
        let can_end = token.kind != Kind::Sign || ")]".contains(token.text);
        let can_start = next.kind != Kind::Sign || next.text == "!" || parser.sees_coalition();
        let is_complete = open_brackets <= 0 && parser.next >= failed_at && can_end && can_start;
        let starts_anew = next.line > token.line && (is_complete || sees_name(parser));
        if next.kind == Kind::End || parser.sees(0, ";") || starts_anew {
            return;
        }
    }
}
