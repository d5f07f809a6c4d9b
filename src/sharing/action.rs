//! What can be done with a record, and the level of access that each action needs.

use std::fmt;

use crate::model::{ObjectAccess, name};

/// What can be done with a record. Each action needs its permission on the object too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum RecordAction {
    /// See it.
    Read,
    /// Change it.
    Edit,
    /// Delete it.
    Delete,
    /// Give it another owner.
    Transfer,
    /// Share it with others.
    Share,
}

impl RecordAction {
    pub(crate) const ALL: [Self; 5] = [
        Self::Read,
        Self::Edit,
        Self::Delete,
        Self::Transfer,
        Self::Share,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Read => "Read",
            Self::Edit => "Edit",
            Self::Delete => "Delete",
            Self::Transfer => "Transfer",
            Self::Share => "Share",
        }
    }

    /// Reads a name in any letter case. `update` means Edit, as it does for objects.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        if name::same(text, "update") {
            return Some(Self::Edit);
        }
        Self::ALL
            .into_iter()
            .find(|action| name::same(action.name(), text))
    }

    pub(crate) fn on_object(self) -> ObjectAccess {
        match self {
            Self::Read | Self::Share => ObjectAccess::Read,
            Self::Edit | Self::Transfer => ObjectAccess::Edit,
            Self::Delete => ObjectAccess::Delete,
        }
    }

    pub(super) fn level(self) -> Level {
        match self {
            Self::Read => Level::Read,
            Self::Edit => Level::Edit,
            Self::Delete | Self::Transfer | Self::Share => Level::All,
        }
    }
}

impl fmt::Display for RecordAction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How much a grant gives on a record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    #[default]
    None,
    Read,
    Edit,
    All,
}

impl Level {
    const ALL: [Self; 4] = [Self::None, Self::Read, Self::Edit, Self::All];

    pub fn name(self) -> &'static str {
        match self {
            Self::None => "None",
            Self::Read => "Read",
            Self::Edit => "Edit",
            Self::All => "All",
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|level| name::same(level.name(), text))
    }

    /// The texts in a share row that give this level or more: Salesforce's, and their lower case.
    pub fn spellings_from(self) -> Vec<String> {
        let mut spellings = Vec::new();
        for level in Self::ALL.into_iter().filter(|level| *level >= self) {
            spellings.push(level.name().to_owned());
            spellings.push(level.name().to_ascii_lowercase());
        }
        spellings
    }
}
