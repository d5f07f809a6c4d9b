//! `--cache` on a follower.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use super::*;

/// The sample org, and then the write that gives Sales to Chloé. Never change it: a new format adds a file.
const FORMAT_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/cache-1.cache");

struct Sidecar {
    link: Link,
    cache: TempDir,
}

impl Sidecar {
    fn of(hub: &str) -> Self {
        Self {
            link: Link::to(hub),
            cache: TempDir::new().unwrap(),
        }
    }

    fn spawn(&self, arguments: &[&str]) -> Server {
        spawn_follower(
            &self.link.address,
            &[&["--cache", text(self.cache.path())], arguments].concat(),
        )
    }

    fn start(&self) -> Server {
        self.spawn(&[]).ready()
    }

    fn file(&self) -> PathBuf {
        self.cache.path().join("default.cache")
    }

    fn wait_for_file_to_hold(&self, bytes: &str) {
        let holds = |content: Vec<u8>| {
            content
                .windows(bytes.len())
                .any(|window| window == bytes.as_bytes())
        };
        eventually("the cache to be written", || {
            fs::read(self.file()).is_ok_and(holds)
        });
    }
}

#[test]
fn a_follower_starts_from_its_last_revision_while_the_hub_is_down_and_then_resumes() {
    let (hub, _store) = hub();
    create_org(&hub, "acme").unwrap();
    create_org(&hub, "gone").unwrap();
    let sidecar = Sidecar::of(&hub.address);
    let follower = sidecar.start();
    assert!(
        refusal(&[
            "--follow",
            &hub.address,
            "--cache",
            text(sidecar.cache.path())
        ])
        .contains("another process")
    );
    eventually("the cache to be written", || {
        sidecar.cache.path().join("gone.cache").exists()
    });
    delete_org(&hub, "gone");
    set_sales(&hub, "ana", false);
    wait_until_equal(&follower, &hub);
    terminate(follower);
    assert_eq!(
        fs::metadata(sidecar.file()).unwrap().permissions().mode() & 0o777,
        0o600
    );

    sidecar.link.cut();
    let follower = sidecar.start();
    assert_eq!(
        (state(&follower), allows(&follower, "ana")),
        (state(&hub), false)
    );
    assert!((0.0..PATIENCE.as_secs_f64() * 2.0).contains(&follower.metric(CONTACT_AGE)));
    set_sales(&hub, "ben", true);
    sidecar.link.point_at(&hub.address);
    wait_until_equal(&follower, &hub);
    assert_eq!(follower.metric(SNAPSHOTS), 0.0);
}

#[test]
fn the_cache_keeps_up_without_a_shutdown_and_outlives_a_torn_end() {
    let (hub, _store) = hub();
    let sidecar = Sidecar::of(&hub.address);
    let follower = sidecar.start();
    sidecar.wait_for_file_to_hold("Sales");
    let before = state(&hub);
    try_write(
        &hub,
        "",
        vec![upsert("User", json!({"Username": "Recognizable"}))],
    )
    .unwrap();
    sidecar.wait_for_file_to_hold("Recognizable");
    drop(follower);
    sidecar.link.cut();
    let whole = fs::read(sidecar.file()).unwrap();
    assert_eq!(state(&sidecar.start()), state(&hub));

    let end = whole
        .windows(12)
        .rposition(|window| window == b"Recognizable")
        .unwrap();
    fs::write(sidecar.file(), &whole[..end]).unwrap();
    let follower = sidecar.start();
    assert_eq!(state(&follower), before);
    sidecar.link.point_at(&hub.address);
    wait_until_equal(&follower, &hub);
    terminate(follower);
    sidecar.link.cut();
    assert_eq!(state(&sidecar.start()), state(&hub));
}

#[test]
fn a_cache_does_not_grow_with_the_number_of_changes() {
    let (hub, _store) = hub();
    let sidecar = Sidecar::of(&hub.address);
    let follower = sidecar.start();
    outrun_the_history(&hub);
    wait_until_equal(&follower, &hub);
    terminate(follower);
    assert!(fs::metadata(sidecar.file()).unwrap().len() < 600 << 10);
    sidecar.link.cut();
    assert_eq!(state(&sidecar.start()), state(&hub));
}

