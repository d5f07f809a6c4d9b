//! Hot reload of watched files.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::time::Instant;

use grantd::proto::v1::{BatchCheckRequest, Check, Permission, permission::Kind};
use tempfile::TempDir;

use crate::support::{PATIENCE, Server, Signal, eventually, grantd, replace};

const SETS: &str = "sets: { A: { permissions: [Alpha] }, B: { permissions: [Beta] } }\n";
const ASSIGNMENTS: &str = "Assignee.Username,PermissionSet.Name\nana@example.com,A\n";
const USERS: &str = "Id,Username,IsActive\n005000000000001,ana@example.com,true\n";
const LOGINS: &str = "UserId,IsFrozen\n005000000000001,true\n";

fn org(set: &str) -> String {
    format!("{SETS}users: {{ ana@example.com: {{ sets: [{set}] }} }}\n")
}

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    files
        .iter()
        .for_each(|(name, content)| fs::write(folder.path().join(name), content).unwrap());
    folder
}

fn serve(path: &Path) -> Server {
    Server::start([Path::new("--from"), path])
}

/// The revision, and whether Ana holds Alpha and Beta, asked `times` times in one batch.
async fn ask(server: &Server, times: usize) -> (u64, [bool; 2]) {
    let check = |name: &&str| Check {
        user: "ana@example.com".into(),
        permission: Some(Permission {
            kind: Some(Kind::UserPermission(name.to_string())),
        }),
        ..Check::default()
    };
    let checks = ["Alpha", "Beta"].repeat(times).iter().map(check).collect();
    let response = server
        .authz()
        .await
        .batch_check(BatchCheckRequest {
            checks,
            scope: None,
        })
        .await
        .unwrap()
        .into_inner();
    let answers: Vec<bool> = response
        .decisions
        .iter()
        .map(|decision| decision.allowed)
        .collect();
    assert_eq!(
        answers,
        answers[..2].repeat(times),
        "one response mixed two revisions"
    );
    (response.revision, [answers[0], answers[1]])
}

/// Keeps asking until the server is at `revision`. Any failed call fails the test.
async fn held_at(server: &Server, revision: u64) -> [bool; 2] {
    let start = Instant::now();
    loop {
        match ask(server, 200).await {
            (now, held) if now == revision => return held,
            (now, _) => assert!(
                now < revision && start.elapsed() < PATIENCE,
                "at {now}, waiting for {revision}"
            ),
        }
    }
}

fn wait_for_failures(server: &Server, count: f64) {
    eventually("a refused reload", || {
        server.metric("grantd_reload_failures_total") >= count
    });
}

#[tokio::test]
async fn edits_renames_and_new_files_each_give_a_revision_and_no_difference_gives_none() {
    let files = folder(&[("org.yaml", &org("A"))]);
    let server = serve(files.path());
    assert_eq!(held_at(&server, 1).await, [true, false]);
    fs::write(files.path().join("org.yaml"), org("B")).unwrap();
    assert_eq!(held_at(&server, 2).await, [false, true]);
    replace(&files.path().join("org.yaml"), org(""));
    assert_eq!(held_at(&server, 3).await, [false, false]);
    replace(&files.path().join("more.csv"), ASSIGNMENTS);
    assert_eq!(held_at(&server, 4).await, [true, false]);
    server.signal(Signal::HUP);
    server.wait_for_log("no record differs");
    assert_eq!(ask(&server, 1).await, (4, [true, false]));
}

#[tokio::test]
async fn a_config_map_is_read_once_and_follows_its_symlink() {
    let mount = TempDir::new().unwrap();
    let publish = |version: &str, set| {
        fs::create_dir(mount.path().join(version)).unwrap();
        fs::write(mount.path().join(version).join("org.yaml"), org(set)).unwrap();
        symlink(version, mount.path().join("..data_tmp")).unwrap();
        fs::rename(mount.path().join("..data_tmp"), mount.path().join("..data")).unwrap();
    };
    publish("..2027_01", "A");
    symlink("..data/org.yaml", mount.path().join("org.yaml")).unwrap();
    let servers = [serve(mount.path()), serve(&mount.path().join("org.yaml"))];
    publish("..2027_02", "B");
    for server in &servers {
        assert_eq!(held_at(server, 2).await, [false, true]);
        assert!(!server.log().contains("WARN"), "a file was read twice");
    }
}

#[tokio::test]
async fn a_broken_or_missing_file_leaves_the_last_good_snapshot_serving() {
    let server = Server::from_yaml(&org("A"));
    replace(
        &server.path("org.yaml"),
        "users: { ana@example.com: { sets: [A",
    );
    wait_for_failures(&server, 1.0);
    server.wait_for_log("org.yaml:");
    fs::remove_file(server.path("org.yaml")).unwrap();
    wait_for_failures(&server, 2.0);
    assert_eq!(
        (
            ask(&server, 1).await,
            server.metric("grantd_reload_failing")
        ),
        ((1, [true, false]), 1.0)
    );

    replace(&server.path("org.yaml"), org("B"));
    assert_eq!(held_at(&server, 2).await, [false, true]);
    eventually("the failure to clear", || {
        server.metric("grantd_reload_failing") == 0.0
    });
}

