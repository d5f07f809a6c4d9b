//! Finds the files under the given paths.

mod fingerprint;
mod names;
mod project;

use std::path::{Path, PathBuf};
use std::{fs, io};

pub use fingerprint::{Fingerprint, fingerprint};
use names::file_type;
pub use names::{FileType, FoundFile, file_name, is_skipped};
pub use project::{arrange, is_head, read_project};
use walkdir::WalkDir;

use super::error::{LoadError, Result};
use super::warnings::Warnings;

/// A file on disk.
#[derive(Debug)]
pub struct DiskFile {
    pub found: FoundFile,
    /// With every link resolved, so that a ConfigMap's swap cannot mix two versions.
    pub real_path: PathBuf,
    pub metadata: fs::Metadata,
    /// Whether the user named this very file.
    pub is_named: bool,
}

pub fn unreadable(path: &Path, error: &io::Error) -> LoadError {
    let help = match error.kind() {
        io::ErrorKind::NotFound => "check the path, and where any link in it leads",
        io::ErrorKind::FileTooLarge => "check that it is the file that its name says",
        _ => "check that grantd may read it",
    };
    LoadError::new(format!("cannot be read: {error}"))
        .help(help)
        .in_file(&path.to_string_lossy())
}

/// The files that one `--from` path stands for, in the order in which they are merged.
pub fn discover(path: &Path, warnings: &mut Warnings) -> Result<Vec<DiskFile>> {
    walk(path, &mut Vec::new(), warnings)
}

/// Every file that a load of `path` opens, project files included.
pub fn list_files(path: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let sources = walk(path, &mut files, &mut Warnings::default())?;
    files.extend(sources.into_iter().map(|source| source.found.path));
    Ok(files)
}

fn walk(
    path: &Path,
    projects: &mut Vec<PathBuf>,
    warnings: &mut Warnings,
) -> Result<Vec<DiskFile>> {
    if !fs::metadata(path)
        .map_err(|error| unreadable(path, &error))?
        .is_dir()
    {
        return match path.parent().filter(|_| is_head(path)) {
            Some(set_folder) => walk(set_folder, projects, warnings),
            None => Ok(vec![source(FoundFile::new(path.to_owned()), path, true)?]),
        };
    }
    // Kubernetes swaps this link, and links each file through it.
    let current = Some(path.join("..data"))
        .filter(|data| data.is_dir())
        .unwrap_or_else(|| path.to_owned());
    let root = fs::canonicalize(current).map_err(|error| unreadable(path, &error))?;
    let shown = |real: &Path| path.join(real.strip_prefix(&root).unwrap_or(real));
    let real = |shown: &Path| root.join(shown.strip_prefix(path).unwrap_or(shown));
    let mut paths = Vec::new();
    let entries = WalkDir::new(&root)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter();
    for entry in entries.filter_entry(|entry| {
        entry.depth() == 0 || !is_skipped(&entry.file_name().to_string_lossy())
    }) {
        match entry {
            Ok(entry) => paths.extend(entry.file_type().is_file().then(|| shown(entry.path()))),
            Err(error) => {
                let at = shown(error.path().unwrap_or(&root));
                // A loop leads to nothing new, and a dead link matters only if it would have been read.
                let Some(error) = error.io_error().filter(|_| !is_skipped(file_name(&at))) else {
                    continue;
                };
                if error.kind() != io::ErrorKind::NotFound || file_type(&at).is_some() {
                    return Err(unreadable(&at, error));
                }
            }
        }
    }
    let mut read = |project: &Path| {
        projects.push(project.to_owned());
        read_project(fs::File::open(real(project))?)
    };
    let found = arrange(paths, &mut read, warnings)?;
    found
        .into_iter()
        .map(|found| source(found.clone(), &real(&found.path), false))
        .collect()
}

fn source(found: FoundFile, at: &Path, is_named: bool) -> Result<DiskFile> {
    let metadata = fs::metadata(at).map_err(|error| unreadable(&found.path, &error))?;
    // A pipe has no path to resolve.
    let real_path = fs::canonicalize(at).unwrap_or_else(|_| at.to_owned());
    Ok(DiskFile {
        found,
        real_path,
        metadata,
        is_named,
    })
}
