//! Hubs that have lost their data, or have an old copy of it.

use super::*;

const REFUSED: &str = "grantd_follow_refused_orgs";

fn wait_for_refusals(follower: &Server, count: f64) {
    eventually("the hub to be refused", || {
        follower.metric(REFUSED) == count
    });
}

fn run(server: &Server, arguments: &[&str]) -> String {
    let output = grantd()
        .args(arguments)
        .args(["--server", &server.address])
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_hub_that_comes_back_empty_takes_nothing_until_an_operator_says_so() {
    let (hub, _store) = hub();
    create_org(&hub, "acme").unwrap();
    try_write(
        &hub,
        "acme",
        vec![upsert("User", json!({"Username": "cy"}))],
    )
    .unwrap();
    let link = Link::to(&hub.address);
    let cache = TempDir::new().unwrap();
    let arguments = ["--cache", text(cache.path())];
    let relay = follower(&link.address, &arguments);
    let held = state(&hub);

    let (empty, _volume) = empty_hub();
    link.cut();
    link.point_at(&empty.address);
    wait_for_refusals(&relay, 2.0);
    assert!(state(&relay) == held && allows(&relay, "ana"));
    relay.wait_for_log("has never been written");
    eventually("the hub to list the refusal", || {
        followers(&empty).iter().any(|row| row["refusing"] == true)
    });

    // The same after a restart from the cache.
    terminate(relay);
    let relay = follower(&link.address, &arguments);
    let leaf = follower(&relay.address, &[]);
    wait_for_refusals(&relay, 2.0);
    assert_eq!(state(&leaf), held);
    assert!(relay.metric("grantd_source_contact_age_max_seconds") > 2.0);

    run(&empty, &["orgs", "reset-followers"]);
    wait_until_equal(&leaf, &empty);
    wait_for_refusals(&relay, 0.0);

    let kept = cache.path().join("replaced");
    eventually("the caches to be kept", || {
        kept.join("acme.cache").exists() && kept.join("default.cache").exists()
    });
    let nowhere = Link::to("");
    assert_eq!(
        state(&follower(&nowhere.address, &["--cache", text(&kept)])),
        held
    );
}

#[test]
fn an_export_that_is_imported_into_a_new_store_is_followed() {
    let (hub, _store) = hub();
    let link = Link::to(&hub.address);
    let follower = follower(&link.address, &[]);
    let (new, volume) = empty_hub();
    link.cut();
    link.point_at(&new.address);
    wait_for_refusals(&follower, 1.0);
    let export = volume.path().join("export");
    run(&follower, &["export", text(&export)]);
    run(&new, &["import", "--replace", text(&export)]);
    wait_until_equal(&follower, &new);
    wait_for_refusals(&follower, 0.0);
    assert!(allows(&follower, "ana"));
}

#[test]
fn restoring_one_org_to_an_empty_hub_drops_no_other() {
    let (hub, _store) = hub();
    let add_user = |hub: &Server, org: &str| {
        try_write(hub, org, vec![upsert("User", json!({"Username": "cy"}))]).unwrap();
    };
    for org in ["acme", "globex"] {
        create_org(&hub, org).unwrap();
        add_user(&hub, org);
    }
    let link = Link::to(&hub.address);
    let follower = follower(&link.address, &[]);
    let (new, _volume) = empty_hub();
    link.cut();
    link.point_at(&new.address);
    wait_for_refusals(&follower, 3.0);

    add_user(&new, "");
    wait_for_refusals(&follower, 2.0);
    assert_eq!(orgs(&follower).len(), 3);

    create_org(&new, "acme").unwrap();
    add_user(&new, "acme");
    wait_for_refusals(&follower, 1.0);
    assert_eq!(orgs(&follower).len(), 3);

    run(&new, &["orgs", "reset-followers"]);
    wait_until_equal(&follower, &new);
    wait_for_refusals(&follower, 0.0);
}

#[test]
fn deleting_the_only_org_that_was_written_is_no_lost_store() {
    let (hub, _store) = empty_hub();
    create_org(&hub, "acme").unwrap();
    try_write(
        &hub,
        "acme",
        vec![upsert("User", json!({"Username": "cy"}))],
    )
    .unwrap();
    let follower = follower(&hub.address, &["--follow-org", "acme"]);
    delete_org(&hub, "acme");
    eventually("the org to go", || orgs(&follower).is_empty());
}

/// A hub with the revoke, a hub on a copy of its store from before, and a follower that has left the first.
struct Split {
    good: Server,
    copy: Server,
    follower: Server,
    links: [Link; 2],
    stores: [TempDir; 2],
}

impl Split {
    fn new(writes_to_the_copy: &[&str]) -> Self {
        let (seeded, store) = hub();
        drop(seeded);
        let stores = [copy_of(&store), store];
        let (good, copy) = (hub_in(&stores[0]), hub_in(&stores[1]));
        let (follower, links) = on_first_of_two(&good.address, &copy.address);
        set_sales(&good, "ana", false);
        for user in writes_to_the_copy {
            try_write(&copy, "", vec![upsert("User", json!({"Username": user}))]).unwrap();
        }
        wait_until_equal(&follower, &good);
        links[0].cut();
        wait_for_refusals(&follower, 1.0);
        assert!(!allows(&follower, "ana"));
        Self {
            good,
            copy,
            follower,
            links,
            stores,
        }
    }
}

#[test]
fn a_hub_on_an_old_copy_takes_nobody_back_while_the_other_may_be_ahead() {
    for writes in [&[][..], &["cy", "di"]] {
        let split = Split::new(writes);
        split.links[0].point_at(&split.good.address);
        set_sales(&split.good, "ben", true);
        wait_until_equal(&split.follower, &split.good);
        wait_for_refusals(&split.follower, 0.0);
        assert_eq!(split.follower.metric(SNAPSHOTS), 1.0);
    }
}

#[test]
fn a_refused_copy_stays_refused_after_its_restart() {
    let split = Split::new(&["cy", "di"]);
    split.links[1].cut();
    drop(split.copy);
    let restarted = hub_in(&split.stores[1]);
    split.links[1].point_at(&restarted.address);
    eventually("the copy to offer its records", || {
        restarted.metric("grantd_watch_snapshots_total") >= 1.0
    });
    // A new org comes after that offer on the stream.
    create_org(&restarted, "later").unwrap();
    eventually("the offer to be read", || orgs(&split.follower).len() == 2);
    assert!(!allows(&split.follower, "ana"));
    assert_eq!(split.follower.metric(REFUSED), 1.0);
}

#[test]
fn a_follower_goes_back_once_every_hub_has_been_restored() {
    let split = Split::new(&[]);
    split.links[0].point_at(&split.copy.address);
    wait_until_equal(&split.follower, &split.copy);
}

#[test]
fn a_follower_goes_back_when_an_operator_says_so() {
    let split = Split::new(&[]);
    run(&split.copy, &["orgs", "reset-followers"]);
    wait_until_equal(&split.follower, &split.copy);
}

#[test]
fn a_hub_lists_its_followers_with_the_revisions_that_they_serve() {
    let (hub, _store) = hub();
    let link = Link::to(&hub.address);
    let _near = follower(&hub.address, &["--follow-name", "near"]);
    let _far = follower(&link.address, &["--follow-name", "far"]);
    let listed = || {
        let cells = |row: &Json| {
            json!([
                row["follower"],
                row["version"],
                row["revision"],
                row["lag"],
                row["acknowledged"]
            ])
        };
        followers(&hub).iter().map(cells).collect::<Vec<_>>()
    };
    let row = |name, revision, lag| json!([name, env!("CARGO_PKG_VERSION"), revision, lag, true]);
    eventually("both to be listed", || {
        listed() == [row("far", 1, 0), row("near", 1, 0)]
    });
    link.stall();
    set_sales(&hub, "ana", false);
    eventually("the lag to show", || {
        listed() == [row("far", 1, 1), row("near", 2, 0)]
    });
    link.cut();
    eventually("the stream to go", || listed() == [row("near", 2, 0)]);
}
