//! Who gains and who loses what, from one snapshot to another?
//!
//! Permissions are compared 64 at a time, a *page*. Each grantor gives some bits of a page, and only the users of
//! grantors whose bits or assignments differ are looked at. The rules then decide for all 64 at once.

mod bits;
mod compare;
mod coverage;
mod page;
mod parallel;
mod roster;
mod shortlist;
#[cfg(test)]
mod tests;
mod topics;
mod users;

use std::collections::BTreeMap;
use std::sync::Arc;

use bits::Bits;
pub use coverage::{Assigned, Coverage};
use foldhash::HashSet;
use parallel::flat_map_in_parallel;
use roaring::RoaringBitmap;
use roster::{Assignments, Grantor, Roster, assignments_of, pair_grantors};
pub use shortlist::Shortlist;
pub use topics::ANY;
use topics::{Topic, Topics};
use users::{Match, match_users};

use super::{Clock, Snapshot};
use crate::model::schema::{component, permission_set};
use crate::model::{Kind, Millis, Permission};
use crate::tables::{Handle, Row};

/// How many topics are compared between two looks at [`Options::max_findings`].
const BATCH: usize = 32;
/// Batches grow so that there are no more than this, since each starts threads.
const MAX_BATCHES: usize = 100;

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
        let row = match row.kind() {
            Kind::PermissionSet => row.parent(permission_set::PROFILE).unwrap_or(row),
            _ => row,
        };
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
        if options.of_sets || sides.iter().all(|side| side.tables.len(Kind::User) == 0) {
            let grantors = pair_grantors(sides, false);
            let all = (0..grantors.len() as u32).collect();
            return Self::among_sets(sides, grantors, &all, options);
        }
        let users = match_users(sides);
        let grantors = pair_grantors(sides, true);
        let assignments = assignments_of(sides, &users, &grantors, clock);
        Self::among_users(sides, &users, grantors, assignments, options, clock)
    }

    /// Compares the profiles, sets and groups of `new` that no active user holds, directly or through a group.
    pub fn of_unheld_sets(
        old: &'a Snapshot,
        new: &'a Snapshot,
        options: Options,
        clock: &Clock,
    ) -> Self {
        let held = new.held_grantors(clock);
        let grantors = pair_grantors([old, new], false);
        let mut unheld = RoaringBitmap::new();
        for (number, grantor) in (0..).zip(&grantors) {
            if let [_, Some(id)] = grantor.ids
                && !held.contains(&id.handle())
            {
                unheld.insert(number);
            }
        }
        let mut diff = Self::among_sets([old, new], grantors, &unheld, options);
        // A change to the facts about an object or a field is no change to a set.
        diff.findings.retain(|finding| finding.through.is_some());
        diff
    }

    /// What the inactive and frozen users of `new` who were assigned something new would gain, once active.
    pub fn of_inactive_users(
        old: &'a Snapshot,
        new: &'a Snapshot,
        options: Options,
        clock: &Clock,
    ) -> Self {
        let sides = [old, new];
        let mut users = match_users(sides);
        users.retain(|user| matches!((user.rows, user.active), ([_, Some(_)], [_, false])));
        for user in &mut users {
            user.active = user.rows.map(|row| row.is_some());
            user.event = matches!(user.rows, [None, _]).then_some(Event::Added);
        }
        let grantors = pair_grantors(sides, true);
        let assignments = assignments_of(sides, &users, &grantors, clock);
        for (number, user) in (0..).zip(&mut users) {
            let [before, after] = assignments.each_ref().map(|side| side.of(number));
            if before == after || after.is_empty() {
                user.active = [false; 2];
                user.event = None;
            }
        }
        let mut diff = Self::among_users(sides, &users, grantors, assignments, options, clock);
        diff.findings
            .retain(|finding| finding.direction == Direction::Gain);
        diff
    }

    fn among_sets(
        sides: [&'a Snapshot; 2],
        grantors: Vec<Grantor<'a>>,
        subjects: &RoaringBitmap,
        options: Options,
    ) -> Self {
        let mut diff = Self::empty(true, grantors.iter().map(|grantor| grantor.row).collect());
        let roster = Roster::of_sets(sides, grantors, subjects);
        diff.compare(&roster, subjects, subjects, options);
        diff
    }

    fn among_users(
        sides: [&'a Snapshot; 2],
        users: &[Match<'a>],
        grantors: Vec<Grantor<'a>>,
        assignments: [Assignments; 2],
        options: Options,
        clock: &Clock,
    ) -> Self {
        let mut rows = Vec::with_capacity(users.len());
        let mut active_now = RoaringBitmap::new();
        let mut active_on_both = RoaringBitmap::new();
        let mut events = BTreeMap::<Event, RoaringBitmap>::new();
        for (number, user) in (0..).zip(users) {
            let [before, after] = user.rows;
            rows.extend(after.or(before));
            let [was_active, is_active] = user.active;
            if is_active {
                active_now.insert(number);
            }
            if is_active && was_active {
                active_on_both.insert(number);
            }
            if let Some(event) = user.event {
                events.entry(event).or_default().insert(number);
            }
        }
        let roster = Roster::of_users(sides, grantors, users, assignments, &active_now, clock);
        let mut diff = Self::empty(false, rows);
        for (event, users) in events {
            let mut through = Vec::new();
            if event.direction() == Some(Direction::Gain) {
                let assigned = roster
                    .grantors
                    .iter()
                    .filter(|grantor| !grantor.subjects.is_disjoint(&users));
                through.extend(assigned.map(|grantor| grantor.named.clone()));
            }
            diff.affected |= &users;
            diff.turnover.push(Turnover {
                event,
                users,
                through,
            });
        }
        diff.compare(&roster, &active_now, &active_on_both, options);
        diff
    }

    fn empty(of_sets: bool, subjects: Vec<Row<'a>>) -> Self {
        Self {
            of_sets,
            turnover: Vec::new(),
            findings: Vec::new(),
            complete: true,
            affected: RoaringBitmap::new(),
            subjects,
        }
    }

    /// Compares the far-reaching permissions of `all`, and the other permissions of `in_full`.
    fn compare(
        &mut self,
        roster: &Roster<'_>,
        all: &RoaringBitmap,
        in_full: &RoaringBitmap,
        options: Options,
    ) {
        if all.is_empty() {
            return;
        }
        let [far_reaching, ordinary] = Topics::all(roster.snapshots());
        self.compare_topics(roster, &far_reaching, all.clone(), options);
        self.compare_topics(roster, &ordinary, in_full.clone(), options);
    }

    fn compare_topics(
        &mut self,
        roster: &Roster<'_>,
        topics: &[Topics],
        mut scope: RoaringBitmap,
        options: Options,
    ) {
        for batch in topics.chunks(BATCH.max(topics.len() / MAX_BATCHES)) {
            self.complete &= self.findings.len() <= options.max_findings;
            // Once listing has stopped, only subjects that are not yet known to be affected are of interest.
            if !self.complete {
                scope -= &self.affected;
            }
            if scope.is_empty() {
                return;
            }
            let found =
                flat_map_in_parallel(batch, |topics| compare::findings(roster, topics, &scope));
            for finding in &found {
                self.affected |= &finding.subjects;
            }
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

impl Snapshot {
    /// The sets and groups that an active user is assigned, and the members of those groups.
    fn held_grantors(&self, clock: &Clock) -> HashSet<Handle> {
        let inactive = self.index.users.inactive();
        let mut held = HashSet::default();
        for (grantor, users) in self.index.users.assignees() {
            let is_current = |(slot, expiry): &(u32, Millis)| {
                !inactive.contains(*slot) && !clock.has_passed(*expiry)
            };
            if users.permanent.is_subset(inactive) && !users.expiring.iter().any(is_current) {
                continue;
            }
            held.insert(grantor.handle());
            if let Some(group) = self.tables.row(grantor.handle())
                && group.kind() == Kind::PermissionSetGroup
            {
                held.extend(
                    group
                        .children(component::GROUP)
                        .filter_map(|part| part.link(component::SET)),
                );
            }
        }
        held
    }
}
