mod derived;
mod fields;
mod groups;
mod licenses;
mod profiles;
mod rows;
mod sharing;
mod switches;
mod tenants;
mod users;

use serde_json::{Value as Json, json};

use super::*;
use crate::model::{Column, Id, ObjectAccess, Permission, Record};
use crate::snapshot::{Clock, Snapshot};
use crate::tables::{Change, Row, Tables};

/// 2027-01-15.
const NOW: i64 = 1_800_000_000_000;

pub(crate) fn operation(action: Action, type_name: &str, fields: Json) -> Operation {
    Operation {
        action,
        type_name: type_name.into(),
        fields: fields.as_object().unwrap().clone(),
    }
}

/// An org that starts with the user ana, the set Sales, the group Team and the muting set Mute.
struct Trial(Snapshot);

impl Trial {
    fn new() -> Self {
        let mut org = Self(Snapshot::new(Tables::default(), 1, 0));
        org.create("User", json!({"Username": "ana"})).unwrap();
        org.create("PermissionSet", json!({"Name": "Sales"}))
            .unwrap();
        org.create("PermissionSetGroup", json!({"DeveloperName": "Team"}))
            .unwrap();
        org.create("MutingPermissionSet", json!({"DeveloperName": "Mute"}))
            .unwrap();
        org
    }

    fn write(&mut self, operations: &[Operation]) -> Result<Vec<Outcome>, WriteError> {
        let write = Write {
            operations: operations.to_vec(),
            ..Write::default()
        };
        let (edits, outcomes) = plan(self.0.tables(), &write, NOW)?;
        self.0 = self.0.apply(&Change::Edits(edits)).unwrap();
        Ok(outcomes)
    }

    fn one(
        &mut self,
        action: Action,
        type_name: &str,
        fields: Json,
    ) -> Result<Outcome, WriteError> {
        Ok(self
            .write(&[operation(action, type_name, fields)])?
            .remove(0))
    }

    fn create(&mut self, type_name: &str, fields: Json) -> Result<Outcome, WriteError> {
        self.one(Action::Create, type_name, fields)
    }

    fn update(&mut self, type_name: &str, fields: Json) -> Result<Outcome, WriteError> {
        self.one(Action::Update, type_name, fields)
    }

    fn upsert(&mut self, type_name: &str, fields: Json) -> Result<Outcome, WriteError> {
        self.one(Action::Upsert, type_name, fields)
    }

    fn delete(&mut self, type_name: &str, fields: Json) -> Result<Outcome, WriteError> {
        self.one(Action::Delete, type_name, fields)
    }

    /// Stores a record as an import would, past the rules.
    fn import(&mut self, record: Record) -> Id {
        let id = draft::new_id(record.kind());
        let column = record.kind().id_column();
        self.0 = self
            .0
            .apply(&Change::Edits(vec![Edit::Put(
                record.with(column, id.clone()),
            )]))
            .unwrap();
        id
    }

    fn assign(&mut self, user: &str, set: &str) -> Result<Outcome, WriteError> {
        self.create(
            "PermissionSetAssignment",
            json!({"Assignee": {"Username": user}, "PermissionSet": {"Name": set}}),
        )
    }

    fn assign_team(&mut self, user: &str) -> Result<Outcome, WriteError> {
        let fields = json!({"Assignee": {"Username": user}, "PermissionSetGroup": {"DeveloperName": "Team"}});
        self.create("PermissionSetAssignment", fields)
    }

    fn add_to_team(&mut self, set: Json) -> Result<Outcome, WriteError> {
        let fields = json!({"PermissionSetGroup": {"DeveloperName": "Team"}, "PermissionSet": set});
        self.create("PermissionSetGroupComponent", fields)
    }

    fn grant_read(&mut self, set: &str, object: &str) -> Result<Outcome, WriteError> {
        self.create(
            "ObjectPermissions",
            json!({"Parent": {"Name": set}, "SobjectType": object, "PermissionsRead": true}),
        )
    }

    fn holds(&self, user: &str, permission: Permission<&str>) -> bool {
        self.0
            .check(user, permission, &[""; 0], &Clock::at(NOW))
            .allowed()
    }

    fn reads(&self, user: &str, object: &str) -> bool {
        self.holds(
            user,
            Permission::Object {
                object,
                access: ObjectAccess::Read,
            },
        )
    }

    fn count(&self, kind: Kind) -> usize {
        self.0.tables().len(kind)
    }

    fn named(&self, kind: Kind, name: &str) -> Row<'_> {
        self.0.tables().named(kind, name)[0]
    }

    fn value(&self, outcome: &Outcome, column: &Column) -> crate::model::Value {
        self.0
            .tables()
            .by_id(outcome.kind, &Id::new(&outcome.id))
            .unwrap()
            .get(column)
    }
}

const BAD_PERMISSION: (Class, &str) = (Class::InvalidArgument, "FIELD_INTEGRITY_EXCEPTION");
const CONFLICT: (Class, &str) = (Class::FailedPrecondition, "FIELD_INTEGRITY_EXCEPTION");
const DUPLICATE: (Class, &str) = (Class::AlreadyExists, "DUPLICATE_VALUE");
const IN_USE: (Class, &str) = (Class::FailedPrecondition, "DELETE_FAILED");
const NOT_ALLOWED: (Class, &str) = (Class::FailedPrecondition, "INVALID_OPERATION");

#[track_caller]
fn refused(
    result: Result<Outcome, WriteError>,
    expected: (Class, &str),
    words: &str,
) -> WriteError {
    let error = result.unwrap_err();
    assert_eq!((error.class, error.code), expected, "{error}");
    assert!(error.message.contains(words), "{error}");
    error
}

