//! `grantd bench` against real servers, right and wrong.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Output, Stdio};
use std::time::Duration;

use serde_json::Value as Json;
use tempfile::TempDir;

use crate::support::{Server, Signal, eventually, grantd};

const MODES: [&str; 4] = ["unary", "batch", "stream", "list"];
const BRIEFLY: &str = "--duration 1s --warmup 0 --sample 300 --connections 2";

fn start(arguments: &str) -> Child {
    let mut command = grantd();
    command
        .args(["bench", "--format", "json"])
        .args(arguments.split(' '));
    command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

#[track_caller]
fn finish(bench: Child, code: i32) -> (Json, String) {
    let Output {
        status,
        stdout,
        stderr,
    } = bench.wait_with_output().unwrap();
    let stderr = String::from_utf8(stderr).unwrap();
    assert_eq!(status.code(), Some(code), "{stderr}");
    (serde_json::from_slice(&stdout).unwrap_or_default(), stderr)
}

fn number(report: &Json, pointer: &str) -> f64 {
    report
        .pointer(pointer)
        .and_then(Json::as_f64)
        .unwrap_or_else(|| panic!("no {pointer} in {report}"))
}

fn small_org(scratch: &TempDir, name: &str) -> PathBuf {
    let folder = scratch.path().join(name);
    finish(
        start(&format!(
            "--generate small --write-org {}",
            folder.display()
        )),
        0,
    );
    folder
}

fn serve(org: &Path) -> Server {
    Server::start([Path::new("--from"), org])
}

fn stored(scratch: &TempDir) -> Server {
    let server = Server::start([Path::new("--store"), &scratch.path().join("store")]);
    let import = grantd()
        .args(["import", "--server", &server.address])
        .arg(small_org(scratch, "org"))
        .output()
        .unwrap();
    assert!(import.status.success(), "{import:?}");
    server
}

/// Every table of an export, by name. Its manifest is left out, since that holds the revision.
fn export(server: &Server) -> Vec<(PathBuf, Vec<u8>)> {
    let folder = TempDir::new().unwrap();
    let export = grantd()
        .args(["export", "--server", &server.address])
        .arg(folder.path())
        .output()
        .unwrap();
    assert!(export.status.success(), "{export:?}");
    let files = fs::read_dir(folder.path())
        .unwrap()
        .map(|entry| entry.unwrap());
    let files = files.filter(|file| {
        file.path()
            .extension()
            .is_some_and(|extension| extension == "csv")
    });
    let mut files: Vec<_> = files
        .map(|file| (file.file_name().into(), fs::read(file.path()).unwrap()))
        .collect();
    files.sort();
    assert!(files.len() > 5);
    files
}

fn wait_for_checks(server: &Server) {
    eventually("the first checks", || {
        server.metric("grantd_decisions_total") > 0.0
    });
}

#[test]
fn each_mode_passes_on_the_org_that_it_downloads() {
    let scratch = TempDir::new().unwrap();
    let server = serve(&small_org(&scratch, "org"));
    for bench in MODES.map(|mode| {
        start(&format!(
            "{BRIEFLY} --server {} --mode {mode}",
            server.address
        ))
    }) {
        let (report, _) = finish(bench, 0);
        assert!(
            number(&report, "/verified") > 0.0 && number(&report, "/latency_us/p50") > 0.0,
            "{report}"
        );
    }
}

#[test]
fn a_server_with_wrong_answers_fails_in_each_mode() {
    let scratch = TempDir::new().unwrap();
    let (right, wrong) = (small_org(&scratch, "right"), small_org(&scratch, "wrong"));
    let users = fs::read_to_string(right.join("User.csv")).unwrap();
    fs::write(wrong.join("User.csv"), users.replace(",true,", ",false,")).unwrap();
    let server = serve(&wrong);
    let arguments = format!(
        "{BRIEFLY} --server {} --from {}",
        server.address,
        right.display()
    );
    for bench in MODES.map(|mode| start(&format!("{arguments} --mode {mode}"))) {
        let (report, stderr) = finish(bench, 1);
        assert!(
            number(&report, "/wrong/count") > 0.0 && number(&report, "/failed/count") == 0.0,
            "{report}"
        );
        assert!(
            stderr.contains("should be allowed") || stderr.contains("who have it"),
            "{stderr}"
        );
    }
}

#[test]
fn an_error_status_fails_the_run_and_is_shown() {
    let scratch = TempDir::new().unwrap();
    let server = serve(&small_org(&scratch, "org"));
    let arguments = format!(
        "{BRIEFLY} --server {} --generate small --org absent",
        server.address
    );
    for bench in MODES.map(|mode| start(&format!("{arguments} --mode {mode}"))) {
        let (report, stderr) = finish(bench, 1);
        assert_eq!(number(&report, "/calls"), 0.0);
        assert!(
            stderr.contains("NotFound") && stderr.contains("absent"),
            "{stderr}"
        );
    }
}

#[test]
fn a_fixed_rate_charges_a_stall_to_every_call_that_it_held_up() {
    let scratch = TempDir::new().unwrap();
    let server = serve(&small_org(&scratch, "org"));
    let load = "--rate 200 --connections 1 --concurrency 1 --duration 3s --warmup 0 --sample 100";
    let bench = start(&format!("{load} --server {}", server.address));
    wait_for_checks(&server);
    server.signal(Signal::STOP);
    std::thread::sleep(Duration::from_millis(1_500));
    server.signal(Signal::CONT);
    // One call was under way in the stall, and some 300 of the 600 fell due.
    let (report, _) = finish(bench, 0);
    assert!(number(&report, "/latency_us/p90") > 300_000.0, "{report}");
    assert!(number(&report, "/calls") <= 600.0, "{report}");
}

#[test]
fn a_server_that_dies_ends_the_run() {
    let scratch = TempDir::new().unwrap();
    let server = serve(&small_org(&scratch, "org"));
    let bench = start(&format!(
        "--rate 100 --duration 50s --sample 100 --server {}",
        server.address
    ));
    wait_for_checks(&server);
    server.signal(Signal::KILL);
    assert!(number(&finish(bench, 1).0, "/seconds") < 49.0);
}

#[test]
fn writes_leave_the_org_as_it_was_found_even_when_interrupted() {
    let scratch = TempDir::new().unwrap();
    let server = stored(&scratch);
    let before = export(&server);
    for kind in ["assignment", "field"] {
        let revision = server.metric("grantd_snapshot_revision");
        let load = "--rate 200 --writes 100 --duration 50s --warmup 0 --sample 100";
        let bench = start(&format!(
            "{load} --write-kind {kind} --server {}",
            server.address
        ));
        eventually("some writes", || {
            server.metric("grantd_snapshot_revision") > revision + 20.0
        });
        rustix::process::kill_process(rustix::process::Pid::from_child(&bench), Signal::INT)
            .unwrap();
        assert!(number(&finish(bench, 0).0, "/writes/count") >= 20.0);
        assert!(export(&server) == before, "{kind}");
    }
}

#[test]
fn writes_to_a_server_without_a_store_are_refused_at_once() {
    let scratch = TempDir::new().unwrap();
    let server = serve(&small_org(&scratch, "org"));
    let (_, stderr) = finish(
        start(&format!(
            "{BRIEFLY} --writes 10 --server {}",
            server.address
        )),
        2,
    );
    assert!(stderr.contains("the server takes no writes"), "{stderr}");
}

#[test]
fn a_batch_may_be_larger_than_the_windows_and_calls_keep_to_the_servers_limit() {
    let scratch = TempDir::new().unwrap();
    let org = small_org(&scratch, "org");
    let server = Server::start([Path::new("--max-streams=2"), Path::new("--from"), &org]);
    let load = "--mode batch --batch-size 12000 --concurrency 8 --connections 1 --sample 100 --duration 50s --warmup 0";
    let bench = start(&format!("{load} --server {}", server.address));
    eventually("some batches", || {
        server.metric("grantd_decisions_total") >= 48_000.0
    });
    rustix::process::kill_process(rustix::process::Pid::from_child(&bench), Signal::TERM).unwrap();
    assert!(number(&finish(bench, 0).0, "/verified") >= 4.0);
}

#[test]
fn without_a_server_it_starts_its_own() {
    let (report, _) = finish(start(&format!("{BRIEFLY} --generate 50 --writes 20")), 0);
    assert!(number(&report, "/verified") > 0.0, "{report}");
}

#[test]
fn the_http_port_is_told_from_a_grpc_port() {
    let scratch = TempDir::new().unwrap();
    let server = serve(&small_org(&scratch, "org"));
    let (_, stderr) = finish(
        start(&format!(
            "{BRIEFLY} --generate small --server {}",
            server.http
        )),
        2,
    );
    assert!(
        stderr.contains(&format!("cannot call {}", server.http)),
        "{stderr}"
    );
}
