//! One file's bytes, on disk or in an archive.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::Arc;

use zip::ZipArchive;

use crate::format::context::FileContext;
use crate::format::error::{LoadError, Result};
use crate::format::files::{DiskFile, FoundFile, unreadable, without_gz};
use crate::format::limits::{MAX_FILE_SIZE, in_mib};
use crate::format::options::Options;
use crate::model::Kind;

/// How much is read of a file that is too large: enough to skip one that is somebody else's.
const GLANCE: u64 = 1 << 20;

pub type Archive = ZipArchive<Cursor<Arc<[u8]>>>;

pub fn damaged(why: &dyn Display) -> LoadError {
    LoadError::new(format!("cannot be unpacked: {why}"))
        .help("zip it again without a password, or pass the folder")
}

pub struct Input {
    pub found: FoundFile,
    pub size: u64,
    pub is_named: bool,
    pub exported_rows: Option<usize>,
    pub location: Location,
}

pub enum Location {
    Disk(PathBuf),
    Archive(Archive, usize),
}

impl From<DiskFile> for Input {
    fn from(file: DiskFile) -> Self {
        Self {
            found: file.found,
            size: file.metadata.len(),
            is_named: file.is_named,
            exported_rows: None,
            location: Location::Disk(file.real_path),
        }
    }
}

impl Input {
    pub fn context<'a>(&'a self, options: &'a Options) -> FileContext<'a> {
        let kind = self
            .exported_rows
            .and_then(|_| Kind::parse(without_gz(&self.found.path).file_stem()?.to_str()?));
        FileContext {
            found: &self.found,
            size: self.size,
            is_named: self.is_named,
            exported_rows: self.exported_rows,
            kind,
            options,
        }
    }

    /// Lends the content to `read`, and tells `report` of each stretch of bytes that it takes.
    pub fn read<T>(
        &self,
        report: &dyn Fn(u64),
        read: impl FnOnce(&mut dyn Read) -> Result<T>,
    ) -> Result<T> {
        let result = match &self.location {
            Location::Disk(path) => {
                let source =
                    File::open(path).map_err(|error| unreadable(&self.found.path, &error))?;
                let excess = LoadError::new(format!("is larger than {}", in_mib(MAX_FILE_SIZE)));
                let left = if self.size > MAX_FILE_SIZE {
                    GLANCE
                } else {
                    MAX_FILE_SIZE
                };
                read(&mut Metered {
                    source,
                    left,
                    excess: excess.help("split it into several files"),
                    report,
                })
            }
            Location::Archive(archive, index) => {
                let mut archive = archive.clone();
                let excess = damaged(&"it unpacks to more than it declares");
                let entry = archive.by_index(*index).map_err(|error| damaged(&error));
                entry.and_then(|source| {
                    read(&mut Metered {
                        source,
                        left: self.size,
                        excess,
                        report,
                    })
                })
            }
        };
        result.map_err(|error| error.in_file(&self.found.path.to_string_lossy()))
    }
}

struct Metered<'a, R> {
    source: R,
    left: u64,
    excess: LoadError,
    report: &'a dyn Fn(u64),
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.source.read(buffer)?;
        self.left = self
            .left
            .checked_sub(read as u64)
            .ok_or_else(|| io::Error::other(self.excess.clone()))?;
        (self.report)(read as u64);
        Ok(read)
    }
}
