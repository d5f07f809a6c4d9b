//! Finds the files under the given paths.

mod fingerprint;
mod forceignore;
mod names;
mod parts;
mod project;

use std::path::{Path, PathBuf};
use std::{fs, io};

pub use fingerprint::{Fingerprint, fingerprint};
use forceignore::ForceIgnore;
use names::{FORCEIGNORE, file_type};
pub use names::{FileType, FoundFile, Project, file_name, is_skipped, without_gz};
pub use parts::is_head;
use project::{PROJECT_FILE, ProjectFile};
pub use project::{arrange, read_project};
use walkdir::WalkDir;

use super::error::{LoadError, Result};
use super::warnings::Warnings;

#[derive(Debug)]
pub struct DiskFile {
    pub found: FoundFile,
    /// With every link resolved, so that a ConfigMap's swap cannot mix two versions.
    pub real_path: PathBuf,
    pub metadata: fs::Metadata,
    /// Whether the user named this very file.
    pub is_named: bool,
}

/// What one `--from` path stands for.
#[derive(Default)]
pub struct Listing {
    /// In the order in which they are merged.
    pub files: Vec<DiskFile>,
    /// The links that would have been read, and lead nowhere.
    pub dead_links: Vec<PathBuf>,
    project_files: Vec<PathBuf>,
}

impl Listing {
    pub fn refuse_dead_links(&self) -> Result<()> {
        match self.dead_links.first() {
            Some(link) => Err(unreadable(link, &io::ErrorKind::NotFound.into())),
            None => Ok(()),
        }
    }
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

/// Every file that another machine needs in order to load `path`.
pub fn list_files(path: &Path) -> Result<Vec<PathBuf>> {
    let listing = discover(path, &mut Warnings::default())?;
    listing.refuse_dead_links()?;
    let mut paths = listing.project_files;
    paths.extend(listing.files.into_iter().map(|file| file.found.path));
    Ok(paths)
}

pub fn discover(path: &Path, warnings: &mut Warnings) -> Result<Listing> {
    let mut listing = Listing::default();
    let metadata = fs::metadata(path).map_err(|error| unreadable(path, &error))?;
    if !metadata.is_dir() {
        if is_head(path)
            && let Some(set_folder) = path.parent()
        {
            return discover(set_folder, warnings);
        }
        let found = FoundFile::new(path.to_owned());
        listing.files.push(disk_file(found, path, true)?);
        return Ok(listing);
    }
    // Kubernetes swaps this link, and links each file through it.
    let data_link = path.join("..data");
    let current = if data_link.is_dir() { &data_link } else { path };
    let root = fs::canonicalize(current).map_err(|error| unreadable(path, &error))?;
    let real = |shown: &Path| root.join(shown.strip_prefix(path).unwrap_or(shown));

    let paths = walk(&root, path, &mut listing.dead_links)?;
    let (namespace, outer_ignore) = enclosing_project(&root, path).unwrap_or_default();
    let top = Project {
        root: path.to_owned(),
        namespace,
    };
    let mut read = |file: &Path| {
        if file_name(file) == PROJECT_FILE {
            listing.project_files.push(file.to_owned());
        }
        read_project(fs::File::open(real(file))?)
    };
    let mut files = arrange(top, paths, &mut read, warnings)?;
    // Whoever names a folder that is ignored as a whole means to read it.
    if let Some(ignore) = outer_ignore
        && files
            .iter()
            .any(|file| file.is_metadata() && !ignore.excludes(file))
    {
        forceignore::apply(&[ignore], &mut files, warnings);
    }
    for found in files {
        let real_path = real(&found.path);
        let is_in_root = real_path.parent() == Some(&root);
        let file = match fs::symlink_metadata(&real_path) {
            // Its path has no link to resolve, which is most of the cost of polling a folder.
            Ok(metadata) if is_in_root && metadata.is_file() => DiskFile {
                found,
                real_path,
                metadata,
                is_named: false,
            },
            _ => disk_file(found, &real_path, false)?,
        };
        listing.files.push(file);
    }
    Ok(listing)
}

/// The files under `root`, sorted, and named as if that folder were `shown_root`.
fn walk(root: &Path, shown_root: &Path, dead_links: &mut Vec<PathBuf>) -> Result<Vec<PathBuf>> {
    let shown = |real: &Path| shown_root.join(real.strip_prefix(root).unwrap_or(real));
    let entries = WalkDir::new(root)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|entry| {
            entry.depth() == 0 || !is_skipped(&entry.file_name().to_string_lossy())
        });
    let mut paths = Vec::new();
    for entry in entries {
        match entry {
            Ok(entry) if entry.file_type().is_file() => paths.push(shown(entry.path())),
            Ok(_) => {}
            Err(error) => {
                let path = shown(error.path().unwrap_or(root));
                match error.io_error() {
                    // A loop of links leads to nothing new.
                    None => {}
                    Some(_) if is_skipped(file_name(&path)) => {}
                    Some(error) if error.kind() != io::ErrorKind::NotFound => {
                        return Err(unreadable(&path, error));
                    }
                    Some(_) if file_type(&path).is_some() => dead_links.push(path),
                    Some(_) => {}
                }
            }
        }
    }
    Ok(paths)
}

/// The namespace and the `.forceignore` of the project that a folder such as `force-app` is in.
fn enclosing_project(folder: &Path, shown: &Path) -> Option<(String, Option<ForceIgnore>)> {
    let root = folder
        .ancestors()
        .find(|above| above.join(PROJECT_FILE).is_file())?;
    if root == folder {
        return None;
    }
    let read = |name: &str| read_project(fs::File::open(root.join(name)).ok()?).ok();
    let project = read(PROJECT_FILE).and_then(|content| ProjectFile::parse(&content).ok());
    let below = folder.strip_prefix(root).ok()?;
    let ignore =
        read(FORCEIGNORE).and_then(|content| ForceIgnore::parse(&content, shown, below).ok());
    Some((
        project
            .and_then(|project| project.namespace)
            .unwrap_or_default(),
        ignore,
    ))
}

fn disk_file(found: FoundFile, path: &Path, is_named: bool) -> Result<DiskFile> {
    let metadata = fs::metadata(path).map_err(|error| unreadable(&found.path, &error))?;
    // A pipe has no path to resolve.
    let real_path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    Ok(DiskFile {
        found,
        real_path,
        metadata,
        is_named,
    })
}
