//! What a reader knows about a file before it reads it.

use super::error::Result;
use super::files::{FileType, FoundFile, file_name};
use super::manifest::mismatch;
use super::name_hint::{NameHint, name_hint};
use super::options::Options;
use crate::model::{Kind, name};

pub struct FileContext<'a> {
    pub found: &'a FoundFile,
    /// In bytes, or zero where that is not known.
    pub size: u64,
    /// Whether the user named this very file.
    pub is_named: bool,
    /// How many rows it must have, where it is part of our own export.
    pub exported_rows: Option<usize>,
    /// The type of its records, where that need not be detected.
    pub kind: Option<Kind>,
    pub options: &'a Options,
}

impl FileContext<'_> {
    pub fn hint(&self) -> Option<NameHint> {
        name_hint(file_name(&self.found.path))
    }

    /// Whether the file must be permission data, so that failing to understand it is an error.
    pub fn must_be_data(&self) -> bool {
        let has_table_name = self.hint().is_some_and(|hint| hint.is_exact);
        self.is_named || (self.found.file_type != FileType::Unknown && has_table_name)
    }

    /// Whether nothing in its name suggests permission data, so that a fault in it can be ignored.
    pub fn may_be_anything(&self) -> bool {
        // `login.xml` is more likely a web server's.
        let is_xml = name::strip_suffix(file_name(&self.found.path), ".xml").is_some();
        self.found.file_type == FileType::Unknown
            && !self.is_named
            && (is_xml || self.hint().is_none())
    }

    /// Refuses a file of our own export that has gained or lost rows.
    pub fn check_rows(&self, rows: usize) -> Result<()> {
        match self.exported_rows {
            Some(expected) if expected != rows => Err(mismatch(format!(
                "has {rows} rows where {expected} were exported"
            ))),
            _ => Ok(()),
        }
    }
}
