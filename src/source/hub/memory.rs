//! What a follower carries from one stream to the next, and tells the next hub.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use crate::org::{MAX_ORGS, Org, Orgs};
use crate::proto::v1::{WatchCopy, WatchPosition};

const MAX_DROPPED: usize = 1_000;

#[derive(Default)]
pub struct Memory {
    /// The orgs whose changes did not fit, and which need a snapshot.
    pub doubted: HashSet<String>,
    /// The latest orgs to be deleted, and when, so that a lagging hub does not bring them back.
    dropped: VecDeque<(String, Instant)>,
}

impl Memory {
    pub fn note_dropped(&mut self, org: &str) {
        self.doubted.remove(org);
        self.dropped.retain(|(name, _)| name != org);
        self.dropped.push_front((org.to_owned(), Instant::now()));
        self.dropped.truncate(MAX_DROPPED);
    }

    pub fn copies(&self, orgs: &Orgs) -> Vec<WatchCopy> {
        let age = |contact: Instant| contact.elapsed().try_into().ok();
        let held = |org: &Arc<Org>| {
            let (age, afresh) = (
                org.contact().and_then(age),
                self.doubted.contains(org.name()),
            );
            Some(WatchCopy {
                position: Some(WatchPosition::of(org.name(), org.snapshot()?.mark())),
                age,
                afresh,
            })
        };
        let dropped = self
            .dropped
            .iter()
            .filter(|(name, _)| orgs.get(name).is_none_or(|org| org.snapshot().is_none()));
        let dropped = dropped.map(|(name, time)| {
            let position = Some(WatchPosition {
                org: name.clone(),
                ..WatchPosition::default()
            });
            WatchCopy {
                position,
                age: age(*time),
                afresh: false,
            }
        });
        orgs.all()
            .iter()
            .filter_map(held)
            .chain(dropped)
            .take(MAX_ORGS)
            .collect()
    }
}
