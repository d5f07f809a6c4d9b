//! Assignments: one for each user and set or group, and one for each user's profile.

use std::convert::Infallible;

use super::build::Slots;
use super::registry::Held;
use super::runs::Runs;
use super::{Org, Place};
use crate::format::stage::{Assignment, Terms};
use crate::format::warnings::Topic;
use crate::model::schema::{permission_set, profile, user};
use crate::model::{Id, Kind, name};
use crate::tables::{Cell, Handle, TableBuilder};

const ABSENT_USER: Topic = Topic {
    message: "an assignee is not among the users, and so holds nothing",
    help: "add the user, or export the users again",
};
const ABSENT_TARGET: Topic = Topic {
    message: "an assigned set or group is not in the input, so it gives nothing",
    help: "add it; to match a metadata file, export PermissionSet.Name and PermissionSetGroup.DeveloperName",
};
const SET_BESIDE_GROUP: Topic = Topic {
    message: "an assignment names both a group and another set, and only the group counts",
    help: "give the set a row of its own",
};
const OTHER_PROFILE: Topic = Topic {
    message: "an assignment of a profile's set contradicts the user's profile, so it is left out",
    help: "export users and assignments at the same time",
};
const OTHER_LICENSE: Topic = Topic {
    message: "an assigned set is tied to another licence than its user's",
    help: "the assignment counts, but a write would refuse it",
};

/// All that one user's rows say about one set or group.
struct Holding {
    target: Handle,
    id: Option<Id>,
    place: Place,
    /// What the base says.
    inherited: Option<Terms>,
    /// What the import's rows say, sorted by their ids once all are in.
    rows: Vec<(Option<Id>, Terms)>,
}

impl Holding {
    /// Two copies of one record leave a doubt, so the stricter holds. Two records each grant, so the longer does.
    fn imported(&self) -> Option<Terms> {
        let records = self.rows.chunk_by(|(a, _), (b, _)| a.is_some() && a == b);
        records
            .filter_map(|copies| copies.iter().map(|(_, terms)| *terms).reduce(stricter))
            .reduce(longer)
    }

    fn terms(&self) -> Terms {
        or(
            self.imported().unwrap_or_default(),
            self.inherited.unwrap_or_default(),
        )
    }
}

/// `terms`, with what they do not state taken from `others`.
fn or(terms: Terms, others: Terms) -> Terms {
    let expires = terms.expires().or(others.expires());
    Terms::new(
        expires,
        terms.is_active.or(others.is_active),
        terms.is_revoked.or(others.is_revoked),
    )
}

fn is_switched_on(terms: Terms) -> bool {
    terms.is_active != Some(false) && terms.is_revoked != Some(true)
}

fn stricter(a: Terms, b: Terms) -> Terms {
    let (a, b) = (or(a, b), or(b, a));
    Terms::new(
        a.expires().min(b.expires()),
        a.is_active.min(b.is_active),
        a.is_revoked.max(b.is_revoked),
    )
}

fn longer(a: Terms, b: Terms) -> Terms {
    std::cmp::max_by_key(or(a, b), or(b, a), |terms| {
        (is_switched_on(*terms), terms.expires())
    })
}

