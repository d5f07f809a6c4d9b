//! One row's cells, read as text, flags and dates.

use csv::StringRecord;

use crate::format::date::{DateOrder, parse_date};
use crate::format::error::{LoadError, Result, quoted};
use crate::format::words::parse_flag;
use crate::model::Millis;

/// What makes a spreadsheet take a cell for a formula, unless an apostrophe comes first.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// As tools and spreadsheets write CSV: padded, with `null` for nothing.
    Loose,
    /// Our own CSV: exact, but for an apostrophe that guards some cells.
    Guarded,
    Json,
    /// Our own JSON.
    Exact,
}

#[derive(Clone, Copy)]
pub struct Cells<'a> {
    pub headers: &'a StringRecord,
    pub values: &'a StringRecord,
    pub line: u32,
    pub dialect: Dialect,
    pub date_order: Option<DateOrder>,
}

impl<'a> Cells<'a> {
    #[inline]
    pub fn raw(&self, position: usize) -> &'a str {
        self.values.get(position).unwrap_or_default()
    }

    #[inline]
    pub fn text(&self, position: usize) -> &'a str {
        let raw = self.raw(position);
        match self.dialect {
            Dialect::Loose => loose(raw),
            Dialect::Guarded => raw.strip_prefix('\'').unwrap_or(raw),
            Dialect::Json | Dialect::Exact => raw,
        }
    }

    /// A name or an id. Padding is part of one only in our own exports.
    #[inline]
    pub fn name(&self, position: usize) -> &'a str {
        if self.dialect == Dialect::Json {
            self.raw(position).trim()
        } else {
            self.text(position)
        }
    }

    pub fn header(&self, position: usize) -> &'a str {
        self.headers.get(position).unwrap_or_default().trim()
    }

    /// `None` for a blank cell.
    #[inline]
    pub fn flag(&self, position: usize) -> Result<Option<bool>> {
        match self.raw(position) {
            "true" => Ok(Some(true)),
            "false" => Ok(Some(false)),
            _ => self.spelled_flag(position),
        }
    }

    fn spelled_flag(&self, position: usize) -> Result<Option<bool>> {
        let text = self.text(position).trim();
        let error = || {
            let cause = format!(
                "{} {} is neither true nor false",
                self.header(position),
                quoted(text)
            );
            LoadError::new(cause).help("write true or false")
        };
        if text.is_empty() {
            Ok(None)
        } else {
            parse_flag(text).map(Some).ok_or_else(error)
        }
    }

    #[inline]
    pub fn time(&self, position: usize) -> Result<Option<Millis>> {
        match self.text(position) {
            "" => Ok(None),
            text => parse_date(text, self.date_order)
                .map(Some)
                .map_err(|error| {
                    LoadError::new(format!("{} {error}", self.header(position))).help(error.help())
                }),
        }
    }
}

#[inline]
fn loose(raw: &str) -> &str {
    match raw.as_bytes() {
        [] | b"null" | b"NULL" | b"Null" => "",
        [first, .., last] if first.is_ascii_alphanumeric() && last.is_ascii_alphanumeric() => raw,
        _ => unwrapped(raw),
    }
}

fn unwrapped(raw: &str) -> &str {
    let text = raw.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}');
    // Quotes survive parsing after a space, and in the ="..." that keeps Excel from reading an id as a number.
    let inside = text
        .strip_prefix("=\"")
        .or_else(|| text.strip_prefix('"').filter(|_| raw.starts_with(' ')));
    let text = inside
        .and_then(|inside| inside.strip_suffix('"'))
        .unwrap_or(text);
    let guarded = text
        .strip_prefix('\'')
        .filter(|rest| rest.starts_with(FORMULA_STARTS));
    if text.eq_ignore_ascii_case("null") {
        ""
    } else {
        guarded.unwrap_or(text)
    }
}
