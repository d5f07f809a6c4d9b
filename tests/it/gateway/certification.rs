//! What the Basic Core, Batch Core, Search Core and Discovery levels of AuthZEN's certification scenario require.

use super::*;
use crate::support::pki::Authority;

const SEARCHES: [(&str, &str); 3] = [
    ("search/subject", "? read record record-1"),
    ("search/resource", "alice read record ?"),
    ("search/action", "alice ? record record-1"),
];

/// The scenario grants access to single records, so each stands here as an object.
fn fixture() -> Server {
    let org = "
users: { alice: { sets: [Writer] }, bob: { sets: [Reader] } }
sets:
  Writer: { objects: { record-1: [read, edit] } }
  Reader: { objects: { record-1: [read], record-2: [read] } }
";
    Server::from_yaml_with(org, ["--authzen-object-type", "record"])
}

fn context() -> Value {
    json!({"time": "2026-01-02T03:04-05:00", "ip": "192.0.2.1"})
}

#[test]
fn basic_decisions_hold_whatever_else_is_sent() {
    let server = fixture();
    let extras = [
        ("/context", Value::Null),
        ("/context", context()),
        ("/subject/properties", json!({"role": "admin", "object": 1})),
        ("/action/properties", json!({"method": "GET"})),
        ("/resource/properties", json!({"owner": "bob"})),
        ("/later", json!({"deep": [true]})),
        ("/subject/later", json!(1)),
    ];
    for (words, allowed) in [
        ("alice read", true),
        ("alice write", true),
        ("bob read", true),
        ("bob write", false),
    ] {
        for (place, extra) in &extras {
            let body = with(
                &question(&format!("{words} record record-1")),
                place,
                extra.clone(),
            );
            let answer = ask(&server, "evaluation", &body);
            assert_eq!(answer["decision"], allowed, "{body}");
            assert!(answer.get("context").is_none_or(Value::is_object));
        }
    }
}

#[test]
fn what_is_missing_or_mistyped_is_a_bad_request() {
    let (server, whole) = (fixture(), "alice read record record-1");
    for (route, words) in [("evaluation", whole), ("evaluations", whole)]
        .into_iter()
        .chain(SEARCHES)
    {
        let body = question(words);
        let places = [
            "/subject",
            "/subject/type",
            "/subject/id",
            "/action",
            "/action/name",
            "/resource",
            "/resource/type",
        ];
        for place in places
            .into_iter()
            .chain(["/resource/id"])
            .filter(|place| body.pointer(place).is_some())
        {
            let name = place[1..].replace('/', ".");
            assert_refused(
                &server,
                route,
                &with(&body, place, Value::Null),
                &format!("{name}: is required"),
            );
            for wrong in [json!(123), json!(["user", "alice", {}])] {
                assert_refused(
                    &server,
                    route,
                    &with(&body, place, wrong),
                    &format!("{name}: must be"),
                );
            }
        }
        assert_refused(
            &server,
            route,
            &with(&body, "/subject", json!("alice")),
            "subject: must be an object",
        );
        let status = |kind, body: &str| {
            server
                .request(
                    "POST",
                    &format!("/access/v1/{route}"),
                    &[("content-type", kind)],
                    body,
                )
                .status
        };
        assert_eq!(
            ["", "{", "[]", "null", "{} {}"].map(|body| status(JSON.1, body)),
            [400; 5]
        );
        let kinds = [
            "text/plain",
            "application/json-seq",
            "Application/JSON; charset=utf-8",
        ];
        assert_eq!(
            kinds.map(|kind| status(kind, &body.to_string())),
            [400, 400, 200]
        );
    }
}

#[test]
fn a_request_id_comes_back_with_answers_and_errors() {
    let server = fixture();
    for body in [
        question("alice read record record-1").to_string(),
        "{}".to_owned(),
    ] {
        let reply = server.request(
            "POST",
            "/access/v1/evaluation",
            &[JSON, ("x-request-id", "r-17")],
            &body,
        );
        assert_eq!(reply.headers["x-request-id"], "r-17");
    }
}

#[test]
fn a_batch_inherits_defaults_keeps_order_and_survives_a_faulty_item() {
    let (server, defaults) = (
        fixture(),
        with(&question("bob ? record record-1"), "/context", context()),
    );
    let items = json!([
        {"action": {"name": "read"}},
        {"action": {"name": "write"}, "context": {"source": "item"}},
        {},
        question("alice write record record-1"),
        {"action": {"name": "read"}, "resource": {"id": "record-2"}},
        7,
    ]);
    for options in [
        Value::Null,
        json!({"evaluations_semantic": "execute_all", "other": 1}),
    ] {
        let body = with(
            &with(&defaults, "/evaluations", items.clone()),
            "/options",
            options,
        );
        let answer = ask(&server, "evaluations", &body);
        assert_eq!(
            (decisions(&answer), answer.get("decision")),
            (vec![true, false, false, true, false, false], None)
        );
        let error = json!({"error": {"status": 400, "message": "action: is required"}});
        assert_eq!(answer["evaluations"][2]["context"], error);
    }
    let whole = json!({"evaluations": [question("alice read record record-1"), question("bob write record record-1")]});
    assert_eq!(
        decisions(&ask(&server, "evaluations", &whole)),
        [true, false]
    );
    for items in [Value::Null, json!([])] {
        let single = with(
            &question("alice read record record-1"),
            "/evaluations",
            items,
        );
        assert_eq!(
            ask(&server, "evaluations", &single),
            json!({"decision": true})
        );
    }
}

