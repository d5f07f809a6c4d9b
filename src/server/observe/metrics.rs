//! The page behind `/metrics`.

use std::fmt::{self, Write};
use std::time::Duration;

use metrics::{describe_counter, describe_gauge};
use metrics_exporter_prometheus::formatting::sanitize_label_value;
use metrics_exporter_prometheus::{BuildError, PrometheusBuilder, PrometheusHandle};

use crate::org::Org;
use crate::process::logging;
use crate::proto::v1::Reason;
use crate::service::{Service, decision_counts, reason_name};
use crate::snapshot::Snapshot;

/// Callers can create orgs, so only this many, in order of name, get series of their own.
const MAX_ORG_LABELS: usize = 100;
/// The upper bounds of every histogram of durations, in microseconds.
pub const BUCKETS: [u64; 13] = [
    5, 10, 25, 50, 100, 250, 1_000, 5_000, 25_000, 100_000, 500_000, 2_500_000, 10_000_000,
];
const UPKEEP_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Metrics(PrometheusHandle);

impl Metrics {
    /// From here on the `metrics` macros count, anywhere in the process.
    pub fn install() -> Result<Self, BuildError> {
        let buckets = BUCKETS.map(|micros| micros as f64 / 1e6);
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
    pub fn keep_up(self) {
        crate::supervisor::every("metrics", UPKEEP_INTERVAL, move || {
            self.0.run_upkeep();
            std::future::ready(())
        });
    }

    pub fn render(&self, service: &Service) -> Result<String, fmt::Error> {
        // The log starts before the recorder does, so it keeps a count of its own.
        metrics::counter!("grantd_log_lines_dropped_total").absolute(logging::dropped_lines());
        let mut page = self.0.render();
        render_decisions(&mut page)?;
        render_budget(&mut page, service)?;
        heading(
            &mut page,
            "grantd_ready",
            "gauge",
            "1 while /readyz says ready.",
        )?;
        writeln!(
            page,
            "grantd_ready {}",
            u8::from(service.unready().is_none())
        )?;
        render_orgs(&mut page, service)?;
        Ok(page)
    }
}

pub fn heading(page: &mut String, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(page, "# HELP {name} {help}\n# TYPE {name} {kind}")
}

fn render_decisions(page: &mut String) -> fmt::Result {
    const NAME: &str = "grantd_decisions_total";
    heading(
        page,
        NAME,
        "counter",
        "Checks decided, by outcome and reason.",
    )?;
    for (reason, count) in decision_counts() {
        let allowed = reason == Reason::Granted;
        let reason = reason_name(reason);
        writeln!(
            page,
            "{NAME}{{allowed=\"{allowed}\",reason=\"{reason}\"}} {count}"
        )?;
    }
    Ok(())
}

fn render_budget(page: &mut String, service: &Service) -> fmt::Result {
    let mut single = |name, kind, help, value: usize| {
        heading(page, name, kind, help)?;
        writeln!(page, "{name} {value}")
    };
    let budget = &service.budget;
    let help = "What requests, responses and queries may hold together.";
    single(
        "grantd_memory_budget_bytes",
        "gauge",
        help,
        budget.capacity(),
    )?;
    let help = "What they hold now.";
    single(
        "grantd_memory_reserved_bytes",
        "gauge",
        help,
        budget.reserved(),
    )?;
    let help = "Times that the memory budget had no room.";
    single(
        "grantd_memory_refusals_total",
        "counter",
        help,
        budget.refusals(),
    )
}

fn contact_age(org: &Org) -> f64 {
    match org.contact() {
        Some(contact) => contact.elapsed().as_millis() as f64 / 1e3,
        None => f64::INFINITY,
    }
}

/// Over all orgs, also those without series of their own, or without data.
fn render_worst_age(page: &mut String, service: &Service) -> fmt::Result {
    const NAME: &str = "grantd_source_contact_age_max_seconds";
    let mut worst: f64 = 0.0;
    for org in service.orgs.all() {
        worst = worst.max(contact_age(&org));
    }
    let help = "The longest time since any org was last known to be current.";
    heading(page, NAME, "gauge", help)?;
    writeln!(page, "{NAME} {}", worst.to_string().replace("inf", "+Inf"))
}

fn render_orgs(page: &mut String, service: &Service) -> fmt::Result {
    let mut loaded: Vec<_> = service
        .orgs
        .all()
        .into_iter()
        .filter_map(|org| Some((org.snapshot()?, org)))
        .collect();
    loaded.sort_by(|(_, a), (_, b)| a.name().cmp(b.name()));
    heading(page, "grantd_orgs", "gauge", "Orgs that have a snapshot.")?;
    writeln!(page, "grantd_orgs {}", loaded.len())?;
    render_worst_age(page, service)?;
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
        &|_, org| contact_age(org),
    )?;
    gauge(
        "grantd_source_lag_revisions",
        "Revisions that the source is known to be ahead.",
        &|_, org| org.lag() as f64,
    )?;
    gauge(
        "grantd_stale",
        "1 while --max-staleness stops the answers.",
        &|_, org| u8::from(service.is_stale(org)).into(),
    )
}