#[test]
fn a_damaged_cache_is_not_served_and_is_replaced() {
    let (hub, _store) = hub();
    let sidecar = Sidecar::of(&hub.address);
    let whole = fs::read(FORMAT_1).unwrap();
    let mut damaged = whole.clone();
    damaged[whole.len() / 2] ^= 1;
    sidecar.link.cut();
    for (content, cause) in [
        (&damaged[..], "checksum"),
        (&whole[..200], "cut short"),
        (b"some text", "not grantd's"),
    ] {
        fs::write(sidecar.file(), content).unwrap();
        let follower = sidecar.spawn(&[]);
        follower.wait_for_log(cause);
        assert_eq!(
            ask(&follower, "ana", v1::Scope::default())
                .unwrap_err()
                .code(),
            Code::Unavailable
        );
        assert_eq!(follower.get("/readyz").status, 503);
    }
    sidecar.link.point_at(&hub.address);
    terminate(sidecar.start());
    sidecar.link.cut();
    assert!(allows(&sidecar.start(), "ana"));
}

#[test]
fn a_cache_that_cannot_be_written_stops_no_change() {
    let (hub, _store) = hub();
    let sidecar = Sidecar::of(&hub.address);
    let obstacle = sidecar.cache.path().join("draft");
    fs::create_dir(&obstacle).unwrap();
    let follower = sidecar.start();
    eventually("the failure", || {
        follower.metric("grantd_cache_failures_total") > 0.0
    });
    set_sales(&hub, "ana", false);
    wait_until_equal(&follower, &hub);
    fs::remove_dir(&obstacle).unwrap();
    terminate(follower);
    sidecar.link.cut();
    assert_eq!(state(&sidecar.start()), state(&hub));
}

#[test]
fn a_cache_that_missed_a_revoke_is_not_served() {
    let (hub, _store) = hub();
    let sidecar = Sidecar::of(&hub.address);
    let follower = sidecar.start();
    sidecar.wait_for_file_to_hold("Sales");
    let obstacle = sidecar.cache.path().join("draft");
    fs::create_dir(&obstacle).unwrap();
    // These do not fit the file's end, so it has to be written anew.
    outrun_the_history(&hub);
    set_sales(&hub, "ana", false);
    wait_until_equal(&follower, &hub);
    eventually("the cache to fall behind", || {
        follower.metric("grantd_cache_behind") == 1.0
    });
    drop(follower);
    fs::remove_dir(&obstacle).unwrap();

    sidecar.link.cut();
    let follower = sidecar.spawn(&[]);
    follower.wait_for_log("it may lack a revoke");
    assert_eq!(follower.get("/readyz").status, 503);
    sidecar.link.point_at(&hub.address);
    terminate(follower.ready());
    sidecar.link.cut();
    assert!(!allows(&sidecar.start(), "ana"));
}

#[test]
fn a_disk_that_hangs_fails_liveness_and_stops_no_change() {
    let (hub, _store) = hub();
    let sidecar = Sidecar::of(&hub.address);
    // Opening a named pipe waits for its other end.
    let pipe = sidecar.cache.path().join("draft");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    let follower = sidecar.spawn(&["--task-timeout", "3s"]).ready();
    eventually("liveness to fail", || {
        let reply = follower.get("/healthz");
        reply.status == 503 && reply.body.contains("cache")
    });
    set_sales(&hub, "ana", false);
    wait_until_equal(&follower, &hub);
    fs::read(&pipe).unwrap();
    eventually("liveness to return", || {
        follower.get("/healthz").status == 200
    });
}

#[test]
fn a_cache_of_format_1_still_opens_with_its_contact() {
    let sidecar = Sidecar::of("");
    fs::copy(FORMAT_1, sidecar.file()).unwrap();
    let follower = sidecar.start();
    assert!(allows(&follower, "chloe@example.com") && !allows(&follower, "finn@example.com"));
    assert_eq!(orgs(&follower)[0].revision, 2);
    drop(follower);

    let follower = sidecar.spawn(&["--max-staleness", "3s"]);
    eventually("the start", || follower.get("/readyz").body == "stale\n");
    assert_eq!(
        ask(&follower, "chloe@example.com", v1::Scope::default())
            .unwrap_err()
            .code(),
        Code::Unavailable
    );
}

#[test]
#[ignore = "makes the fixture of a new format, at the path in CACHE_FIXTURE"]
fn make_a_fixture() {
    let store = TempDir::new().unwrap();
    let hub = Server::start([
        "--from",
        "examples/org",
        "--store",
        text(&store.path().join("orgs.store")),
    ]);
    let sidecar = Sidecar::of(&hub.address);
    let follower = sidecar.start();
    sidecar.wait_for_file_to_hold("Sales");
    set_sales(&hub, "chloe@example.com", true);
    wait_until_equal(&follower, &hub);
    terminate(follower);
    fs::copy(sidecar.file(), std::env::var("CACHE_FIXTURE").unwrap()).unwrap();
}
