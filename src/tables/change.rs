//! What every source produces, and the only thing that changes an org.

use super::Tables;
use crate::model::{Id, Kind, Record};

#[derive(Clone)]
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
