//! The cells of a file's columns that the schema does not have. They are kept, so that they can be queried.

use super::row::RowNumber;
use crate::format::date::{DateOrder, parse_date};
use crate::format::words::parse_flag;
use crate::model::Kind;
use crate::model::kept::{self, KeptType, KeptValue, standard_column};

/// The record that a row's kept cells belong to.
#[derive(Clone, Copy)]
pub enum KeptOwner {
    Row(RowNumber),
    /// A permission row or an assignment, by the two records that it joins.
    Pair(RowNumber, RowNumber),
}

/// The rows under one header, as far as they are about one record type.
pub struct KeptTable {
    pub kind: Kind,
    pub columns: Vec<Header>,
    date_order: Option<DateOrder>,
    /// Each row's owner, and where its cells end in `text`.
    rows: Vec<(KeptOwner, usize)>,
    text: String,
}

pub struct Header {
    pub name: String,
    /// The type that Salesforce gives it, if it is a standard column.
    standard: Option<KeptType>,
    /// The type that holds all of its cells so far.
    seen: KeptType,
}

impl Header {
    pub fn ty(&self) -> KeptType {
        self.seen.join(self.standard.unwrap_or(KeptType::Unknown))
    }

    /// Whether Salesforce gives it another type than text, which some cell does not fit.
    pub fn has_misfit(&self) -> bool {
        self.seen == KeptType::Text && self.standard.is_some_and(|ty| ty != KeptType::Text)
    }

    /// A standard column is read however its type is spelled. Any other is text, unless it is plainly
    /// a boolean or a date. A cell that does not fit makes its column text, and never fails an import.
    fn type_of(&self, cell: &str, date_order: Option<DateOrder>) -> KeptType {
        let ty = match self.standard {
            _ if cell.is_empty() => return KeptType::Unknown,
            Some(ty) => ty,
            None if cell.eq_ignore_ascii_case("true") || cell.eq_ignore_ascii_case("false") => {
                KeptType::Bool
            }
            None => match cell.as_bytes() {
                [_, _, _, _, b'-', _, _, b'-', _, _] => KeptType::Date,
                [_, _, _, _, b'-', _, _, b'-', _, _, b'T', ..] => KeptType::DateTime,
                // As a spreadsheet saves a date again: 31/01/2024 or 31.01.2024, perhaps with a time.
                [b'0'..=b'9', ..] if is_local_date(cell) && cell.contains(':') => {
                    KeptType::DateTime
                }
                [b'0'..=b'9', ..] if is_local_date(cell) => KeptType::Date,
                _ => KeptType::Text,
            },
        };
        if parse(cell, ty, date_order).is_some() {
            ty
        } else {
            KeptType::Text
        }
    }
}

fn is_local_date(cell: &str) -> bool {
    let date = cell.split(' ').next().unwrap_or_default();
    let parts: Vec<_> = date.split(['/', '.']).collect();
    parts.len() == 3 && parts.iter().any(|part| part.len() == 4)
}

fn parse(cell: &str, ty: KeptType, date_order: Option<DateOrder>) -> Option<KeptValue<'_>> {
    match ty {
        _ if cell.is_empty() => Some(KeptValue::Null),
        KeptType::Unknown | KeptType::Text => Some(KeptValue::Text(cell)),
        KeptType::Bool => parse_flag(cell).map(KeptValue::Bool),
        KeptType::Integer => cell.parse().ok().map(KeptValue::Integer),
        KeptType::Date => parse_date(cell, date_order).ok().map(KeptValue::Date),
        KeptType::DateTime => parse_date(cell, date_order).ok().map(KeptValue::DateTime),
    }
}

impl KeptTable {
    pub fn new(kind: Kind, names: Vec<String>) -> Self {
        let header = |name: String| Header {
            standard: standard_column(kind, &name).map(|(_, ty)| ty),
            seen: KeptType::Unknown,
            name,
        };
        Self {
            kind,
            columns: names.into_iter().map(header).collect(),
            date_order: None,
            rows: Vec::new(),
            text: String::new(),
        }
    }

    /// `cells` has one for each column.
    pub fn push(&mut self, owner: KeptOwner, cells: &[&str], date_order: Option<DateOrder>) {
        self.date_order = date_order;
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            if column.seen != KeptType::Text {
                column.seen = column.seen.join(column.type_of(cell, date_order));
            }
        }
        let cells = cells
            .iter()
            .map(|cell| KeptValue::Text(cell).encode(KeptType::Text));
        self.text += &kept::pack(cells);
        self.rows.push((owner, self.text.len()));
    }

    /// Each row's owner and the text that holds its cells.
    pub fn rows(&self) -> impl Iterator<Item = (KeptOwner, &str)> {
        let mut start = 0;
        self.rows.iter().map(move |(owner, end)| {
            let packed = self.text.get(start..*end).unwrap_or_default();
            start = *end;
            (*owner, packed)
        })
    }

    /// One of its cells, as a value of the type that its column has in the end.
    pub fn value<'a>(&self, cell: &'a str, ty: KeptType) -> KeptValue<'a> {
        parse(cell, ty, self.date_order).unwrap_or(KeptValue::Null)
    }
}
