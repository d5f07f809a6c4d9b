//! Temporary folders beside the store, where a container with a read-only root can write too.

use std::ffi::OsString;
use std::path::{self, Path, PathBuf};
use std::{fs, io};

use tempfile::TempDir;

pub struct Scratch {
    /// The folder that the store is in.
    pub parent: PathBuf,
    prefix: OsString,
}

impl Scratch {
    pub fn beside(store: &Path) -> io::Result<Self> {
        let store = path::absolute(store)?;
        let mut prefix = store.file_name().unwrap_or_default().to_owned();
        prefix.push(".grantd-scratch-");
        Ok(Self {
            parent: store.parent().unwrap_or(Path::new("/")).to_owned(),
            prefix,
        })
    }

    pub fn folder(&self) -> io::Result<TempDir> {
        TempDir::with_prefix_in(&self.prefix, &self.parent)
    }

    /// Removes what a crash left behind. It takes up room and nothing more, so a failure is no reason to stop.
    pub fn clear(&self) {
        let Ok(entries) = fs::read_dir(&self.parent) else {
            return;
        };
        for entry in entries.flatten() {
            if entry
                .file_name()
                .as_encoded_bytes()
                .starts_with(self.prefix.as_encoded_bytes())
            {
                drop(fs::remove_dir_all(entry.path()));
            }
        }
    }
}
