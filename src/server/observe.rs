//! Metrics, logs and traces of calls.

mod audit;
mod decision_log;
mod metrics;
mod tally;
mod trace;

use std::time::Instant;

use http::HeaderMap;
use tonic::{Code, Status};

pub use audit::Audit;
pub use decision_log::DecisionLog;
pub use metrics::Metrics;
pub use tally::{count_decisions, reason_name};
pub use trace::{Span, Tracer};

use super::Api;
use super::guard::routes::{Need, Rpc};

/// One gRPC call, recorded when dropped: so a call that is abandoned is recorded too.
pub struct Observation {
    rpc: &'static Rpc,
    started: Option<Instant>,
    span: Option<Box<Span>>,
    pub audit: Option<Box<Audit>>,
    pub code: Code,
}

impl Observation {
    #[inline]
    pub fn start(api: &Api, rpc: &'static Rpc, headers: &HeaderMap, is_timed: bool) -> Self {
        let span = api
            .tracer
            .as_ref()
            .filter(|_| rpc.need != Need::Nothing)
            .and_then(|tracer| tracer.start(headers));
        Self {
            rpc,
            started: is_timed.then(Instant::now),
            span,
            audit: None,
            code: Code::Cancelled,
        }
    }

    /// Notes the status that the call ends with, and passes it on.
    pub fn end_with(&mut self, status: Status) -> Status {
        self.code = status.code();
        status
    }
}

impl Drop for Observation {
    fn drop(&mut self) {
        tally::count_call(
            self.rpc,
            self.code,
            self.started.map(|started| started.elapsed()),
        );
        if let Some(span) = self.span.take() {
            span.end_rpc(self.rpc, self.code);
        }
        if let Some(audit) = self.audit.take() {
            audit.end(tally::code_name(self.code));
        }
    }
}
