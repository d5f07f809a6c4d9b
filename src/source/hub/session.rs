//! Applies the events of one Watch stream. Nothing is served until it has passed its checks.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::clock::HubClock;
use super::memory::Memory;
use crate::org::{Org, Orgs, check_name, is_slow_to_index};
use crate::proto::v1::watch_response::Event;
use crate::proto::v1::{WatchChange, WatchEncoding, WatchHeartbeat, WatchRequest, WatchSnapshot};
use crate::snapshot::{Mark, Snapshot};
use crate::source::surviving;
use crate::tables::Change;
use crate::tables::codec::{Decoder, decode_edits};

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
}

pub struct Session {
    orgs: Arc<Orgs>,
    wanted: Vec<String>,
    clock: HubClock,
    /// `None` before the first list.
    listed: Option<HashSet<String>>,
    /// The orgs that have yet to get both data and a heartbeat.
    awaited: HashSet<String>,
    /// A snapshot stays here until the heartbeat that follows it tells its age. Served under the age of the
    /// one before it, it could be given up for an older epoch on the next hub.
    arriving: HashMap<String, (Mark, Decoder)>,
    troubles: BTreeMap<String, Trouble>,
}

impl Session {
    pub fn begin(orgs: &Arc<Orgs>, wanted: &[String], memory: &Memory) -> (Self, WatchRequest) {
        let copies = memory.copies(orgs);
        let session = Self {
            orgs: orgs.clone(),
            wanted: wanted.to_vec(),
            clock: HubClock::new(Instant::now()),
            listed: None,
            awaited: wanted.iter().cloned().collect(),
            arriving: HashMap::new(),
            troubles: BTreeMap::new(),
        };
        (
            session,
            WatchRequest {
                orgs: wanted.to_vec(),
                copies,
                encoding: WatchEncoding::Packed.into(),
            },
        )
    }

    /// Whether every org has data, and the hub has sent all that it had to send of them.
    pub fn is_whole(&self) -> bool {
        self.listed.is_some() && self.awaited.is_empty()
    }

    /// Why another hub might serve better. A snapshot on its way is not given up for that.
    pub fn trouble(&self) -> Option<String> {
        let (org, trouble) = self
            .troubles
            .first_key_value()
            .filter(|_| self.arriving.is_empty())?;
        Some(format!("{trouble} the org {org:?}"))
    }

    /// An error means that the whole stream is of no use.
    pub fn apply(&mut self, event: Event, memory: &mut Memory) -> Result<()> {
        let position = match &event {
            Event::Orgs(list) => return self.list(&list.names, memory),
            Event::Snapshot(WatchSnapshot { position, .. })
            | Event::Change(WatchChange { position, .. })
            | Event::Heartbeat(WatchHeartbeat { position, .. }) => position.as_ref(),
        };
        let position = position.context("the hub sent an event without a position")?;
        let org = self
            .orgs
            .get(&position.org)
            .filter(|_| self.listed.is_some());
        let (org, mark) = (
            org.context("the hub sent an org that it has not listed")?,
            position.mark(),
        );
        if self.troubles.get(org.name()) == Some(&Trouble::Failed) {
            return Ok(());
        }
        let applied = surviving(|| match &event {
            Event::Snapshot(part) => self.take_part(&org, mark, part),
            Event::Change(change) => take_change(&org, mark, change),
            Event::Heartbeat(heartbeat) => self.take_heartbeat(&org, mark, heartbeat, memory),
            Event::Orgs(_) => Ok(()),
        });
        if let Err(error) = applied {
            tracing::error!(
                org = org.name(),
                revision = mark.revision,
                "cannot apply what the hub sent: {error:#}"
            );
            self.arriving.remove(org.name());
            self.troubles.insert(org.name().to_owned(), Trouble::Failed);
            // A snapshot most likely mends it, so the first time nothing is gained by waiting.
            ensure!(
                !memory.doubted.insert(org.name().to_owned()),
                "the org {:?} has to start afresh",
                org.name()
            );
        }
        Ok(())
    }

