//! What types and actions mean, and what evaluations share with the gRPC checks.

use super::*;
use crate::support::eventually;

const ANA_EDITS: &str = "ana@example.com edit Account 1";

#[test]
fn each_kind_of_permission_can_be_asked_for() {
    let server = sample(&[]);
    for (words, reason) in [
        (ANA_EDITS, "granted"),
        ("federation:E1001 can_update account 1", "granted"),
        ("ana@example.com delete Account 1", "not_granted"),
        ("ana@example.com create object Lead", "granted"),
        ("ana@example.com view-all object Lead", "not_granted"),
        ("ana@example.com write Account.Phone 1", "granted"),
        (
            "ana@example.com edit field Account.AnnualRevenue",
            "not_granted",
        ),
        (
            "dev@example.com read Account.AnnualRevenue 1",
            "not_granted",
        ),
        (
            "emi@example.com edit field Merchandise__c.Margin__c",
            "read_only_field",
        ),
        ("ana@example.com use permission ApiEnabled", "granted"),
        (
            "ana@example.com use permission ModifyAllData",
            "not_granted",
        ),
        (
            "ana@example.com use CustomPermission Approve_Discount",
            "granted",
        ),
        (
            "ana@example.com use ApexClass InventoryService",
            "not_granted",
        ),
        ("ana@example.com read Acount 1", "unknown_name"),
        ("finn@example.com read Account 1", "inactive_user"),
        ("nobody read Account 1", "unknown_user"),
    ] {
        let expected = match reason {
            "granted" => json!({"decision": true}),
            _ => json!({"decision": false, "context": {"reason": reason}}),
        };
        assert_eq!(
            ask(&server, "evaluation", &question(words)),
            expected,
            "{words}"
        );
    }
}

#[test]
fn what_means_nothing_is_denied_even_to_an_administrator() {
    let (server, admin) = (sample(&[]), |words| {
        question(&format!("dev@example.com {words}"))
    });
    for (body, place) in [
        (admin("launch Account 1"), "action.name"),
        (admin("use object Account"), "action.name"),
        (admin("read permission ApiEnabled"), "action.name"),
        (
            admin("read CustomPermission Approve_Discount"),
            "action.name",
        ),
        (admin("delete field Account.Phone"), "action.name"),
        (admin("read field Account"), "resource.id"),
        (admin("read Account.Owner.Name 1"), "resource.type"),
        (
            with(&admin("read Account 1"), "/subject/type", json!("group")),
            "subject.type",
        ),
    ] {
        let answer = ask(&server, "evaluation", &body);
        assert_eq!(answer["decision"], false);
        assert!(
            answer["context"]["error"]["message"]
                .as_str()
                .unwrap()
                .starts_with(place),
            "{answer}"
        );
    }
    assert_eq!(
        ask(
            &server,
            "evaluation",
            &admin("read object Account.AnnualRevenue")
        )["decision"],
        false
    );
}

#[test]
fn an_items_context_replaces_the_default_one() {
    let body = with(
        &question("chloe@example.com delete Account 1"),
        "/context",
        json!({"activated": ["Emergency_Access"]}),
    );
    let items = json!([{}, {"context": {}}, {"context": {"activated": "Emergency_Access"}}]);
    assert_eq!(
        decisions(&ask(
            &sample(&[]),
            "evaluations",
            &with(&body, "/evaluations", items)
        )),
        [true, false, false]
    );
}

