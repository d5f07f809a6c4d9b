//! One record as a file states it, or refers to it.

use std::num::NonZeroU32;
use std::ops::Range;

use crate::format::error::{LoadError, Result};
use crate::model::{Column, Kind};

/// How much a draft claims about its record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A table's row: some columns, which other rows may add to.
    Row,
    /// A metadata or YAML definition: the record and all of its rows, in place of any earlier ones.
    Whole,
    /// One file of a decomposed set.
    Part,
    /// A reference, with whatever its parent path tells about the record.
    Mention,
    /// A reference that may also mean a muting set, or a permission set licence.
    OpenMention,
}

impl Role {
    pub fn defines(self) -> bool {
        matches!(self, Self::Row | Self::Whole)
    }
}

/// A draft's place in its stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number(NonZeroU32);

impl Number {
    pub(super) fn new(index: usize) -> Result<Self> {
        narrow(index).map(|index| Self(NonZeroU32::MIN.saturating_add(index)))
    }

    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// A stretch of one of a stage's buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span(pub(super) [u32; 2]);

impl Span {
    pub(super) fn new(range: Range<usize>) -> Result<Self> {
        Ok(Self([narrow(range.start)?, narrow(range.end)?]))
    }

    pub(super) fn range(self) -> Range<usize> {
        self.0[0] as usize..self.0[1] as usize
    }
}

fn narrow(position: usize) -> Result<u32> {
    u32::try_from(position).map_err(|_| {
        LoadError::new("holds over 4 GiB of names").help("split it into several files")
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Said {
    Null,
    Bool(bool),
    Text(Span),
    Link(Number),
    Switches(Span),
}

#[derive(Debug)]
pub struct Draft {
    pub kind: Kind,
    pub role: Role,
    pub line: u32,
    /// False where a bare name may mean a record in any namespace.
    pub states_namespace: bool,
    pub id: Span,
    pub namespace: Span,
    pub name: Span,
    pub(super) facts: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Given<'a> {
    Null,
    Bool(bool),
    Text(&'a str),
    Link(Number),
    /// Mentions of user permissions, each with its state.
    Switches(&'a [(Number, bool)]),
}

/// A draft on its way into a stage. Columns that it leaves out are not stated, which differs from null.
pub struct Sketch<'a> {
    pub kind: Kind,
    pub role: Role,
    pub line: u32,
    pub id: &'a str,
    pub namespace: Option<&'a str>,
    pub name: &'a str,
    pub facts: Vec<(&'static Column, Given<'a>)>,
}

impl<'a> Sketch<'a> {
    pub fn new(kind: Kind, role: Role, line: u32) -> Self {
        Self {
            kind,
            role,
            line,
            id: "",
            namespace: None,
            name: "",
            facts: Vec::new(),
        }
    }

    pub fn named(self, name: &'a str) -> Self {
        Self { name, ..self }
    }

    pub fn with(mut self, column: &'static Column, given: Given<'a>) -> Self {
        self.set(column, given);
        self
    }

    pub fn set(&mut self, column: &'static Column, given: Given<'a>) {
        debug_assert_eq!(column.kind, self.kind);
        self.facts.retain(|(other, _)| *other != column);
        self.facts.push((column, given));
    }

    pub fn get(&self, column: &Column) -> Option<Given<'a>> {
        self.facts
            .iter()
            .find(|(other, _)| *other == column)
            .map(|(_, given)| *given)
    }
}
