//! The findings about users and their assignments.

use foldhash::HashSet;

use super::{Audit, Topic};
use crate::insight::risk::POWERFUL;
use crate::insight::words::{listed, moment};
use crate::model::schema::user;
use crate::model::{Kind, Millis, Permission};
use crate::snapshot::diff::{Assigned, Coverage};
use crate::tables::{Handle, Row};

impl Audit<'_> {
    pub(super) fn users(&mut self, coverage: Option<&Coverage>) {
        let snapshot = self.snapshot;
        let powerful = POWERFUL.map(|name| {
            let givers = if self.wants(Topic::Powerful) {
                snapshot.givers(Permission::User(name))
            } else {
                Vec::new()
            };
            givers
                .iter()
                .map(|giver| giver.row.handle())
                .collect::<HashSet<_>>()
        });
        for user in snapshot.tables().rows(Kind::User) {
            let (mut current, ended): (Vec<_>, Vec<_>) = snapshot
                .assigned_to(user)
                .partition(|one| one.is_current(self.clock));
            current.sort_by_key(|one| self.grantors.get(&one.grantor));
            if !snapshot.is_active(user) {
                self.inactive(user, &current);
                continue;
            }
            for one in &current {
                self.assignees
                    .entry(one.grantor)
                    .or_default()
                    .insert(user.handle().slot);
                if let Some(expiry) = one.expiry.filter(|expiry| *expiry <= self.horizon) {
                    let detail = format!("expires on {}", moment(expiry));
                    self.report(
                        (Topic::Expiring, expiry),
                        user,
                        self.label(one.grantor),
                        detail,
                    );
                }
            }
            self.powerful(user, &current, &powerful);
            if let Some(coverage) = coverage
                && self.wants(Topic::Redundant)
            {
                self.ended(user, &ended);
                self.covered(user, &current, coverage);
            }
        }
    }

    fn inactive(&mut self, user: Row<'_>, current: &[Assigned]) {
        let state = if user.flag(user::IS_ACTIVE) {
            "frozen"
        } else {
            "deactivated"
        };
        for one in current {
            if !self.is_profile(one.grantor) {
                self.report(
                    (Topic::Inactive, 0),
                    user,
                    self.label(one.grantor),
                    format!("the user is {state}"),
                );
            }
        }
    }

    fn powerful(&mut self, user: Row<'_>, current: &[Assigned], givers: &[HashSet<Handle>]) {
        for (rank, (name, givers)) in (0..).zip(POWERFUL.into_iter().zip(givers)) {
            let giving = current.iter().filter(|one| givers.contains(&one.grantor));
            let paths: Vec<_> = giving
                .map(|one| path(self.label(one.grantor), one))
                .collect();
            if !paths.is_empty() {
                self.report(
                    (Topic::Powerful, rank),
                    user,
                    name,
                    format!("through {}", listed(paths, usize::MAX, "")),
                );
            }
        }
    }

    fn ended(&mut self, user: Row<'_>, ended: &[Assigned]) {
        for one in ended {
            let detail = match one.expiry {
                Some(expiry) if one.counts => format!("expired on {}", moment(expiry)),
                _ => "revoked or inactive".to_owned(),
            };
            self.report((Topic::Redundant, 1), user, self.label(one.grantor), detail);
        }
    }

    /// Reports the assignments whose every grant the user also has from others. One that is reported no longer
    /// covers for another, so all that are reported can be removed together.
    fn covered(&mut self, user: Row<'_>, current: &[Assigned], coverage: &Coverage) {
        let overlap = coverage.among(current.iter().map(|one| one.grantor));
        let end = |one: &Assigned| one.expiry.unwrap_or(Millis::MAX);
        let mut is_reported = vec![false; current.len()];
        // Sets come before groups, since an admin would rather keep the group.
        let mut candidates: Vec<_> = current.iter().enumerate().collect();
        candidates.retain(|(_, one)| !self.is_profile(one.grantor));
        candidates.sort_by_key(|(_, one)| one.grantor.kind == Kind::PermissionSetGroup);
        for (position, one) in candidates {
            let can_stand_in = |other: usize| match (is_reported.get(other), current.get(other)) {
                (Some(false), Some(other)) => {
                    other.grantor != one.grantor && !other.session_based && end(other) >= end(one)
                }
                _ => false,
            };
            let Some(cover) = overlap.cover(position, can_stand_in) else {
                continue;
            };
            let cover = cover.iter().filter_map(|other| current.get(*other));
            let labels: Vec<_> = cover.map(|other| self.label(other.grantor)).collect();
            let detail = if labels.is_empty() {
                "gives nothing".to_owned()
            } else {
                format!("covered by {}", listed(labels, usize::MAX, ""))
            };
            self.report((Topic::Redundant, 0), user, self.label(one.grantor), detail);
            if let Some(is_reported) = is_reported.get_mut(position) {
                *is_reported = true;
            }
        }
    }
}

/// "set Sales when activated until 2027-01-31".
fn path(label: String, assigned: &Assigned) -> String {
    let mut path = label;
    if assigned.session_based {
        path += " when activated";
    }
    if let Some(expiry) = assigned.expiry {
        path += &format!(" until {}", moment(expiry));
    }
    path
}
