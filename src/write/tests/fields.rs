use super::*;
use crate::model::Value;
use crate::model::schema::{assignment, permission_set};

const UNKNOWN: (Class, &str) = (Class::InvalidArgument, "INVALID_FIELD");
const MISSING: (Class, &str) = (Class::InvalidArgument, "REQUIRED_FIELD_MISSING");
const WRONG_TYPE: (Class, &str) = (Class::InvalidArgument, "INVALID_TYPE_ON_FIELD_IN_RECORD");
const FIXED: (Class, &str) = (Class::InvalidArgument, "INVALID_FIELD_FOR_INSERT_UPDATE");
const NO_TARGET: (Class, &str) = (Class::NotFound, "INVALID_CROSS_REFERENCE_KEY");
const NOT_FOUND: (Class, &str) = (Class::NotFound, "NOT_FOUND");

#[test]
fn an_unknown_name_gets_a_suggestion() {
    let mut org = Trial::new();
    refused(
        org.create("PermisionSet", json!({})),
        (Class::InvalidArgument, "INVALID_TYPE"),
        "mean \"PermissionSet\"?",
    );
    let error = refused(
        org.create("PermissionSet", json!({"Name": "A", "Lable": "a"})),
        UNKNOWN,
        "mean \"Label\"?",
    );
    assert_eq!(error.fields, ["Lable"]);
    org.update(
        "PermissionSet",
        json!({"Name": "Sales", "PermissionsApiEnabled": true}),
    )
    .unwrap();
    refused(
        org.create("Profile", json!({"Name": "A", "ApiEnabled": true})),
        UNKNOWN,
        "mean \"PermissionsApiEnabled\"?",
    );
    refused(
        org.assign("ana", "Sails"),
        NO_TARGET,
        "no PermissionSet with Name \"Sails\"",
    );
    refused(org.assign("ana", "Sale"), NO_TARGET, "mean \"Sales\"?");
    refused(
        org.create("UserLogin", json!({"UserId": "ana"})),
        NO_TARGET,
        r#"mean "User": {"Username": "ana"}?"#,
    );
    let error = org.delete("User", json!({"Username": "anna"})).unwrap_err();
    assert_eq!((error.class, error.code), NOT_FOUND);
    assert_eq!(error.nearest_user.as_deref(), Some("ana"));
}

#[test]
fn only_the_natural_key_is_required() {
    let mut org = Trial::new();
    let error = refused(
        org.create("ObjectPermissions", json!({"PermissionsRead": true})),
        MISSING,
        "needs",
    );
    assert_eq!(error.fields, ["ParentId", "SobjectType"]);
    refused(
        org.update("PermissionSet", json!({"Label": "x"})),
        MISSING,
        "needs Name, or an Id",
    );
    refused(
        org.create(
            "PermissionSetAssignment",
            json!({"Assignee": {"Username": "ana"}}),
        ),
        MISSING,
        "PermissionSetId",
    );
}

#[test]
fn api_names_follow_salesforces_rule() {
    let mut org = Trial::new();
    for name in ["1st", "Two Words", "a__b", "End_", "é", &"x".repeat(81)] {
        refused(
            org.create("PermissionSet", json!({"Name": name})),
            BAD_PERMISSION,
            "not an API name",
        );
    }
    refused(
        org.grant_read("Sales", "Account "),
        BAD_PERMISSION,
        "not an API name",
    );
    refused(
        org.create("PermissionSet", json!({"Name": "A", "Permissions-X": true})),
        UNKNOWN,
        "user permission",
    );
    org.create("Profile", json!({"Name": "Custom: Sales (EU)"}))
        .unwrap();
}

#[test]
fn a_natural_key_is_unique_in_any_letter_case() {
    let mut org = Trial::new();
    let first = org.assign("ana", "Sales").unwrap();
    refused(org.assign("ana", "Sales"), DUPLICATE, &first.id);
    refused(
        org.create("PermissionSet", json!({"Name": "SALES"})),
        DUPLICATE,
        "Name",
    );
    let other = org
        .create("PermissionSet", json!({"Name": "Other"}))
        .unwrap();
    refused(
        org.update("PermissionSet", json!({"Id": other.id, "Name": "sales"})),
        DUPLICATE,
        "Name",
    );
    org.update(
        "PermissionSet",
        json!({"Id": other.id[..15], "Name": "OTHER"}),
    )
    .unwrap();
    assert_eq!(org.value(&other, permission_set::NAME), "OTHER".into());
}

#[test]
fn an_upsert_says_what_it_did_and_keeps_the_spelling() {
    let mut org = Trial::new();
    let mut upsert = |fields| org.upsert("PermissionSet", fields).unwrap().effect;
    assert_eq!(
        upsert(json!({"Name": "Ops", "Label": "a", "PermissionsA": true})),
        Effect::Created
    );
    assert_eq!(
        upsert(json!({"Name": "OPS", "Label": "a", "permissionsa": true, "PermissionsB": false})),
        Effect::Unchanged
    );
    assert_eq!(
        upsert(json!({"Name": "ops", "PermissionsB": true})),
        Effect::Updated
    );
    let set = org.named(Kind::PermissionSet, "Ops");
    assert_eq!(
        [
            permission_set::NAME,
            permission_set::LABEL,
            permission_set::PERMISSIONS
        ]
        .map(|column| set.text(column)),
        ["Ops", "a", "A B"]
    );
}

