//! Follows what other hubs do to a shared store.

use std::collections::HashSet;
use std::sync::{Arc, TryLockError, mpsc};
use std::time::{Duration, Instant};

use crate::org::queue::Ticket;
use crate::org::{DEFAULT_ORG, Org, Orgs};
use crate::store::{self, Position, Store};

/// After a restore every org is behind. This many catch up at once, which leaves connections for writes.
const WAVE: usize = 4;
/// An org whose writer is busy holds up the next wave no longer than this.
const WAVE_PATIENCE: Duration = Duration::from_millis(250);
/// Work beyond this is left to the next poll, which also vouches for the orgs that are current.
const BUDGET: Duration = Duration::from_secs(1);

impl Orgs {
    /// Adds and removes orgs, and has those that are behind catch up on their writers' threads. It blocks.
    pub fn poll(&self) -> store::Result<()> {
        let Some(store) = self.store.get() else {
            return Ok(());
        };
        // While an org is being created or deleted here, the list may not show it yet.
        let names = match self.naming.try_lock() {
            Ok(names) => Some(names),
            Err(TryLockError::Poisoned(names)) => Some(names.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        };
        let (asked, mut stored) = (Instant::now(), store.orgs()?);
        // So that the same orgs are not left over each time.
        fastrand::shuffle(&mut stored);
        let served = stored
            .iter()
            .filter_map(|latest| Some((self.get(&latest.org)?, latest)));
        let behind =
            served.filter(|(org, latest)| org.is_stored() && !org.keeps_up_with(latest, asked));
        catch_up(&behind.map(|(org, _)| org).collect::<Vec<_>>());
        if names.is_some() {
            self.match_names(store, &stored)
        } else {
            Ok(())
        }
    }

    fn match_names(&self, store: &Arc<dyn Store>, stored: &[Position]) -> store::Result<()> {
        let kept: HashSet<_> = stored
            .iter()
            .map(|latest| latest.org.as_str())
            .chain([DEFAULT_ORG])
            .collect();
        self.all()
            .iter()
            .filter(|org| !kept.contains(org.name()))
            .for_each(|org| self.remove(org.name()));
        let new = stored
            .iter()
            .map(|latest| self.register(&latest.org))
            .filter(|org| !org.is_stored());
        let (new, start) = (new.collect::<Vec<_>>(), Instant::now());
        // One that cannot be loaded must not keep the others out.
        let loads: Vec<_> = new
            .iter()
            .take_while(|_| start.elapsed() < BUDGET)
            .map(|org| self.load(store, org))
            .collect();
        loads.into_iter().collect()
    }
}

fn catch_up(behind: &[Arc<Org>]) {
    let start = Instant::now();
    for wave in behind.chunks(WAVE).take_while(|_| start.elapsed() < BUDGET) {
        let (ticket, all_dropped) = mpsc::channel();
        wave.iter()
            .for_each(|org| org.refresh_with(Some(ticket.clone())));
        drop(ticket);
        let _ = all_dropped.recv_timeout(WAVE_PATIENCE);
    }
}

impl Org {
    /// Has its writer take in what other hubs have stored. It does not block.
    pub fn refresh(self: &Arc<Self>) {
        self.refresh_with(None);
    }

    fn refresh_with(self: &Arc<Self>, ticket: Option<Ticket>) {
        if let Some(queue) = self.queue.get() {
            queue.refresh(self, ticket);
        }
    }

    /// If so, that is its last contact. Its own writes may have put it ahead: the store itself notices lost commits.
    fn keeps_up_with(&self, latest: &Position, asked: Instant) -> bool {
        self.expect(latest.revision);
        let served = self
            .snapshot()
            .filter(|served| served.epoch() == latest.epoch);
        let is_current = served.is_some_and(|served| served.revision() >= latest.revision);
        if is_current {
            self.confirm(asked);
        }
        is_current
    }
}
