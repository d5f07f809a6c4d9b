use super::query::is_next_page;
use super::*;

#[test]
fn an_address_is_a_host_over_tls_or_on_this_machine() {
    for (text, url) in [
        (
            "https://acme.my.salesforce.com/",
            "https://acme.my.salesforce.com/x",
        ),
        (
            " ACME.my.salesforce.com\n",
            "https://acme.my.salesforce.com/x",
        ),
        ("http://127.0.0.1:8080", "http://127.0.0.1:8080/x"),
        ("http://[::1]:8080", "http://[::1]:8080/x"),
        ("http://localhost", "http://localhost/x"),
    ] {
        assert_eq!(Address::parse(text).unwrap().url("/x"), url);
    }
    for (text, fault) in [
        ("", "is not an address"),
        ("http://acme.my.salesforce.com", "must use https"),
        ("http://127.0.0.1.example.com", "must use https"),
        ("ftp://127.0.0.1", "must use https"),
        (
            "https://ana:hunter2@acme.my.salesforce.com",
            "nothing but the host",
        ),
        (
            "https://acme.my.salesforce.com/?sid=hunter2",
            "nothing but the host",
        ),
        (
            "https://acme.my.salesforce.com/services/data",
            "nothing but the host",
        ),
        ("https://login.salesforce.com", "does not serve"),
        ("https://acme.lightning.force.com", "does not serve"),
    ] {
        let message = Address::parse(text).err().unwrap().to_string();
        assert!(
            message.contains(fault) && !message.contains("hunter2"),
            "{text}: {message}"
        );
    }
}

#[test]
fn no_path_leads_to_another_host() {
    let address = Address::parse("https://acme.my.salesforce.com").unwrap();
    for path in [
        "@example.com/",
        ".example.com/",
        "//example.com/",
        "https://example.com/",
        ":8443/",
    ] {
        let url = url::Url::parse(&address.url(path)).unwrap();
        assert_eq!(
            (url.host_str(), url.port()),
            (Some("acme.my.salesforce.com"), None)
        );
    }
}

#[test]
fn sandboxes_and_scratch_orgs_have_their_own_audience() {
    let audience = |host| Address::parse(host).unwrap().audience();
    assert_eq!(
        audience("acme.my.salesforce.com"),
        "https://login.salesforce.com"
    );
    assert_eq!(
        audience("acme-dev-ed.develop.my.salesforce.com"),
        "https://login.salesforce.com"
    );
    assert_eq!(
        audience("acme--uat.sandbox.my.salesforce.com"),
        "https://test.salesforce.com"
    );
    assert_eq!(
        audience("speed-1234.scratch.my.salesforce.com"),
        "https://test.salesforce.com"
    );
}

#[test]
fn a_next_page_is_a_query_locator_and_nothing_else() {
    assert!(is_next_page(
        "/services/data/v66.0/query/01gD0000002HU6KIAW-2000"
    ));
    for path in [
        "",
        "https://example.com/services/data/v66.0/query/01g-1",
        "/services/data/v66.0/query/../../x",
    ] {
        assert!(!is_next_page(path), "{path}");
    }
}

#[test]
fn the_orgs_usage_is_told_from_an_apps() {
    let usage = Some(Usage {
        used: 25,
        limit: 5000,
    });
    assert_eq!(Usage::parse("api-usage=25/5000"), usage);
    assert_eq!(
        Usage::parse("per-app-api-usage=17/250(appName=x); api-usage=25/5000"),
        usage
    );
    assert_eq!(
        Usage::parse("api-usage=25/5000, per-app-api-usage=17/250(appName=x)"),
        usage
    );
    assert_eq!(Usage::parse("api-usage=1/0"), None);
}

#[test]
fn a_refusal_repeats_neither_the_secret_nor_control_characters() {
    let body = br#"{"error":"invalid_client","error_description":"hunter2\u001b[2J\nis wrong"}"#;
    let message = Refusal::new(400, body, "hunter2").to_string();
    assert_eq!(
        message,
        "Salesforce answered 400: invalid_client: [secret] [2J is wrong"
    );
    assert_eq!(
        Refusal::new(503, b"<html>", "").to_string(),
        "Salesforce answered 503"
    );
}

#[test]
fn only_the_limit_on_concurrent_calls_is_tried_again_at_once() {
    let limit =
        |message| format!(r#"[{{"errorCode":"REQUEST_LIMIT_EXCEEDED","message":"{message}"}}]"#);
    let is_fleeting = |message| Refusal::new(403, limit(message).as_bytes(), "").is_fleeting();
    assert!(is_fleeting("ConcurrentPerOrgLongTxn Limit exceeded."));
    assert!(!is_fleeting("TotalRequests Limit exceeded."));
}
