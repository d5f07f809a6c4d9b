//! A map from text to a few bytes, all in one shared allocation.
//!
//! A lookup reads a slot and then the entry, where the value lies beside its key. With `hashbrown` behind an `Arc` it
//! would wait for four reads, and could not ask for them ahead of time.

use std::hint::select_unpredictable;
use std::marker::PhantomData;
use std::sync::Arc;

use super::keys::{Exact, Keys};
use super::prefetch::prefetch;

/// Where the entry starts, then 32 bits of its key's hash.
type Slot = [u8; 8];
const EMPTY: u64 = 0;
/// It points at no entry, and a search goes on past it.
const REMOVED: u64 = u64::MAX;
/// An entry is two lengths, then the key, then the value.
const HEADER: usize = 8;

/// One key may have several values.
#[derive(Clone, Default)]
pub struct ByteMap<K> {
    /// The slots, then the entries, then room for more.
    bytes: Arc<[u8]>,
    slots: u32,
    len: u32,
    /// How many slots are not empty, and where the entries end. Removing takes nothing from either.
    used: (u32, u32),
    /// Whether any key was ever given a second value.
    had_twins: bool,
    keys: PhantomData<K>,
}

/// One key's search, which can be taken a step at a time.
#[derive(Clone, Copy, Default)]
pub struct Probe<'a> {
    bytes: &'a [u8],
    slots: u32,
    hash: u32,
}

#[inline(always)]
fn entry_at(bytes: &[u8], slot: u64) -> Option<(&[u8], &[u8])> {
    let (lengths, rest) = bytes
        .get(slot as u32 as usize..)?
        .split_first_chunk::<HEADER>()?;
    let lengths = u64::from_le_bytes(*lengths);
    let (key, rest) = rest.split_at_checked(lengths as u32 as usize)?;
    Some((key, rest.get(..(lengths >> 32) as usize)?))
}

impl<'a> Probe<'a> {
    #[inline(always)]
    fn start(self) -> usize {
        ((u64::from(self.hash) * u64::from(self.slots)) >> 32) as usize
    }

    #[inline(always)]
    fn slot(self, place: usize) -> Option<&'a Slot> {
        self.bytes.as_chunks().0.get(place)
    }

    /// The places and contents of the slots to search, up to the first empty one. There always is one.
    #[inline(always)]
    fn run(self) -> impl Iterator<Item = (usize, u64)> + use<'a> {
        let mut next = self.start();
        std::iter::from_fn(move || {
            let place = next;
            let slot = u64::from_le_bytes(*self.slot(next)?);
            next = if place + 1 == self.slots as usize {
                0
            } else {
                place + 1
            };
            (slot != EMPTY).then_some((place, slot))
        })
    }

    #[inline(always)]
    fn candidates(self) -> impl Iterator<Item = (usize, u64)> + use<'a> {
        self.run()
            .filter(move |(_, slot)| (slot >> 32) as u32 == self.hash)
    }

    #[inline(always)]
    fn values<K: Keys>(self, key: &str) -> impl Iterator<Item = (usize, &'a [u8])> {
        self.candidates().filter_map(move |(place, slot)| {
            entry_at(self.bytes, slot)
                .filter(|(stored, _)| K::same(stored, key))
                .map(|(_, value)| (place, value))
        })
    }

    /// A slot with the key's hash. It is nearly always one of the first few, and picking among those takes no branch.
    #[inline(always)]
    fn likeliest(self) -> Option<u64> {
        let slots = self
            .bytes
            .as_chunks()
            .0
            .get(self.start()..self.slots as usize)?;
        let fits = |slot: u64| (slot >> 32) as u32 == self.hash;
        let pick = |picked, slot: &Slot| {
            select_unpredictable(fits(picked), picked, u64::from_le_bytes(*slot))
        };
        match slots
            .first_chunk::<3>()
            .map(|[a, b, c]| pick(pick(u64::from_le_bytes(*a), b), c))
        {
            Some(slot) if fits(slot) && slot != EMPTY => Some(slot),
            _ => self.first_candidate(),
        }
    }

    #[inline(never)]
    fn first_candidate(self) -> Option<u64> {
        self.candidates().next().map(|(_, slot)| slot)
    }

    #[inline(always)]
    pub fn prefetch_slots(self) {
        prefetch(self.slot(self.start()));
        prefetch(self.slot(self.start() + 2));
    }

    #[inline(always)]
    pub fn prefetch_entry(self) {
        if let Some(slot) = self.likeliest() {
            // Most entries lie across two cache lines.
            let start = slot as u32 as usize;
            prefetch(self.bytes.get(start));
            prefetch(self.bytes.get(start + 63));
        }
    }

    /// The key's only value. It may miss a key that is there, such as one in another letter case.
    #[inline(always)]
    pub fn quick_value(self, key: &str) -> Option<&'a [u8]> {
        let (stored, value) = entry_at(self.bytes, self.likeliest()?)?;
        Exact::same(stored, key).then_some(value)
    }
}

