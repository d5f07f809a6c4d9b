//! Applies the events of one Watch stream. Nothing is served until it has passed its checks.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, bail, ensure};

use super::arrivals::{Arrivals, Built};
use super::clock::HubClock;
use super::memory::Memory;
use super::vetting::Refusal;
use crate::org::{Org, Orgs, check_name, is_slow_to_index};
use crate::proto::v1::watch_response::Event;
use crate::proto::v1::{WatchChange, WatchHeartbeat, WatchOrgs, WatchProvenance, WatchSnapshot};
use crate::snapshot::Mark;
use crate::source::surviving;
use crate::tables::Provenance;
use crate::tables::codec::decode_edits;

/// Why a hub does not keep an org current.
#[derive(Clone, Copy, PartialEq, Eq, thiserror::Error, Debug)]
enum Trouble {
    #[error("the hub does not have")]
    Missing,
    #[error("the hub may be behind this server in")]
    Withheld,
    #[error("the hub has lost its own source of")]
    CutOff,
    /// The rest of what the stream says of this org is passed over, and the other orgs go on.
    #[error("the hub sent what cannot be applied to")]
    Failed,
    /// The rest is passed over here too.
    #[error("{0}, so this server keeps")]
    Refused(Refusal),
}

pub struct Session {
    orgs: Arc<Orgs>,
    wanted: Vec<String>,
    clock: HubClock,
    /// `None` before the first list.
    listed: Option<HashSet<String>>,
    /// The orgs that have yet to get both data and a heartbeat.
    awaited: HashSet<String>,
    pub arrivals: Arrivals,
    troubles: BTreeMap<String, Trouble>,
}

impl Session {
    /// For a call that is about to be made.
    pub fn new(orgs: &Arc<Orgs>, wanted: &[String]) -> Self {
        Self {
            orgs: orgs.clone(),
            wanted: wanted.to_vec(),
            clock: HubClock::new(Instant::now()),
            listed: None,
            awaited: wanted.iter().cloned().collect(),
            arrivals: Arrivals::default(),
            troubles: BTreeMap::new(),
        }
    }

    /// Whether every org has data, and the hub has sent all that it had to send of them.
    pub fn is_whole(&self) -> bool {
        self.listed.is_some() && self.awaited.is_empty()
    }

    /// Why another hub might serve better. A snapshot on its way is not given up for that.
    pub fn trouble(&self) -> Option<String> {
        if !self.arrivals.is_empty() {
            return None;
        }
        let (org, trouble) = self.troubles.first_key_value()?;
        Some(format!("{trouble} the org {org:?}"))
    }

    /// An error means that the whole stream is of no use.
    pub fn apply(&mut self, event: Event, memory: &mut Memory) -> Result<()> {
        let position = match &event {
            Event::Orgs(list) => return self.take_list(list, memory),
            Event::Snapshot(WatchSnapshot { position, .. })
            | Event::Change(WatchChange { position, .. })
            | Event::Heartbeat(WatchHeartbeat { position, .. }) => position.as_ref(),
        };
        let position = position.context("the hub sent an event without a position")?;
        let org = self.listed_org(&position.org)?;
        let mark = position.mark();
        match self.troubles.get(org.name()) {
            Some(Trouble::Refused(Refusal::NeverWritten)) if mark.revision > 0 => {
                bail!(
                    "the org {:?} has been written now, and starts afresh",
                    org.name()
                )
            }
            Some(Trouble::Failed | Trouble::Refused(_)) => return Ok(()),
            _ => {}
        }
        if let Some(waiting) = self.arrivals.waiting_events(org.name()) {
            waiting.push(event);
            return Ok(());
        }
        let applied = surviving(|| match event {
            Event::Snapshot(part) => self.take_part(&org, mark, &part, memory),
            Event::Change(change) => take_change(&org, mark, change),
            Event::Heartbeat(heartbeat) => self.take_heartbeat(&org, mark, heartbeat, memory),
            Event::Orgs(_) => Ok(()),
        });
        applied.or_else(|error| self.fail(&org, &error, memory))
    }

