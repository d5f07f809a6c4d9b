//! A fault in one table, row or query holds back no revoke, and gives nobody more.

use serde_json::{Value, json};

use super::mock::{Org, Response, id};
use super::*;
use crate::support::Signal;

/// Takes Sales from Ana and deactivates Ben, and waits for both.
#[track_caller]
fn revokes_arrive(mock: &Mock, server: &Server) {
    assert!(allows(server, ANA, "read Account") && allows(server, BEN, "read Account"));
    mock.change(|org| {
        org.delete("PermissionSetAssignment", &id("0Pa", 1));
        org.update("User", &id("005", 2), "IsActive", false);
    });
    becomes(false, server, ANA, "read Account");
    becomes(false, server, BEN, "read Account");
}

fn wait_for_faults(server: &Server, count: f64) {
    eventually("the gauge of faults", || {
        server.metric("grantd_salesforce_faults") == count
    });
}

/// Gives Ana Edit Read Only Fields, and Read on a formula.
fn add_formula(org: &mut Org) {
    org.add_field("Score__c", true, false);
    org.row("EntityParticle", "Score__c")["IsCalculated"] = json!(true);
    org.grant_field(2, &id("0PS", 2), "Score__c");
    org.update(
        "PermissionSet",
        &id("0PS", 2),
        "PermissionsEditReadonlyFields",
        true,
    );
}

/// Leaves Ben's group to its members and its muting set, as it is until Salesforce has computed it.
fn empty_the_aggregate(org: &mut Org) {
    org.delete("ObjectPermissions", &id("110", 2));
}

#[test]
fn one_objects_field_facts_that_fail_from_the_start_cost_that_object_alone() {
    let mock = Mock::start();
    mock.change(|org| {
        add_formula(org);
        org.grant_object(4, &id("0PS", 2), "Lead", true);
        org.add_field("Source__c", false, true);
        org.row("EntityParticle", "Source__c")["EntityDefinition.QualifiedApiName"] = json!("Lead");
        org.table("EntityParticle").fails_on = Some("'Account'");
    });
    let server = serve(&mock, &[]);
    server.wait_for_log("cannot read the field facts of Account");
    assert!(allows(&server, ANA, "edit Lead.Source__c"));
    assert!(!allows(&server, ANA, "edit Account.Score__c"));
    assert!(!allows(&server, ANA, "edit Account.Tier__c"));
    wait_for_faults(&server, 1.0);

    mock.change(|org| org.table("EntityParticle").fails_on = None);
    becomes(true, &server, ANA, "edit Account.Tier__c");
    wait_for_faults(&server, 0.0);
    assert_eq!(server.metric("grantd_salesforce_failures_total"), 0.0);
}

#[test]
fn field_facts_that_bring_a_whole_call_down_keep_their_last_good_copy_across_a_restart() {
    let mock = Mock::start();
    let folder = tempfile::tempdir().unwrap();
    let flags = ["--cache", folder.path().to_str().unwrap()];
    let mut server = serve(&mock, &flags);
    server.signal(Signal::TERM);
    server.wait_for_exit();

    mock.intercept(|_, request| {
        let fails = request.mentions("FROM EntityParticle");
        fails.then(|| Response::error(500, "UNKNOWN_EXCEPTION", "An unexpected error occurred."))
    });
    mock.change(|org| org.grant_object(4, &id("0PS", 2), "Lead", false));
    let server = serve(&mock, &flags);
    becomes(true, &server, ANA, "read Lead");
    assert!(allows(&server, ANA, "edit Account.Tier__c"));
    revokes_arrive(&mock, &server);
}

