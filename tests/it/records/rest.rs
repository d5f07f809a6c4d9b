//! Salesforce's REST routes: statuses and shapes. tests/clients holds them to real clients.

use std::io::Write;

use serde_json::{Value as Json, json};

use super::{SAMPLE, Stored};
use crate::support::{Reply, Server};

const BASE: &str = "/services/data/v66.0";

fn call(server: &Server, method: &str, path: &str, body: Json) -> Reply {
    let body = if body.is_null() {
        String::new()
    } else {
        body.to_string()
    };
    let path = format!("{BASE}/{}", path.replace(' ', "%20"));
    server.request(
        method,
        &path,
        &[("content-type", "application/json")],
        &body,
    )
}

fn get(server: &Server, path: &str) -> Reply {
    call(server, "GET", path, Json::Null)
}

#[track_caller]
fn assert_refused(reply: &Reply, status: u16, code: &str) {
    assert_eq!(
        (reply.status, reply.json()[0]["errorCode"].as_str()),
        (status, Some(code)),
        "{reply:?}"
    );
}

#[test]
fn a_record_is_created_read_updated_and_deleted() {
    let Stored { server, .. } = &Stored::new(SAMPLE);
    let created = call(
        server,
        "POST",
        "sobjects/User/",
        json!({"Id": "a/b c", "Username": "zoe@example.com"}),
    );
    assert_eq!(
        (created.status, created.json()),
        (201, json!({"id": "a/b c", "success": true, "errors": []}))
    );
    let path = "sobjects/User/a%2Fb%20c";
    assert_eq!(created.headers["location"], format!("{BASE}/{path}"));
    assert_eq!(
        call(server, "PATCH", path, json!({"Name": "Zoë"})).status,
        204
    );
    let expected = json!({"attributes": {"type": "User", "url": format!("{BASE}/{path}")}, "Name": "Zoë", "Id": "a/b c"});
    assert_eq!(get(server, &format!("{path}?fields=Name")).json(), expected);
    assert_eq!(
        get(server, "sobjects/User/Username/ZOE@example.com?fields=Name").json(),
        expected
    );
    assert_eq!(call(server, "DELETE", path, Json::Null).status, 204);
    for (method, body) in [
        ("GET", Json::Null),
        ("PATCH", json!({})),
        ("DELETE", Json::Null),
    ] {
        assert_refused(&call(server, method, path, body), 404, "NOT_FOUND");
    }
}

#[test]
fn an_upsert_goes_by_the_field_in_its_path() {
    let Stored { server, .. } = &Stored::new(SAMPLE);
    let upsert = |path: &str, body| {
        let reply = call(server, "PATCH", &format!("sobjects/{path}"), body);
        (reply.status, reply.json()["created"].as_bool())
    };
    let row = json!({"Parent": {"Name": "Sales"}, "PermissionsRead": true});
    assert_eq!(
        upsert("ObjectPermissions/SobjectType/Case", row.clone()),
        (201, Some(true))
    );
    assert_eq!(
        upsert("ObjectPermissions/SobjectType/Case", row),
        (200, Some(false))
    );
    assert_eq!(
        upsert("PermissionSet/Name/New?updateOnly=true", json!({})),
        (404, None)
    );
    assert_eq!(
        upsert("PermissionSet/Name/Sales", json!({"name": "Auditor"})),
        (400, None)
    );
    assert_eq!(upsert("PermissionSet/Label/Sales", json!({})), (404, None));
    assert_eq!(
        upsert(
            "User/FederationIdentifier/E1001",
            json!({"FederationIdentifier": "e1001"})
        ),
        (400, None)
    );
    // The username in the body is a new name, and never picks another user.
    assert_eq!(
        upsert(
            "User/FederationIdentifier/E1001",
            json!({"Username": "ana@example.org"})
        ),
        (200, Some(false))
    );
    assert_eq!(
        upsert(
            "User/FederationIdentifier/E9",
            json!({"Username": "ben@example.com"})
        ),
        (400, None)
    );
    let ben = json!({"Username": "ben@example.com", "IsActive": false});
    assert_eq!(
        upsert("User/FederationIdentifier/E9?updateOnly=true", ben.clone()),
        (404, None)
    );
    assert_eq!(upsert("User/Id//", ben), (404, None));
    let absent = json!({"records": [{"Name": "New"}]});
    let results = call(
        server,
        "PATCH",
        "composite/sobjects/PermissionSet/Name?updateOnly=true",
        absent,
    )
    .json();
    assert_eq!(results[0]["errors"][0]["statusCode"], "NOT_FOUND");
    assert_eq!(
        get(server, "sobjects/User/Username/ana@example.org").json()["Name"],
        "Ana Alves"
    );
}

