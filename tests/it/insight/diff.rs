use insta::assert_snapshot;
use serde_json::json;

use super::{Folder, Ran, SAMPLE, example};
use crate::support::Server;

fn diff(old: &str, new: &str, flags: &[&str]) -> Ran {
    Folder::with(&[("old.yaml", old), ("new.yaml", new)])
        .run(&[&["diff", "old.yaml", "new.yaml"], flags].concat())
}

/// The sample org, before and after some replacements in its text.
fn edit_sample(edits: &[(&str, &str)], flags: &[&str]) -> Ran {
    let old = std::fs::read_to_string(example("org/org.yaml")).unwrap();
    let new = edits.iter().fold(old.clone(), |text, (from, to)| {
        assert!(text.contains(from), "{from}");
        text.replace(from, to)
    });
    diff(&old, &new, flags)
}

#[test]
fn the_example_change_reads_the_same_in_each_format() {
    let new = format!("{SAMPLE},{}", example("change.yaml"));
    for format in ["table", "markdown", "json", "csv"] {
        let printed = Folder::with(&[])
            .run(&["diff", SAMPLE, &new, "--format", format])
            .exits(1);
        assert_snapshot!(format!("example_as_{format}"), printed);
    }
}

#[test]
fn moving_permissions_from_a_profile_into_a_set_changes_nobodys_access() {
    let grants = "{permissions: [ApiEnabled], objects: {Account: [read, edit]}, fields: {Account.Phone: [read]}}";
    let old =
        format!("users: {{ana: {{profile: P}}, ben: {{profile: P}}}}\nprofiles: {{P: {grants}}}");
    let new = |ben: &str| {
        let users = format!(
            "users: {{ana: {{profile: P, sets: [S]}}, ben: {{profile: P, sets: [{ben}]}}}}"
        );
        format!("{users}\nprofiles: {{P: {{}}}}\nsets: {{S: {grants}}}")
    };
    assert_eq!(
        diff(&old, &new("S"), &[]).exits(0),
        "Nobody's access changes.\n"
    );
    assert_snapshot!("a_user_left_behind", diff(&old, &new(""), &[]).exits(1));
}

#[test]
fn lifting_a_mute_reaches_only_those_who_lacked_the_permission() {
    let printed = edit_sample(&[("Merchandise__c: [delete]", "Lead: [delete]")], &[]).exits(1);
    let expected =
        "high  + ben@example.com gains Delete on Merchandise__c through the group Store_Team";
    assert_eq!(
        printed,
        format!("{expected}\n\nAccess changes for 1 user.\n")
    );
}

#[test]
fn users_who_come_and_go_take_one_line_each() {
    let edits = [
        ("frozen: true }", "frozen: false }"),
        ("name: Ana Alves", "active: false"),
        ("name: Ben Brandt", "frozen: true"),
        ("dev@example.com:", "eve@example.com:"),
        ("name: Emi Endo", "federation_id: E7"),
    ];
    assert_snapshot!(edit_sample(&edits, &[]).exits(1));
}

#[test]
fn a_change_that_takes_a_session_or_a_date_is_marked_and_not_hidden() {
    let org = |expires: &str, access: &str| {
        let users =
            format!("users: {{ana: {{sets: [{{name: Temp, expires: {expires}}}, Glass]}}}}");
        format!(
            "{users}\nsets: {{Temp: {{permissions: [ViewAllData]}}, Glass: {{session: true, objects: {{Case: [{access}]}}}}}}"
        )
    };
    assert_snapshot!(
        diff(
            &org("2090-01-01", "read"),
            &org("2095-01-01", "read, edit"),
            &[]
        )
        .exits(1)
    );
    assert_eq!(
        diff(&org("2001-01-01", "read"), &org("2002-01-01", "read"), &[]).code,
        0
    );
}

#[test]
fn a_field_that_becomes_required_opens_to_all_who_have_its_object() {
    let printed = edit_sample(
        &[(
            "Merchandise__c.Sku__c: required",
            "Merchandise__c.Sku__c: required\n  Lead.Tier__c: required",
        )],
        &[],
    );
    assert_snapshot!(printed.exits(1));
}