    /// Serves a snapshot that was built in the background, and applies the events that have waited for it.
    pub fn resume(
        &mut self,
        org: &str,
        built: Result<Built>,
        events: Vec<Event>,
        memory: &mut Memory,
    ) -> Result<()> {
        let org = self.listed_org(org)?;
        match built {
            Ok(built) => self.install(&org, built, memory),
            Err(error) => return self.fail(&org, &error, memory),
        }
        for event in events {
            self.apply(event, memory)?;
        }
        Ok(())
    }

    fn listed_org(&self, name: &str) -> Result<Arc<Org>> {
        let org = self.orgs.get(name).filter(|_| self.listed.is_some());
        org.context("the hub sent an org that it has not listed")
    }

    fn fail(&mut self, org: &Org, error: &anyhow::Error, memory: &mut Memory) -> Result<()> {
        tracing::error!(
            org = org.name(),
            "cannot apply what the hub sent: {error:#}"
        );
        self.arrivals.forget(org.name());
        self.troubles.insert(org.name().to_owned(), Trouble::Failed);
        // A snapshot most likely mends it, so the first time nothing is gained by waiting.
        let is_first_time = memory.doubted.insert(org.name().to_owned());
        ensure!(
            !is_first_time,
            "the org {:?} has to start afresh",
            org.name()
        );
        Ok(())
    }

    fn refuse(&mut self, org: &Org, refusal: Refusal) {
        self.arrivals.forget(org.name());
        self.awaited.remove(org.name());
        self.troubles
            .insert(org.name().to_owned(), Trouble::Refused(refusal));
    }

    fn take_list(&mut self, list: &WatchOrgs, memory: &mut Memory) -> Result<()> {
        for name in &list.names {
            check_name(name).context("the hub listed an org with a bad name")?;
        }
        let held = self.orgs.all();
        let is_milder = memory.vetting.hear_list(list, &held);
        let has_refused = self
            .troubles
            .values()
            .any(|trouble| matches!(trouble, Trouble::Refused(_)));
        ensure!(
            !(is_milder && has_refused),
            "the hub may be acceptable now, and is asked again"
        );
        if memory.vetting.is_reset() && held.iter().any(|org| org.refuses_hub()) {
            // This server's own followers would refuse what it is about to accept.
            self.orgs.reset_followers();
        }

        let listed: HashSet<_> = list.names.iter().cloned().collect();
        for org in held.iter().filter(|org| !listed.contains(org.name())) {
            match memory.vetting.allow_drop(org) {
                Ok(()) => self.drop_org(org, memory),
                Err(refusal) => self.refuse(org, refusal),
            }
        }
        let before = self.listed.take().unwrap_or_default();
        for name in listed.difference(&before) {
            self.orgs.register_followed(name);
            self.awaited.insert(name.clone());
            self.troubles.remove(name);
        }
        for name in &self.wanted {
            if self.orgs.get(name).is_none() {
                tracing::warn!(
                    org = name,
                    "the hub does not have an org that --follow-org names"
                );
                self.awaited.insert(name.clone());
                self.troubles.insert(name.clone(), Trouble::Missing);
            }
        }
        self.listed = Some(listed);
        Ok(())
    }

    fn drop_org(&mut self, org: &Org, memory: &mut Memory) {
        if org.snapshot().is_some() {
            tracing::warn!(
                org = org.name(),
                "dropped an org that the hub no longer offers"
            );
            memory.note_dropped(org.name());
        }
        org.set_refuses_hub(false);
        self.orgs.remove(org.name());
        self.awaited.remove(org.name());
        self.arrivals.forget(org.name());
        self.troubles.remove(org.name());
    }

    fn take_part(
        &mut self,
        org: &Org,
        mark: Mark,
        part: &WatchSnapshot,
        memory: &mut Memory,
    ) -> Result<()> {
        if part.first {
            if let Err(refusal) = memory.vetting.allow_snapshot(org, mark, part.forked) {
                self.refuse(org, refusal);
                return Ok(());
            }
            if memory.vetting.is_reset() {
                self.orgs.reset_followers();
            }
        }
        self.arrivals.add_part(org.name(), mark, part)
    }

