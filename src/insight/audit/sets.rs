//! The findings about profiles, sets and groups. They need the users to have been gone through.

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::{Audit, Topic};
use crate::insight::risk::POWERFUL;
use crate::insight::words::listed;
use crate::model::schema::{component, field_permissions};
use crate::model::{FieldGrant, Kind, ObjectAccess, Permission, name};
use crate::snapshot::ListOptions;
use crate::tables::{Handle, Row};

/// How many fields a finding names.
const MAX_FIELDS: usize = 5;

impl Audit<'_> {
    pub(super) fn sets(&mut self, grantors: &[Row<'_>]) {
        let holders: HashMap<_, _> = grantors
            .iter()
            .map(|row| (row.handle(), self.holders(*row)))
            .collect();
        for row in grantors.iter().copied() {
            if holders
                .get(&row.handle())
                .is_some_and(RoaringBitmap::is_empty)
            {
                let groups: Vec<_> = groups_of(row).map(|group| self.label(group)).collect();
                let detail = if groups.is_empty() {
                    String::new()
                } else {
                    format!("is in {}", listed(groups, usize::MAX, ""))
                };
                self.report((Topic::Unassigned, 0), row, "", detail);
            }
            let is_empty = self
                .coverage
                .as_ref()
                .is_some_and(|coverage| coverage.gives_nothing(row.handle()));
            if is_empty && !self.is_profile(row.handle()) {
                let count = holders.get(&row.handle()).map_or(0, RoaringBitmap::len);
                let detail = match count {
                    0 => String::new(),
                    _ => format!(
                        "held by {count} active user{}",
                        if count == 1 { "" } else { "s" }
                    ),
                };
                self.report((Topic::Empty, 0), row, "", detail);
            }
        }
        if self.wants(Topic::Unusable) {
            self.unusable_fields(&holders);
        }
        for (rank, name) in (0..).zip(POWERFUL) {
            let givers = if self.has_users() {
                Vec::new()
            } else {
                self.snapshot.givers(Permission::User(name))
            };
            for giver in givers {
                let detail = if giver.session_based {
                    "when activated"
                } else {
                    ""
                };
                self.report((Topic::Powerful, rank), giver.row, name, detail.to_owned());
            }
        }
    }

    /// Directly or through a group.
    fn holders(&self, grantor: Row<'_>) -> RoaringBitmap {
        let assignees = groups_of(grantor)
            .chain([grantor.handle()])
            .filter_map(|handle| self.assignees.get(&handle));
        assignees.fold(RoaringBitmap::new(), |all, users| all | users)
    }

    fn unusable_fields(&mut self, holders: &HashMap<Handle, RoaringBitmap>) {
        let tables = self.snapshot.tables();
        let mut granted = HashMap::<Handle, HashMap<Handle, FieldGrant>>::default();
        for row in tables.rows(Kind::FieldPermissions) {
            let Some((object, set)) = row
                .link(field_permissions::OBJECT)
                .zip(row.link(field_permissions::PARENT))
            else {
                continue;
            };
            *granted.entry(object).or_default().entry(set).or_default() |=
                row.field_grant().with_dependencies_met();
        }
        let mut unusable = HashMap::default();
        for (object, sets) in granted
            .into_iter()
            .filter_map(|(object, sets)| Some((tables.row(object)?, sets)))
        {
            let readers = self.with_access(object.name(), &[ObjectAccess::Read]);
            let writers =
                self.with_access(object.name(), &[ObjectAccess::Create, ObjectAccess::Edit]);
            for (set, flags) in sets {
                let Some(holders) = holders.get(&set).filter(|holders| !holders.is_empty()) else {
                    continue;
                };
                let mut needs =
                    [(FieldGrant::READ, &readers), (FieldGrant::EDIT, &writers)].into_iter();
                let lacking =
                    needs.find(|(flag, able)| flags.contains(*flag) && holders.is_disjoint(able));
                unusable
                    .extend(lacking.map(|(flag, _)| ((set, object.handle()), (flag, Vec::new()))));
            }
        }
        for row in tables.rows(Kind::FieldPermissions) {
            let key = row
                .link(field_permissions::PARENT)
                .zip(row.link(field_permissions::OBJECT));
            if let Some((flag, fields)) = key.and_then(|key| unusable.get_mut(&key)) {
                let field = row
                    .text(field_permissions::FIELD)
                    .split_once('.')
                    .map(|(_, field)| field);
                fields.extend(field.filter(|_| row.field_grant().contains(*flag)));
            }
        }
        for ((set, object), (flag, mut fields)) in unusable {
            let Some((set, object)) = tables.row(set).zip(tables.row(object)) else {
                continue;
            };
            fields.sort_by(|a, b| name::compare(a, b));
            let (rank, access, needed) = if flag == FieldGrant::READ {
                (0, "Read", "read")
            } else {
                (1, "Edit", "create or edit")
            };
            let detail = format!(
                "{access} on {}: no holder can {needed} the object",
                listed(fields, MAX_FIELDS, "fields")
            );
            self.report((Topic::Unusable, rank), set, object.name(), detail);
        }
    }

    /// Those who have, or can activate, any of these on an object that has the fields of `object`.
    fn with_access(&self, object: &str, kinds: &[ObjectAccess]) -> RoaringBitmap {
        let options = ListOptions {
            include_session_based: true,
            ..ListOptions::default()
        };
        let objects = if name::same(object, "Activity") {
            &["Activity", "Task", "Event"][..]
        } else {
            &[object]
        };
        let permissions = objects.iter().flat_map(|object| {
            kinds.iter().map(|access| Permission::Object {
                object: *object,
                access: *access,
            })
        });
        permissions.fold(RoaringBitmap::new(), |all, one| {
            all | self.snapshot.holders(one, options, self.clock)
        })
    }
}

fn groups_of(grantor: Row<'_>) -> impl Iterator<Item = Handle> {
    let parts = Some(grantor)
        .filter(|row| row.kind() == Kind::PermissionSet)
        .into_iter()
        .flat_map(|set| set.children(component::SET));
    parts.filter_map(|part| part.link(component::GROUP))
}
