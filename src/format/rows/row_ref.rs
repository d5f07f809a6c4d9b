//! Reads a row back from its file.

use super::packed::PackedRow;
use super::row::{InputValue, Role, RowNumber};
use super::{FileRows, label_column};
use crate::format::error::{LoadError, quoted};
use crate::model::{Column, Id, Kind, name};

/// A line of one of the files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub file_index: u32,
    pub line: u32,
}

impl Place {
    pub fn new(file_index: u32, line: u32) -> Self {
        Self { file_index, line }
    }
}

/// A row, and the file that it is in.
#[derive(Clone, Copy)]
pub struct RowRef<'a> {
    /// The file's place among the files.
    pub file_index: u32,
    pub file: &'a FileRows,
    pub number: RowNumber,
}

impl<'a> RowRef<'a> {
    #[expect(clippy::indexing_slicing, reason = "a number is that of an added row")]
    fn packed(self) -> &'a PackedRow {
        &self.file.rows[self.number.index()]
    }

    /// Another row of the same file.
    pub fn beside(self, number: RowNumber) -> Self {
        Self { number, ..self }
    }

    pub fn kind(self) -> Kind {
        self.packed().kind
    }

    pub fn role(self) -> Role {
        self.packed().role
    }

    pub fn place(self) -> Place {
        Place::new(self.file_index, self.packed().line)
    }

    pub fn id(self) -> &'a str {
        self.file.text(self.packed().id)
    }

    /// `None` where the row has no id.
    pub fn parsed_id(self) -> Option<Id> {
        match self.id() {
            "" => None,
            id => Some(Id::new(id)),
        }
    }

    /// Whether its id starts like those of `kind` but is not valid, as after a change of case.
    pub fn has_damaged_id(self, kind: Kind) -> bool {
        let id = self.id();
        id.len() > 10
            && name::strip_prefix(id, kind.prefix()).is_some()
            && Id::salesforce(id).is_none()
    }

    pub fn namespace(self) -> &'a str {
        self.file.text(self.packed().namespace)
    }

    /// False where a bare name may mean a record in any namespace.
    pub fn states_namespace(self) -> bool {
        self.packed().states_namespace
    }

    pub fn name(self) -> &'a str {
        self.file.text(self.packed().name)
    }

    /// The columns that it states.
    pub fn values(self) -> impl Iterator<Item = (&'static Column, InputValue<'a>)> {
        let columns = self.kind().columns();
        let values = self.file.values.get(self.packed().values.range());
        values
            .into_iter()
            .flatten()
            .filter_map(move |(index, value)| {
                Some((columns.get(usize::from(*index))?, self.file.unpack(*value)))
            })
    }

    pub fn get(self, column: &Column) -> Option<InputValue<'a>> {
        if column.kind != self.kind() {
            return None;
        }
        self.values()
            .find(|(other, _)| *other == column)
            .map(|(_, value)| value)
    }

    pub fn text(self, column: &Column) -> &'a str {
        match self.get(column) {
            Some(InputValue::Text(text)) => text,
            _ => "",
        }
    }

    /// The row that a reference or picklist column points at.
    pub fn link(self, column: &Column) -> Option<Self> {
        match self.get(column) {
            Some(InputValue::Row(number)) => Some(self.beside(number)),
            _ => None,
        }
    }

    /// The label that it states, if its type can be referred to by one.
    pub fn stated_label(self) -> &'a str {
        label_column(self.kind()).map_or("", |column| self.text(column))
    }

    /// What the file calls the record, in quotes.
    pub fn label(self) -> String {
        if !self.name().is_empty() {
            return quoted(&name::with_namespace(self.namespace(), self.name()));
        }
        match self.values().find_map(|(column, _)| self.link(column)) {
            Some(parent) if self.id().is_empty() => parent.label(),
            _ if self.id().is_empty() => quoted(self.stated_label()),
            _ => quoted(self.id()),
        }
    }

    pub fn error(self, cause: String, help: &str) -> LoadError {
        LoadError::new(cause)
            .help(help)
            .on_line(self.packed().line)
            .in_file(&self.file.name)
    }
}
