//! The decision rules written plainly and slowly, over a list of records. It shares no logic with the index,
//! and knows only the standard names that `random_org` uses.

mod limits;

use std::collections::BTreeSet;

use ObjectAccess::*;

use crate::model::schema::*;
use crate::model::{FieldAccess, Id, Millis, ObjectAccess, Permission, Record, Value};
use crate::snapshot::Reason;

#[derive(Clone, Default)]
pub struct Reference {
    pub records: Vec<Record>,
    /// Every object, field and user permission that a record has ever named, in lower case.
    pub named: BTreeSet<String>,
    /// Answers as for a set on its own, which needs no licence and is given each field's object.
    pub is_of_sets: bool,
}

/// A set on its own, a group, or those members of a group that need one licence.
struct Grantor<'a> {
    members: Vec<&'a Record>,
    muting: Vec<&'a Record>,
    /// The members give only what this set has too.
    within: Option<&'a Record>,
}

/// The objects of these orgs that take no object permissions.
const RULED: [&str; 6] = [
    "task",
    "user",
    "opportunitylineitem",
    "note",
    "permissionsetlicenseassign",
    "accountteammember",
];

pub fn full_name(record: &Record) -> String {
    let text = |column: Option<&Column>| column.map_or("", |column| record.get(column).text());
    match (
        text(record.kind().namespace_column()),
        text(record.kind().name_column()),
    ) {
        ("", name) => name.to_owned(),
        (namespace, name) => format!("{namespace}__{name}"),
    }
}

fn on(record: &Record, column: &Column) -> bool {
    *record.get(column) == Value::Bool(true)
}

fn says(record: &Record, column: &Column, text: &str) -> bool {
    record.get(column).text().eq_ignore_ascii_case(text)
}

