//! Follows what other hubs do to a shared store.

use std::collections::HashSet;
use std::sync::{Arc, TryLockError, mpsc};
use std::time::{Duration, Instant};

use crate::org::queue::Ticket;
use crate::org::{DEFAULT_ORG, Org, Orgs};
use crate::store::{self, Position};

/// After a restore every org is behind. This many catch up at once, which leaves connections for writes.
const WAVE: usize = 4;
/// An org whose writer is busy holds up the next wave no longer than this.
const WAVE_TIMEOUT: Duration = Duration::from_millis(250);
/// Work beyond this is left to the next poll, which also vouches for the orgs that are current.
const BUDGET: Duration = Duration::from_secs(1);

impl Orgs {
    /// Adds and removes orgs, and has those that are new or behind catch up on the writers' threads. It blocks.
    pub fn poll(&self) -> store::Result<()> {
        let Ok(store) = self.store() else {
            return Ok(());
        };
        // While an org is being created or deleted here, the list may not show it yet.
        let names = match self.naming.try_lock() {
            Ok(names) => Some(names),
            Err(TryLockError::Poisoned(names)) => Some(names.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        };
        let asked = Instant::now();
        let stored = store.orgs()?;
        if names.is_some() {
            self.register_stored(store, &stored);
        }
        let mut behind = Vec::new();
        for latest in &stored {
            if let Some(org) = self.get(&latest.org)
                && !org.confirm_if_at(latest, asked)
            {
                behind.push(org);
            }
        }
        // So that the same orgs are not left over each time.
        fastrand::shuffle(&mut behind);
        catch_up(&behind);
        if names.is_some() {
            self.remove_all_but(&stored);
        }
        Ok(())
    }

    fn remove_all_but(&self, stored: &[Position]) {
        let kept: HashSet<_> = stored.iter().map(|latest| latest.org.as_str()).collect();
        for org in self.all() {
            if org.name() != DEFAULT_ORG && !kept.contains(org.name()) {
                self.remove(org.name());
            }
        }
    }
}

fn catch_up(behind: &[Arc<Org>]) {
    let start = Instant::now();
    for wave in behind.chunks(WAVE) {
        if start.elapsed() >= BUDGET {
            return;
        }
        let (ticket, all_dropped) = mpsc::channel();
        for org in wave {
            org.refresh_with(Some(ticket.clone()));
        }
        drop(ticket);
        let _ = all_dropped.recv_timeout(WAVE_TIMEOUT);
    }
}

impl Org {
    /// Has its writer take in what other hubs have stored. It does not block.
    pub fn refresh(self: &Arc<Self>) {
        self.refresh_with(None);
    }

    fn refresh_with(self: &Arc<Self>, ticket: Option<Ticket>) {
        if let Some(queue) = self.store_queue() {
            queue.refresh(self, ticket);
        }
    }

    /// Confirms the org if it has reached `latest`, and says whether it has.
    /// Its own writes may have put it ahead: the store itself notices lost commits.
    fn confirm_if_at(&self, latest: &Position, asked: Instant) -> bool {
        self.expect(latest.revision);
        let is_current = self.snapshot().is_some_and(|served| {
            served.epoch() == latest.epoch && served.revision() >= latest.revision
        });
        if is_current {
            self.confirm(asked);
        }
        is_current
    }
}
