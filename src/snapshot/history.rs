//! The latest edits that led to a snapshot, for those who hold an earlier one.
//!
//! Each snapshot has its own, sharing the entries, so a reader needs no lock and a slow one holds nothing up.

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use rpds::RedBlackTreeMapSync;

use super::Snapshot;
use crate::tables::codec::encode_edits;
use crate::tables::{Edit, Provenance, Tables};

/// A history takes about as much room as the checkpoint that it spares, within these bounds.
const BYTES_PER_RECORD: usize = 16;
const MIN_BYTES: usize = 512 << 10;
const MAX_BYTES: usize = 8 << 20;
/// What an entry takes besides its edits.
const OVERHEAD: usize = 224;
/// Larger edits would not fit a gRPC message, so the history starts again after them.
const MAX_EDITS: usize = 3 << 20;

/// Where a copy of an org stands. The digest tells apart two histories that a restored store gave one epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark {
    pub epoch: u64,
    pub revision: u64,
    pub digest: u64,
}

/// One revision, for a copy that holds the one before it.
pub struct Step {
    /// Encoded.
    pub edits: Bytes,
    pub to: Mark,
    pub provenance: Provenance,
}

#[derive(Clone)]
struct Entry {
    edits: Bytes,
    provenance: Provenance,
    drift_before: u64,
    drift: u64,
}

#[derive(Clone, Default)]
pub struct History {
    /// The digest before the first edit. It takes a look at every record, so it waits until someone asks.
    origin: Arc<OnceLock<u64>>,
    /// What all edits since have added to that.
    drift: u64,
    /// By the revision that each made.
    entries: RedBlackTreeMapSync<u64, Entry>,
    bytes: usize,
    /// That of the snapshot's own revision.
    provenance: Provenance,
}

impl History {
    pub fn then(&self, revision: u64, edits: &[Edit], digest_change: u64, records: usize) -> Self {
        let mut next = Self {
            drift: self.drift.wrapping_add(digest_change),
            ..self.clone()
        };
        let edits = Bytes::from(encode_edits(edits).into_boxed_slice());
        if edits.len() > MAX_EDITS {
            return Self {
                entries: RedBlackTreeMapSync::default(),
                bytes: 0,
                ..next
            };
        }
        next.bytes += edits.len() + OVERHEAD;
        while next.bytes > (records * BYTES_PER_RECORD).clamp(MIN_BYTES, MAX_BYTES)
            && let Some((&oldest, entry)) = next.entries.first()
        {
            next.bytes -= entry.edits.len() + OVERHEAD;
            next.entries.remove_mut(&oldest);
        }
        next.entries.insert_mut(
            revision,
            Entry {
                edits,
                provenance: next.provenance.clone(),
                drift_before: self.drift,
                drift: next.drift,
            },
        );
        next
    }
}

impl Snapshot {
    /// For records that came with their digest, under a checksum.
    pub(crate) fn at(tables: Tables, mark: Mark) -> Self {
        let history = History {
            origin: Arc::new(mark.digest.into()),
            ..History::default()
        };
        Self {
            history,
            ..Self::new(tables, mark.epoch, mark.revision)
        }
    }

    pub(crate) fn provenance(&self) -> &Provenance {
        &self.history.provenance
    }

    pub(crate) fn with_provenance(mut self, provenance: Provenance) -> Self {
        if let Some(entry) = self.history.entries.get_mut(&self.revision) {
            entry.provenance = provenance.clone();
        }
        self.history.provenance = provenance;
        self
    }

    /// Whether [`Self::mark`] and [`Self::step_from`] are quick. Otherwise the first call reads every record.
    pub(crate) fn has_digest(&self) -> bool {
        self.history.origin.get().is_some()
    }

    fn digest_at(&self, drift: u64) -> u64 {
        self.history
            .origin
            .get_or_init(|| self.tables.digest().wrapping_sub(self.history.drift))
            .wrapping_add(drift)
    }

    pub(crate) fn mark(&self) -> Mark {
        Mark {
            epoch: self.epoch,
            revision: self.revision,
            digest: self.digest_at(self.history.drift),
        }
    }

    /// What comes next for a copy at `from`. `None` if the copy is here already, is too far back, or was never on
    /// the way here.
    pub(crate) fn step_from(&self, from: Mark) -> Option<Step> {
        let entry = self.entry_after(from)?;
        if from.digest != self.digest_at(entry.drift_before) {
            return None;
        }
        Some(Step {
            edits: entry.edits.clone(),
            to: Mark {
                epoch: self.epoch,
                revision: from.revision + 1,
                digest: self.digest_at(entry.drift),
            },
            provenance: entry.provenance.clone(),
        })
    }

    /// Whether the history shows that it passed the revision of `copy` with other records.
    pub(crate) fn has_forked_from(&self, copy: Mark) -> bool {
        self.entry_after(copy)
            .is_some_and(|entry| copy.digest != self.digest_at(entry.drift_before))
    }

    fn entry_after(&self, mark: Mark) -> Option<&Entry> {
        if mark.epoch != self.epoch {
            return None;
        }
        self.history.entries.get(&mark.revision.checked_add(1)?)
    }
}
