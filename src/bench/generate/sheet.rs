//! The CSV files of a made-up org.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::format::CLI_ROW_LIMIT;
use crate::model::{Id, Kind};

/// The instance and first record number that all ids share, as those of one org do.
const FIRST_ID: u128 = 352 << 64 | 40_000_000_000;

/// The id of the record in this row of its table.
pub fn id(kind: Kind, row: usize) -> Id {
    Id::from_entropy(kind, FIRST_ID + row as u128)
}

pub struct Folder<'a> {
    path: &'a Path,
    looks_cut_off: Cell<bool>,
}

impl<'a> Folder<'a> {
    pub fn new(path: &'a Path) -> Self {
        Self {
            path,
            looks_cut_off: Cell::new(false),
        }
    }

    /// `columns` are those after `Id`.
    pub fn sheet(&self, kind: Kind, columns: impl Display) -> io::Result<Sheet<'_>> {
        let mut file = BufWriter::with_capacity(
            1 << 16,
            File::create(self.path.join(format!("{kind}.csv")))?,
        );
        writeln!(file, "Id,{columns}")?;
        Ok(Sheet {
            folder: self,
            kind,
            file,
            rows: 0,
        })
    }

    pub fn looks_cut_off(&self) -> bool {
        self.looks_cut_off.get()
    }
}

pub struct Sheet<'a> {
    folder: &'a Folder<'a>,
    kind: Kind,
    file: BufWriter<File>,
    rows: usize,
}

impl Sheet<'_> {
    /// Adds a row, and gives its id. No made-up name needs quoting.
    pub fn add(&mut self, cells: impl Display) -> io::Result<String> {
        let id = id(self.kind, self.rows).to_string();
        self.rows += 1;
        writeln!(self.file, "{id},{cells}")?;
        Ok(id)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.folder
            .looks_cut_off
            .update(|looks| looks || self.rows == CLI_ROW_LIMIT);
        self.file.flush()
    }
}
