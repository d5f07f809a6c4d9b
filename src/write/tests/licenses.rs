use super::*;
use crate::model::schema::assignment;

/// Pat has the licence Platform, which rules out ManageUsers and every object but Account. Fay has Full.
fn licensed() -> Trial {
    let mut org = Trial::new();
    org.create(
        "UserLicense",
        json!({"Name": "Platform", "MaximumPermissionsManageUsers": false, "AllowedObjects": ["Account"]}),
    )
    .unwrap();
    org.create(
        "UserLicense",
        json!({"Name": "Full", "LicenseDefinitionKey": "SFDC"}),
    )
    .unwrap();
    for (name, user) in [("Platform", "pat"), ("Full", "fay")] {
        org.create(
            "Profile",
            json!({"Name": name, "UserLicense": {"Name": name}}),
        )
        .unwrap();
        org.create("User", json!({"Username": user, "Profile": {"Name": name}}))
            .unwrap();
    }
    org.create(
        "PermissionSet",
        json!({"Name": "Admin", "PermissionsManageUsers": true}),
    )
    .unwrap();
    org
}

#[test]
fn a_set_with_a_user_licence_is_only_for_its_users() {
    let mut org = licensed();
    org.update(
        "PermissionSet",
        json!({"Name": "Sales", "License": {"LicenseDefinitionKey": "SFDC"}}),
    )
    .unwrap();
    refused(
        org.assign("pat", "Sales"),
        CONFLICT,
        "would need UserLicense \"Full\", which User \"pat\" cannot have",
    );
    refused(org.assign("ana", "Sales"), CONFLICT, "with no user licence");
    org.assign("fay", "Sales").unwrap();
    refused(
        org.update(
            "User",
            json!({"Username": "fay", "Profile": {"Name": "Platform"}}),
        ),
        CONFLICT,
        "Full",
    );
    refused(
        org.update("Profile", json!({"Name": "Full", "UserLicenseId": null})),
        CONFLICT,
        "fay",
    );
    refused(
        org.update(
            "PermissionSet",
            json!({"Name": "Sales", "License": {"Name": "Platform"}}),
        ),
        CONFLICT,
        "fay",
    );
    org.assign_team("pat").unwrap();
    refused(org.add_to_team(json!({"Name": "Sales"})), CONFLICT, "pat");
    refused(
        org.delete("UserLicense", json!({"Name": "Full"})),
        IN_USE,
        "refers to it",
    );
}

#[test]
fn a_set_holds_nothing_that_its_licence_rules_out() {
    let mut org = licensed();
    let platform = org.named(Kind::UserLicense, "Platform").id().to_string();
    refused(
        org.update(
            "PermissionSet",
            json!({"Name": "Admin", "UserLicenseId": platform}),
        ),
        CONFLICT,
        "would give ManageUsers",
    );
    org.update(
        "PermissionSet",
        json!({"Name": "Sales", "LicenseId": platform}),
    )
    .unwrap();
    refused(
        org.grant_read("Sales", "Lead"),
        CONFLICT,
        "access to Lead, which its UserLicense \"Platform\" rules out",
    );
    refused(
        org.update(
            "PermissionSet",
            json!({"Name": "Sales", "PermissionsViewAllData": true}),
        ),
        CONFLICT,
        "ViewAllData",
    );
    refused(
        org.update(
            "Profile",
            json!({"Name": "Platform", "PermissionsManageUsers": true}),
        ),
        CONFLICT,
        "Profile",
    );
    org.grant_read("Sales", "Account").unwrap();
    refused(
        org.update("UserLicense", json!({"Id": platform, "AllowedObjects": []})),
        CONFLICT,
        "Account",
    );
}

#[test]
fn an_assigned_set_holds_nothing_that_an_assignees_licence_rules_out() {
    let mut org = licensed();
    refused(
        org.assign("pat", "Admin"),
        CONFLICT,
        "would give ManageUsers",
    );
    org.assign("ana", "Admin").unwrap();
    org.assign("fay", "Admin").unwrap();
    refused(
        org.update(
            "UserLicense",
            json!({"Name": "Full", "MaximumPermissionsManageUsers": false}),
        ),
        CONFLICT,
        "fay",
    );
    org.assign("pat", "Sales").unwrap();
    refused(org.grant_read("Sales", "Lead"), CONFLICT, "pat");
    refused(
        org.update(
            "PermissionSet",
            json!({"Name": "Sales", "PermissionsManageUsers": true}),
        ),
        CONFLICT,
        "pat",
    );
}

