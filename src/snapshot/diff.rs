//! Who gains and who loses what, from one snapshot to another?
//!
//! Permissions are compared 64 at a time, a *page*. Each grantor gives some bits of a page, and only the users of
//! grantors whose bits or assignments differ are looked at. The rules then decide for all 64 at once.

mod bits;
mod compare;
mod coverage;
mod page;
mod roster;
#[cfg(test)]
mod tests;
mod topics;
mod users;

use std::sync::Arc;

use bits::Bits;
pub use coverage::{Assigned, Coverage};
use roaring::RoaringBitmap;
use roster::Roster;
pub use topics::ANY;
use topics::{Topic, Topics};

use super::{Clock, Snapshot};
use crate::model::schema::permission_set;
use crate::model::{Kind, Millis, Permission};
use crate::tables::Row;

/// How many topics are compared between two looks at [`Options::max_findings`].
const BATCH: usize = 32;
const MAX_THREADS: usize = 4;

#[derive(Clone, Copy)]
pub struct Options {
    /// Compares profiles, sets and groups even if there are users.
    pub of_sets: bool,
    /// Listing stops soon after this many. Those who are affected are still all counted.
    pub max_findings: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            of_sets: false,
            max_findings: 50_000,
        }
    }
}

/// A user, a profile, a set or a group.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Named {
    pub kind: Kind,
    pub name: Arc<str>,
}

impl Named {
    /// A profile's set stands for its profile.
    pub fn of(row: Row<'_>) -> Self {
        let owner = (row.kind() == Kind::PermissionSet)
            .then(|| row.parent(permission_set::PROFILE))
            .flatten();
        let row = owner.unwrap_or(row);
        Self {
            kind: row.kind(),
            name: row.full_name().into(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Direction {
    Gain,
    Loss,
}

/// When a difference shows. The default is now, with nothing activated.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Condition {
    /// The moment at which an assignment expires.
    pub from: Option<Millis>,
    /// Session-based sets and groups, all of which must be activated.
    pub activated: Vec<Arc<str>>,
}

/// Each of these subjects gains, or loses, each of these permissions.
pub struct Finding {
    pub direction: Direction,
    pub condition: Condition,
    /// What gives it, or gave it. `None` where the facts about the object or field changed instead.
    pub through: Option<Named>,
    pub subjects: RoaringBitmap,
    topic: Arc<Topic>,
    bits: Bits,
}

impl Finding {
    /// [`ANY`] in a name stands for every object or field that neither side names.
    pub fn permissions(&self) -> impl Iterator<Item = Permission<&str>> {
        self.topic.permissions(self.bits)
    }

    /// Those that go without saying beside a change to their object, or to the field that they follow.
    pub fn implied(&self) -> impl Iterator<Item = Permission<&str>> {
        self.topic.permissions(self.bits & self.topic.implied())
    }

    /// The others.
    pub fn stated(&self) -> impl Iterator<Item = Permission<&str>> {
        self.topic.permissions(self.bits - self.topic.implied())
    }
}

/// What can happen to a user as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    Added,
    Activated,
    Unfrozen,
    /// A username, id or federation identifier leads to the user on one side only.
    Renamed,
    Removed,
    Deactivated,
    Frozen,
}

impl Event {
    /// Whether the user gains or loses everything.
    pub fn direction(self) -> Option<Direction> {
        match self {
            Self::Added | Self::Activated | Self::Unfrozen => Some(Direction::Gain),
            Self::Renamed => None,
            Self::Removed | Self::Deactivated | Self::Frozen => Some(Direction::Loss),
        }
    }
}

/// Findings do not spell out all that such users gain or lose: only the user permissions, and the access to all
/// records or fields of an object, of those who gain.
pub struct Turnover {
    pub event: Event,
    pub users: RoaringBitmap,
    /// All that is assigned to any of those who gain.
    pub through: Vec<Named>,
}

pub struct Diff<'a> {
    /// Whether the subjects are profiles, sets and groups, and not users.
    pub of_sets: bool,
    pub turnover: Vec<Turnover>,
    /// User permissions come first, then access to all records, then objects, setup entities and fields.
    pub findings: Vec<Finding>,
    /// False if listing stopped at [`Options::max_findings`].
    pub complete: bool,
    /// Every subject for whom some check differs.
    pub affected: RoaringBitmap,
    subjects: Vec<Row<'a>>,
}

impl<'a> Diff<'a> {
    /// Without users on either side it compares profiles, sets and groups, and takes each field's object as given.
    pub fn between(old: &'a Snapshot, new: &'a Snapshot, options: Options, clock: &Clock) -> Self {
        let sides = [old, new];
        let of_sets = options.of_sets || sides.iter().all(|side| side.tables.len(Kind::User) == 0);
        let (roster, subjects, turnover) = if of_sets {
            Roster::of_sets(sides)
        } else {
            Roster::of_users(sides, clock)
        };
        let affected = turnover
            .iter()
            .fold(RoaringBitmap::new(), |all, turnover| all | &turnover.users);
        let mut diff = Self {
            of_sets,
            turnover,
            findings: Vec::new(),
            complete: true,
            affected,
            subjects,
        };
        let [far_reaching, ordinary] = Topics::all(sides);
        diff.compare(
            &roster,
            &far_reaching,
            &roster.stayers | &roster.arrivals,
            options.max_findings,
        );
        diff.compare(
            &roster,
            &ordinary,
            roster.stayers.clone(),
            options.max_findings,
        );
        diff
    }

    fn compare(
        &mut self,
        roster: &Roster<'_>,
        topics: &[Topics],
        mut scope: RoaringBitmap,
        max_findings: usize,
    ) {
        let threads = threads();
        for batch in topics.chunks(BATCH) {
            self.complete &= self.findings.len() <= max_findings;
            if !self.complete {
                scope -= &self.affected;
            }
            if scope.is_empty() {
                return;
            }
            let found = in_parallel(batch, threads, |topics| {
                compare::findings(roster, topics, &scope)
            });
            found
                .iter()
                .for_each(|finding| self.affected |= &finding.subjects);
            if self.complete {
                self.findings.extend(found);
            }
        }
    }

    /// A member of [`Finding::subjects`], by its new name if it has one.
    pub fn subject(&self, number: u32) -> Option<Row<'a>> {
        self.subjects.get(number as usize).copied()
    }
}

fn threads() -> usize {
    std::thread::available_parallelism()
        .map_or(1, usize::from)
        .min(MAX_THREADS)
}

/// The results keep the order of `items`.
fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> Vec<R> + Sync,
) -> Vec<R> {
    let run = |share: &[T]| share.iter().flat_map(&work).collect::<Vec<_>>();
    let mut shares = items.chunks(items.len().div_ceil(threads).max(1));
    let own = shares.next().unwrap_or_default();
    std::thread::scope(|scope| {
        let spawn = |share| {
            (
                share,
                std::thread::Builder::new().spawn_scoped(scope, move || run(share)),
            )
        };
        let helpers: Vec<_> = shares.map(spawn).collect();
        let mut results = run(own);
        for (share, helper) in helpers {
            results.extend(
                helper
                    .ok()
                    .and_then(|helper| helper.join().ok())
                    .unwrap_or_else(|| run(share)),
            );
        }
        results
    })
}
