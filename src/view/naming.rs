//! Names for the labels and rewards that properties give rise to.
//!
//! A name follows from the expression alone, so it means the same whichever properties are selected.

use jani_reduce_model::{DEADLOCK, Expr, INIT, Op};

/// The characters of a name that spell its expression. More would not be read, so a fingerprint stands for the rest.
const MAX_SPELLED_LENGTH: usize = 40;

/// The hexadecimal digits of a fingerprint: enough that a model's names seldom clash, which only costs them a suffix.
const FINGERPRINT_DIGITS: usize = 6;

/// The first digits of Fowler, Noll and Vo's hash, which no release of a library can change.
fn fingerprint(text: &str) -> String {
    const OFFSET_BASIS: u32 = 0x811c_9dc5;
    const PRIME: u32 = 0x0100_0193;
    let hash = text.bytes().fold(OFFSET_BASIS, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(PRIME));
    format!("{hash:08x}")[..FINGERPRINT_DIGITS].into()
}

/// Adds the words that spell an expression, such as `x`, `eq` and `3`.
fn add_words(expr: &Expr, words: &mut Vec<String>) {
    let Expr::Op(op, operands) = expr else {
        let text = expr.to_string();
        let pieces = text.split(|character: char| !character.is_ascii_alphanumeric() && character != '_');
        words.extend(pieces.filter(|piece| !piece.is_empty()).map(String::from));
        return;
    };
    let is_infix = operands.len() == 2 && !op.symbol().starts_with(char::is_alphabetic);
    let operator_position = if is_infix { 1 } else { 0 };
    for (position, operand) in operands.iter().enumerate() {
        if position == operator_position && *op != Op::Index {
            words.push(format!("{op:?}").to_lowercase());
        }
        add_words(operand, words);
    }
}

/// Whether an operand is a name or a natural number, of which its words lose nothing.
fn is_plain(operand: &Expr) -> bool {
    match operand {
        Expr::Name(_) => true,
        Expr::Number(number) => number.is_integer() && !number.is_negative(),
        _ => false,
    }
}

/// The name of a label or reward for this expression: `goal`, `x_eq_3`, or the start of that with a fingerprint.
pub fn name_for(expr: &Expr) -> String {
    let expr = &expr.without_first_powers();
    match expr {
        Expr::Initial => return INIT.into(),
        Expr::Deadlock => return DEADLOCK.into(),
        Expr::Name(name) | Expr::Label(name) if name == INIT || name == DEADLOCK => return format!("{name}_"),
        Expr::Name(name) | Expr::Label(name) | Expr::Reward(name) => return name.clone(),
        _ => {}
    }
    let mut words = Vec::new();
    add_words(expr, &mut words);
    let mut name = words.join("_");
    if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        name.insert_str(0, "is_");
    }
    let text = expr.to_string();
    let tells_all = name.len() <= MAX_SPELLED_LENGTH && text.is_ascii() && expr.children().into_iter().all(is_plain);
    if tells_all {
        return name;
    }
    name.truncate(MAX_SPELLED_LENGTH);
    format!("{}_{}", name.trim_end_matches('_'), fingerprint(&text))
}
