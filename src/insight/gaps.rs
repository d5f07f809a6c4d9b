//! What a report on a whole org needs that the org was never given.

use super::risk::POWERFUL;
use crate::model::schema::GRANT_TYPES;
use crate::model::{Gaps, Kind, Permission};
use crate::snapshot::Snapshot;

/// Without any of these, too much of what a set gives is unknown to judge it.
const MAIN_TABLES: [Kind; 3] = [
    Kind::ObjectPermissions,
    Kind::FieldPermissions,
    Kind::SetupEntityAccess,
];

/// What is lacking to know all that each set gives.
pub fn gaps_in_sets(snapshot: &Snapshot) -> Gaps {
    let mut gaps = Gaps::default();
    for grant in GRANT_TYPES {
        let gap = snapshot.table_gap(grant.kind());
        gaps = gaps.and(if MAIN_TABLES.contains(&grant.kind()) {
            gap
        } else {
            gap.minor()
        });
    }
    for name in POWERFUL {
        gaps = gaps.and(snapshot.gaps_for_sets(Permission::User(name)));
    }
    gaps.and(snapshot.other_permissions_gap())
}
