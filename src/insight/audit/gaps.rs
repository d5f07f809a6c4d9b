//! What each kind of finding needs of the org's input.

use super::Topic;
use crate::insight::gaps::gaps_in_sets;
use crate::insight::risk::POWERFUL;
use crate::model::schema::{assignment, field_permissions, object_permissions, user};
use crate::model::standard::{MODIFY_ALL_DATA, VIEW_ALL_DATA};
use crate::model::{Gaps, Kind, Permission};
use crate::snapshot::Snapshot;

impl Topic {
    /// What is lacking to find every finding of this kind, and no false one.
    pub fn gaps(self, snapshot: &Snapshot) -> Gaps {
        let mut gaps = Gaps::default();
        if self != Self::Empty && snapshot.tables().len(Kind::User) > 0 {
            gaps = snapshot.table_gap(Kind::PermissionSetAssignment);
        }
        let of_permission = |name| snapshot.gaps_for_sets(Permission::User(name));
        match self {
            Self::Powerful => POWERFUL
                .into_iter()
                .map(of_permission)
                .fold(gaps, Gaps::and),
            Self::Inactive => {
                let gaps = gaps.and(snapshot.column_gap(user::IS_ACTIVE));
                gaps.and(snapshot.table_gap(Kind::UserLogin).minor())
            }
            Self::Expiring => gaps.and(snapshot.column_gap(assignment::EXPIRATION_DATE)),
            Self::Redundant | Self::Empty => gaps.and(gaps_in_sets(snapshot)),
            Self::Unusable => {
                let columns = [
                    field_permissions::READ,
                    object_permissions::READ,
                    object_permissions::EDIT,
                ];
                let gaps = columns
                    .map(|column| snapshot.column_gap(column))
                    .into_iter()
                    .fold(gaps, Gaps::and);
                gaps.and(of_permission(MODIFY_ALL_DATA).minor())
                    .and(of_permission(VIEW_ALL_DATA).minor())
            }
            Self::Unassigned if snapshot.tables().len(Kind::PermissionSetGroup) > 0 => {
                gaps.and(snapshot.table_gap(Kind::PermissionSetGroupComponent))
            }
            Self::Unassigned => gaps,
        }
    }

    /// Whether a finding says that something is absent, so that lacking data would make false ones.
    pub(super) fn rests_on_absence(self) -> bool {
        matches!(
            self,
            Self::Redundant | Self::Unusable | Self::Unassigned | Self::Empty
        )
    }
}
