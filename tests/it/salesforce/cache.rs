//! `--cache` and the last contact, on a server that Salesforce feeds.

use super::mock::{Response, id};
use super::*;
use crate::support::Signal;

#[test]
fn it_starts_from_its_cache_during_an_outage_and_its_followers_go_on() {
    let (mock, folder) = (Mock::start(), tempfile::tempdir().unwrap());
    let cache = ["--cache", folder.path().to_str().unwrap()];
    let mut server = serve(&mock, &cache);
    server.signal(Signal::TERM);
    assert_eq!(server.wait_for_exit().code(), Some(0));

    mock.intercept(|_, _| {
        Some(Response::error(
            503,
            "SERVER_UNAVAILABLE",
            "Down for maintenance",
        ))
    });
    let server = serve(&mock, &cache);
    let follower = Server::start(["--follow", &server.address]);
    assert!(
        allows(&follower, ANA, "read Account") && server.log().contains("loaded from the cache")
    );
    let age = || follower.metric("grantd_source_contact_age_seconds");
    eventually("the outage to show", || age() > 1.5 && age().is_finite());

    mock.change(|org| org.delete("PermissionSetAssignment", &id("0Pa", 1)));
    mock.intercept(|_, _| None);
    becomes(false, &follower, ANA, "read Account");
    eventually("the contact to be renewed", || age() < 1.5);
    drop(server);

    let other = Mock::start();
    let server = serve(&other, &cache);
    assert!(
        server.log().contains("not starting from the cache")
            && allows(&server, ANA, "read Account")
    );
}
