//! What a load test asks, with the answers that it expects. It can be saved, and asked again without the org.

mod draw;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
pub use draw::{Draw, Topic};
use serde::{Deserialize, Serialize};

use crate::format::read_unicode;
use crate::model::{FieldAccess, ObjectAccess, Permission};

const VERSION: u32 = 1;
const MAX_FILE: u64 = 1 << 30;
/// The page size of every list.
pub const LIST_PAGE: usize = 10_000;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Questions {
    version: u32,
    pub checks: Vec<Check>,
    #[serde(default)]
    pub lists: Vec<List>,
    /// Some users' ids, for writes.
    #[serde(default)]
    pub users: Vec<String>,
    /// Some fields that take field permissions, for writes.
    #[serde(default)]
    pub fields: Vec<String>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Check {
    pub user: String,
    pub permission: Words,
    pub allowed: bool,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct List {
    pub permission: Words,
    pub total: u64,
    /// The ids on the first page.
    pub users: Vec<String>,
}

/// A permission that is saved as `Edit Account`, `Read Account.Phone` or `ModifyAllData`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Words(pub Permission<String>);

impl From<Words> for String {
    fn from(words: Words) -> Self {
        words.0.to_string().replacen(" on ", " ", 1)
    }
}

impl TryFrom<String> for Words {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let Some((access, object)) = text.split_once(' ') else {
            return Ok(Self(Permission::User(text)));
        };
        let permission = match object.split_once('.') {
            Some((object, field)) => FieldAccess::parse(access).map(|access| Permission::Field {
                object,
                field,
                access,
            }),
            None => ObjectAccess::parse(access).map(|access| Permission::Object { object, access }),
        };
        permission
            .map(|permission| Self(permission.owned()))
            .ok_or_else(|| format!("{access:?} is no access to {object}"))
    }
}

impl Questions {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || {
            let questions: Self =
                serde_json::from_str(&read_unicode(File::open(path)?, MAX_FILE)?)?;
            if questions.version != VERSION {
                bail!(
                    "it has version {}, and this grantd reads version {VERSION}",
                    questions.version
                );
            }
            Ok(questions)
        };
        read().with_context(|| format!("cannot read the questions in {}", path.display()))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let save = || {
            let mut file = BufWriter::new(File::create(path)?);
            serde_json::to_writer(&mut file, self)?;
            file.flush()
        };
        save().with_context(|| format!("cannot write {}", path.display()))
    }
}
