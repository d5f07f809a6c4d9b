//! Finds the files under the given paths.

mod fingerprint;
mod project;

use std::path::{Path, PathBuf};
use std::{fs, io};

pub use fingerprint::{Fingerprint, fingerprint};
pub use project::{arrange, is_head};
use walkdir::WalkDir;

use super::error::{LoadError, Result};
use super::table::name_hint;
use super::warnings::Warnings;
use crate::model::name;

/// Folders whose files are code or test data, whatever they look like.
const SKIPPED_FOLDERS: &[&str] = &["node_modules", "staticresources", "lwc", "aura", "__tests__", "__MACOSX"];
/// The suffixes of the metadata that holds permissions, and then of that which only names things.
const GRANTING_SUFFIXES: &[&str] = &["permissionset", "profile", "permissionsetgroup", "mutingpermissionset"];
const NAMING_SUFFIXES: &[&str] = &["object", "field", "customPermission"];
const CSV_SUFFIXES: &[&str] = &["csv", "tsv", "tab", "psv"];
const JSON_SUFFIXES: &[&str] = &["json", "jsonl", "ndjson"];
const HEAD_SUFFIX: &str = ".permissionset-meta.xml";

/// What a file's name promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Promise {
    Csv,
    Json,
    Yaml,
    /// A set, profile, group or muting set.
    Permissions,
    /// Other metadata that is of use.
    Metadata,
    Zip,
    Workbook,
    /// A table, packed in a way that cannot be read.
    Compressed,
    Nothing,
}

/// A file to read, on disk or in an archive.
#[derive(Clone, Debug)]
pub struct Found {
    /// As the user would write it.
    pub path: PathBuf,
    pub promise: Promise,
    /// The folder of the decomposed set that it belongs to.
    pub set_folder: Option<PathBuf>,
}

/// A file on disk.
#[derive(Debug)]
pub struct Source {
    pub found: Found,
    /// With every link resolved, so that a ConfigMap's swap cannot mix two versions.
    pub real_path: PathBuf,
    pub metadata: fs::Metadata,
    /// Whether the user named this very file.
    pub is_named: bool,
}

impl Found {
    pub fn new(path: PathBuf) -> Self {
        Self { promise: promise(&path).unwrap_or(Promise::Nothing), path, set_folder: None }
    }

    /// Whether its name is that of one of our tables, inside whatever packs it. A compressed file is some table
    /// already, so a hint is enough, where "User guide.xlsx" is none.
    pub fn is_named_as_table(&self) -> bool {
        let unpacked = self.path.with_extension("");
        match self.promise {
            Promise::Compressed => name_hint(file_name(&unpacked)).is_some(),
            Promise::Zip => names_a_type(file_name(&unpacked)),
            _ => names_a_type(file_name(&self.path)),
        }
    }
}

pub fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// `None` for a file that is not worth opening.
fn promise(path: &Path) -> Option<Promise> {
    let file = file_name(path);
    let source_suffix = name::strip_suffix(file, "-meta.xml");
    let Some((stem, suffix)) = source_suffix.unwrap_or(file).rsplit_once('.') else { return Some(Promise::Nothing) };
    let among = |suffixes: &[&str]| suffixes.iter().any(|other| other.eq_ignore_ascii_case(suffix));
    match suffix.to_ascii_lowercase().as_str() {
        _ if among(GRANTING_SUFFIXES) => Some(Promise::Permissions),
        _ if among(NAMING_SUFFIXES) => Some(Promise::Metadata),
        _ if source_suffix.is_some() => None,
        _ if among(CSV_SUFFIXES) => Some(Promise::Csv),
        _ if among(JSON_SUFFIXES) => Some(Promise::Json),
        "yaml" | "yml" => Some(Promise::Yaml),
        "zip" => Some(Promise::Zip),
        "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" | "numbers" => Some(Promise::Workbook),
        "gz" | "bz2" | "xz" | "zst" | "lz4" | "7z" | "rar" | "tar" | "tgz" => {
            is_table(stem).then_some(Promise::Compressed)
        }
        "txt" | "xml" => Some(Promise::Nothing),
        _ => None,
    }
}

