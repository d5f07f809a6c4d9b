//! The service in `examples/`, against the binary.

#[expect(dead_code, reason = "its `main` only reads the arguments")]
#[path = "../../examples/service.rs"]
mod service;

use serde_json::json;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use crate::support::{Server, send};

#[test]
fn the_example_service_guards_its_routes_and_masks_fields() {
    let folder = tempfile::tempdir().unwrap();
    let socket = format!("unix:{}/grantd.sock", folder.path().display());
    let grantd = Server::start([
        "--from",
        concat!(env!("CARGO_MANIFEST_DIR"), "/examples/org"),
        "--listen",
        &socket,
    ]);
    let runtime = Runtime::new().unwrap();
    let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap().to_string();
    runtime.spawn(service::serve(socket, listener));
    let call = |method: &str, user: &str, body: &str| {
        let headers = [("x-user", user), ("content-type", "application/json")];
        send(&address, method, "/merchandise", &headers, body).unwrap()
    };

    assert_eq!(
        call("GET", "ana@example.com", "").json(),
        json!({"Name": "Kettle", "Price__c": 40})
    );
    assert_eq!(call("GET", "finn@example.com", "").status, 403);
    assert_eq!(call("GET", "", "").status, 401);

    assert_eq!(call("PATCH", "ana@example.com", "{}").status, 403);
    assert_eq!(
        call("PATCH", "ben@example.com", r#"{"Price__c": 45}"#).status,
        204
    );
    // His group mutes Edit on the cost, so neither field changes.
    assert_eq!(
        call(
            "PATCH",
            "ben@example.com",
            r#"{"Price__c": 1, "Cost__c": 1}"#
        )
        .status,
        403
    );
    assert_eq!(
        call("GET", "ben@example.com", "").json(),
        json!({"Name": "Kettle", "Price__c": 45, "Cost__c": 22})
    );

    drop(grantd);
    assert_eq!(call("GET", "ben@example.com", "").status, 503);
}
