//! From text to syntax. Names are only read here; `scope` gives them their meaning.

mod condition;
mod lexer;
mod soql;
mod sosl;
mod syntax;
mod terms;

pub use lexer::{like_pattern, unescape};
pub use soql::parse_select;
pub use sosl::parse_search;
pub use syntax::*;
pub use terms::stands_alone;

use super::error::{ErrorCode, QueryError, Result, Span};
use lexer::{Token, TokenKind};

/// As in Salesforce.
const MAX_LENGTH: usize = 100_000;
/// Parentheses, NOTs and subqueries, together. It keeps every recursion here shallow.
const MAX_NESTING: usize = 50;

/// Words that are never a name or an alias.
const RESERVED: [&str; 25] = [
    "AND", "ASC", "DESC", "EXCLUDES", "FIRST", "FOR", "FROM", "GROUP", "HAVING", "IN", "INCLUDES",
    "LAST", "LIKE", "LIMIT", "NOT", "NULL", "NULLS", "OFFSET", "OR", "ORDER", "SELECT", "UPDATE",
    "USING", "WHERE", "WITH",
];

struct Parser<'q> {
    tokens: Vec<Token<'q>>,
    next: usize,
    end: Token<'q>,
    nesting: usize,
}

impl<'q> Parser<'q> {
    fn new(text: &'q str) -> Result<Self> {
        if text.chars().nth(MAX_LENGTH).is_some() {
            return Err(QueryError::new(
                ErrorCode::TooComplicated,
                format!("a query may have {MAX_LENGTH} characters"),
            ));
        }
        let end = Token {
            kind: TokenKind::End,
            span: Span {
                text: "",
                at: text.trim_end().len(),
            },
        };
        Ok(Self {
            tokens: lexer::tokens(text)?,
            next: 0,
            end,
            nesting: 0,
        })
    }

    fn ahead(&self, distance: usize) -> Token<'q> {
        self.tokens
            .get(self.next + distance)
            .copied()
            .unwrap_or(self.end)
    }

    fn peek(&self) -> Token<'q> {
        self.ahead(0)
    }

    fn advance(&mut self) -> Span<'q> {
        let span = self.peek().span;
        self.next += 1;
        span
    }

    /// Takes the keyword or symbol if it is next.
    fn eat(&mut self, word: &str) -> bool {
        let found = self.peek().is(word);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) {
            Ok(())
        } else {
            Err(self
                .unexpected(word)
                .suggest(self.peek().span.text, keyword(word)))
        }
    }

    fn unexpected(&self, wanted: &str) -> QueryError {
        let Token { kind, span } = self.peek();
        match kind {
            TokenKind::End => span.malformed(format!("expected {wanted}, but the query ends here")),
            _ => span.malformed(format!("expected {wanted}, found {span}")),
        }
    }

    fn at_name(&self) -> bool {
        let token = self.peek();
        token.kind == TokenKind::Word && !RESERVED.iter().any(|word| token.is(word))
    }

    fn name(&mut self, what: &str) -> Result<Span<'q>> {
        if self.at_name() {
            Ok(self.advance())
        } else {
            Err(self.unexpected(what))
        }
    }

    /// `Group` is a record type as well as a keyword.
    fn record_type(&mut self) -> Result<Span<'q>> {
        if self.peek().is("GROUP") && !self.ahead(1).is("BY") {
            return Ok(self.advance());
        }
        self.name("a record type")
    }

    fn number<T: std::str::FromStr>(&mut self) -> Result<T> {
        let token = self.peek();
        let number = token
            .span
            .text
            .parse()
            .ok()
            .filter(|_| token.kind == TokenKind::Number);
        let number = number.ok_or_else(|| self.unexpected("a whole number, zero or more"))?;
        self.advance();
        Ok(number)
    }

    /// One or more, with commas between.
    fn list<T>(&mut self, mut one: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![one(self)?];
        while self.eat(",") {
            items.push(one(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.nesting += 1;
        check_nesting(self.nesting, self.peek().span)?;
        let result = inner(self);
        self.nesting -= 1;
        result
    }

    fn parenthesized<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.expect("(")?;
        let result = self.nested(inner)?;
        self.expect(")")?;
        Ok(result)
    }

    fn finish(&mut self, keywords: &[&str]) -> Result<()> {
        self.eat(";");
        match self.peek() {
            Token {
                kind: TokenKind::End,
                ..
            } => Ok(()),
            Token { span, .. } => {
                let others = keywords.iter().filter(|word| !span.is(word));
                Err(self
                    .unexpected("the end of the query")
                    .suggest(span.text, others))
            }
        }
    }
}

/// `None` for a symbol, which is never worth suggesting in place of a word.
fn keyword(word: &str) -> Option<&str> {
    (word.len() > 1).then_some(word)
}

fn check_nesting(nesting: usize, place: Span<'_>) -> Result<()> {
    if nesting > MAX_NESTING {
        return Err(place.error(
            ErrorCode::TooComplicated,
            format!("a query may nest {MAX_NESTING} levels deep"),
        ));
    }
    Ok(())
}