    fn list(&mut self, names: &[String], memory: &mut Memory) -> Result<()> {
        names
            .iter()
            .try_for_each(|name| check_name(name))
            .context("the hub listed an org with a bad name")?;
        let (before, listed) = (
            self.listed.take().unwrap_or_default(),
            names.iter().cloned().collect::<HashSet<_>>(),
        );
        for org in self
            .orgs
            .all()
            .iter()
            .filter(|org| !listed.contains(org.name()))
        {
            if org.snapshot().is_some() {
                tracing::warn!(
                    org = org.name(),
                    "dropped an org that the hub no longer offers"
                );
                memory.note_dropped(org.name());
            }
            self.orgs.remove(org.name());
            self.awaited.remove(org.name());
            self.arriving.remove(org.name());
            self.troubles.remove(org.name());
        }
        for name in listed.difference(&before) {
            self.orgs.register(name);
            self.awaited.insert(name.clone());
        }
        for name in self.wanted.iter().filter(|name| !listed.contains(*name)) {
            tracing::warn!(
                org = name,
                "the hub does not have an org that --follow-org names"
            );
            self.awaited.insert(name.clone());
            self.troubles.insert(name.clone(), Trouble::Missing);
        }
        self.listed = Some(listed);
        Ok(())
    }

    fn take_part(&mut self, org: &Org, mark: Mark, part: &WatchSnapshot) -> Result<()> {
        if part.first {
            self.arriving
                .insert(org.name().to_owned(), (mark, Decoder::default()));
        }
        let (_, decoder) = self
            .arriving
            .get_mut(org.name())
            .context("a snapshot without its first part")?;
        Ok(decoder.push(&part.packed)?)
    }

    fn install(&mut self, org: &Org, snapshot: Snapshot, memory: &mut Memory) {
        let mark = snapshot.mark();
        let (revision, records) = (mark.revision, snapshot.tables().total());
        if let Some(old) = org
            .snapshot()
            .map(|old| old.mark())
            .filter(|old| old.epoch == mark.epoch && *old != mark)
            && old.revision >= revision
        {
            tracing::warn!(
                org = org.name(),
                from = old.revision,
                to = revision,
                "going back with a restored hub"
            );
        }
        org.install(snapshot.into());
        memory.doubted.remove(org.name());
        self.awaited.insert(org.name().to_owned());
        metrics::counter!("grantd_follow_snapshots_total").increment(1);
        tracing::info!(org = org.name(), revision, records, "loaded from the hub");
    }

    fn take_heartbeat(
        &mut self,
        org: &Org,
        mark: Mark,
        heartbeat: &WatchHeartbeat,
        memory: &mut Memory,
    ) -> Result<()> {
        if let Some((mark, decoder)) = self
            .arriving
            .remove(org.name())
            .filter(|_| !heartbeat.withheld)
        {
            self.install(org, Snapshot::at(decoder.finish()?, mark), memory);
        }
        let snapshot = org.snapshot();
        if !heartbeat.withheld {
            let is_here = snapshot
                .as_ref()
                .is_some_and(|snapshot| snapshot.mark() == mark);
            ensure!(is_here, "a heartbeat for another revision than is served");
            let length = |sent: Option<prost_types::Duration>| Duration::try_from(sent?).ok();
            let sent = length(heartbeat.elapsed)
                .and_then(|elapsed| self.clock.sent(elapsed, Instant::now()));
            let contact = sent
                .zip(length(heartbeat.age))
                .and_then(|(sent, age)| sent.checked_sub(age));
            contact.into_iter().for_each(|contact| org.confirm(contact));
            org.expect(mark.revision);
        }
        match heartbeat
            .withheld
            .then_some(Trouble::Withheld)
            .or(heartbeat.cut_off.then_some(Trouble::CutOff))
        {
            Some(trouble) => self.troubles.insert(org.name().to_owned(), trouble),
            None => self.troubles.remove(org.name()),
        };
        let Some(snapshot) = snapshot else {
            return Ok(());
        };
        let is_new =
            self.awaited.remove(org.name()) | org.set_hub_takes_writes(heartbeat.takes_writes);
        if is_new && heartbeat.takes_writes && is_slow_to_index(&snapshot) {
            // So that the first revoke does not wait for them. Where only snapshots come, their memory is spared.
            tokio::task::spawn_blocking(move || snapshot.tables().build_indexes());
        }
        Ok(())
    }
}

fn take_change(org: &Org, mark: Mark, change: &WatchChange) -> Result<()> {
    org.expect(change.latest_revision);
    let last = org
        .snapshot()
        .filter(|last| last.revision() < mark.revision);
    let next = last
        .context("a change that does not come next")?
        .apply(&Change::Edits(decode_edits(&change.packed)?))?;
    ensure!(
        next.mark() == mark,
        "the change leads to other records here than on the hub"
    );
    org.install(next.into());
    tracing::debug!(
        org = org.name(),
        revision = mark.revision,
        "applied a change"
    );
    Ok(())
}
