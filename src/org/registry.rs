//! The orgs of one process, by name.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use dashmap::DashMap;

use super::Org;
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
}

impl Default for Orgs {
    fn default() -> Self {
        Self {
            default: Arc::new(Org::new(DEFAULT_ORG)),
            has_default: AtomicBool::new(false),
            named: DashMap::new(),
            store: OnceLock::new(),
            naming: Mutex::new(()),
        }
    }
}

fn is_default(name: &str) -> bool {
    name.is_empty() || name == DEFAULT_ORG
}

impl Orgs {
    /// Lends an org, where "" is the default one. `read` must be quick, and must not call the registry.
    #[inline]
    pub fn with<R>(&self, name: &str, read: impl FnOnce(&Arc<Org>) -> R) -> Option<R> {
        if is_default(name) {
            return self.has_default.load(Ordering::Relaxed).then(|| read(&self.default));
        }
        self.named.get(name).map(|org| read(&org))
    }

    pub fn get(&self, name: &str) -> Option<Arc<Org>> {
        self.with(name, Arc::clone)
    }

    /// The org with this name, added without data if there is none.
    pub fn register(&self, name: &str) -> Arc<Org> {
        if is_default(name) {
            self.has_default.store(true, Ordering::Relaxed);
            return self.default.clone();
        }
        self.named.entry(name.to_owned()).or_insert_with(|| Arc::new(Org::new(name))).clone()
    }

    pub fn all(&self) -> Vec<Arc<Org>> {
        self.get(DEFAULT_ORG).into_iter().chain(self.named.iter().map(|org| org.clone())).collect()
    }
}