impl Org<'_> {
    pub(super) fn gather_assignments(&mut self, rows: Vec<Vec<Assignment>>) -> Runs<Assignment> {
        let user_of = |order: u32, rows: &[Assignment]| {
            let at = rows
                .first()
                .and_then(|row| row.user)
                .map(|number| self.at(order, number));
            let user = at.and_then(|at| self.found(order, at.number));
            if user.is_none() {
                rows.iter().for_each(|row| {
                    self.warn_absent(
                        ABSENT_USER,
                        Place {
                            order,
                            line: row.line,
                        },
                        at,
                    )
                });
            }
            Ok::<_, Infallible>(user)
        };
        let Ok(runs) = Runs::new(rows, |row| row.user, user_of);
        runs
    }

    pub(super) fn build_assignments(&mut self, runs: Runs<Assignment>) -> TableBuilder {
        let kind = Kind::PermissionSetAssignment;
        let slots = Slots::new(&self.records);
        let mut builder = TableBuilder::new(kind);
        let mut contested = runs.contested_ids(|order, row| row.id.get(self.stage(order)));
        let mut holdings = Vec::new();
        for user in self.records.handles(Kind::User) {
            runs.of(user)
                .for_each(|(order, row)| self.add_holding(&mut holdings, order, row));
            holdings
                .iter_mut()
                .for_each(|holding| holding.rows.sort_by(|(a, _), (b, _)| a.cmp(b)));
            self.settle_profile(user, &mut holdings);
            let license = self.records[user]
                .link(user::PROFILE)
                .and_then(|own| self.records[own].link(profile::USER_LICENSE));
            for holding in holdings.drain(..) {
                self.check_license(user, license, &holding);
                let terms = holding.terms();
                let given = holding.id.filter(|id| contested.claim(id));
                let id = given.unwrap_or_else(|| self.joint_id(kind, user, holding.target));
                let link_if = |kind| {
                    slots
                        .of(holding.target)
                        .filter(|to| to.kind == kind)
                        .map_or(Cell::Null, Cell::Link)
                };
                builder.push(&[
                    Cell::Id(&id),
                    Cell::Link(user),
                    link_if(Kind::PermissionSet),
                    link_if(Kind::PermissionSetGroup),
                    terms
                        .expires()
                        .filter(|moment| *moment != Terms::NEVER)
                        .map_or(Cell::Null, Cell::Time),
                    terms.is_active.map_or(Cell::Null, Cell::Bool),
                    terms.is_revoked.map_or(Cell::Null, Cell::Bool),
                ]);
            }
        }
        builder
    }

    fn add_holding(&mut self, holdings: &mut Vec<Holding>, order: u32, row: &Assignment) {
        let (stage, place) = (
            self.stage(order),
            Place {
                order,
                line: row.line,
            },
        );
        let Some(target) = self.target_of(place, row) else {
            return;
        };
        let id = row.id.get(stage);
        match holdings.iter_mut().find(|holding| holding.target == target) {
            Some(twin) => {
                twin.rows.push((id.clone(), row.terms));
                (twin.id, twin.place) = (twin.id.take().or(id), place);
            }
            None if stage.is_base => {
                holdings.push(Holding {
                    target,
                    id,
                    place,
                    inherited: Some(row.terms),
                    rows: Vec::new(),
                });
            }
            None => holdings.push(Holding {
                target,
                rows: vec![(id.clone(), row.terms)],
                id,
                place,
                inherited: None,
            }),
        }
    }

    /// The set or group that a row assigns. An aggregate stands for its group.
    fn target_of(&mut self, place: Place, row: &Assignment) -> Option<Handle> {
        let set_at = row.set.map(|number| self.at(place.order, number));
        let group_at = row.group.map(|number| self.at(place.order, number));
        let group_at = group_at.or_else(|| set_at?.link(permission_set::GROUP));
        let set = set_at.and_then(|at| self.found(at.order, at.number));
        let set = set.map(|set| self.records[set].link(permission_set::GROUP).unwrap_or(set));
        let set = set.filter(|set| !self.records[*set].is_dropped);
        let target = match (group_at.map(|at| self.record_of(at)), set) {
            (None, set) => set,
            (Some(Some(group)), set) => {
                let is_other = |set: &Handle| {
                    !name::same(self.records[*set].name(), self.records[group].name())
                };
                if let Some(set) = set.filter(is_other) {
                    self.warn(SET_BESIDE_GROUP, place, |records| records.label(set));
                }
                Some(group)
            }
            // Beside an absent group, only an id shows that the set is its aggregate and not a namesake.
            (Some(None), set) => set.filter(|_| set_at.is_some_and(|at| !at.id().is_empty())),
        };
        if target.is_none() {
            self.warn_absent(ABSENT_TARGET, place, group_at.or(set_at));
        }
        target
    }

    fn profile_of(&self, holding: &Holding) -> Option<Handle> {
        self.records
            .owner_of(holding.target)
            .filter(|owner| owner.kind == Kind::Profile)
    }

    /// Leaves a user exactly the set of their own profile. Where the user names none, an assignment may.
    fn settle_profile(&mut self, user: Handle, holdings: &mut Vec<Holding>) {
        if matches!(
            self.records[user].get(user::PROFILE),
            None | Some(Held::Null)
        ) {
            let current = holdings
                .iter()
                .filter(|holding| holding.imported().is_some_and(is_switched_on));
            let mut profiles = current.filter_map(|holding| self.profile_of(holding));
            if let (Some(profile), None) = (profiles.next(), profiles.next()) {
                self.records[user].set(user::PROFILE, Held::Link(profile));
            }
        }
        let profile = self.records[user].link(user::PROFILE);
        holdings.retain(|holding| {
            let Some(other) = self
                .profile_of(holding)
                .filter(|other| Some(*other) != profile)
            else {
                return true;
            };
            let detail = |records: &super::Records<'_>| {
                format!("{} for {}", records.label(other), records.label(user))
            };
            self.warn(OTHER_PROFILE, holding.place, detail);
            false
        });
        if let Some(target) = profile.and_then(|profile| self.records.set_of(profile))
            && holdings.iter().all(|holding| holding.target != target)
        {
            holdings.push(Holding {
                target,
                id: None,
                place: self.records[user].place,
                inherited: None,
                rows: Vec::new(),
            });
        }
    }

    fn check_license(&mut self, user: Handle, license: Option<Handle>, holding: &Holding) {
        let set = Some(holding.target).filter(|target| target.kind == Kind::PermissionSet);
        let needed = set.and_then(|set| self.records[set].link(permission_set::LICENSE));
        if needed
            .zip(license)
            .is_some_and(|(needed, held)| needed.kind == Kind::UserLicense && needed != held)
        {
            self.warn(OTHER_LICENSE, holding.place, |records| {
                format!(
                    "{} for {}",
                    records.label(holding.target),
                    records.label(user)
                )
            });
        }
    }
}
