//! The subjects and grantors of both sides under one numbering, and who is assigned what.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::users::{Match, match_users};
use super::{Direction, Event, Named, Turnover};
use crate::model::schema::permission_set;
use crate::model::{Kind, Millis, name};
pub use crate::snapshot::index::NEVER;
use crate::snapshot::index::{EDIT_READONLY_FIELDS, GrantorId};
use crate::snapshot::{Clock, Snapshot};
use crate::tables::Row;

/// A profile, set or group, as each side has it.
pub struct Grantor {
    pub named: Named,
    pub ids: [Option<GrantorId>; 2],
    /// The first grantor with this name. To activate a name activates both a set and a group that have it.
    pub activation: u32,
    /// Those who are assigned it on either side.
    pub subjects: RoaringBitmap,
    /// Those whose assignment of it differs.
    pub moved: RoaringBitmap,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Assignment {
    pub grantor: u32,
    pub session_based: bool,
    pub expiry: Millis,
}

/// One side's assignments that have not expired, by subject and then by grantor.
pub struct Assignments {
    starts: Vec<usize>,
    all: Vec<Assignment>,
}

impl Assignments {
    /// `found` is in order of grantor.
    #[expect(
        clippy::indexing_slicing,
        reason = "both vectors are sized from what is then put in them"
    )]
    fn new(subjects: usize, found: &[(u32, Assignment)]) -> Self {
        let mut starts = vec![0; subjects + 1];
        found
            .iter()
            .for_each(|(subject, _)| starts[*subject as usize] += 1);
        (1..=subjects).for_each(|subject| starts[subject] += starts[subject - 1]);
        let mut all = vec![Assignment::default(); found.len()];
        for (subject, assignment) in found.iter().rev() {
            starts[*subject as usize] -= 1;
            all[starts[*subject as usize]] = *assignment;
        }
        Self { starts, all }
    }

    #[inline]
    pub fn of(&self, subject: u32) -> &[Assignment] {
        let bounds = self
            .starts
            .get(subject as usize..)
            .and_then(<[usize]>::first_chunk);
        bounds
            .and_then(|[start, end]| self.all.get(*start..*end))
            .unwrap_or_default()
    }
}

pub struct Roster<'a> {
    pub sides: [&'a Snapshot; 2],
    pub of_sets: bool,
    pub grantors: Vec<Grantor>,
    pub assignments: [Assignments; 2],
    /// The subjects who are active on both sides.
    pub stayers: RoaringBitmap,
    /// Those who are active on the new side alone.
    pub arrivals: RoaringBitmap,
    /// Whether every grantor kept its number and all that it says about every object at once.
    pub is_aligned: bool,
    /// The grantors of subjects whose assignments differ.
    pub of_the_moved: Vec<u32>,
    /// Whether every gate admits the same subjects on both sides.
    pub has_same_gates: bool,
    /// On each side, the slot of each subject who is a user there.
    pub slots: [Vec<Option<u32>>; 2],
    pub now: Millis,
}

