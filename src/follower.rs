//! Follows a hub from inside another program, which then checks in process on live data.

use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Context, ensure};

use crate::Authorizer;
use crate::client::{self, Address, Credentials};
use crate::org::{DEFAULT_ORG, Orgs, check_name};
use crate::source::cache::{Cache, FROM_HUB};
use crate::source::hub;

const DEFAULT_START_TIMEOUT: Duration = Duration::from_secs(30);
/// A healthy hub is heard from only about once a second.
const MIN_STALENESS: Duration = Duration::from_secs(3);

/// Keeps a copy of a hub's orgs current, as `grantd serve --follow` does, and hands out their [`Authorizer`]s.
///
/// Start one for the process, and clone it freely. It needs no async runtime: it follows from threads of its own,
/// which run until the process ends.
///
/// ```no_run
/// use std::time::Duration;
///
/// use grantd::{Follower, ObjectAccess, Permission};
///
/// let follower = Follower::builder(["grantd-hub:50051"])
///     .cache("/var/cache/grantd")
///     .max_staleness(Duration::from_secs(300))
///     .start()?;
///
/// // For each request:
/// let edit = Permission::Object { object: "Account", access: ObjectAccess::Edit };
/// let is_allowed = follower.current()?.check("ana@example.com", edit).allowed();
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Follower {
    orgs: Arc<Orgs>,
    cache: Option<Arc<Cache>>,
    max_staleness: Option<Duration>,
}

/// Why a [`Follower`] has no [`Authorizer`] to give. It is not a denial, but nothing may be allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unavailable {
    /// The org has not arrived yet, or the hub has none of that name.
    #[error("the org has not arrived from a hub")]
    NoData,
    /// The org has not been known to be current for longer than [`FollowerBuilder::max_staleness`].
    #[error("the org's source has been out of reach for longer than the bound on staleness")]
    Stale,
}

/// Why a [`Follower`] could not start: a wrong setting, or a cache or credentials that cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct StartError(anyhow::Error);

impl Follower {
    /// Each hub is `HOST:PORT`, `https://HOST:PORT` or `unix:PATH`. When one fails, the follower moves to the next.
    pub fn builder(hubs: impl IntoIterator<Item = impl Into<String>>) -> FollowerBuilder {
        FollowerBuilder {
            hubs: hubs.into_iter().map(Into::into).collect(),
            orgs: Vec::new(),
            credentials: Credentials::default(),
            cache: None,
            max_staleness: None,
            start_timeout: DEFAULT_START_TIMEOUT,
        }
    }

    /// The latest revision of the default org. Take it anew for each request, since it never changes.
    pub fn current(&self) -> Result<Authorizer, Unavailable> {
        self.org(DEFAULT_ORG)
    }

    /// The same for one tenant. An empty name is no tenant's, so it does not stand for the default org.
    pub fn org(&self, name: &str) -> Result<Authorizer, Unavailable> {
        if name.is_empty() {
            return Err(Unavailable::NoData);
        }
        let org = self.orgs.get(name).ok_or(Unavailable::NoData)?;
        // Freshness is read first, so that it cannot vouch for a later snapshot than the one handed out.
        let is_stale = self
            .max_staleness
            .is_some_and(|limit| org.is_staler_than(limit));
        let snapshot = org.snapshot().ok_or(Unavailable::NoData)?;
        if is_stale {
            return Err(Unavailable::Stale);
        }
        Ok(Authorizer::at(snapshot))
    }

    /// Returns once the cache holds what is served now. Call it before the process exits, so that a start from the
    /// cache lacks no revoke that arrived in the last moment.
    pub fn flush(&self) {
        if let Some(cache) = &self.cache {
            cache.flush();
        }
    }
}

/// The settings of a [`Follower`]. Each matches a flag of `grantd serve`.
#[derive(Clone, Debug)]
#[must_use]
pub struct FollowerBuilder {
    hubs: Vec<String>,
    orgs: Vec<String>,
    credentials: Credentials,
    cache: Option<PathBuf>,
    max_staleness: Option<Duration>,
    start_timeout: Duration,
}