#[tokio::test]
async fn a_file_that_never_rests_holds_up_neither_the_start_nor_a_revoke() {
    let files = folder(&[("org.yaml", &org("A"))]);
    let (busy, stopped) = std::sync::mpsc::channel::<()>();
    let notes = files.path().join("notes.txt");
    let writer = std::thread::spawn(move || {
        while stopped.try_recv() == Err(std::sync::mpsc::TryRecvError::Empty) {
            replace(&notes, "busy");
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
    });
    let server = serve(files.path());
    replace(&files.path().join("org.yaml"), org("B"));
    assert_eq!(held_at(&server, 2).await, [false, true]);
    assert_eq!(server.metric("grantd_reload_failures_total"), 0.0);
    drop(busy);
    writer.join().unwrap();
}

#[tokio::test]
async fn records_that_never_rest_are_not_served_in_silence() {
    let server = Server::from_yaml(&org("A"));
    let mut number = 0;
    eventually("the failure to show", || {
        number += 1;
        replace(
            &server.path("org.yaml"),
            format!("{SETS}users: {{ user{number}: {{}} }}"),
        );
        server.metric("grantd_reload_failing") == 1.0
    });
    server.wait_for_log("the files keep changing");
    assert!(server.metric("grantd_source_contact_age_seconds") > 1.0);
    eventually("the failure to clear", || {
        server.metric("grantd_reload_failing") == 0.0
    });
    assert_eq!(ask(&server, 1).await.1, [false, false]);
}

#[tokio::test]
async fn a_lost_table_holds_back_no_change_and_lets_nobody_in() {
    let inactive = USERS.replace("true", "false");
    for (lost, content, users) in [
        ("UserLogin.csv", LOGINS, USERS),
        ("User.csv", &inactive, &inactive),
    ] {
        let files = folder(&[
            ("sets.yaml", SETS),
            ("a.csv", ASSIGNMENTS),
            ("User.csv", users),
            (lost, content),
        ]);
        let server = serve(files.path());
        fs::remove_file(files.path().join(lost)).unwrap();
        server.wait_for_log("--accept-lost-tables");
        replace(
            &files.path().join("a.csv"),
            ASSIGNMENTS.replace(",A\n", ",B\n"),
        );
        assert_eq!(held_at(&server, 3).await, [false, false]);
        let lifted = if lost == "User.csv" {
            USERS
        } else {
            "UserId,IsFrozen\n"
        };
        replace(&files.path().join(lost), lifted);
        assert_eq!(held_at(&server, 4).await, [false, true]);
        assert_eq!(server.metric("grantd_reload_failures_total"), 0.0);
    }
}

#[test]
fn a_table_that_cannot_be_opened_stops_the_load_and_other_such_files_are_skipped() {
    let check_beside = |name: &str| {
        let files = folder(&[
            ("sets.yaml", SETS),
            ("a.csv", ASSIGNMENTS),
            ("User.csv", USERS),
            (name, "\u{1f}"),
        ]);
        let output = grantd()
            .args(["check", "ana@example.com", "Alpha", "--from"])
            .arg(files.path())
            .output()
            .unwrap();
        (
            output.status.code(),
            String::from_utf8(output.stderr).unwrap(),
        )
    };
    for name in [
        "UserLogin.csv.gz",
        "UserLogin.ndjson.zst",
        "frozen-2027-01.txt.gz",
        "users.gz",
        "UserLogin.xlsx",
    ] {
        let (code, said) = check_beside(name);
        assert!(
            code == Some(2) && said.contains(&format!("{name}: is named as permission data")),
            "{name}: {said}"
        );
    }
    for name in ["Account.csv.gz", "login.js.gz", "Budget.xlsx", "User.xlsx"] {
        let (code, said) = check_beside(name);
        assert_eq!(code, Some(0), "{name}: {said}");
        assert_eq!(said.contains(name), name != "login.js.gz", "{name}: {said}");
    }
}

#[tokio::test]
async fn a_reload_that_only_takes_access_away_is_not_held_back() {
    let nobody_frozen = LOGINS.replace("true", "false");
    let files = folder(&[
        ("sets.yaml", SETS),
        ("a.csv", ASSIGNMENTS),
        ("User.csv", USERS),
        ("UserLogin.csv", &nobody_frozen),
    ]);
    let server = serve(files.path());
    ["UserLogin.csv", "a.csv"]
        .iter()
        .for_each(|name| fs::remove_file(files.path().join(name)).unwrap());
    assert_eq!(held_at(&server, 2).await, [false, false]);
}

#[tokio::test]
async fn one_orgs_broken_file_does_not_stop_anothers_reload() {
    let other = folder(&[("org.yaml", &org("A"))]);
    let server = Server::from_yaml_with(
        &org("A"),
        [
            "--from".to_owned(),
            format!("other={}", other.path().display()),
        ],
    );
    replace(&other.path().join("org.yaml"), "users: [");
    replace(&server.path("org.yaml"), org("B"));
    assert_eq!(held_at(&server, 2).await, [false, true]);
    eventually("the other org's failure", || {
        server.metric("grantd_reload_failures_total{org=\"other\"") == 1.0
    });
    assert_eq!(
        server.metric("grantd_reload_failures_total{org=\"default\""),
        0.0
    );
}
