//! The subjects and grantors of both sides under one numbering, and who is assigned what.
//!
//! Wherever there is an array of two, the old side comes first.

use std::collections::BTreeMap;

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::Named;
use super::shortlist::Shortlist;
use super::users::Match;
use crate::model::schema::permission_set;
use crate::model::{Kind, Millis, name};
use crate::snapshot::index::{EDIT_READONLY_FIELDS, GrantorId, NEVER};
use crate::snapshot::{Clock, Snapshot};
use crate::tables::Row;

/// A profile, set or group, as each side has it.
pub struct Grantor<'a> {
    pub named: Named,
    /// The new record, or the old one where it is gone.
    pub row: Row<'a>,
    pub ids: [Option<GrantorId>; 2],
    /// The first grantor with this name. To activate a name activates both a set and a group that have it.
    pub activation: u32,
    /// Those who are assigned it on either side.
    pub subjects: RoaringBitmap,
    /// Those whose assignment of it differs.
    pub reassigned: RoaringBitmap,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Assignment {
    pub grantor: u32,
    pub session_based: bool,
    pub expiry: Millis,
}

/// Those of a subject's assignments that are of one grantor.
pub fn of_grantor(assignments: &[Assignment], grantor: u32) -> &[Assignment] {
    let start = assignments.partition_point(|one| one.grantor < grantor);
    let end = assignments.partition_point(|one| one.grantor <= grantor);
    assignments.get(start..end).unwrap_or_default()
}

/// One side's assignments that have not expired, by subject and then by grantor.
pub struct Assignments {
    starts: Vec<usize>,
    all: Vec<Assignment>,
}

impl Assignments {
    /// Sorts by counting. `found` pairs subjects with assignments, in order of grantor.
    #[expect(
        clippy::indexing_slicing,
        reason = "both vectors are sized from what is then put in them"
    )]
    fn new(subjects: usize, found: &[(u32, Assignment)]) -> Self {
        let mut starts = vec![0; subjects + 1];
        for (subject, _) in found {
            starts[*subject as usize] += 1;
        }
        for subject in 1..=subjects {
            starts[subject] += starts[subject - 1];
        }
        let mut all = vec![Assignment::default(); found.len()];
        for (subject, assignment) in found.iter().rev() {
            starts[*subject as usize] -= 1;
            all[starts[*subject as usize]] = *assignment;
        }
        Self { starts, all }
    }

    #[inline]
    pub fn of(&self, subject: u32) -> &[Assignment] {
        match self.starts.get(subject as usize..) {
            Some([start, end, ..]) => self.all.get(*start..*end).unwrap_or_default(),
            _ => &[],
        }
    }
}

/// The old or the new org.
pub struct Side<'a> {
    pub snapshot: &'a Snapshot,
    pub assignments: Assignments,
    /// The roster's number for each of this side's grantors.
    pub numbers: HashMap<GrantorId, u32>,
    /// The grantors that any subject is assigned.
    pub assigned: Shortlist,
    /// The grantors of the subjects whose assignments differ.
    pub of_reassigned: Shortlist,
}

pub struct Roster<'a> {
    pub sides: [Side<'a>; 2],
    pub of_sets: bool,
    pub grantors: Vec<Grantor<'a>>,
    /// Whether every grantor kept its id and all that it says about every object at once.
    pub is_aligned: bool,
    /// Whether every gate, such as a licence, admits the same subjects on both sides.
    pub has_same_gates: bool,
    /// Each subject's slot among the users of each side. Empty where the subjects are sets.
    pub slots: Vec<[Option<u32>; 2]>,
    pub now: Millis,
}

