use super::*;

const UNKNOWN: (Class, &str) = (Class::InvalidArgument, "INVALID_FIELD");

fn with_all_data() -> Trial {
    let mut org = Trial::new();
    let flags =
        json!({"Name": "Sales", "PermissionsModifyAllData": true, "PermissionsViewAllData": true});
    org.update("PermissionSet", flags).unwrap();
    org.assign("ana", "Sales").unwrap();
    org
}

#[test]
fn a_misspelt_flag_does_not_pass_for_taking_access_away() {
    let mut org = with_all_data();
    for (type_name, fields) in [
        (
            "PermissionSet",
            json!({"Name": "Sales", "PermissionsModifyAlData": false}),
        ),
        (
            "MutingPermissionSet",
            json!({"DeveloperName": "Mute", "PermissionsModifyAlData": true}),
        ),
        (
            "UserLicense",
            json!({"Name": "Guest", "MaximumPermissionsModifyAlData": false}),
        ),
    ] {
        refused(
            org.upsert(type_name, fields),
            UNKNOWN,
            "PermissionsModifyAllData\"?",
        );
    }
    for fields in [
        json!({"Name": "Sales", "PermissionsModifyAlData": false, "PermissionsModifyAllData": true}),
        json!({"Name": "Sales", "PermissionsViewSetup": false, "PermissionsApproveTier1": true}),
        json!({"Name": "Sales", "PermissionsApproveTier2": false}),
    ] {
        org.update("PermissionSet", fields).unwrap();
    }
    org.create("UserPermission", json!({"Name": "ModifyAlData"}))
        .unwrap();
    org.update(
        "PermissionSet",
        json!({"Name": "Sales", "PermissionsModifyAlData": false}),
    )
    .unwrap();
}

#[test]
fn view_all_data_goes_only_with_modify_all_data() {
    let mut org = with_all_data();
    let mut fields = json!({"Name": "Sales", "PermissionsViewAllData": false});
    refused(
        org.update("PermissionSet", fields.clone()),
        BAD_PERMISSION,
        "turn both off",
    );
    fields["PermissionsModifyAllData"] = false.into();
    org.update("PermissionSet", fields).unwrap();
    assert!(!org.reads("ana", "Account"));
}
