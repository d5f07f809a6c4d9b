//! Splits a query into tokens, and reads the escapes in quoted text.

use crate::query::error::{QueryError, Result, Span};
use crate::query::pattern::{Pattern, Piece};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// A keyword, a name or a dotted path.
    Word,
    /// A number or a date.
    Number,
    Quoted,
    /// A search's `{terms}`.
    Braced,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'q> {
    pub kind: TokenKind,
    pub span: Span<'q>,
}

impl Token<'_> {
    pub fn is(&self, word: &str) -> bool {
        self.span.text.eq_ignore_ascii_case(word)
    }
}

const SYMBOLS: [&str; 13] = [
    "!=", "<>", "<=", ">=", "=", "<", ">", "(", ")", ",", ":", ";", "*",
];

pub fn tokens(query: &str) -> Result<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut rest = query;
    loop {
        rest = rest.trim_start_matches(|character: char| {
            character.is_whitespace() || character == '\u{feff}'
        });
        let Some(first) = rest.chars().next() else {
            return Ok(tokens);
        };
        let span = |length: usize| Span {
            text: rest.get(..length).unwrap_or(rest),
            at: query.len() - rest.len(),
        };
        let run = |belongs: fn(char) -> bool| {
            rest.find(|character| !belongs(character))
                .unwrap_or(rest.len())
        };
        let closed = |closer: char| {
            closed_length(rest, closer)
                .ok_or_else(|| span(1).malformed(format!("this {first} is never closed")))
        };
        let (kind, length) = match first {
            '\'' => (TokenKind::Quoted, closed('\'')?),
            '{' => (TokenKind::Braced, closed('}')?),
            '0'..='9' | '-' | '+' => (
                TokenKind::Number,
                run(|c| c.is_ascii_alphanumeric() || "+-:.".contains(c)),
            ),
            _ if first.is_alphabetic() => (
                TokenKind::Word,
                run(|c| c.is_alphanumeric() || "_.".contains(c)),
            ),
            _ => match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                Some(symbol) => (TokenKind::Symbol, symbol.len()),
                None => return Err(stray(span(first.len_utf8()))),
            },
        };
        tokens.push(Token {
            kind,
            span: span(length),
        });
        rest = rest.get(length..).unwrap_or_default();
    }
}

fn stray(character: Span<'_>) -> QueryError {
    let error = character.malformed(format!("unexpected character {character}"));
    if "\"`‘’“”".contains(character.text) {
        error.help("text goes in straight single quotes: 'Sales'")
    } else {
        error
    }
}

/// The length up to and including the first `closer` that is not escaped.
fn closed_length(text: &str, closer: char) -> Option<usize> {
    let mut characters = text.char_indices().skip(1);
    loop {
        match characters.next()? {
            (_, '\\') => drop(characters.next()),
            (offset, character) if character == closer => return Some(offset + 1),
            _ => {}
        }
    }
}

/// What is between the quotes or braces.
pub fn inside(quoted: Span<'_>) -> Span<'_> {
    Span {
        text: quoted
            .text
            .get(1..quoted.text.len().saturating_sub(1))
            .unwrap_or_default(),
        at: quoted.at + 1,
    }
}

pub fn unescape(quoted: Span<'_>) -> Result<String> {
    let mut text = String::new();
    read(quoted, "", |character, _| text.push(character))?;
    Ok(text)
}

pub fn like_pattern(quoted: Span<'_>) -> Result<Pattern> {
    let mut pattern = Pattern::default();
    let add = |character, escaped: bool| {
        pattern.push(match character {
            '%' if !escaped => Piece::AnyRun,
            '_' if !escaped => Piece::AnyOne,
            _ => Piece::Exactly(character),
        });
    };
    read(quoted, "%_", add)?;
    Ok(pattern)
}

/// Gives each character, and whether it was escaped.
fn read(quoted: Span<'_>, wildcards: &str, mut add: impl FnMut(char, bool)) -> Result<()> {
    let body = inside(quoted);
    let mut rest = body.text;
    while let Some((plain, escape)) = rest.split_once('\\') {
        for character in plain.chars() {
            add(character, false);
        }
        let Some((character, length)) = escaped(escape, wildcards) else {
            let start = body.text.len() - escape.len() - 1;
            let end = start + 1 + escape.chars().next().map_or(0, char::len_utf8);
            let place = Span {
                text: body.text.get(start..end).unwrap_or_default(),
                at: body.at + start,
            };
            return Err(place
                .malformed(format!("{place} is not a valid escape"))
                .help(r#"the escapes are \' \" \\ \n \r \t \b \f and \uXXXX, and after LIKE also \% and \_"#));
        };
        add(character, true);
        rest = escape.get(length..).unwrap_or_default();
    }
    for character in rest.chars() {
        add(character, false);
    }
    Ok(())
}

/// The character that the text after a backslash stands for, and how many bytes that takes.
fn escaped(text: &str, wildcards: &str) -> Option<(char, usize)> {
    let character = match text.chars().next()?.to_ascii_lowercase() {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'b' => '\u{8}',
        'f' => '\u{c}',
        'u' => return unicode(text),
        same @ ('\'' | '"' | '\\') => same,
        same if wildcards.contains(same) => same,
        _ => return None,
    };
    Some((character, 1))
}

/// `u00e9`, or a surrogate pair such as `ud83d\ude00`.
fn unicode(text: &str) -> Option<(char, usize)> {
    let unit = |start: usize| {
        let digits = text
            .get(start..start + 4)
            .filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
        u16::from_str_radix(digits?, 16).ok()
    };
    let second = unit(7).filter(|_| text.get(5..7) == Some("\\u"));
    let character = char::decode_utf16([unit(1)?].into_iter().chain(second))
        .next()?
        .ok()?;
    Some((character, character.len_utf16() * 6 - 1))
}