fn supported(access: BTreeSet<ObjectAccess>, can_be_edited: bool) -> BTreeSet<ObjectAccess> {
    let needs = |one: &ObjectAccess| match one {
        Read => vec![],
        Delete if can_be_edited => vec![Read, Edit],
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
        "account.personemail" => &["contact.email"],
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
        let id = record.get(column).id()?;
        let mut candidates = column.targets().iter().flat_map(|kind| self.of(*kind));
        candidates.find(|target| target.id() == Some(id))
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

    pub fn reason(
        &self,
        user: &str,
        permission: Permission<&str>,
        activated: &[String],
        now: Millis,
    ) -> Reason {
        let Some(user) = self.user(user) else {
            return Reason::UnknownUser;
        };
        if !self.is_active(user) {
            return Reason::InactiveUser;
        }
        let held = self.grantors(user, activated, now);
        if self.gives(&held, permission) {
            return if self.is_barred(user, &held, permission, now) {
                Reason::NotGranted
            } else {
                Reason::Granted
            };
        }
        let mut lacks_object = false;
        if let Permission::Field {
            object,
            field,
            access,
        } = permission
        {
            lacks_object = !self.gives(
                &held,
                Permission::Object {
                    object,
                    access: access.on_object(),
                },
            );
            if !lacks_object
                && !self.is_possible(&object.to_lowercase(), &field.to_lowercase(), access)
            {
                return Reason::ReadOnlyField;
            }
        }
        if !self.is_known(permission) {
            Reason::UnknownName
        } else if lacks_object {
            Reason::NoObjectAccess
        } else {
            Reason::NotGranted
        }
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
        self.gives(&held, permission) && !self.is_barred(user, &held, permission, now)
    }

    fn is_known(&self, permission: Permission<&str>) -> bool {
        let knows_object = |object: &str| self.named.contains(object) || RULED.contains(&object);
        match permission {
            Permission::User(name) => {
                let always = ["ModifyAllData", "ViewAllData", "EditReadonlyFields"];
                always.contains(&name) || self.named.contains(&name.to_lowercase())
            }
            Permission::Object { object, .. } => knows_object(&object.to_lowercase()),
            Permission::SetupEntity { entity_type, name } => {
                self.entity(entity_type, name).is_some()
            }
            Permission::Field { object, field, .. } => {
                let object = object.to_lowercase();
                let field = field.to_lowercase();
                let is_named = field_names(&object, &field)
                    .iter()
                    .any(|name| self.named.contains(name));
                knows_object(&object) && (is_named || self.follows_its_object(&object, &field))
            }
        }
    }

    fn entity(&self, entity_type: &str, name: &str) -> Option<&Record> {
        self.records.iter().find(|record| {
            let its_type = match record.kind() {
                Kind::SetupEntity => record.get(setup_entity::TYPE).text(),
                kind => kind.name(),
            };
            its_type.eq_ignore_ascii_case(entity_type)
                && full_name(record).eq_ignore_ascii_case(name)
        })
    }

    /// Whether the grantors give it, whoever holds them.
    fn gives(&self, held: &[Grantor<'_>], permission: Permission<&str>) -> bool {
        match permission {
            Permission::User(name) => held.iter().any(|grantor| grantor.has_flag(name)),
            Permission::Object { object, access } => {
                let object = object.to_lowercase();
                let free: &[ObjectAccess] = match object.as_str() {
                    _ if !self.has_built_in_rule(&object) => &[],
                    "user" => &[Read],
                    "note" => &[Read, Create, Edit, Delete],
                    _ => &[],
                };
                let gives = |grantor| self.object_access(grantor, &object).contains(&access);
                free.contains(&access) || held.iter().any(gives)
            }
            Permission::SetupEntity { entity_type, name } => {
                let entity = self.entity(entity_type, name);
                let names_it = |set: &Record| {
                    let mut rows = self.children(entity_access::PARENT, set);
                    let mut tabs = self.children(tab_setting::PARENT, set);
                    rows.any(|row| self.target(row, entity_access::ENTITY) == entity)
                        || (entity_type == "Tab"
                            && tabs.any(|row| says(row, tab_setting::TAB, name)))
                };
                let is_class = entity_type.eq_ignore_ascii_case("ApexClass");
                held.iter().any(|grantor| {
                    (is_class && grantor.has_flag("AuthorApex"))
                        || (grantor.grants(names_it) && !grantor.mutes(names_it))
                })
            }
            Permission::Field {
                object,
                field,
                access,
            } => {
                let on_object = Permission::Object {
                    object,
                    access: access.on_object(),
                };
                let object = object.to_lowercase();
                let field = field.to_lowercase();
                self.is_possible(&object, &field, access)
                    && (self.is_of_sets || self.gives(held, on_object))
                    && self.gives_field(held, &object, &field, access)
            }
        }
    }

    fn gives_field(
        &self,
        held: &[Grantor<'_>],
        object: &str,
        field: &str,
        access: FieldAccess,
    ) -> bool {
        let names = field_names(object, field);
        let stated = self.stated(&names, entity_particle::IS_PERMISSIONABLE);
        if !stated
            .into_iter()
            .max()
            .unwrap_or(!self.follows_its_object(object, field))
        {
            return true;
        }
        let read_is_enough =
            access == FieldAccess::Read || self.gives(held, Permission::User("EditReadonlyFields"));
        held.iter().any(|grantor| {
            let (read, edit) = self.field_access(grantor, &names);
            edit || (read && read_is_enough)
        })
    }

    /// What the records of these fields say in one column.
    fn stated(&self, names: &[String], column: &Column) -> Vec<bool> {
        let mut facts = Vec::new();
        for name in names {
            for particle in self.of(Kind::EntityParticle) {
                if says(particle, entity_particle::FULL_NAME, name)
                    && *particle.get(column) != Value::Null
                {
                    facts.push(on(particle, column));
                }
            }
        }
        facts
    }

    /// Whether a field takes no field permissions, unless its record says otherwise.
    fn follows_its_object(&self, object: &str, field: &str) -> bool {
        match (object, field) {
            (_, "name" | "createddate") | ("user", "email" | "numberoffailedlogins") => true,
            ("note", "title") => self.has_built_in_rule(object),
            _ => false,
        }
    }

    fn is_possible(&self, object: &str, field: &str, access: FieldAccess) -> bool {
        let column = match access {
            FieldAccess::Read => return true,
            FieldAccess::Create => entity_particle::IS_CREATABLE,
            FieldAccess::Edit => entity_particle::IS_UPDATABLE,
        };
        let stated = self.stated(&field_names(object, field), column);
        let by_default = !["createddate", "numberoffailedlogins"].contains(&field);
        stated.first().copied().unwrap_or(by_default)
    }

    fn grantors<'a>(
        &'a self,
        user: &'a Record,
        activated: &[String],
        now: Millis,
    ) -> Vec<Grantor<'a>> {
        let mut held = Vec::new();
        for row in self.children(assignment::ASSIGNEE, user) {
            let assigned = self
                .target(row, assignment::GROUP)
                .or(self.target(row, assignment::SET))
                .unwrap();
            let needs_activation = on(
                assigned,
                assigned.kind().column("HasActivationRequired").unwrap(),
            );
            let is_activated = activated.iter().any(|name| self.means(name, assigned));
            if has_expired(row, assignment::EXPIRATION_DATE, now)
                || (needs_activation && !is_activated)
                || on(row, assignment::IS_REVOKED)
                || !on(row, assignment::IS_ACTIVE)
            {
                continue;
            }
            if assigned.kind() == Kind::PermissionSetGroup {
                held.extend(self.group_grantors(user, assigned, now));
            } else if self.may_use(user, assigned, now) {
                held.push(Grantor::of(vec![assigned]));
            }
        }
        held
    }

    fn group_grantors<'a>(
        &'a self,
        user: &Record,
        group: &'a Record,
        now: Millis,
    ) -> Vec<Grantor<'a>> {
        let mut parts: Vec<&Record> = self
            .children(component::GROUP, group)
            .map(|part| self.target(part, component::SET).unwrap())
            .collect();
        let is_fully_licensed = parts.iter().all(|set| self.may_use(user, set, now));
        if on(group, group::IS_MUTING_LOST) {
            parts.clear();
        }
        let aggregate = self.children(permission_set::GROUP, group).next();
        if is_fully_licensed {
            return vec![Grantor::of(aggregate.map_or(parts, |set| vec![set]))];
        }
        parts.retain(|set| self.may_use(user, set, now));
        vec![Grantor {
            within: aggregate,
            ..Grantor::of(parts)
        }]
    }

    /// Whether a name in `activated` means this set or group.
    fn means(&self, text: &str, grantor: &Record) -> bool {
        let has_bare_name =
            |other: &&Record| says(other, other.kind().name_column().unwrap(), text);
        let namesakes: Vec<_> = self.of(grantor.kind()).filter(has_bare_name).collect();
        full_name(grantor).eq_ignore_ascii_case(text)
            || grantor.id() == Some(&Id::new(text))
            || namesakes == [grantor]
    }

    fn has_built_in_rule(&self, object: &str) -> bool {
        if !RULED.contains(&object) {
            return false;
        }
        // These orgs never describe Note.ParentId, so a Note that any record has named is their own.
        if object == "note" && self.named.contains(object) {
            return false;
        }
        let is_ordinary = self.of(Kind::EntityDefinition).any(|definition| {
            says(definition, entity_definition::NAME, object)
                && on(definition, entity_definition::HAS_OBJECT_PERMISSIONS)
        });
        let has_rows = self
            .of(Kind::ObjectPermissions)
            .any(|row| says(row, object_permissions::OBJECT, object));
        let outlasts_rows = ["task", "user", "opportunitylineitem"].contains(&object);
        !is_ordinary && (outlasts_rows || !has_rows)
    }

    fn object_access(&self, grantor: &Grantor<'_>, object: &str) -> BTreeSet<ObjectAccess> {
        let row_of = |set: &Record| -> BTreeSet<ObjectAccess> {
            let mut access = BTreeSet::new();
            let mut rows = self.children(object_permissions::PARENT, set);
            if let Some(row) = rows.find(|row| says(row, object_permissions::OBJECT, object)) {
                for (one, column) in OBJECT_ACCESS_COLUMNS {
                    if on(row, column) {
                        access.insert(one);
                    }
                }
            }
            access
        };
        let rule = if self.has_built_in_rule(object) {
            object
        } else {
            ""
        };
        let can_be_edited = !object.ends_with("__b") && rule != "permissionsetlicenseassign";
        let granted_by = |set: &Record| supported(row_of(set), can_be_edited);
        let mut access: BTreeSet<_> = grantor
            .members
            .iter()
            .flat_map(|set| granted_by(set))
            .collect();
        if let Some(bound) = grantor.within {
            access = &access & &granted_by(bound);
        }
        let mut give = |condition: bool, what: &[ObjectAccess]| {
            if condition {
                access.extend(what);
            }
        };
        let is_governed = ["user", "permissionsetlicenseassign"].contains(&rule);
        give(
            grantor.has_flag("ModifyAllData") && !is_governed,
            &[Read, Create, Edit, Delete, ViewAllRecords, ModifyAllRecords],
        );
        give(grantor.has_flag("ViewAllData"), &[Read, ViewAllRecords]);
        match rule {
            "task" => {
                give(grantor.has_flag("ActivitiesAccess"), &[Read]);
                give(grantor.has_flag("EditTask"), &[Read, Create, Edit, Delete]);
            }
            "user" => give(grantor.has_flag("ManageUsers"), &[Read, Create, Edit]),
            "permissionsetlicenseassign" => {
                give(grantor.has_flag("ManageUsers"), &[Read, Create, Delete])
            }
            "opportunitylineitem" | "accountteammember" => {
                let parent = if rule == "accountteammember" {
                    "account"
                } else {
                    "opportunity"
                };
                let parent = self.object_access(grantor, parent);
                give(parent.contains(&Read), &[Read]);
                give(parent.contains(&Edit), &[Create, Edit, Delete]);
            }
            _ => {}
        }
        for set in &grantor.muting {
            access = &access - &row_of(set);
        }
        supported(access, can_be_edited)
    }

    /// Read and Edit.
    fn field_access(&self, grantor: &Grantor<'_>, names: &[String]) -> (bool, bool) {
        let has = |set: &Record, name: &str, columns: &[&Column]| {
            self.children(field_permissions::PARENT, set).any(|row| {
                says(row, field_permissions::FIELD, name)
                    && columns.iter().all(|column| on(row, column))
            })
        };
        let grants = |columns| {
            names
                .iter()
                .any(|name| grantor.grants(|set| has(set, name, columns)))
        };
        let mutes = |columns| {
            names
                .iter()
                .any(|name| grantor.mutes(|set| has(set, name, columns)))
        };
        let views_all = names.iter().any(|name| {
            let object = name.split('.').next().unwrap();
            self.object_access(grantor, object).contains(&ViewAllFields)
        });
        let reads = (views_all || grants(&[field_permissions::READ][..]))
            && !mutes(&[field_permissions::READ][..]);
        let edits = grants(&[field_permissions::READ, field_permissions::EDIT])
            && !mutes(&[field_permissions::EDIT]);
        (reads, reads && edits)
    }
}

