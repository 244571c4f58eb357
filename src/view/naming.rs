//! Names for the labels and rewards that properties give rise to.
//!
//! A name follows from the expression alone, so it means the same whichever properties are selected.

use jani_reduce_model::{DEADLOCK, Expr, INIT, Op};

const LONGEST: usize = 40;

/// Fowler, Noll and Vo's hash, which no release of a library can change.
fn fingerprint(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

fn words(expr: &Expr, out: &mut Vec<String>) {
    match expr {
        Expr::Op(op, operands) => {
            let word = format!("{op:?}").to_lowercase();
            let infix = operands.len() == 2 && !op.symbol().starts_with(char::is_alphabetic);
            for (at, operand) in operands.iter().enumerate() {
                out.extend((at == usize::from(infix) && *op != Op::Index).then(|| word.clone()));
                words(operand, out);
            }
        }
        other => out.extend(
            other
                .to_string()
                .split(|it: char| !it.is_ascii_alphanumeric() && it != '_')
                .filter(|it| !it.is_empty())
                .map(String::from),
        ),
    }
}

/// The name of a label or reward for this expression: `goal`, `x_eq_3`, or the start of that with a fingerprint.
pub fn name_for(expr: &Expr) -> String {
    let expr = &expr.without_first_powers();
    let plain = |part: &Expr| {
        matches!(part, Expr::Name(_)) || matches!(part, Expr::Number(it) if it.is_integer() && !it.is_negative())
    };
    match expr {
        Expr::Initial => return INIT.into(),
        Expr::Deadlock => return DEADLOCK.into(),
        Expr::Name(name) | Expr::Label(name) if name == INIT || name == DEADLOCK => return format!("{name}_"),
        Expr::Name(name) | Expr::Label(name) | Expr::Reward(name) => return name.clone(),
        _ => {}
    }
    let mut parts = Vec::new();
    words(expr, &mut parts);
    let mut name = parts.join("_");
    if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        name.insert_str(0, "is_");
    }
    let text = expr.to_string();
    if name.len() > LONGEST || !text.is_ascii() || !expr.children().into_iter().all(plain) {
        name.truncate(LONGEST);
        name = format!("{}_{:06x}", name.trim_end_matches('_'), fingerprint(&text) >> 8);
    }
    name
}
