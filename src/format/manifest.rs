//! The file that marks a folder as written by `grantd export`, and says how many rows each table has.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::error::{LoadError, Result};

pub const MANIFEST: &str = "grantd-export.json";

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Manifest {
    #[serde(rename = "grantdExport")]
    pub version: u32,
    #[serde(default)]
    pub org: String,
    #[serde(default)]
    pub revision: u64,
    /// Each file's name and its number of rows.
    #[serde(default)]
    pub files: BTreeMap<String, usize>,
}

impl Manifest {
    pub const VERSION: u32 = 1;

    pub(super) fn parse(text: &str) -> Result<Self> {
        let manifest: Self =
            serde_json::from_str(text).map_err(|error| mismatch(format!("is damaged: {error}")))?;
        if manifest.version > Self::VERSION {
            let cause = format!(
                "is an export of version {}, and this grantd reads {}",
                manifest.version,
                Self::VERSION
            );
            return Err(LoadError::new(cause).help("upgrade grantd"));
        }
        Ok(manifest)
    }
}

pub(super) fn mismatch(cause: String) -> LoadError {
    LoadError::new(cause).help(format!(
        "export again, or delete {MANIFEST} if you edited the files"
    ))
}