    fn install(&mut self, org: &Org, built: Built, memory: &mut Memory) {
        let mark = built.snapshot.mark();
        let records = built.snapshot.tables().total();
        if let Some(old) = org.snapshot().map(|old| old.mark())
            && old.epoch == mark.epoch
            && old.revision >= mark.revision
            && old != mark
        {
            tracing::warn!(
                org = org.name(),
                from = old.revision,
                to = mark.revision,
                "going back with a restored hub"
            );
        }
        let mut transaction = org.begin();
        transaction.start_from(built.snapshot, provenance(built.provenance));
        transaction.commit();
        memory.doubted.remove(org.name());
        self.awaited.insert(org.name().to_owned());
        metrics::counter!("grantd_follow_snapshots_total").increment(1);
        tracing::info!(
            org = org.name(),
            revision = mark.revision,
            records,
            "loaded from the hub"
        );
    }

    fn take_heartbeat(
        &mut self,
        org: &Org,
        mark: Mark,
        heartbeat: WatchHeartbeat,
        memory: &mut Memory,
    ) -> Result<()> {
        match self.arrivals.take_parts(org.name()) {
            Some(_) if heartbeat.withheld => {}
            Some(parts) if parts.is_small() => self.install(org, parts.build()?, memory),
            Some(parts) => {
                self.arrivals
                    .build_in_background(org.name(), parts, Event::Heartbeat(heartbeat));
                return Ok(());
            }
            None => {}
        }
        let snapshot = org.snapshot();
        if !heartbeat.withheld {
            let is_here = snapshot
                .as_ref()
                .is_some_and(|snapshot| snapshot.mark() == mark);
            ensure!(is_here, "a heartbeat for another revision than is served");
            if let Some(contact) = self.contact(&heartbeat) {
                org.confirm(contact);
            }
            org.expect(mark.revision);
            org.set_hub_takes_writes(heartbeat.takes_writes);
            memory.vetting.agree(org);
        }
        org.set_damaged(heartbeat.damaged);
        if heartbeat.withheld {
            self.troubles
                .insert(org.name().to_owned(), Trouble::Withheld);
        } else if heartbeat.cut_off {
            self.troubles.insert(org.name().to_owned(), Trouble::CutOff);
        } else {
            self.troubles.remove(org.name());
        }
        // One damaged org must not keep a follower of all orgs from getting ready.
        let is_optional = heartbeat.damaged && self.wanted.is_empty();
        if snapshot.is_none() && !is_optional {
            return Ok(());
        }
        let was_awaited = self.awaited.remove(org.name());
        if let Some(snapshot) =
            snapshot.filter(|snapshot| was_awaited && is_slow_to_index(snapshot))
        {
            // So that the first revoke does not wait for them.
            tokio::task::spawn_blocking(move || snapshot.tables().build_indexes());
        }
        Ok(())
    }

    /// When the first source last vouched for the heartbeat's position, by this machine's clock.
    fn contact(&mut self, heartbeat: &WatchHeartbeat) -> Option<Instant> {
        let elapsed = Duration::try_from(heartbeat.elapsed?).ok()?;
        let sent = self.clock.sent(elapsed, Instant::now())?;
        sent.checked_sub(Duration::try_from(heartbeat.age?).ok()?)
    }
}

fn take_change(org: &Org, mark: Mark, change: WatchChange) -> Result<()> {
    org.expect(change.latest_revision);
    let mut transaction = org.begin();
    let next = transaction.edit(decode_edits(&change.packed)?, provenance(change.provenance))?;
    ensure!(
        next.mark() == mark,
        "the change leads to other records here than on the hub"
    );
    transaction.commit();
    tracing::debug!(
        org = org.name(),
        revision = mark.revision,
        "applied a change"
    );
    Ok(())
}

/// A hub of an earlier version sends none.
fn provenance(sent: Option<WatchProvenance>) -> Provenance {
    let Some(sent) = sent else {
        return Provenance::now("hub");
    };
    let time = sent.time.and_then(|time| SystemTime::try_from(time).ok());
    Provenance {
        time: time.unwrap_or_else(SystemTime::now),
        author: sent.author.into(),
        is_whole_input: sent.whole_input,
    }
}
