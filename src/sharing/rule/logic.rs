//! Reads a criteria rule's `booleanFilter`, such as `1 AND (2 OR NOT 3)`.

use std::iter::Peekable;

use crate::sharing::limits;
use crate::sharing::plan::Node;

/// Joins the items as `text` says. `item` gives the item with a number from 1, negated if asked.
///
/// NOT is pushed down to the items, so an unknown item can be taken for false wherever it stands.
pub fn parse(text: &str, item: &dyn Fn(usize, bool) -> Option<Node>) -> Result<Node, String> {
    if text.len() > limits::EXPRESSION_BYTES {
        return Err(format!("it has over {} bytes", limits::EXPRESSION_BYTES));
    }
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    let mut parser = Parser {
        tokens: spaced.split_whitespace().peekable(),
        item,
    };
    let node = parser.or(false, 0)?;
    match parser.tokens.next() {
        None => Ok(node),
        Some(token) => Err(format!("{token:?} stands where AND or OR should")),
    }
}

struct Parser<'a> {
    tokens: Peekable<std::str::SplitWhitespace<'a>>,
    item: &'a dyn Fn(usize, bool) -> Option<Node>,
}

impl Parser<'_> {
    fn take(&mut self, word: &str) -> bool {
        self.tokens
            .next_if(|token| token.eq_ignore_ascii_case(word))
            .is_some()
    }

    fn or(&mut self, negated: bool, depth: usize) -> Result<Node, String> {
        let mut parts = vec![self.and(negated, depth)?];
        while self.take("OR") {
            parts.push(self.and(negated, depth)?);
        }
        Ok(if negated {
            Node::all(parts)
        } else {
            Node::any(parts)
        })
    }

    fn and(&mut self, negated: bool, depth: usize) -> Result<Node, String> {
        let mut parts = vec![self.operand(negated, depth)?];
        while self.take("AND") {
            parts.push(self.operand(negated, depth)?);
        }
        Ok(if negated {
            Node::any(parts)
        } else {
            Node::all(parts)
        })
    }

    fn operand(&mut self, negated: bool, depth: usize) -> Result<Node, String> {
        if depth > limits::LOGIC_DEPTH {
            return Err(format!("it nests over {} deep", limits::LOGIC_DEPTH));
        }
        if self.take("NOT") {
            return self.operand(!negated, depth + 1);
        }
        if self.take("(") {
            let inner = self.or(negated, depth + 1)?;
            if !self.take(")") {
                return Err("a parenthesis is not closed".to_owned());
            }
            return Ok(inner);
        }
        let token = self.tokens.next().ok_or("it ends too early")?;
        let is_number = token.bytes().all(|byte| byte.is_ascii_digit());
        let number = token.parse().ok().filter(|_| is_number);
        number
            .and_then(|number| (self.item)(number, negated))
            .ok_or_else(|| format!("{token:?} is not the number of an item"))
    }
}
