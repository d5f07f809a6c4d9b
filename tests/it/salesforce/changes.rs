//! How changes in the org are noticed, and what that costs.

use serde_json::json;

use super::mock::{Org, Request, id};
use super::*;

fn reads_of(requests: &[Request]) -> Vec<&Request> {
    requests
        .iter()
        .filter(|request| request.target.contains(".0/query"))
        .collect()
}

#[test]
fn every_kind_of_revoke_is_noticed() {
    let mock = Mock::start();
    let server = serve(&mock, &[]);
    let revoke = |user, permission, change: fn(&mut Org)| {
        assert!(allows(&server, user, permission), "{user} {permission}");
        mock.change(change);
        becomes(false, &server, user, permission);
    };
    revoke(ANA, "read Account.Phone", |org| {
        org.delete("FieldPermissions", &id("01k", 1))
    });
    revoke(ANA, "CustomPermission Approve", |org| {
        org.delete("SetupEntityAccess", &id("0J0", 1))
    });
    revoke(ANA, "Tab Invoice__c", |org| {
        org.delete("PermissionSetTabSetting", &id("01P", 1))
    });
    revoke(ANA, "RunReports", |org| {
        org.update(
            "PermissionSet",
            &id("0PS", 2),
            "PermissionsRunReports",
            false,
        )
    });
    revoke(ANA, "edit Account", |org| {
        org.update("ObjectPermissions", &id("110", 1), "PermissionsEdit", false)
    });
    revoke(BEN, "read Account", |org| {
        org.update("UserLogin", &id("0Yw", 2), "IsFrozen", true)
    });
    // The number of assignments stays the same.
    revoke(ANA, "read Account", |org| {
        org.delete("PermissionSetAssignment", &id("0Pa", 1));
        org.assign(3, 2, &id("0PS", 2));
    });
    mock.change(|org| org.update("UserLogin", &id("0Yw", 2), "IsFrozen", false));
    becomes(true, &server, BEN, "read Account");
    revoke(BEN, "read Account", |org| {
        org.update("User", &id("005", 2), "IsActive", false)
    });
}

#[test]
fn a_poll_that_finds_nothing_costs_six_calls_and_makes_no_revision() {
    let mock = Mock::start();
    let server = serve(&mock, &[]);
    mock.take_requests();
    // A sign-in is no change.
    mock.change(|org| {
        org.row("User", &id("005", 1))["SystemModstamp"] = json!("2024-01-01T00:00:00.000+0000")
    });
    mock.wait_for_rounds(9);
    let requests = mock.take_requests();
    let mut calls: Vec<usize> = requests
        .split(Request::begins_round)
        .map(|rest| rest.len() + 1)
        .collect();
    calls.sort_unstable();
    assert_eq!((calls[calls.len() / 2], reads_of(&requests).len()), (6, 0));

    mock.change(|org| org.update("User", &id("005", 1), "MobilePhone", "555-0100"));
    mock.wait_for_rounds(4);
    let requests = mock.take_requests();
    assert!(matches!(reads_of(&requests)[..], [only] if only.reads("User")));
    assert_eq!(revision(&server), 1.0);
    assert!(server.metric("grantd_salesforce_calls_total") <= mock.api().calls_used as f64);
    assert!(server.metric("grantd_salesforce_calls_total") > 45.0);
}

#[test]
fn a_revoke_in_a_large_table_reads_one_slice_of_it() {
    let mock = Mock::start();
    mock.change(Org::add_many_rows);
    let server = serve(&mock, &[]);
    for (row, field) in [
        (100_000, "read Account.F100__c"),
        (129_399, "read Account.F528__c"),
    ] {
        assert!(allows(&server, ANA, field));
        mock.take_requests();
        mock.change(|org| org.delete("FieldPermissions", &id("01k", row)));
        becomes(false, &server, ANA, field);
        let pages = reads_of(&mock.take_requests()).len();
        assert!((2..=3).contains(&pages), "{pages} of 7 pages");
    }
    assert!(
        allows(&server, ANA, "read Account.F101__c")
            && allows(&server, ANA, "read Account.F527__c")
    );
}

#[test]
fn a_late_commit_behind_a_newer_stamp_in_another_slice_is_found() {
    let mock = Mock::start();
    let now = jiff::Timestamp::now().as_second();
    mock.change(|org| {
        org.add_many_rows();
        org.clock = now;
        org.update(
            "FieldPermissions",
            &id("01k", 100_000),
            "PermissionsEdit",
            true,
        );
    });
    let server = serve(&mock, &[]);
    assert!(allows(&server, ANA, "read Account.F528__c"));
    mock.change(|org| {
        org.clock = now - 60;
        org.update(
            "FieldPermissions",
            &id("01k", 129_399),
            "PermissionsRead",
            false,
        );
    });
    becomes(false, &server, ANA, "read Account.F528__c");
}

