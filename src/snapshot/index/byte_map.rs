//! Maps from text to a few bytes. A key and its value lie side by side, so a lookup costs one
//! cache miss beyond the hash table's, and a copy is two `memcpy` calls.

use std::hash::BuildHasher;
use std::marker::PhantomData;
use std::sync::Arc;

use hashbrown::HashTable;

use crate::model::name;
use crate::tables::Chunked;

/// How keys are compared.
pub trait Keys: Clone + Default + 'static {
    fn hash(key: &str) -> u64;
    fn same(stored: &[u8], wanted: &str) -> bool;
}

#[derive(Clone, Default)]
pub struct AnyCase;

impl Keys for AnyCase {
    #[inline]
    fn hash(key: &str) -> u64 {
        name::hash(key)
    }

    #[inline]
    fn same(stored: &[u8], wanted: &str) -> bool {
        #[inline(never)]
        fn same_in_any_case(stored: &[u8], wanted: &str) -> bool {
            str::from_utf8(stored).is_ok_and(|stored| name::same(stored, wanted))
        }
        equal(stored, wanted.as_bytes()) || same_in_any_case(stored, wanted)
    }
}

/// As `==`, without its call to `memcmp` for the lengths that most names have.
#[inline(always)]
fn equal(a: &[u8], b: &[u8]) -> bool {
    fn ends_are_equal<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        a.first_chunk::<N>() == b.first_chunk() && a.last_chunk::<N>() == b.last_chunk()
    }
    match b.len() {
        length if length != a.len() => false,
        8..=16 => ends_are_equal::<8>(a, b),
        17..=32 => ends_are_equal::<16>(a, b),
        _ => a == b,
    }
}

#[derive(Clone, Default)]
pub struct Exact;

impl Keys for Exact {
    #[inline]
    fn hash(key: &str) -> u64 {
        foldhash::fast::FixedState::default().hash_one(key.as_bytes())
    }

    #[inline]
    fn same(stored: &[u8], wanted: &str) -> bool {
        equal(stored, wanted.as_bytes())
    }
}

/// Two lengths, then the key, then the value.
const HEADER: usize = 8;

#[inline]
fn entry_at(bytes: &[u8], offset: u32) -> Option<(&[u8], &[u8])> {
    let (lengths, rest) = bytes.get(offset as usize..)?.split_first_chunk::<HEADER>()?;
    let lengths = u64::from_le_bytes(*lengths);
    let (key, rest) = rest.split_at_checked(lengths as u32 as usize)?;
    Some((key, rest.get(..(lengths >> 32) as usize)?))
}

fn text_entry_at(bytes: &[u8], offset: u32) -> (&str, &[u8]) {
    entry_at(bytes, offset).and_then(|(key, value)| Some((str::from_utf8(key).ok()?, value))).unwrap_or_default()
}

/// A lookup that can be made a step at a time, to bring its memory into the cache. It compares no keys.
#[derive(Clone, Copy)]
pub struct Probe<'a> {
    offsets: &'a HashTable<u32>,
    bytes: &'a Vec<u8>,
    hash: u64,
}

impl<'a> Probe<'a> {
    /// Reads the hash table, and gives the bytes from the likeliest entry on.
    #[inline]
    pub fn locate(self) -> &'a [u8] {
        self.offsets.find(self.hash, |_| true).and_then(|at| self.bytes.get(*at as usize..)).unwrap_or_default()
    }

    /// The value of what [`Self::locate`] gave.
    #[inline]
    pub fn value(located: &[u8]) -> Option<&[u8]> {
        entry_at(located, 0).map(|(_, value)| value)
    }
}

/// One key may have several values.
#[derive(Clone, Default)]
pub struct ByteMap<K> {
    offsets: HashTable<u32>,
    bytes: Vec<u8>,
    removed_bytes: usize,
    /// Whether any key was ever given a second value.
    had_twins: bool,
    keys: PhantomData<K>,
}

impl<K: Keys> ByteMap<K> {
    #[inline]
    pub fn get(&self, key: &str) -> Option<&[u8]> {
        self.find(K::hash(key), key)
    }

    /// The first entry whose hash fits is nearly always the one.
    #[inline(always)]
    fn find(&self, hash: u64, key: &str) -> Option<&[u8]> {
        let likeliest = entry_at(&self.bytes, *self.offsets.find(hash, |_| true)?)?;
        if K::same(likeliest.0, key) { Some(likeliest.1) } else { self.nth(hash, key, 0) }
    }

