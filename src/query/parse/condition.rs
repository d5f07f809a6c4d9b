//! The conditions of WHERE and HAVING. NOT binds tightest, then AND, then OR.

use super::lexer::TokenKind;
use super::{Comparison, Condition, Literal, Operand, Parser};
use crate::query::error::Result;
use crate::query::logic::Logic;

const OPERATORS: [&str; 12] = [
    "=", "!=", "<>", "<", "<=", ">", ">=", "LIKE", "IN", "NOT", "INCLUDES", "EXCLUDES",
];

impl<'q> Parser<'q> {
    pub(super) fn condition(&mut self) -> Result<Condition<'q>> {
        self.joined("OR", Logic::Any, |parser| {
            parser.joined("AND", Logic::All, Self::factor)
        })
    }

    fn joined(
        &mut self,
        word: &str,
        joiner: fn(Vec<Condition<'q>>) -> Condition<'q>,
        part: fn(&mut Self) -> Result<Condition<'q>>,
    ) -> Result<Condition<'q>> {
        let mut parts = vec![part(self)?];
        while self.eat(word) {
            parts.push(part(self)?);
        }
        Ok(Logic::join(parts, joiner))
    }

    fn factor(&mut self) -> Result<Condition<'q>> {
        if self.eat("NOT") {
            Ok(self.nested(Self::factor)?.negated_if(true))
        } else if self.peek().is("(") {
            self.parenthesized(Self::condition)
        } else {
            self.comparison()
        }
    }

    fn comparison(&mut self) -> Result<Condition<'q>> {
        let left = self.expr()?;
        let Some(word) = OPERATORS.into_iter().find(|word| self.peek().is(word)) else {
            let error = self.unexpected("an operator such as =, !=, <, LIKE or IN");
            return Err(if self.peek().is("IS") {
                error.help("write = null or != null")
            } else {
                error
            });
        };
        let operator = self.advance();
        let right = match word {
            "=" | "!=" | "<>" => Operand::OneOf(vec![self.literal()?]),
            "<" | "<=" => Operand::Below {
                value: self.literal()?,
                or_equal: word == "<=",
            },
            ">" | ">=" => Operand::Above {
                value: self.literal()?,
                or_equal: word == ">=",
            },
            "LIKE" => Operand::Like(self.literal()?),
            "IN" => self.members()?,
            "NOT" if self.eat("IN") => self.members()?,
            "NOT" => {
                return Err(self
                    .unexpected("IN")
                    .help("to negate LIKE, write (NOT Name LIKE 'X%')"));
            }
            _ => Operand::Includes(self.parenthesized(|parser| parser.list(Self::literal))?),
        };
        let negated = ["!=", "<>", "NOT", "EXCLUDES"].contains(&word);
        Ok(Logic::Leaf(Comparison {
            left,
            operator,
            right,
        })
        .negated_if(negated))
    }

    fn members(&mut self) -> Result<Operand<'q>> {
        self.parenthesized(|parser| {
            if parser.peek().is("SELECT") {
                Ok(Operand::Subquery(Box::new(parser.select()?)))
            } else {
                parser.list(Self::literal).map(Operand::OneOf)
            }
        })
    }

    fn literal(&mut self) -> Result<Literal<'q>> {
        let token = self.peek();
        match token.kind {
            TokenKind::Quoted => Ok(Literal::Quoted(self.advance())),
            TokenKind::Number => Ok(Literal::Digits(self.advance())),
            TokenKind::Word if self.at_name() || token.is("null") => {
                let word = self.advance();
                let count = if self.eat(":") {
                    Some(self.number()?)
                } else {
                    None
                };
                Ok(Literal::Word(word, count))
            }
            _ if token.is(":") => Err(token.span.malformed("bind variables exist only in Apex")),
            _ => Err(self.unexpected("a value")),
        }
    }
}
