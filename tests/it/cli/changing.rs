//! assign, unassign, grant and revoke.

use insta::assert_snapshot;

use super::{SAMPLE, Shell};
use crate::support::Server;

#[test]
fn an_assignment_counts_from_the_next_check() {
    assert_snapshot!(Shell::on_store().transcript(
        r#"assign ana@example.com Merchandise_Manager --dry-run
        check ana@example.com delete Merchandise__c
        assign federation:E1001 merchandise_manager group:Store_Team --expires 2999-04-03
        explain ana@example.com delete Merchandise__c
        assign chloe@example.com Auditor --format json
        check chloe@example.com ViewAllData
        unassign ana@example.com Merchandise_Manager Auditor
        check ana@example.com delete Merchandise__c
        unassign ana@example.com Merchandise_Manager
        check ana@example.com delete Merchandise__c
        assign anna@example.com Sales
        assign federation: Sales
        assign "o'neil\" Sales
        assign ana@example.com Sails
        assign ana@example.com "System Administrator"
        assign ana@example.com Auditor --expires 2020-01-01
        assign ana@example.com Auditor --expires 03/04/2999"#
    ));
}

#[test]
fn grant_adds_what_is_needed_and_revoke_takes_what_needed_it() {
    assert_snapshot!(Shell::on_store().transcript(
        "grant Sales modify-all lead
        check ana@example.com delete Lead
        grant Sales delete Lead
        revoke Sales edit Lead --dry-run
        revoke Sales read Lead
        check ana@example.com read Lead
        grant Sales edit Merchandise__c.Cost__c
        revoke Sales read Account.Phone
        grant Sales read,create Invoice__c
        grant Sales read Acount
        revoke Sales read Acount
        grant Sales read Accounts --new
        grant Sales ModifyAllData
        revoke Sales read Account
        revoke Sales ViewAllData
        grant Sales ApexClass InventoryService
        grant Sales CustomPermission ns__Refund
        revoke Sales CustomPermission approve_discount
        grant Sales edit Merchandise__c.Margin__c
        grant Store_Team ApiEnabled
        show Sales"
    ));
}

#[test]
fn a_profile_keeps_its_other_rows() {
    assert_snapshot!(Shell::on_store().transcript(
        r#"grant "Standard User" edit Account
        grant "Standard User" edit Account.Phone
        grant "Standard User" ApexClass InventoryService
        grant "Standard User" CustomPermission Approve_Discount
        grant "Standard User" ApiEnabled
        revoke "Standard User" read Merchandise__c.Price__c
        revoke "Standard User" ApexClass InventoryService
        show "Standard User""#
    ));
}

#[test]
fn a_revoke_holds_however_the_org_spells_the_name() {
    let org = "users: {ana: {sets: [Admin]}, ben: {profile: Staff}}
sets:
  Admin: {permissions: [modifyalldata], objects: {account: [read]}, fields: {Account.Cost__c: [read]}}
profiles:
  Staff: {permissions: [modifyalldata], objects: {account: [read]}, fields: {Account.Cost__c: [read]}}
";
    let folder = tempfile::TempDir::new().unwrap();
    let store = folder.path().join("store");
    let shell = Shell::on_server(Server::from_yaml_with(
        org,
        ["--store", store.to_str().unwrap()],
    ));
    for (user, holder, flag) in [
        ("ana", "Admin", "ModifyAllData"),
        ("ben", "Staff", "ViewAllData"),
    ] {
        shell.ok(&format!("grant {holder} edit Account.Cost__c"));
        for permission in [flag, "read Account.Cost__c"] {
            shell.ok(&format!("check {user} {permission}"));
            shell.ok(&format!("revoke {holder} {permission}"));
            assert_eq!(
                shell.run(&format!("check {user} {permission}")).code,
                1,
                "{user} still has {permission}"
            );
        }
    }
}

#[test]
fn concurrent_grants_lose_nothing() {
    // A profile's rows are written as a whole list, so a stale read would undo another's grant.
    let shell = &Shell::on_store();
    let objects = [
        "Alpha__c",
        "Bravo__c",
        "Charlie__c",
        "Delta__c",
        "Echo__c",
        "Foxtrot__c",
    ];
    std::thread::scope(|scope| {
        for object in objects {
            scope.spawn(move || shell.ok(&format!(r#"grant "Standard User" read {object} --new"#)));
        }
    });
    let held = shell.ok(r#"show "Standard User""#);
    assert!(objects.iter().all(|object| held.contains(object)), "{held}");
}

#[test]
fn an_org_fed_by_files_says_why_it_takes_no_write() {
    let run =
        Shell::on_server(Server::start(["--from", SAMPLE])).run("assign ana@example.com Auditor");
    assert_eq!(
        (run.code, run.stderr.contains("--store")),
        (2, true),
        "{}",
        run.stderr
    );
}

#[test]
fn a_slip_changes_neither_another_user_nor_another_kind_of_permission() {
    let shell = Shell::on_store();
    for (command, expected) in [
        ("assign federation:e1001 Auditor", "there is no user"),
        ("grant Sales Account", r#"did you mean "read Account"?"#),
        (
            "grant Sales Approve_Discount",
            r#"did you mean "CustomPermission Approve_Discount"?"#,
        ),
        (
            "grant Sales ApiEnabled ManageUsers",
            r#"did you mean "ApiEnabled,ManageUsers"?"#,
        ),
    ] {
        let run = shell.run(command);
        assert_eq!(
            (run.code, run.stderr.contains(expected)),
            (2, true),
            "{command}: {}",
            run.stderr
        );
    }
    assert!(shell.ok("grant Sales Account --new").contains("revision 2"));
}
