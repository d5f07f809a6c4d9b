//! A follower and one hub.

use std::fs;

use super::*;
use crate::support::pki::Authority;
use crate::support::replace;

#[test]
fn a_write_can_be_read_at_once_down_a_chain_of_followers() {
    let (hub, _store) = hub();
    let relay = follower(&hub.address, &[]);
    let leaf = follower(&relay.address, &[]);
    assert!(allows(&leaf, "ana") && !allows(&leaf, "ben"));
    for is_held in [true, false, true] {
        let written = set_sales(&hub, "ben", is_held);
        // The wait for a revision is short, and a loaded machine may outlast it. No earlier answer may come.
        eventually("the revision", || {
            ask(&leaf, "ben", written.clone())
                .inspect(|said| assert_eq!(*said, is_held))
                .is_ok()
        });
    }
    assert_eq!(
        (relay.metric(SNAPSHOTS), leaf.metric(SNAPSHOTS)),
        (1.0, 1.0)
    );
    assert_eq!(
        (
            hub.metric("grantd_watch_streams"),
            leaf.metric("grantd_follow_connected")
        ),
        (1.0, 1.0)
    );
    assert_eq!(leaf.metric("grantd_source_lag_revisions"), 0.0);

    let ((_, there), (code, here)) = (status(&hub), status(&leaf));
    assert_eq!(
        (code, &here[0]["source"], &here[0]["revision"]),
        (0, &json!("hub"), &json!(4))
    );
    assert_eq!(
        (&here[0]["digest"], &here[0]["records"]),
        (&there[0]["digest"], &there[0]["records"])
    );
    assert!(here[0]["digest"].as_str().unwrap().len() == 16 && here[0]["contact_seconds"].is_u64());
    drop(relay);
    eventually("the stream to close", || {
        hub.metric("grantd_watch_streams") == 0.0
    });
}

#[test]
fn the_digest_depends_on_the_records_alone() {
    let (hub, store) = hub();
    let digest = |server: &Server| orgs(server)[0].digest;
    let seeded = digest(&hub);
    assert_eq!(
        seeded, 0x1497_ae34_d6e8_d244,
        "caches and older hubs hold digests, so their derivation must never change"
    );
    assert_eq!(digest(&Server::from_yaml(ORG)), seeded);
    set_sales(&hub, "ben", true);
    assert_ne!(digest(&hub), seeded);
    set_sales(&hub, "ben", false);
    assert_eq!(digest(&hub), seeded);

    try_write(
        &hub,
        "",
        vec![upsert(
            "User",
            json!({"Username": "ana", "IsActive": false}),
        )],
    )
    .unwrap();
    let edited = digest(&hub);
    drop(hub);
    // A restart works it out from all the records, where the writes kept it up one at a time.
    assert!(edited != seeded && digest(&hub_in(&store)) == edited);
}

#[test]
fn a_revision_that_cannot_come_is_unavailable_and_never_answered_from_an_older_one() {
    let (hub, _store) = hub();
    let link = Link::to(&hub.address);
    let follower = follower(&link.address, &[]);
    link.cut();
    let revoked = set_sales(&hub, "ana", false);
    assert_eq!(
        ask(&follower, "ana", revoked).unwrap_err().code(),
        Code::Unavailable
    );
    assert!(allows(&follower, "ana"));
}

#[test]
fn a_write_to_a_follower_is_refused_with_the_hubs_address() {
    let (hub, _store) = hub();
    let follower = follower(&hub.address, &[]);
    let write =
        |org| try_write(&follower, org, vec![assignment("ben", "Sales", true)]).unwrap_err();
    for refusal in [
        write(""),
        write("unheard-of"),
        create_org(&follower, "acme").unwrap_err(),
    ] {
        assert!(
            refusal.code() == Code::FailedPrecondition && refusal.message().contains(&hub.address),
            "{refusal}"
        );
    }
    let json = [("content-type", "application/json")];
    let reply = follower.request(
        "POST",
        "/services/data/v66.0/sobjects/User",
        &json,
        r#"{"Username": "cy"}"#,
    );
    assert_eq!(
        (reply.status, &reply.json()[0]["errorCode"]),
        (400, &json!("INVALID_OPERATION"))
    );
    let import = grantd()
        .arg("import")
        .arg(hub.path("org.yaml"))
        .args(["--server", &follower.address])
        .output()
        .unwrap();
    assert!(
        reply.body.contains(&hub.address)
            && String::from_utf8_lossy(&import.stderr).contains(&hub.address)
    );
    assert_eq!(orgs(&hub)[0].revision, 1);
}

#[test]
fn orgs_come_and_go_with_the_hubs_and_named_ones_are_waited_for() {
    let (hub, _store) = hub();
    let (all, named) = (
        follower(&hub.address, &[]),
        spawn_follower(&hub.address, &["--follow-org", "acme"]),
    );
    named.wait_for_log("does not have an org that --follow-org names");
    assert_eq!(named.get("/readyz").status, 503);

    create_org(&hub, "acme").unwrap();
    let import = [
        "import",
        text(&hub.path("org.yaml")),
        "--org",
        "acme",
        "--server",
        &hub.address,
    ]
    .map(str::to_owned);
    assert!(grantd().args(import).output().unwrap().status.success());
    let named = named.ready();
    wait_until_equal(&all, &hub);
    eventually("the import", || state(&named) == state(&hub)[..1]);
    assert_eq!(
        ask(&named, "ana", v1::Scope::default()).unwrap_err().code(),
        Code::NotFound
    );

    delete_org(&hub, "acme");
    create_org(&hub, "acme").unwrap();
    wait_until_equal(&all, &hub);
    delete_org(&hub, "acme");
    wait_until_equal(&all, &hub);
    eventually("the org to go", || orgs(&named).is_empty());
}

