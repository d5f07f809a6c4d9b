//! What every listener shares: the service, and what stands between it and a connection.

use std::sync::Arc;

use tokio::runtime::Handle;

use super::config::{Authzen, Capacity};
use super::guard::Guard;
use super::intake::Intake;
use super::lifecycle::Lifecycle;
use super::observe::Tracer;
use super::tls::Tls;
use crate::service::Service;

pub struct Api {
    pub service: Arc<Service>,
    pub guard: Guard,
    pub tls: Option<Tls>,
    pub http_hosts: Vec<String>,
    pub authzen: Authzen,
    pub capacity: Capacity,
    pub intake: Intake,
    pub lifecycle: Lifecycle,
    /// Runs all but checks.
    pub background: Handle,
    pub tracer: Option<Tracer>,
}
