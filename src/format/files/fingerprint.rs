//! A cheap summary of the input, which changes whenever a load could give another result.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::Arc;

use super::{DiskFile, Project, discover};
use crate::format::warnings::Warnings;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fingerprint(Vec<Stamp>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Stamp {
    path: PathBuf,
    real_path: PathBuf,
    project: Option<Arc<Project>>,
    inode: (u64, u64),
    size: u64,
    modified: (i64, i64),
    changed: (i64, i64),
}

impl From<DiskFile> for Stamp {
    fn from(file: DiskFile) -> Self {
        let metadata = file.metadata;
        Self {
            path: file.found.path,
            real_path: file.real_path,
            project: file.found.project,
            inode: (metadata.dev(), metadata.ino()),
            size: metadata.size(),
            modified: (metadata.mtime(), metadata.mtime_nsec()),
            changed: (metadata.ctime(), metadata.ctime_nsec()),
        }
    }
}

/// Looks at the files that [`load`](crate::format::load) would read. It opens only
/// `sfdx-project.json` and `.forceignore`.
pub fn fingerprint(paths: &[PathBuf]) -> io::Result<Fingerprint> {
    let mut stamps = Vec::new();
    for path in paths {
        let listing = discover(path, &mut Warnings::default()).map_err(io::Error::other)?;
        stamps.extend(listing.files.into_iter().map(Stamp::from));
    }
    Ok(Fingerprint(stamps))
}
