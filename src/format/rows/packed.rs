//! How a file's rows lie in memory. Nothing outside `rows` sees these types.

use std::ops::Range;

use super::row::{Role, RowNumber, narrow};
use crate::format::error::Result;
use crate::model::Kind;

/// A range in one of a file's buffers.
#[derive(Clone, Copy, Debug)]
pub struct Span(pub [u32; 2]);

impl Span {
    pub fn new(range: Range<usize>) -> Result<Self> {
        Ok(Self([narrow(range.start)?, narrow(range.end)?]))
    }

    pub fn range(self) -> Range<usize> {
        let [start, end] = self.0;
        start as usize..end as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub enum PackedValue {
    Null,
    Bool(bool),
    /// As bytes, since an `i64` would make every value wider.
    Time([u8; 8]),
    Text(Span),
    Row(RowNumber),
    Switches(Span),
}

#[derive(Debug)]
pub struct PackedRow {
    pub kind: Kind,
    pub role: Role,
    pub line: u32,
    pub states_namespace: bool,
    pub id: Span,
    pub namespace: Span,
    pub name: Span,
    pub values: Span,
}
