//! A few hundred rows of one table, stored column by column.

use super::Handle;
use super::numbers::Numbers;
use crate::model::{Column, Id, Kind, Millis, Type, name};

pub const ROWS: usize = 512;

/// A value on its way into a table. References and picklists are links to rows.
#[derive(Clone, Copy, Debug, Default)]
pub enum Cell<'a> {
    #[default]
    Null,
    Bool(bool),
    Time(Millis),
    Text(&'a str),
    Id(&'a Id),
    Link(Handle),
}

impl<'a> Cell<'a> {
    /// The form of a boolean, time or link. Zero is null.
    #[inline]
    pub(super) fn number(self, column: &Column) -> u64 {
        match self {
            Self::Bool(flag) => 1 + u64::from(flag),
            // Zigzag, which keeps dates near null and so narrow.
            Self::Time(time) => ((time << 1 ^ time >> 63) as u64).saturating_add(1),
            Self::Link(handle) => handle.pack(column),
            Self::Null | Self::Text(_) | Self::Id(_) => {
                column.default.map_or(0, |flag| 1 + u64::from(flag))
            }
        }
    }

    #[inline]
    pub(super) fn text(self) -> &'a str {
        match self {
            Self::Text(text) => text,
            Self::Id(Id::Other(text)) => text,
            _ => "",
        }
    }

    /// The two numbers of a Salesforce id. The first is zero for any other id.
    #[inline]
    pub(super) fn id_numbers(self) -> (u64, u64) {
        match self {
            Self::Id(Id::Salesforce {
                high,
                low,
                has_suffix,
            }) => (1 + (u64::from(*high) << 1 | u64::from(*has_suffix)), *low),
            _ => (0, 0),
        }
    }

    /// What a column's index files the cell under. Zero, for null, is not filed.
    pub(super) fn index_key(self, column: &Column) -> u64 {
        match self {
            // An org's ids are nearly consecutive, which keeps these keys narrow.
            Self::Id(Id::Salesforce { low, .. }) => low.saturating_add(1),
            // As text, so that a search in any letter case finds it too.
            Self::Id(Id::Other(text)) => Self::Text(text).index_key(column),
            Self::Text("") => 0,
            Self::Text(text) => name::hash(text) >> 24 | 1,
            _ => self.number(column),
        }
    }
}

pub(super) fn unpack_time(number: u64) -> Option<Millis> {
    number
        .checked_sub(1)
        .map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
}

/// One column's cells. Only the parts that its type needs hold anything.
#[derive(Clone, Default)]
pub struct Packed {
    /// The cells, or for text where each cell ends.
    pub(super) numbers: Numbers,
    pub(super) text: Box<str>,
}

impl Packed {
    #[inline]
    fn span(&self, row: usize) -> std::ops::Range<usize> {
        let start = row
            .checked_sub(1)
            .map_or(0, |before| self.numbers.get(before) as usize);
        start..if row < self.numbers.len() {
            self.numbers.get(row) as usize
        } else {
            start
        }
    }

    #[inline]
    pub(super) fn text(&self, row: usize) -> &str {
        self.text.get(self.span(row)).unwrap_or_default()
    }

    fn set_text(&mut self, row: usize, text: &str) {
        if row < self.numbers.len() && self.text(row) == text {
            return;
        }
        let old = self.span(row);
        self.text = [
            self.text.get(..old.start),
            Some(text),
            self.text.get(old.end..),
        ]
        .into_iter()
        .flatten()
        .collect();
        self.numbers.rewrite(|ends| {
            if row == ends.len() {
                ends.push(old.end as u64);
            }
            for end in ends.iter_mut().skip(row) {
                *end = *end - old.len() as u64 + text.len() as u64;
            }
        });
    }
}

pub(super) fn holds_text(column: &Column) -> bool {
    matches!(
        column.ty,
        Type::Id | Type::Text | Type::Switches | Type::List
    )
}

#[derive(Clone, Default)]
pub struct Chunk {
    /// One for a row in use, zero for one that was deleted.
    pub(super) live: Numbers,
    pub(super) id_high: Numbers,
    pub(super) id_low: Numbers,
    /// In the schema's order. The id's column holds the text of ids that are not Salesforce's.
    pub(super) columns: Box<[Packed]>,
}

impl Chunk {
    #[inline]
    pub(super) fn is_live(&self, row: usize) -> bool {
        row < self.live.len() && self.live.get(row) == 1
    }

    #[inline]
    pub(super) fn number(&self, column: &Column, row: usize) -> u64 {
        self.columns
            .get(column.index)
            .map_or(0, |packed| packed.numbers.get(row))
    }

    #[inline]
    pub(super) fn text(&self, column: &Column, row: usize) -> &str {
        self.columns
            .get(column.index)
            .map_or("", |packed| packed.text(row))
    }

    #[inline]
    pub(super) fn id(&self, row: usize) -> Id {
        match self.id_high.get(row).checked_sub(1) {
            Some(high) => Id::Salesforce {
                high: (high >> 1) as u32,
                low: self.id_low.get(row),
                has_suffix: high & 1 == 1,
            },
            None => Id::Other(
                self.columns
                    .first()
                    .map_or("", |packed| packed.text(row))
                    .into(),
            ),
        }
    }

    /// The stored form of a text or link cell, as keys are made from it.
    pub(super) fn key_cell(&self, column: &Column, row: usize) -> Cell<'_> {
        if holds_text(column) {
            return Cell::Text(self.text(column, row));
        }
        Handle::unpack(self.number(column, row), column).map_or(Cell::Null, Cell::Link)
    }

    /// Overwrites a row, or appends one where `row` is the length.
    pub(super) fn set(&mut self, kind: Kind, row: usize, cells: &[Cell<'_>]) {
        if self.columns.is_empty() {
            self.columns = vec![Packed::default(); kind.columns().len()].into();
        }
        let (high, low) = cells.first().copied().unwrap_or_default().id_numbers();
        self.live.set(row, 1);
        self.id_high.set(row, high);
        self.id_low.set(row, low);
        for ((column, packed), cell) in kind.columns().iter().zip(&mut self.columns).zip(cells) {
            if holds_text(column) {
                packed.set_text(row, cell.text())
            } else {
                packed.numbers.set(row, cell.number(column))
            }
        }
    }

    pub(super) fn rewrite_text(
        &mut self,
        column: &Column,
        mut text_of: impl FnMut(usize) -> String,
    ) {
        let mut text = String::new();
        let mut ends = Vec::with_capacity(self.live.len());
        for row in 0..self.live.len() {
            text += &text_of(row);
            ends.push(text.len() as u64);
        }
        if let Some(packed) = self.columns.get_mut(column.index) {
            packed.numbers = Numbers::new(&ends);
            packed.text = text.as_str().into();
        }
    }

    /// Forgets the text too: a deleted user's name must not live on in checkpoints.
    pub(super) fn delete(&mut self, kind: Kind, row: usize) {
        self.live.set(row, 0);
        let texts = kind
            .columns()
            .iter()
            .zip(&mut self.columns)
            .filter(|(column, _)| holds_text(column));
        for (_, packed) in texts {
            packed.set_text(row, "");
        }
    }
}
