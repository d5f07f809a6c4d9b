//! Feeds orgs from another grantd, over Watch, and moves to the next one when that fails.

mod clock;
mod memory;
mod session;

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
use tonic::Status;
use tower::ServiceExt;

use super::cache::Cache;
use super::{backoff, start_counter};
use crate::client::{self, Address, Credentials};
use crate::org::Orgs;
use crate::process;
use crate::proto::v1::watch_service_client::WatchServiceClient;

/// A hub says something at least every two seconds.
const SILENCE: Duration = Duration::from_secs(5);
/// How long a hub that cannot keep an org current is given. It doubles while no hub can.
const MIN_PATIENCE: Duration = Duration::from_secs(5);
const MAX_PATIENCE: Duration = Duration::from_secs(60);
/// The bounds of the pause before the next hub.
const MIN_PAUSE: Duration = Duration::from_millis(50);
const MAX_PAUSE: Duration = Duration::from_secs(3);
/// A stream that served for this long starts the pauses and the patience anew.
const STEADY: Duration = Duration::from_secs(2);
/// How long a start from the cache waits for a hub to bring it up to date, before it says that it is ready.
const CATCH_UP: Duration = Duration::from_secs(2);

pub struct Follow {
    pub hubs: Vec<Address>,
    /// Empty for all.
    pub orgs: Vec<String>,
    pub credentials: Credentials,
}

/// Returns once every org has its data, from a hub or the cache, and goes on from a thread of its own. It blocks.
pub fn follow(
    orgs: &Arc<Orgs>,
    mut config: Follow,
    cache: Option<&Arc<Cache>>,
) -> anyhow::Result<()> {
    config
        .hubs
        .iter()
        .try_for_each(|hub| client::check(hub, &config.credentials))?;
    orgs.follow(
        &config
            .hubs
            .iter()
            .map(Address::to_string)
            .collect::<Vec<_>>()
            .join(" or "),
    );
    describe_gauge!(
        "grantd_follow_connected",
        "1 while a Watch stream from a hub is open."
    );
    start_counter(
        "grantd_follow_failures_total",
        "Hubs that could not be reached, were lost or were left.",
    );
    start_counter(
        "grantd_follow_snapshots_total",
        "Whole snapshots taken from a hub.",
    );
    gauge!("grantd_follow_connected").set(0);

    let mut is_cached = false;
    if let Some(cache) = cache {
        let names = if config.orgs.is_empty() {
            cache.names()?
        } else {
            config.orgs.clone()
        };
        let restored = names
            .iter()
            .filter(|name| cache.restore(&orgs.register(name)))
            .count();
        is_cached = restored > 0 && restored == names.len();
        cache.keep(orgs)?;
    }

    // So that a fleet with one command line spreads over its hubs.
    fastrand::shuffle(&mut config.hubs);
    let (ready, readiness) = mpsc::channel();
    let follower = Follower {
        orgs: orgs.clone(),
        config,
        ready: Some(ready),
        memory: Memory::default(),
    };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    process::spawn_giving_way("follower", move || {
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

struct Follower {
    orgs: Arc<Orgs>,
    config: Follow,
    ready: Option<Sender<()>>,
    memory: Memory,
}

impl Follower {
    async fn run(mut self, is_cached: bool) {
        let (hubs, mut pauses, mut patience) = (
            self.config.hubs.clone(),
            backoff(MIN_PAUSE, MAX_PAUSE),
            MIN_PATIENCE,
        );
        for (attempt, hub) in (1..).zip(hubs.iter().cycle()) {
            let mut was_steady = false;
            let Err(error) = self.watch(hub, &mut patience, &mut was_steady).await;
            tracing::warn!(%hub, "not following: {error:#}");
            gauge!("grantd_follow_connected").set(0);
            counter!("grantd_follow_failures_total").increment(1);
            if was_steady {
                pauses = backoff(MIN_PAUSE, MAX_PAUSE);
            }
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
        let _has_stopped_waiting = self.ready.take().map(|ready| ready.send(()));
    }

    /// Follows one hub for as long as it is of use.
    async fn watch(
        &mut self,
        hub: &Address,
        patience: &mut Duration,
        was_steady: &mut bool,
    ) -> anyhow::Result<Infallible> {
        let connection = client::connect(hub, &self.config.credentials)
            .await
            .map_err(|error| anyhow!("{error}"))?;
        let arrivals = Arc::new(Notify::new());
        let noted = arrivals.clone();
        let note = move |frame| {
            noted.notify_one();
            frame
        };
        let connection =
            connection.map_response(|response| response.map(|body| body.map_frame(note)));
        let (mut session, request) = Session::begin(&self.orgs, &self.config.orgs, &self.memory);
        let mut events = hear(
            WatchServiceClient::new(connection).watch(request),
            &arrivals,
        )
        .await?
        .into_inner();
        tracing::info!(%hub, "following");
        gauge!("grantd_follow_connected").set(1);
        let (opened, mut last_good) = (Instant::now(), Instant::now());
        loop {
            let response = hear(events.message(), &arrivals)
                .await?
                .context("the hub ended the stream")?;
            // The work is done here, so that the hub sends no faster than it is applied.
            response
                .event
                .map_or(Ok(()), |event| session.apply(event, &mut self.memory))?;
            if session.is_whole() {
                self.declare_ready();
            }
            *was_steady = opened.elapsed() > STEADY;
            match session.trouble() {
                Some(trouble) if last_good.elapsed() > *patience => {
                    *patience = MAX_PATIENCE.min(*patience * 2);
                    bail!("{trouble}");
                }
                Some(_) => {}
                None => {
                    last_good = Instant::now();
                    if session.is_whole() && *was_steady {
                        *patience = MIN_PATIENCE;
                    }
                }
            }
        }
    }
}

/// Waits for as long as pieces of a message keep arriving: on a slow link, a large one takes longer than [`SILENCE`].
async fn hear<T>(
    answer: impl Future<Output = Result<T, Status>>,
    arrivals: &Notify,
) -> anyhow::Result<T> {
    let silence = async {
        while tokio::time::timeout(SILENCE, arrivals.notified())
            .await
            .is_ok()
        {}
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
