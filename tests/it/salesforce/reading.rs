//! What one pull makes of an org.

use serde_json::json;

use super::mock::{Response, id};
use super::*;

/// Exports the org, holds each answer against the export, and returns what was said on standard error.
#[track_caller]
fn assert_answers(mock: &Mock, answers: &[(&str, &str, bool)]) -> String {
    let check_all = |folder: &str| {
        for (user, permission, allowed) in answers {
            assert_eq!(
                check(["--from", folder], user, permission),
                *allowed,
                "{user} {permission}"
            );
        }
    };
    export(|command| _ = connect(command, mock), check_all).unwrap()
}

const SAMPLE: [(&str, &str, bool); 9] = [
    (ANA, "edit Account", true),
    (ANA, "delete Account", false),
    (ANA, "read Account.Phone", true),
    (ANA, "edit Account.Phone", false),
    (ANA, "RunReports", true),
    (ANA, "CustomPermission Approve", true),
    (BEN, "read Account", true),
    (BEN, "edit Account", false),
    (BEN, "RunReports", false),
];

#[test]
fn a_pull_follows_compressed_pages_and_asks_only_for_the_columns_it_needs() {
    let mock = Mock::start();
    mock.api().page_size = 1;
    mock.intercept(|api, request| Some(api.answer(request).gzipped()));
    assert_eq!(assert_answers(&mock, &SAMPLE), "");
    let requests = mock.take_requests();
    assert!(
        requests
            .iter()
            .any(|request| request.target.contains("/query/01g"))
    );
    assert!(
        !requests
            .iter()
            .any(|request| request.mentions("MobilePhone") || request.mentions("Markup"))
    );
}

#[test]
fn an_older_api_is_read_without_what_it_lacks() {
    let mock = Mock::start();
    mock.api().version = 51;
    mock.change(|org| {
        org.drop_column("ObjectPermissions", "PermissionsViewAllFields");
        org.drop_column("PermissionSetGroup", "HasActivationRequired");
        ["ExpirationDate", "IsActive", "IsRevoked"]
            .iter()
            .for_each(|name| org.drop_column("PermissionSetAssignment", name));
        org.tables.remove("ApexClass");
        org.table("ApexPage").is_only_described = true;
    });
    assert!(assert_answers(&mock, &SAMPLE).contains("cannot read ApexClass, ApexPage"));
}

#[test]
fn what_limits_an_assignment_is_read() {
    let mock = Mock::start();
    mock.change(|org| {
        org.update(
            "PermissionSetAssignment",
            &id("0Pa", 1),
            "ExpirationDate",
            "2021-03-04T00:00:00.000+0000",
        );
        org.update("PermissionSetAssignment", &id("0Pa", 2), "IsRevoked", true);
    });
    assert_answers(
        &mock,
        &[(ANA, "read Account", false), (BEN, "read Account", false)],
    );
}

#[test]
fn an_org_that_hides_what_decides_is_refused() {
    let refusal = |hide: fn(&mut mock::Org)| {
        let mock = Mock::start();
        mock.change(hide);
        export(|command| _ = connect(command, &mock), |_| ()).unwrap_err()
    };
    assert!(
        refusal(|org| org.drop_column("User", "IsActive")).contains("cannot read User.IsActive")
    );
    assert!(
        refusal(|org| _ = org.tables.remove("PermissionSetGroup"))
            .contains("cannot read PermissionSetGroup")
    );
    assert!(
        refusal(|org| org.table("FieldPermissions").is_only_described = true)
            .contains("View Setup and Configuration")
    );
}

#[test]
fn columns_that_fit_no_single_query_are_joined_by_id() {
    let mock = Mock::start();
    mock.change(|org| {
        org.add_many_permissions();
        for number in ["000", "400", "799"] {
            org.update(
                "PermissionSet",
                &id("0PS", 2),
                &format!("PermissionsManageSomething{number}"),
                true,
            );
        }
    });
    mock.intercept(|api, request| {
        // No query promises an order.
        api.org
            .table("PermissionSet")
            .rows
            .rotate_left(usize::from(request.reads("PermissionSet")));
        None
    });
    let [first, middle, last] = [
        "ManageSomething000",
        "ManageSomething400",
        "ManageSomething799",
    ];
    let answers = [
        (ANA, first, true),
        (ANA, middle, true),
        (ANA, last, true),
        (BEN, last, false),
        (BEN, middle, false),
    ];
    assert_answers(&mock, &answers);
    assert_eq!(
        mock.take_requests()
            .iter()
            .filter(|request| request.reads("PermissionSet"))
            .count(),
        3
    );
}