#[test]
fn a_field_without_field_permissions_that_turns_read_only_is_told_beside_other_losses() {
    let org = |flags: &str, name: &str| {
        format!(
            "users: {{ana: {{sets: [S]}}}}\nsets: {{S: {{permissions: [{flags}], objects: {{Case: [read, edit]}}}}}}\nfields: {{{name}}}"
        )
    };
    let printed = diff(&org("ApiEnabled", ""), &org("", "Case.Name: formula"), &[]).exits(1);
    assert!(
        printed.contains("Edit on Case.Name through a change to the object or field itself"),
        "{printed}"
    );
}

#[test]
fn without_users_it_compares_profiles_sets_and_groups() {
    let org = |more: &str| {
        format!(
            "sets: {{Sales: {{objects: {{Lead: [read]}}, {more}}}}}\ngroups: {{Team: {{sets: [Sales]}}}}"
        )
    };
    assert_snapshot!(
        diff(
            &org("label: A"),
            &org("fields: {Account.Phone: [read]}, permissions: [AuthorApex]"),
            &[]
        )
        .exits(1)
    );
    assert_eq!(
        diff(&org("label: A"), &org("label: B"), &[]).exits(0),
        "No profile, set or group changes what it gives.\n"
    );
}

#[test]
fn a_set_and_a_group_of_one_name_are_told_apart() {
    let org = |flags: &str| {
        format!("sets: {{X: {{permissions: [{flags}]}}}}\ngroups: {{X: {{sets: [X]}}}}")
    };
    let changes =
        diff(&org(""), &org("ApiEnabled"), &["--format", "json"]).json()["changes"].take();
    assert_eq!(
        [&changes[0]["names"], &changes[1]["names"]],
        [&json!(["group:X"]), &json!(["set:X"])]
    );
}

#[test]
fn a_side_without_users_loses_them_unless_sets_are_asked_for() {
    let (sets, users) = (
        "sets: {S: {permissions: [ApiEnabled]}}\n",
        "users: {ana: {sets: [S]}}",
    );
    let printed = diff(&format!("{sets}{users}"), sets, &[]).exits(1);
    assert!(
        printed.contains("ana is removed") && printed.contains("NEW has no users; --sets"),
        "{printed}"
    );
    assert_eq!(diff(&format!("{sets}{users}"), sets, &["--sets"]).code, 0);
}

#[test]
fn many_fields_fold_into_one_line_and_what_is_left_out_is_counted() {
    let fields = (0..70)
        .map(|number| format!("Case.F{number:02}__c: [read]"))
        .collect::<Vec<_>>()
        .join(", ");
    let org = |more: &str| {
        let users = "users: {a: {sets: [S]}, b: {sets: [S]}, c: {sets: [S]}, d: {sets: [S]}, e: {sets: [S, T]}}";
        format!(
            "{users}\nsets: {{S: {{objects: {{Case: [read]}}, {more}}}, T: {{fields: {{Case.F01__c: [read]}}}}}}"
        )
    };
    let (old, new) = (
        org("label: S"),
        org(&format!("permissions: [ApiEnabled], fields: {{{fields}}}")),
    );
    assert_snapshot!(diff(&old, &new, &[]).exits(1));
    assert!(
        diff(&old, &new, &["--limit", "1"])
            .exits(1)
            .contains("1 more change not shown: --all shows everything.")
    );
    assert!(
        diff(&old, &new, &["--limit", "1", "--all"])
            .exits(1)
            .contains("Case.F69__c")
    );
    let changes = diff(&old, &new, &["--format", "json"]).json()["changes"].take();
    let has_f01 = |change: &&serde_json::Value| {
        change["permissions"]
            .as_array()
            .unwrap()
            .contains(&json!("Read on Case.F01__c"))
    };
    assert_eq!(
        changes.as_array().unwrap().iter().find(has_f01).unwrap()["names"],
        json!(["a", "b", "c", "d"])
    );
}

#[test]
fn users_match_by_username_when_only_one_side_has_ids() {
    let org = |id: &str| {
        format!("users: {{ana: {{{id}sets: [S]}}}}\nsets: {{S: {{permissions: [ApiEnabled]}}}}")
    };
    assert_eq!(diff(&org(""), &org("id: 0055g000000000A, "), &[]).code, 0);
    assert!(
        diff(&org("id: u1, "), &org("id: u2, "), &[])
            .exits(1)
            .contains("ana is known by another")
    );
}

#[test]
fn names_stay_text_in_markdown() {
    let new = "users: {'@team|<img/src=x>`[a](b)': {}, 'x\\|y': {}}";
    assert_snapshot!(
        diff(
            "users: {old: {active: false}}",
            new,
            &["--format", "markdown"]
        )
        .exits(1)
    );
}

