//! The audit log: a line for each attempt to write, with its caller and its outcome.

use crate::server::guard::{Need, Peer};
use crate::service::{Caller, Error, ErrorKind};

pub struct Audit {
    action: String,
    peer: String,
    caller: Option<Caller>,
    refusal: Option<String>,
}

impl Audit {
    /// `None` for a route that cannot write.
    pub fn begin(action: &str, need: Need, peer: &Peer, caller: &Caller) -> Option<Box<Self>> {
        let mut audit = Self::new(action, need, peer)?;
        audit.caller = Some(caller.clone());
        Some(audit)
    }

    /// For a known caller whom the guard turned away. Strangers are only counted: they could flood the log.
    pub fn refused(action: &str, need: Need, peer: &Peer, error: &Error) -> Option<Box<Self>> {
        if error.kind != ErrorKind::PermissionDenied {
            return None;
        }
        let mut audit = Self::new(action, need, peer)?;
        audit.refusal = Some(error.message.clone());
        Some(audit)
    }

    fn new(action: &str, need: Need, peer: &Peer) -> Option<Box<Self>> {
        if !need.is_write() {
            return None;
        }
        Some(Box::new(Self {
            action: action.to_owned(),
            peer: peer.address.clone(),
            caller: None,
            refusal: None,
        }))
    }

    pub fn end(self, outcome: &str) {
        let facts = self.caller.as_ref().map(|caller| &caller.audit);
        let written = facts.and_then(|facts| facts.written.get());
        tracing::info!(
            target: "audit",
            caller = self.caller.as_ref().map(|caller| caller.identity.name.as_str()),
            peer = self.peer.as_str(),
            action = self.action.as_str(),
            org = facts.and_then(|facts| facts.org.get()).map(String::as_str),
            outcome,
            revision = written.map(|(revision, _)| *revision),
            summary = written.map(|(_, summary)| summary.as_str()),
            refusal = self.refusal.as_deref(),
            "write"
        );
    }
}
