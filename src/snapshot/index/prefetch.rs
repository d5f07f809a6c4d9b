//! Brings what several checks will read into the cache. It changes no answer.
//!
//! On a large org a check mostly waits for memory, each read for the one before. Here each step is taken for all the
//! checks in a short loop, so that the processor waits for many reads at once.

use std::hint::black_box;

use arrayvec::ArrayVec;

use super::byte_map::{Probe, leading_number};
use super::{Index, UserEntry};
use crate::model::Permission;

/// How many checks are prefetched together. What they read fits the first-level cache.
pub const PREFETCHED: usize = 32;
/// A smaller org stays in the cache by itself, and prefetching would only add work.
const MANY_USERS: usize = 25_000;
/// An entry may start at the end of a cache line.
const ENTRY_LENGTH: usize = 56;

type Each<T> = ArrayVec<T, PREFETCHED>;

impl Index {
    pub fn prefetch<'a>(&self, checks: impl Iterator<Item = (&'a str, Permission<&'a str>)>) {
        if self.users.len() < MANY_USERS {
            return;
        }
        let (mut objects, mut probes) = (Each::new(), Each::new());
        for (user, permission) in checks.take(PREFETCHED) {
            let (object, field) = match permission {
                Permission::Object { object, .. } => (self.objects.get(object), None),
                Permission::Field { object, field, .. } => (self.objects.get(object), Some(field)),
                _ => (None, None),
            };
            objects.push(object);
            probes.push([self.users.probe(user), object.zip(field).map(|(object, field)| object.fields.probe(field))]);
        }
        let entries: Each<_> =
            probes.iter().map(|both| both.map(|probe| probe.map_or(&[][..], Probe::locate))).collect();
        let ends = entries.iter().flatten().flat_map(|entry| [entry.first(), entry.get(ENTRY_LENGTH)]);
        black_box(ends.flatten().fold(0, |all, byte| all | byte));

        let rows = objects.iter().zip(&entries).filter_map(|(object, [user, field])| {
            let cell = Probe::value(field).and_then(leading_number).unwrap_or_default();
            Some((&*(*object)?.rows, UserEntry::decode(Probe::value(user)?)?, cell))
        });
        let rows: Each<_> = rows.collect();
        let mut read = 0;
        for (rows, user, _) in &rows {
            user.permanent().for_each(|grantor| read |= rows.presence_near(grantor));
        }
        for (rows, user, cell) in &rows {
            for row in user.permanent().filter_map(|grantor| rows.get(grantor)) {
                read |= u64::from(row.object().0.bits() | row.field(*cell).0.bits());
            }
        }
        black_box(read);
    }
}
