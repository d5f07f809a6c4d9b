//! The orgs of one process, by name.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use dashmap::DashMap;
use tokio::sync::watch;

use super::{Org, Source, WriteError, reaper};
use crate::store::Store;

pub const DEFAULT_ORG: &str = "default";

pub struct Orgs {
    /// Reached without touching the map.
    default: Arc<Org>,
    has_default: AtomicBool,
    pub(super) named: DashMap<String, Arc<Org>>,
    pub(super) store: OnceLock<Arc<dyn Store>>,
    /// Held while an org is created or deleted, so that the map and the store agree.
    pub(super) naming: Mutex<()>,
    /// The addresses that this process follows, if it is a follower.
    hubs: OnceLock<Arc<str>>,
    renamed: watch::Sender<()>,
}

impl Default for Orgs {
    fn default() -> Self {
        Self {
            default: Arc::new(Org::new(DEFAULT_ORG)),
            has_default: AtomicBool::new(false),
            named: DashMap::new(),
            store: OnceLock::new(),
            naming: Mutex::new(()),
            hubs: OnceLock::new(),
            renamed: watch::Sender::new(()),
        }
    }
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
        if is_default(name) {
            return self
                .has_default
                .load(Ordering::Relaxed)
                .then(|| read(&self.default));
        }
        self.named.get(name).map(|org| read(&org))
    }

    pub fn get(&self, name: &str) -> Option<Arc<Org>> {
        self.with(name, Arc::clone)
    }

    /// The org with this name, added without data if there is none.
    pub fn register(&self, name: &str) -> Arc<Org> {
        if let Some(org) = self.get(name) {
            return org;
        }
        let mut org = if is_default(name) {
            self.default.clone()
        } else {
            Arc::new(Org::new(name))
        };
        self.hubs
            .get()
            .into_iter()
            .for_each(|hubs| org.set_source(Source::Hub(hubs.clone())));
        if is_default(name) {
            self.has_default.store(true, Ordering::Relaxed);
        } else {
            org = self.named.entry(name.to_owned()).or_insert(org).clone();
        }
        self.renamed.send_replace(());
        org
    }

    /// Stops serving an org. It leaves the store alone.
    pub fn remove(&self, name: &str) {
        if is_default(name) {
            self.has_default.store(false, Ordering::Relaxed);
            self.default
                .current
                .swap(None)
                .into_iter()
                .for_each(reaper::free_later);
        } else {
            self.named.remove(name);
        }
        self.renamed.send_replace(());
    }

    /// Tells of each org that is added or removed from now on.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.renamed.subscribe()
    }

    /// Makes this process a follower, before it has any org.
    pub fn follow(&self, hubs: &str) {
        self.hubs.get_or_init(|| hubs.into());
    }

    /// Says where writes go, if this process is a follower.
    pub fn check_takes_writes(&self) -> Result<(), WriteError> {
        self.hubs
            .get()
            .map_or(Ok(()), |hubs| Err(write_elsewhere(hubs)))
    }

    pub fn all(&self) -> Vec<Arc<Org>> {
        self.get(DEFAULT_ORG)
            .into_iter()
            .chain(self.named.iter().map(|org| org.clone()))
            .collect()
    }
}
