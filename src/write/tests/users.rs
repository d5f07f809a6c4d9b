use super::*;
use crate::model::schema::user;

#[test]
fn no_value_comes_to_match_two_users() {
    let mut org = Trial::new();
    org.create(
        "User",
        json!({"Id": "Ben-7", "Username": "ben", "FederationIdentifier": "E1"}),
    )
    .unwrap();
    org.create(
        "User",
        json!({"Id": "0053h000002xQ5s", "Username": "0055g000000000AAAQ"}),
    )
    .unwrap();
    for (column, value) in [
        ("Username", "BEN"),
        ("Username", "e1"),
        ("Username", "bEN-7"),
        ("Username", "0053H000002XQ5S"),
        ("FederationIdentifier", "ana"),
        ("FederationIdentifier", "E1"),
        ("FederationIdentifier", "0053h000002xQ5sAAE"),
        ("Id", "Ana"),
        ("Id", "e1"),
        ("Id", "0055g000000000A"),
        ("Id", "0053h000002xQ5sAAE"),
    ] {
        let mut fields = json!({"Username": "new"});
        fields[column] = value.into();
        assert_eq!(
            refused(org.create("User", fields), DUPLICATE, "").fields,
            [column],
            "{value}"
        );
    }
    org.create(
        "User",
        json!({"Id": "ben-7", "Username": "same", "FederationIdentifier": "same"}),
    )
    .unwrap();
}

#[test]
fn a_username_that_an_import_gave_to_two_users_needs_an_id() {
    let mut org = Trial::new();
    let twin = org
        .import(Record::new(Kind::User).with(user::USERNAME, "Ana"))
        .to_string();
    assert_eq!(
        org.assign("ana", "Sales").unwrap_err().code,
        "DUPLICATE_EXTERNAL_ID"
    );
    assert_eq!(
        org.delete("User", json!({"Username": "ana"}))
            .unwrap_err()
            .code,
        "DUPLICATE_EXTERNAL_ID"
    );
    org.update("User", json!({"Id": twin, "IsActive": false}))
        .unwrap();
}

#[test]
fn only_a_user_can_have_any_text_as_id() {
    let mut org = Trial::new();
    assert_eq!(
        org.upsert(
            "User",
            json!({"Id": "auth0|42", "Username": "ben", "FederationIdentifier": "E1"})
        )
        .unwrap()
        .id,
        "auth0|42"
    );
    assert_eq!(
        org.upsert("User", json!({"FederationIdentifier": "E1", "Name": "Ben"}))
            .unwrap()
            .id,
        "auth0|42"
    );
    assert_eq!(
        org.create("PermissionSet", json!({"Id": "42", "Name": "A"}))
            .unwrap_err()
            .code,
        "MALFORMED_ID"
    );
    refused(
        org.create("User", json!({"Username": "cy "})),
        BAD_PERMISSION,
        "space at one end",
    );
}

#[test]
fn a_user_goes_with_all_that_is_assigned() {
    let mut org = Trial::new();
    org.assign("ana", "Sales").unwrap();
    org.assign_team("ana").unwrap();
    org.create(
        "UserLogin",
        json!({"User": {"Username": "ana"}, "IsFrozen": true}),
    )
    .unwrap();
    org.delete("User", json!({"Username": "ana"})).unwrap();
    assert_eq!(
        [Kind::User, Kind::UserLogin, Kind::PermissionSetAssignment].map(|kind| org.count(kind)),
        [0; 3]
    );
}

#[test]
fn federation_identifiers_that_differ_in_case_are_two_users() {
    let mut org = Trial::new();
    let lower = org
        .create(
            "User",
            json!({"Username": "ben", "FederationIdentifier": "aB3x"}),
        )
        .unwrap()
        .id;
    let upper = json!({"FederationIdentifier": "AB3X"});
    assert_eq!(
        org.delete("User", upper.clone()).unwrap_err().code,
        "NOT_FOUND"
    );
    let assignment = json!({"Assignee": upper, "PermissionSet": {"Name": "Sales"}});
    assert_eq!(
        org.create("PermissionSetAssignment", assignment)
            .unwrap_err()
            .code,
        "INVALID_CROSS_REFERENCE_KEY"
    );
    let lookup = |org: &Trial, text| {
        crate::query::lookup(org.0.tables(), Kind::User, "FederationIdentifier", text)
    };
    assert_eq!(lookup(&org, "AB3X").unwrap(), []);

    let other = org
        .create(
            "User",
            json!({"Username": "cy", "FederationIdentifier": "AB3X"}),
        )
        .unwrap()
        .id;
    assert_eq!(org.update("User", upper).unwrap().id, other);
    assert_eq!(lookup(&org, "aB3x").unwrap(), [Id::new(&lower)]);
    refused(
        org.update("User", json!({"Id": other, "FederationIdentifier": "aB3x"})),
        DUPLICATE,
        "already",
    );
}
