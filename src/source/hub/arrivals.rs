//! Snapshots on their way in: first their parts, and then the building of their index.
//!
//! A large one is built on another thread, so that the changes of other orgs do not wait for it.

use std::collections::HashMap;

use anyhow::{Context, Result};
use tokio::task::{Id, JoinSet};

use crate::proto::v1::watch_response::Event;
use crate::proto::v1::{WatchProvenance, WatchSnapshot};
use crate::snapshot::{Mark, Snapshot};
use crate::tables::codec::Decoder;

/// A snapshot of up to this many bytes is built within a few milliseconds.
const SMALL: usize = 128 << 10;

pub struct Parts {
    mark: Mark,
    decoder: Decoder,
    bytes: usize,
    provenance: Option<WatchProvenance>,
}

pub struct Built {
    pub snapshot: Snapshot,
    pub provenance: Option<WatchProvenance>,
}

impl Parts {
    pub fn is_small(&self) -> bool {
        self.bytes <= SMALL
    }

    pub fn build(self) -> Result<Built> {
        Ok(Built {
            snapshot: Snapshot::at(self.decoder.finish()?, self.mark),
            provenance: self.provenance,
        })
    }
}

struct Building {
    task: Id,
    /// What the stream has said of the org meanwhile.
    events: Vec<Event>,
}

#[derive(Default)]
pub struct Arrivals {
    /// A snapshot stays here until the heartbeat that follows it tells its age. Served under the age of the
    /// one before it, it could be given up for an older epoch on the next hub.
    parts: HashMap<String, Parts>,
    building: HashMap<String, Building>,
    tasks: JoinSet<Result<Built>>,
}

impl Arrivals {
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty() && self.building.is_empty()
    }

    pub fn add_part(&mut self, org: &str, mark: Mark, part: &WatchSnapshot) -> Result<()> {
        if part.first {
            let parts = Parts {
                mark,
                decoder: Decoder::default(),
                bytes: 0,
                provenance: part.provenance.clone(),
            };
            self.parts.insert(org.to_owned(), parts);
        }
        let parts = self
            .parts
            .get_mut(org)
            .context("a snapshot without its first part")?;
        parts.bytes += part.packed.len();
        Ok(parts.decoder.push(&part.packed)?)
    }

    pub fn take_parts(&mut self, org: &str) -> Option<Parts> {
        self.parts.remove(org)
    }

    /// `heartbeat` and the org's later events come back from [`Self::next_built`].
    pub fn build_in_background(&mut self, org: &str, parts: Parts, heartbeat: Event) {
        let building = Building {
            task: self.tasks.spawn_blocking(|| parts.build()).id(),
            events: vec![heartbeat],
        };
        self.building.insert(org.to_owned(), building);
    }

    /// Where the org's events wait, while its snapshot is being built.
    pub fn waiting_events(&mut self, org: &str) -> Option<&mut Vec<Event>> {
        self.building
            .get_mut(org)
            .map(|building| &mut building.events)
    }

    /// Waits for an org whose snapshot is built. It can be cancelled without loss.
    pub async fn next_built(&mut self) -> (String, Result<Built>, Vec<Event>) {
        while let Some(finished) = self.tasks.join_next_with_id().await {
            let (task, built) = finished.unwrap_or_else(|panic| (panic.id(), Err(panic.into())));
            let mut owners = self
                .building
                .extract_if(|_, building| building.task == task);
            if let Some((org, building)) = owners.next() {
                return (org, built, building.events);
            }
        }
        std::future::pending().await
    }

    pub fn forget(&mut self, org: &str) {
        self.parts.remove(org);
        self.building.remove(org);
    }
}
