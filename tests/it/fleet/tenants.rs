//! One org does not hold up another, and many orgs cost no threads.

use std::fs;

use super::*;
use crate::support::replace;

fn threads(server: &Server) -> usize {
    fs::read_dir(format!("/proc/{}/task", server.pid()))
        .unwrap()
        .count()
}

#[test]
fn a_revoke_passes_the_snapshot_of_another_org_on_a_slow_link() {
    let (hub, _store) = hub();
    create_org(&hub, "large").unwrap();
    let link = Link::to(&hub.address);
    let follower = follower(&link.address, &[]);
    link.cut();
    for round in 0..6 {
        let set = |number| {
            let name = format!("Wordy{round}x{number}");
            upsert(
                "PermissionSet",
                json!({"Name": name, "Label": "Wordy", "Description": "x".repeat(4_000)}),
            )
        };
        try_write(&hub, "large", (0..150).map(set).collect()).unwrap();
    }
    link.slow_to(200_000);
    link.point_at(&hub.address);
    eventually("the snapshot to begin", || {
        hub.metric("grantd_watch_snapshots_total") == 3.0
    });
    set_sales(&hub, "ana", false);
    eventually("the revoke", || !allows(&follower, "ana"));
    assert_eq!(
        follower.metric(SNAPSHOTS),
        2.0,
        "the change waited for the snapshot"
    );
    create_org(&hub, "new").unwrap();
    eventually("the small snapshot", || follower.metric(SNAPSHOTS) > 2.0);
    assert!(
        !follower.log().contains("org=\"large\" revision=6"),
        "the small snapshot waited for the large one"
    );
    link.slow_to(u32::MAX);
    wait_until_equal(&follower, &hub);
}

#[test]
fn threads_do_not_grow_with_orgs_that_files_feed() {
    let folder = TempDir::new().unwrap();
    let path = |number| folder.path().join(format!("{number}.yaml"));
    let mut arguments = Vec::new();
    for number in 0..200 {
        fs::write(path(number), ORG).unwrap();
        arguments.push(format!("--from=org{number}={}", text(&path(number))));
    }
    let server = Server::start(arguments.iter().map(String::as_str).chain(["--threads=1"]));
    assert!(threads(&server) < 40, "{} threads", threads(&server));
    replace(&path(199), ORG.replace("{sets: [Sales]}", "{}"));
    let scope = v1::Scope {
        org: "org199".into(),
        ..Default::default()
    };
    eventually("the revoke", || {
        !ask(&server, "ana", scope.clone()).unwrap()
    });

    // The last org by name has no series of its own, and still counts toward the worst age.
    replace(&path(99), "users: [");
    eventually("the org to age", || {
        server.metric("grantd_source_contact_age_max_seconds") > 1.0
    });
    assert!(
        !server
            .get("/metrics")
            .body
            .contains("age_seconds{org=\"org99\"}")
    );
}

#[test]
fn threads_do_not_grow_with_orgs_that_are_written_to() {
    let (hub, _store) = hub();
    let before = threads(&hub);
    for number in 0..60 {
        let name = format!("org{number}");
        create_org(&hub, &name).unwrap();
        try_write(&hub, &name, vec![upsert("User", json!({"Username": "cy"}))]).unwrap();
    }
    assert!(threads(&hub) < before + 30, "{} threads", threads(&hub));
}