#[test]
fn a_follower_resumes_from_its_revision_until_the_history_has_moved_past_it() {
    let (hub, _store) = hub();
    let link = Link::to(&hub.address);
    let follower = follower(&link.address, &[]);
    link.cut();
    set_sales(&hub, "ana", false);
    set_sales(&hub, "ben", true);
    link.point_at(&hub.address);
    wait_until_equal(&follower, &hub);
    assert_eq!(
        (follower.metric(SNAPSHOTS), allows(&follower, "ana")),
        (1.0, false)
    );

    link.cut();
    outrun_the_history(&hub);
    link.point_at(&hub.address);
    wait_until_equal(&follower, &hub);
    assert_eq!(follower.metric(SNAPSHOTS), 2.0);
}

#[test]
fn a_hub_fed_by_files_is_followed_through_a_reload_and_a_restart() {
    let hub = Server::from_yaml(ORG);
    let link = Link::to(&hub.address);
    let follower = follower(&link.address, &[]);
    replace(
        &hub.path("org.yaml"),
        ORG.replace("ben: {}", "ben: {sets: [Sales]}"),
    );
    eventually("the reload", || allows(&follower, "ben"));
    assert_eq!(
        follower.metric(SNAPSHOTS),
        1.0,
        "a small reload comes as a change"
    );
    assert_eq!(orgs(&follower)[0].author, "files");
    assert_eq!(orgs(&follower)[0].change_time, orgs(&hub)[0].change_time);
    let before = v1::Scope {
        epoch: orgs(&hub)[0].epoch,
        ..Default::default()
    };

    link.cut();
    let hub = Server::from_yaml(ORG);
    link.point_at(&hub.address);
    wait_until_equal(&follower, &hub);
    assert!(!allows(&follower, "ben"));
    eventually("the old epoch's refusal", || {
        ask(&follower, "ben", before.clone()).unwrap_err().code() == Code::FailedPrecondition
    });
}

#[test]
fn bytes_that_were_damaged_on_the_way_are_never_served() {
    let (hub, _store) = hub();
    let link = Link::to(&hub.address);
    link.garble("ApiEnabled");
    let follower = follower(&link.address, &[]);
    assert!(allows(&follower, "ana"));
    link.garble("Recognizable");
    try_write(
        &hub,
        "",
        vec![upsert("User", json!({"Username": "Recognizable"}))],
    )
    .unwrap();
    wait_until_equal(&follower, &hub);
    assert_eq!(
        follower.log().matches("a checksum does not match").count(),
        2
    );
}

#[test]
fn a_follower_proves_who_it_is_and_gets_only_its_orgs() {
    let (folder, authority) = (TempDir::new().unwrap(), Authority::new("fleet"));
    let file = |flag: &str, content: &str| {
        let path = folder.path().join(fastrand::u64(..).to_string());
        fs::write(&path, content).unwrap();
        format!("--{flag}={}", path.display())
    };
    let callers = "callers:
      - {name: all, certificate: sidecar.example, roles: [follow], orgs: ['*']}
      - {name: acme, token: the-token-of-acme-0123, roles: [follow], orgs: [acme]}
      - {name: reader, token: the-token-of-a-reader, roles: [check, read, write], orgs: ['*']}";
    let (own, sidecar) = (
        authority.issue("127.0.0.1"),
        authority.issue("sidecar.example"),
    );
    let security = [
        file("tls-cert", &own.certificate),
        file("tls-key", &own.key),
        file("tls-client-ca", &authority.pem()),
    ];
    let acme = "--from=acme=examples/org".to_owned();
    let hub = Server::from_yaml_with(
        ORG,
        security.into_iter().chain([file("callers", callers), acme]),
    );

    let (trust, token) = (
        file("server-ca", &authority.pem()),
        file("token-file", "the-token-of-a-reader"),
    );
    let names = |server: &Server| {
        orgs(server)
            .into_iter()
            .map(|org| org.name)
            .collect::<Vec<_>>()
    };
    let (certificate, key) = (
        file("client-cert", &sidecar.certificate),
        file("client-key", &sidecar.key),
    );
    assert_eq!(
        names(&follower(&hub.address, &[&trust, &certificate, &key])),
        ["acme", "default"]
    );

    let limited = spawn_follower(&hub.address, &[&trust, &token]);
    limited.wait_for_log("lacks the follow role");
    replace(
        token.trim_start_matches("--token-file=").as_ref(),
        "the-token-of-acme-0123",
    );
    assert_eq!(names(&limited.ready()), ["acme"]);
    spawn_follower(&hub.address, &[&trust, &token, "--follow-org=default"])
        .wait_for_log("follow role on this org");
    let stranger = spawn_follower(
        &hub.address,
        &[&file("server-ca", &Authority::new("other").pem()), &token],
    );
    stranger.wait_for_log("invalid peer certificate");
    assert!(!stranger.log().contains("the-token"));
}

#[test]
fn flags_that_cannot_work_stop_the_start() {
    let link = Link::to("");
    let follow = ["--follow", link.address.as_str()];
    assert!(
        refusal(&[&follow[..], &["--store", "orgs.store"]].concat())
            .contains("cannot be used with")
    );
    assert!(
        refusal(&[&follow[..], &["--follow-org", "../up"]].concat())
            .contains("--follow-org: an org's name")
    );
    assert!(
        refusal(&[&follow[..], &["--token-file", "missing-token"]].concat())
            .contains("missing-token")
    );
    assert!(refusal(&[&follow[..], &["--max-staleness", "1s"]].concat()).contains("at least 3s"));
    assert!(
        refusal(&["--from", "examples/org", "--cache", "cache"])
            .contains("--cache needs --follow or --salesforce")
    );
}
