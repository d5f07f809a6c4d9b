//! Record types that import from their schema alone, and what an org knows it was given.

use super::*;
use crate::model::schema::{group_member, public_group, role, user};

fn parent_name(loaded: &Loaded, column: &crate::model::Column, name: &str) -> Option<String> {
    let row = loaded.tables.named(column.kind, name)[0];
    row.parent(column).map(|parent| parent.full_name())
}

const ROLES: (&str, &str) = (
    "UserRole.csv",
    "DeveloperName,ParentRole.DeveloperName\nEast,Boss\nBoss,\n",
);
const USERS: (&str, &str) = (
    "User.csv",
    "User Id,Username,IsActive,Manager.Username,UserRole.DeveloperName\n\
     005000000000001,ana,true,ben,East\n005000000000002,ben,true,,Boss\n",
);
const GROUPS: (&str, &str) = (
    "Group.csv",
    "Id,Type,DeveloperName\n00G000000000001,Regular,Desk\n00G000000000002,Queue,Desk\n",
);
const MEMBERS: (&str, &str) = (
    "members.csv",
    "GroupId,UserOrGroupId\n00G000000000001,005000000000001\n00G000000000001,00G000000000002\n\
     00G000000000001,005000000000001\n",
);

#[test]
fn a_record_may_refer_to_a_later_one_of_its_own_type() {
    let other = [("more.yaml", "sets: {Other: {}}")];
    for loaded in [org(&[ROLES, USERS]), imported(&[ROLES, USERS], &other)] {
        assert_eq!(parent_name(&loaded, role::PARENT, "East").unwrap(), "Boss");
        assert_eq!(parent_name(&loaded, user::MANAGER, "ana").unwrap(), "ben");
        assert_eq!(parent_name(&loaded, user::MANAGER, "ben"), None);
        assert_eq!(parent_name(&loaded, user::ROLE, "ana").unwrap(), "East");
    }
}

#[test]
fn the_whole_key_tells_records_apart() {
    let first = [ROLES, USERS, GROUPS, MEMBERS];
    for loaded in [org(&first), imported(&first, &first)] {
        assert_eq!(loaded.warnings, []);
        let groups = loaded.tables.named(Kind::Group, "Desk");
        let mut types: Vec<_> = groups
            .iter()
            .map(|row| row.text(public_group::TYPE))
            .collect();
        types.sort();
        assert_eq!(types, ["Queue", "Regular"]);
        let members = loaded.tables.rows(Kind::GroupMember);
        let kinds: Vec<_> = members
            .map(|row| row.link(group_member::MEMBER).unwrap().kind)
            .collect();
        assert_eq!(kinds, [Kind::User, Kind::Group]);
    }
}

#[test]
fn a_record_whose_key_points_at_nothing_is_left_out() {
    let loaded = org(&[GROUPS, MEMBERS, ("User.csv", "Id,Username,IsActive\n")]);
    assert_eq!(loaded.tables.len(Kind::GroupMember), 1);
    assert!(
        loaded.notes[0]
            .to_string()
            .contains("members.csv:2: User \"005000000000001\"")
    );
}

#[test]
fn an_absent_manager_is_only_a_note() {
    let users = "Username,IsActive,ManagerId\nana,true,005000000000009\n";
    let loaded = org(&[("User.csv", users)]);
    assert_eq!(loaded.warnings, []);
    assert!(loaded.notes[0].to_string().contains("005000000000009"));
}

#[test]
fn these_types_come_back_from_an_export() {
    let queues = (
        "QueueSobject.csv",
        "QueueId,SobjectType\n00G000000000002,Case\n",
    );
    let settings = ("Organization.csv", "Name,DefaultCaseAccess\nAcme,None\n");
    let loaded = org(&[
        ROLES,
        USERS,
        GROUPS,
        MEMBERS,
        queues,
        settings,
        EXPORTED_SETS,
    ]);
    assert_eq!(loaded.tables.len(Kind::QueueSobject), 1);
    assert_eq!(loaded.tables.len(Kind::Organization), 1);
    for syntax in [export::Syntax::Csv, export::Syntax::Json] {
        let folder = tempfile::tempdir().unwrap();
        export::write(&loaded.tables, "", 1, syntax, folder.path()).unwrap();
        let again = load(&[folder.path().into()], &Options::default()).unwrap();
        assert_eq!(again.tables.digest(), loaded.tables.digest());
        assert!(!again.tables.was_given_table(Kind::ObjectPermissions));
    }
}

const EXPORTED_SETS: (&str, &str) = (
    "PermissionSet.csv",
    "Id,name,PermissionsModifyAllData,Team__c\n0PS000000000001,Admin,true,\n",
);

#[test]
fn an_export_is_known_by_its_tables_and_columns() {
    let loaded = org(&[EXPORTED_SETS, ("UserLogin.csv", "UserId,IsFrozen\n")]);
    let given = |column| loaded.tables.was_given_column(Kind::PermissionSet, column);
    assert!(given("Name") && given("permissionsmodifyalldata"));
    assert!(!given("PermissionsAuthorApex") && !given("Label"));
    assert!(loaded.tables.was_given_table(Kind::UserLogin));
    assert!(!loaded.tables.was_given_table(Kind::FieldPermissions));
    assert_eq!(loaded.warnings, []);
    assert_eq!(loaded.notes.len(), 2);
}

#[test]
fn a_later_import_adds_to_what_was_given() {
    let more = (
        "PermissionSet.csv",
        "Name,PermissionsAuthorApex\nAdmin,false\n",
    );
    let rows = ("FieldPermissions.csv", "ParentId,Field,PermissionsRead\n");
    let tables = imported(&[EXPORTED_SETS], &[more, rows]).tables;
    assert!(tables.was_given_column(Kind::PermissionSet, "PermissionsModifyAllData"));
    assert!(tables.was_given_column(Kind::PermissionSet, "PermissionsAuthorApex"));
    assert!(tables.was_given_table(Kind::FieldPermissions));
    assert!(!tables.was_given_table(Kind::ObjectPermissions));
}

#[test]
fn yaml_and_an_org_without_such_records_are_complete() {
    let ids = ("PermissionSet.csv", "Id,Name\n0PS000000000001,Sales\n");
    for loaded in [
        org(&[SETS]),
        org(&[SETS, ids]),
        imported(&[SETS], &[EXPORTED_SETS]),
    ] {
        assert!(
            Kind::ALL
                .iter()
                .all(|kind| loaded.tables.was_given_table(*kind))
        );
        assert!(
            loaded
                .tables
                .was_given_column(Kind::PermissionSet, "PermissionsAuthorApex")
        );
        assert_eq!(loaded.notes, []);
    }
    assert_eq!(org(&[SETS]).tables.len(Kind::InputTable), 0);
}
