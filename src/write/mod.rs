//! Writes: operations in users' terms, and the rules that turn them into edits.

mod assigner;
mod assignments;
mod delete;
mod derived;
mod draft;
mod error;
mod fields;
mod given;
mod kept;
mod licenses;
mod locate;
mod names;
mod plan;
mod profiles;
mod relations;
mod rows;
mod rules;
mod sharing;
mod sharing_checks;
mod switches;
mod template;
#[cfg(test)]
pub mod tests;
mod values;

use std::fmt;
use std::sync::Arc;

pub use assigner::Assigner;
pub use error::{Class, WriteError};
pub use plan::plan;
pub use template::{Applied, Verdict, apply_model};

use crate::model::Kind;
use crate::snapshot::Snapshot;
use crate::tables::Edit;

/// The most operations in one write.
pub const MAX_OPERATIONS: usize = 10_000;
/// The longest request id, in bytes.
pub const MAX_REQUEST_ID: usize = 256;

/// A record's fields, as in Salesforce's REST JSON.
pub type Fields = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Create,
    Update,
    Upsert,
    Delete,
}

/// Every action but `Create` finds its record by `Id`, or else by its natural key.
#[derive(Clone, Debug)]
pub struct Operation {
    pub action: Action,
    /// The record type as the caller spelled it.
    pub type_name: String,
    pub fields: Fields,
}

/// Operations that take effect in order: all of them or none.
#[derive(Clone, Debug, Default)]
pub struct Write {
    pub operations: Vec<Operation>,
    pub if_revision: Option<u64>,
    /// Unless empty, a retry with the same id gets the first result and changes nothing.
    pub request_id: String,
    pub validate_only: bool,
    /// Set where the caller has only the role `assign`.
    pub assigner: Option<Assigner>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Created,
    Updated,
    /// Also what clearing every flag of a permission row does.
    Deleted,
    Unchanged,
}

/// What one operation did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub kind: Kind,
    /// Empty where an upsert asked for no access, and there was no row.
    pub id: String,
    pub effect: Effect,
}

#[derive(Clone, Debug)]
pub struct Written {
    /// One for each operation.
    pub outcomes: Vec<Outcome>,
    /// The first revision that holds the write. One that changed nothing makes no new revision.
    pub revision: u64,
    pub epoch: u64,
    /// All that this call changed, cascades included, for an audit trail. Empty for a retry or a validation.
    pub edits: Vec<Edit>,
    /// Only for a validation.
    pub tried: Option<Tried>,
}

/// The org as it is, and as a write would leave it.
#[derive(Clone)]
pub struct Tried {
    pub before: Arc<Snapshot>,
    pub after: Arc<Snapshot>,
}

impl fmt::Debug for Tried {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tried").finish_non_exhaustive()
    }
}
