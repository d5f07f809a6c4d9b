//! Data that was not given is never reported as "none".

use super::Folder;
use crate::support::Server;

const SETS: &str = "Id,Name,PermissionsModifyAllData,PermissionsViewAllData\n\
    0PS5g0000000001,Two_Factor,false,false\n0PS5g0000000002,Admin,true,true\n";
const ASSIGNMENTS: &str =
    "Assignee.Username,PermissionSetId\nida,0PS5g0000000001\njon,0PS5g0000000002\n";
const TESTS: &str = "tests:\n- {user: ida, cannot: [AuthorApex, ModifyAllData]}\n- {user: jon, can: [ModifyAllData]}\n\
    - {only: [], can: [AuthorApex]}\n";
const FROM: [&str; 4] = [
    "--from",
    "PermissionSet.csv",
    "--from",
    "PermissionSetAssignment.csv",
];
const SIDE: &str = "PermissionSet.csv,PermissionSetAssignment.csv";

fn export() -> Folder {
    Folder::with(&[
        ("PermissionSet.csv", SETS),
        ("PermissionSetAssignment.csv", ASSIGNMENTS),
        ("tests.yaml", TESTS),
    ])
}

#[test]
fn who_exits_with_2_and_names_what_is_lacking_in_every_format() {
    let folder = export();
    for format in ["table", "json", "csv"] {
        for (question, lacking) in [
            (&["AuthorApex"][..], "PermissionsAuthorApex"),
            (&["read", "Account"], "ObjectPermissions"),
        ] {
            let ran = folder.run(&[&["who", "--format", format], question, &FROM].concat());
            assert_eq!(ran.code, 2, "{}", ran.stderr);
            assert!(
                ran.stdout.contains("not assessed") && ran.stdout.contains(lacking),
                "{}",
                ran.stdout
            );
            assert!(!ran.stdout.contains("0 users"), "{}", ran.stdout);
        }
    }
    let printed = folder
        .run(&[&["who", "ModifyAllData"][..], &FROM].concat())
        .exits(0);
    assert!(
        printed.ends_with("1 user with ModifyAllData\n"),
        "{printed}"
    );
}

#[test]
fn who_needs_the_members_of_a_group() {
    let groups = "Id,DeveloperName\n0PG5g0000000001,Admins\n";
    let members = "PermissionSetGroupId,PermissionSetId\n0PG5g0000000001,0PS5g0000000002\n";
    let assigned = "Assignee.Username,PermissionSetGroupId\nida,0PG5g0000000001\n";
    let files = [
        ("PermissionSet.csv", SETS),
        ("PermissionSetAssignment.csv", assigned),
        ("PermissionSetGroup.csv", groups),
        ("PermissionSetGroupComponent.csv", members),
    ];
    let who = ["who", "ModifyAllData", "--from", "."];
    let printed = Folder::with(&files[..3]).run(&who).exits(2);
    assert!(
        printed.contains("lacks the table PermissionSetGroupComponent"),
        "{printed}"
    );
    Folder::with(&files).run(&who).exits(0);
}

#[test]
fn a_server_says_the_same() {
    let folder = export();
    let path = |name: &str| folder.0.path().join(name).display().to_string();
    let server = Server::start(["--from", &path(FROM[1]), "--from", &path(FROM[3])]);
    let printed = folder
        .run(&["who", "AuthorApex", "--server", &server.address])
        .exits(2);
    assert!(printed.contains("not assessed"), "{printed}");
}

#[test]
fn a_check_still_denies_and_its_notes_say_why() {
    let folder = export();
    let printed = folder
        .run(&[&["check", "ida", "AuthorApex"][..], &FROM].concat())
        .exits(1);
    assert!(
        printed.contains("lacks the column PermissionsAuthorApex of PermissionSet"),
        "{printed}"
    );
}

#[test]
fn a_query_refuses_a_flag_that_was_not_exported() {
    let soql = "SELECT Name FROM PermissionSet WHERE PermissionsAuthorApex = true";
    let printed = export()
        .run(&[&["query", soql][..], &FROM].concat())
        .exits(2);
    assert!(
        printed.contains("PermissionSet.PermissionsAuthorApex was not loaded"),
        "{printed}"
    );
}

#[test]
fn audit_calls_no_set_useless_on_a_few_flags() {
    let folder = export();
    for format in ["table", "json", "csv"] {
        let arguments = [
            "audit",
            "--only",
            "powerful,redundant,empty",
            "--format",
            format,
        ];
        let ran = folder.run(&[&arguments[..], &FROM].concat());
        assert_eq!(ran.code, 0);
        assert_eq!(
            ran.stdout.matches(": not assessed, because").count(),
            3,
            "{}",
            ran.stdout
        );
        assert!(
            ran.stdout.contains("jon") && !ran.stdout.contains("Two_Factor"),
            "{}",
            ran.stdout
        );
    }
}

#[test]
fn a_test_does_not_pass_on_what_was_not_given() {
    let folder = export();
    let printed = folder
        .run(&[&["test", "tests.yaml"][..], &FROM].concat())
        .exits(1);
    assert!(
        printed.ends_with("2 passed, 0 failed, 2 not assessed\n"),
        "{printed}"
    );
    let rows = folder
        .run(&[&["test", "tests.yaml", "--format", "json"][..], &FROM].concat())
        .json();
    assert_eq!(rows[0]["passed"], false);
    assert_eq!(rows[0]["assessed"], false);
}

#[test]
fn diff_does_not_vouch_for_what_was_not_given() {
    for format in ["table", "markdown", "json", "csv"] {
        let ran = export().run(&["diff", SIDE, SIDE, "--format", format]);
        assert_eq!(ran.code, 0);
        assert!(
            ran.stdout.contains("not assessed") && ran.stdout.contains("FieldPermissions"),
            "{}",
            ran.stdout
        );
        assert!(
            !ran.stdout.contains("Nobody's access changes"),
            "{}",
            ran.stdout
        );
    }
}

#[test]
fn diff_says_that_a_deployment_does_not_revoke_what_a_profile_leaves_out() {
    let profile = |entries: &str| {
        format!("<Profile xmlns=\"http://soap.sforce.com/2006/04/metadata\">{entries}</Profile>")
    };
    let entry = "<userPermissions><enabled>true</enabled><name>ApiEnabled</name></userPermissions>";
    let folder = Folder::with(&[]);
    for (side, entries) in [("old", entry), ("new", "<custom>true</custom>")] {
        let side = folder.0.path().join(side);
        std::fs::create_dir(&side).unwrap();
        std::fs::write(side.join("Clerk.profile-meta.xml"), profile(entries)).unwrap();
    }
    let printed = folder.run(&["diff", "old", "new"]).exits(1);
    assert!(
        printed.contains("is an overlay") && printed.contains("This concerns Clerk"),
        "{printed}"
    );
    assert!(
        !folder
            .run(&["diff", "new", "old"])
            .exits(1)
            .contains("overlay")
    );
}
