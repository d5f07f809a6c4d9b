//! Writes an org as a folder of CSV or JSON files that load back to the same records.

mod table;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::manifest::{MANIFEST, Manifest};
use crate::model::Kind;
use crate::tables::Tables;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Csv,
    Json,
}

#[derive(Debug, thiserror::Error)]
pub enum ExportError {
    #[error("{} is in the way\n  help: name a folder that is new or empty", .0.display())]
    Occupied(PathBuf),
    #[error("cannot write {}: {}", .0.display(), .1)]
    Io(PathBuf, io::Error),
}

/// Keeps a spreadsheet from running a cell as a formula. One `'` at the start of a cell is never part of its text.
pub fn guard(text: &str) -> Cow<'_, str> {
    let is_formula = text
        .trim_start()
        .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula || text.starts_with(['\'', '\t', '\r', '\n']) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// Refuses a place that holds anything: an export never replaces another.
pub fn check_vacant(folder: &Path) -> Result<(), ExportError> {
    match fs::read_dir(folder).map(|mut entries| entries.next()) {
        Ok(None) => Ok(()),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) if error.kind() != ErrorKind::NotADirectory => {
            Err(ExportError::Io(folder.to_owned(), error))
        }
        _ => Err(ExportError::Occupied(folder.to_owned())),
    }
}

/// The folder appears whole and synced, or not at all.
pub fn write(
    tables: &Tables,
    org: &str,
    revision: u64,
    syntax: Syntax,
    folder: &Path,
) -> Result<(), ExportError> {
    check_vacant(folder)?;
    let name = |kind| {
        format!(
            "{kind}.{}",
            if syntax == Syntax::Csv { "csv" } else { "json" }
        )
    };
    let files = Kind::ALL
        .iter()
        .map(|kind| (name(*kind), tables.len(*kind)))
        .collect();
    let manifest = Manifest {
        version: Manifest::VERSION,
        org: org.to_owned(),
        revision,
        files,
    };
    let publish = || {
        let folder = folder
            .canonicalize()
            .or_else(|_| std::path::absolute(folder))?;
        let parent = folder.parent().unwrap_or(&folder);
        fs::create_dir_all(parent)?;
        let temporary = tempfile::Builder::new()
            .prefix(".grantd-export-")
            .tempdir_in(parent)?;
        for kind in Kind::ALL {
            write_file(&temporary.path().join(name(*kind)), |file| {
                table::write(tables, *kind, syntax, file)
            })?;
        }
        write_file(&temporary.path().join(MANIFEST), |file| {
            serde_json::to_writer_pretty(&mut *file, &manifest)?;
            writeln!(file)
        })?;
        if let Ok(existing) = fs::metadata(&folder) {
            fs::set_permissions(temporary.path(), existing.permissions())?;
        }
        File::open(temporary.path())?.sync_all()?;
        fs::rename(temporary.path(), &folder)?;
        drop(temporary.keep());
        File::open(parent)?.sync_all()
    };
    publish().map_err(|error| ExportError::Io(folder.to_owned(), error))
}

fn write_file(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<()> {
    let mut file = BufWriter::with_capacity(1 << 16, File::create_new(path)?);
    fill(&mut file)?;
    file.into_inner()?.sync_all()
}