impl FollowerBuilder {
    /// Follows this org. It may be repeated. By default, all that the hub offers are followed.
    pub fn org(mut self, name: impl Into<String>) -> Self {
        self.orgs.push(name.into());
        self
    }

    /// Keeps a copy in this folder, to start from while the hubs are down. Only one follower can use a folder.
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache = Some(folder.into());
        self
    }

    /// Gives no [`Authorizer`] for an org that has not been known to be current for this long, which is at least
    /// three seconds. By default the last revision is served for as long as an outage lasts.
    pub fn max_staleness(mut self, limit: Duration) -> Self {
        self.max_staleness = Some(limit);
        self
    }

    /// A file that holds the bearer token to send. Without one, `GRANTD_TOKEN` may hold the token.
    pub fn token_file(mut self, file: impl Into<PathBuf>) -> Self {
        self.credentials.token_file = Some(file.into());
        self
    }

    /// Uses TLS, and trusts the authorities in this PEM file.
    pub fn server_ca(mut self, file: impl Into<PathBuf>) -> Self {
        self.credentials.server_ca = Some(file.into());
        self
    }

    /// Uses TLS, and presents the certificate chain and the key in these PEM files.
    pub fn client_cert(mut self, chain: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        self.credentials.client_cert = Some(chain.into());
        self.credentials.client_key = Some(key.into());
        self
    }

    /// How long [`Self::start`] waits for the orgs. The default is 30 seconds.
    pub fn start_timeout(mut self, timeout: Duration) -> Self {
        self.start_timeout = timeout;
        self
    }

    /// Blocks until every org has arrived, from a hub or the cache, or until the start's timeout.
    ///
    /// A hub that is down or refuses the follower is no error here. The follower keeps trying, logs each failure
    /// through `tracing`, and gives [`Unavailable::NoData`] meanwhile.
    pub fn start(self) -> Result<Follower, StartError> {
        self.try_start().map_err(StartError)
    }

    fn try_start(self) -> anyhow::Result<Follower> {
        let hubs = self.check()?;
        let cache = match &self.cache {
            Some(folder) => Some(Arc::new(Cache::open(folder, FROM_HUB)?)),
            None => None,
        };
        let follower = Follower {
            orgs: Arc::default(),
            cache,
            max_staleness: self.max_staleness,
        };
        let config = hub::Follow {
            hubs,
            orgs: self.orgs,
            credentials: self.credentials,
            name: None,
        };

        // Following blocks for as long as no hub answers, so the wait for it is on another thread.
        let (sender, started) = mpsc::channel();
        let shared = follower.clone();
        let start = move || {
            let result = hub::follow(&shared.orgs, config, shared.cache.as_ref());
            if let Err(mpsc::SendError(Err(error))) = sender.send(result) {
                tracing::error!("cannot follow: {error:#}");
            }
        };
        thread::Builder::new()
            .name("grantd-start".to_owned())
            .spawn(start)
            .context("cannot start a thread")?;
        if let Ok(result) = started.recv_timeout(self.start_timeout) {
            result?;
        }
        Ok(follower)
    }

    /// Finds wrong settings before any thread starts, and returns the hubs' addresses.
    fn check(&self) -> anyhow::Result<Vec<Address>> {
        ensure!(!self.hubs.is_empty(), "no hub was given");
        ensure!(
            self.max_staleness
                .is_none_or(|limit| limit >= MIN_STALENESS),
            "max_staleness must be at least 3s, since a healthy hub is heard from only about once a second"
        );
        for name in &self.orgs {
            check_name(name).with_context(|| format!("the org {name:?}"))?;
        }
        let mut addresses = Vec::new();
        for hub in &self.hubs {
            let address = hub.parse().with_context(|| format!("the hub {hub:?}"))?;
            client::check(&address, &self.credentials)?;
            addresses.push(address);
        }
        Ok(addresses)
    }
}
