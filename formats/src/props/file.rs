//! Parses a file of properties, with its constants, labels and formulas.

use jani_reduce_model::{Context, Expr, Filter, OpenConstant, Outline, Property, Query, Result, Type, bail};

use super::expression::Parser;
use super::lex::Kind;

#[derive(Default)]
pub struct PropertyFile {
    pub properties: Vec<Property>,
    pub constants: Vec<OpenConstant>,
}

pub fn parse_properties(text: &str, outline: &Outline) -> Result<PropertyFile> {
    let (mut parser, mut file) = (Parser::new(text, Some(outline))?, PropertyFile::default());
    while parser.peek(0).kind != Kind::End {
        let line = parser.peek(0).line;
        statement(&mut parser, &mut file).at(|| format!("line {line}"))?;
    }
    if file.properties.is_empty() {
        bail!("the file has no property"; "write one per line, such as \"name\": Pmax=? [F \"goal\"];");
    }
    Ok(file)
}

fn define(parser: &mut Parser, name: String) -> Result<()> {
    parser.expect("=")?;
    let value = parser.bounded(Parser::expression)?;
    parser.definitions.insert(name, value);
    Ok(())
}

fn statement(parser: &mut Parser, file: &mut PropertyFile) -> Result<()> {
    if parser.eat(";") {
        return Ok(());
    }
    if parser.eat("label") {
        let name = parser.expect_kind(Kind::Quoted)?;
        return define(parser, format!("\"{name}\""));
    }
    let constant = parser.eat("const");
    if constant || parser.eat("formula") {
        let types = [("int", Type::Int), ("double", Type::Real), ("bool", Type::Bool)];
        let kind = types.into_iter().find(|entry| parser.eat(entry.0)).map_or(Type::Int, |entry| entry.1);
        let name = parser.expect_kind(Kind::Word)?.to_owned();
        if constant && !parser.sees(0, "=") {
            file.constants.push(OpenConstant { name, kind });
            return Ok(());
        }
        return define(parser, name);
    }
    let name = match parser.peek(0).kind == Kind::Quoted && parser.sees(1, ":") {
        true => (parser.take().text.to_owned(), parser.take()).0,
        false => format!("property{}", file.properties.len() + 1),
    };
    let values = parser.bounded(Parser::expression).at(|| format!("property `{name}`"))?;
    let formula = match values.as_query() {
        Some(Query::Filter { .. }) => values,
        _ => Query::Filter { function: Filter::Values, values, states: Expr::Initial }.into(),
    };
    file.properties.push(Property { name, formula });
    Ok(())
}
