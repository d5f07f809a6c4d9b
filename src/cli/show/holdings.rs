//! All that someone holds, as rows.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use crate::cli::output::Table;
use crate::model::spelling::word;
use crate::model::{AccessSet, FieldGrant, name};
use crate::proto::{v1, wire};
use crate::snapshot::{Held, Snapshot};
use crate::tables::Handle;

#[derive(Default)]
pub struct Holdings {
    user_permissions: Vec<String>,
    /// What ModifyAllData or ViewAllData gives on objects that are not listed.
    on_every_object: AccessSet,
    objects: Vec<(String, AccessSet)>,
    fields: Vec<(String, AccessSet)>,
    entities: Vec<(String, String)>,
}

impl Holdings {
    /// Fields are as checks answer them, so each needs its object.
    pub fn of_user(access: &v1::GetUserAccessResponse) -> Self {
        let mut holdings = Self {
            user_permissions: access.user_permissions.clone(),
            on_every_object: wire::access_set(&access.other_objects),
            ..Self::default()
        };
        for held in &access.objects {
            let on_object = wire::access_set(&held.access);
            holdings.objects.push((held.object.clone(), on_object));
            holdings.fields.extend(fields_of(held));
        }
        for entity in &access.setup_entities {
            holdings
                .entities
                .push((entity.r#type.clone(), entity.name.clone()));
        }
        holdings
    }

    /// Fields are as their rows have them, since the object may come from another set.
    pub fn of_grantors(snapshot: &Snapshot, grantors: impl IntoIterator<Item = Handle>) -> Self {
        let held = snapshot.held_through(grantors);
        let by_everyone = snapshot.held_through([]);
        let mut holdings = Self::without_fields(snapshot, &held);
        holdings.objects.retain(|(object, access)| {
            access.is_empty() || *access != by_everyone.on_object(object)
        });
        for object in snapshot.object_names() {
            holdings
                .fields
                .extend(held.field_grants(object).into_iter().map(|(field, flags)| {
                    let edit = if flags.contains(FieldGrant::EDIT) {
                        AccessSet::EDIT
                    } else {
                        AccessSet::empty()
                    };
                    (format!("{object}.{field}"), AccessSet::READ | edit)
                }));
        }
        holdings
    }

    fn without_fields(snapshot: &Snapshot, held: &Held<'_>) -> Self {
        let on_every_object = held.on_every_object();
        let objects = snapshot
            .object_names()
            .into_iter()
            .map(|object| (object.to_owned(), held.on_object(object)));
        Self {
            user_permissions: held
                .user_permissions()
                .into_iter()
                .map(str::to_owned)
                .collect(),
            on_every_object,
            // An object on which everything is muted is an exception to "every object", and must show.
            objects: objects
                .filter(|(_, access)| !access.is_empty() || !on_every_object.is_empty())
                .collect(),
            fields: Vec::new(),
            entities: held
                .setup_entities()
                .into_iter()
                .map(|(kind, name)| (kind.to_owned(), name))
                .collect(),
        }
    }

    /// Everything in one table, for programs. The object `*` is every object that is not listed.
    pub fn table(&self) -> Table {
        let row = |kind: &str, name: &str, access: AccessSet| -> [Json; 3] {
            [kind.into(), name.into(), words(access)]
        };
        let permissions = self
            .user_permissions
            .iter()
            .map(|name| row("UserPermission", name, AccessSet::empty()));
        let every =
            (!self.on_every_object.is_empty()).then(|| row("Object", "*", self.on_every_object));
        let objects = self
            .objects
            .iter()
            .map(|(name, access)| row("Object", name, *access));
        let fields = self
            .fields
            .iter()
            .map(|(name, access)| row("Field", name, *access));
        let entities = self
            .entities
            .iter()
            .map(|(kind, name)| row(kind, name, AccessSet::empty()));
        Table::new(
            &["type", "name", "access"],
            permissions
                .chain(every)
                .chain(objects)
                .chain(fields)
                .chain(entities),
        )
    }

    /// A table for each kind, for people.
    pub fn sections(&self) -> [Table; 4] {
        let row = |(name, access): &(String, AccessSet)| -> [Json; 2] {
            [
                name.as_str().into(),
                if access.is_empty() {
                    "none".into()
                } else {
                    words(*access)
                },
            ]
        };
        let exceptions: Vec<_> = self
            .objects
            .iter()
            .filter(|(_, access)| *access != self.on_every_object)
            .collect();
        let rest = (
            if exceptions.is_empty() {
                "every object"
            } else {
                "every other object"
            }
            .to_owned(),
            self.on_every_object,
        );
        let objects = exceptions
            .into_iter()
            .chain(Some(&rest).filter(|(_, access)| !access.is_empty()));
        [
            Table::new(
                &["user_permission"],
                self.user_permissions
                    .iter()
                    .map(|name| [name.as_str().into()]),
            ),
            Table::new(&["object", "access"], objects.map(row)),
            Table::new(&["field", "access"], self.fields.iter().map(row)),
            Table::new(
                &["setup_entity", "name"],
                self.entities
                    .iter()
                    .map(|(kind, name)| [kind.as_str().into(), name.as_str().into()]),
            ),
        ]
    }
}

/// Joins an object's three lists of fields into one, in alphabetical order.
fn fields_of(held: &v1::HeldObject) -> Vec<(String, AccessSet)> {
    let mut fields = BTreeMap::<&str, AccessSet>::new();
    for (names, access) in [
        (&held.readable_fields, AccessSet::READ),
        (&held.createable_fields, AccessSet::CREATE),
        (&held.editable_fields, AccessSet::EDIT),
    ] {
        for name in names {
            *fields.entry(name).or_default() |= access;
        }
    }
    let mut fields = Vec::from_iter(fields);
    fields.sort_by(|(a, _), (b, _)| name::compare(a, b));
    let qualified = |(field, access)| (format!("{}.{field}", held.object), access);
    fields.into_iter().map(qualified).collect()
}

fn words(access: AccessSet) -> Json {
    access.members().map(word).collect()
}
