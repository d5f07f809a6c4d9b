//! Assignments: one for each user and set or group, and one for each user's profile.

use std::convert::Infallible;

use super::Resolver;
use super::build::Slots;
use super::by_owner::RowsByOwner;
use super::lost::{LIMIT_KEPT, LimitedAssignments};
use crate::format::rows::{Assignment, InputValue, Place, RowNumber, Validity};
use crate::format::warnings::Topic;
use crate::model::schema::{permission_set, profile, user};
use crate::model::{Id, Kind, name};
use crate::tables::{Cell, Handle, TableBuilder};

const ABSENT_USER: Topic = Topic::warning(
    "an assignee is not among the users, and so holds nothing",
    "add the user, or export the users again",
);
const ABSENT_TARGET: Topic = Topic::warning(
    "an assigned set or group is not in the input, so it gives nothing",
    "add it; to match a metadata file, export PermissionSet.Name and PermissionSetGroup.DeveloperName",
);
const SET_BESIDE_GROUP: Topic = Topic::warning(
    "an assignment names both a group and another set, and only the group counts",
    "give the set a row of its own",
);
const OTHER_PROFILE: Topic = Topic::warning(
    "an assignment of a profile's set contradicts the user's profile, so it is left out",
    "export users and assignments at the same time",
);
const OTHER_LICENSE: Topic = Topic::warning(
    "an assigned set is tied to another licence than its user's",
    "the assignment counts, but a write would refuse it",
);

/// All that one user's rows say about one set or group.
struct MergedAssignment {
    target: Handle,
    id: Option<Id>,
    place: Place,
    /// What the base says.
    inherited: Option<Validity>,
    /// What the import's rows say, sorted by their ids once all are in.
    rows: Vec<(Option<Id>, Validity)>,
}

impl MergedAssignment {
    fn new(target: Handle, id: Option<Id>, place: Place) -> Self {
        Self {
            target,
            id,
            place,
            inherited: None,
            rows: Vec::new(),
        }
    }

    /// Of two copies of one record the stricter holds, since either may be the current one. Of two
    /// different records the longer holds, since each of them grants.
    fn imported(&self) -> Option<Validity> {
        self.rows
            .chunk_by(|(a, _), (b, _)| a.is_some() && a == b)
            .filter_map(|copies| {
                copies
                    .iter()
                    .map(|(_, validity)| *validity)
                    .reduce(stricter)
            })
            .reduce(longer)
    }

    fn validity(&self) -> Validity {
        let imported = self.imported().unwrap_or_default();
        or(imported, self.inherited.unwrap_or_default())
    }
}

/// `validity`, with what it does not state taken from `fallback`.
fn or(validity: Validity, fallback: Validity) -> Validity {
    Validity::new(
        validity.expires().or(fallback.expires()),
        validity.is_active.or(fallback.is_active),
        validity.is_revoked.or(fallback.is_revoked),
    )
}

fn is_switched_on(validity: Validity) -> bool {
    validity.is_active != Some(false) && validity.is_revoked != Some(true)
}

fn stricter(first: Validity, second: Validity) -> Validity {
    let a = or(first, second);
    let b = or(second, first);
    Validity::new(
        a.expires().min(b.expires()),
        a.is_active.min(b.is_active),
        a.is_revoked.max(b.is_revoked),
    )
}

fn longer(a: Validity, b: Validity) -> Validity {
    std::cmp::max_by_key(or(a, b), or(b, a), |validity| {
        (is_switched_on(*validity), validity.expires())
    })
}

impl<'a> Resolver<'a> {
    pub(super) fn gather_assignments(
        &mut self,
        rows: Vec<Vec<Assignment>>,
    ) -> RowsByOwner<Assignment> {
        let user_of = |file_index: u32, mention: Option<RowNumber>, rows: &[Assignment]| {
            let user = mention.and_then(|number| self.resolved(file_index, number));
            if user.is_none() {
                let mention = mention.map(|number| self.row(file_index, number));
                for row in rows {
                    self.warn_absent(ABSENT_USER, Place::new(file_index, row.line), mention);
                }
            }
            Ok::<_, Infallible>(user)
        };
        let Ok(by_user) = RowsByOwner::new(rows, |row| row.user, user_of);
        by_user
    }

    pub(super) fn build_assignments(&mut self, rows: RowsByOwner<Assignment>) -> TableBuilder {
        let kind = Kind::PermissionSetAssignment;
        let slots = Slots::new(&self.records);
        let mut builder = TableBuilder::new(kind);
        let mut duplicates = rows.duplicate_ids(|index, row| row.id.get(self.file(index)));
        let limited = self.limited_assignments();
        let mut merged = Vec::new();
        for user in self.records.handles(Kind::User) {
            for (file_index, row) in rows.of(user) {
                self.merge_assignment(&mut merged, file_index, row);
            }
            for assignment in &mut merged {
                assignment.rows.sort_by(|(a, _), (b, _)| a.cmp(b));
            }
            self.assign_own_profile(user, &mut merged);
            let license = self.records[user]
                .link(user::PROFILE)
                .and_then(|own| self.records[own].link(profile::USER_LICENSE));
            for assignment in merged.drain(..) {
                self.check_license(user, license, &assignment);
                let validity = self.with_lost_limits(&limited, user, &assignment);
                let target = assignment.target;
                let id = match assignment.id {
                    Some(id) if duplicates.claim(&id) => id,
                    _ => self.joint_id(kind, user, target),
                };
                let link_if = |kind| {
                    if target.kind == kind {
                        slots.link(target)
                    } else {
                        Cell::Null
                    }
                };
                let expires = match validity.expires() {
                    None | Some(Validity::NEVER) => Cell::Null,
                    Some(moment) => Cell::Time(moment),
                };
                builder.push(&[
                    Cell::Id(&id),
                    Cell::Link(user),
                    link_if(Kind::PermissionSet),
                    link_if(Kind::PermissionSetGroup),
                    expires,
                    validity.is_active.map_or(Cell::Null, Cell::Bool),
                    validity.is_revoked.map_or(Cell::Null, Cell::Bool),
                ]);
            }
        }
        builder
    }