fn has_expired(record: &Record, column: &Column, now: Millis) -> bool {
    matches!(record.get(column), Value::Time(expiry) if *expiry <= now)
}

impl<'a> Grantor<'a> {
    fn of(sets: Vec<&'a Record>) -> Self {
        let (members, muting) = sets
            .into_iter()
            .partition(|set| set.kind() == Kind::PermissionSet);
        Self {
            members,
            muting,
            within: None,
        }
    }

    fn grants(&self, has: impl Fn(&Record) -> bool) -> bool {
        self.members.iter().any(|set| has(set)) && self.within.is_none_or(has)
    }

    fn mutes(&self, has: impl Fn(&Record) -> bool) -> bool {
        self.muting.iter().any(|set| has(set))
    }

    fn has_flag(&self, name: &str) -> bool {
        let has = |set: &Record, name: &str| {
            let (column, _) = set.kind().switch("PermissionsX").unwrap();
            let mut flags = set.get(column).text().split(' ');
            flags.any(|flag| flag.eq_ignore_ascii_case(name))
        };
        let granted = self
            .grants(|set| has(set, name) || (name == "ViewAllData" && has(set, "ModifyAllData")));
        let muted = self
            .mutes(|set| has(set, name) || (name == "ModifyAllData" && has(set, "ViewAllData")));
        granted && !muted
    }
}
