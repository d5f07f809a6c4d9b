//! FIND and its clauses.

use super::lexer::{TokenKind, inside};
use super::{Parser, Search, SearchGroup, Select, terms};
use crate::query::error::Result;

const GROUPS: [(&str, SearchGroup); 5] = [
    ("ALL", SearchGroup::All),
    ("NAME", SearchGroup::Name),
    ("EMAIL", SearchGroup::Email),
    ("PHONE", SearchGroup::Phone),
    ("SIDEBAR", SearchGroup::All),
];

pub fn parse_search(sosl: &str) -> Result<Search<'_>> {
    let mut parser = Parser::new(sosl)?;
    parser.expect("FIND")?;
    if !matches!(parser.peek().kind, TokenKind::Braced | TokenKind::Quoted) {
        return Err(parser.unexpected("search terms in braces, such as {sales*}"));
    }
    let terms = terms::parse(inside(parser.advance()))?;
    let group = if parser.eat("IN") {
        parser.search_group()?
    } else {
        SearchGroup::All
    };
    let returning = if parser.eat("RETURNING") {
        parser.list(Parser::returning)?
    } else {
        Vec::new()
    };
    parser.refuse(&["WITH"])?;
    let limit = if parser.eat("LIMIT") {
        Some(parser.number()?)
    } else {
        None
    };
    parser.finish(&["RETURNING", "LIMIT"])?;
    Ok(Search {
        terms,
        group,
        returning,
        limit,
    })
}

impl<'q> Parser<'q> {
    fn search_group(&mut self) -> Result<SearchGroup> {
        let found = GROUPS.into_iter().find(|(word, _)| self.eat(word));
        let (_, group) =
            found.ok_or_else(|| self.unexpected("ALL, NAME, EMAIL, PHONE or SIDEBAR"))?;
        self.expect("FIELDS")?;
        Ok(group)
    }

    fn returning(&mut self) -> Result<Select<'q>> {
        let mut select = Select {
            from: self.record_type()?,
            ..Select::default()
        };
        if self.peek().is("(") {
            self.parenthesized(|parser| {
                select.items = parser.list(Self::item)?;
                parser.clauses(&mut select)
            })?;
        }
        Ok(select)
    }
}