#[test]
fn a_permission_set_licence_allows_more_while_it_is_assigned() {
    let mut org = licensed();
    org.create(
        "PermissionSetLicense",
        json!({"DeveloperName": "Extra", "MaximumPermissionsManageUsers": true}),
    )
    .unwrap();
    let extra = json!({"Assignee": {"Username": "pat"}, "PermissionSetLicense": {"DeveloperName": "Extra"}});
    org.create("PermissionSetLicenseAssign", extra.clone())
        .unwrap();
    org.assign("pat", "Admin").unwrap();
    refused(org.grant_read("Admin", "Lead"), CONFLICT, "Lead");
    refused(
        org.delete("PermissionSetLicenseAssign", extra),
        CONFLICT,
        "ManageUsers",
    );
    refused(
        org.update(
            "PermissionSetLicense",
            json!({"DeveloperName": "Extra", "Status": "Disabled"}),
        ),
        CONFLICT,
        "pat",
    );
    org.delete("User", json!({"Username": "pat"})).unwrap();
}

#[test]
fn a_group_is_judged_by_what_it_gives_after_muting() {
    let mut org = licensed();
    org.add_to_team(json!({"Name": "Admin"})).unwrap();
    refused(org.assign_team("pat"), CONFLICT, "ManageUsers");
    let mute = |on| json!({"DeveloperName": "Mute", "PermissionsManageUsers": on});
    org.update("MutingPermissionSet", mute(true)).unwrap();
    let link = org.add_to_team(json!({"DeveloperName": "Mute"})).unwrap();
    org.assign_team("pat").unwrap();
    refused(
        org.update("MutingPermissionSet", mute(false)),
        CONFLICT,
        "pat",
    );
    refused(
        org.delete("PermissionSetGroupComponent", json!({"Id": link.id})),
        CONFLICT,
        "pat",
    );
    refused(
        org.grant_read("Admin", "Lead"),
        CONFLICT,
        "PermissionSetGroup \"Team\"",
    );
}

#[test]
fn an_imported_mismatch_blocks_nothing_but_its_own_return() {
    let mut org = licensed();
    let (pat, admin) = (
        org.named(Kind::User, "pat").id(),
        org.named(Kind::PermissionSet, "Admin").id(),
    );
    let link = Record::new(Kind::PermissionSetAssignment)
        .with(assignment::ASSIGNEE, pat)
        .with(assignment::SET, admin);
    let id = org.import(link).to_string();
    org.grant_read("Admin", "Account").unwrap();
    org.update("User", json!({"Username": "pat", "IsActive": false}))
        .unwrap();
    org.update(
        "PermissionSetAssignment",
        json!({"Id": id, "ExpirationDate": "2020-01-01"}),
    )
    .unwrap();
    refused(
        org.update(
            "PermissionSetAssignment",
            json!({"Id": id, "ExpirationDate": null}),
        ),
        CONFLICT,
        "ManageUsers",
    );
}

#[test]
fn disabling_a_set_licence_or_taking_it_away_ends_its_sets() {
    let mut org = Trial::new();
    let uses_api = |org: &Trial| {
        let permission = Permission::User("ApiEnabled");
        org.0
            .check("ana", permission, &[""; 0], &Clock::at(NOW))
            .allowed()
    };
    let license = json!({"DeveloperName": "Pro"});
    org.create("PermissionSetLicense", license.clone()).unwrap();
    let set = json!({"Name": "Sales", "License": license, "PermissionsApiEnabled": true});
    org.update("PermissionSet", set).unwrap();
    org.assign("ana", "Sales").unwrap();
    assert!(uses_api(&org));

    let disabled = json!({"DeveloperName": "Pro", "Status": "Disabled"});
    org.update("PermissionSetLicense", disabled).unwrap();
    assert!(!uses_api(&org));
    let enforced = json!({"DeveloperName": "Pro", "Status": "Active", "RequiresAssignment": true});
    org.update("PermissionSetLicense", enforced).unwrap();
    assert!(!uses_api(&org));

    let seat = json!({"Assignee": {"Username": "ana"}, "PermissionSetLicense": license});
    org.create("PermissionSetLicenseAssign", seat.clone())
        .unwrap();
    assert!(uses_api(&org));
    org.delete("PermissionSetLicenseAssign", seat).unwrap();
    assert!(!uses_api(&org));
}
