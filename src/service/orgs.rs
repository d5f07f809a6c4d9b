//! Listing, creating and deleting orgs.

use std::sync::Arc;

use super::Service;
use super::caller::{Caller, Role};
use super::error::Result;
use crate::org::Org;
use crate::snapshot::Snapshot;

pub struct OrgStatus {
    pub org: Arc<Org>,
    /// `None` until the org's data is loaded.
    pub snapshot: Option<Arc<Snapshot>>,
    pub digest: u64,
    pub is_stale: bool,
}

impl Service {
    /// The orgs that the caller may read, in order of name.
    pub fn readable_orgs(&self, caller: &Caller) -> Vec<Arc<Org>> {
        let mut orgs = self.orgs.all();
        orgs.retain(|org| caller.may(Role::Read, org.name()));
        orgs.sort_by(|a, b| a.name().cmp(b.name()));
        orgs
    }

    /// Up to `count` orgs from the name `first` on, and the name of the next.
    pub async fn list_orgs(
        &self,
        caller: &Caller,
        first: &str,
        count: usize,
    ) -> Result<(Vec<OrgStatus>, Option<String>)> {
        self.check_is_in_service()?;
        let mut orgs = self.readable_orgs(caller);
        orgs.retain(|org| org.name() >= first);
        let next = orgs.get(count).map(|org| org.name().to_owned());
        let mut statuses = Vec::new();
        for org in orgs.into_iter().take(count) {
            statuses.push(self.status_of(org).await?);
        }
        Ok((statuses, next))
    }

    pub async fn create_org(&self, caller: &Caller, name: &str) -> Result<OrgStatus> {
        self.authorize(caller, Role::Write, name)?;
        self.check_is_in_service()?;
        let orgs = self.orgs.clone();
        let own_name = name.to_owned();
        let create = move || Ok(orgs.create(&own_name)?);
        let org = self.run_in_turn(caller, name, create).await?;
        caller.wrote(0, "create the org".into());
        self.status_of(org).await
    }

    pub async fn delete_org(&self, caller: &Caller, name: &str) -> Result<()> {
        self.authorize(caller, Role::Write, name)?;
        self.check_is_in_service()?;
        let last = self.orgs.get(name).and_then(|org| org.snapshot());
        let last_revision = last.map_or(0, |last| last.revision());
        let orgs = self.orgs.clone();
        let own_name = name.to_owned();
        let delete = move || Ok(orgs.delete(&own_name)?);
        self.run_in_turn(caller, name, delete).await?;
        caller.wrote(last_revision, "delete the org".into());
        Ok(())
    }

    async fn status_of(&self, org: Arc<Org>) -> Result<OrgStatus> {
        let snapshot = org.snapshot();
        let digest = match &snapshot {
            Some(snapshot) => self.mark(snapshot).await?.digest,
            None => 0,
        };
        Ok(OrgStatus {
            is_stale: self.is_stale(&org),
            org,
            snapshot,
            digest,
        })
    }
}
