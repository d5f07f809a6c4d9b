//! One record as a file states it, or refers to it.

use std::num::NonZeroU32;

use crate::format::error::{LoadError, Result, quoted};
use crate::model::{Column, Kind, Millis, Switches, name};
use crate::tables::Handle;

/// How much a row says about its record.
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
    /// A reference that may mean any of the types that a column points at. The column is given by
    /// its type and index, which keeps rows small. [`Role::mention_in`] makes it.
    OpenMention(Kind, u16),
}

impl Role {
    /// The role of the row that a reference column points at.
    pub fn mention_in(column: &Column) -> Self {
        if column.targets().len() > 1 {
            Self::OpenMention(column.kind, column.index as u16)
        } else {
            Self::Mention
        }
    }

    pub fn defines(self) -> bool {
        matches!(self, Self::Row | Self::Whole)
    }

    /// The types that an open mention may mean.
    pub fn open_targets(self) -> Option<&'static [Kind]> {
        match self {
            Self::OpenMention(kind, index) => {
                Some(kind.columns().get(usize::from(index))?.targets())
            }
            _ => None,
        }
    }
}

/// A row's place in its file's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RowNumber(NonZeroU32);

impl RowNumber {
    pub fn new(index: usize) -> Result<Self> {
        Ok(Self(NonZeroU32::MIN.saturating_add(narrow(index)?)))
    }

    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

pub(super) fn narrow(position: usize) -> Result<u32> {
    u32::try_from(position).map_err(|_| {
        LoadError::new("holds over 4 GiB of names").help("split it into several files")
    })
}

/// What a column holds during an import.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputValue<'a> {
    Null,
    Bool(bool),
    Time(Millis),
    Text(&'a str),
    /// A reference or picklist, as another row of the same file.
    Row(RowNumber),
    /// The record that such a row has been resolved to. Readers never write this.
    Record(Handle),
    /// Mentions of user permissions, each with its state.
    Switches(&'a [(RowNumber, bool)]),
}

/// A row as a reader writes it. A column that it leaves out is not stated, which differs from null.
pub struct InputRow<'a> {
    pub kind: Kind,
    pub role: Role,
    pub line: u32,
    pub id: &'a str,
    /// `None` where the name may start with its namespace.
    pub namespace: Option<&'a str>,
    pub name: &'a str,
    pub values: Vec<(&'static Column, InputValue<'a>)>,
}

impl<'a> InputRow<'a> {
    pub fn new(kind: Kind, role: Role, line: u32) -> Self {
        Self {
            kind,
            role,
            line,
            id: "",
            namespace: None,
            name: "",
            values: Vec::new(),
        }
    }

    pub fn named(self, name: &'a str) -> Self {
        Self { name, ..self }
    }

    pub fn with(mut self, column: &'static Column, value: InputValue<'a>) -> Self {
        self.set(column, value);
        self
    }

    pub fn set(&mut self, column: &'static Column, value: InputValue<'a>) {
        debug_assert_eq!(column.kind, self.kind);
        self.values.retain(|(other, _)| *other != column);
        self.values.push((column, value));
    }

    pub fn get(&self, column: &Column) -> Option<InputValue<'a>> {
        self.values
            .iter()
            .find(|(other, _)| *other == column)
            .map(|(_, value)| *value)
    }

    pub(super) fn check(&self) -> Result<()> {
        check_name("the id", self.id)?;
        check_name("the namespace", self.namespace.unwrap_or_default())?;
        check_name("the name", self.name)?;
        let invalid = |what: &str, example: &str| {
            LoadError::new(format!("{} is not the name of {what}", quoted(self.name)))
                .help(format!("write its API name, as in {example}"))
        };
        match self.kind {
            Kind::EntityDefinition if !name::is_plain(self.name) => {
                Err(invalid("an object", "Merchandise__c"))
            }
            Kind::UserPermission if !Switches::can_hold(self.name) => {
                Err(invalid("a user permission", "ApiEnabled"))
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn check_name(what: &str, text: &str) -> Result<()> {
    if text.len() > name::MAX_LENGTH {
        let cause = format!(
            "{what} {} is longer than {} bytes",
            quoted(text),
            name::MAX_LENGTH
        );
        return Err(LoadError::new(cause).help("shorten it, or look for a missing quotation mark"));
    }
    if text.contains(char::is_control) {
        let cause = format!("{what} {} holds a control character", quoted(text));
        return Err(LoadError::new(cause).help("remove it, or look for a missing quotation mark"));
    }
    Ok(())
}
