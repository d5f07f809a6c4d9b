//! The rows that Salesforce derives: aggregates of groups, implied rows and logins.

use std::collections::BTreeSet;

use super::{SAMPLE, ask, lines, org};
use crate::model::{Kind, ObjectAccess, Permission};
use crate::snapshot::Snapshot;
use crate::tables::Tables;

const MUTED: &str = "
users:
  ida: { groups: [Admins] }
  jon: { groups: [Desk], frozen: true }
sets:
  All: { permissions: [ModifyAllData, ViewAllData, ApiEnabled] }
  A: { objects: { X__c: [read, edit, delete], Y__c: [read] }, fields: { X__c.F__c: [read, edit] }, apex_classes: [P, Q] }
  B: { objects: { X__c: [read, create], Z__c: [read] }, fields: { X__c.F__c: [read], X__c.G__c: [read] } }
groups:
  Admins: { sets: [All, A], mute: { objects: { X__c: [edit] }, permissions: [ApiEnabled] } }
  Blind: { sets: [All], mute: { permissions: [ViewAllData] } }
  Desk:
    sets: [A, B]
    mute: { objects: { Y__c: [read] }, fields: { X__c.G__c: [read, edit] }, apex_classes: [Q] }
";

fn sorted(tables: &Tables, soql: &str) -> Vec<String> {
    let mut lines = lines(tables, soql);
    lines.sort();
    lines
}

#[test]
fn the_usual_semi_join_finds_access_through_a_group() {
    let soql = "SELECT Parent.Type, PermissionsEdit, PermissionsDelete FROM ObjectPermissions
        WHERE SobjectType = 'Merchandise__c' AND Parent.IsOwnedByProfile = false AND ParentId IN
        (SELECT PermissionSetId FROM PermissionSetAssignment WHERE Assignee.Username = 'ben@example.com')";
    assert_eq!(ask(soql), ["Group true false"]);
    let soql = "SELECT Assignee.Username FROM PermissionSetAssignment WHERE PermissionSet.Name = 'Store_Team'";
    assert_eq!(ask(soql), ["ben@example.com", "emi@example.com"]);
}

#[test]
fn an_aggregate_holds_its_members_rows_less_what_is_muted() {
    let tables = org(MUTED);
    let of_desk = |columns: &str, kind: &str| {
        sorted(
            &tables,
            &format!(
                "SELECT {columns} FROM {kind} WHERE Parent.PermissionSetGroup.DeveloperName = 'Desk'"
            ),
        )
    };
    assert_eq!(
        of_desk(
            "SobjectType, PermissionsCreate, PermissionsDelete",
            "ObjectPermissions"
        ),
        ["X__c true true", "Z__c false false"]
    );
    assert_eq!(
        of_desk("Field, PermissionsEdit", "FieldPermissions"),
        ["X__c.F__c true"]
    );
    assert_eq!(of_desk("SetupEntity.Name", "SetupEntityAccess"), ["P"]);
    let soql = "SELECT Name, PermissionsModifyAllData, PermissionsApiEnabled FROM PermissionSet WHERE Type = 'Group'";
    assert_eq!(
        sorted(&tables, soql),
        ["Admins true false", "Blind false true", "Desk false false"]
    );
}

#[test]
fn the_rows_of_every_set_and_group_add_up_to_what_checks_allow() {
    let tables = org(MUTED);
    let snapshot = Snapshot::new(tables.clone(), 1, 1);
    let sets = tables.rows(Kind::PermissionSet);
    for holder in sets.chain(tables.rows(Kind::PermissionSetGroup)) {
        let held = snapshot.held_through([holder.handle()]);
        for access in ObjectAccess::ALL {
            let soql = format!(
                "SELECT SobjectType FROM ObjectPermissions WHERE Parent.Name = '{}' AND Permissions{} = true",
                holder.name(),
                access.name()
            );
            let found: BTreeSet<_> = lines(&tables, &soql).into_iter().collect();
            let is_allowed =
                |object: &&str| held.check(Permission::Object { object, access }).allowed();
            let allowed = ["X__c", "Y__c", "Z__c"].into_iter().filter(is_allowed);
            assert_eq!(found, allowed.map(str::to_owned).collect(), "{soql}");
        }
    }
}

#[test]
fn an_implied_row_has_salesforces_prefix() {
    let ids = ask("SELECT Id FROM ObjectPermissions
        WHERE Parent.Profile.Name = 'System Administrator' AND SobjectType = 'Account' AND PermissionsDelete = true");
    assert!(
        matches!(ids.as_slice(), [id] if id.starts_with("000") && id.len() == 18),
        "{ids:?}"
    );
}

#[test]
fn a_set_that_is_read_to_be_written_back_shows_no_implied_rows() {
    let rows = |items: &str| {
        let soql = format!("SELECT {items} FROM PermissionSet WHERE Name = 'Auditor'");
        super::records(&SAMPLE, &soql)[0]["ObjectPerms"]["totalSize"].as_u64()
    };
    assert_eq!(
        rows("FIELDS(ALL), (SELECT SobjectType FROM ObjectPerms)"),
        None
    );
    assert_eq!(rows("FIELDS(ALL), (SELECT Id FROM ObjectPerms)"), Some(3));
    assert_eq!(rows("Name, (SELECT SobjectType FROM ObjectPerms)"), Some(3));
}

#[test]
fn every_user_has_one_login() {
    let soql = "SELECT User.Username, IsFrozen FROM UserLogin";
    assert_eq!(sorted(&org(MUTED), soql), ["ida false", "jon true"]);
    assert_eq!(
        ask("SELECT IsFrozen FROM UserLogin WHERE User.Username = 'ana@example.com'"),
        ["false"]
    );
}

/// A filter with NOT cannot use an index, so it shows what a scan finds.
#[test]
fn indexes_find_each_derived_row_as_a_scan_does() {
    let tables = org(MUTED);
    for (kind, columns) in [
        ("PermissionSet", &["Id", "Name", "PermissionSetGroupId"][..]),
        ("UserLogin", &["Id", "UserId"]),
        ("PermissionSetAssignment", &["PermissionSetId"]),
        ("ObjectPermissions", &["Id", "ParentId", "SobjectType"]),
        (
            "FieldPermissions",
            &["Id", "ParentId", "SobjectType", "Field"],
        ),
        ("SetupEntityAccess", &["Id", "ParentId", "SetupEntityId"]),
    ] {
        let ids = lines(&tables, &format!("SELECT Id FROM {kind}"));
        assert_eq!(
            ids.iter().collect::<BTreeSet<_>>().len(),
            ids.len(),
            "{kind}"
        );
        for column in columns {
            for value in lines(
                &tables,
                &format!("SELECT {column} FROM {kind} WHERE {column} != null"),
            ) {
                let indexed = lines(
                    &tables,
                    &format!("SELECT Id FROM {kind} WHERE {column} = '{value}'"),
                );
                let scanned = lines(
                    &tables,
                    &format!("SELECT Id FROM {kind} WHERE NOT {column} != '{value}'"),
                );
                assert!(!indexed.is_empty(), "{kind}.{column} = {value}");
                assert_eq!(indexed, scanned, "{kind}.{column} = {value}");
            }
        }
    }
}
