//! What admins ask. Deleting a row by its id needs a store, so that question is among the integration tests.

use serde_json::json;

use super::{SAMPLE, ask, lines, records};

const NONE: [&str; 0] = [];

#[test]
fn which_sets_hold_modify_all_data_and_who_is_assigned_one() {
    assert_eq!(
        ask("SELECT Profile.Name FROM PermissionSet WHERE PermissionsModifyAllData = true"),
        ["System Administrator"]
    );
    let by_path = "SELECT Assignee.Username FROM PermissionSetAssignment WHERE PermissionSet.PermissionsModifyAllData = true";
    let by_semi_join = "SELECT Assignee.Username FROM PermissionSetAssignment \
        WHERE PermissionSetId IN (SELECT Id FROM PermissionSet WHERE PermissionsModifyAllData = true)";
    let from_users = "SELECT Username FROM User \
        WHERE Id IN (SELECT AssigneeId FROM PermissionSetAssignment WHERE PermissionSet.PermissionsModifyAllData = true)";
    for soql in [by_path, by_semi_join, from_users] {
        assert_eq!(ask(soql), ["dev@example.com"]);
    }
}

#[test]
fn a_licence_is_found_by_name_from_a_profile_and_from_a_user() {
    let id = ask("SELECT Id FROM UserLicense WHERE Name = 'Salesforce'");
    assert!(matches!(id.as_slice(), [id] if id.starts_with("100")));
    assert_eq!(
        ask("SELECT UserLicenseId FROM Profile WHERE Name = 'Standard User'"),
        id
    );
    assert_eq!(
        ask("SELECT Profile.UserLicenseId FROM User WHERE Username = 'ana@example.com'"),
        id
    );
}

#[test]
fn which_sets_read_edit_or_delete_an_object() {
    let sets = |flags: &str| {
        let filter = format!(
            "SobjectType = 'Merchandise__c' AND Parent.Type != 'MutingPermissionSet' AND {flags}"
        );
        let lines = ask(&format!(
            "SELECT Parent.Profile.Name, Parent.Name FROM ObjectPermissions WHERE {filter}"
        ));
        lines
            .iter()
            .map(|line| {
                line.trim_start_matches("null ")
                    .split(' ')
                    .next()
                    .unwrap()
                    .to_owned()
            })
            .collect::<Vec<_>>()
    };
    assert_eq!(
        sets("PermissionsRead = true"),
        [
            "Standard",
            "System",
            "Auditor",
            "Merchandise_Manager",
            "Store_Team"
        ]
    );
    assert_eq!(
        sets("PermissionsRead = true AND PermissionsEdit = false"),
        ["Standard", "Auditor"]
    );
    assert_eq!(
        sets("PermissionsDelete = true"),
        ["System", "Merchandise_Manager"]
    );
}

#[test]
fn no_access_leaves_no_row_so_an_anti_join_finds_the_sets_without_it() {
    let unreadable = "SELECT Parent.Name FROM ObjectPermissions WHERE SobjectType = 'Merchandise__c' AND PermissionsRead = false";
    assert_eq!(
        ask(&format!(
            "{unreadable} AND ParentId IN (SELECT Id FROM PermissionSet)"
        )),
        NONE
    );
    // In a muting set's row, true means muted and false says nothing.
    assert_eq!(ask(unreadable), ["Store_Team_Muted"]);
    let without = "SELECT Name FROM PermissionSet WHERE IsOwnedByProfile = false \
        AND Id NOT IN (SELECT ParentId FROM ObjectPermissions WHERE SobjectType = 'Merchandise__c')";
    assert_eq!(ask(without), ["Emergency_Access", "Sales"]);
}

#[test]
fn which_sets_can_edit_a_field() {
    let soql = "SELECT Parent.Name FROM FieldPermissions WHERE Field = 'Merchandise__c.Price__c' AND PermissionsEdit = true";
    assert_eq!(ask(soql), ["Merchandise_Manager", "Store_Team"]);
}

#[test]
fn every_set_with_a_flag_and_its_readable_objects_and_fields() {
    let soql = "SELECT Name, PermissionsTransferAnyLead, \
        (SELECT SobjectType FROM ObjectPerms WHERE PermissionsRead = true ORDER BY SobjectType DESC), \
        (SELECT Field FROM FieldPerms WHERE PermissionsRead = true ORDER BY Field LIMIT 1) FROM PermissionSet";
    let sets = records(&SAMPLE, soql);
    let set = |name: &str| sets.iter().find(|set| set["Name"] == name).unwrap();
    let object =
        |name: &str| json!({"attributes": {"type": "ObjectPermissions"}, "SobjectType": name});
    assert_eq!(sets.len(), 7);
    assert_eq!(set("Sales")["PermissionsTransferAnyLead"], true);
    assert_eq!(
        set("Sales")["ObjectPerms"],
        json!({"totalSize": 2, "done": true, "records": [object("Lead"), object("Account")]})
    );
    assert_eq!(
        set("Sales")["FieldPerms"]["records"][0]["Field"],
        "Account.AnnualRevenue"
    );
    assert_eq!(
        (
            &set("Auditor")["PermissionsTransferAnyLead"],
            &set("Auditor")["FieldPerms"]
        ),
        (&json!(false), &json!(null))
    );
}

#[test]
fn every_set_is_listed_with_the_profile_that_owns_it() {
    let soql =
        "SELECT IsOwnedByProfile, Profile.Name FROM PermissionSet ORDER BY Profile.Name NULLS LAST";
    let expected = [
        &["true Standard User", "true System Administrator"][..],
        &["false null"; 5],
    ]
    .concat();
    assert_eq!(lines(&SAMPLE, soql), expected);
}

#[test]
fn which_sets_give_an_apex_class_or_a_custom_permission() {
    let sets = |filter: &str| {
        ask(&format!(
            "SELECT Parent.Name FROM SetupEntityAccess WHERE {filter}"
        ))
    };
    assert_eq!(
        sets("SetupEntityId IN (SELECT Id FROM ApexClass WHERE Name = 'InventoryService')"),
        ["Merchandise_Manager", "Store_Team"]
    );
    assert_eq!(
        sets(
            "SetupEntityId IN (SELECT Id FROM CustomPermission WHERE DeveloperName = 'Approve_Discount')"
        ),
        ["Sales", "Store_Team"]
    );
    assert_eq!(
        sets("SetupEntityType = 'CustomPermission' AND SetupEntity.Name = 'approve_discount'"),
        ["Sales", "Store_Team"]
    );
}
