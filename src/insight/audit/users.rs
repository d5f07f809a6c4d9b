//! The findings about users and their assignments.

use foldhash::HashSet;

use super::{Audit, Topic};
use crate::insight::risk::POWERFUL;
use crate::insight::words::{listed, moment};
use crate::model::schema::user;
use crate::model::{Kind, Millis, Permission};
use crate::snapshot::diff::Assigned;
use crate::tables::{Handle, Row};

impl Audit<'_> {
    pub(super) fn users(&mut self) {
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
            if self.wants(Topic::Redundant) {
                self.ended(user, &ended);
                self.covered(user, current);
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
        for ((rank, name), givers) in (0..)
            .zip(POWERFUL)
            .zip(givers)
            .filter(|(_, givers)| !givers.is_empty())
        {
            let path = |one: &Assigned| {
                let session = if one.session_based {
                    " when activated"
                } else {
                    ""
                };
                let until = one
                    .expiry
                    .map(|expiry| format!(" until {}", moment(expiry)))
                    .unwrap_or_default();
                format!("{}{session}{until}", self.label(one.grantor))
            };
            let paths: Vec<_> = current
                .iter()
                .filter(|one| givers.contains(&one.grantor))
                .map(path)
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
            let expired = one
                .expiry
                .filter(|_| one.counts)
                .map(|expiry| format!("expired on {}", moment(expiry)));
            let detail = expired.unwrap_or_else(|| "revoked or inactive".to_owned());
            self.report((Topic::Redundant, 1), user, self.label(one.grantor), detail);
        }
    }

    /// One that is reported no longer covers for another, so all that are reported can go together.
    fn covered(&mut self, user: Row<'_>, mut kept: Vec<Assigned>) {
        let end = |one: &Assigned| one.expiry.unwrap_or(Millis::MAX);
        let mut candidates = kept.clone();
        candidates.retain(|one| !self.is_profile(one.grantor));
        candidates.sort_by_key(|one| one.grantor.kind == Kind::PermissionSetGroup);
        for one in candidates {
            let stands_in = |other: &&Assigned| {
                other.grantor != one.grantor && !other.session_based && end(other) >= end(&one)
            };
            let others = kept.iter().filter(stands_in).map(|other| other.grantor);
            let Some(cover) = self
                .coverage
                .as_ref()
                .and_then(|coverage| coverage.cover(one.grantor, others))
            else {
                continue;
            };
            let detail = match cover.is_empty() {
                true => "gives nothing".to_owned(),
                false => format!(
                    "covered by {}",
                    listed(cover.iter().map(|other| self.label(*other)), usize::MAX, "")
                ),
            };
            self.report((Topic::Redundant, 0), user, self.label(one.grantor), detail);
            kept.retain(|other| other.grantor != one.grantor);
        }
    }
}
