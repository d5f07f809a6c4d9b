//! What records hold: parents, children, permissions, and the same through retrieve and describe.

use serde_json::json;

use super::{SAMPLE, ask, limits, records};
use crate::model::Kind;
use crate::query::{Links, describe, retrieve, select};

#[test]
fn parents_nest_and_columns_keep_the_order_and_the_schemas_spelling() {
    let soql = "SELECT assignee.name, expirationdate, assignee.profile.name, permissionsetgroup.developername, ExpirationDate \
        FROM PermissionSetAssignment WHERE PermissionSet.Name = 'Auditor'";
    let columns = [
        "Assignee.Name",
        "ExpirationDate",
        "Assignee.Profile.Name",
        "PermissionSetGroup.DeveloperName",
    ];
    assert_eq!(select(&SAMPLE, soql, &limits()).unwrap().columns(), columns);
    let profile = json!({"attributes": {"type": "Profile"}, "Name": "Standard User"});
    let expected = json!({
        "attributes": {"type": "PermissionSetAssignment"},
        "Assignee": {"attributes": {"type": "User"}, "Name": "Chloé Caron", "Profile": profile},
        "ExpirationDate": "2025-06-30T00:00:00.000+0000",
        "PermissionSetGroup": null,
    });
    assert_eq!(records(&SAMPLE, soql), [expected]);
}

#[test]
fn a_polymorphic_parent_answers_to_name_and_type_and_lacks_the_rest() {
    let members =
        ask("SELECT PermissionSet.Name, PermissionSet.IsCustom FROM PermissionSetGroupComponent");
    assert_eq!(
        members,
        [
            "Merchandise_Manager true",
            "Sales true",
            "Store_Team_Muted null"
        ]
    );
    let entities = ask(
        "SELECT SetupEntity.Type, SetupEntity.Name FROM SetupEntityAccess WHERE Parent.Type != 'Group'",
    );
    assert_eq!(
        entities,
        [
            "ApexClass InventoryService",
            "CustomPermission Approve_Discount"
        ]
    );
    let typed = ask(
        "SELECT TYPEOF SetupEntity WHEN CustomPermission THEN DeveloperName ELSE Name END FROM SetupEntityAccess WHERE Parent.Type != 'Group'",
    );
    assert_eq!(typed, ["Approve_Discount null", "null InventoryService"]);
}

#[test]
fn a_profile_shows_the_flags_and_rows_of_its_set() {
    assert_eq!(
        ask("SELECT Name FROM Profile WHERE PermissionsManageUsers = true"),
        ["System Administrator"]
    );
    assert_eq!(
        ask("SELECT Username FROM User WHERE Profile.PermissionsActivitiesAccess = false"),
        ["dev@example.com"]
    );
    let profiles = records(
        &SAMPLE,
        "SELECT (SELECT Field FROM FieldPerms), (SELECT Id FROM Users) FROM Profile ORDER BY Name",
    );
    assert_eq!(
        profiles[1]["FieldPerms"]["records"][0]["Field"],
        "Account.Phone"
    );
    assert_eq!(profiles[0]["Users"]["totalSize"], 6);
}

#[test]
fn a_well_known_permission_that_the_org_never_named_is_false() {
    assert_eq!(
        ask("SELECT PermissionsAuthorApex FROM PermissionSet WHERE permissionsauthorapex = false"),
        ["false"; 7]
    );
}

#[test]
fn child_queries_nest() {
    let soql = "SELECT (SELECT Name, (SELECT PermissionSet.Name FROM PermissionSetAssignments WHERE ExpirationDate != null) \
        FROM p.Users WHERE Name LIKE 'Chlo%') FROM Profile p WHERE Name = 'Standard User'";
    let user = &records(&SAMPLE, soql)[0]["Users"]["records"][0];
    assert_eq!(
        user["PermissionSetAssignments"]["records"][0]["PermissionSet"]["Name"],
        "Auditor"
    );
}

#[test]
fn all_that_describe_names_can_be_queried_and_retrieved() {
    for kind in Kind::ALL.iter().copied() {
        let description = describe(&SAMPLE, kind);
        let fields: Vec<_> = description
            .fields
            .iter()
            .map(|field| field.name.clone())
            .collect();
        assert_eq!(
            select(
                &SAMPLE,
                &format!("SELECT FIELDS(ALL) FROM {kind}"),
                &limits()
            )
            .unwrap()
            .columns(),
            fields
        );
        let listed = records(
            &SAMPLE,
            &format!("SELECT {} FROM {kind}", fields.join(", ")),
        );
        let ids: Vec<_> = listed
            .iter()
            .map(|record| record["Id"].as_str().unwrap().to_owned())
            .collect();
        assert_eq!(
            json!(retrieve(&SAMPLE, kind, &ids, &[], &Links::Tokens, &limits()).unwrap()),
            json!(listed)
        );

        let parents = description
            .fields
            .iter()
            .filter_map(|field| Some(format!("{}.Id", field.relationship_name?)));
        let children = description
            .children
            .iter()
            .map(|(name, _)| format!("(SELECT Id FROM {name})"));
        for item in parents.chain(children) {
            assert_eq!(
                records(&SAMPLE, &format!("SELECT {item} FROM {kind}")).len(),
                listed.len()
            );
        }
    }
}
