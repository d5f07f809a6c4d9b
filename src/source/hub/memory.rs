//! What a follower carries from one stream to the next, and tells the next hub.

use std::collections::{HashSet, VecDeque};
use std::time::Instant;

use super::vetting::Vetting;
use crate::org::{MAX_ORGS, Orgs};
use crate::proto::v1::{WatchCopy, WatchPosition};

const MAX_DROPPED: usize = 1_000;

#[derive(Default)]
pub struct Memory {
    /// The orgs whose changes did not fit, and which need a snapshot.
    pub doubted: HashSet<String>,
    pub vetting: Vetting,
    /// The latest orgs to be deleted, and when, so that a lagging hub does not bring them back.
    dropped: VecDeque<(String, Instant)>,
}

fn age(time: Instant) -> Option<prost_types::Duration> {
    time.elapsed().try_into().ok()
}

impl Memory {
    pub fn new(vetting: Vetting) -> Self {
        Self {
            vetting,
            ..Self::default()
        }
    }

    pub fn note_dropped(&mut self, org: &str) {
        self.doubted.remove(org);
        self.dropped.retain(|(name, _)| name != org);
        self.dropped.push_front((org.to_owned(), Instant::now()));
        self.dropped.truncate(MAX_DROPPED);
    }

    pub fn copies(&self, orgs: &Orgs) -> Vec<WatchCopy> {
        let mut copies = Vec::new();
        for org in orgs.all() {
            let contact = org.contact();
            if let Some(snapshot) = org.snapshot() {
                copies.push(WatchCopy {
                    position: Some(WatchPosition::of(org.name(), snapshot.mark())),
                    age: contact.and_then(age),
                    afresh: self.doubted.contains(org.name()),
                });
            }
        }
        for (name, time) in &self.dropped {
            if orgs.get(name).is_none_or(|org| org.snapshot().is_none()) {
                copies.push(WatchCopy {
                    position: Some(WatchPosition {
                        org: name.clone(),
                        ..WatchPosition::default()
                    }),
                    age: age(*time),
                    afresh: false,
                });
            }
        }
        copies.truncate(MAX_ORGS);
        copies
    }
}