#[test]
fn a_collection_is_written_whole_or_record_by_record() {
    let Stored { server, .. } = &Stored::new(SAMPLE);
    let records = ["One", "Sales", "Two"]
        .map(|name| json!({"attributes": {"type": "PermissionSet"}, "Name": name}));
    let codes = |reply: &Reply| {
        assert_eq!(reply.status, 200);
        json!(
            reply
                .json()
                .as_array()
                .unwrap()
                .iter()
                .map(|result| &result["errors"][0]["statusCode"])
                .collect::<Vec<_>>()
        )
    };
    let count =
        || get(server, "query?q=SELECT COUNT() FROM PermissionSet").json()["totalSize"].clone();
    let undone = "ALL_OR_NONE_OPERATION_ROLLED_BACK";
    let whole = call(
        server,
        "POST",
        "composite/sobjects",
        json!({"allOrNone": true, "records": records}),
    );
    assert_eq!(
        (codes(&whole), count()),
        (json!([undone, "DUPLICATE_VALUE", undone]), json!(7))
    );
    let each = call(
        server,
        "POST",
        "composite/sobjects",
        json!({"records": records}),
    );
    assert_eq!(
        (codes(&each), count()),
        (json!([null, "DUPLICATE_VALUE", null]), json!(9))
    );

    let ids = format!(
        "ids={},0PS000000000000",
        each.json()[0]["id"].as_str().unwrap()
    );
    let found = get(
        server,
        &format!("composite/sobjects/PermissionSet?{ids}&fields=Name"),
    )
    .json();
    assert_eq!((&found[0]["Name"], &found[1]), (&json!("One"), &Json::Null));
    let delete = |rest: &str| {
        codes(&call(
            server,
            "DELETE",
            &format!("composite/sobjects?{ids}{rest}"),
            Json::Null,
        ))
    };
    assert_eq!(
        (delete("&allOrNone=true"), count()),
        (json!([undone, "NOT_FOUND"]), json!(9))
    );
    assert_eq!(
        (delete(""), count()),
        (json!([null, "NOT_FOUND"]), json!(8))
    );
}

#[test]
fn refusals_have_salesforces_status_and_code() {
    let Stored { server, .. } = &Stored::new(SAMPLE);
    let cases = [
        ("GET", "query", Json::Null, 400, "MALFORMED_QUERY"),
        (
            "GET",
            "query?q=SELECT Nmae FROM User",
            Json::Null,
            400,
            "INVALID_FIELD",
        ),
        (
            "GET",
            "queryAll/01g-1",
            Json::Null,
            400,
            "INVALID_QUERY_LOCATOR",
        ),
        ("GET", "search?q=FIND", Json::Null, 400, "MALFORMED_SEARCH"),
        (
            "GET",
            "sobjects/Account/describe",
            Json::Null,
            404,
            "NOT_FOUND",
        ),
        ("GET", "sobjects/User/%FF", Json::Null, 400, "INVALID_INPUT"),
        ("GET", "limits", Json::Null, 404, "NOT_FOUND"),
        (
            "PUT",
            "sobjects/User/1",
            json!({}),
            405,
            "METHOD_NOT_ALLOWED",
        ),
        ("POST", "sobjects/User", json!([]), 400, "JSON_PARSER_ERROR"),
        (
            "POST",
            "sobjects/PermissionSet",
            json!({"Name": "Sales"}),
            400,
            "DUPLICATE_VALUE",
        ),
        (
            "POST",
            "sobjects/User",
            json!({"Username": "x", "ProfileId": "00e000000000000"}),
            400,
            "INVALID_CROSS_REFERENCE_KEY",
        ),
        (
            "DELETE",
            "sobjects/PermissionSet/Name/Sales",
            Json::Null,
            400,
            "DELETE_FAILED",
        ),
        (
            "POST",
            "composite/sobjects",
            json!({"allOrNothing": true, "records": []}),
            400,
            "JSON_PARSER_ERROR",
        ),
        (
            "POST",
            "composite/sobjects",
            json!({"records": vec![json!({}); 201]}),
            400,
            "EXCEEDED_ID_LIMIT",
        ),
    ];
    for (method, path, body, status, code) in cases {
        assert_refused(&call(server, method, path, body), status, code);
    }
    assert_eq!(
        call(server, "POST", "sobjects/PermissionSet", json!({})).json()[0]["fields"],
        json!(["Name"])
    );
    let latest = server
        .get("/services/data/")
        .json()
        .as_array()
        .unwrap()
        .last()
        .cloned()
        .unwrap();
    assert_eq!(
        latest,
        json!({"label": "Summer '26", "url": "/services/data/v67.0", "version": "67.0"})
    );
}

