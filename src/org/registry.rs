//! The orgs of one process, by name.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use dashmap::DashMap;
use tokio::sync::watch;

use super::{Org, Source};
use crate::store::Store;
use crate::write::WriteError;

pub const DEFAULT_ORG: &str = "default";
/// In one store, and so on one Watch stream.
pub const MAX_ORGS: usize = 10_000;
const MAX_NAME: usize = 63;
/// Long enough for a follower to go round several hubs, at a minute each.
pub const RESET_TIME: Duration = Duration::from_secs(5 * 60);

/// Where the orgs come from, if they can come and go while the process runs.
pub(super) enum Upstream {
    Store(Arc<dyn Store>),
    /// The addresses given to `--follow`.
    Hubs(Arc<str>),
}

#[derive(Default)]
pub struct Orgs {
    /// Reached without touching the map. If it is removed, it stays here without data.
    default: OnceLock<Arc<Org>>,
    has_default: AtomicBool,
    pub(super) named: DashMap<String, Arc<Org>>,
    pub(super) upstream: OnceLock<Upstream>,
    /// Held while an org is created or deleted, so that the map and the store agree.
    pub(super) naming: Mutex<()>,
    renamed: watch::Sender<()>,
    /// When followers were last told to accept this server's orgs.
    reset_at: ArcSwapOption<Instant>,
}

/// A name goes into paths, headers and metric labels as it is.
pub fn check_name(name: &str) -> Result<(), WriteError> {
    let is_plain = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    let starts_well = name.starts_with(|first: char| first.is_ascii_alphanumeric());
    if is_plain && starts_well && name.len() <= MAX_NAME {
        return Ok(());
    }
    Err(WriteError::invalid_input(format!(
        "an org's name is 1 to {MAX_NAME} letters, digits, \"-\", \"_\" and \".\", and starts with a letter or a digit"
    )))
}

fn is_default(name: &str) -> bool {
    name.is_empty() || name == DEFAULT_ORG
}

pub(super) fn write_elsewhere(hubs: &str) -> WriteError {
    WriteError::not_allowed(format!(
        "this server is a follower, and takes no writes; send them to its hub at {hubs}"
    ))
}

impl Orgs {
    /// Lends an org, where "" is the default one. `read` must be quick, and must not call the registry.
    #[inline]
    pub fn with<R>(&self, name: &str, read: impl FnOnce(&Arc<Org>) -> R) -> Option<R> {
        if !is_default(name) {
            return self.named.get(name).map(|org| read(&org));
        }
        if !self.has_default.load(Ordering::Relaxed) {
            return None;
        }
        self.default.get().map(read)
    }

    pub fn get(&self, name: &str) -> Option<Arc<Org>> {
        self.with(name, Arc::clone)
    }

    /// The org with this name. If there is none, it is added with this source and without data.
    pub fn register(&self, name: &str, source: Source) -> Arc<Org> {
        if let Some(org) = self.get(name) {
            return org;
        }
        let org = if is_default(name) {
            let org = self
                .default
                .get_or_init(|| Arc::new(Org::new(DEFAULT_ORG, source)));
            self.has_default.store(true, Ordering::Relaxed);
            org.clone()
        } else {
            let entry = self.named.entry(name.to_owned());
            entry
                .or_insert_with(|| Arc::new(Org::new(name, source)))
                .clone()
        };
        self.renamed.send_replace(());
        org
    }

    /// Stops serving an org. It leaves the store alone.
    pub fn remove(&self, name: &str) {
        if !is_default(name) {
            self.named.remove(name);
        } else if let Some(default) = self.default.get() {
            self.has_default.store(false, Ordering::Relaxed);
            default.begin().clear();
        }
        self.renamed.send_replace(());
    }

    /// Tells of each org that is added or removed from now on.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.renamed.subscribe()
    }

    /// Makes this process a follower, before it has any org.
    pub fn follow(&self, addresses: &str) {
        self.upstream
            .get_or_init(|| Upstream::Hubs(addresses.into()));
    }

    /// As [`Self::register`], for an org of the hubs that this process follows.
    pub fn register_followed(&self, name: &str) -> Arc<Org> {
        let addresses = match self.upstream.get() {
            Some(Upstream::Hubs(addresses)) => addresses.clone(),
            Some(Upstream::Store(_)) | None => Arc::default(),
        };
        let source = Source::Hub {
            addresses,
            takes_writes: AtomicBool::new(false),
            is_refused: AtomicBool::new(false),
        };
        self.register(name, source)
    }

    /// Says where writes go, if this process is a follower.
    pub fn check_takes_writes(&self) -> Result<(), WriteError> {
        match self.upstream.get() {
            Some(Upstream::Hubs(addresses)) => Err(write_elsewhere(addresses)),
            Some(Upstream::Store(_)) | None => Ok(()),
        }
    }

    /// Whether there are orgs, and none of them has ever been changed.
    pub fn are_never_written(&self) -> bool {
        let is_written = |org: &Arc<Org>| {
            org.load()
                .as_ref()
                .is_none_or(|snapshot| snapshot.revision() > 0)
        };
        match self.with(DEFAULT_ORG, is_written) {
            Some(true) => false,
            None if self.named.is_empty() => false,
            _ => !self.named.iter().any(|org| is_written(&org)),
        }
    }

    /// For [`RESET_TIME`], followers accept this server's orgs even where their own have more or later records.
    pub fn reset_followers(&self) {
        self.reset_at.store(Some(Arc::new(Instant::now())));
    }

    pub fn resets_followers(&self) -> bool {
        self.reset_at
            .load()
            .as_ref()
            .is_some_and(|time| time.elapsed() < RESET_TIME)
    }

    pub fn all(&self) -> Vec<Arc<Org>> {
        let mut all = Vec::from_iter(self.get(DEFAULT_ORG));
        all.extend(self.named.iter().map(|org| org.clone()));
        all
    }
}
