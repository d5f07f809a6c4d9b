use insta::assert_snapshot;

use super::{Folder, Ran, SAMPLE, example};
use crate::support::Server;

fn test(entries: &[&str]) -> Ran {
    let text: String = entries
        .iter()
        .map(|entry| format!("  - {entry}\n"))
        .collect();
    Folder::with(&[("tests.yaml", &format!("tests:\n{text}"))]).run(&[
        "test",
        "tests.yaml",
        "--from",
        SAMPLE,
    ])
}

#[test]
fn the_example_passes_on_files_and_on_a_server() {
    let (server, tests) = (Server::start(["--from", SAMPLE]), example("tests.yaml"));
    for source in [["--from", SAMPLE], ["--server", &server.address]] {
        assert_eq!(
            Folder::with(&[])
                .run(&[&["test", &tests], &source[..]].concat())
                .exits(0),
            "11 passed, 0 failed\n"
        );
    }
}

#[test]
fn a_failure_prints_its_explanation() {
    let ran = test(&[
        "{user: ben@example.com, can: [delete Merchandise__c, read Account]}",
        "{user: emi@example.com, cannot: delete Merchandise__c}",
        "{name: No deleting, only: [dev@example.com], can: delete Account}",
        "{nobody_has_both: [delete Merchandise__c, edit Lead]}",
        "{set: Sales, cannot: edit Account.Phone}",
    ]);
    assert_snapshot!(ran.exits(1));
}

#[test]
fn a_misspelt_name_fails_even_where_a_denial_is_expected() {
    let ran = test(&[
        "{user: anna@example.com, cannot: delete Account}",
        "{user: ana@example.com, cannot: [delete Acount, edit Account.Phon, ModifyAlData, ApexClass Inventory]}",
        "{user: ana@example.com, cannot: delete Account, activated: Emergency_Acess}",
        "{group: StoreTeam, cannot: delete Account}",
        "{only: [dev@example.com, 'profile:Admin'], can: ModifyAllData}",
        "{only: [], can: ManageUser}",
        "{nobody_has_both: [edit Account, CustomPermission Aprove_Discount]}",
    ]);
    assert_snapshot!(ran.exits(1));
}

#[test]
fn a_name_that_nothing_grants_can_be_meant() {
    let entries = [
        "{user: ana@example.com, cannot: read Secret__c, allow_unknown: true}",
        "{only: [], can: AuthorApex}",
    ];
    assert_eq!(test(&entries).exits(0), "2 passed, 0 failed\n");
}

#[test]
fn a_test_can_name_its_moment_and_inactive_users_hold_nothing() {
    let entries = [
        "{user: chloe@example.com, can: ViewAllData, at: 2025-06-29}",
        "{user: chloe@example.com, cannot: ViewAllData, at: 2025-06-30}",
        "{users: [finn@example.com, gus@example.com], cannot: read Account}",
    ];
    assert_eq!(test(&entries).exits(0), "4 passed, 0 failed\n");
}

#[test]
fn without_users_the_sets_themselves_are_held_to_it() {
    let org = "sets: {A: {permissions: [ModifyAllData]}, B: {permissions: [ManageUsers]}}\ngroups: {G: {sets: [A, B]}}";
    let tests = "tests:\n- {only: [set: A], can: ModifyAllData}\n- {nobody_has_both: [ModifyAllData, ManageUsers]}";
    let printed = Folder::with(&[("org.yaml", org), ("t.yaml", tests)])
        .run(&["test", "t.yaml", "--from", "org.yaml"])
        .exits(1);
    assert_eq!(
        printed.matches("but the group G has").count(),
        2,
        "{printed}"
    );
}

#[test]
fn whatever_would_leave_an_expectation_unchecked_is_an_error() {
    let entries = [
        "{user: ana, canot: read Account}",
        "{user: ana}",
        "{user: [], can: read Account}",
        "{can: read Account}",
        "{only: , can: read Account}",
        "{only: [ana], cannot: read Account}",
        "{user: ana, set: Sales, can: read Account}",
        "{user: ana, cannot: raed Account}",
        "{nobody_has_both: [read Account]}",
        "{user: ana, can: read Account, at: soon}",
    ];
    let errors: String = entries
        .iter()
        .map(|entry| test(&[entry]).exits(2))
        .collect();
    assert_snapshot!(errors + &test(&[]).exits(2));
}

#[test]
fn junit_holds_every_case_and_keeps_names_as_text() {
    let tests = "\u{feff}tests:\r\n- {name: \"<a> & \\\"b\\\" \\a\", user: ana@example.com, can: [edit Account, delete Account]}\r\n";
    let folder = Folder::with(&[("t.yaml", tests)]);
    let rows = folder
        .run(&[
            "test", "--from", SAMPLE, "t.yaml", "--junit", "out.xml", "--format", "json",
        ])
        .json();
    assert_eq!(
        (&rows[0]["passed"], &rows[1]["passed"]),
        (&true.into(), &false.into())
    );
    assert_snapshot!(std::fs::read_to_string(folder.0.path().join("out.xml")).unwrap());
}

#[test]
fn a_file_in_a_code_page_is_refused_with_its_line() {
    let folder = Folder::with(&[]);
    std::fs::write(
        folder.0.path().join("t.yaml"),
        b"tests:\n- {user: zo\xe9, can: read Account}\n",
    )
    .unwrap();
    assert!(
        folder
            .run(&["test", "t.yaml", "--from", SAMPLE])
            .exits(2)
            .contains("t.yaml: line 2 is not valid UTF-8")
    );
}