impl<K: Keys> ByteMap<K> {
    #[inline(always)]
    fn search(&self, hash: u64) -> Probe<'_> {
        Probe {
            bytes: &self.bytes,
            slots: self.slots,
            hash: hash as u32,
        }
    }

    /// Where a key may have two values, it finds none.
    #[inline(always)]
    pub fn probe(&self, hash: u64) -> Probe<'_> {
        if self.had_twins {
            Probe::default()
        } else {
            self.search(hash)
        }
    }

    #[inline(never)]
    pub fn get(&self, key: &str) -> Option<&[u8]> {
        self.search(K::hash(key))
            .values::<K>(key)
            .next()
            .map(|(_, value)| value)
    }

    /// A value of `key`, and whether it has another.
    pub fn get_hashed(&self, hash: u64, key: &str) -> Option<(&[u8], bool)> {
        let mut values = self.search(hash).values::<K>(key);
        Some((values.next()?.1, self.had_twins && values.next().is_some()))
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Whether one is a copy of the other that neither has changed since.
    pub fn is_shared_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.bytes, &other.bytes)
    }

    /// Each entry's hash, key and value.
    fn entries(&self) -> impl Iterator<Item = (u64, &[u8], &[u8])> {
        let slots = self
            .bytes
            .as_chunks()
            .0
            .iter()
            .take(self.slots as usize)
            .map(|slot| u64::from_le_bytes(*slot));
        let filled = slots.filter(|slot| *slot != EMPTY);
        filled.filter_map(|slot| {
            entry_at(&self.bytes, slot).map(|(key, value)| (slot >> 32, key, value))
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.entries()
            .filter_map(|(_, key, value)| Some((str::from_utf8(key).ok()?, value)))
    }

    pub fn insert(&mut self, key: &str, value: &[u8]) {
        let hash = K::hash(key);
        let size = HEADER + key.len() + value.len();
        self.had_twins |= self.get_hashed(hash, key).is_some();
        if (self.used.0 + 1) * 4 > self.slots * 3 || self.used.1 as usize + size > self.bytes.len()
        {
            self.repack(self.len() / 2 + 2, |live| size + live / 2);
        }
        self.append(hash, key.as_bytes(), value);
    }

    /// There must be room.
    fn append(&mut self, hash: u64, key: &[u8], value: &[u8]) {
        let probe = self.search(hash);
        let place = probe
            .run()
            .last()
            .map_or(probe.start(), |(last, _)| (last + 1) % self.slots as usize);
        let start = self.used.1 as usize;
        let lengths = (key.len() as u64 | (value.len() as u64) << 32).to_le_bytes();
        let mut end = start;
        let bytes = Arc::make_mut(&mut self.bytes);
        for part in [&lengths, key, value] {
            overwrite(bytes, end, part);
            end += part.len();
        }
        overwrite(
            bytes,
            place * size_of::<Slot>(),
            &(hash << 32 | start as u64).to_le_bytes(),
        );
        self.len += 1;
        self.used = (self.used.0 + 1, end as u32);
    }

    /// Removes the value of `key` that starts with `prefix`.
    pub fn remove(&mut self, key: &str, prefix: &[u8]) {
        let found = self
            .search(K::hash(key))
            .values::<K>(key)
            .find(|(_, value)| value.starts_with(prefix));
        if let Some((place, _)) = found {
            overwrite(
                Arc::make_mut(&mut self.bytes),
                place * size_of::<Slot>(),
                &REMOVED.to_le_bytes(),
            );
            self.len -= 1;
        }
    }

    /// Gives up the room for more entries, and leaves half of the slots empty.
    pub fn shrink(&mut self) {
        if self.slots > 0 {
            self.repack(0, |_| 0);
        }
    }

    fn repack(&mut self, spare_entries: usize, spare_bytes: impl Fn(usize) -> usize) {
        let slots = (self.len() + spare_entries).max(self.len() * 3 / 2) * 4 / 3 + 1;
        let start = slots * size_of::<Slot>();
        let live: usize = self
            .entries()
            .map(|(_, key, value)| HEADER + key.len() + value.len())
            .sum();
        let bytes = std::iter::repeat_n(0, start + live + spare_bytes(live)).collect();
        let mut packed = Self {
            bytes,
            slots: slots as u32,
            len: 0,
            used: (0, start as u32),
            ..*self
        };
        for (hash, key, value) in self.entries() {
            packed.append(hash, key, value);
        }
        *self = packed;
    }
}

fn overwrite(bytes: &mut [u8], start: usize, part: &[u8]) {
    if let Some(place) = bytes.get_mut(start..start + part.len()) {
        place.copy_from_slice(part);
    }
}

/// The number that a value starts with.
#[inline]
pub fn leading_number(value: &[u8]) -> Option<u32> {
    value.first_chunk().map(|bytes| u32::from_le_bytes(*bytes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::snapshot::index::keys::AnyCase;

    /// Gives many keys one hash, and some the hashes that empty and removed slots seem to have.
    #[derive(Clone, Default)]
    struct Colliding;

    impl Keys for Colliding {
        fn hash(key: &str) -> u64 {
            [0, u64::MAX, 1 << 31][key.len() % 3]
        }

        fn same(stored: &[u8], wanted: &str) -> bool {
            AnyCase::same(stored, wanted)
        }
    }

    #[test]
    fn it_holds_what_a_plain_list_holds_and_leaves_its_copies_alone() {
        assert_eq!(quick_misses_beside_a_list::<AnyCase>(), 0);
    }

    #[test]
    fn keys_with_one_hash_are_never_taken_for_each_other() {
        assert!(quick_misses_beside_a_list::<Colliding>() > 0);
    }

    /// Holds a map to a list through random changes. Says how often a probe missed a key that it could have found.
    fn quick_misses_beside_a_list<K: Keys>() -> usize {
        let mut misses = 0;
        let mut random = fastrand::Rng::with_seed(1);
        for keys in [1, 2, 5, 40, 300] {
            let (mut map, mut list) = (ByteMap::<K>::default(), Vec::<(String, Vec<u8>)>::new());
            let key = |number: usize| format!("{}{number}", "k".repeat(number % 37));
            for step in 0..1_000_u32 {
                let copy = map.clone();
                let length = list.len();
                let name = key(random.usize(..keys));
                match (
                    random.u8(..20),
                    list.iter().position(|(stored, _)| *stored == name),
                ) {
                    (0, _) => map.shrink(),
                    (1..19, Some(place)) => map.remove(&name.to_uppercase(), &list.remove(place).1),
                    _ => {
                        let value = step.to_le_bytes().repeat(random.usize(1..9));
                        map.insert(&name, &value);
                        list.push((name, value));
                    }
                }
                assert_eq!(
                    (map.len(), map.iter().count(), copy.iter().count()),
                    (list.len(), list.len(), length)
                );
                let name = key(random.usize(..keys));
                let values: Vec<_> = list
                    .iter()
                    .filter(|entry| entry.0 == name)
                    .map(|entry| &entry.1[..])
                    .collect();
                let found = map.get_hashed(K::hash(&name), &name.to_uppercase());
                assert_eq!(
                    found.map(|(_, has_twin)| has_twin),
                    (!values.is_empty()).then_some(values.len() > 1)
                );
                assert!(found.is_none_or(|(value, _)| values.contains(&value)));
                let quick = map.probe(K::hash(&name)).quick_value(&name);
                let only = found.filter(|_| !map.had_twins).map(|(value, _)| value);
                assert!(quick.is_none() || quick == only);
                misses += usize::from(quick != only);
            }
        }
        misses
    }
}