#[test]
fn a_set_is_named_with_its_namespace_where_the_bare_name_is_ambiguous() {
    let mut org = Trial::new();
    for namespace in ["a", "b"] {
        org.create(
            "PermissionSet",
            json!({"Name": "Ops", "NamespacePrefix": namespace}),
        )
        .unwrap();
    }
    refused(
        org.assign("ana", "Ops"),
        (Class::InvalidArgument, "DUPLICATE_EXTERNAL_ID"),
        "b__Ops",
    );
    org.assign("ana", "a__Ops").unwrap();
    assert_eq!(
        org.delete("PermissionSet", json!({"Name": "b__Ops"}))
            .unwrap()
            .effect,
        Effect::Deleted
    );
    refused(
        org.delete("PermissionSet", json!({"Name": "Ops"})),
        NOT_FOUND,
        "mean \"a__Ops\"?",
    );
}

#[test]
fn a_fixed_column_can_be_repeated_and_not_changed() {
    let mut org = Trial::new();
    let id = org.grant_read("Sales", "Account").unwrap().id;
    org.update(
        "ObjectPermissions",
        json!({"attributes": {}, "Id": id, "SobjectType": "account", "PermissionsEdit": true}),
    )
    .unwrap();
    refused(
        org.update(
            "ObjectPermissions",
            json!({"Id": id, "SobjectType": "Lead"}),
        ),
        FIXED,
        "SobjectType",
    );
    refused(
        org.create(
            "PermissionSet",
            json!({"Name": "A", "IsOwnedByProfile": true}),
        ),
        FIXED,
        "IsOwnedByProfile",
    );
    refused(
        org.delete(
            "ObjectPermissions",
            json!({"Id": id, "SobjectType": "Lead"}),
        ),
        NOT_FOUND,
        "Lead",
    );
}

#[test]
fn a_value_in_doubt_is_refused() {
    let mut org = Trial::new();
    let link = org.assign("ana", "Sales").unwrap();
    for time in [
        "2027-04-03",
        "2027-04-03T00:00:00.000+0000",
        "2027-04-03T02:00:00+02:00",
    ] {
        org.update(
            "PermissionSetAssignment",
            json!({"Id": link.id, "ExpirationDate": time}),
        )
        .unwrap();
        assert_eq!(
            org.value(&link, assignment::EXPIRATION_DATE),
            Value::Time(1_806_710_400_000)
        );
    }
    for time in [
        json!("03/04/2027"),
        json!("2027-04-03T00:00:00"),
        json!(""),
        json!(5),
    ] {
        refused(
            org.update(
                "PermissionSetAssignment",
                json!({"Id": link.id, "ExpirationDate": time}),
            ),
            WRONG_TYPE,
            "a time",
        );
    }
    refused(
        org.update("User", json!({"Username": "ana", "IsActive": null})),
        WRONG_TYPE,
        "true or false",
    );
    refused(
        org.update(
            "User",
            json!({"Username": "ana", "IsActive": false, "isactive": true}),
        ),
        UNKNOWN,
        "twice",
    );
    let error = org
        .create("User", json!({"Username": "x".repeat(100_000)}))
        .unwrap_err();
    assert!(error.code == "STRING_TOO_LONG" && error.message.len() < 100);
}

#[test]
fn a_write_takes_the_names_that_products_use_in_yaml() {
    let mut org = Trial::new();
    let set = json!({"Name": "read-only", "Permissionsinvoices:read": true});
    org.create("PermissionSet", set).unwrap();
    org.create(
        "CustomPermission",
        json!({"DeveloperName": "reports/export"}),
    )
    .unwrap();
    org.grant_read("read-only", "line-item").unwrap();
    org.assign("ana", "read-only").unwrap();
    assert!(org.reads("ana", "line-item"));
    let permission = Permission::User("invoices:read");
    assert!(
        org.0
            .check("ana", permission, &[""; 0], &Clock::at(NOW))
            .allowed()
    );
}

#[test]
fn an_org_without_built_ins_takes_every_name_that_yaml_takes() {
    let mut org = Trial::new();
    assert!(org.reads("ana", "User"));
    org.create("Organization", json!({"HasBuiltIns": false}))
        .unwrap();
    assert!(!org.reads("ana", "User"));
    let set = json!({"Name": "2nd line", "Permissionsréservations:*": true});
    org.create("PermissionSet", set).unwrap();
    org.grant_read("2nd line", "User").unwrap();
    org.grant_read("2nd line", "_drafts").unwrap();
    org.assign("ana", "2nd line").unwrap();
    assert!(org.reads("ana", "User") && org.reads("ana", "_drafts"));
    refused(
        org.grant_read("Sales", "a b"),
        BAD_PERMISSION,
        "a dot or a space",
    );
}