#[test]
fn field_facts_that_follow_the_integration_user_deny_no_edit_and_unlock_no_formula() {
    let mock = Mock::start();
    mock.change(|org| {
        add_formula(org);
        org.update("FieldPermissions", &id("01k", 1), "PermissionsEdit", true);
        org.add_field("Name", false, false);
        org.add_field("CreatedDate", false, false);
        org.add_field("Note__c", true, false);
        org.grant_field(3, &id("0PS", 2), "Note__c");
        org.grant_field(4, &id("0PS", 2), "Hidden__c");
        for particle in &mut org.table("EntityParticle").rows {
            particle["IsCreatable"] = json!(false);
            particle["IsUpdatable"] = json!(false);
        }
    });
    let server = serve(&mock, &[]);
    for field in ["Name", "Phone", "Tier__c", "Note__c"] {
        assert!(
            allows(&server, ANA, &format!("edit Account.{field}")),
            "{field}"
        );
    }
    for field in ["CreatedDate", "Score__c", "Hidden__c"] {
        assert!(
            !allows(&server, ANA, &format!("edit Account.{field}")),
            "{field}"
        );
    }
    server.wait_for_log("only what the integration user may write");
    server.wait_for_log("only some field facts of Account");
}

#[test]
fn a_total_that_is_one_too_high_stops_neither_the_start_nor_a_revoke() {
    let mock = Mock::start();
    mock.change(|org| {
        for (name, table) in &mut org.tables {
            table.overstates = !["UserLogin", "RestrictionRule"].contains(name);
        }
    });
    let server = serve(&mock, &[]);
    assert!(allows(&server, ANA, "CustomPermission Approve"));
    revokes_arrive(&mock, &server);
    assert_eq!(server.metric("grantd_salesforce_failures_total"), 0.0);
}

#[test]
fn a_table_that_only_grants_is_dropped_while_it_fails() {
    let mock = Mock::start();
    mock.change(|org| {
        org.insert(
            "ApexClass",
            json!({ "Id": id("01p", 1), "Name": "Billing" }),
        );
        let row = json!({ "Id": id("0J0", 2), "ParentId": id("0PS", 2),
            "SetupEntityId": id("01p", 1), "SetupEntityType": "ApexClass" });
        org.insert("SetupEntityAccess", row);
    });
    let server = serve(&mock, &[]);
    assert!(allows(&server, ANA, "ApexClass Billing"));
    mock.change(|org| org.table("ApexClass").fails_on = Some(""));
    becomes(false, &server, ANA, "ApexClass Billing");
    server.wait_for_log("cannot read ApexClass");
    mock.change(|org| org.update("User", &id("005", 2), "IsActive", false));
    becomes(false, &server, BEN, "read Account");

    mock.change(|org| org.table("ApexClass").fails_on = None);
    becomes(true, &server, ANA, "ApexClass Billing");
    assert_eq!(server.metric("grantd_salesforce_failures_total"), 0.0);
}

#[test]
fn rows_that_cannot_be_loaded_are_left_out_with_a_warning() {
    let mock = Mock::start();
    mock.change(|org| {
        let sales = id("0PS", 2);
        for number in [7, 8, 9] {
            org.grant_field(number, &sales, &format!("Odd{number}__c"));
        }
        org.row("FieldPermissions", &id("01k", 7))["Field"] = Value::Null;
        org.row("FieldPermissions", &id("01k", 9))["PermissionsRead"] = json!("perhaps");
        org.grant_object(7, &sales, "Lead", false);
        org.row("ObjectPermissions", &id("110", 7))["SobjectType"] = Value::Null;
        org.insert(
            "UserLogin",
            json!({ "Id": id("0Yw", 7), "UserId": null, "IsFrozen": true }),
        );
    });
    let server = serve(&mock, &[]);
    server.wait_for_log("left out 2 of the rows of FieldPermissions");
    assert!(allows(&server, ANA, "read Account.Odd8__c"));
    assert!(!allows(&server, ANA, "read Account.Odd9__c"));
    revokes_arrive(&mock, &server);
}

#[test]
fn a_user_or_a_set_that_is_left_out_has_and_gives_nothing() {
    let spoilers: [fn(&mut Org); 4] = [
        |org| org.row("User", &id("005", 1))["IsActive"] = json!("perhaps"),
        |org| org.table("User").withheld = Some(id("005", 1)),
        |org| org.row("PermissionSet", &id("0PS", 2))["HasActivationRequired"] = json!("perhaps"),
        |org| org.table("PermissionSet").withheld = Some(id("0PS", 2)),
    ];
    for (number, spoil) in spoilers.into_iter().enumerate() {
        let mock = Mock::start();
        mock.change(spoil);
        let server = serve(&mock, &[]);
        assert!(!allows(&server, &id("005", 1), "read Account"), "{number}");
        assert!(allows(&server, BEN, "read Account"), "{number}");
    }
}

