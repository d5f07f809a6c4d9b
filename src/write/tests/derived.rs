use super::*;
use crate::query::{Limits, select};

impl Trial {
    /// The id of the one row that a query finds.
    fn id_of(&self, from: &str) -> String {
        let answer = select(
            self.0.tables(),
            &format!("SELECT Id FROM {from}"),
            &Limits::start(),
        )
        .unwrap();
        assert_eq!(answer.total(), 1, "{from}");
        let record = answer.records().next().unwrap().unwrap();
        record["Id"].as_str().unwrap().to_owned()
    }
}

#[test]
fn updating_an_implicit_login_freezes_its_user_and_keeps_its_id() {
    let mut org = Trial::new();
    org.create("User", json!({"Id": "any text", "Username": "ben"}))
        .unwrap();
    for user in ["ana", "ben"] {
        let login = format!("UserLogin WHERE User.Username = '{user}'");
        let id = org.id_of(&login);
        assert!(org.reads(user, "User"));
        let outcome = org
            .update("UserLogin", json!({"Id": id, "IsFrozen": true}))
            .unwrap();
        assert_eq!((outcome.id, outcome.effect), (id.clone(), Effect::Updated));
        assert!(!org.reads(user, "User"));
        assert_eq!(org.id_of(&login), id);
    }
}

#[test]
fn a_login_can_be_created_or_deleted_where_only_the_implicit_one_exists() {
    let mut org = Trial::new();
    let id = org.id_of("UserLogin");
    assert_eq!(
        org.delete("UserLogin", json!({"Id": id})).unwrap().effect,
        Effect::Unchanged
    );
    assert_eq!(org.count(Kind::UserLogin), 0);
    let fields = json!({"User": {"Username": "ana"}, "IsFrozen": true});
    let outcome = org.create("UserLogin", fields.clone()).unwrap();
    assert_eq!((outcome.id, outcome.effect), (id, Effect::Created));
    assert_eq!(
        org.create("UserLogin", fields).unwrap_err().code,
        "DUPLICATE_VALUE"
    );
}

#[test]
fn an_aggregate_can_be_assigned_and_not_changed() {
    let mut org = Trial::new();
    org.grant_read("Sales", "Account").unwrap();
    org.add_to_team(json!({"Name": "Sales"})).unwrap();
    let aggregate = org.id_of("PermissionSet WHERE Type = 'Group'");
    let fields = json!({"Assignee": {"Username": "ana"}, "PermissionSetId": aggregate, "PermissionSetGroupId": null});
    org.create("PermissionSetAssignment", fields).unwrap();
    assert!(org.reads("ana", "Account"));

    let row = org.id_of("ObjectPermissions WHERE Parent.Type = 'Group'");
    let new_row = json!({"ParentId": aggregate, "SobjectType": "Lead", "PermissionsRead": true});
    for refused in [
        org.delete("ObjectPermissions", json!({"Id": row})),
        org.delete("PermissionSet", json!({"Id": aggregate})),
        org.create("ObjectPermissions", new_row),
    ] {
        assert_eq!(refused.unwrap_err().code, "INVALID_OPERATION");
    }
}

#[test]
fn a_user_takes_salesforces_standard_fields_and_keeps_them() {
    let mut org = Trial::new();
    let fields = json!({
        "Username": "zoe", "FirstName": "Zoe", "LastName": "Zane", "Alias": "zz", "Email": "zoe@example.com",
        "TimeZoneSidKey": "GMT", "LocaleSidKey": "en_US", "EmailEncodingKey": "UTF-8", "LanguageLocaleKey": "en_US",
        "UserPermissionsMarketingUser": true,
    });
    org.create("User", fields).unwrap();
    org.update(
        "User",
        json!({"Username": "zoe", "lastname": "Young", "Alias": null}),
    )
    .unwrap();
    org.id_of(
        "User WHERE Name = 'Zoe Young' AND Alias = null AND UserPermissionsMarketingUser = true",
    );
    org.id_of("User WHERE Username = 'ana' AND LastName = null");
    let again = org.update("User", json!({"Username": "zoe", "LastName": "Young"}));
    assert_eq!(again.unwrap().effect, Effect::Unchanged);

    for (type_name, fields, code) in [
        (
            "User",
            json!({"Username": "zoe", "Departmnt": "x"}),
            "INVALID_FIELD",
        ),
        (
            "User",
            json!({"Username": "zoe", "LastLoginDate": "soon"}),
            "INVALID_TYPE_ON_FIELD_IN_RECORD",
        ),
        ("KeptColumns", json!({"Name": "User"}), "INVALID_OPERATION"),
    ] {
        assert_eq!(org.update(type_name, fields).unwrap_err().code, code);
    }
}
