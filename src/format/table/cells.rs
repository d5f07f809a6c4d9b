//! One row's cells, read as text, flags and dates.

use csv::StringRecord;

use crate::format::date::{DateOrder, parse_date};
use crate::format::error::{LoadError, Result, quoted};
use crate::format::words::parse_flag;
use crate::model::Millis;

/// What makes a spreadsheet take a cell for a formula, unless an apostrophe comes first.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// How the Bulk API, Excel in several languages, and databases write an empty cell.
const NULL_WORDS: [&str; 7] = ["#N/A", "#NV", "#N/D", "#N/B", "#Н/Д", "null", "\\N"];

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
            Dialect::Json if raw == "#N/A" => "",
            Dialect::Json | Dialect::Exact => raw,
        }
    }

    /// A name or an id. Padding is part of one only in our own exports.
    #[inline]
    pub fn name(&self, position: usize) -> &'a str {
        if self.dialect == Dialect::Json {
            self.text(position).trim()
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
        if text.is_empty() {
            return Ok(None);
        }
        if let Some(flag) = parse_flag(text) {
            return Ok(Some(flag));
        }
        let header = self.header(position);
        let cause = format!("{header} {} is neither true nor false", quoted(text));
        Err(LoadError::new(cause).help("write true or false"))
    }

    #[inline]
    pub fn time(&self, position: usize) -> Result<Option<Millis>> {
        let text = self.text(position);
        if text.is_empty() {
            return Ok(None);
        }
        if let Some(moment) = epoch_millis(text) {
            return Ok(Some(moment));
        }
        match parse_date(text, self.date_order) {
            Ok(moment) => Ok(Some(moment)),
            Err(error) => {
                let cause = format!("{} {error}", self.header(position));
                Err(LoadError::new(cause).help(error.help()))
            }
        }
    }
}

/// The Bulk API's JSON has milliseconds since 1970, which pandas writes with a `.0`. A shorter number
/// may be seconds or days, and is not guessed at.
#[inline]
fn epoch_millis(text: &str) -> Option<Millis> {
    let digits = text.strip_suffix(".0").unwrap_or(text);
    let moment: Millis = digits.parse().ok()?;
    // 202704031700 is a time in 2027, and not one in 1976.
    let is_compact_date = (1970..=2999).contains(&(moment / 100_000_000))
        || (1970..=2999).contains(&(moment / 10_000_000_000));
    let latest = jiff::Timestamp::MAX.as_millisecond();
    ((100_000_000_000..=latest).contains(&moment) && !is_compact_date).then_some(moment)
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
    if NULL_WORDS
        .iter()
        .any(|word| word.eq_ignore_ascii_case(text))
    {
        ""
    } else {
        guarded.unwrap_or(text)
    }
}