impl<'a> Roster<'a> {
    /// Each grantor is a subject, who is assigned just that.
    pub fn of_sets(sides: [&'a Snapshot; 2]) -> (Self, Vec<Row<'a>>, Vec<Turnover>) {
        let (grantors, rows) = pair_grantors(sides, false);
        let assignments = [0, 1].map(|side| {
            let own = (0..).zip(&grantors).filter_map(|(number, grantor)| {
                let session_based = sides
                    .get(side)?
                    .index
                    .grantors
                    .is_session_based((*grantor.ids.get(side)?)?);
                Some((
                    number,
                    Assignment {
                        grantor: number,
                        session_based,
                        expiry: NEVER,
                    },
                ))
            });
            Assignments::new(rows.len(), &own.collect::<Vec<_>>())
        });
        let everyone = (0..rows.len() as u32).collect();
        (
            Self::new(
                sides,
                true,
                grantors,
                assignments,
                [everyone, RoaringBitmap::new()],
            ),
            rows,
            Vec::new(),
        )
    }

    pub fn of_users(
        sides: [&'a Snapshot; 2],
        clock: &Clock,
    ) -> (Self, Vec<Row<'a>>, Vec<Turnover>) {
        let (users, (grantors, _)) = (match_users(sides), pair_grantors(sides, true));
        let [old, new] = sides;
        let assignments = [(0, old), (1, new)]
            .map(|(side, snapshot)| assign(snapshot, side, &users, &grantors, clock));
        let active = [[true, true], [false, true]].map(|wanted| {
            (0..)
                .zip(&users)
                .filter(|(_, user)| user.active == wanted)
                .map(|(number, _)| number)
                .collect()
        });
        let mut roster = Self::new(sides, false, grantors, assignments, active);
        roster.now = clock.now();
        roster.slots = [0, 1].map(|side| {
            let slot = |user: &Match<'_>| Some((*user.rows.get(side)?)?.handle().slot);
            users.iter().map(slot).collect()
        });

        let mut events = BTreeMap::<Event, RoaringBitmap>::new();
        for (number, event) in (0..)
            .zip(&users)
            .filter_map(|(number, user)| Some((number, user.event?)))
        {
            events.entry(event).or_default().insert(number);
        }
        let turnover = events.into_iter().map(|(event, users)| {
            let gives = |grantor: &&Grantor| {
                event.direction() == Some(Direction::Gain) && !grantor.subjects.is_disjoint(&users)
            };
            let through = roster
                .grantors
                .iter()
                .filter(gives)
                .map(|grantor| grantor.named.clone())
                .collect();
            Turnover {
                event,
                users,
                through,
            }
        });
        let turnover = turnover.collect();
        (
            roster,
            users
                .iter()
                .filter_map(
                    |Match {
                         rows: [before, after],
                         ..
                     }| after.or(*before),
                )
                .collect(),
            turnover,
        )
    }

    fn new(
        sides: [&'a Snapshot; 2],
        of_sets: bool,
        mut grantors: Vec<Grantor>,
        assignments: [Assignments; 2],
        [stayers, arrivals]: [RoaringBitmap; 2],
    ) -> Self {
        let mut of_the_moved = BTreeSet::new();
        let mut members = vec![(Vec::new(), Vec::new()); grantors.len()];
        for subject in &stayers | &arrivals {
            let [old, new] = assignments.each_ref().map(|side| side.of(subject));
            let is_moved = old != new;
            for (own, other) in [(old, new), (new, old)]
                .into_iter()
                .take(1 + usize::from(is_moved))
            {
                for assignment in own {
                    let Some((subjects, moved)) = members.get_mut(assignment.grantor as usize)
                    else {
                        continue;
                    };
                    subjects.push(subject);
                    moved.extend((is_moved && !other.contains(assignment)).then_some(subject));
                }
            }
        }
        let any_moved: RoaringBitmap = members.iter().flat_map(|(_, moved)| moved).collect();
        for ((number, grantor), lists) in (0..).zip(&mut grantors).zip(members) {
            [grantor.subjects, grantor.moved] = <[Vec<u32>; 2]>::from(lists).map(|mut sorted| {
                sorted.dedup();
                RoaringBitmap::from_sorted_iter(sorted).unwrap_or_default()
            });
            of_the_moved.extend((!grantor.subjects.is_disjoint(&any_moved)).then_some(number));
        }
        let [old, new] = sides.map(|side| &side.index);
        let has_same_licenses = old.licenses.is_shared_with(&new.licenses);
        let has_same_gates = of_sets || (has_same_licenses && old.users.has_classes_of(&new.users));
        let is_aligned = has_same_licenses
            && grantors.iter().all(|grantor| {
                let [Some(before), Some(after)] = grantor.ids else {
                    return true;
                };
                let [old, new] = sides.map(|side| &side.index.grantors);
                before == after
                    && old.on_every_object(before) == new.on_every_object(after)
                    && old.has_permission(before, EDIT_READONLY_FIELDS)
                        == new.has_permission(after, EDIT_READONLY_FIELDS)
            });
        let of_the_moved = of_the_moved.into_iter().collect();
        Self {
            sides,
            of_sets,
            grantors,
            assignments,
            stayers,
            arrivals,
            is_aligned,
            of_the_moved,
            has_same_gates,
            slots: Default::default(),
            now: Millis::MIN,
        }
    }

    #[inline]
    pub fn grantor(&self, number: u32) -> Option<&Grantor> {
        self.grantors.get(number as usize)
    }
}

/// Pairs them by name, in alphabetical order. Also gives each one's record, the new one if there is one.
/// `with_slices` adds the slices of groups, which users are given and which go by their group's name.
fn pair_grantors(sides: [&Snapshot; 2], with_slices: bool) -> (Vec<Grantor>, Vec<Row<'_>>) {
    let mut pairs = BTreeMap::new();
    for (side, snapshot) in sides.into_iter().enumerate() {
        let sets = snapshot
            .tables
            .rows(Kind::PermissionSet)
            .filter(|set| set.link(permission_set::GROUP).is_none());
        let mut twins = HashMap::default();
        let records = sets.chain(snapshot.tables.rows(Kind::PermissionSetGroup));
        let mut all: Vec<_> = records
            .map(|row| (row, GrantorId::of(row.handle())))
            .collect();
        for slice in snapshot.index.licenses.slices().filter(|_| with_slices) {
            all.extend(
                snapshot
                    .tables
                    .row(slice.group)
                    .map(|group| (group, Some(slice.id))),
            );
        }
        for (row, id) in all {
            let named = Named::of(row);
            let key = (named.kind, name::folded(&named.name));
            let twin: usize = *twins
                .entry(key.clone())
                .and_modify(|count| *count += 1)
                .or_default();
            let (latest, ids) = pairs.entry((key, twin)).or_insert((row, [None; 2]));
            *latest = row;
            if let Some(own) = ids.get_mut(side) {
                *own = id;
            }
        }
    }
    let mut activations = HashMap::default();
    let grantors = (0..)
        .zip(pairs)
        .map(|(number, (((_, folded), _), (row, ids)))| {
            let activation = *activations.entry(folded).or_insert(number);
            let (subjects, moved) = Default::default();
            (
                Grantor {
                    named: Named::of(row),
                    ids,
                    activation,
                    subjects,
                    moved,
                },
                row,
            )
        });
    grantors.unzip()
}

fn assign(
    snapshot: &Snapshot,
    side: usize,
    users: &[Match<'_>],
    grantors: &[Grantor],
    clock: &Clock,
) -> Assignments {
    let mut subjects = Vec::new();
    for (number, user) in (0..)
        .zip(users)
        .filter(|(_, user)| user.active.get(side) == Some(&true))
    {
        let Some(slot) = user
            .rows
            .get(side)
            .and_then(|row| Some((*row)?.handle().slot as usize))
        else {
            continue;
        };
        subjects.resize(subjects.len().max(slot + 1), None);
        subjects
            .get_mut(slot)
            .into_iter()
            .for_each(|subject| *subject = Some(number));
    }
    let assignees: HashMap<_, _> = snapshot.index.users.assignees().collect();
    let mut found = Vec::with_capacity(snapshot.tables.len(Kind::PermissionSetAssignment));
    for (grantor, id) in (0..)
        .zip(grantors)
        .filter_map(|(number, grantor)| Some((number, (*grantor.ids.get(side)?)?)))
    {
        let Some(assigned) = assignees.get(&id) else {
            continue;
        };
        let session_based = snapshot.index.grantors.is_session_based(id);
        let unexpired = assigned
            .expiring
            .iter()
            .copied()
            .filter(|(_, expiry)| !clock.has_passed(*expiry));
        found.extend(
            assigned
                .permanent
                .iter()
                .map(|slot| (slot, NEVER))
                .chain(unexpired)
                .filter_map(|(slot, expiry)| {
                    Some((
                        (*subjects.get(slot as usize)?)?,
                        Assignment {
                            grantor,
                            session_based,
                            expiry,
                        },
                    ))
                }),
        );
    }
    Assignments::new(users.len(), &found)
}
