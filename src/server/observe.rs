//! Metrics, the audit log and traces.

mod audit;
mod metrics;
mod trace;

pub use audit::Audit;
pub use metrics::{BUCKETS, Metrics, heading};
pub use trace::{Span, Tracer};