#[test]
fn a_prefix_chooses_the_org_and_a_token_works_only_there() {
    let folder = tempfile::tempdir().unwrap();
    let other = folder.path().join("other.yaml");
    std::fs::write(&other, "users: { x: {}, y: {} }").unwrap();
    let server = Server::from_yaml_with(
        SAMPLE,
        ["--from".to_owned(), format!("acme={}", other.display())],
    );
    let path = format!("/orgs/acme{BASE}/query/?q=SELECT+Username+FROM+User");
    let first = server
        .request("GET", &path, &[("Sforce-Query-Options", "batchSize=1")], "")
        .json();
    assert_eq!(
        (&first["totalSize"], &first["done"]),
        (&json!(2), &json!(false))
    );
    let next = first["nextRecordsUrl"].as_str().unwrap();
    assert_refused(&server.get(next), 400, "INVALID_QUERY_LOCATOR");
    let second = server.get(&format!("/orgs/acme{next}")).json();
    assert_eq!(
        (&second["records"][0]["Username"], &second["done"]),
        (&json!("y"), &json!(true))
    );
    assert_refused(
        &server.get(&format!("/orgs/nobody{BASE}/sobjects")),
        404,
        "NOT_FOUND",
    );
    assert_refused(
        &call(&server, "POST", "sobjects/User", json!({"Username": "z"})),
        400,
        "INVALID_OPERATION",
    );
}

#[test]
fn a_reader_may_retrieve_by_post_but_not_write_or_leave_its_org() {
    let callers = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &callers,
        "callers: [{ name: audit, local: true, roles: [read], orgs: [default] }]",
    )
    .unwrap();
    let Stored { server, .. } =
        &Stored::with(SAMPLE, &["--callers", callers.path().to_str().unwrap()]);
    assert_eq!(
        call(
            server,
            "POST",
            "composite/sobjects/User",
            json!({"ids": ["x"]})
        )
        .json(),
        json!([null])
    );
    assert_eq!(
        server.get(&format!("/orgs/default{BASE}/sobjects")).status,
        200
    );
    assert_refused(
        &server.get(&format!("/orgs/acme{BASE}/sobjects")),
        403,
        "INSUFFICIENT_ACCESS",
    );
    for path in ["sobjects/User", "composite/sobjects", "composite/sobjects/"] {
        assert_refused(
            &call(server, "POST", path, json!({"records": []})),
            403,
            "INSUFFICIENT_ACCESS",
        );
    }
}

#[test]
fn a_script_freezes_a_user_by_updating_the_login_that_it_finds() {
    let Stored { server, .. } = &Stored::new(SAMPLE);
    let login = || {
        let soql = "SELECT Id, IsFrozen FROM UserLogin WHERE User.Username = 'ana@example.com'";
        get(server, &format!("query?q={soql}")).json()["records"][0].clone()
    };
    let id = login()["Id"].as_str().unwrap().to_owned();
    let path = format!("sobjects/UserLogin/{id}?_HttpMethod=PATCH");
    assert_eq!(
        call(server, "POST", &path, json!({"IsFrozen": true})).status,
        204
    );
    assert_eq!(login()["IsFrozen"], true);
    assert_eq!(login()["Id"], id);
}

#[test]
fn only_a_post_may_stand_for_another_method() {
    let Stored { server, .. } = &Stored::new(SAMPLE);
    let path = "sobjects/User/Username/ana@example.com";
    assert_refused(
        &get(server, &format!("{path}?_HttpMethod=DELETE")),
        400,
        "INVALID_INPUT",
    );
    assert_eq!(get(server, path).status, 200);
}

#[test]
fn a_conditional_write_is_refused_and_not_applied() {
    let Stored { server, .. } = &Stored::new(SAMPLE);
    let path = "sobjects/User/Username/ana@example.com";
    for condition in [
        ("if-unmodified-since", "Mon, 01 Jan 2001 00:00:00 GMT"),
        ("if-match", "\"x\""),
    ] {
        let reply = server.request("DELETE", &format!("{BASE}/{path}"), &[condition], "");
        assert_refused(&reply, 400, "INVALID_INPUT");
    }
    assert_eq!(get(server, path).status, 200);
}

#[test]
fn a_gzip_body_is_unpacked_up_to_the_limit() {
    let Stored { server, .. } = &Stored::new(SAMPLE);
    let post = |body: &[u8]| {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None);
        let url = format!("http://{}{BASE}/sobjects/PermissionSet", server.http);
        let request = config
            .build()
            .new_agent()
            .post(url)
            .header("content-encoding", "gzip");
        request.send(body).unwrap().status().as_u16()
    };
    let gzip = |text: &str| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let packed = gzip(r#"{"Name": "Packed"}"#);
    assert_eq!(post(&packed[..packed.len() - 6]), 400);
    assert_eq!(post(&packed), 201);
    assert_eq!(post(&gzip(&" ".repeat(5 << 20))), 413);
}

#[test]
fn columns_true_describes_a_query_as_the_salesforce_cli_reads_it() {
    let Stored { server, .. } = &Stored::new(SAMPLE);
    let reply = get(
        server,
        "query?q=SELECT Username, Profile.Name FROM User&columns=true",
    )
    .json();
    assert_eq!(reply["entityName"], "User");
    assert_eq!(reply["columnMetadata"][0]["columnName"], "Username");
    assert_eq!(
        reply["columnMetadata"][1]["joinColumns"][0]["columnName"],
        "Name"
    );
}