#[test]
fn a_batch_stops_where_its_semantic_says_and_logs_only_what_it_decided() {
    let server = sample(&["--decision-log", "all"]);
    let batch = |semantic: &str, actions: &[&str]| {
        let items = actions
            .iter()
            .map(|name| json!({"action": {"name": name}}))
            .collect();
        with(
            &with(&question(ANA_EDITS), "/evaluations", items),
            "/options",
            json!({"evaluations_semantic": semantic}),
        )
    };
    let run = |semantic, actions: &[&str]| {
        decisions(&ask(&server, "evaluations", &batch(semantic, actions)))
    };
    assert_eq!(
        run("deny_on_first_deny", &["read", "delete", "edit"]),
        [true, false]
    );
    assert_eq!(run("deny_on_first_deny", &["", "read"]), [false]);
    assert_eq!(
        run("permit_on_first_permit", &["delete", "", "create", "edit"]),
        [false, false, true]
    );
    assert_refused(
        &server,
        "evaluations",
        &batch("first", &["read"]),
        "options.evaluations_semantic",
    );

    assert_eq!(server.metric("grantd_decisions_total"), 4.0);
    assert_eq!(
        server.metric("grantd_http_requests_total{route=\"/access/v1/evaluation\""),
        4.0
    );
    let log = || std::fs::read_to_string(server.path("stdout")).unwrap();
    eventually("the decision log", || log().matches('\n').count() == 4);
    assert!(
        log()
            .lines()
            .last()
            .unwrap()
            .contains(r#""user":"ana@example.com","permission":"Create on Account""#)
    );
}

#[test]
fn limits_and_doubtful_json_are_refused() {
    let (server, body) = (sample(&[]), question(ANA_EDITS));
    let batch = |count| with(&body, "/evaluations", vec![json!({}); count].into());
    assert_eq!(
        decisions(&ask(&server, "evaluations", &batch(50_000))),
        [true; 50_000]
    );
    assert_refused(&server, "evaluations", &batch(50_001), "more than 50000");
    assert_refused(
        &server,
        "evaluations",
        &with(&body, "/evaluations", json!({})),
        "must be an array",
    );
    assert_refused(
        &server,
        "evaluation",
        &with(&body, "/subject/id", "a".repeat(513).into()),
        "longer than 512",
    );
    assert_refused(
        &server,
        "evaluation",
        &with(&body, "/context", json!({"activated": vec!["a"; 1001]})),
        "1000",
    );

    let before = |member: &str| {
        let text = body.to_string().replacen('{', &format!("{{{member},"), 1);
        server.request("POST", "/access/v1/evaluation", &[JSON], &text)
    };
    assert!(
        before(r#""subject":{"type":"user","id":"dev@example.com"}"#)
            .body
            .contains("duplicate field `subject`")
    );
    assert_eq!(
        before(&format!(
            r#""deep":{}{}"#,
            "[".repeat(500_000),
            "]".repeat(500_000)
        ))
        .status,
        200
    );
    assert_eq!(server.get("/access/v1/evaluation").status, 405);
}

#[test]
fn the_path_chooses_the_org_and_the_context_a_revision() {
    let folder = tempfile::TempDir::new().unwrap();
    let other = folder.path().join("other.yaml");
    std::fs::write(&other, "users: { ana@example.com: {} }").unwrap();
    let (server, body) = (
        sample(&["--from", &format!("other={}", other.display())]),
        question(ANA_EDITS),
    );
    let route = |org| format!("/orgs/{org}/access/v1/evaluation");
    assert_eq!(ask(&server, &route("default"), &body)["decision"], true);
    assert_eq!(ask(&server, &route("other"), &body)["decision"], false);
    assert_eq!(post(&server, &route("absent"), &body).status, 404);
    assert!(matches!(post(&server, &route(""), &body).status, 400 | 404));

    let at = |revision| json!({"context": {"min_revision": revision}});
    let batch = |revision| {
        post(
            &server,
            "evaluations",
            &with(&body, "/evaluations", json!([{}, at(revision)])),
        )
        .status
    };
    assert_eq!([batch(1), batch(2)], [200, 503]);
}

#[test]
fn the_guards_refusal_is_a_plain_message() {
    let callers = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &callers,
        "callers: [{name: a, token: the-token-of-the-app, roles: [check], orgs: ['*']}]",
    )
    .unwrap();
    let reply = post(
        &sample(&["--callers", callers.path().to_str().unwrap()]),
        "evaluation",
        &question(ANA_EDITS),
    );
    assert_eq!(
        (
            reply.status,
            reply.headers["www-authenticate"].to_str().unwrap()
        ),
        (401, "Bearer")
    );
    assert!(
        reply.headers["content-type"]
            .to_str()
            .unwrap()
            .starts_with("text/plain"),
        "{reply:?}"
    );
}
