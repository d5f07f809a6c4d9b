//! The one kind of index that tables have: (key, slot) pairs in order, in packed leaves.

use std::ops::{Bound, RangeInclusive};

use rpds::RedBlackTreeMapSync;

use super::numbers::Numbers;

pub type Entry = (u64, u32);

const LEAF_SIZE: usize = 256;

#[derive(Clone)]
struct Leaf {
    keys: Numbers,
    slots: Numbers,
}

impl Leaf {
    fn new(entries: &[Entry]) -> Self {
        let (keys, slots): (Vec<_>, Vec<_>) = entries
            .iter()
            .map(|(key, slot)| (*key, u64::from(*slot)))
            .unzip();
        Self {
            keys: Numbers::new(&keys),
            slots: Numbers::new(&slots),
        }
    }

    fn entries_from(&self, first_key: u64) -> impl Iterator<Item = Entry> + use<'_> {
        let mut start = 0;
        let mut end = self.keys.len();
        while start < end {
            let middle = start.midpoint(end);
            if self.keys.get(middle) < first_key {
                start = middle + 1
            } else {
                end = middle
            }
        }
        (start..self.keys.len()).map(|index| (self.keys.get(index), self.slots.get(index) as u32))
    }
}

/// Leaves by their last entry, so that one search finds where a range starts.
#[derive(Clone)]
pub struct SortedIndex(RedBlackTreeMapSync<Entry, Leaf>);

impl SortedIndex {
    pub fn new(mut entries: Vec<Entry>) -> Self {
        entries.sort_unstable();
        let mut index = Self(RedBlackTreeMapSync::new_sync());
        index.add_leaves(&entries, LEAF_SIZE);
        index
    }

    fn add_leaves(&mut self, entries: &[Entry], size: usize) {
        for leaf in entries.chunks(size) {
            if let Some(last) = leaf.last() {
                self.0.insert_mut(*last, Leaf::new(leaf));
            }
        }
    }

    /// The slots under these keys, in order of key.
    pub fn range(&self, keys: RangeInclusive<u64>) -> impl Iterator<Item = u32> + use<'_> {
        let (first, last) = keys.into_inner();
        let leaves = self
            .0
            .range((Bound::Included((first, 0)), Bound::Unbounded));
        leaves
            .flat_map(move |(_, leaf)| leaf.entries_from(first))
            .take_while(move |(key, _)| *key <= last)
            .map(|(_, slot)| slot)
    }

    pub fn set(&mut self, entry: Entry, present: bool) {
        let home = self.0.range(entry..).next().or_else(|| self.0.last());
        let (last, mut entries) = home.map_or((entry, Vec::new()), |(last, leaf)| {
            (*last, leaf.entries_from(0).collect())
        });
        match (entries.binary_search(&entry), present) {
            (Err(position), true) => entries.insert(position, entry),
            (Ok(position), false) => _ = entries.remove(position),
            _ => return,
        }
        self.0.remove_mut(&last);
        // A leaf is split only at twice the usual size, so that splits leave no tiny leaves.
        self.add_leaves(
            &entries,
            if entries.len() < 2 * LEAF_SIZE {
                2 * LEAF_SIZE
            } else {
                LEAF_SIZE
            },
        );
    }
}
