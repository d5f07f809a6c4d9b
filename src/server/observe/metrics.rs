//! The page behind `/metrics`.

use std::fmt::{self, Write};
use std::time::Duration;

use metrics::{describe_counter, describe_gauge};
use metrics_exporter_prometheus::formatting::sanitize_label_value;
use metrics_exporter_prometheus::{BuildError, PrometheusBuilder, PrometheusHandle};

use super::tally::{self, heading};
use crate::org::Org;
use crate::process::logging;
use crate::server::Api;
use crate::snapshot::Snapshot;

/// Callers can create orgs, so only this many, in order of name, get series of their own.
const MAX_ORG_LABELS: usize = 100;
const UPKEEP_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Metrics(PrometheusHandle);

impl Metrics {
    /// From here on the `metrics` macros count, anywhere in the process.
    pub fn install() -> Result<Self, BuildError> {
        let buckets = tally::BUCKETS.map(|micros| micros as f64 / 1e6);
        let handle = PrometheusBuilder::new()
            .set_buckets(&buckets)?
            .install_recorder()?;
        describe_gauge!(
            "grantd_build_info",
            "Always 1, with the version as a label."
        );
        describe_counter!("grantd_connections_total", "Connections accepted.");
        describe_counter!(
            "grantd_connections_refused_total",
            "Connections that came past the limit."
        );
        describe_counter!(
            "grantd_http_requests_total",
            "HTTP requests answered, by route and status."
        );
        describe_counter!(
            "grantd_tls_handshake_failures_total",
            "TLS handshakes that were refused."
        );
        describe_gauge!(
            "grantd_tls_certificate_expiry_timestamp_seconds",
            "When the served certificate expires."
        );
        describe_counter!(
            "grantd_credential_reload_failures_total",
            "Changed credentials that could not be used."
        );
        describe_gauge!(
            "grantd_credential_reload_failing",
            "1 while older credentials stand in for broken files."
        );
        describe_counter!(
            "grantd_decision_log_dropped_total",
            "Decisions that the log could not keep up with."
        );
        describe_counter!(
            "grantd_log_lines_dropped_total",
            "Lines of the log, audit lines included, that standard error did not take."
        );
        describe_counter!(
            "grantd_spans_dropped_total",
            "Spans that did not reach the collector."
        );
        metrics::gauge!("grantd_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1);
        Ok(Self(handle))
    }

    /// Folds histograms' samples into their buckets, also when nobody scrapes.
    pub async fn keep_up(self) {
        loop {
            tokio::time::sleep(UPKEEP_INTERVAL).await;
            self.0.run_upkeep();
        }
    }

    pub fn render(&self, api: &Api) -> Result<String, fmt::Error> {
        // The log starts before the recorder does, so it keeps a count of its own.
        metrics::counter!("grantd_log_lines_dropped_total").absolute(logging::dropped_lines());
        let mut page = self.0.render();
        tally::render(&mut page)?;
        heading(
            &mut page,
            "grantd_ready",
            "gauge",
            "1 while /readyz says ready.",
        )?;
        writeln!(page, "grantd_ready {}", u8::from(api.unready().is_none()))?;
        render_orgs(&mut page, api)?;
        Ok(page)
    }
}

fn render_orgs(page: &mut String, api: &Api) -> fmt::Result {
    let mut loaded: Vec<_> = api
        .orgs
        .all()
        .into_iter()
        .filter_map(|org| Some((org.snapshot()?, org)))
        .collect();
    loaded.sort_by(|(_, a), (_, b)| a.name().cmp(b.name()));
    heading(page, "grantd_orgs", "gauge", "Orgs that have a snapshot.")?;
    writeln!(page, "grantd_orgs {}", loaded.len())?;
    let mut gauge = |name, help, value: &dyn Fn(&Snapshot, &Org) -> f64| {
        heading(page, name, "gauge", help)?;
        loaded
            .iter()
            .take(MAX_ORG_LABELS)
            .try_for_each(|(snapshot, org)| {
                let value = value(snapshot, org).to_string().replace("inf", "+Inf");
                writeln!(
                    page,
                    "{name}{{org=\"{}\"}} {value}",
                    sanitize_label_value(org.name())
                )
            })
    };
    gauge(
        "grantd_snapshot_revision",
        "The revision being served.",
        &|snapshot, _| snapshot.revision() as f64,
    )?;
    gauge(
        "grantd_snapshot_records",
        "Records in the snapshot.",
        &|snapshot, _| snapshot.tables().total() as f64,
    )?;
    gauge(
        "grantd_snapshot_age_seconds",
        "Time since the snapshot was made.",
        &|snapshot, _| {
            snapshot
                .created()
                .elapsed()
                .unwrap_or_default()
                .as_secs_f64()
        },
    )?;
    gauge(
        "grantd_source_contact_age_seconds",
        "Time since the snapshot was last known to be current.",
        &|_, org| {
            org.contact().map_or(f64::INFINITY, |contact| {
                contact.elapsed().as_millis() as f64 / 1e3
            })
        },
    )?;
    gauge(
        "grantd_source_lag_revisions",
        "Revisions that the source is known to be ahead.",
        &|_, org| org.lag() as f64,
    )?;
    gauge(
        "grantd_stale",
        "1 while --max-staleness stops the answers.",
        &|_, org| u8::from(api.is_stale(org)).into(),
    )
}
