//! A table that limits access goes missing, or becomes blank.

use super::*;

const EXPORT: [(&str, &str); 9] = [
    (
        "User.csv",
        "Username,IsActive\nana,true\nben,false\ncy,true\n",
    ),
    ("UserLogin.csv", "Username,IsFrozen\ncy,true\n"),
    (
        "PermissionSet.csv",
        "Id,Name,PermissionsApiEnabled,PermissionsViewSetup\n0PS000000000001,Sales,true,true\n0PS000000000002,Api,true,false\n",
    ),
    (
        "MutingPermissionSet.csv",
        "Id,DeveloperName,PermissionsApiEnabled,PermissionsViewSetup\n0QM000000000001,Mute,false,true\n",
    ),
    (
        "PermissionSetGroup.csv",
        "Id,DeveloperName,HasActivationRequired\n0PG000000000001,Team,false\n",
    ),
    (
        "PermissionSetGroupComponent.csv",
        "PermissionSetGroupId,PermissionSetId\n0PG000000000001,0PS000000000001\n0PG000000000001,0QM000000000001\n",
    ),
    (
        "ObjectPermissions.csv",
        "ParentId,SobjectType,PermissionsRead,PermissionsViewAllFields\n0PS000000000001,Account,true,true\n",
    ),
    (
        "FieldPermissions.csv",
        "ParentId,Field,PermissionsRead,PermissionsEdit\n0QM000000000001,Account.Phone,true,true\n",
    ),
    (
        "PermissionSetAssignment.csv",
        "Assignee.Username,PermissionSet.Name,PermissionSetGroup.DeveloperName\nana,,Team\nben,Api,\ncy,Api,\ngone,Api,\n",
    ),
];

/// The export with one file replaced, or left out.
fn with(name: &'static str, content: Option<&'static str>) -> Vec<(&'static str, &'static str)> {
    let mut files = EXPORT.to_vec();
    files.retain(|(other, _)| *other != name);
    files.extend(content.map(|content| (name, content)));
    files
}

fn replacing(previous: &Loaded, files: &[(&str, &str)], accept_lost_tables: bool) -> Loaded {
    let options = Options {
        previous: Some(previous.tables.clone()),
        accept_lost_tables,
        ..Options::default()
    };
    try_load(files, &options).unwrap()
}

fn denials(loaded: &Loaded) -> [bool; 4] {
    [
        !may(loaded, "ana", "read Account.Phone"),
        !may(loaded, "ben", "ApiEnabled"),
        !may(loaded, "cy", "ApiEnabled"),
        !may(loaded, "gone", "ApiEnabled"),
    ]
}

#[test]
fn no_lost_table_lifts_a_denial_however_often_it_is_read() {
    let whole = org(&EXPORT);
    assert!(may(&whole, "ana", "read Account.Fax"));
    assert_eq!(denials(&whole), [true; 4]);
    for (name, _) in EXPORT {
        for content in [None, Some(""), Some("\r\n")] {
            let files = with(name, content);
            let once = replacing(&whole, &files, false);
            let twice = replacing(&once, &files, false);
            assert_eq!(denials(&twice), [true; 4], "{name} {content:?}");
            assert_eq!(
                once.tables.digest(),
                twice.tables.digest(),
                "{name} {content:?}"
            );
            let restored = replacing(&twice, &EXPORT, false);
            assert_eq!(
                restored.tables.digest(),
                whole.tables.digest(),
                "{name} {content:?}"
            );
        }
    }
}

#[test]
fn a_revoke_beside_a_lost_table_applies_and_the_flag_accepts_the_loss() {
    let whole = org(&EXPORT);
    for (name, user) in [("User.csv", "ben"), ("UserLogin.csv", "cy")] {
        let mut files = with(name, None);
        files.retain(|(other, _)| *other != "PermissionSetAssignment.csv");
        files.push((
            "a.csv",
            "Assignee.Username,PermissionSet.Name\nben,Api\ncy,Api\n",
        ));
        let kept = replacing(&whole, &files, false);
        assert!(!may(&kept, "ana", "ApiEnabled") && !may(&kept, user, "ApiEnabled"));
        assert_warns(&kept, "--accept-lost-tables");
        let accepted = replacing(&kept, &files, true);
        assert!(may(&accepted, user, "ApiEnabled"));
        assert!(may(
            &replacing(&accepted, &files, false),
            user,
            "ApiEnabled"
        ));
    }
}

#[test]
fn an_empty_table_that_says_so_is_deliberate() {
    let whole = org(&EXPORT);
    for content in ["Username,IsFrozen\n", "Records not found for this query"] {
        let files = with("UserLogin.csv", Some(content));
        assert!(may(&replacing(&whole, &files, false), "cy", "ApiEnabled"));
    }
    let files = with(
        "FieldPermissions.csv",
        Some("ParentId,Field,PermissionsRead\n"),
    );
    assert!(may(
        &replacing(&whole, &files, false),
        "ana",
        "read Account.Phone"
    ));

    let folder = tempfile::tempdir().unwrap();
    let thawed = org(&with("UserLogin.csv", None));
    export::write(&thawed.tables, "", 1, export::Syntax::Csv, folder.path()).unwrap();
    let options = Options {
        previous: Some(whole.tables),
        ..Options::default()
    };
    assert!(may(
        &load(&[folder.path().into()], &options).unwrap(),
        "cy",
        "ApiEnabled"
    ));
}

