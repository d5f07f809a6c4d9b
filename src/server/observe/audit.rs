//! The audit log: a line for each attempt to write, with its caller and its outcome.

use tonic::{Code, Status};

use crate::org::{Effect, Written};
use crate::server::guard::Peer;
use crate::server::guard::routes::Need;
use crate::server::{Caller, Role};

/// How many records a line names. It counts the rest.
const MAX_NAMED: usize = 20;

pub struct Audit {
    action: String,
    peer: String,
    caller: Option<Caller>,
    refusal: Option<String>,
}

impl Audit {
    /// `None` for a route that cannot write.
    pub fn begin(action: &str, need: Need, peer: &Peer, caller: &Caller) -> Option<Box<Self>> {
        Self::of(action, need, peer).map(|audit| {
            Box::new(Self {
                caller: Some(caller.clone()),
                ..audit
            })
        })
    }

    /// For a known caller whom the guard turned away. Strangers are only counted: they could flood the log.
    pub fn refused(action: &str, need: Need, peer: &Peer, status: &Status) -> Option<Box<Self>> {
        let audit =
            Self::of(action, need, peer).filter(|_| status.code() == Code::PermissionDenied)?;
        Some(Box::new(Self {
            refusal: Some(status.message().to_owned()),
            ..audit
        }))
    }

    fn of(action: &str, need: Need, peer: &Peer) -> Option<Self> {
        let can_write = matches!(need, Need::Role(Role::Write) | Need::Everything);
        can_write.then(|| Self {
            action: action.to_owned(),
            peer: peer.address.clone(),
            caller: None,
            refusal: None,
        })
    }

    pub fn end(self, outcome: &str) {
        let trail = self.caller.as_ref().map(|caller| &caller.trail);
        let written = trail.and_then(|trail| trail.written.get());
        tracing::info!(
            target: "audit",
            caller = self.caller.as_ref().map(|caller| caller.identity.name.as_str()),
            peer = self.peer.as_str(),
            action = self.action.as_str(),
            org = trail.and_then(|trail| trail.org.get()).map(String::as_str),
            outcome,
            revision = written.map(|(revision, _)| *revision),
            summary = written.map(|(_, summary)| summary.as_str()),
            refusal = self.refusal.as_deref(),
            "write"
        );
    }
}

impl Caller {
    /// Tells the audit log which records this request changed.
    pub fn wrote_records<'w>(&self, writes: impl IntoIterator<Item = &'w Written>) {
        // A validation, a retry and a write of what was there already make no edits.
        let writes: Vec<_> = writes
            .into_iter()
            .filter(|written| !written.edits.is_empty())
            .collect();
        let Some(revision) = writes.iter().map(|written| written.revision).max() else {
            return;
        };
        let mut changes = writes
            .iter()
            .flat_map(|written| &written.outcomes)
            .filter_map(|outcome| {
                let verb = match outcome.effect {
                    Effect::Created => "create",
                    Effect::Updated => "update",
                    Effect::Deleted => "delete",
                    Effect::Unchanged => return None,
                };
                Some(format!("{verb} {} {}", outcome.kind, outcome.id))
            });
        let mut named: Vec<_> = changes.by_ref().take(MAX_NAMED).collect();
        named.extend(
            Some(changes.count())
                .filter(|rest| *rest > 0)
                .map(|rest| format!("and {rest} more")),
        );
        self.wrote(revision, named.join(", "));
    }
}
