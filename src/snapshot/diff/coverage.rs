//! Compares the grantors of one org: does this one give anything that those do not?

use foldhash::HashMap;

use super::bits::Bits;
use super::page::Page;
use super::topics::Topics;
use super::{in_parallel, threads};
use crate::model::schema::assignment;
use crate::model::{Kind, Millis};
use crate::snapshot::index::{GrantorId, UserEntry};
use crate::snapshot::{Clock, Snapshot};
use crate::tables::{Handle, Row};

/// An assignment, as decisions read it.
#[derive(Clone, Copy)]
pub struct Assigned {
    pub grantor: Handle,
    pub expiry: Option<Millis>,
    /// False if it is revoked or inactive.
    pub counts: bool,
    pub session_based: bool,
}

impl Assigned {
    pub fn is_current(&self, clock: &Clock) -> bool {
        self.counts && !self.expiry.is_some_and(|expiry| clock.has_passed(expiry))
    }
}

impl Snapshot {
    pub(crate) fn assigned_to<'a>(&'a self, user: Row<'a>) -> impl Iterator<Item = Assigned> {
        user.children(assignment::ASSIGNEE).filter_map(|row| {
            let id = UserEntry::grantor_of(row)?;
            Some(Assigned {
                grantor: id.handle(),
                expiry: row.time(assignment::EXPIRATION_DATE),
                counts: row.is_switched_on(),
                session_based: self.index.grantors.is_session_based(id),
            })
        })
    }

    /// Neither deactivated nor frozen.
    pub(crate) fn is_active(&self, user: Row<'_>) -> bool {
        !self.index.users.inactive().contains(user.handle().slot)
    }
}

/// For each set and group, the pages of which it gives anything, in order.
pub struct Coverage(HashMap<Handle, Vec<(usize, Bits)>>);

impl Coverage {
    pub fn of(snapshot: &Snapshot) -> Self {
        let rows = snapshot
            .tables
            .rows(Kind::PermissionSet)
            .chain(snapshot.tables.rows(Kind::PermissionSetGroup));
        let grantors: Vec<_> = rows.filter_map(|row| GrantorId::of(row.handle())).collect();
        let givers = |topics: &Topics| {
            let of_page = |topic| {
                let page = Page::new(snapshot, &topic);
                let free = page.free(false);
                let given = grantors
                    .iter()
                    .map(|id| (id.handle(), page.given_by(*id) - free));
                given
                    .filter(|(_, bits)| !bits.is_empty())
                    .collect::<Vec<_>>()
            };
            topics
                .pages([snapshot; 2])
                .into_iter()
                .map(of_page)
                .collect()
        };
        let pages = Topics::all([snapshot; 2])
            .into_iter()
            .flat_map(|topics| in_parallel(&topics, threads(), givers));
        let mut given = HashMap::<_, Vec<_>>::default();
        for (page, givers) in pages.enumerate() {
            givers
                .into_iter()
                .for_each(|(grantor, bits)| given.entry(grantor).or_default().push((page, bits)));
        }
        Self(given)
    }

    fn pages(&self, grantor: Handle) -> &[(usize, Bits)] {
        self.0.get(&grantor).map_or(&[], Vec::as_slice)
    }

    pub fn gives_nothing(&self, grantor: Handle) -> bool {
        self.pages(grantor).is_empty()
    }

    /// Some of `others` that between them give all that `grantor` gives, if they do.
    pub fn cover(
        &self,
        grantor: Handle,
        others: impl Iterator<Item = Handle> + Clone,
    ) -> Option<Vec<Handle>> {
        let mut used = Vec::new();
        for (page, bits) in self.pages(grantor) {
            let mut left = *bits;
            for other in used.clone().into_iter().chain(others.clone()) {
                let pages = self.pages(other);
                let given = pages
                    .binary_search_by_key(page, |(page, _)| *page)
                    .ok()
                    .and_then(|place| pages.get(place));
                let Some((_, given)) = given.filter(|(_, given)| !(left & *given).is_empty())
                else {
                    continue;
                };
                left = left - *given;
                if !used.contains(&other) {
                    used.push(other);
                }
            }
            if !left.is_empty() {
                return None;
            }
        }
        Some(used)
    }
}
