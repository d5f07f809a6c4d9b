//! SELECT and its clauses.

use super::{Direction, Expr, FieldGroup, Item, Parser, Select, Subtotals, TypeOf};
use crate::model::name;
use crate::query::error::{ErrorCode, Result, Span};

/// In ORDER BY, and in GROUP BY.
const MAX_KEYS: usize = 32;
const MAX_SUBTOTAL_KEYS: usize = 3;
const CLAUSES: [&str; 8] = [
    "WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "AND", "OR",
];

pub fn parse_select(soql: &str) -> Result<Select<'_>> {
    let mut parser = Parser::new(soql)?;
    let select = parser.select()?;
    parser.finish(&CLAUSES)?;
    Ok(select)
}

impl<'q> Parser<'q> {
    pub(super) fn select(&mut self) -> Result<Select<'q>> {
        self.expect("SELECT")?;
        let mut select = Select {
            items: self.list(Self::item)?,
            ..Select::default()
        };
        self.expect("FROM")?;
        select.from = self.record_type()?;
        select.alias = self.alias(&CLAUSES)?;
        while self.eat(",") {
            select
                .parents
                .push((self.name("a parent path")?, self.name("an alias")?));
        }
        self.clauses(&mut select)?;
        Ok(select)
    }

    /// A misspelt keyword would pass for an alias, and the error would point at the word after it.
    fn alias(&mut self, keywords: &[&str]) -> Result<Option<Span<'q>>> {
        if !self.eat("AS") && !self.at_name() {
            return Ok(None);
        }
        let alias = self.name("an alias")?;
        match name::nearest(alias.text, keywords).filter(|_| self.at_name()) {
            Some(keyword) => Err(alias
                .malformed(format!("unexpected {alias}"))
                .suggest(alias.text, [keyword])),
            None => Ok(Some(alias)),
        }
    }

    /// Everything from WHERE on.
    pub(super) fn clauses(&mut self, select: &mut Select<'q>) -> Result<()> {
        if self.eat("WHERE") {
            select.filter = self.condition()?;
        }
        self.refuse(&["USING", "WITH"])?;
        if self.eat("GROUP") {
            self.expect("BY")?;
            self.group_by(select)?;
        }
        if self.eat("HAVING") {
            select.having = Some(self.condition()?);
        }
        if self.eat("ORDER") {
            self.expect("BY")?;
            select.order = self.list(|parser| Ok((parser.expr()?, parser.direction()?)))?;
            at_most(MAX_KEYS, select.order.iter().map(|(key, _)| key))?;
        }
        if self.eat("LIMIT") {
            select.limit = Some(self.number()?);
        }
        if self.eat("OFFSET") {
            select.offset = self.number()?;
        }
        self.refuse(&["FOR", "UPDATE"])
    }

    /// These clauses promise filtering or locking that grantd does not do, so they must not be ignored.
    pub(super) fn refuse(&self, clauses: &[&str]) -> Result<()> {
        match clauses.iter().find(|clause| self.peek().is(clause)) {
            Some(clause) => Err(self
                .peek()
                .span
                .malformed(format!("{clause} clauses are not supported"))),
            None => Ok(()),
        }
    }

    fn group_by(&mut self, select: &mut Select<'q>) -> Result<()> {
        if self.eat("ROLLUP") {
            select.subtotals = Some(Subtotals::Rollup);
        } else if self.eat("CUBE") {
            select.subtotals = Some(Subtotals::Cube);
        }
        let keys = |parser: &mut Self| parser.list(Self::expr);
        if select.subtotals.is_some() {
            select.group = self.parenthesized(keys)?;
            at_most(MAX_SUBTOTAL_KEYS, select.group.iter())
        } else {
            select.group = keys(self)?;
            at_most(MAX_KEYS, select.group.iter())
        }
    }

    /// Nulls come first in either direction unless the query says otherwise.
    fn direction(&mut self) -> Result<Direction> {
        let descending = !self.eat("ASC") && self.eat("DESC");
        let nulls_last = self.eat("NULLS") && !self.eat("FIRST");
        if nulls_last && !self.eat("LAST") {
            return Err(self.unexpected("FIRST or LAST"));
        }
        Ok(Direction {
            descending,
            nulls_last,
        })
    }

    pub(super) fn item(&mut self) -> Result<Item<'q>> {
        let first = self.peek();
        if first.is("*") {
            return Err(first
                .span
                .malformed("SOQL has no *")
                .help("write FIELDS(ALL)"));
        }
        if first.is("(") {
            return Ok(Item::Children(Box::new(self.parenthesized(Self::select)?)));
        }
        if self.eat("TYPEOF") {
            return self.type_of().map(Item::TypeOf);
        }
        if first.is("COUNT") && self.ahead(1).is("(") && self.ahead(2).is(")") {
            self.next += 3;
            return Ok(Item::Count(first.span));
        }
        let expr = self.expr()?;
        if !expr.function.is_some_and(|function| function.is("FIELDS")) {
            return Ok(Item::Value(expr, self.alias(&["FROM"])?));
        }
        let group = if expr.path.is("ALL") {
            FieldGroup::All
        } else if expr.path.is("STANDARD") {
            FieldGroup::Standard
        } else if expr.path.is("CUSTOM") {
            FieldGroup::Custom
        } else {
            return Err(expr.path.malformed("FIELDS takes ALL, STANDARD or CUSTOM"));
        };
        Ok(Item::Fields(first.span, group))
    }

    pub(super) fn expr(&mut self) -> Result<Expr<'q>> {
        let name = self.name("a column")?;
        if !self.peek().is("(") {
            return Ok(Expr {
                function: None,
                path: name,
            });
        }
        let path = self.parenthesized(|parser| {
            parser.name("a column").map_err(|error| {
                if name.is("COUNT") {
                    error.help("write COUNT(Id)")
                } else {
                    error
                }
            })
        })?;
        // No value here has a translation, so toLabel(x) is x.
        Ok(Expr {
            function: Some(name).filter(|name| !name.is("toLabel")),
            path,
        })
    }

    fn type_of(&mut self) -> Result<TypeOf<'q>> {
        let mut choice = TypeOf {
            path: self.name("a relationship")?,
            cases: Vec::new(),
            otherwise: Vec::new(),
        };
        let columns = |parser: &mut Self| parser.list(|parser| parser.name("a column"));
        self.expect("WHEN")?;
        while choice.cases.is_empty() || self.eat("WHEN") {
            let kind = self.record_type()?;
            self.expect("THEN")?;
            choice.cases.push((kind, columns(self)?));
        }
        if self.eat("ELSE") {
            choice.otherwise = columns(self)?;
        }
        self.expect("END")?;
        Ok(choice)
    }
}

fn at_most<'a>(limit: usize, mut keys: impl Iterator<Item = &'a Expr<'a>>) -> Result<()> {
    match keys.nth(limit) {
        Some(key) => Err(key.place().error(
            ErrorCode::TooComplicated,
            format!("this clause may have {limit} columns"),
        )),
        None => Ok(()),
    }
}