impl<'a> Roster<'a> {
    /// Each of the `subjects` is the grantor with that number, and is assigned just itself.
    pub fn of_sets(
        snapshots: [&'a Snapshot; 2],
        grantors: Vec<Grantor<'a>>,
        subjects: &RoaringBitmap,
    ) -> Self {
        let assignments = for_each_side(snapshots, |side, snapshot| {
            let mut found = Vec::new();
            for (number, id) in ids_on(side, &grantors) {
                let assignment = Assignment {
                    grantor: number,
                    session_based: snapshot.index.grantors.is_session_based(id),
                    expiry: NEVER,
                };
                found.push((number, assignment));
            }
            Assignments::new(grantors.len(), &found)
        });
        Self::new(snapshots, grantors, assignments, subjects)
    }

    /// Each of the `subjects` is a position in `users`.
    pub fn of_users(
        snapshots: [&'a Snapshot; 2],
        grantors: Vec<Grantor<'a>>,
        users: &[Match<'_>],
        assignments: [Assignments; 2],
        subjects: &RoaringBitmap,
        clock: &Clock,
    ) -> Self {
        let [old, new] = snapshots.map(|snapshot| &snapshot.index);
        let slots = |user: &Match<'_>| user.rows.map(|row| Some(row?.handle().slot));
        Self {
            of_sets: false,
            has_same_gates: old.licenses.is_shared_with(&new.licenses)
                && old.users.has_classes_of(&new.users),
            slots: users.iter().map(slots).collect(),
            now: clock.now(),
            ..Self::new(snapshots, grantors, assignments, subjects)
        }
    }

    fn new(
        snapshots: [&'a Snapshot; 2],
        mut grantors: Vec<Grantor<'a>>,
        assignments: [Assignments; 2],
        subjects: &RoaringBitmap,
    ) -> Self {
        let any_reassigned = note_subjects(&mut grantors, &assignments, subjects);
        let [old, new] = snapshots;
        let is_aligned = old.index.licenses.is_shared_with(&new.index.licenses)
            && grantors
                .iter()
                .all(|grantor| is_aligned(snapshots, grantor));
        let side = |side: usize, snapshot: &'a Snapshot, assignments| {
            let mut numbers = HashMap::default();
            let mut assigned = Vec::new();
            let mut of_reassigned = Vec::new();
            for (number, id) in ids_on(side, &grantors) {
                let Some(grantor) = grantors.get(number as usize) else {
                    continue;
                };
                numbers.insert(id, number);
                if !grantor.subjects.is_empty() {
                    assigned.push(id);
                }
                if !grantor.subjects.is_disjoint(&any_reassigned) {
                    of_reassigned.push(id);
                }
            }
            Side {
                snapshot,
                assignments,
                numbers,
                assigned: Shortlist::new(snapshot, assigned),
                of_reassigned: Shortlist::new(snapshot, of_reassigned),
            }
        };
        let [before, after] = assignments;
        let sides = [side(0, old, before), side(1, new, after)];
        Self {
            sides,
            of_sets: true,
            grantors,
            is_aligned,
            has_same_gates: true,
            slots: Vec::new(),
            now: Millis::MIN,
        }
    }

    pub fn snapshots(&self) -> [&'a Snapshot; 2] {
        self.sides.each_ref().map(|side| side.snapshot)
    }

    #[inline]
    pub fn grantor(&self, number: u32) -> Option<&Grantor<'a>> {
        self.grantors.get(number as usize)
    }
}

fn for_each_side<'a, T>(
    [old, new]: [&'a Snapshot; 2],
    work: impl Fn(usize, &'a Snapshot) -> T,
) -> [T; 2] {
    [work(0, old), work(1, new)]
}

/// The number and the id of each grantor that one side has.
fn ids_on(side: usize, grantors: &[Grantor<'_>]) -> impl Iterator<Item = (u32, GrantorId)> {
    (0..).zip(grantors).filter_map(move |(number, grantor)| {
        let id = *grantor.ids.get(side)?;
        Some((number, id?))
    })
}

/// Fills in each grantor's subjects. Returns the subjects with any assignment that differs.
fn note_subjects(
    grantors: &mut [Grantor<'_>],
    [old, new]: &[Assignments; 2],
    subjects: &RoaringBitmap,
) -> RoaringBitmap {
    let mut any_reassigned = RoaringBitmap::new();
    // Subjects come in ascending order, so each can be appended. Appending one twice fails and does no harm.
    for subject in subjects {
        let before = old.of(subject);
        let after = new.of(subject);
        for assignment in before {
            if let Some(grantor) = grantors.get_mut(assignment.grantor as usize) {
                let _ = grantor.subjects.try_push(subject);
            }
        }
        if before == after {
            continue;
        }
        any_reassigned.insert(subject);
        for assignment in before.iter().chain(after) {
            let number = assignment.grantor;
            if let Some(grantor) = grantors.get_mut(number as usize) {
                let _ = grantor.subjects.try_push(subject);
                if of_grantor(before, number) != of_grantor(after, number) {
                    let _ = grantor.reassigned.try_push(subject);
                }
            }
        }
    }
    any_reassigned
}

fn is_aligned([old, new]: [&Snapshot; 2], grantor: &Grantor<'_>) -> bool {
    let [Some(before), Some(after)] = grantor.ids else {
        return true;
    };
    let old = &old.index.grantors;
    let new = &new.index.grantors;
    before == after
        && old.on_every_object(before) == new.on_every_object(after)
        && old.has_permission(before, EDIT_READONLY_FIELDS)
            == new.has_permission(after, EDIT_READONLY_FIELDS)
}

/// Pairs the profiles, sets and groups of the two sides by name, in alphabetical order.
/// `with_slices` adds the slices of groups, which users are given and which go by their group's name.
pub fn pair_grantors(snapshots: [&Snapshot; 2], with_slices: bool) -> Vec<Grantor<'_>> {
    let mut pairs = BTreeMap::new();
    for (side, snapshot) in snapshots.into_iter().enumerate() {
        let sets = snapshot.tables.rows(Kind::PermissionSet);
        let sets = sets.filter(|set| set.link(permission_set::GROUP).is_none());
        let records = sets.chain(snapshot.tables.rows(Kind::PermissionSetGroup));
        let mut all: Vec<_> = records
            .map(|row| (row, GrantorId::of(row.handle())))
            .collect();
        if with_slices {
            for slice in snapshot.index.licenses.slices() {
                all.extend(
                    snapshot
                        .tables
                        .row(slice.group)
                        .map(|group| (group, Some(slice.id))),
                );
            }
        }
        // Records with one name are paired in the order in which they come.
        let mut namesakes = HashMap::<_, usize>::default();
        for (row, id) in all {
            let named = Named::of(row);
            let folded = name::folded(&named.name);
            let count = namesakes.entry((named.kind, folded.clone())).or_default();
            *count += 1;
            let (latest, ids) = pairs
                .entry((named.kind, folded, *count))
                .or_insert((row, [None; 2]));
            *latest = row;
            if let Some(own) = ids.get_mut(side) {
                *own = id;
            }
        }
    }
    let mut activations = HashMap::default();
    let mut grantors = Vec::new();
    for (number, ((_, folded, _), (row, ids))) in (0..).zip(pairs) {
        grantors.push(Grantor {
            named: Named::of(row),
            row,
            ids,
            activation: *activations.entry(folded).or_insert(number),
            subjects: RoaringBitmap::new(),
            reassigned: RoaringBitmap::new(),
        });
    }
    grantors
}

/// What each of the users is assigned, on each side on which they count as active.
pub fn assignments_of(
    snapshots: [&Snapshot; 2],
    users: &[Match<'_>],
    grantors: &[Grantor<'_>],
    clock: &Clock,
) -> [Assignments; 2] {
    for_each_side(snapshots, |side, snapshot| {
        let subjects = subjects_by_slot(side, users);
        let assignees: HashMap<_, _> = snapshot.index.users.assignees().collect();
        let mut found = Vec::new();
        for (grantor, id) in ids_on(side, grantors) {
            let Some(assigned) = assignees.get(&id) else {
                continue;
            };
            let session_based = snapshot.index.grantors.is_session_based(id);
            let permanent = assigned.permanent.iter().map(|slot| (slot, NEVER));
            let unexpired = assigned
                .expiring
                .iter()
                .filter(|(_, expiry)| !clock.has_passed(*expiry));
            for (slot, expiry) in permanent.chain(unexpired.copied()) {
                if let Some(Some(subject)) = subjects.get(slot as usize) {
                    found.push((
                        *subject,
                        Assignment {
                            grantor,
                            session_based,
                            expiry,
                        },
                    ));
                }
            }
        }
        Assignments::new(users.len(), &found)
    })
}

/// For each slot of one side's table of users, the user's position in `users` if they are active there.
fn subjects_by_slot(side: usize, users: &[Match<'_>]) -> Vec<Option<u32>> {
    let mut subjects = Vec::new();
    for (number, user) in (0..).zip(users) {
        let (Some(true), Some(Some(row))) = (user.active.get(side), user.rows.get(side)) else {
            continue;
        };
        let slot = row.handle().slot as usize;
        subjects.resize(subjects.len().max(slot + 1), None);
        if let Some(subject) = subjects.get_mut(slot) {
            *subject = Some(number);
        }
    }
    subjects
}
