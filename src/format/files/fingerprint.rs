//! A cheap picture of the input, which changes whenever a load could give another result.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use super::{DiskFile, discover};
use crate::format::warnings::Warnings;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fingerprint(Vec<Stamp>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Stamp {
    path: PathBuf,
    real_path: PathBuf,
    inode: (u64, u64),
    size: u64,
    modified: (i64, i64),
    changed: (i64, i64),
}

/// Looks at the files that [`load`](crate::format::load) would read. It opens none but `sfdx-project.json`.
pub fn fingerprint(paths: &[PathBuf]) -> io::Result<Fingerprint> {
    let stamp = |DiskFile {
                     found,
                     real_path,
                     metadata,
                     ..
                 }| Stamp {
        path: found.path,
        real_path,
        inode: (metadata.dev(), metadata.ino()),
        size: metadata.size(),
        modified: (metadata.mtime(), metadata.mtime_nsec()),
        changed: (metadata.ctime(), metadata.ctime_nsec()),
    };
    let mut stamps = Vec::new();
    for path in paths {
        stamps.extend(
            discover(path, &mut Warnings::default())
                .map_err(io::Error::other)?
                .into_iter()
                .map(stamp),
        );
    }
    Ok(Fingerprint(stamps))
}
