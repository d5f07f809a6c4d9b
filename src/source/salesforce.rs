//! Feeds an org from a live Salesforce org, by polling it.

mod report;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use report::Report;

use super::cache::Cache;
use crate::duration;
use crate::format::Options;
use crate::org::{self, DEFAULT_ORG, Org, Orgs, Source};
use crate::salesforce::{self, Error, Mirror, Pace};
use crate::supervisor;
use crate::tables::Tables;

/// Asking at once would only use up more of the org's calls, or of the user's sign-ins.
const INTERVALS_AFTER_A_REFUSAL: u32 = 5;
/// With nothing to serve, an outage is not waited out for a whole interval.
const LONGEST_WAIT_WHILE_EMPTY: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[group(id = "salesforce_source")]
pub struct Flags {
    #[command(flatten)]
    connection: salesforce::Flags,
    /// How often to look for changes. A look that finds none costs about six API calls
    #[arg(
        long,
        env = "GRANTD_SALESFORCE_INTERVAL",
        value_name = "TIME",
        default_value = "1m"
    )]
    #[arg(value_parser = duration::positive, help_heading = "Reading a Salesforce org")]
    salesforce_interval: Duration,
    /// Read every record again within this time, for a change that left no trace
    #[arg(
        long,
        env = "GRANTD_SALESFORCE_REFRESH",
        value_name = "TIME",
        default_value = "6h"
    )]
    #[arg(value_parser = duration::positive, help_heading = "Reading a Salesforce org")]
    salesforce_refresh: Duration,
}

impl Flags {
    /// The org that these flags feed, if they are given.
    pub fn org(&self) -> Option<&str> {
        self.connection
            .are_given()
            .then(|| self.connection.org().unwrap_or(DEFAULT_ORG))
    }

    /// Which Salesforce org a cache is of, if these flags are given.
    pub fn origin(&self) -> Option<String> {
        self.connection
            .are_given()
            .then(|| self.connection.url().trim_end_matches('/').to_lowercase())
    }
}

/// Keeps the org current from a thread of its own. It blocks until the org has a snapshot, which it may have
/// from a cache already. Until then, a failure that needs a person is an error.
pub fn feed(
    orgs: &Arc<Orgs>,
    flags: &Flags,
    options: &Options,
    cache: Option<&Arc<Cache>>,
) -> anyhow::Result<()> {
    let Some(name) = flags.org() else {
        return Ok(());
    };
    org::check_name(name).context("--salesforce NAME=...")?;
    let interval = flags.salesforce_interval;
    let pace = Pace {
        interval,
        refresh: flags.salesforce_refresh,
    };
    let mirror = Mirror::new(&flags.connection, pace, options.drop_extra_columns)?;
    let mut poller = Poller {
        org: orgs.register(name, Source::Salesforce),
        mirror,
        report: Report::new(name),
        interval,
        next: Instant::now(),
    };
    if let Some(cache) = cache {
        cache.restore(&poller.org);
        cache.keep(orgs)?;
    }
    tracing::info!(org = name, "reading the Salesforce org");
    while poller.org.snapshot().is_none() {
        match poller.poll() {
            Err(error) if !error.may_pass() => return Err(error.into()),
            outcome => poller.report.outcome(&poller.mirror, &outcome),
        }
    }
    let poll = move || {
        loop {
            let outcome = poller.poll();
            poller.report.outcome(&poller.mirror, &outcome);
        }
    };
    supervisor::spawn("salesforce", poll).context("cannot start the thread that polls")?;
    Ok(())
}

struct Poller {
    org: Arc<Org>,
    mirror: Mirror,
    report: Report,
    interval: Duration,
    next: Instant,
}

impl Poller {
    /// Waits for its turn, and then brings the org up to date.
    fn poll(&mut self) -> Result<(), Error> {
        supervisor::sleep(self.next.saturating_duration_since(Instant::now()));
        let start = Instant::now();
        // Set first, so that not even a poll that panics is repeated at once.
        self.next = start + self.interval;
        let outcome = self.pull();
        match &outcome {
            Ok(()) => self.org.confirm(start),
            Err(error) => {
                self.apply_revokes();
                let jitter = 0.75 + fastrand::f64() / 4.0;
                self.next = Instant::now() + self.pause_after(error).mul_f64(jitter);
            }
        }
        outcome
    }

    fn pause_after(&self, error: &Error) -> Duration {
        match error {
            _ if error.is_limit() || matches!(error, Error::SignIn(_)) => {
                self.interval * INTERVALS_AFTER_A_REFUSAL
            }
            _ if self.org.snapshot().is_none() => self.interval.min(LONGEST_WAIT_WHILE_EMPTY),
            _ => self.interval,
        }
    }

    fn pull(&mut self) -> Result<(), Error> {
        let served = self.org.snapshot();
        let served = served.as_ref().map(|snapshot| snapshot.tables());
        if let Some(loaded) = self.mirror.pull(served)? {
            self.report.warnings(&loaded.warnings);
            self.commit(loaded.tables, "loaded");
        }
        Ok(())
    }

    /// What a failed pull has taken from users does not wait for the rest of it.
    fn apply_revokes(&mut self) {
        let Some(served) = self.org.snapshot() else {
            return;
        };
        match self.mirror.revokes(served.tables()) {
            Ok(Some(tables)) => self.commit(tables, "applied the revokes of a failed poll"),
            Ok(None) => {}
            Err(error) => tracing::error!(org = self.org.name(), "cannot apply revokes: {error}"),
        }
    }

    fn commit(&self, tables: Tables, message: &str) {
        let records = tables.total();
        if let Some(snapshot) = self.org.replace(tables, "salesforce") {
            tracing::info!(
                org = self.org.name(),
                revision = snapshot.revision(),
                records,
                calls = self.mirror.calls(),
                "{message}"
            );
        }
    }
}
