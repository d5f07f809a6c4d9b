//! Serves freshly read files, and reports how each reload went.

use std::sync::Arc;

use metrics::{Counter, Gauge, counter, describe_counter, describe_gauge, gauge};

use crate::format::Loaded;
use crate::org::Org;

pub struct Reloader {
    org: Arc<Org>,
    /// What the log has said of the last load, so that files that are read again and again do not flood it.
    logged_warnings: Vec<String>,
    logged_error: Option<String>,
    failures: Counter,
    failing: Gauge,
}

impl Reloader {
    pub fn new(org: Arc<Org>) -> Self {
        describe_counter!(
            "grantd_reload_failures_total",
            "Reloads that were refused, leaving the last good snapshot serving."
        );
        describe_gauge!(
            "grantd_reload_failing",
            "1 while the served snapshot is older than files that cannot be loaded."
        );
        let labels = [("org", org.name().to_owned())];
        Self {
            logged_warnings: Vec::new(),
            logged_error: None,
            failures: counter!("grantd_reload_failures_total", &labels),
            failing: gauge!("grantd_reload_failing", &labels),
            org,
        }
    }

    /// From now on the org grows stale, until a load is accepted.
    pub fn fail(&mut self, error: &anyhow::Error) {
        let message = format!("{error:#}");
        if self.logged_error.as_ref() != Some(&message) {
            tracing::error!(
                org = self.org.name(),
                "reload failed, and the last good snapshot goes on serving: {message}"
            );
            self.logged_error = Some(message);
        }
        self.org.lose_contact();
        self.failing.set(1);
        self.failures.increment(1);
    }

    /// While files keep changing they are read all the time, so then only a difference is logged.
    pub fn accept(&mut self, loaded: Loaded, are_changing: bool) {
        let org = self.org.name();
        let warnings: Vec<_> = loaded.warnings.iter().map(ToString::to_string).collect();
        if warnings != self.logged_warnings {
            for warning in &warnings {
                tracing::warn!(org, "{warning}");
            }
            self.logged_warnings = warnings;
        }
        let files = loaded.files.len();
        let records = loaded.tables.total();
        let has_failed = self.logged_error.take().is_some();
        match self.org.replace(loaded.tables, "files") {
            Some(next) => tracing::info!(org, revision = next.revision(), files, records, "loaded"),
            None if are_changing && !has_failed => {}
            None => tracing::info!(org, files, records, "loaded, and no record differs"),
        }
        self.failing.set(0);
    }
}
