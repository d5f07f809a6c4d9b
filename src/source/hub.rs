//! Feeds orgs from another grantd, over Watch, and moves to the next one when that fails.

mod acknowledge;
mod arrivals;
mod clock;
mod memory;
mod session;
mod vetting;

use std::convert::Infallible;
use std::error::Error;
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail};
use http_body_util::BodyExt;
use memory::Memory;
use metrics::{counter, describe_gauge, gauge};
use session::Session;
use tokio::sync::Notify;
use tokio_util::task::AbortOnDropHandle;
use tonic::Status;
use tower::ServiceExt;
use vetting::Vetting;

use super::cache::Cache;
use super::{backoff, start_counter};
use crate::client::{self, Address, Credentials};
use crate::org::{DEFAULT_ORG, Orgs};
use crate::proto::v1::watch_service_client::WatchServiceClient;
use crate::proto::v1::{WatchEncoding, WatchRequest, Watcher};
use crate::supervisor;

/// A hub says something at least every two seconds.
const SILENCE: Duration = Duration::from_secs(5);
/// How long a hub that cannot keep an org current is given. It doubles while no hub can.
const MIN_TROUBLE_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_TROUBLE_TIMEOUT: Duration = Duration::from_secs(60);
/// The bounds of the pause before the next hub.
const MIN_PAUSE: Duration = Duration::from_millis(50);
const MAX_PAUSE: Duration = Duration::from_secs(3);
/// A stream that has served for this long starts the pauses and the timeout anew.
const STEADY: Duration = Duration::from_secs(2);
/// How long a start from the cache waits for a hub to bring it up to date, before it says that it is ready.
const CATCH_UP: Duration = Duration::from_secs(2);
/// At most this much of a snapshot is on the link, so another org's change never waits behind more.
const WINDOW: u32 = 256 << 10;
/// For building snapshots and indexes, and for looking up names.
const BLOCKING_THREADS: usize = 4;

pub struct Follow {
    pub hubs: Vec<Address>,
    /// Empty for all.
    pub orgs: Vec<String>,
    pub credentials: Credentials,
    /// What the hubs list this follower as. `None` for the host's name.
    pub name: Option<String>,
}

/// Returns once every org has its data, from a hub or the cache, and goes on from a thread of its own. It blocks.
pub fn follow(
    orgs: &Arc<Orgs>,
    mut config: Follow,
    cache: Option<&Arc<Cache>>,
) -> anyhow::Result<()> {
    for hub in &config.hubs {
        client::check(hub, &config.credentials)?;
    }
    let addresses: Vec<_> = config.hubs.iter().map(Address::to_string).collect();
    orgs.follow(&addresses.join(" or "));
    start_metrics();
    let is_cached = match cache {
        Some(cache) => restore(orgs, &config.orgs, cache)?,
        None => false,
    };

    // So that a fleet with one command line spreads over its hubs.
    fastrand::shuffle(&mut config.hubs);
    config.name = config.name.or_else(host_name);
    let cached_default = orgs.get(DEFAULT_ORG).and_then(|org| org.snapshot());
    let vetting = Vetting::new(
        config.hubs.len(),
        cached_default.map(|snapshot| snapshot.epoch()),
    );
    let (ready, readiness) = mpsc::channel();
    let mut follower = Follower {
        orgs: orgs.clone(),
        config,
        ready: Some(ready),
        memory: Memory::new(vetting),
        trouble_timeout: MIN_TROUBLE_TIMEOUT,
        was_steady: false,
    };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .max_blocking_threads(BLOCKING_THREADS)
        .enable_all()
        .build()?;
    supervisor::spawn("follower", move || {
        runtime.block_on(follower.run(is_cached))
    })
    .context("cannot start the thread that follows")?;
    if is_cached {
        let _is_late = readiness.recv_timeout(CATCH_UP);
        return Ok(());
    }
    readiness
        .recv()
        .context("the thread that follows has failed")
}

fn start_metrics() {
    describe_gauge!(
        "grantd_follow_connected",
        "1 while a Watch stream from a hub is open."
    );
    gauge!("grantd_follow_connected").set(0);
    start_counter(
        "grantd_follow_failures_total",
        "Hubs that could not be reached, were lost or were left.",
    );
    start_counter(
        "grantd_follow_snapshots_total",
        "Whole snapshots taken from a hub.",
    );
}

/// Says whether the cache has every org.
fn restore(orgs: &Arc<Orgs>, wanted: &[String], cache: &Arc<Cache>) -> anyhow::Result<bool> {
    let names = if wanted.is_empty() {
        cache.names()?
    } else {
        wanted.to_vec()
    };
    let mut has_all = !names.is_empty();
    for name in &names {
        has_all &= cache.restore(&orgs.register_followed(name));
    }
    cache.keep(orgs)?;
    Ok(has_all)
}

/// On Kubernetes, this is the pod's name.
fn host_name() -> Option<String> {
    let name =
        std::env::var("HOSTNAME").or_else(|_| std::fs::read_to_string("/proc/sys/kernel/hostname"));
    name.ok().map(|name| name.trim().to_owned())
}

