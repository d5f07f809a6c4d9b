//! Licences, packages and user types, as exports bring them.

use super::*;
use crate::snapshot::GrantState;

const USERS: (&str, &str) = ("User.csv", "Username,IsActive\nana,true\nben,true\n");
const MODEL: (&str, &str) = (
    "model.yaml",
    "
sets:
  Base: { objects: { Account: [read] }, fields: { Account.Phone: [read], Account.pkg__Rank__c: [read] } }
  Deals: { objects: { pkg__Deal__c: [read, edit] }, apex_classes: [pkg__Api], custom_permissions: [pkg__Premium] }
groups:
  Team: { sets: [Base, Deals], mute: { objects: { pkg__Deal__c: [edit] } } }",
);
const IN_TEAM: (&str, &str) = (
    "assignments.csv",
    "Assignee.Username,PermissionSetGroup.DeveloperName\nana,Team\nben,Team\n",
);
const TIED: (&str, &str) = (
    "sets.csv",
    "Name,LicenseId,IsOwnedByProfile\nDeals,0PL000000000001,false\n",
);
const ANA_IS_LICENSED: (&str, &str) = (
    "PermissionSetLicenseAssign.csv",
    "Assignee.Username,PermissionSetLicenseId\nana,0PL000000000001\n",
);

fn set_license(status: &str, expiry: &str) -> String {
    format!("Id,DeveloperName,Status,ExpirationDate\n0PL000000000001,Pro,{status},{expiry}\n")
}

fn who_may(loaded: &Loaded, question: &str) -> Vec<&'static str> {
    let users = ["ana", "ben"].into_iter();
    users.filter(|user| may(loaded, user, question)).collect()
}

#[test]
fn a_set_counts_only_with_its_licence_and_the_rest_of_its_group_stays() {
    let no_seats = (
        "PermissionSetLicenseAssign.csv",
        "AssigneeId,PermissionSetLicenseId\n",
    );
    let cases: [(_, _, _, &[&str]); 6] = [
        ("Active", "2999-01-01", Some(ANA_IS_LICENSED), &["ana"]),
        ("Active", "", Some(no_seats), &[]),
        ("Active", "", None, &["ana", "ben"]),
        ("Disabled", "", None, &[]),
        ("Disabled", "", Some(ANA_IS_LICENSED), &[]),
        ("Active", "2020-01-01", Some(ANA_IS_LICENSED), &[]),
    ];
    for (status, expiry, seats, expected) in cases {
        let license = set_license(status, expiry);
        let mut files = vec![
            USERS,
            MODEL,
            IN_TEAM,
            TIED,
            ("PermissionSetLicense.csv", &license),
        ];
        files.extend(seats);
        let org = org(&files);
        assert_eq!(
            who_may(&org, "read pkg__Deal__c"),
            expected,
            "{status} {expiry} {seats:?}"
        );
        assert_eq!(who_may(&org, "edit pkg__Deal__c"), [""; 0]);
        assert_eq!(who_may(&org, "read Account.Phone"), ["ana", "ben"]);
    }
}

#[test]
fn an_explanation_names_the_licence_that_is_lacking() {
    let license = set_license("Active", "");
    let files = [
        USERS,
        MODEL,
        IN_TEAM,
        TIED,
        ANA_IS_LICENSED,
        ("PermissionSetLicense.csv", &license),
    ];
    let permission = Permission::Object {
        object: "pkg__Deal__c",
        access: ObjectAccess::Read,
    };
    let snapshot = Snapshot::new(org(&files).tables, 0, 0);
    let why = snapshot.explain("ben", permission, &[""; 0], &Clock::system());
    assert_eq!(why.paths[0].state, GrantState::Unlicensed);
    assert_eq!(
        why.notes,
        [
            r#"the set "Deals" needs the permission set licence "Pro", which is not assigned to the user"#
        ]
    );
}

#[test]
fn an_export_from_before_licences_were_enforced_keeps_its_answers() {
    let license = set_license("Disabled", "");
    let manifest = r#"{"grantdExport": 1, "files": {"PermissionSetLicense.csv": 1, "PermissionSetLicenseAssign.csv": 1}}"#;
    let org = org(&[
        USERS,
        MODEL,
        IN_TEAM,
        TIED,
        ANA_IS_LICENSED,
        ("PermissionSetLicense.csv", &license),
        ("grantd-export.json", manifest),
    ]);
    assert_eq!(who_may(&org, "read pkg__Deal__c"), ["ana", "ben"]);
}

#[test]
fn yaml_that_lists_users_lists_their_licences_too() {
    let yaml = "
        set_licenses: { Pro: {} }
        sets: { Deals: { license: Pro, permissions: [ApiEnabled] } }
        users: { ana: { sets: [Deals], set_licenses: [Pro] }, ben: { sets: [Deals] } }";
    assert_eq!(who_may(&from_yaml(yaml).unwrap(), "ApiEnabled"), ["ana"]);
    let revoked = yaml.replace(", set_licenses: [Pro]", "");
    assert_eq!(
        who_may(&from_yaml(&revoked).unwrap(), "ApiEnabled"),
        [""; 0]
    );
}

