//! What every source produces, and the only thing that changes an org.

use std::sync::Arc;
use std::time::SystemTime;

use super::Tables;
use crate::model::{Id, Kind, Record};

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one for each revision")]
pub enum Change {
    /// These records instead of all that were there.
    Replace(Tables),
    /// Applied in order: all of them or none.
    Edits(Vec<Edit>),
}

/// One step that has passed the rules for writes, and has the same effect on every replica.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Edit {
    /// Stores the record whole, in place of the one with its id.
    Put(Record),
    Delete(Kind, Id),
}

/// When a revision was made, and by whom.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Provenance {
    pub time: SystemTime,
    /// A caller's name, or the kind of source, such as `files`.
    pub author: Arc<str>,
    /// It came from a reload, an import or a pull, and not from a write.
    pub is_whole_input: bool,
}

impl Provenance {
    pub fn now(author: &str) -> Self {
        Self {
            time: SystemTime::now(),
            author: author.into(),
            is_whole_input: false,
        }
    }
}

impl Default for Provenance {
    fn default() -> Self {
        Self::now("")
    }
}