    /// A table that has lost a column says nothing about it, whereas YAML leaves a limit out to lift it.
    fn with_lost_limits(
        &mut self,
        limited: &LimitedAssignments<'a>,
        user: Handle,
        assignment: &MergedAssignment,
    ) -> Validity {
        let stated = assignment.validity();
        let is_whole =
            stated.expires().is_some() && stated.is_active.is_some() && stated.is_revoked.is_some();
        if is_whole || assignment.rows.is_empty() || self.file(assignment.place.file_index).is_yaml
        {
            return stated;
        }
        let Some(previous) = self.previous_limits(limited, user, assignment.target) else {
            return stated;
        };
        let kept = or(stated, previous);
        if kept != stated {
            self.warn(LIMIT_KEPT, assignment.place, |records| {
                format!(
                    "{} for {}",
                    records.label(assignment.target),
                    records.label(user)
                )
            });
        }
        kept
    }

    fn merge_assignment(
        &mut self,
        merged: &mut Vec<MergedAssignment>,
        file_index: u32,
        row: &Assignment,
    ) {
        let file = self.file(file_index);
        let place = Place::new(file_index, row.line);
        let Some(target) = self.target_of(place, row) else {
            return;
        };
        let id = row.id.get(file);
        if let Some(known) = merged.iter_mut().find(|other| other.target == target) {
            known.rows.push((id.clone(), row.validity));
            known.id = known.id.take().or(id);
            known.place = place;
            return;
        }
        let mut assignment = MergedAssignment::new(target, id.clone(), place);
        if file.is_base {
            assignment.inherited = Some(row.validity);
        } else {
            assignment.rows = vec![(id, row.validity)];
        }
        merged.push(assignment);
    }

    /// The set or group that a row assigns. An aggregate stands for its group.
    fn target_of(&mut self, place: Place, row: &Assignment) -> Option<Handle> {
        let set_row = row.set.map(|number| self.row(place.file_index, number));
        let group_row = match row.group {
            Some(number) => Some(self.row(place.file_index, number)),
            None => set_row.and_then(|set| set.link(permission_set::GROUP)),
        };
        let set = row
            .set
            .and_then(|number| self.resolved(place.file_index, number))
            .map(|set| self.records[set].link(permission_set::GROUP).unwrap_or(set))
            .filter(|set| !self.records[*set].is_dropped);
        if let Some(group) = group_row.and_then(|group| self.record_of(group)) {
            if let Some(set) = set
                && !name::same(self.records[set].name(), self.records[group].name())
            {
                self.warn(SET_BESIDE_GROUP, place, |records| records.label(set));
            }
            return Some(group);
        }
        // Beside an absent group, only an id shows that the set is its aggregate and not a namesake.
        let has_set_id = set_row.is_some_and(|set| !set.id().is_empty());
        let target = set.filter(|_| group_row.is_none() || has_set_id);
        if target.is_none() {
            self.warn_absent(ABSENT_TARGET, place, group_row.or(set_row));
        }
        target
    }

    fn profile_of(&self, assignment: &MergedAssignment) -> Option<Handle> {
        self.records
            .owner_of(assignment.target)
            .filter(|owner| owner.kind == Kind::Profile)
    }

    /// Leaves a user the set of their own profile, and that of no other. If the user's row names
    /// no profile, an assignment may.
    fn assign_own_profile(&mut self, user: Handle, merged: &mut Vec<MergedAssignment>) {
        if let None | Some(InputValue::Null) = self.records[user].get(user::PROFILE) {
            let profiles: Vec<Handle> = merged
                .iter()
                .filter(|assignment| assignment.imported().is_some_and(is_switched_on))
                .filter_map(|assignment| self.profile_of(assignment))
                .collect();
            if let [profile] = profiles.as_slice() {
                self.records[user].set(user::PROFILE, InputValue::Record(*profile));
            }
        }
        let profile = self.records[user].link(user::PROFILE);
        merged.retain(|assignment| match self.profile_of(assignment) {
            Some(other) if Some(other) != profile => {
                self.warn(OTHER_PROFILE, assignment.place, |records| {
                    format!("{} for {}", records.label(other), records.label(user))
                });
                false
            }
            _ => true,
        });
        if let Some(set) = profile.and_then(|profile| self.records.set_of(profile))
            && merged.iter().all(|assignment| assignment.target != set)
        {
            merged.push(MergedAssignment::new(set, None, self.records[user].place));
        }
    }

    fn check_license(
        &mut self,
        user: Handle,
        license: Option<Handle>,
        assignment: &MergedAssignment,
    ) {
        let set = assignment.target;
        if set.kind == Kind::PermissionSet
            && let Some(needed) = self.records[set].link(permission_set::LICENSE)
            && needed.kind == Kind::UserLicense
            && license.is_some_and(|held| held != needed)
        {
            self.warn(OTHER_LICENSE, assignment.place, |records| {
                format!("{} for {}", records.label(set), records.label(user))
            });
        }
    }
}
