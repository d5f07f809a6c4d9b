//! The library's `Follower`, against a real hub.

use std::fs;
use std::time::Duration;

use grantd::{Follower, FollowerBuilder, Permission, Unavailable};

use super::*;

const BOUND: Duration = Duration::from_secs(3);

fn following(address: &str) -> FollowerBuilder {
    Follower::builder([address]).start_timeout(PATIENCE)
}

/// Whether the user has what Sales gives.
fn has_sales(follower: &Follower, user: &str) -> Result<bool, Unavailable> {
    let decision = follower
        .current()?
        .check(user, Permission::User("ApiEnabled"));
    Ok(decision.allowed())
}

#[test]
fn a_revoke_reaches_the_next_authorizer_and_not_one_already_taken() {
    let (hub, _folder) = hub();
    let follower = following(&hub.address).start().unwrap();
    let before = follower.current().unwrap();
    assert_eq!(has_sales(&follower, "ana"), Ok(true));

    let written = set_sales(&hub, "ana", false);
    eventually("the revoke to arrive", || {
        follower.current().unwrap().revision() == written.min_revision
    });
    assert_eq!(has_sales(&follower, "ana"), Ok(false));
    assert!(
        before
            .check("ana", Permission::User("ApiEnabled"))
            .allowed()
    );
}

#[test]
fn tenants_come_and_go() {
    let (hub, _folder) = hub();
    let all = following(&hub.address).start().unwrap();
    for name in ["acme", ""] {
        assert_eq!(all.org(name).err(), Some(Unavailable::NoData));
    }

    create_org(&hub, "acme").unwrap();
    eventually("the tenant to arrive", || all.org("acme").is_ok());
    let one = following(&hub.address).org("acme").start().unwrap();
    assert!(one.org("acme").is_ok());
    assert_eq!(one.current().err(), Some(Unavailable::NoData));

    delete_org(&hub, "acme");
    eventually("the tenant to go", || all.org("acme").is_err());
}

#[test]
fn a_silent_hub_stops_only_the_follower_that_has_a_bound() {
    let (hub, _folder) = hub();
    let unbounded = following(&hub.address).start().unwrap();
    let bounded = following(&hub.address)
        .max_staleness(BOUND)
        .start()
        .unwrap();
    eventually("an answer", || has_sales(&bounded, "ana") == Ok(true));

    hub.signal(Signal::STOP);
    eventually("the bound to pass", || {
        has_sales(&bounded, "ana") == Err(Unavailable::Stale)
    });
    assert_eq!(has_sales(&unbounded, "ana"), Ok(true));

    hub.signal(Signal::CONT);
    eventually("answers again", || has_sales(&bounded, "ana") == Ok(true));
}

#[test]
fn it_starts_from_the_cache_while_the_hub_is_down() {
    let (hub, folder) = hub();
    let cache = folder.path().join("cache");
    let first = following(&hub.address).cache(&cache).start().unwrap();
    set_sales(&hub, "ben", true);
    eventually("the grant to arrive", || {
        has_sales(&first, "ben") == Ok(true)
    });
    first.flush();

    // The first follower holds its folder until this process ends.
    let error = following(&hub.address).cache(&cache).start().err().unwrap();
    assert!(error.to_string().contains("only one may"), "{error}");
    let copy = TempDir::new().unwrap();
    fs::copy(
        cache.join("default.cache"),
        copy.path().join("default.cache"),
    )
    .unwrap();

    let nowhere = format!("unix:{}", text(&folder.path().join("absent.sock")));
    let second = following(&nowhere).cache(copy.path()).start().unwrap();
    assert_eq!(has_sales(&second, "ben"), Ok(true));
}

#[test]
fn it_has_no_answer_until_a_late_hub_starts() {
    let folder = TempDir::new().unwrap();
    let socket = format!("unix:{}", text(&folder.path().join("hub.sock")));
    let token = "a-token-for-this-follower";
    let token_file = folder.path().join("token");
    fs::write(&token_file, token).unwrap();
    let follower = following(&socket)
        .token_file(token_file)
        .start_timeout(Duration::ZERO)
        .start()
        .unwrap();
    assert_eq!(has_sales(&follower, "ana"), Err(Unavailable::NoData));

    let callers = folder.path().join("callers.yaml");
    let caller = format!("{{name: app, token: {token}, roles: [follow], orgs: ['*']}}");
    fs::write(&callers, format!("callers: [{caller}]")).unwrap();
    let _hub = Server::from_yaml_with(ORG, ["--listen", &socket, "--callers", text(&callers)]);
    eventually("the org to arrive", || {
        has_sales(&follower, "ana") == Ok(true)
    });
}

#[test]
fn a_wrong_setting_is_named_at_the_start() {
    let hub = "unix:absent.sock";
    let mistakes = [
        (Follower::builder([""; 0]), "no hub"),
        (following("hub"), "the hub \"hub\": expected HOST:PORT"),
        (following(hub).org("a/b"), "the org \"a/b\""),
        (following(hub).max_staleness(BOUND / 2), "at least 3s"),
        (following(hub).token_file("absent.token"), "absent.token"),
        (
            following("localhost:1").server_ca("absent.crt"),
            "absent.crt",
        ),
    ];
    for (builder, expected) in mistakes {
        let error = builder.start().err().unwrap().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