#[test]
fn a_mute_that_cannot_be_read_closes_its_group() {
    let spoilers: [fn(&mut Org); 5] = [
        |org| org.row("ObjectPermissions", &id("110", 3))["SobjectType"] = Value::Null,
        |org| {
            org.row("MutingPermissionSet", &id("0QM", 1))["PermissionsRunReports"] =
                json!("perhaps")
        },
        |org| org.table("MutingPermissionSet").fails_on = Some(""),
        |org| org.table("PermissionSetGroupComponent").withheld = Some(id("0PM", 2)),
        |org| {
            org.row("PermissionSetGroupComponent", &id("0PM", 2))["PermissionSetId"] = Value::Null
        },
    ];
    let control = Mock::start();
    control.change(empty_the_aggregate);
    assert!(allows(&serve(&control, &[]), BEN, "read Account"));
    for (number, spoil) in spoilers.into_iter().enumerate() {
        let mock = Mock::start();
        mock.change(empty_the_aggregate);
        mock.change(spoil);
        let server = serve(&mock, &[]);
        for permission in ["edit Account", "RunReports"] {
            assert!(!allows(&server, BEN, permission), "{number}: {permission}");
            assert!(allows(&server, ANA, permission), "{number}: {permission}");
        }
    }
}

#[test]
fn logins_that_fail_or_come_short_thaw_nobody() {
    let mock = Mock::start();
    mock.change(|org| org.update("UserLogin", &id("0Yw", 2), "IsFrozen", true));
    let server = serve(&mock, &[]);
    mock.change(|org| {
        org.table("UserLogin").withheld = Some(id("0Yw", 2));
        org.update("UserLogin", &id("0Yw", 1), "IsFrozen", true);
    });
    becomes(false, &server, ANA, "read Account");
    assert!(!allows(&server, BEN, "read Account"));

    mock.change(|org| {
        org.table("UserLogin").fails_on = Some("");
        org.add_user(3, "cy");
        org.assign(3, 3, &id("0PS", 2));
    });
    becomes(true, &server, "cy@example.com", "read Account");
    server.wait_for_log("cannot read UserLogin, so the last good copy");
    assert!(!allows(&server, ANA, "read Account") && !allows(&server, BEN, "read Account"));
}

#[test]
fn while_the_rows_of_sets_cannot_be_read_users_lose_access_and_gain_none() {
    let mock = Mock::start();
    let users = ["cy", "di", "ed", "flo", "gus"].map(|name| format!("{name}@example.com"));
    mock.change(|org| {
        org.insert("Profile", json!({ "Id": id("00e", 2), "Name": "Other" }));
        org.grant_object(4, &id("0PS", 1), "Case", false);
        for (number, user) in (3..).zip(&users) {
            org.add_user(number, user.split('@').next().unwrap());
            org.assign(number, number, &id("0PS", 2));
        }
    });
    let server = serve(&mock, &[]);
    mock.change(|org| org.table("FieldPermissions").fails_on = Some(""));
    wait_for_failure(&server, "unavailable");
    server.wait_for_log("cannot read FieldPermissions");
    let [frozen, expired, revoked, moved, untouched] = &users;
    assert!(allows(&server, moved, "read Case"));
    mock.change(|org| {
        org.update("UserLogin", &id("0Yw", 3), "IsFrozen", true);
        let past = "2021-03-04T00:00:00.000+0000";
        org.update(
            "PermissionSetAssignment",
            &id("0Pa", 4),
            "ExpirationDate",
            past,
        );
        org.update("PermissionSetAssignment", &id("0Pa", 5), "IsRevoked", true);
        org.update("User", &id("005", 6), "ProfileId", id("00e", 2));
        org.add_user(9, "new");
        org.assign(9, 9, &id("0PS", 2));
    });
    for user in [frozen, expired, revoked] {
        becomes(false, &server, user, "read Account");
    }
    becomes(false, &server, moved, "read Case");
    revokes_arrive(&mock, &server);
    assert!(allows(&server, untouched, "read Account.Phone"));
    assert!(!allows(&server, "new@example.com", "read Account"));

    mock.change(|org| org.table("FieldPermissions").fails_on = None);
    becomes(true, &server, "new@example.com", "read Account");
}

