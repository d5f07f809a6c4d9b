//! Outages, limits and lost access.

use super::mock::{Response, id};
use super::*;

#[test]
fn a_call_that_fails_for_a_moment_is_tried_again() {
    let mock = Mock::start();
    let tables = [
        "User",
        "PermissionSet",
        "ObjectPermissions",
        "FieldPermissions",
        "PermissionSetAssignment",
        "Profile",
    ];
    let mut faults: Vec<_> = tables.into_iter().enumerate().collect();
    mock.intercept(move |api, request| {
        let (fault, _) = faults.remove(faults.iter().position(|(_, table)| request.reads(table))?);
        let mut response = api.answer(request);
        match fault {
            0 => {
                response = Response {
                    status: 503,
                    body: b"<html>Down for maintenance".into(),
                    ..response
                }
            }
            1 => {
                response = Response::error(
                    403,
                    "REQUEST_LIMIT_EXCEEDED",
                    "ConcurrentPerOrgLongTxn Limit exceeded",
                )
            }
            2 => {
                response = Response::error(
                    400,
                    "QUERY_TIMEOUT",
                    "Your query request was running for too long.",
                )
            }
            3 => response.is_cut_off = true,
            4 => response.body.truncate(response.body.len() - 2),
            _ => response.is_stalled = true,
        }
        Some(response)
    });
    let server = serve(&mock, &["--salesforce-timeout", "2s"]);
    assert!(allows(&server, ANA, "read Account.Phone") && allows(&server, BEN, "read Account"));
    assert!(server.log().matches("trying again").count() >= tables.len());
    assert_eq!(server.metric("grantd_salesforce_failures_total"), 0.0);
}

#[test]
fn a_pull_that_fails_halfway_changes_nothing_and_is_finished_later() {
    let mock = Mock::start();
    let server = serve(&mock, &[]);
    mock.intercept(|api, request| {
        request.reads("PermissionSetAssignment").then(|| Response {
            is_cut_off: true,
            ..api.answer(request)
        })
    });
    mock.change(|org| {
        org.grant_object(4, &id("0PS", 2), "Lead", false);
        org.delete("PermissionSetAssignment", &id("0Pa", 1));
    });
    wait_for_failure(&server, "unavailable");
    assert!(allows(&server, ANA, "read Account") && !allows(&server, ANA, "read Lead"));
    server.wait_for_log("the poll failed");

    mock.intercept(|_, _| None);
    becomes(false, &server, ANA, "read Account");
    server.wait_for_log("polling works again");
    assert_eq!(revision(&server), 2.0);
    eventually("the gauge to fall", || {
        server.metric("grantd_salesforce_failing") == 0.0
    });
}

#[test]
fn a_start_during_an_outage_waits_unready() {
    let mock = Mock::start();
    mock.intercept(|_, _| {
        Some(Response::error(
            503,
            "SERVER_UNAVAILABLE",
            "down for maintenance",
        ))
    });
    let server = Server::spawn(&mut serve_command(&mock, &[]));
    wait_for_failure(&server, "unavailable");
    assert_eq!(server.get("/readyz").status, 503);
    mock.intercept(|_, _| None);
    assert!(allows(&server.ready(), ANA, "read Account"));
}

#[test]
fn the_last_of_the_orgs_calls_are_left_to_others() {
    let mock = Mock::start();
    let server = serve(&mock, &["--salesforce-reserve", "25"]);
    mock.api().calls_used = 750_000;
    wait_for_failure(&server, "api_limit");
    mock.change(|org| org.delete("PermissionSetAssignment", &id("0Pa", 1)));
    let failures = || server.metric("grantd_salesforce_failures_total") as u64;
    eventually("further polls", || failures() >= 5);
    let calls = mock.api().calls_used - 750_000;
    assert!(
        calls <= failures() + 2,
        "{calls} calls are more than one a poll"
    );
    assert!(allows(&server, ANA, "read Account"));
    assert!((0.75..0.76).contains(&server.metric("grantd_salesforce_allowance_used_ratio")));

    mock.api().calls_used = 0;
    becomes(false, &server, ANA, "read Account");
}

#[test]
fn an_org_over_its_daily_limit_is_not_asked_again_at_once() {
    let mock = Mock::start();
    let server = serve(&mock, &["--salesforce-reserve", "0"]);
    mock.api().calls_allowed = 1;
    wait_for_failure(&server, "api_limit");
    server.wait_for_log("403: REQUEST_LIMIT_EXCEEDED");
    assert!(!server.log().contains("trying again"));
    assert!(allows(&server, ANA, "read Account"));
}

#[test]
fn without_manage_users_the_rest_is_served_with_one_warning() {
    let mock = Mock::start();
    mock.change(|org| _ = org.tables.remove("UserLogin"));
    let server = serve(&mock, &[]);
    mock.wait_for_rounds(3);
    assert!(allows(&server, ANA, "read Account"));
    assert_eq!(server.log().matches("Manage Users").count(), 1);
    assert!(
        server
            .get("/metrics")
            .body
            .contains("grantd_salesforce_sees_frozen_users{org=\"default\"} 0")
    );
}

#[test]
fn losing_manage_users_thaws_nobody() {
    let mock = Mock::start();
    mock.change(|org| org.update("UserLogin", &id("0Yw", 2), "IsFrozen", true));
    let server = serve(&mock, &["--salesforce-interval", "5ms"]);
    eventually("the gauge", || {
        server.metric("grantd_salesforce_sees_frozen_users") == 1.0
    });
    mock.change(|org| org.table("UserLogin").is_only_described = true);
    server.wait_for_log("Manage Users");
    mock.change(|org| org.delete("PermissionSetAssignment", &id("0Pa", 1)));
    becomes(false, &server, ANA, "read Account");
    assert!(!allows(&server, BEN, "read Account"));
    assert_eq!(server.metric("grantd_salesforce_sees_frozen_users"), 0.0);

    mock.change(|org| {
        org.update("UserLogin", &id("0Yw", 2), "IsFrozen", false);
        org.table("UserLogin").is_only_described = false;
    });
    becomes(true, &server, BEN, "read Account");
}

#[test]
fn losing_view_setup_keeps_the_last_good_snapshot() {
    let mock = Mock::start();
    let server = serve(&mock, &[]);
    mock.change(|org| _ = org.tables.remove("ObjectPermissions"));
    wait_for_failure(&server, "refused");
    server.wait_for_log("cannot read ObjectPermissions");
    assert!(allows(&server, ANA, "read Account"));
}
