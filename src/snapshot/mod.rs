//! The index that decisions are made from: check, list and explain. No I/O, no async, no protobuf.
//!
//! `index` lays the records out for speed, `rules` says what they mean, and each other file
//! asks the rules one kind of question.

mod batch;
mod check;
mod clock;
pub mod diff;
mod explain;
mod fields;
mod held;
mod hints;
mod history;
mod index;
mod list;
mod records;
mod rules;
mod search;
#[cfg(test)]
pub(crate) mod tests;

use std::time::SystemTime;

pub use batch::{Check, GROUP_SIZE};
pub use check::{Decision, Reason};
pub use clock::Clock;
pub use explain::{Explanation, GrantPath, GrantState};
pub use fields::field_facts;
pub use held::{AggregateDifference, Held, ObjectReport};
use history::History;
pub use history::Mark;
use index::Index;
pub use list::{ListOptions, ListedUser, UserPage};
pub use records::{PageRange, RecordAccess, RecordDecision, RecordExplanation, Requester};

use crate::sharing::SharingCache;
use crate::tables::{Change, EditError, Tables};

/// One revision of one org. It never changes: a change derives the next one, which shares all else.
#[derive(Clone)]
pub struct Snapshot {
    tables: Tables,
    index: Index,
    sharing: SharingCache,
    history: History,
    epoch: u64,
    revision: u64,
    created: SystemTime,
}

impl Snapshot {
    pub(crate) fn new(tables: Tables, epoch: u64, revision: u64) -> Self {
        let index = Index::build(&tables);
        Self {
            tables,
            index,
            sharing: SharingCache::default(),
            history: History::default(),
            epoch,
            revision,
            created: SystemTime::now(),
        }
    }

    /// The next revision.
    pub(crate) fn apply(&self, change: &Change) -> Result<Self, EditError> {
        let revision = self.revision + 1;
        let edits = match change {
            Change::Replace(tables) => return Ok(Self::new(tables.clone(), self.epoch, revision)),
            Change::Edits(edits) => edits,
        };
        let (mut tables, mut touched) = (self.tables.clone(), Vec::new());
        edits
            .iter()
            .try_for_each(|edit| tables.apply(edit, &mut touched))?;
        let history = self.history.then(
            revision,
            edits,
            tables.digest_change(&self.tables, &touched),
            tables.total(),
        );
        let sharing = self.sharing.updated(&self.tables, &tables, &touched);
        let index = self.index.updated(&self.tables, &tables, touched);
        Ok(Self {
            tables,
            index,
            sharing,
            history,
            epoch: self.epoch,
            revision,
            created: SystemTime::now(),
        })
    }

    pub(crate) fn tables(&self) -> &Tables {
        &self.tables
    }

    /// Names the history that [`Self::revision`] counts in.
    pub(crate) fn epoch(&self) -> u64 {
        self.epoch
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn created(&self) -> SystemTime {
        self.created
    }
}
