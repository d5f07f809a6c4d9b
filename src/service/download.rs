//! Sends every record of one revision. An old revision that a slow reader keeps alive counts against the budget.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::Service;
use super::budget::Reservation;
use super::caller::{Caller, Role};
use super::error::{Error, Result};
use super::scope::Scope;
use crate::tables::Tables;
use crate::tables::codec::Pieces;

/// The pieces of a checkpoint. They end with an error if the budget runs out.
pub struct Download {
    pub revision: u64,
    pub epoch: u64,
    progress: Arc<SharedProgress>,
}

/// `None` once the revision has been let go.
type SharedProgress = Mutex<Option<Progress>>;

struct Progress {
    org: String,
    tables: Tables,
    pieces: Pieces,
    /// What `tables` no longer share with the org's latest revision.
    pinned: Reservation,
}

#[derive(Default)]
pub(super) struct Downloads(Mutex<Vec<Weak<SharedProgress>>>);

impl Service {
    pub async fn download(&self, caller: &Caller, scope: Scope<'_>) -> Result<Download> {
        let snapshot = self.snapshot(caller, Role::Read, scope).await?;
        let progress = Arc::new(Mutex::new(Some(Progress {
            org: scope.org.to_owned(),
            tables: snapshot.tables().clone(),
            pieces: Pieces::new(snapshot.tables()),
            pinned: self.budget.empty(),
        })));
        lock(&self.downloads.0).push(Arc::downgrade(&progress));
        Ok(Download {
            revision: snapshot.revision(),
            epoch: snapshot.epoch(),
            progress,
        })
    }

    /// Charges each download for its revision, and ends those that no longer fit.
    pub(super) fn remeasure_downloads(&self) {
        let mut downloads = lock(&self.downloads.0);
        downloads.retain(|download| download.strong_count() > 0);
        let open = Vec::from_iter(downloads.iter().filter_map(Weak::upgrade));
        drop(downloads);
        for download in open {
            lock(&download).take_if(|progress| self.remeasure(progress).is_err());
        }
    }

    fn remeasure(&self, progress: &mut Progress) -> Result<()> {
        let latest = self.orgs.get(&progress.org).and_then(|org| org.snapshot());
        let bytes = match latest {
            Some(latest) => progress.tables.bytes_not_shared_with(latest.tables()),
            None => progress.tables.bytes_not_shared_with(&Tables::default()),
        };
        progress.pinned.grow_to(bytes)
    }
}

impl Iterator for Download {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        match &mut *lock(&self.progress) {
            Some(progress) => progress.pieces.next().map(|piece| Ok(piece.into())),
            None => Some(Err(Error::resource_exhausted(
                "the org has changed, and the server has no memory to keep the old revision: download again",
            ))),
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