/// Whether the file that a compressed one unpacks to would be a table.
fn is_table(file: &str) -> bool {
    let suffix = file.rsplit_once('.').map_or("", |(_, suffix)| suffix).to_ascii_lowercase();
    let among = |suffixes: &[&str]| suffixes.contains(&suffix.as_str());
    among(CSV_SUFFIXES) || among(JSON_SUFFIXES) || (among(&["", "txt", "yaml", "yml", "tar"]) && names_a_type(file))
}

fn names_a_type(file: &str) -> bool {
    name_hint(file).is_some_and(|hint| hint.is_exact)
}

/// Hidden files, editors' lock files, and folders of code.
pub fn is_skipped(name: &str) -> bool {
    name.starts_with('.') || name.starts_with("~$") || SKIPPED_FOLDERS.contains(&name)
}

pub fn unreadable(path: &Path, error: &io::Error) -> LoadError {
    let help = match error.kind() {
        io::ErrorKind::NotFound => "check the path, and where any link in it leads",
        _ => "check that grantd may read it",
    };
    LoadError::new(format!("cannot be read: {error}")).help(help).in_file(&path.to_string_lossy())
}

/// The files that one `--from` path stands for, in the order in which they are merged.
pub fn discover(path: &Path, warnings: &mut Warnings) -> Result<Vec<Source>> {
    walk(path, &mut Vec::new(), warnings)
}

/// Every file that a load of `path` opens, project files included.
pub fn list_files(path: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let sources = walk(path, &mut files, &mut Warnings::default())?;
    files.extend(sources.into_iter().map(|source| source.found.path));
    Ok(files)
}

fn walk(path: &Path, projects: &mut Vec<PathBuf>, warnings: &mut Warnings) -> Result<Vec<Source>> {
    if !fs::metadata(path).map_err(|error| unreadable(path, &error))?.is_dir() {
        return match path.parent().filter(|_| is_head(path)) {
            Some(set_folder) => walk(set_folder, projects, warnings),
            None => Ok(vec![source(Found::new(path.to_owned()), path, true)?]),
        };
    }
    // Kubernetes swaps this link, and links each file through it.
    let current = Some(path.join("..data")).filter(|data| data.is_dir()).unwrap_or_else(|| path.to_owned());
    let root = fs::canonicalize(current).map_err(|error| unreadable(path, &error))?;
    let shown = |real: &Path| path.join(real.strip_prefix(&root).unwrap_or(real));
    let real = |shown: &Path| root.join(shown.strip_prefix(path).unwrap_or(shown));
    let mut paths = Vec::new();
    let entries = WalkDir::new(&root).follow_links(true).sort_by_file_name().into_iter();
    for entry in entries.filter_entry(|entry| entry.depth() == 0 || !is_skipped(&entry.file_name().to_string_lossy())) {
        match entry {
            Ok(entry) => paths.extend(entry.file_type().is_file().then(|| shown(entry.path()))),
            Err(error) => {
                let at = shown(error.path().unwrap_or(&root));
                // A loop leads to nothing new, and a dead link matters only if it would have been read.
                let Some(error) = error.io_error().filter(|_| !is_skipped(file_name(&at))) else { continue };
                if error.kind() != io::ErrorKind::NotFound || promise(&at).is_some() {
                    return Err(unreadable(&at, error));
                }
            }
        }
    }
    let mut read = |project: &Path| {
        projects.push(project.to_owned());
        fs::read(real(project))
    };
    let found = arrange(paths, &mut read, warnings)?;
    found.into_iter().map(|found| source(found.clone(), &real(&found.path), false)).collect()
}

fn source(found: Found, at: &Path, is_named: bool) -> Result<Source> {
    let metadata = fs::metadata(at).map_err(|error| unreadable(&found.path, &error))?;
    // A pipe has no path to resolve.
    let real_path = fs::canonicalize(at).unwrap_or_else(|_| at.to_owned());
    Ok(Source { found, real_path, metadata, is_named })
}
