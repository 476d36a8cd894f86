//! The words and signs of a condition.

use super::condition::{Comparison, Operator};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind<'a> {
    Number(&'a str),
    Name(&'a str),
    Comparison(Comparison),
    Operator(Operator),
    And,
    Or,
    Not,
    In,
    /// A bracket or a comma.
    Mark(char),
    End,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind<'a>,
    /// Its first byte.
    pub at: usize,
}

/// What is wrong with a condition, and at which byte.
#[derive(Debug)]
pub(super) struct Fault {
    pub at: usize,
    pub cause: String,
}

/// Longer signs come before those that they start with.
const SIGNS: [(&str, Kind); 15] = [
    ("<=", Kind::Comparison(Comparison::AtMost)),
    (">=", Kind::Comparison(Comparison::AtLeast)),
    ("==", Kind::Comparison(Comparison::Equal)),
    ("!=", Kind::Comparison(Comparison::Unequal)),
    ("<>", Kind::Comparison(Comparison::Unequal)),
    ("&&", Kind::And),
    ("||", Kind::Or),
    ("<", Kind::Comparison(Comparison::Less)),
    (">", Kind::Comparison(Comparison::Greater)),
    ("=", Kind::Comparison(Comparison::Equal)),
    ("!", Kind::Not),
    ("+", Kind::Operator(Operator::Add)),
    ("-", Kind::Operator(Operator::Subtract)),
    ("*", Kind::Operator(Operator::Multiply)),
    ("/", Kind::Operator(Operator::Divide)),
];

/// They end in [`Kind::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<Token<'_>>, Fault> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let at = text.len() - rest.len();
        let kind = take(&mut rest).map_err(|cause| Fault { at, cause })?;
        tokens.push(Token { kind, at });
        rest = rest.trim_start();
    }
    tokens.push(Token {
        kind: Kind::End,
        at: text.len(),
    });
    Ok(tokens)
}

fn take<'a>(rest: &mut &'a str) -> Result<Kind<'a>, String> {
    if let Some(&(sign, kind)) = SIGNS.iter().find(|(sign, _)| rest.starts_with(sign)) {
        *rest = &rest[sign.len()..];
        return Ok(kind);
    }
    match rest.chars().next().unwrap_or_default() {
        mark @ ('(' | ')' | '[' | ']' | ',') => {
            *rest = &rest[1..];
            Ok(Kind::Mark(mark))
        }
        quote @ ('"' | '\'' | '`') => {
            let (name, after) = rest[1..]
                .split_once(quote)
                .ok_or("the quote is not closed")?;
            *rest = after;
            Ok(Kind::Name(name))
        }
        '0'..='9' | '.' => Ok(Kind::Number(take_while(rest, |before, next| {
            next.is_alphanumeric() || next == '.' || "eE".contains(before) && "+-".contains(next)
        }))),
        first if first.is_alphabetic() || first == '_' => Ok(word(take_while(rest, |_, next| {
            next.is_alphanumeric() || "_:".contains(next)
        }))),
        '&' => Err("write 'and' in place of '&'".into()),
        '|' => Err("write 'or' in place of '|'".into()),
        '~' => Err("write 'not' in place of '~'".into()),
        other => Err(format!("'{other}' has no meaning")),
    }
}

/// Takes characters for as long as `goes_on` says so of each, given the one before it.
fn take_while<'a>(rest: &mut &'a str, goes_on: impl Fn(char, char) -> bool) -> &'a str {
    let mut before = ' ';
    let end = rest.find(|next| !goes_on(std::mem::replace(&mut before, next), next));
    let (taken, after) = rest.split_at(end.unwrap_or(rest.len()));
    *rest = after;
    taken
}

fn word(word: &str) -> Kind<'_> {
    match word.to_lowercase().as_str() {
        "and" => Kind::And,
        "or" => Kind::Or,
        "not" => Kind::Not,
        "in" => Kind::In,
        _ => Kind::Name(word),
    }
}
