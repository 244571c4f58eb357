//! Constants whose values come from the command line.

use jani_reduce_model::{Context, Error, Expr, OpenConstant, Result, Type, bail, parse_exact, unknown_name};

/// Checks the values given by `-c` against the open constants, and reads them.
pub fn read_values(
    given: &[(String, String)],
    open: &[OpenConstant],
    fixed: &[(&str, &Expr)],
) -> Result<Vec<(String, Expr)>> {
    let mut values: Vec<(String, Expr)> = Vec::new();
    for (name, text) in given {
        if let Some((_, value)) = fixed.iter().find(|constant| constant.0 == name) {
            // Saying it again does no harm.
            let kind = if let Expr::Bool(_) = value { Type::Bool } else { Type::Real };
            if read_value(text, kind).is_ok_and(|given| given == **value) {
                continue;
            }
            bail!("the constant `{name}` already has a value in the model: {value:.60}"; "leave it out of -c, or edit the model");
        }
        let Some(constant) = open.iter().find(|constant| constant.name == *name) else {
            return Err(unknown_name("open constant", name, open.iter().map(|constant| &constant.name)));
        };
        if values.iter().any(|value| value.0 == *name) {
            bail!("the constant `{name}` is given twice"; "give it once");
        }
        values.push((name.clone(), read_value(text, constant.kind).at(|| format!("-c {name}={text}"))?));
    }
    Ok(values)
}

fn read_value(text: &str, kind: Type) -> Result<Expr> {
    if kind == Type::Bool {
        let value = text.to_lowercase().parse();
        return value.map(Expr::Bool).map_err(|_| Error::input("the constant is a bool").hint("write true or false"));
    }
    match parse_exact(text)? {
        value if kind == Type::Int && value.to_integer().is_none() => {
            bail!("the constant is an int"; "give a whole number")
        }
        value => Ok(Expr::Number(value)),
    }
}
