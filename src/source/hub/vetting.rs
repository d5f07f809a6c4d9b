//! Decides whether a hub may take records away from this follower.
//!
//! A hub on an empty volume, or on an old copy of the store, is as sure of itself as a good one. So the follower
//! keeps what it has, grows stale and says so, until a better hub answers or an operator accepts this one.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::org::{DEFAULT_ORG, Org};
use crate::proto::v1::WatchOrgs;
use crate::snapshot::Mark;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the hub's store has never been written")]
    NeverWritten,
    #[error("the hub lacks changes that this server has, and another hub may have them")]
    GoesBack,
}

/// What is known of the hubs, for one org. Hubs are named by their place in the list.
#[derive(Default)]
struct Evidence {
    /// The last hub to have the revision being served. `None` after a start from the cache.
    followed: Option<usize>,
    /// The hubs that have turned out to lack it since.
    behind: HashSet<usize>,
    /// The hubs that were found on another history. One that restarts can no longer tell, so it is remembered here.
    diverged: HashSet<usize>,
    refusal: Option<Refusal>,
}

#[derive(Default)]
pub struct Vetting {
    hub_count: usize,
    hub: usize,
    unreachable: HashSet<usize>,
    /// The store that the records came from.
    store_id: Option<u64>,
    /// The hub has another store than that, which has never been written.
    is_empty_store: bool,
    /// The last store that was found so. It may have been written since.
    empty_store_id: Option<u64>,
    /// An operator has told the hub's followers to take what it has.
    is_reset: bool,
    orgs: HashMap<String, Evidence>,
}

fn has_records(org: &Org) -> bool {
    org.snapshot()
        .is_some_and(|snapshot| snapshot.tables().total() > 0)
}

impl Vetting {
    pub fn new(hub_count: usize, store_id: Option<u64>) -> Self {
        metrics::describe_gauge!(
            "grantd_follow_refused_orgs",
            "Orgs that keep their records, since the hub's are empty or older."
        );
        let vetting = Self {
            hub_count,
            store_id,
            ..Self::default()
        };
        vetting.update_gauge();
        vetting
    }

    /// The hub counts as unreachable until it has listed its orgs.
    pub fn turn_to(&mut self, hub: usize) {
        self.hub = hub;
        self.unreachable.insert(hub);
    }

    /// Takes in what a list says of the hub's store. Says whether earlier refusals may no longer hold.
    pub fn hear_list(&mut self, list: &WatchOrgs, orgs: &[Arc<Org>]) -> bool {
        self.unreachable.remove(&self.hub);
        let is_empty_store = list.never_written
            && self.store_id != Some(list.store_id)
            && orgs.iter().any(|org| has_records(org));
        let is_milder = (self.is_empty_store && !is_empty_store) || (list.reset && !self.is_reset);
        self.is_empty_store = is_empty_store;
        self.is_reset = list.reset;
        if is_empty_store {
            self.empty_store_id = Some(list.store_id);
        }
        if !is_empty_store || list.reset {
            self.store_id = Some(list.store_id);
        }
        is_milder
    }

    pub fn is_reset(&self) -> bool {
        self.is_reset
    }

    /// Whether the hub's store began empty and has yet to get this org. A write to another org does not end that.
    fn awaits_restore(&self, org: &Org) -> bool {
        let was_empty = self.empty_store_id.is_some() && self.empty_store_id == self.store_id;
        let evidence = self.orgs.get(org.name());
        let refusal = evidence.and_then(|evidence| evidence.refusal);
        self.is_empty_store || (was_empty && refusal == Some(Refusal::NeverWritten))
    }

    /// For an org that the hub does not list.
    pub fn allow_drop(&mut self, org: &Org) -> Result<(), Refusal> {
        if self.awaits_restore(org) && has_records(org) {
            self.refuse(org, Refusal::NeverWritten)?;
        }
        self.orgs.remove(org.name());
        self.update_gauge();
        Ok(())
    }

    /// For a snapshot at `offered`. It has `forked` if the hub's history does not pass through the revision served.
    pub fn allow_snapshot(
        &mut self,
        org: &Org,
        offered: Mark,
        forked: bool,
    ) -> Result<(), Refusal> {
        let Some(served) = org.snapshot().map(|snapshot| snapshot.mark()) else {
            return Ok(());
        };
        if offered.epoch != served.epoch {
            // The default org cannot be deleted, so only a new store has it at revision 0 of a new epoch.
            let is_new_store = self.awaits_restore(org) || org.name() == DEFAULT_ORG;
            if offered.revision == 0 && is_new_store && has_records(org) {
                return self.refuse(org, Refusal::NeverWritten);
            }
            self.evidence(org).diverged.clear();
            return Ok(());
        }
        let hub = self.hub;
        let has_diverged = self.evidence(org).diverged.contains(&hub);
        let lacks_changes = has_diverged || offered.revision <= served.revision;
        if forked || (offered != served && lacks_changes) {
            if self.another_hub_may_be_ahead(org) {
                self.refuse(org, Refusal::GoesBack)?;
            }
            // The hubs were compared with a history that is now given up.
            self.evidence(org).diverged.clear();
        }
        Ok(())
    }

    fn evidence(&mut self, org: &Org) -> &mut Evidence {
        self.orgs.entry(org.name().to_owned()).or_default()
    }

    /// A hub that cannot be reached counts only if the revision being served may have come from it.
    fn another_hub_may_be_ahead(&mut self, org: &Org) -> bool {
        let evidence = self.orgs.entry(org.name().to_owned()).or_default();
        let mut others = (0..self.hub_count).filter(|hub| *hub != self.hub);
        others.any(|hub| {
            let may_be_source = evidence.followed.is_none_or(|followed| followed == hub);
            !evidence.behind.contains(&hub) && (may_be_source || !self.unreachable.contains(&hub))
        })
    }

    fn refuse(&mut self, org: &Org, refusal: Refusal) -> Result<(), Refusal> {
        if self.is_reset {
            tracing::warn!(
                org = org.name(),
                "accepting the hub, as an operator has asked: {refusal}"
            );
            return Ok(());
        }
        let evidence = self.orgs.entry(org.name().to_owned()).or_default();
        // A hub that has lost its store says nothing about how far that store had got.
        if refusal == Refusal::GoesBack {
            evidence.behind.insert(self.hub);
            evidence.diverged.insert(self.hub);
        }
        if evidence.refusal.replace(refusal) != Some(refusal) {
            tracing::error!(
                org = org.name(),
                "keeping the last records, which now grow stale: {refusal}. \
                 If that hub is the right one, run `grantd orgs reset-followers` against it"
            );
            org.set_refuses_hub(true);
            self.update_gauge();
        }
        Err(refusal)
    }

    /// Notes that the hub has vouched for the revision being served.
    pub fn agree(&mut self, org: &Org) {
        let hub = self.hub;
        let evidence = self.evidence(org);
        evidence.followed = Some(hub);
        evidence.behind.clear();
        evidence.diverged.remove(&hub);
        if evidence.refusal.take().is_some() {
            tracing::info!(org = org.name(), "following a hub again");
            org.set_refuses_hub(false);
            self.update_gauge();
        }
    }

    fn update_gauge(&self) {
        let refused = self
            .orgs
            .values()
            .filter(|evidence| evidence.refusal.is_some());
        metrics::gauge!("grantd_follow_refused_orgs").set(refused.count() as f64);
    }
}