struct Follower {
    orgs: Arc<Orgs>,
    config: Follow,
    ready: Option<Sender<()>>,
    memory: Memory,
    trouble_timeout: Duration,
    /// Whether the last stream lasted.
    was_steady: bool,
}

impl Follower {
    async fn run(&mut self, is_cached: bool) {
        let hubs = self.config.hubs.clone();
        let mut pauses = backoff(MIN_PAUSE, MAX_PAUSE);
        for (attempt, (number, hub)) in (1..).zip(hubs.iter().enumerate().cycle()) {
            supervisor::progress();
            self.was_steady = false;
            self.memory.vetting.turn_to(number);
            let Err(error) = self.watch(hub).await;
            tracing::warn!(%hub, "not following: {error:#}");
            gauge!("grantd_follow_connected").set(0);
            counter!("grantd_follow_failures_total").increment(1);
            if self.was_steady {
                pauses = backoff(MIN_PAUSE, MAX_PAUSE);
            }
            // At the start, every hub is tried once without a pause.
            if attempt < hubs.len() && self.ready.is_some() {
                continue;
            }
            if is_cached {
                self.declare_ready();
            }
            tokio::time::sleep(pauses.next().unwrap_or(MAX_PAUSE)).await;
        }
    }

    fn declare_ready(&mut self) {
        if let Some(ready) = self.ready.take() {
            let _has_stopped_waiting = ready.send(());
        }
    }

    fn request(&self, watcher_id: u64) -> WatchRequest {
        WatchRequest {
            orgs: self.config.orgs.clone(),
            copies: self.memory.copies(&self.orgs),
            encoding: WatchEncoding::Packed.into(),
            all_changes: true,
            watcher: Some(Watcher {
                id: watcher_id,
                name: self.config.name.clone().unwrap_or_default(),
                version: env!("CARGO_PKG_VERSION").to_owned(),
            }),
        }
    }

    /// Follows one hub for as long as it is of use.
    async fn watch(&mut self, hub: &Address) -> anyhow::Result<Infallible> {
        let connection = client::connect_with_window(hub, &self.config.credentials, Some(WINDOW))
            .await
            .map_err(|error| anyhow!("{error}"))?;
        let frames = Arc::new(Notify::new());
        let noted = frames.clone();
        let note = move |frame| {
            noted.notify_one();
            frame
        };
        let noting = connection
            .clone()
            .map_response(|response| response.map(|body| body.map_frame(note)));
        let watcher_id = fastrand::u64(1..);
        let request = self.request(watcher_id);
        let mut session = Session::new(&self.orgs, &self.config.orgs);
        let mut events = hear(WatchServiceClient::new(noting).watch(request), &frames)
            .await?
            .into_inner();
        tracing::info!(%hub, "following");
        gauge!("grantd_follow_connected").set(1);
        let acknowledging =
            acknowledge::keep_acknowledging(connection, self.orgs.clone(), watcher_id);
        let _acknowledging = AbortOnDropHandle::new(tokio::spawn(acknowledging));
        let opened = Instant::now();
        let mut last_good = opened;
        loop {
            // The work is done here, so that the hub sends no faster than it is applied.
            tokio::select! {
                biased;
                (org, built, waiting) = session.arrivals.next_built() => {
                    session.resume(&org, built, waiting, &mut self.memory)?;
                }
                response = hear(events.message(), &frames) => {
                    if let Some(event) = response?.context("the hub ended the stream")?.event {
                        session.apply(event, &mut self.memory)?;
                    }
                }
            }
            supervisor::progress();
            if session.is_whole() {
                self.declare_ready();
            }
            self.was_steady = opened.elapsed() > STEADY;
            match session.trouble() {
                Some(trouble) if last_good.elapsed() > self.trouble_timeout => {
                    self.trouble_timeout = MAX_TROUBLE_TIMEOUT.min(self.trouble_timeout * 2);
                    bail!("{trouble}");
                }
                Some(_) => {}
                None => {
                    last_good = Instant::now();
                    if session.is_whole() && self.was_steady {
                        self.trouble_timeout = MIN_TROUBLE_TIMEOUT;
                    }
                }
            }
        }
    }
}

/// Waits for as long as frames of a message keep arriving: on a slow link, a large one takes longer than [`SILENCE`].
async fn hear<T>(
    answer: impl Future<Output = Result<T, Status>>,
    frames: &Notify,
) -> anyhow::Result<T> {
    let silence = async {
        while tokio::time::timeout(SILENCE, frames.notified())
            .await
            .is_ok()
        {
            supervisor::progress();
        }
    };
    tokio::select! {
        biased;
        answer = answer => answer.map_err(|status| match status.source() {
            Some(cause) => anyhow!("the connection failed: {}", client::root_cause(cause)),
            None => anyhow!("the hub said {:?}: {:?}", status.code(), status.message()),
        }),
        () = silence => bail!("the hub was silent for {} seconds", SILENCE.as_secs()),
    }
}
