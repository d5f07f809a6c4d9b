//! What the operator adds to a live org: facts in YAML, and further columns of User.

use std::fs;

use super::mock::id;
use super::*;
use crate::support::replace;

const NOTES_FOLLOW_ACCOUNTS: &str = "objects:\n  Memo__c: { parent: Account }\n";

#[test]
fn an_overlay_adds_facts_and_a_broken_one_leaves_the_last_in_force() {
    let mock = Mock::start();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("facts.yaml");
    fs::write(&file, NOTES_FOLLOW_ACCOUNTS).unwrap();
    let server = serve(&mock, &["--salesforce-overlay", file.to_str().unwrap()]);
    assert!(allows(&server, ANA, "edit Memo__c") && !allows(&server, BEN, "edit Memo__c"));

    replace(
        &file,
        format!("{NOTES_FOLLOW_ACCOUNTS}fields:\n  Account.Tier__c: formula\n"),
    );
    becomes(false, &server, ANA, "edit Account.Tier__c");

    replace(&file, "objects: [");
    server.wait_for_log("the last good overlay stays in force");
    mock.change(|org| org.update("User", &id("005", 2), "IsActive", false));
    becomes(false, &server, BEN, "read Account");
    assert!(allows(&server, ANA, "edit Memo__c") && !allows(&server, ANA, "edit Account.Tier__c"));
}

#[test]
fn an_overlay_that_could_outlast_a_revoke_is_refused_before_any_call() {
    let mock = Mock::start();
    let folder = tempfile::tempdir().unwrap();
    for (name, text, cause) in [
        ("a.yaml", "users:\n  ana@example.com: {}\n", "holds User"),
        (
            "b.yaml",
            "sets:\n  Sales: { objects: { Lead: [read] } }\n",
            "PermissionSet",
        ),
        ("c.yaml", "", "is empty"),
        ("d.csv", "Id\n", "ends in .yaml"),
    ] {
        let file = folder.path().join(name);
        fs::write(&file, text).unwrap();
        let with_overlay = |command: &mut Command| {
            connect(command, &mock)
                .arg("--salesforce-overlay")
                .arg(&file);
        };
        let error = export(with_overlay, |_| ()).unwrap_err();
        assert!(error.contains(cause) && error.contains(name), "{error}");
    }
    assert!(mock.take_requests().is_empty());
}

#[test]
fn a_few_columns_of_user_are_read_and_a_flag_adds_more() {
    let mock = Mock::start();
    mock.change(|org| {
        org.update("User", &id("005", 1), "Department", "Sales");
        org.update("User", &id("005", 1), "Region__c", "Nordic");
    });
    let server = serve(
        &mock,
        &[
            "--salesforce-user-columns",
            "region__c,Shoe__c,Id,LastModifiedDate",
        ],
    );
    server.wait_for_log("no Shoe__c on User");
    let columns = "SELECT Department, Region__c FROM User WHERE Department != null";
    assert_eq!(query(&server, columns), ["Sales,Nordic"]);
    drop(server);
    let asks_for = |column| {
        mock.api()
            .requests
            .iter()
            .any(|request| request.mentions(column))
    };
    assert!(!asks_for("EmployeeNumber"));

    let dropping = Mock::start();
    let _server = serve(&dropping, &["--drop-extra-columns"]);
    assert!(
        !dropping
            .take_requests()
            .iter()
            .any(|request| request.mentions("Department"))
    );
}

#[test]
fn a_new_last_login_alone_makes_no_revision() {
    let mock = Mock::start();
    let server = serve(&mock, &[]);
    mock.take_requests();
    mock.change(|org| {
        org.update(
            "User",
            &id("005", 1),
            "LastLoginDate",
            "2026-01-02T03:04:05.000+0000",
        )
    });
    mock.wait_for_rounds(4);
    assert!(
        mock.take_requests()
            .iter()
            .any(|request| request.reads("User"))
    );
    assert_eq!(revision(&server), 1.0);
}
