use super::*;
use crate::model::schema::{assignment, object_permissions, permission_set, tab_setting};

fn reads(object: &str) -> Json {
    json!({"SobjectType": object, "PermissionsRead": true})
}

fn with_profile() -> Trial {
    let mut org = Trial::new();
    org.create(
        "Profile",
        json!({"Name": "Staff", "PermissionsApiEnabled": true, "ObjectPerms": [reads("Account")]}),
    )
    .unwrap();
    org.update(
        "User",
        json!({"Username": "ana", "Profile": {"Name": "Staff"}}),
    )
    .unwrap();
    org
}

#[test]
fn a_users_profile_gives_its_set() {
    let mut org = with_profile();
    assert!(org.reads("ana", "Account") && org.holds("ana", Permission::User("ApiEnabled")));
    org.create(
        "Profile",
        json!({"Name": "Guest", "ObjectPerms": {"records": [reads("Case")]}}),
    )
    .unwrap();
    org.update(
        "User",
        json!({"Username": "ana", "Profile": {"Name": "Guest"}}),
    )
    .unwrap();
    assert!(org.reads("ana", "Case") && !org.reads("ana", "Account"));
    org.update("User", json!({"Username": "ana", "ProfileId": null}))
        .unwrap();
    assert_eq!(org.count(Kind::PermissionSetAssignment), 0);
}

#[test]
fn a_profiles_set_cannot_be_changed_deleted_or_assigned() {
    let mut org = with_profile();
    let set = org
        .named(Kind::Profile, "Staff")
        .children(permission_set::PROFILE)
        .next()
        .unwrap();
    let row = set
        .children(object_permissions::PARENT)
        .next()
        .unwrap()
        .id()
        .to_string();
    let link = set
        .children(assignment::SET)
        .next()
        .unwrap()
        .id()
        .to_string();
    let (id, name) = (set.id().to_string(), set.full_name());
    org.create("User", json!({"Username": "ben"})).unwrap();
    for result in [
        org.update(
            "PermissionSet",
            json!({"Id": id, "PermissionsModifyAllData": true}),
        ),
        org.delete("PermissionSet", json!({"Id": id})),
        org.grant_read(&name, "Case"),
        org.update(
            "ObjectPermissions",
            json!({"Id": row, "PermissionsRead": false}),
        ),
        org.delete("ObjectPermissions", json!({"Id": row})),
        org.assign("ben", &name),
        org.update(
            "PermissionSetAssignment",
            json!({"Id": link, "IsRevoked": true}),
        ),
        org.delete("PermissionSetAssignment", json!({"Id": link})),
        org.add_to_team(json!({"Profile": {"Name": "Staff"}})),
    ] {
        refused(result, NOT_ALLOWED, "the set of Profile \"Staff\"");
    }
}

#[test]
fn a_nested_list_replaces_the_rows_of_its_type() {
    let mut org = with_profile();
    let phone = json!({"Field": "Account.Phone", "PermissionsRead": true});
    let edits = json!({"SobjectType": "Lead", "PermissionsRead": true, "PermissionsEdit": true});
    org.update(
        "Profile",
        json!({"Name": "Staff", "FieldPerms": [phone], "ObjectPerms": [reads("Account"), edits]}),
    )
    .unwrap();
    let change = json!({"Name": "Staff", "ObjectPerms": [reads("Lead"), {"SobjectType": "Case"}]});
    assert_eq!(
        org.update("Profile", change.clone()).unwrap().effect,
        Effect::Updated
    );
    assert_eq!(
        org.update("Profile", change).unwrap().effect,
        Effect::Unchanged
    );
    assert!(org.reads("ana", "Lead") && !org.reads("ana", "Account"));
    assert!(!org.holds(
        "ana",
        Permission::Object {
            object: "Lead",
            access: ObjectAccess::Edit
        }
    ));
    assert_eq!(
        [Kind::ObjectPermissions, Kind::FieldPermissions].map(|kind| org.count(kind)),
        [1, 1]
    );

    let twice = json!({"Name": "Staff", "ObjectPerms": [reads("Case"), reads("case")]});
    refused(org.update("Profile", twice), DUPLICATE, "ObjectPerms[1]");
    let lacking =
        json!({"Name": "Staff", "ObjectPerms": [{"SobjectType": "Lead", "PermissionsEdit": true}]});
    refused(
        org.update("Profile", lacking),
        BAD_PERMISSION,
        "ObjectPerms[0]: Edit on Lead depends on Read",
    );
}

#[test]
fn a_profile_goes_with_its_set_once_it_has_no_users() {
    let mut org = with_profile();
    refused(
        org.delete("Profile", json!({"Name": "Staff"})),
        IN_USE,
        "User \"ana\"",
    );
    org.delete("User", json!({"Username": "ana"})).unwrap();
    org.delete("Profile", json!({"Name": "Staff"})).unwrap();
    assert_eq!(
        [Kind::PermissionSet, Kind::ObjectPermissions].map(|kind| org.count(kind)),
        [1, 0]
    );
}

#[test]
fn a_profiles_list_of_tabs_keeps_a_visibility_that_it_leaves_out() {
    let mut org = Trial::new();
    let with_tabs = |tabs: Json| json!({"Name": "Staff", "PermissionSetTabSettings": tabs});
    let first = json!([{"Name": "Kept", "Visibility": "DefaultOff"}, {"Name": "Gone"}]);
    org.create("Profile", with_tabs(first)).unwrap();
    let second = json!([{"Name": "Kept"}, {"Name": "New"}]);
    org.update("Profile", with_tabs(second)).unwrap();
    let mut stored = Vec::new();
    for row in org.0.tables().rows(Kind::PermissionSetTabSetting) {
        stored.push((
            row.text(tab_setting::TAB),
            row.text(tab_setting::VISIBILITY),
        ));
    }
    stored.sort_unstable();
    assert_eq!(stored, [("Kept", "DefaultOff"), ("New", "DefaultOn")]);
}
