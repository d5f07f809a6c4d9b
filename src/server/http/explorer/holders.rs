//! What a user, profile, set or group holds, and how two users differ.

use serde_json::{Value, json};

use super::{Page, state_name};
use crate::insight::{is_session_based, standing};
use crate::model::schema::{assignment, component, permission_set, user};
use crate::model::{AccessSet, FieldGrant, Kind};
use crate::service::Error;
use crate::snapshot::{Held, ObjectReport};
use crate::tables::Row;

/// How many of a set's assignees its page names.
const ASSIGNEES_SHOWN: usize = 24;

pub(super) fn access_names(access: AccessSet) -> Vec<&'static str> {
    access.members().map(|access| access.name()).collect()
}

impl<'a> Page<'a> {
    fn user(&self, name: &str) -> Result<Row<'a>, Error> {
        self.snapshot
            .user(name)
            .ok_or_else(|| Error::not_found(self.snapshot.user_hint(name).unwrap_or_default()))
    }

    /// For a profile, its set.
    fn subject(&self) -> Result<Row<'a>, Error> {
        let kind = match self.params.kind.as_str() {
            "user" => return self.user(&self.params.name),
            "profile" => Kind::Profile,
            "set" => Kind::PermissionSet,
            "group" => Kind::PermissionSetGroup,
            _ => {
                return Err(Error::invalid_argument(
                    "kind: expected user, profile, set or group",
                ));
            }
        };
        let row = match *self.snapshot.tables().named(kind, &self.params.name) {
            [profile] if kind == Kind::Profile => profile.children(permission_set::PROFILE).next(),
            [row] => Some(row),
            _ => None,
        };
        row.ok_or_else(|| {
            Error::not_found(format!(
                "there is no {} {:?}",
                self.params.kind, self.params.name
            ))
        })
    }

    /// `None` for a user who is deactivated or frozen.
    fn held(&self, subject: Row<'_>) -> Option<Held<'a>> {
        match subject.kind() {
            Kind::User => self
                .snapshot
                .held_by_user(&format!("id:{}", subject.id()), &[""; 0], self.clock)
                .ok(),
            _ => Some(self.snapshot.held_through([subject.handle()])),
        }
    }

    fn assignment(&self, row: Row<'_>, shown: Row<'_>) -> Value {
        let state = state_name(standing(row, self.clock));
        let expires = row.time(assignment::EXPIRATION_DATE);
        json!({ "to": self.link(shown), "state": state, "expires": expires })
    }

    /// The titled lists of records that a subject's page links to.
    fn relations(&self, subject: Row<'_>) -> Vec<Value> {
        let list = |title: &str, total: usize, items: Vec<Value>| json!({ "title": title, "total": total, "items": items });
        let whole = |title: &str, items: Vec<Value>| list(title, items.len(), items);
        let assignees = |column| {
            let rows = subject.children(column).take(ASSIGNEES_SHOWN);
            let items = rows
                .filter_map(|row| Some(self.assignment(row, row.parent(assignment::ASSIGNEE)?)));
            list(
                "Assigned to",
                subject.children(column).count(),
                items.collect(),
            )
        };
        let plain = |row: Row<'_>| json!({ "to": self.link(row), "state": "Active" });
        match subject.kind() {
            Kind::User => {
                let rows = subject.children(assignment::ASSIGNEE);
                let grantor = |row: Row<'_>| {
                    Some(
                        self.assignment(
                            row,
                            row.parent(assignment::GROUP)
                                .or(row.parent(assignment::SET))?,
                        ),
                    )
                };
                vec![whole("Assigned", rows.filter_map(grantor).collect())]
            }
            Kind::PermissionSetGroup => {
                let parts = subject
                    .children(component::GROUP)
                    .filter_map(|part| part.parent(component::SET));
                let (members, muting): (Vec<_>, Vec<_>) =
                    parts.partition(|set| set.kind() == Kind::PermissionSet);
                let muting = muting
                    .iter()
                    .map(|set| json!({ "to": { "title": set.full_name() }, "state": "Active" }));
                vec![
                    whole("Members", members.into_iter().map(plain).collect()),
                    whole("Muted by", muting.collect()),
                    assignees(assignment::GROUP),
                ]
            }
            _ => {
                let groups = subject
                    .children(component::SET)
                    .filter_map(|part| part.parent(component::GROUP));
                vec![
                    whole("In groups", groups.map(plain).collect()),
                    assignees(assignment::SET),
                ]
            }
        }
    }

    pub(super) fn holder(&self) -> Result<Value, Error> {
        let subject = self.subject()?;
        let held = self.held(subject);
        let object = |name: &&str| {
            let access = held
                .as_ref()
                .map_or(AccessSet::empty(), |held| held.on_object(name));
            let fields_alone = access.is_empty()
                && held
                    .as_ref()
                    .is_some_and(|held| !held.field_grants(name).is_empty());
            json!({ "name": name, "access": access_names(access), "fieldsAlone": fields_alone })
        };
        let warning = match subject.kind() {
            Kind::User if held.is_some() => None,
            Kind::User if subject.flag(user::IS_ACTIVE) => {
                Some("This user is frozen, and holds nothing.")
            }
            Kind::User => Some("This user is deactivated, and holds nothing."),
            _ => is_session_based(subject)
                .then_some("It counts only in a session that has activated it."),
        };
        Ok(json!({
            "self": self.link(subject),
            "warning": warning,
            "relations": self.relations(subject),
            "permissions": held.as_ref().map(named_permissions).unwrap_or_default(),
            "objects": self.snapshot.object_names().iter().map(object).collect::<Vec<_>>(),
        }))
    }

    /// What a user may do with each field of an object. For a set or group, also the grants that need the object from elsewhere.
    pub(super) fn fields(&self) -> Result<Value, Error> {
        let subject = self.subject()?;
        let object = &self.params.object;
        let held = self.held(subject);
        let names = self.snapshot.field_names(object);
        let report = self.report(held.as_ref(), object);
        let grants = held
            .filter(|_| subject.kind() != Kind::User)
            .map(|held| held.field_grants(object))
            .unwrap_or_default();
        let field = |name: &&str| {
            let grant = grants
                .iter()
                .find(|(field, _)| field == name)
                .map_or(FieldGrant::empty(), |(_, grant)| *grant);
            let columns = [
                ("Read", &report.readable, FieldGrant::READ),
                ("Create", &report.createable, FieldGrant::EDIT),
                ("Edit", &report.editable, FieldGrant::EDIT),
            ];
            let allowed = columns
                .iter()
                .filter(|(_, fields, _)| fields.contains(name))
                .map(|(access, ..)| *access);
            let partial = columns
                .iter()
                .filter(|(_, fields, flag)| grant.contains(*flag) && !fields.contains(name))
                .map(|(access, ..)| *access);
            json!({ "name": name, "access": allowed.collect::<Vec<_>>(), "partial": partial.collect::<Vec<_>>() })
        };
        Ok(names.iter().map(field).collect())
    }

    fn report(&self, held: Option<&Held<'_>>, object: &str) -> ObjectReport<'a> {
        held.map(|held| held.report(object, self.snapshot.field_names(object)))
            .unwrap_or_default()
    }

    pub(super) fn compare(&self) -> Result<Value, Error> {
        let users = [
            self.user(&self.params.name)?,
            self.user(&self.params.other)?,
        ];
        let held = users.map(|user| self.held(user));
        let difference = |name: &&str| {
            let [first, second] = held.each_ref().map(|held| self.report(held.as_ref(), name));
            (first != second)
                .then(|| json!({ "name": name, "access": [access_names(first.access), access_names(second.access)] }))
        };
        let [first, second] = held
            .each_ref()
            .map(|held| held.as_ref().map(named_permissions).unwrap_or_default());
        let only = |ours: &[Value], theirs: &[Value]| {
            Vec::from_iter(ours.iter().filter(|one| !theirs.contains(one)).cloned())
        };
        Ok(json!({
            "users": users.map(|user| self.link(user)),
            "only": [only(&first, &second), only(&second, &first)],
            "objects": self.snapshot.object_names().iter().filter_map(difference).collect::<Vec<_>>(),
        }))
    }
}

/// User permissions, then setup entities.
fn named_permissions(held: &Held<'_>) -> Vec<Value> {
    let entities = held
        .setup_entities()
        .into_iter()
        .map(|(entity_type, name)| json!({ "permission": name, "entity_type": entity_type }));
    held.user_permissions()
        .into_iter()
        .map(|name| json!({ "permission": name }))
        .chain(entities)
        .collect()
}
