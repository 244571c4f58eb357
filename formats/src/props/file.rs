//! Parses a file of properties, with its constants, labels and formulas.

use jani_reduce_model::{Error, Expr, Filter, OpenConstant, Outline, Property, Query, Result, Type, bail};

use super::expression::{Dialect, Parser};
use super::lex::{Comments, Kind};

#[derive(Default)]
pub struct PropertyFile {
    /// A property that cannot be read does not keep the others from being used.
    pub properties: Vec<(String, Result<Property>)>,
    pub constants: Vec<OpenConstant>,
}

/// Properties without a name are numbered, after the `earlier` ones.
pub fn parse_properties(text: &str, outline: &Outline, earlier: usize) -> Result<PropertyFile> {
    let (mut parser, mut file) =
        (Parser::new(text, Dialect::Property(outline), Comments::SlashesAndHashes), PropertyFile::default());
    while parser.peek(0).kind != Kind::End {
        if !definition(&mut parser, &mut file).map_err(|error| parser.peek(0).blame(error))? {
            file.properties.push(property(&mut parser, earlier + file.properties.len() + 1));
        }
    }
    if file.properties.is_empty() {
        bail!("there is no property"; "write one per line, such as \"name\": Pmax=? [F \"goal\"];");
    }
    parser.warn_if_contested();
    Ok(file)
}

/// Reads a statement other than a property, if one comes next.
fn definition(parser: &mut Parser, file: &mut PropertyFile) -> Result<bool> {
    let constant = parser.eat("const");
    let name = if constant || parser.eat("formula") {
        let types = [("int", Type::Int), ("double", Type::Real), ("bool", Type::Bool)];
        let kind = types.into_iter().find(|entry| parser.eat(entry.0)).map_or(Type::Int, |entry| entry.1);
        let name = parser.expect_kind(Kind::Word)?.to_owned();
        if constant && !parser.sees(0, "=") {
            file.constants.push(OpenConstant { name, kind });
            return Ok(true);
        }
        name
    } else if parser.eat("label") {
        format!("\"{}\"", parser.expect_kind(Kind::Quoted)?)
    } else {
        return Ok(parser.eat(";"));
    };
    parser.expect("=")?;
    let value = parser.bounded(Parser::expression)?;
    parser.definitions.insert(name, value);
    Ok(true)
}

fn is_named(parser: &Parser) -> bool {
    parser.peek(0).kind == Kind::Quoted && parser.sees(1, ":")
}

fn property(parser: &mut Parser, number: usize) -> (String, Result<Property>) {
    let name = match is_named(parser) {
        true => (parser.take().text.to_owned(), parser.take()).0,
        false => format!("property{number}"),
    };
    let start = parser.next;
    let values = parser.bounded(Parser::expression).and_then(|values| end(parser).map(|()| values));
    let property = values.map(|values| {
        let formula = match values.as_query() {
            Some(Query::Filter { .. }) => values,
            _ => Query::Filter { function: Filter::Values, values, states: Expr::Initial }.into(),
        };
        Property { name: name.clone(), formula }
    });
    let property = property.map_err(|error| {
        let error = parser.peek(0).blame(error.at(format!("property `{name}`")));
        skip_statement(parser, start);
        error
    });
    (name, property)
}

/// What follows on the same line would be taken for a property of its own, and change this one's meaning unseen.
fn end(parser: &Parser) -> Result<(), Error> {
    let (last, next) = (parser.tokens[parser.next - 1], parser.peek(0));
    let ends = next.line > last.line
        || next.kind == Kind::End
        || parser.sees(0, ";")
        || is_named(parser)
        || last.text == "]" && next.kind == Kind::Word;
    if ends { Ok(()) } else { Err(parser.expected("an operator, or `;`")) }
}

/// Moves past the statement that starts at a token: to a `;`, or to a line that starts a new one.
fn skip_statement(parser: &mut Parser, start: usize) {
    let (failed_at, mut brackets) = (parser.next, 0i64);
    parser.next = start;
    loop {
        let token = parser.take();
        if token.kind == Kind::Sign {
            brackets += i64::from("([{".contains(token.text)) - i64::from(")]}".contains(token.text));
        }
        let is_complete = brackets <= 0
            && parser.next >= failed_at
            && (token.kind != Kind::Sign || ")]".contains(token.text))
            && parser.peek(0).kind != Kind::Sign;
        if parser.peek(0).kind == Kind::End
            || parser.sees(0, ";")
            || parser.peek(0).line > token.line && (is_complete || is_named(parser))
        {
            return;
        }
    }
}
