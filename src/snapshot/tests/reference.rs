//! The decision rules written plainly and slowly, over a list of records. It shares no logic with the index,
//! and knows only the standard names that `random_org` uses.

use std::collections::BTreeSet;

use crate::model::schema::*;
use crate::model::{FieldAccess, Id, Millis, ObjectAccess, Permission, Record, Value};
use ObjectAccess::*;

#[derive(Clone, Default)]
pub struct Reference {
    pub records: Vec<Record>,
}

/// A set on its own, or a group.
struct Grantor<'a> {
    members: Vec<&'a Record>,
    muting: Vec<&'a Record>,
}

fn on(record: &Record, column: &Column) -> bool {
    *record.get(column) == Value::Bool(true)
}

fn says(record: &Record, column: &Column, text: &str) -> bool {
    record.get(column).text().eq_ignore_ascii_case(text)
}

fn supported(access: BTreeSet<ObjectAccess>, object: &str) -> BTreeSet<ObjectAccess> {
    let needs = |one: &ObjectAccess| match one {
        Read => vec![],
        Delete if !object.ends_with("__b") => vec![Read, Edit],
        ModifyAllRecords => vec![Read, Edit, Delete, ViewAllRecords],
        _ => vec![Read],
    };
    access
        .iter()
        .filter(|one| needs(one).iter().all(|need| access.contains(need)))
        .copied()
        .collect()
}

/// Every name under which a field's rows may stand, its own first.
fn field_names(object: &str, field: &str) -> Vec<String> {
    let own = format!("{object}.{field}");
    let others: &[&str] = match own.as_str() {
        "contact.account" => &["contact.accountid"],
        "contact.accountid" => &["contact.account"],
        "account.billingcity" => &["account.billingaddress"],
        "account.score__pc" => &["contact.score__c"],
        "task.spot__c" => &["activity.spot__c"],
        "task.spot__latitude__s" => &["task.spot__c", "activity.spot__c"],
        _ => &[],
    };
    [own.clone()]
        .into_iter()
        .chain(others.iter().map(|name| name.to_string()))
        .collect()
}

impl Reference {
    pub fn of(&self, kind: Kind) -> impl Iterator<Item = &Record> {
        self.records
            .iter()
            .filter(move |record| record.kind() == kind)
    }

