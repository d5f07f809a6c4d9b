//! Salesforce files to records and back.
//!
//! An import is a pipeline:
//!
//! 1. [`files`] finds the files under the given paths.
//! 2. [`read`] turns each file into [`rows::FileRows`], with the reader for its format.
//! 3. [`resolve`] merges the rows into records, follows their references, and packs them into
//!    [`Tables`].

mod console;
mod context;
mod csv;
mod date;
mod error;
pub mod export;
mod files;
mod gaps;
mod json;
mod limits;
pub mod manifest;
mod name_hint;
mod options;
mod pages;
mod profiles;
mod read;
mod resolve;
mod rows;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod unicode;
mod warnings;
mod words;
mod workbook;
mod xml;
pub mod yaml;

use std::io::Read;
use std::path::PathBuf;

pub use self::csv::CLI_ROW_LIMIT;
use context::FileContext;
pub use date::{DateOrder, parse_date};
pub use error::LoadError;
use files::FoundFile;
pub use files::{Fingerprint, fingerprint, list_files};
pub use options::{Options, parse_encoding};
use rows::FileRows;
pub use unicode::read_unicode;
pub use warnings::Warning;
use warnings::{Level, Warnings};

use crate::model::Kind;
use crate::tables::Tables;

pub struct Loaded {
    pub tables: Tables,
    pub warnings: Vec<Warning>,
    /// Those of the warnings that name a file which was not read.
    pub skipped: Vec<Warning>,
    /// Remarks on input that loaded as it should. `--strict` ignores them.
    pub notes: Vec<Warning>,
    /// Those of the notes that say that sharing configuration did not load as it was written.
    pub sharing_faults: Vec<Warning>,
    /// The files that held permission data, in the order in which they were merged.
    pub files: Vec<String>,
    /// The profiles that came from metadata, where an entry that is left out is not revoked.
    pub overlay_profiles: Vec<String>,
}

impl std::fmt::Debug for Loaded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Loaded")
            .field("files", &self.files)
            .field("warnings", &self.warnings)
            .field("notes", &self.notes)
            .finish_non_exhaustive()
    }
}

/// Reads files, folders and zip archives into one org. Later paths update earlier ones.
pub fn load(paths: &[PathBuf], options: &Options) -> Result<Loaded, LoadError> {
    let mut warnings = Warnings::default();
    let files = read::read_paths(paths, options, &mut warnings)?;
    assemble(files, options, warnings)
}

/// Reads an org from the YAML form.
pub fn from_yaml(text: &str) -> Result<Loaded, LoadError> {
    let options = Options::default();
    let files = read_stream("org.yaml", None, &mut text.as_bytes(), &options)?;
    assemble(files, &options, Warnings::default())
}

/// A file's content that is not on disk.
pub struct Stream<'a> {
    /// The name that it would have as a file, which tells its format.
    pub name: String,
    /// The type of its records, where that need not be detected.
    pub kind: Option<Kind>,
    pub content: Box<dyn Read + 'a>,
}

/// Reads streams into one org. Later ones update earlier ones.
pub fn from_streams(streams: Vec<Stream<'_>>) -> Result<Loaded, LoadError> {
    let options = Options::default();
    let mut files = Vec::new();
    for mut stream in streams {
        files.extend(read_stream(
            &stream.name,
            stream.kind,
            &mut stream.content,
            &options,
        )?);
    }
    assemble(files, &options, Warnings::default())
}

fn read_stream(
    name: &str,
    kind: Option<Kind>,
    content: &mut dyn Read,
    options: &Options,
) -> Result<Vec<FileRows>, LoadError> {
    let context = FileContext {
        found: &FoundFile::new(name.into()),
        size: 0,
        is_named: true,
        exported_rows: None,
        kind,
        options,
    };
    read::read_content(content, &context).map_err(|error| error.in_file(name))
}

fn assemble(
    mut files: Vec<FileRows>,
    options: &Options,
    mut warnings: Warnings,
) -> Result<Loaded, LoadError> {
    let pages = files
        .iter()
        .map(|file| (file.name.as_str(), file.pages.as_slice()));
    pages::check_pages(pages)?;
    let names = files
        .iter()
        .filter(|file| file.is_data)
        .map(|file| file.name.clone())
        .collect();
    rows::join_namespaced_names(&mut files)?;
    let mut overlay_profiles = Vec::new();
    for file in files.iter().filter(|file| file.is_profile) {
        overlay_profiles.extend(file.rows(0, Kind::Profile).map(|row| row.name().to_owned()));
    }
    overlay_profiles.sort();
    overlay_profiles.dedup();
    let tables = resolve::resolve(files, options, &mut warnings)?;
    gaps::note_gaps(&tables, &mut warnings);
    Ok(Loaded {
        tables,
        warnings: warnings.list(&[Level::Warning, Level::Skipped]),
        skipped: warnings.list(&[Level::Skipped]),
        overlay_profiles,
        notes: warnings.list(&[Level::Note, Level::SharingFault]),
        sharing_faults: warnings.list(&[Level::SharingFault]),
        files: names,
    })
}