#[test]
fn an_operation_sees_those_before_it_and_an_error_names_its_index() {
    let mut org = Trial::new();
    let mut operations = vec![
        operation(Action::Create, "permissionset", json!({"name": "Ops"})),
        operation(
            Action::Create,
            "PermissionSetAssignment",
            json!({"Assignee": {"Username": "ANA"}, "PermissionSet": {"Name": "ops"}}),
        ),
        operation(
            Action::Create,
            "ObjectPermissions",
            json!({"Parent": {"Name": "Ops"}, "SobjectType": "Case", "PermissionsEdit": true}),
        ),
    ];
    assert_eq!(org.write(&operations).unwrap_err().operation, Some(2));
    operations[2]
        .fields
        .insert("PermissionsRead".into(), true.into());
    let prefixes: Vec<_> = org
        .write(&operations)
        .unwrap()
        .iter()
        .map(|outcome| outcome.id[..3].to_owned())
        .collect();
    assert_eq!(prefixes, ["0PS", "0Pa", "110"]);
    assert!(org.reads("ana", "Case"));
}

#[test]
fn the_examples_in_the_manual_work_on_the_sample_org() {
    let sample = crate::format::from_yaml(include_str!("../../examples/org/org.yaml")).unwrap();
    let mut org = Trial(Snapshot::new(sample.tables, 1, 0));
    for block in include_str!("../../docs/writes.md")
        .split("```json")
        .skip(1)
    {
        let example: Json = serde_json::from_str(block.split_once("```").unwrap().0).unwrap();
        let listed = example["operations"]
            .as_array()
            .cloned()
            .unwrap_or_else(|| vec![example.clone()]);
        for (verb, record) in listed
            .iter()
            .flat_map(|operation| operation.as_object().unwrap())
        {
            let mut actions = [Action::Create, Action::Update, Action::Upsert].into_iter();
            let action = actions
                .find(|action| format!("{action:?}").eq_ignore_ascii_case(verb))
                .unwrap();
            org.one(
                action,
                record["type"].as_str().unwrap(),
                record["fields"].clone(),
            )
            .unwrap();
        }
    }
    assert!(
        org.reads("ana@example.com", "Case") && !org.reads("ana@example.com", "Merchandise__c")
    );
}

#[test]
fn an_id_never_comes_back() {
    let mut org = Trial::new();
    let first = org.grant_read("Sales", "Account").unwrap().id;
    org.delete("ObjectPermissions", json!({"Id": first}))
        .unwrap();
    assert_ne!(org.grant_read("Sales", "Account").unwrap().id, first);
}

/// Whatever is thrown at them, the rules refuse in users' terms or keep what the index relies on.
#[test]
fn random_operations_keep_the_invariants() {
    use crate::model::schema::{assignment, permission_set, user};
    let (mut org, mut random, mut accepted) = (Trial::new(), fastrand::Rng::with_seed(7), 0);
    for _ in 0..6_000 {
        let kind = *random.choice(Kind::ALL).unwrap();
        let mut fields = Fields::new();
        for column in kind.columns() {
            if random.u8(..12)
                >= if column.required {
                    11
                } else if column.createable && column.index > 0 {
                    4
                } else {
                    1
                }
            {
                continue;
            }
            let kinds = if column.index == 0 {
                &[kind]
            } else {
                column.targets()
            };
            let rows: Vec<_> = kinds
                .iter()
                .flat_map(|kind| org.0.tables().rows(*kind))
                .collect();
            let name = *random.choice(&["A", "b", "C"]).unwrap();
            let value = match column.ty {
                _ if random.u8(..40) == 0 => random
                    .choice([json!(null), json!(1), json!([]), json!({}), json!("é.")])
                    .unwrap(),
                crate::model::Type::Bool => random.bool().into(),
                crate::model::Type::Switches => {
                    fields.insert(format!("{}{name}", column.name), random.bool().into());
                    continue;
                }
                crate::model::Type::Id | crate::model::Type::Reference(_) => {
                    json!(random.choice(rows).map(|row| row.id().to_string()))
                }
                _ if ["Field", "FullName"].contains(&column.name) => format!("A.{name}").into(),
                _ => name.into(),
            };
            fields.insert(column.name.into(), value);
        }
        let action = random
            .choice([
                Action::Create,
                Action::Update,
                Action::Upsert,
                Action::Upsert,
                Action::Delete,
            ])
            .unwrap();
        match org.one(action, kind.name(), fields.into()) {
            Ok(_) => accepted += 1,
            Err(error) => assert_ne!(error.class, Class::Internal, "{error}"),
        }
        let tables = org.0.tables();
        assert!(
            tables
                .rows(Kind::Profile)
                .all(|profile| profile.children(permission_set::PROFILE).count() == 1)
        );
        for user in tables.rows(Kind::User) {
            let sets = user
                .children(assignment::ASSIGNEE)
                .filter_map(|link| link.parent(assignment::SET));
            let profiles: Vec<_> = sets
                .filter_map(|set| set.link(permission_set::PROFILE))
                .collect();
            assert_eq!(profiles, Vec::from_iter(user.link(user::PROFILE)));
            assert_eq!(
                org.0.user(user.name()).map(|found| found.id()),
                Some(user.id())
            );
        }
        let mut links = tables.rows(Kind::PermissionSetAssignment);
        assert!(
            links.all(|link| link.link(assignment::SET).is_some()
                != link.link(assignment::GROUP).is_some())
        );
    }
    assert!(accepted > 1_000, "{accepted}");
}
