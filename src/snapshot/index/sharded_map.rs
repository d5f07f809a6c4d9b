//! A [`ByteMap`] in shared parts, for keys that can number millions.

use super::byte_map::{ByteMap, Probe};
use super::keys::Keys;
use crate::tables::Chunked;

/// About how many entries a change copies.
const SHARD_SIZE: usize = 400;

#[derive(Clone, Default)]
pub struct ShardedMap<K> {
    shards: Chunked<ByteMap<K>>,
    /// The number of shards, a power of two, less one.
    mask: usize,
    len: usize,
}

impl<K: Keys> ShardedMap<K> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self {
            mask: capacity.div_ceil(SHARD_SIZE).next_power_of_two() - 1,
            ..Self::default()
        }
    }

    /// From bits that the shard itself does not use.
    #[inline(always)]
    fn shard_of(&self, hash: u64) -> usize {
        (hash >> 32) as usize & self.mask
    }

    /// A value of `key`, and whether it has another.
    pub fn get(&self, key: &str) -> Option<(&[u8], bool)> {
        let hash = K::hash(key);
        self.shards.get(self.shard_of(hash))?.get_hashed(hash, key)
    }

    #[inline(always)]
    pub fn probe(&self, key: &str) -> Probe<'_> {
        let hash = K::hash(key);
        self.shards
            .get(self.shard_of(hash))
            .map(|shard| shard.probe(hash))
            .unwrap_or_default()
    }

    pub fn insert(&mut self, key: &str, value: &[u8]) {
        if self.len > 2 * SHARD_SIZE * (self.mask + 1) {
            let mut wider = Self::with_capacity(self.len);
            for (key, value) in self.shards.iter().flat_map(|shard| shard.iter()) {
                wider.insert(key, value);
            }
            *self = wider;
        }
        self.len += 1;
        self.shards
            .edit(self.shard_of(K::hash(key)))
            .insert(key, value);
    }

    pub fn remove(&mut self, key: &str, prefix: &[u8]) {
        let shard = self.shards.edit(self.shard_of(K::hash(key)));
        let before = shard.len();
        shard.remove(key, prefix);
        self.len -= before - shard.len();
    }

    /// Gives up the room for more.
    pub fn shrink(&mut self) {
        for shard in 0..=self.mask {
            self.shards.edit(shard).shrink();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::snapshot::index::keys::AnyCase;

    #[test]
    fn what_was_removed_or_had_a_twin_stays_so_when_the_shards_multiply() {
        let (mut map, key) = (ShardedMap::<AnyCase>::default(), |number: u32| {
            format!("user{number}@example.com")
        });
        map.insert(&key(0).to_uppercase(), b"twin");
        for number in 0..6_000 {
            map.insert(&key(number), &number.to_le_bytes());
            if number % 3 == 2 {
                map.remove(&key(number - 1), &[]);
            }
        }
        assert!(map.mask > 3 && map.len == 4_001);
        assert_eq!(
            (
                map.get(&key(0)).map(|found| found.1),
                map.probe(&key(0)).quick_value(&key(0))
            ),
            (Some(true), None)
        );
        for number in 1..6_000 {
            let key = key(number);
            let value = number.to_le_bytes();
            let expected = (number % 3 != 1).then_some(&value[..]);
            assert_eq!(map.get(&key), expected.map(|value| (value, false)));
            assert!(
                map.probe(&key)
                    .quick_value(&key)
                    .is_none_or(|quick| Some(quick) == expected)
            );
        }
    }
}