#[test]
fn a_licensed_custom_permission_needs_a_licence_of_its_package() {
    let permission = "NamespacePrefix,DeveloperName,IsLicensed\npkg,Premium,true\n";
    let cases: [(_, &[&str]); 2] = [("pkg_Pro", &["ana"]), ("Unrelated", &[])];
    for (name, expected) in cases {
        let license = set_license("Active", "").replace("Pro", name);
        let org = org(&[
            USERS,
            MODEL,
            IN_TEAM,
            ANA_IS_LICENSED,
            ("PermissionSetLicense.csv", &license),
            ("CustomPermission.csv", permission),
        ]);
        assert_eq!(who_may(&org, "CustomPermission pkg__Premium"), expected);
    }
}

#[test]
fn all_of_a_package_needs_a_seat_in_it() {
    let seats = (
        "UserPackageLicense.csv",
        "User.Username,PackageLicenseId\nana,050000000000001\n",
    );
    let cases: [(_, _, &[&str]); 6] = [
        ("Active,5,", Some(seats), &["ana"]),
        ("Active,5,", None, &["ana", "ben"]),
        ("Active,-1,", Some(seats), &["ana", "ben"]),
        ("Free,0,", Some(seats), &["ana", "ben"]),
        ("Expired,-1,", None, &[]),
        ("Trial,5,2020-01-01T00:00:00.000+0000", Some(seats), &[]),
    ];
    for (terms, seats, expected) in cases {
        let license = format!(
            "Id,NamespacePrefix,Status,AllowedLicenses,ExpirationDate\n050000000000001,pkg,{terms}\n"
        );
        let mut files = vec![USERS, MODEL, IN_TEAM, ("PackageLicense.csv", &license)];
        files.extend(seats);
        let org = org(&files);
        for question in [
            "read pkg__Deal__c",
            "read pkg__Deal__c.Name",
            "read Account.pkg__Rank__c",
            "ApexClass pkg__Api",
            "CustomPermission pkg__Premium",
        ] {
            assert_eq!(who_may(&org, question), expected, "{terms}: {question}");
        }
        assert_eq!(who_may(&org, "read Account.Phone"), ["ana", "ben"]);
    }
}

#[test]
fn personal_fields_are_hidden_from_guests_and_external_users() {
    let org = org(&[
        (
            "User.csv",
            "Username,IsActive,UserType,Profile.Name\n\
             staff,true,Standard,\nguest,true,Guest,\nvisitor,true,,Site\n\
             partner,true,PowerPartner,\ntrusted,true,PowerPartner,Trusted\n",
        ),
        (
            "profiles.yaml",
            "profiles: { Site: { license: Guest User License }, Trusted: { permissions: [ViewUserPII] } }",
        ),
    ]);
    let who = |question| {
        let users = ["staff", "guest", "visitor", "partner", "trusted"].into_iter();
        Vec::from_iter(users.filter(|user| may(&org, user, question)))
    };
    assert_eq!(who("read User.Email"), ["staff", "trusted"]);
    assert_eq!(who("read User.Manager"), ["staff", "trusted"]);
    assert_eq!(who("read User.CommunityNickname").len(), 5);
    assert_eq!(who("read User.NumberOfFailedLogins"), [""; 0]);
    assert_eq!(
        who("create ContentVersion"),
        ["staff", "partner", "trusted"]
    );
}

#[test]
fn a_master_detail_field_is_set_once_unless_it_is_reparentable() {
    let field = |more: &str| format!("<CustomField><type>MasterDetail</type>{more}</CustomField>");
    let flag = |state| {
        field(&format!(
            "<reparentableMasterDetail>{state}</reparentableMasterDetail>"
        ))
    };
    let org = org(&[
        (
            "objects/Line__c/fields/Silent__c.field-meta.xml",
            &field(""),
        ),
        (
            "objects/Line__c/fields/Fixed__c.field-meta.xml",
            &flag(false),
        ),
        (
            "objects/Line__c/fields/Loose__c.field-meta.xml",
            &flag(true),
        ),
        (
            "org.yaml",
            "users: { ana: { sets: [Admin] } }\nsets: { Admin: { permissions: [ModifyAllData] } }\n\
             fields: { Line__c.Typed__c: not_reparentable }",
        ),
    ]);
    for field in ["Silent__c", "Fixed__c", "Loose__c", "Typed__c"] {
        assert!(
            may(&org, "ana", &format!("create Line__c.{field}")),
            "{field}"
        );
        assert_eq!(
            may(&org, "ana", &format!("edit Line__c.{field}")),
            field == "Loose__c"
        );
    }
}

#[test]
fn a_package_licence_without_its_namespace_is_refused() {
    let license = ("PackageLicense.csv", "Id,Status\n050000000000001,Expired\n");
    assert_refused(&[USERS, MODEL, license], "has no NamespacePrefix");
}