#[test]
fn an_update_in_the_same_second_as_the_last_one_is_found() {
    let mock = Mock::start();
    mock.change(|org| {
        (org.clock, org.tick) = (jiff::Timestamp::now().as_second(), 0);
        org.update("User", &id("005", 2), "MobilePhone", "555-0100");
    });
    let server = serve(&mock, &[]);
    mock.change(|org| org.update("User", &id("005", 1), "IsActive", false));
    becomes(false, &server, ANA, "read Account");
}

#[test]
fn a_row_that_lives_only_between_two_probes_is_not_kept() {
    let mock = Mock::start();
    let mut is_first = true;
    mock.intercept(move |api, request| {
        (request.reads("PermissionSetAssignment") && std::mem::take(&mut is_first)).then(|| {
            api.org.assign(3, 2, &id("0PS", 2));
            let response = api.answer(request);
            api.org.delete("PermissionSetAssignment", &id("0Pa", 3));
            response
        })
    });
    becomes(false, &serve(&mock, &[]), BEN, "edit Account");
}

#[test]
fn a_change_that_leaves_no_trace_is_found_by_the_refresh() {
    let mock = Mock::start();
    let server = serve(&mock, &["--salesforce-refresh", "200ms"]);
    assert!(allows(&server, ANA, "read Account.Tier__c"));
    mock.change(|org| org.row("EntityParticle", "Tier__c")["IsPermissionable"] = json!(true));
    becomes(false, &server, ANA, "read Account.Tier__c");
    mock.change(|org| {
        org.row("ObjectPermissions", &id("110", 1))["PermissionsEdit"] = json!(false)
    });
    becomes(false, &server, ANA, "edit Account");
    assert_eq!(revision(&server), 3.0);
}

#[test]
fn a_field_that_stops_being_required_comes_under_its_rows_at_once() {
    let mock = Mock::start();
    let server = serve(&mock, &[]);
    assert!(allows(&server, BEN, "read Account.Tier__c"));
    mock.change(|org| {
        org.update("EntityParticle", "Tier__c", "IsPermissionable", true);
        org.grant_field(2, &id("0PS", 2), "Tier__c");
    });
    becomes(false, &server, BEN, "read Account.Tier__c");
}

#[test]
fn an_org_that_refuses_counts_or_ranges_is_read_whole() {
    let mock = Mock::start();
    mock.change(|org| {
        org.add_many_rows();
        org.table("FieldPermissions").refuses_ranges = true;
        org.table("SetupEntityAccess").refuses_counts = true;
    });
    let server = serve(&mock, &[]);
    assert!(
        allows(&server, ANA, "read Account.F528__c")
            && allows(&server, ANA, "CustomPermission Approve")
    );
    mock.change(|org| {
        org.delete("FieldPermissions", &id("01k", 129_399));
        org.delete("SetupEntityAccess", &id("0J0", 1));
    });
    becomes(false, &server, ANA, "read Account.F528__c");
    becomes(false, &server, ANA, "CustomPermission Approve");
    server.wait_for_log("cannot count FieldPermissions by ranges");
    server.wait_for_log("cannot count SetupEntityAccess, so");
}

#[test]
fn users_who_never_stop_changing_hold_up_no_revoke() {
    let mock = Mock::start();
    let mut number = 10;
    mock.intercept(move |api, request| {
        if request.begins_round() {
            number += 1;
            api.org.add_user(number, &format!("user{number}"));
            api.org.assign(number, number, &id("0PS", 2));
        }
        None
    });
    let server = serve(&mock, &[]);
    assert!(allows(&server, ANA, "read Account"));
    mock.change(|org| org.delete("PermissionSetAssignment", &id("0Pa", 1)));
    becomes(false, &server, ANA, "read Account");
}

#[test]
fn a_deployment_is_applied_once_it_is_over() {
    let mock = Mock::start();
    let server = serve(&mock, &[]);
    let mut number = 10;
    mock.intercept(move |api, request| {
        if request.begins_round() {
            number += 1;
            api.org
                .grant_object(number, &id("0PS", 2), &format!("New{number}__c"), false);
        }
        None
    });
    wait_for_failure(&server, "unsettled");
    assert!(!allows(&server, ANA, "read New11__c"));
    mock.intercept(|_, _| None);
    becomes(true, &server, ANA, "read New11__c");
    assert_eq!(revision(&server), 2.0);
}

#[test]
fn columns_that_come_and_go_are_followed() {
    let mock = Mock::start();
    let server = serve(&mock, &["--salesforce-interval", "5ms"]);
    mock.change(|org| {
        org.drop_column("PermissionSetAssignment", "IsRevoked");
        org.delete("PermissionSetAssignment", &id("0Pa", 2));
    });
    becomes(false, &server, BEN, "read Account");
    mock.change(|org| {
        org.table("PermissionSet")
            .columns
            .push("PermissionsBrandNew".to_owned());
        org.row("PermissionSet", &id("0PS", 2))["PermissionsBrandNew"] = json!(true);
    });
    becomes(true, &server, ANA, "BrandNew");
    assert_eq!(server.metric("grantd_salesforce_failures_total"), 0.0);
}
