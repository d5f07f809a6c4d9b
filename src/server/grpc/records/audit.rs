//! Tells the audit log what a request wrote, for gRPC and REST alike.

use crate::org::{Effect, Written};
use crate::server::Caller;

/// How many records an audit line names. It counts the rest.
const MAX_NAMED: usize = 20;

impl Caller {
    pub fn wrote_records<'w>(&self, writes: impl IntoIterator<Item = &'w Written>) {
        // A validation, a retry and a write of what was there already make no edits.
        let writes: Vec<_> = writes.into_iter().filter(|written| !written.edits.is_empty()).collect();
        let Some(revision) = writes.iter().map(|written| written.revision).max() else { return };
        let mut changes = writes.iter().flat_map(|written| &written.outcomes).filter_map(|outcome| {
            let verb = match outcome.effect {
                Effect::Created => "create",
                Effect::Updated => "update",
                Effect::Deleted => "delete",
                Effect::Unchanged => return None,
            };
            Some(format!("{verb} {} {}", outcome.kind, outcome.id))
        });
        let mut named: Vec<_> = changes.by_ref().take(MAX_NAMED).collect();
        named.extend(Some(changes.count()).filter(|rest| *rest > 0).map(|rest| format!("and {rest} more")));
        self.wrote(revision, named.join(", "));
    }
}
