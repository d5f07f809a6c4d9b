//! The metrics, the span and the audit line of one gRPC call.

use std::time::Instant;

use http::HeaderMap;
use tonic::{Code, Status};

use super::rpc::Rpc;
use super::stats::code_name;
use crate::server::guard::Need;
use crate::server::observe::{Audit, Span, Tracer};

/// Recorded when dropped, so that a call that is abandoned is recorded too.
pub struct Observation {
    rpc: &'static Rpc,
    started: Option<Instant>,
    span: Option<Box<Span>>,
    pub audit: Option<Box<Audit>>,
    pub code: Code,
}

impl Observation {
    #[inline]
    pub fn start(
        tracer: Option<&Tracer>,
        rpc: &'static Rpc,
        headers: &HeaderMap,
        is_timed: bool,
    ) -> Self {
        let span = match tracer {
            Some(tracer) if rpc.need != Need::Nothing => tracer.start(headers),
            _ => None,
        };
        Self {
            rpc,
            started: is_timed.then(Instant::now),
            span,
            audit: None,
            code: Code::Cancelled,
        }
    }

    /// Notes the status that the call ends with, and passes it on.
    pub fn end_with(&mut self, status: impl Into<Status>) -> Status {
        let status = status.into();
        self.code = status.code();
        status
    }
}

impl Drop for Observation {
    fn drop(&mut self) {
        let elapsed = self.started.map(|started| started.elapsed());
        self.rpc.stats.count(self.code, elapsed);
        if let Some(span) = self.span.take() {
            let (service, method) = self.rpc.names();
            span.end_rpc(service, method, self.code);
        }
        if let Some(audit) = self.audit.take() {
            audit.end(code_name(self.code));
        }
    }
}