#[test]
fn a_set_that_changes_between_its_queries_is_never_half_old_and_half_new() {
    let mock = Mock::start();
    mock.change(|org| {
        org.add_many_permissions();
        // With no probe to notice afterwards, only the join can.
        org.table("PermissionSet").refuses_counts = true;
    });
    let mut queries = 0;
    mock.intercept(move |api, request| {
        queries += usize::from(request.reads("PermissionSet"));
        if request.reads("PermissionSet") && queries == 2 {
            api.org.update(
                "PermissionSet",
                &id("0PS", 2),
                "PermissionsRunReports",
                false,
            );
            api.org.update(
                "PermissionSet",
                &id("0PS", 2),
                "PermissionsManageSomething799",
                true,
            );
        }
        None
    });
    assert_answers(
        &mock,
        &[
            (ANA, "RunReports", false),
            (ANA, "ManageSomething799", true),
        ],
    );
}

#[test]
fn tables_that_are_read_at_different_moments_never_add_up_to_access_that_nobody_had() {
    let mock = Mock::start();
    mock.intercept(|api, request| {
        // The sets have been read, and the assignments have not.
        if request.reads("PermissionSetAssignment")
            && api.org.table("PermissionSetAssignment").rows.len() == 2
        {
            api.org.update(
                "PermissionSet",
                &id("0PS", 2),
                "PermissionsRunReports",
                false,
            );
            api.org.assign(3, 2, &id("0PS", 2));
        }
        None
    });
    assert_answers(
        &mock,
        &[(BEN, "RunReports", false), (BEN, "edit Account", true)],
    );
}

#[test]
fn field_facts_free_required_fields_and_lock_formulas() {
    let mock = Mock::start();
    mock.change(|org| {
        org.add_field("Score__c", true, false);
        org.grant_field(2, &id("0PS", 2), "Score__c");
        org.update(
            "PermissionSet",
            &id("0PS", 2),
            "PermissionsEditReadonlyFields",
            true,
        );
    });
    let [required, formula, plain] = [
        "edit Account.Tier__c",
        "edit Account.Score__c",
        "edit Account.Phone",
    ];
    assert_answers(
        &mock,
        &[
            (ANA, required, true),
            (ANA, formula, false),
            (ANA, plain, true),
        ],
    );
    mock.change(|org| _ = org.tables.remove("EntityParticle"));
    assert!(
        assert_answers(&mock, &[(ANA, required, false), (ANA, plain, true)])
            .contains("field facts")
    );
}

#[test]
fn field_facts_that_are_cut_short_are_used_with_a_warning() {
    let (mock, required) = (Mock::start(), [(ANA, "edit Account.Tier__c", true)]);
    assert!(!assert_answers(&mock, &required).contains("field facts"));
    mock.intercept(|api, request| {
        let mut answers = request
            .mentions("FROM EntityParticle")
            .then(|| api.answer(request).value())?;
        answers["compositeResponse"][0]["body"]["done"] = json!(false);
        Some(Response::json(200, &answers))
    });
    assert!(assert_answers(&mock, &required).contains("field facts"));
}

#[test]
fn rows_that_are_announced_and_never_sent_are_an_error_except_where_the_org_hides_rows() {
    let mock = Mock::start();
    let overstate = |table: &'static str| {
        mock.intercept(move |api, request| {
            let mut page = request.reads(table).then(|| api.answer(request).value())?;
            page["totalSize"] = json!(7);
            Some(Response::json(200, &page))
        });
    };
    overstate("FieldPermissions");
    assert_answers(&mock, &[(ANA, "read Account.Phone", true)]);
    overstate("UserLogin");
    assert!(
        export(|command| _ = connect(command, &mock), |_| ())
            .unwrap_err()
            .contains("UserLogin went missing")
    );
}

#[test]
fn a_named_org_is_fed_beside_files_and_says_so() {
    let (mock, files) = (
        Mock::start(),
        concat!(env!("CARGO_MANIFEST_DIR"), "/examples/org"),
    );
    let mut command = Server::command([
        "--from",
        files,
        "--salesforce",
        &format!("crm={}", mock.url),
    ]);
    command
        .env("GRANTD_SALESFORCE_CLIENT_ID", mock::CLIENT_ID)
        .env("GRANTD_SALESFORCE_SECRET", mock::SECRET);
    let server = Server::spawn(&mut command).ready();
    assert!(allows(&server, ANA, "read Account.Tier__c --org crm"));
    let reply = grantd()
        .args(["status", "--server", &server.address, "--org", "crm"])
        .output()
        .unwrap();
    assert!(
        String::from_utf8(reply.stdout)
            .unwrap()
            .contains("salesforce")
    );

    let mut clash = Server::spawn(&mut serve_command(&mock, &["--from", files]));
    assert_eq!(clash.wait_for_exit().code(), Some(2));
    assert!(clash.log().contains("feed the same org"));
}