#[test]
fn a_server_can_be_either_side() {
    let server = Server::start(["--from", SAMPLE]);
    let (folder, changed) = (
        Folder::with(&[]),
        format!("{SAMPLE},{}", example("change.yaml")),
    );
    assert_eq!(
        folder.run(&["diff", &server.address, SAMPLE]).exits(0),
        "Nobody's access changes.\n"
    );
    let from_files = folder.run(&["diff", &changed, SAMPLE]).exits(1);
    assert_eq!(
        folder.run(&["diff", &changed, &server.address]).exits(1),
        from_files
    );
    assert!(
        folder
            .run(&["diff", SAMPLE, &server.address, "--new-org", "other"])
            .exits(2)
            .starts_with("error: NEW: ")
    );
}

#[test]
fn a_side_that_cannot_be_read_is_an_error_and_not_a_change() {
    assert!(
        diff("users: {ana: {}}", "users: {ana: {sts: []}}", &[])
            .exits(2)
            .starts_with("error: NEW: new.yaml:1: ")
    );
    assert!(
        Folder::with(&[])
            .run(&["diff", "missing", SAMPLE])
            .exits(2)
            .starts_with("error: OLD: missing")
    );
    assert!(
        Folder::with(&[])
            .run(&["diff", "", SAMPLE])
            .exits(2)
            .contains("blank path")
    );
}

#[test]
fn a_set_that_nobody_holds_and_a_grant_to_a_frozen_user_are_shown_and_change_no_exit_code() {
    let org = |frozen_has: &str, more_sets: &str| {
        format!(
            "users: {{ana: {{sets: [Desk]}}, finn: {{frozen: true, sets: [{frozen_has}]}}}}\n\
             sets: {{Desk: {{permissions: [ApiEnabled]}}, Boss: {{permissions: [ManageUsers]}}{more_sets}}}"
        )
    };
    let old = org("Desk", "");
    let new = org("Desk, Boss", ", Temp: {permissions: [ViewAllData]}");
    for format in ["table", "markdown", "csv"] {
        let printed = diff(&old, &new, &["--format", format]).exits(0);
        assert!(
            printed.contains("the set Temp gains ViewAllData"),
            "{printed}"
        );
        assert!(
            printed.contains("finn gains ManageUsers through the set Boss"),
            "{printed}"
        );
    }
    let json = diff(&old, &new, &["--format", "json"]).json();
    assert_eq!(json["changes"], json!([]));
    assert_eq!(json["unheld_sets"][0]["names"], json!(["set:Temp"]));
    assert_eq!(json["inactive_users"][0]["names"], json!(["finn"]));
}

/// Past 32 grantors, reports choose which of them to ask.
#[test]
fn a_user_with_many_sets_gets_the_same_answers() {
    let org = |access: &str| {
        let names: Vec<_> = (0..100).map(|number| format!("S{number}")).collect();
        let mut sets: String = (0..98)
            .map(|number| format!("  S{number}: {{objects: {{O{number}__c: [read]}}}}\n"))
            .collect();
        sets += &format!(
            "  S98: {{objects: {{O7__c: [{access}]}}}}\n  S99: {{fields: {{O7__c.F__c: [read, edit]}}}}\n"
        );
        format!(
            "users: {{ana: {{sets: [{}]}}}}\nsets:\n{sets}",
            names.join(", ")
        )
    };
    let printed = diff(&org("read"), &org("read, edit"), &[]).exits(1);
    let expected = "+ ana gains Edit on O7__c through the set S98\n+ ana gains Edit on O7__c.F__c through the set S98\n";
    assert!(printed.starts_with(expected), "{printed}");

    let folder = Folder::with(&[("org.yaml", &org("read"))]);
    let findings = folder
        .run(&["audit", "--from", "org.yaml", "--format", "json"])
        .json();
    let details: Vec<_> = findings
        .as_array()
        .unwrap()
        .iter()
        .map(|finding| finding["detail"].as_str().unwrap())
        .collect();
    assert_eq!(
        details,
        [
            "covered by set S98",
            "Edit on F__c: no holder can create or edit the object"
        ]
    );
    let shown = folder
        .run(&["show", "--from", "org.yaml", "ana", "--format", "csv"])
        .exits(0);
    assert!(
        shown.contains("Object,O97__c,read") && shown.contains("Field,O7__c.F__c,read"),
        "{shown}"
    );
}