    #[inline]
    pub fn probe(&self, key: &str) -> Probe<'_> {
        Probe { offsets: &self.offsets, bytes: &self.bytes, hash: K::hash(key) }
    }

    #[cold]
    fn nth(&self, hash: u64, key: &str, skipped: usize) -> Option<&[u8]> {
        let candidates = self.offsets.iter_hash(hash).filter_map(|offset| entry_at(&self.bytes, *offset));
        candidates.filter(|(stored, _)| K::same(stored, key)).nth(skipped).map(|(_, value)| value)
    }

    pub fn len(&self) -> usize {
        self.offsets.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.offsets.iter().map(|offset| text_entry_at(&self.bytes, *offset))
    }

    pub fn insert(&mut self, key: &str, value: &[u8]) {
        let (hash, offset) = (K::hash(key), self.bytes.len() as u32);
        self.had_twins |= self.find(hash, key).is_some();
        // Modest growth: doubling would waste a third of the memory that users take.
        let size = HEADER + key.len() + value.len();
        if self.bytes.capacity() - self.bytes.len() < size {
            self.bytes.reserve_exact(size + self.bytes.len() / 8);
        }
        self.bytes.extend((key.len() as u64 | (value.len() as u64) << 32).to_le_bytes());
        self.bytes.extend(key.as_bytes());
        self.bytes.extend(value);
        self.offsets.insert_unique(hash, offset, |offset| K::hash(text_entry_at(&self.bytes, *offset).0));
    }

    /// Removes the value of `key` that starts with `prefix`.
    pub fn remove(&mut self, key: &str, prefix: &[u8]) {
        let wanted = |offset: &u32| {
            entry_at(&self.bytes, *offset)
                .is_some_and(|(stored, value)| K::same(stored, key) && value.starts_with(prefix))
        };
        let Ok(found) = self.offsets.find_entry(K::hash(key), wanted) else { return };
        let (key, value) = text_entry_at(&self.bytes, found.remove().0);
        self.removed_bytes += HEADER + key.len() + value.len();
        if self.removed_bytes > self.bytes.len() / 2 {
            let mut compact = Self::default();
            self.iter().for_each(|(key, value)| compact.insert(key, value));
            *self = compact;
        }
    }
}

/// About how many entries a change copies.
const SHARD_SIZE: usize = 400;

/// A [`ByteMap`] in shared parts, for keys that can number millions.
#[derive(Clone, Default)]
pub struct ShardedMap<K> {
    shards: Chunked<Arc<ByteMap<K>>>,
    /// The number of shards, a power of two, less one.
    mask: usize,
    len: usize,
}

impl<K: Keys> ShardedMap<K> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { mask: capacity.div_ceil(SHARD_SIZE).next_power_of_two() - 1, ..Self::default() }
    }

    /// From bits that the shard's own table does not use.
    #[inline]
    fn shard_of(&self, hash: u64) -> usize {
        (hash >> 32) as usize & self.mask
    }

    /// The first value of `key`, and whether it has another.
    #[inline]
    pub fn get(&self, key: &str) -> Option<(&[u8], bool)> {
        let hash = K::hash(key);
        let shard = self.shards.get(self.shard_of(hash))?;
        Some((shard.find(hash, key)?, shard.had_twins && shard.nth(hash, key, 1).is_some()))
    }

    #[inline]
    pub fn probe(&self, key: &str) -> Option<Probe<'_>> {
        let hash = K::hash(key);
        let ByteMap { offsets, bytes, .. } = &**self.shards.get(self.shard_of(hash))?;
        Some(Probe { offsets, bytes, hash })
    }

    pub fn insert(&mut self, key: &str, value: &[u8]) {
        if self.len > 2 * SHARD_SIZE * (self.mask + 1) {
            let mut wider = Self::with_capacity(self.len);
            self.shards.iter().flat_map(|shard| shard.iter()).for_each(|(key, value)| wider.insert(key, value));
            *self = wider;
        }
        self.len += 1;
        Arc::make_mut(self.shards.edit(self.shard_of(K::hash(key)))).insert(key, value);
    }

    pub fn remove(&mut self, key: &str, prefix: &[u8]) {
        let shard = Arc::make_mut(self.shards.edit(self.shard_of(K::hash(key))));
        let before = shard.len();
        shard.remove(key, prefix);
        self.len -= before - shard.len();
    }
}

/// The number that a value starts with.
#[inline]
pub fn leading_number(value: &[u8]) -> Option<u32> {
    value.first_chunk().map(|bytes| u32::from_le_bytes(*bytes))
}