#[test]
fn a_deployment_that_never_ends_holds_back_no_revoke_from_a_user() {
    let mock = Mock::start();
    let server = serve(&mock, &[]);
    let mut number = 10;
    mock.intercept(move |api, request| {
        if request.begins_round() {
            number += 1;
            api.org.grant_field(number, &id("0PS", 2), "Phone");
        }
        None
    });
    wait_for_failure(&server, "unsettled");
    revokes_arrive(&mock, &server);
}

#[test]
fn a_passing_error_of_the_token_endpoint_is_not_taken_for_a_wrong_secret() {
    for (error, failures) in [
        ("unknown_error", 1),
        ("server_error", 5),
        ("rate_limit_exceeded", 1),
    ] {
        let mock = Mock::start();
        let mut left = failures;
        mock.intercept(move |_, request| {
            if !request.target.ends_with("/token") || left == 0 {
                return None;
            }
            left -= 1;
            let body = json!({ "error": error, "error_description": "retry your request" });
            Some(Response::json(400, &body))
        });
        assert!(allows(&serve(&mock, &[]), ANA, "read Account"), "{error}");
    }
}

#[test]
fn made_up_rows_that_are_always_stamped_now_let_the_org_settle() {
    let mock = Mock::start();
    let made_up = "000000000000000AAA";
    mock.change(|org| {
        let row = json!({ "Id": made_up, "ParentId": id("0PS", 1), "SobjectType": "Case", "PermissionsRead": true });
        org.insert("ObjectPermissions", row);
    });
    mock.intercept(move |api, _| {
        api.org
            .update("ObjectPermissions", made_up, "PermissionsRead", true);
        None
    });
    let server = serve(&mock, &[]);
    server.wait_for_log("the stamps of ObjectPermissions do not show its changes");
    mock.change(|org| org.update("ObjectPermissions", &id("110", 1), "PermissionsEdit", false));
    becomes(false, &server, ANA, "edit Account");
    revokes_arrive(&mock, &server);
    assert_eq!(server.metric("grantd_salesforce_failures_total"), 0.0);
}

fn reads_of_field_rows(mock: &Mock) -> usize {
    let requests = mock.take_requests();
    requests
        .iter()
        .filter(|request| request.reads("FieldPermissions"))
        .count()
}

#[test]
fn one_refused_count_makes_no_poll_read_the_table() {
    let mock = Mock::start();
    let mut counts = 0;
    mock.intercept(move |api, request| {
        counts += usize::from(request.mentions("MAX(SystemModstamp) FROM FieldPermissions"));
        api.org.table("FieldPermissions").refuses_counts = counts == 1 || counts == 5;
        None
    });
    let _server = serve(&mock, &[]);
    mock.wait_for_rounds(8);
    assert_eq!(reads_of_field_rows(&mock), 1);
}

#[test]
fn a_large_table_that_cannot_be_counted_is_read_at_a_pace_until_it_can() {
    let mock = Mock::start();
    mock.api().page_size = 1;
    mock.change(|org| {
        for number in 2..=50 {
            org.grant_field(number, &id("0PS", 2), &format!("F{number}__c"));
        }
        org.table("FieldPermissions").refuses_counts = true;
    });
    // Ten such intervals are far more than the rounds that are waited for below.
    let server = serve(&mock, &["--salesforce-interval", "1s"]);
    server.wait_for_log("cannot count FieldPermissions, so all rows are read every 10 polls");
    assert_eq!(reads_of_field_rows(&mock), 1);
    mock.wait_for_rounds(2);
    assert_eq!(reads_of_field_rows(&mock), 0);
    wait_for_faults(&server, 1.0);

    mock.change(|org| org.table("FieldPermissions").refuses_counts = false);
    wait_for_faults(&server, 0.0);
}
