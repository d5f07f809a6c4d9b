//! The findings about profiles, sets and groups. They need the users to have been gone through.

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::{Audit, Topic};
use crate::insight::risk::POWERFUL;
use crate::insight::words::listed;
use crate::model::schema::component;
use crate::model::{Kind, Permission};
use crate::snapshot::diff::Coverage;
use crate::tables::{Handle, Row};

impl Audit<'_> {
    pub(super) fn sets(&mut self, grantors: &[Row<'_>], coverage: Option<&Coverage>) {
        let mut holders = HashMap::default();
        for &row in grantors {
            let own = self.holders(row);
            if own.is_empty() {
                self.unassigned(row);
            }
            let gives_nothing =
                coverage.is_some_and(|coverage| coverage.gives_nothing(row.handle()));
            if gives_nothing && !self.is_profile(row.handle()) {
                let detail = match own.len() {
                    0 => String::new(),
                    1 => "held by 1 active user".to_owned(),
                    count => format!("held by {count} active users"),
                };
                self.report((Topic::Empty, 0), row, "", detail);
            }
            holders.insert(row.handle(), own);
        }
        if self.wants(Topic::Unusable) {
            self.unusable_fields(&holders);
        }
        if !self.has_users() {
            self.powerful_sets();
        }
    }

    fn unassigned(&mut self, grantor: Row<'_>) {
        let groups: Vec<_> = groups_of(grantor)
            .into_iter()
            .map(|group| self.label(group))
            .collect();
        let detail = if groups.is_empty() {
            String::new()
        } else {
            format!("is in {}", listed(groups, usize::MAX, ""))
        };
        self.report((Topic::Unassigned, 0), grantor, "", detail);
    }

    fn powerful_sets(&mut self) {
        for (rank, name) in (0..).zip(POWERFUL) {
            for giver in self.snapshot.givers(Permission::User(name)) {
                let detail = if giver.session_based {
                    "when activated"
                } else {
                    ""
                };
                self.report((Topic::Powerful, rank), giver.row, name, detail.to_owned());
            }
        }
    }

    /// The active users who hold it, directly or through a group.
    fn holders(&self, grantor: Row<'_>) -> RoaringBitmap {
        let mut holders = RoaringBitmap::new();
        for handle in groups_of(grantor).into_iter().chain([grantor.handle()]) {
            if let Some(assignees) = self.assignees.get(&handle) {
                holders |= assignees;
            }
        }
        holders
    }
}

fn groups_of(grantor: Row<'_>) -> Vec<Handle> {
    if grantor.kind() != Kind::PermissionSet {
        return Vec::new();
    }
    let components = grantor.children(component::SET);
    components
        .filter_map(|part| part.link(component::GROUP))
        .collect()
}
