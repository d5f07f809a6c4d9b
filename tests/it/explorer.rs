//! Who may reach the explorer. What it draws is tested in a browser, in `tests/clients`.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::support::Server;

const ORG: &str =
    "{ users: { ana: { sets: [Sales] } }, sets: { Sales: { objects: { Account: [read] } } } }";
const CALLERS: &str = "
callers:
  - { name: admin, token: token-of-the-admin, roles: [read, write], orgs: [default] }
  - { name: app, token: token-of-the-app, roles: [check], orgs: [default] }
";

#[test]
fn a_link_from_elsewhere_opens_the_page_and_no_data() {
    let server = Server::from_yaml(ORG);
    let following = [
        ("sec-fetch-site", "cross-site"),
        ("sec-fetch-dest", "document"),
    ];
    let page = server.request("GET", "/", &following, "");
    assert_eq!(page.status, 200);
    assert!(
        page.headers["content-security-policy"]
            .to_str()
            .unwrap()
            .starts_with("default-src 'none'")
    );
    assert_eq!(
        server
            .request("GET", "/explorer/api/overview", &following, "")
            .status,
        403
    );
    assert_eq!(
        server
            .request(
                "GET",
                "/",
                &[following[0], ("sec-fetch-dest", "iframe")],
                ""
            )
            .status,
        403
    );
}

#[test]
fn a_token_typed_as_a_password_reads_and_never_writes() {
    let folder = tempfile::tempdir().unwrap();
    let callers = folder.path().join("callers.yaml");
    std::fs::write(&callers, CALLERS).unwrap();
    let server = Server::from_yaml_with(ORG, ["--callers", callers.to_str().unwrap()]);
    let status = |method, path, token: &str| {
        let password = format!(
            "Basic {}",
            BASE64_STANDARD.encode(format!("anyone:{token}"))
        );
        server
            .request(method, path, &[("authorization", &password)], "")
            .status
    };
    let challenge = server.get("/");
    assert_eq!(challenge.status, 401);
    assert!(
        challenge.headers["www-authenticate"]
            .to_str()
            .unwrap()
            .starts_with("Basic ")
    );
    for path in ["/", "/explorer/main.js", "/explorer/api/overview"] {
        let tokens = [
            "token-of-the-admin",
            "token-of-the-app",
            "token-of-nobody-at-all",
        ];
        assert_eq!(
            tokens.map(|token| status("GET", path, token)),
            [200, 403, 401],
            "{path}"
        );
    }
    assert_eq!(
        status(
            "GET",
            "/explorer/api/overview?org=other",
            "token-of-the-admin"
        ),
        403
    );
    assert_eq!(
        status(
            "DELETE",
            "/services/data/v62.0/sobjects/User/1",
            "token-of-the-admin"
        ),
        401
    );
}

#[test]
fn a_bad_question_gets_its_cause() {
    let server = Server::from_yaml(ORG);
    for (question, status, cause) in [
        ("holder?kind=user&name=anna", 404, "did you mean \"ana\""),
        ("who?object=Account&access=fly", 400, "access: \"fly\""),
        (
            &format!("search?name={}", "x".repeat(600)),
            400,
            "longer than 512 bytes",
        ),
    ] {
        let reply = server.get(&format!("/explorer/api/{question}"));
        assert_eq!(reply.status, status);
        assert!(
            reply.json()[0]["message"].as_str().unwrap().contains(cause),
            "{reply:?}"
        );
    }
}