    fn children<'a>(
        &'a self,
        column: &'static Column,
        parent: &'a Record,
    ) -> impl Iterator<Item = &'a Record> {
        self.of(column.kind)
            .filter(move |child| child.get(column).id() == parent.id())
    }

    fn target(&self, record: &Record, column: &Column) -> Option<&Record> {
        self.records
            .iter()
            .find(|target| target.id() == record.get(column).id())
    }

    pub fn is_active(&self, user: &Record) -> bool {
        on(user, user::IS_ACTIVE)
            && !self
                .children(user_login::USER, user)
                .any(|login| on(login, user_login::IS_FROZEN))
    }

    pub fn user(&self, value: &str) -> Option<&Record> {
        let matches = |user: &&Record| match value.split_once(':') {
            Some(("id", id)) => user.id() == Some(&Id::new(id)),
            Some(("username", name)) => says(user, user::USERNAME, name),
            Some(("federation", name)) => user.get(user::FEDERATION_IDENTIFIER).text() == name,
            _ => user.id() == Some(&Id::new(value)) || says(user, user::USERNAME, value),
        };
        let found: Vec<_> = self.of(Kind::User).filter(matches).collect();
        (found.len() == 1).then(|| found[0])
    }

    pub fn check(
        &self,
        user: &str,
        permission: Permission<&str>,
        activated: &[String],
        now: Millis,
    ) -> bool {
        self.user(user).is_some_and(|user| {
            self.is_active(user) && self.holds(user, permission, activated, now)
        })
    }

    /// Whether the user would hold it if active.
    pub fn holds(
        &self,
        user: &Record,
        permission: Permission<&str>,
        activated: &[String],
        now: Millis,
    ) -> bool {
        let held = self.grantors(user, activated, now);
        let on_object = |object: &str, access| {
            let everyone_reads = object == "user" && self.has_built_in_rule(object);
            (everyone_reads && access == Read)
                || held
                    .iter()
                    .any(|grantor| self.object_access(grantor, object).contains(&access))
        };
        match permission {
            Permission::User(name) => held.iter().any(|grantor| grantor.has_flag(name)),
            Permission::Object { object, access } => on_object(&object.to_lowercase(), access),
            Permission::SetupEntity { entity_type, name } => {
                let names = |row: &Record| {
                    let entity = self.target(row, entity_access::ENTITY).unwrap();
                    let is_named = says(entity, entity.kind().name_column().unwrap(), name)
                        || entity.id() == Some(&Id::new(name));
                    is_named && entity.kind().name().eq_ignore_ascii_case(entity_type)
                };
                let any = |sets: &[&Record]| {
                    sets.iter()
                        .any(|set| self.children(entity_access::PARENT, set).any(names))
                };
                held.iter()
                    .any(|grantor| any(&grantor.members) && !any(&grantor.muting))
            }
            Permission::Field {
                object,
                field,
                access,
            } => {
                let (object, field) = (object.to_lowercase(), field.to_lowercase());
                let names = field_names(&object, &field);
                let stated = |column: &'static Column| -> Vec<bool> {
                    let particles = names.iter().flat_map(|name| {
                        self.of(Kind::EntityParticle)
                            .filter(|p| says(p, entity_particle::FULL_NAME, name))
                    });
                    particles
                        .filter(|particle| *particle.get(column) != Value::Null)
                        .map(|particle| on(particle, column))
                        .collect()
                };
                let writable = |column| {
                    stated(column)
                        .first()
                        .copied()
                        .unwrap_or(field != "createddate")
                };
                let (needed, possible) = match access {
                    FieldAccess::Read => (Read, true),
                    FieldAccess::Create => (Create, writable(entity_particle::IS_CREATABLE)),
                    FieldAccess::Edit => (Edit, writable(entity_particle::IS_UPDATABLE)),
                };
                let controlled = stated(entity_particle::IS_PERMISSIONABLE).into_iter().max();
                let grants: Vec<_> = held
                    .iter()
                    .map(|grantor| self.field_access(grantor, &names))
                    .collect();
                let read_is_enough = access == FieldAccess::Read
                    || held
                        .iter()
                        .any(|grantor| grantor.has_flag("EditReadonlyFields"));
                let on_field = !controlled.unwrap_or(field != "createddate" && field != "name")
                    || grants
                        .iter()
                        .any(|(read, edit)| *edit || (*read && read_is_enough));
                possible && on_field && on_object(&object, needed)
            }
        }
    }

    fn grantors<'a>(
        &'a self,
        user: &'a Record,
        activated: &[String],
        now: Millis,
    ) -> Vec<Grantor<'a>> {
        let mut held = Vec::new();
        for row in self.children(assignment::ASSIGNEE, user) {
            let expired = matches!(row.get(assignment::EXPIRATION_DATE), Value::Time(expiry) if *expiry <= now);
            let assigned = self
                .target(row, assignment::GROUP)
                .or(self.target(row, assignment::SET))
                .unwrap();
            let is_named = |name: &String| {
                says(assigned, assigned.kind().name_column().unwrap(), name)
                    || assigned.id() == Some(&Id::new(name))
            };
            let dormant = on(
                assigned,
                assigned.kind().column("HasActivationRequired").unwrap(),
            ) && !activated.iter().any(is_named);
            if expired
                || dormant
                || on(row, assignment::IS_REVOKED)
                || !on(row, assignment::IS_ACTIVE)
            {
                continue;
            }
            let parts: Vec<&Record> = match self.children(permission_set::GROUP, assigned).next() {
                _ if assigned.kind() == Kind::PermissionSet => vec![assigned],
                Some(aggregate) => vec![aggregate],
                None if on(assigned, group::IS_MUTING_LOST) => vec![],
                None => self
                    .children(component::GROUP, assigned)
                    .map(|part| self.target(part, component::SET).unwrap())
                    .collect(),
            };
            let (members, muting) = parts
                .into_iter()
                .partition(|part| part.kind() == Kind::PermissionSet);
            held.push(Grantor { members, muting });
        }
        held
    }

    fn has_built_in_rule(&self, object: &str) -> bool {
        let mut definitions = self
            .of(Kind::EntityDefinition)
            .filter(|definition| says(definition, entity_definition::NAME, object));
        !definitions.any(|definition| on(definition, entity_definition::HAS_OBJECT_PERMISSIONS))
    }

    fn object_access(&self, grantor: &Grantor<'_>, object: &str) -> BTreeSet<ObjectAccess> {
        let row_of = |set: &Record| -> BTreeSet<ObjectAccess> {
            let rows = self
                .children(object_permissions::PARENT, set)
                .filter(|row| says(row, object_permissions::OBJECT, object));
            rows.flat_map(|row| {
                OBJECT_ACCESS_COLUMNS
                    .into_iter()
                    .filter(|(_, column)| on(row, column))
                    .map(|(access, _)| access)
            })
            .collect()
        };
        let mut access: BTreeSet<_> = grantor
            .members
            .iter()
            .flat_map(|set| supported(row_of(set), object))
            .collect();
        let mut give = |condition: bool, what: &[ObjectAccess]| {
            access.extend(what.iter().filter(|_| condition))
        };
        give(
            grantor.has_flag("ModifyAllData"),
            &[Read, Create, Edit, Delete, ViewAllRecords, ModifyAllRecords],
        );
        give(grantor.has_flag("ViewAllData"), &[Read, ViewAllRecords]);
        match object {
            _ if !self.has_built_in_rule(object) => {}
            "task" => {
                give(grantor.has_flag("ActivitiesAccess"), &[Read]);
                give(grantor.has_flag("EditTask"), &[Read, Create, Edit, Delete]);
            }
            "user" => give(grantor.has_flag("ManageUsers"), &[Read, Create, Edit]),
            "opportunitylineitem" => {
                let parent = self.object_access(grantor, "opportunity");
                give(parent.contains(&Read), &[Read]);
                give(parent.contains(&Edit), &[Create, Edit, Delete]);
            }
            _ => {}
        }
        let muted = grantor.muting.iter().flat_map(|set| row_of(set)).collect();
        supported(&access - &muted, object)
    }

    /// Read and Edit.
    fn field_access(&self, grantor: &Grantor<'_>, names: &[String]) -> (bool, bool) {
        let any = |sets: &[&Record], columns: &[&Column]| {
            let mut rows = sets
                .iter()
                .flat_map(|set| self.children(field_permissions::PARENT, set));
            rows.any(|row| {
                names
                    .iter()
                    .any(|name| says(row, field_permissions::FIELD, name))
                    && columns.iter().all(|column| on(row, column))
            })
        };
        let (read, edit) = (field_permissions::READ, field_permissions::EDIT);
        let views_all = names.iter().any(|name| {
            self.object_access(grantor, name.split('.').next().unwrap())
                .contains(&ViewAllFields)
        });
        let reads = (views_all || any(&grantor.members, &[read])) && !any(&grantor.muting, &[read]);
        (
            reads,
            reads && any(&grantor.members, &[read, edit]) && !any(&grantor.muting, &[edit]),
        )
    }
}

impl Grantor<'_> {
    fn has_flag(&self, name: &str) -> bool {
        let any = |sets: &[&Record], name: &str| {
            let flags = |set: &Record| {
                set.get(set.kind().switch("PermissionsX").unwrap().0)
                    .text()
                    .to_lowercase()
            };
            sets.iter()
                .any(|set| flags(set).split(' ').any(|flag| flag == name))
        };
        let name = name.to_lowercase();
        let given = any(&self.members, &name)
            || (name == "viewalldata" && any(&self.members, "modifyalldata"));
        let muted = any(&self.muting, &name)
            || (name == "modifyalldata" && any(&self.muting, "viewalldata"));
        given && !muted
    }
}
