//! What is between a search's braces: words, "phrases", wildcards, AND, OR, AND NOT and parentheses.

use std::mem;

use super::{Phrase, check_nesting};
use crate::query::error::{Result, Span};
use crate::query::logic::Logic;
use crate::query::pattern::{Pattern, Piece};

/// Salesforce stops honouring operators past this many characters.
const MAX_LENGTH: usize = 4_000;

pub fn parse(text: Span<'_>) -> Result<Logic<Phrase>> {
    if text.text.chars().nth(MAX_LENGTH).is_some() {
        return Err(text.malformed(format!("search terms may have {MAX_LENGTH} characters")));
    }
    let mut terms = Terms { rest: text };
    let logic = terms.any(0)?;
    match terms.take()? {
        extra if extra.text.is_empty() => Ok(logic),
        extra => Err(extra.malformed(format!("unexpected {extra}"))),
    }
}

/// Chinese and Japanese put no spaces between words, so each of their characters counts as one.
pub fn stands_alone(character: char) -> bool {
    ('\u{3040}'..='\u{9fff}').contains(&character)
}

#[derive(Clone, Copy)]
struct Terms<'q> {
    rest: Span<'q>,
}

impl<'q> Terms<'q> {
    /// The next parenthesis, quoted phrase or bare term. Empty at the end.
    fn take(&mut self) -> Result<Span<'q>> {
        let text = self.rest.text.trim_start();
        let at = self.rest.at + self.rest.text.len() - text.len();
        let quoted = text.starts_with('"');
        let mut characters = text.char_indices().skip(usize::from(quoted));
        let length = loop {
            match characters.next() {
                Some((_, '\\')) => drop(characters.next()),
                Some((offset, '"')) => break offset + usize::from(quoted),
                Some((offset, '(' | ')')) if !quoted => break offset.max(1),
                Some((offset, character)) if !quoted && character.is_whitespace() => break offset,
                Some(_) => {}
                None if quoted => {
                    return Err(Span { text: "\"", at }.malformed("this \" is never closed"));
                }
                None => break text.len(),
            }
        };
        let (term, rest) = text.split_at_checked(length).unwrap_or((text, ""));
        self.rest = Span {
            text: rest,
            at: at + length,
        };
        Ok(Span { text: term, at })
    }

    fn peek(&self) -> Result<Span<'q>> {
        let mut ahead = *self;
        ahead.take()
    }

    fn eat(&mut self, word: &str) -> Result<bool> {
        Ok(self.peek()?.is(word) && self.take().is_ok())
    }

    fn any(&mut self, nesting: usize) -> Result<Logic<Phrase>> {
        check_nesting(nesting, self.peek()?)?;
        let mut parts = vec![self.all(nesting)?];
        while self.eat("OR")? {
            parts.push(self.all(nesting)?);
        }
        Ok(Logic::join(parts, Logic::Any))
    }

    /// Terms with no operator between them must all match.
    fn all(&mut self, nesting: usize) -> Result<Logic<Phrase>> {
        let mut parts = vec![self.term(nesting)?];
        loop {
            let next = self.peek()?;
            if ["", ")", "OR"].iter().any(|word| next.is(word)) {
                return Ok(Logic::join(parts, Logic::All));
            }
            let negated = self.eat("AND")? && self.eat("NOT")?;
            match self.term(nesting)? {
                // Punctuation alone, like the & of "Sales & Service", is no word and asks for nothing.
                Logic::Leaf(words) if words.is_empty() => {}
                term => parts.push(term.negated_if(negated)),
            }
        }
    }

    fn term(&mut self, nesting: usize) -> Result<Logic<Phrase>> {
        let term = self.take()?;
        if term.is("(") {
            let inner = self.any(nesting + 1)?;
            return if self.eat(")")? {
                Ok(inner)
            } else {
                Err(term.malformed("this ( is never closed"))
            };
        }
        if ["", ")", "AND", "OR"].iter().any(|word| term.is(word)) {
            return Err(term.malformed("expected a word to search for"));
        }
        Ok(Logic::Leaf(phrase(term.text)))
    }
}

/// Splits a term at punctuation, as the searched text is split.
fn phrase(term: &str) -> Phrase {
    let mut words = Vec::new();
    let mut word = Pattern::default();
    let mut escaped = false;
    for character in term.chars() {
        match character {
            '*' if !escaped => word.push(Piece::AnyRun),
            '?' if !escaped => word.push(Piece::AnyOne),
            _ if stands_alone(character) => {
                words.push(mem::take(&mut word));
                word.push(Piece::Exactly(character));
                words.push(mem::take(&mut word));
            }
            _ if character.is_alphanumeric() => word.push(Piece::Exactly(character)),
            _ => words.push(mem::take(&mut word)),
        }
        escaped = character == '\\' && !escaped;
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}
