//! Compares the grantors of one org: does this one give anything that those do not?

use foldhash::HashMap;

use super::bits::Bits;
use super::page::Page;
use super::parallel::flat_map_in_parallel;
use super::topics::Topics;
use crate::model::schema::assignment;
use crate::model::{Kind, Millis};
use crate::snapshot::index::UserEntry;
use crate::snapshot::{Clock, Snapshot};
use crate::tables::{Handle, Row};

/// Up to this many grantors, trying each on a page is quicker than indexing them by page.
const FEW: usize = 32;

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

/// The pages of which a grantor gives anything, in order, with what it gives.
type Pages = [(usize, Bits)];

/// What each set and group gives.
pub struct Coverage(HashMap<Handle, Vec<(usize, Bits)>>);

impl Coverage {
    pub fn of(snapshot: &Snapshot) -> Self {
        let sets = snapshot.tables.rows(Kind::PermissionSet);
        let rows = sets.chain(snapshot.tables.rows(Kind::PermissionSetGroup));
        let shortlist = snapshot.shortlist(rows.map(|row| row.handle()));
        let givers_by_page = |topics: &Topics| {
            let mut pages = Vec::new();
            for topic in topics.pages([snapshot; 2]) {
                let page = Page::new(snapshot, &topic);
                pages.push((page.free(false), page.givers(&shortlist)));
            }
            pages
        };
        let topics = Topics::all([snapshot; 2]);
        let pages = topics
            .iter()
            .flat_map(|topics| flat_map_in_parallel(topics, givers_by_page));
        let mut given = HashMap::<_, Vec<_>>::default();
        for (page, (free, givers)) in pages.enumerate() {
            for (grantor, bits) in givers {
                if !(bits - free).is_empty() {
                    given
                        .entry(grantor.handle())
                        .or_default()
                        .push((page, bits - free));
                }
            }
        }
        Self(given)
    }

    fn pages(&self, grantor: Handle) -> &Pages {
        self.0.get(&grantor).map_or(&[], Vec::as_slice)
    }

    pub fn gives_nothing(&self, grantor: Handle) -> bool {
        self.pages(grantor).is_empty()
    }

    /// Prepares to compare these grantors, such as one user's, with one another.
    pub fn among(&self, grantors: impl IntoIterator<Item = Handle>) -> Overlap<'_> {
        let pages: Vec<_> = grantors
            .into_iter()
            .map(|grantor| self.pages(grantor))
            .collect();
        let mut by_page = HashMap::<_, Vec<_>>::default();
        if pages.len() > FEW {
            for (position, own) in pages.iter().enumerate() {
                for (page, _) in *own {
                    by_page.entry(*page).or_default().push(position);
                }
            }
        }
        Overlap {
            all: (0..pages.len()).collect(),
            pages,
            by_page,
        }
    }
}

/// What some grantors give. Each is known by its position among them.
pub struct Overlap<'a> {
    pages: Vec<&'a Pages>,
    all: Vec<usize>,
    /// Where there are many grantors, those that give anything of each page.
    by_page: HashMap<usize, Vec<usize>>,
}

impl Overlap<'_> {
    /// Some of the `usable` grantors that between them give all that `grantor` gives, if they do.
    pub fn cover(&self, grantor: usize, usable: impl Fn(usize) -> bool) -> Option<Vec<usize>> {
        let mut used = Vec::new();
        for (page, bits) in *self.pages.get(grantor)? {
            let mut left = *bits;
            for other in &used {
                left = left - self.given(*other, *page);
            }
            for &other in self.by_page.get(page).unwrap_or(&self.all) {
                if left.is_empty() {
                    break;
                }
                if !usable(other) {
                    continue;
                }
                let rest = left - self.given(other, *page);
                if rest != left {
                    used.push(other);
                    left = rest;
                }
            }
            if !left.is_empty() {
                return None;
            }
        }
        Some(used)
    }

    fn given(&self, grantor: usize, page: usize) -> Bits {
        let pages = self.pages.get(grantor).copied().unwrap_or_default();
        match pages.binary_search_by_key(&page, |(page, _)| *page) {
            Ok(position) => pages
                .get(position)
                .map_or(Bits::default(), |(_, bits)| *bits),
            Err(_) => Bits::default(),
        }
    }
}
