use std::collections::BTreeMap;

use super::numbers::Numbers;
use super::*;
use crate::model::schema::{assignment, field_permissions, permission_set, user};

fn put(tables: &mut Tables, record: Record) -> Result<(), EditError> {
    tables.apply(&Edit::Put(record), &mut Vec::new())
}

fn set(namespace: &str, name: &str) -> Record {
    Record::new(Kind::PermissionSet)
        .with(
            permission_set::ID,
            Id::stable(Kind::PermissionSet, &[namespace, name]),
        )
        .with(permission_set::NAMESPACE, namespace)
        .with(permission_set::NAME, name)
}

#[test]
fn numbers_of_every_width_read_back() {
    let mut random = fastrand::Rng::with_seed(1);
    for width in 0..=64 {
        let values: Vec<u64> = (0..random.usize(1..70))
            .map(|_| random.u64(..).checked_shr(width).unwrap_or(7))
            .collect();
        assert_eq!(Numbers::new(&values).iter().collect::<Vec<_>>(), values);
    }
}

#[test]
fn random_edits_agree_with_a_map_and_leave_clones_alone() {
    let mut random = fastrand::Rng::with_seed(2);
    let (mut tables, mut expected) = (Tables::default(), BTreeMap::new());
    tables.build_indexes();
    let mut kept = Vec::new();
    for step in 0..4000 {
        let number = random.u32(..1500);
        let id = if number.is_multiple_of(3) {
            Id::new(&format!("é{number}"))
        } else {
            Id::new(&format!("005{number:012}"))
        };
        if random.u8(..4) == 0 {
            let result = tables.apply(&Edit::Delete(Kind::User, id.clone()), &mut Vec::new());
            assert_eq!(result.is_ok(), expected.remove(&id).is_some());
        } else {
            let record = Record::new(Kind::User)
                .with(user::ID, id.clone())
                .with(user::USERNAME, format!("Üser{number}.{step}"))
                .with(user::NAME, "n".repeat(random.usize(..3)))
                .with(user::IS_ACTIVE, random.bool());
            put(&mut tables, record.clone()).unwrap();
            expected.insert(id, record);
        }
        if step % 1000 == 999 {
            kept.push((tables.clone(), expected.clone()));
        }
    }
    for (tables, expected) in kept {
        assert_eq!(tables.len(Kind::User), expected.len());
        assert_eq!(
            tables
                .rows(Kind::User)
                .map(|row| (row.id(), row.record()))
                .collect::<BTreeMap<_, _>>(),
            expected
        );
        for (id, record) in &expected {
            assert_eq!(tables.by_id(Kind::User, id).unwrap().record(), *record);
            assert_eq!(tables.by_natural_key(record).unwrap().id(), *id);
            assert_eq!(
                tables.named(
                    Kind::User,
                    &record.get(user::USERNAME).text().to_uppercase()
                )[0]
                .id(),
                *id
            );
        }
    }
}

#[test]
fn references_stay_whole() {
    let mut tables = Tables::default();
    let (sales, ana) = (set("", "Sales"), Id::new("ana"));
    let assigned = Record::new(Kind::PermissionSetAssignment)
        .with(assignment::ID, Id::new("0Pa000000000001"))
        .with(assignment::ASSIGNEE, ana.clone())
        .with(assignment::SET, sales.id().cloned())
        .with(assignment::EXPIRATION_DATE, Value::Time(-5));
    put(&mut tables, sales.clone()).unwrap();
    let refusal = EditError::BadValue {
        kind: Kind::PermissionSetAssignment,
        column: "AssigneeId",
    };
    assert_eq!(put(&mut tables, assigned.clone()), Err(refusal));

    put(
        &mut tables,
        Record::new(Kind::User)
            .with(user::ID, ana.clone())
            .with(user::USERNAME, "ana@x"),
    )
    .unwrap();
    put(&mut tables, assigned.clone()).unwrap();
    assert_eq!(tables.by_natural_key(&assigned).unwrap().record(), assigned);
    let refusal = EditError::InUse {
        kind: Kind::User,
        id: ana.clone(),
        by: Kind::PermissionSetAssignment,
    };
    assert_eq!(
        tables.apply(&Edit::Delete(Kind::User, ana), &mut Vec::new()),
        Err(refusal)
    );
}

#[test]
fn both_spellings_of_a_lookup_are_one_key() {
    let (mut tables, sales) = (Tables::default(), set("", "Sales"));
    let row = |field: &str| {
        Record::new(Kind::FieldPermissions)
            .with(field_permissions::ID, Id::new("01k000000000001"))
            .with(field_permissions::PARENT, sales.id().cloned())
            .with(field_permissions::FIELD, field)
    };
    put(&mut tables, sales.clone()).unwrap();
    put(&mut tables, row("Contact.Account")).unwrap();
    let stored = tables.by_natural_key(&row("contact.accountid")).unwrap();
    assert_eq!(
        (
            stored.text(field_permissions::OBJECT),
            stored.text(field_permissions::FIELD)
        ),
        ("Contact", "Contact.AccountId")
    );
}

#[test]
fn a_bare_name_prefers_the_set_without_a_namespace() {
    let mut tables = Tables::default();
    let names = |tables: &Tables, name| {
        tables
            .named(Kind::PermissionSet, name)
            .iter()
            .map(Row::full_name)
            .collect::<Vec<_>>()
    };
    put(&mut tables, set("a", "Sales")).unwrap();
    assert_eq!(names(&tables, "sales"), ["a__Sales"]);
    put(&mut tables, set("b", "Sales")).unwrap();
    assert_eq!(names(&tables, "Sales").len(), 2);
    assert_eq!(names(&tables, "B__sales"), ["b__Sales"]);
    put(&mut tables, set("", "Sales")).unwrap();
    assert_eq!(names(&tables, "Sales"), ["Sales"]);
}