#[test]
fn searches_find_the_fixture_and_ignore_what_they_look_for() {
    let server = fixture();
    let expected = [
        (
            json!([{"type": "user", "id": "alice"}, {"type": "user", "id": "bob"}]),
            "/subject/id",
            json!("alice"),
        ),
        (
            json!([{"type": "record", "id": "record-1"}]),
            "/resource/id",
            json!("record-2"),
        ),
        (
            json!([{"name": "read"}, {"name": "write"}]),
            "/action",
            json!({"name": "delete"}),
        ),
    ];
    for ((route, words), (results, sought, value)) in SEARCHES.into_iter().zip(expected) {
        let (body, results) = (question(words), results.as_array().unwrap());
        let answer = ask(&server, route, &body);
        assert!(
            results
                .iter()
                .all(|result| answer["results"].as_array().unwrap().contains(result)),
            "{answer}"
        );
        assert_eq!(answer["page"]["next_token"], "");
        assert_eq!(ask(&server, route, &with(&body, sought, value)), answer);
        assert_eq!(
            ask(&server, route, &with(&body, "/context", context())),
            answer
        );

        for place in [
            "/subject/type",
            "/subject/id",
            "/resource/type",
            "/resource/id",
            "/action/name",
        ] {
            if body.pointer(place).is_some() {
                let unknown = with(&body, place, json!("spaceship"));
                assert_eq!(
                    ask(&server, route, &unknown)["results"],
                    json!([]),
                    "{unknown}"
                );
            }
        }
    }
}

#[test]
fn a_token_alone_asks_for_the_next_page() {
    let (server, (route, words)) = (fixture(), SEARCHES[0]);
    let first = ask(
        &server,
        route,
        &with(&question(words), "/page", json!({"limit": 1})),
    );
    let second = ask(
        &server,
        route,
        &with(
            &question(words),
            "/page",
            json!({"token": first["page"]["next_token"]}),
        ),
    );
    assert_eq!(
        second["page"],
        json!({"next_token": "", "count": 1, "total": 2})
    );
    assert_ne!(found(&first), found(&second));
}

#[test]
fn the_metadata_names_every_endpoint_under_the_configured_address() {
    let server = sample(&["--authzen-url", "https://pdp.example.com/"]);
    for tenant in ["", "/orgs/acme"] {
        let reply = server.get(&format!("/.well-known/authzen-configuration{tenant}"));
        let base = format!("https://pdp.example.com{tenant}");
        let expected = json!({
            "policy_decision_point": base,
            "access_evaluation_endpoint": format!("{base}/access/v1/evaluation"),
            "access_evaluations_endpoint": format!("{base}/access/v1/evaluations"),
            "search_subject_endpoint": format!("{base}/access/v1/search/subject"),
            "search_resource_endpoint": format!("{base}/access/v1/search/resource"),
            "search_action_endpoint": format!("{base}/access/v1/search/action"),
        });
        assert_eq!(
            (
                reply.status,
                reply.headers[JSON.0].to_str().unwrap(),
                reply.json()
            ),
            (200, JSON.1, expected)
        );
    }
    for url in [
        "http://pdp.example.com",
        "https://pdp.example.com/a",
        "https://pdp.example.com?a",
        "https://me@pdp",
    ] {
        assert_eq!(
            Server::spawn(&mut Server::command(["--authzen-url", url]))
                .wait_for_exit()
                .code(),
            Some(2)
        );
    }
}

#[tokio::test]
async fn without_an_address_the_metadata_follows_tls_and_only_the_servers_own_names() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    let (authority, folder) = (Authority::new("ours"), tempfile::TempDir::new().unwrap());
    let own = authority.issue("127.0.0.1");
    let [certificate, key] =
        [("tls-cert", own.certificate), ("tls-key", own.key)].map(|(flag, content)| {
            std::fs::write(folder.path().join(flag), content).unwrap();
            format!("--{flag}={}", folder.path().join(flag).display())
        });
    let server = sample(&[&certificate, &key, "--http-host=pdp.test"]);
    let client = crate::support::pki::TlsClient::new(&[&authority], None);
    for (host, is_own) in [
        (server.http.as_str(), true),
        ("pdp.test", true),
        ("192.0.2.1", false),
    ] {
        let request = format!(
            "GET /.well-known/authzen-configuration HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n"
        );
        let (mut socket, mut reply) = (client.dial(&server.http).await.unwrap(), String::new());
        socket.write_all(request.as_bytes()).await.unwrap();
        socket.read_to_string(&mut reply).await.unwrap();
        let expected = if is_own {
            format!(r#""policy_decision_point":"https://{host}""#)
        } else {
            "1.1 404".into()
        };
        assert!(reply.contains(&expected), "{reply}");
    }
}