#[test]
fn on_a_first_load_a_group_whose_mutes_may_be_lost_is_closed() {
    for content in [None, Some("")] {
        let files = with("FieldPermissions.csv", content);
        let loaded = org(&files);
        assert!(!may(&loaded, "ana", "read Account"));
        assert_warns(&loaded, "whose rows may be in FieldPermissions");
        let options = Options {
            accept_lost_tables: true,
            ..Options::default()
        };
        assert!(may(
            &try_load(&files, &options).unwrap(),
            "ana",
            "read Account"
        ));
    }
}

#[test]
fn a_file_of_logins_beside_yaml_is_missed_and_a_line_of_yaml_is_not() {
    let users = ("users.yaml", "users: {ana: {sets: [Sales]}}");
    let by_table = org(&[
        SETS,
        users,
        ("UserLogin.csv", "Username,IsFrozen\nana,true\n"),
    ]);
    assert!(!may(
        &replacing(&by_table, &[SETS, users], false),
        "ana",
        "read Account"
    ));
    let by_yaml = org(&[
        SETS,
        ("users.yaml", "users: {ana: {sets: [Sales], frozen: true}}"),
    ]);
    assert!(may(
        &replacing(&by_yaml, &[SETS, users], false),
        "ana",
        "read Account"
    ));
}

#[test]
fn the_last_copy_of_restriction_rules_and_package_seats_is_kept() {
    let rest = [
        (
            "sets.yaml",
            "sets: {Deals: {objects: {pkg__Deal__c: [read]}}}",
        ),
        ("User.csv", "Username,IsActive\nana,true\nben,true\n"),
        (
            "a.csv",
            "Assignee.Username,PermissionSet.Name\nana,Deals\nben,Deals\n",
        ),
    ];
    let limits = [
        (
            "PackageLicense.csv",
            "Id,NamespacePrefix,Status,AllowedLicenses\n050000000000001,pkg,Active,1\n",
        ),
        (
            "UserPackageLicense.csv",
            "User.Username,PackageLicenseId\nana,050000000000001\n",
        ),
        (
            "RestrictionRule.csv",
            "DeveloperName,TargetEntity,RecordFilter\nOwn,Task,OwnerId = $User.Id\n",
        ),
    ];
    let mut loaded = org(&[rest, limits].concat());
    for _ in 0..2 {
        loaded = replacing(&loaded, &rest, false);
        assert!(
            may(&loaded, "ana", "read pkg__Deal__c") && !may(&loaded, "ben", "read pkg__Deal__c")
        );
        assert_eq!(loaded.tables.len(Kind::RestrictionRule), 1);
        assert_warns(&loaded, "its last records are kept");
    }
    assert_eq!(
        replacing(&loaded, &rest, true)
            .tables
            .len(Kind::RestrictionRule),
        0
    );
}

#[test]
fn a_dead_link_stops_a_first_load_but_no_reload() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), SETS.0, SETS.1);
    std::os::unix::fs::symlink("nowhere", folder.path().join("old.csv")).unwrap();
    let paths = [folder.path().to_owned()];
    assert!(load(&paths, &Options::default()).is_err());
    assert!(fingerprint(&paths).is_ok());
    let options = Options {
        previous: Some(Tables::default()),
        ..Options::default()
    };
    assert_warns(&load(&paths, &options).unwrap(), "old.csv");
}

#[test]
fn a_session_based_set_stays_so_without_the_table_that_said_it() {
    let files = [
        ("a.csv", "Username,Set\nana,Admin\n"),
        (
            "PermissionSet-1.csv",
            "Name,PermissionsViewSetup\nAdmin,true\n",
        ),
        (
            "PermissionSet.csv",
            "Name,HasActivationRequired\nAdmin,true\n",
        ),
    ];
    let kept = replacing(&org(&files), &files[..2], false);
    assert!(!may(
        &replacing(&kept, &files[..2], false),
        "ana",
        "ViewSetup"
    ));
    assert!(may(
        &replacing(&kept, &files[..2], true),
        "ana",
        "ViewSetup"
    ));
}

#[test]
fn an_assignment_keeps_its_limit_when_the_column_is_lost() {
    let sets = (
        "PermissionSet.csv",
        "Name,PermissionsViewSetup\nAdmin,true\n",
    );
    let limits = [
        ("ExpirationDate", "2001-01-01T00:00:00Z", ""),
        ("IsActive", "false", "true"),
        ("IsRevoked", "true", "false"),
    ];
    for (column, limit, no_limit) in limits {
        let table =
            |value| format!("Assignee.Username,PermissionSet.Name,{column}\nana,Admin,{value}\n");
        let (limited, lifted) = (table(limit), table(no_limit));
        let name = "PermissionSetAssignment.csv";
        let without = [
            sets,
            (name, "Assignee.Username,PermissionSet.Name\nana,Admin\n"),
        ];

        let kept = replacing(&org(&[sets, (name, &limited)]), &without, false);
        assert!(!may(&kept, "ana", "ViewSetup"), "{column}");
        assert!(!may(&replacing(&kept, &without, false), "ana", "ViewSetup"));
        assert!(may(&replacing(&kept, &without, true), "ana", "ViewSetup"));
        let restored = replacing(&kept, &[sets, (name, &lifted)], false);
        assert!(may(&restored, "ana", "ViewSetup"), "{column}");
    }
}
