//! A YAML file of the facts that no API of the org gives.

use std::path::{Path, PathBuf};

use super::assemble::File;
use super::kinds;
use crate::format::read_unicode;
use crate::model::Kind;
use crate::salesforce::error::{Error, Result};

const MAX_BYTES: u64 = 16 << 20;
/// Any other record would replace the org's own, and so outlast a revoke there.
const ALLOWED: [Kind; 6] = [
    Kind::UserPermission,
    Kind::EntityDefinition,
    Kind::EntityParticle,
    Kind::Organization,
    Kind::SharingRule,
    Kind::RestrictionRule,
];

pub struct Overlay {
    path: PathBuf,
    /// The last good content.
    pub file: File,
    /// Why the file on disk is not in force.
    pub fault: Option<Error>,
}

impl Overlay {
    pub fn open(path: &Path) -> Result<Self> {
        let file = read(path)?;
        check(&file)?;
        Ok(Self {
            path: path.to_owned(),
            file,
            fault: None,
        })
    }

    pub fn reload(&mut self) {
        let outcome = read(&self.path).and_then(|file| {
            if file.text != self.file.text {
                check(&file)?;
                self.file = file;
            }
            Ok(())
        });
        self.fault = outcome.err();
    }
}

fn read(path: &Path) -> Result<File> {
    let name = path.display().to_string();
    let fault = |cause: &dyn std::fmt::Display| {
        Error::Setup(format!("--salesforce-overlay: {name}: {cause}"))
    };
    let extension = path.extension().unwrap_or_default();
    if !extension.eq_ignore_ascii_case("yaml") && !extension.eq_ignore_ascii_case("yml") {
        return Err(fault(&"expected a name that ends in .yaml"));
    }
    let opened = std::fs::File::open(path).map_err(|error| fault(&error))?;
    let text = read_unicode(opened, MAX_BYTES).map_err(|error| fault(&error))?;
    if text.trim().is_empty() {
        // An editor leaves it so for a moment, and the facts in it may limit access.
        return Err(fault(&"is empty"));
    }
    Ok(File { name, text })
}

fn check(file: &File) -> Result<()> {
    let tables = file.load_alone()?.tables;
    let all = Kind::ALL.iter().copied();
    let refused: Vec<Kind> = all
        .filter(|kind| !ALLOWED.contains(kind) && tables.len(*kind) > 0)
        .collect();
    if refused.is_empty() {
        return Ok(());
    }
    Err(Error::Setup(format!(
        "--salesforce-overlay: {} holds {}, which only the org may state\n  \
         help: keep to facts about objects and fields, and to rules",
        file.name,
        kinds::names(refused)
    )))
}
