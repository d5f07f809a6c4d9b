//! Salesforce files to records and back.
//!
//! Each reader turns one file into a [`stage::Stage`], and [`merge`] joins the stages into tables.

mod console;
mod csv;
mod date;
mod error;
pub mod export;
mod files;
mod flags;
mod json;
mod limits;
pub mod manifest;
mod merge;
mod read;
mod stage;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod unicode;
mod warnings;
mod words;
mod xml;
pub mod yaml;

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

pub use self::csv::CLI_ROW_LIMIT;
pub use date::{DateOrder, parse_date};
pub use error::LoadError;
pub use files::{Fingerprint, fingerprint, list_files};
pub use flags::{Flags, parse_encoding};
use stage::Stage;
pub use unicode::read_unicode;
pub use warnings::Warning;
use warnings::Warnings;

use crate::model::Kind;
use crate::tables::Tables;

/// Is told how many bytes have been read, and how many there are. It is called from several threads.
pub type Progress = Arc<dyn Fn(u64, u64) + Send + Sync>;

#[derive(Clone, Default)]
pub struct Options {
    pub date_order: Option<DateOrder>,
    /// Accepts a CSV that ends where the Salesforce CLI cuts exports off.
    pub accept_50000_rows: bool,
    /// For files that are not Unicode.
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub progress: Option<Progress>,
    /// Records that the files are merged into.
    pub base: Option<Tables>,
}

pub struct Loaded {
    pub tables: Tables,
    pub warnings: Vec<Warning>,
    /// The files that held permission data, in the order in which they were merged.
    pub files: Vec<String>,
    /// How many of them hold a User table, even an empty one.
    pub user_files: usize,
    /// How many of them hold a UserLogin table, even an empty one.
    pub login_files: usize,
}

impl std::fmt::Debug for Loaded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Loaded")
            .field("files", &self.files)
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}

/// Reads files, folders and zip archives into one org. Later paths update earlier ones.
pub fn load(paths: &[PathBuf], options: &Options) -> Result<Loaded, LoadError> {
    let mut warnings = Warnings::default();
    let stages = read::read_paths(paths, options, &mut warnings)?;
    assemble(stages, options, warnings)
}

/// Reads an org from the YAML form.
pub fn from_yaml(text: &str) -> Result<Loaded, LoadError> {
    let options = Options::default();
    assemble(
        vec![read_stream(
            "org.yaml",
            None,
            &mut text.as_bytes(),
            &options,
        )?],
        &options,
        Warnings::default(),
    )
}

/// Reads an org from streams of query JSON, each the records of one type.
pub fn from_json<R: Read>(
    tables: impl IntoIterator<Item = (Kind, R)>,
) -> Result<Loaded, LoadError> {
    let options = Options::default();
    let read = |(kind, mut json): (Kind, R)| {
        read_stream(&format!("{kind}.json"), Some(kind), &mut json, &options)
    };
    assemble(
        tables.into_iter().map(read).collect::<Result<_, _>>()?,
        &options,
        Warnings::default(),
    )
}

fn read_stream(
    name: &str,
    kind: Option<Kind>,
    content: &mut dyn Read,
    options: &Options,
) -> Result<Stage, LoadError> {
    let context = read::Context {
        found: &files::Found::new(name.into()),
        size: 0,
        is_named: true,
        exported_rows: None,
        kind,
        options,
    };
    read::read_content(content, &context).map_err(|error| error.in_file(name))
}

fn assemble(
    stages: Vec<Stage>,
    options: &Options,
    mut warnings: Warnings,
) -> Result<Loaded, LoadError> {
    json::check_pages(&stages)?;
    let holds = |kind| {
        stages
            .iter()
            .filter(|stage| stage.tables.contains(&kind))
            .count()
    };
    let (user_files, login_files) = (holds(Kind::User), holds(Kind::UserLogin));
    let files = stages
        .iter()
        .filter(|stage| stage.is_data)
        .map(|stage| stage.file.clone())
        .collect();
    let tables = merge::merge(options.base.as_ref(), stages, &mut warnings)?;
    Ok(Loaded {
        tables,
        warnings: warnings.into_list(),
        files,
        user_files,
        login_files,
    })
}
