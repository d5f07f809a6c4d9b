//! Leaves out the metadata that a project's `.forceignore` keeps from being deployed.

use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::names::FoundFile;
use crate::format::error::{LoadError, Result};
use crate::format::warnings::{Topic, Warnings};

const IGNORED: Topic = Topic::note(
    "metadata that .forceignore excludes is left out, as it is from a deployment",
    "to read it all the same, pass it or its folder as a further --from",
);

pub struct ForceIgnore {
    patterns: Gitignore,
    /// The folder whose files it applies to, as they are named.
    pub folder: PathBuf,
    /// The path from the `.forceignore` down to that folder.
    below: PathBuf,
}

impl ForceIgnore {
    /// As in the Salesforce CLI, the patterns are git's, ignore letter case, and take `\` for `/`.
    pub fn parse(content: &[u8], folder: &Path, below: &Path) -> Result<Self> {
        let invalid = |error: ignore::Error| {
            LoadError::new(format!("cannot be read: {error}")).help("repair it")
        };
        let (text, ..) = encoding_rs::UTF_8.decode(content);
        let mut builder = GitignoreBuilder::new("");
        builder.case_insensitive(true).map_err(invalid)?;
        for line in text.lines() {
            // Git too passes over a line that is no valid pattern.
            _ = builder.add_line(None, &line.replace('\\', "/"));
        }
        Ok(Self {
            patterns: builder.build().map_err(invalid)?,
            folder: folder.to_owned(),
            below: below.to_owned(),
        })
    }

    /// Tables and YAML are never deployed, so the patterns do not concern them.
    pub fn excludes(&self, file: &FoundFile) -> bool {
        let Ok(relative) = file.path.strip_prefix(&self.folder) else {
            return false;
        };
        let path = self.below.join(relative);
        // Nothing under an excluded folder can be included again.
        let mut folders = path
            .ancestors()
            .skip(1)
            .filter(|folder| *folder != Path::new(""));
        file.is_metadata()
            && (self.patterns.matched(&path, false).is_ignore()
                || folders.any(|folder| self.patterns.matched(folder, true).is_ignore()))
    }
}

/// Each file is governed by the nearest of `ignores` above it.
pub fn apply(ignores: &[ForceIgnore], files: &mut Vec<FoundFile>, warnings: &mut Warnings) {
    files.retain(|file| {
        let nearest = ignores
            .iter()
            .filter(|ignore| file.path.starts_with(&ignore.folder))
            .max_by_key(|ignore| ignore.folder.components().count());
        let is_excluded = nearest.is_some_and(|ignore| ignore.excludes(file));
        if is_excluded {
            warnings.add(IGNORED, &file.path.to_string_lossy(), 0, String::new);
        }
        !is_excluded
    });
}
