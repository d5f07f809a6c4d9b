//! Keeps a hub's orgs in step with PostgreSQL, which other hubs change too.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use metrics::{counter, describe_gauge, gauge};

use super::Flags;
use crate::org::Orgs;
use crate::source::{backoff, start_counter};
use crate::store::postgres::{Postgres, Settings};
use crate::store::{Store, StoreError};
use crate::supervisor;

const MIN_PAUSE: Duration = Duration::from_millis(50);
const MAX_PAUSE: Duration = Duration::from_secs(1);
/// How often a lasting failure is logged again.
const REMINDER: Duration = Duration::from_secs(60);

/// Waits for as long as the database is away, but not when it refuses this hub.
pub fn feed(
    orgs: &Arc<Orgs>,
    url: &str,
    flags: &Flags,
    serve: impl Fn(Arc<dyn Store>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let read = |flag, url| {
        Settings::new(url, flags.store_timeout).map_err(|fault| anyhow!("{flag}: {fault}"))
    };
    let settings = read("--store", url)?;
    let notifications = match flags.store_notifications.as_deref() {
        None => Some(settings.clone()),
        Some("off") => None,
        Some(url) => Some(read("--store-notifications", url)?),
    };
    start_metrics();
    let cannot_open = || format!("cannot open the store {settings}");
    let store =
        Arc::new(retrying(|| Ok(Postgres::open(settings.clone())?)).with_context(cannot_open)?);
    retrying(|| serve(store.clone())).with_context(cannot_open)?;
    tracing::info!(database = %settings, orgs = orgs.all().len(), "opened the store");

    let (hasten, hastened) = mpsc::sync_channel(1);
    if let Some(settings) = notifications {
        let orgs = orgs.clone();
        let hasten = hasten.clone();
        store.listen(settings, move |name| {
            match name.and_then(|name| orgs.get(name)) {
                Some(org) => org.refresh(),
                None => drop(hasten.try_send(())),
            }
        })?;
    }
    let orgs = orgs.clone();
    let interval = flags.store_poll;
    supervisor::spawn("poll", move || {
        // A channel without senders would not wait.
        let _hasten = &hasten;
        poll(&orgs, interval, &hastened)
    })?;
    Ok(())
}

fn start_metrics() {
    start_counter(
        "grantd_store_conflicts_total",
        "Changes that were worked out anew, since another hub got in first.",
    );
    start_counter(
        "grantd_store_poll_failures_total",
        "Attempts to read the database that failed.",
    );
    start_counter(
        "grantd_store_new_epochs_total",
        "Restores and failovers that this hub was the first to notice.",
    );
    describe_gauge!(
        "grantd_store_listening",
        "1 while the connection for notifications is up."
    );
    gauge!("grantd_store_listening").set(0);
}

fn retrying<T>(attempt: impl Fn() -> anyhow::Result<T>) -> anyhow::Result<T> {
    let mut outage = Outage::default();
    let mut pauses = backoff(MIN_PAUSE, MAX_PAUSE);
    loop {
        match attempt() {
            Err(error) => match error.downcast_ref() {
                Some(away @ StoreError::Io(_)) => outage.note("waiting for the database", away),
                _ => return Err(error),
            },
            done => return done,
        }
        thread::sleep(pauses.next().unwrap_or(MAX_PAUSE));
    }
}

fn poll(orgs: &Orgs, interval: Duration, hastened: &Receiver<()>) -> ! {
    let mut outage = Outage::default();
    loop {
        match orgs.poll() {
            Ok(()) if outage.logged.take().is_some() => {
                tracing::info!("the database answers again")
            }
            Ok(()) => {}
            Err(error) => outage.note("checks are answered from the last revision read", &error),
        }
        // Either way, it is time for the next.
        let _ = supervisor::idle(|| hastened.recv_timeout(interval));
    }
}

#[derive(Default)]
struct Outage {
    logged: Option<Instant>,
}

impl Outage {
    fn note(&mut self, meanwhile: &str, error: &StoreError) {
        counter!("grantd_store_poll_failures_total").increment(1);
        if self
            .logged
            .is_none_or(|logged| logged.elapsed() >= REMINDER)
        {
            self.logged = Some(Instant::now());
            tracing::warn!("{meanwhile}: {error}");
        }
    }
}
