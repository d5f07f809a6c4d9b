//! A log whose reader is gone or has stalled holds up nothing else.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use super::guard::CALLERS;
use super::*;
use crate::support::{Reply, Server, eventually, replace, send};

/// Makes a named pipe, whose reader can go and come back. Returns its two ends.
fn named_pipe(path: &Path) -> (BufReader<File>, File) {
    assert!(Command::new("mkfifo").arg(path).status().unwrap().success());
    // Opening either end waits for the other, so this stands in for both meanwhile.
    let _both = File::options().read(true).write(true).open(path).unwrap();
    let reader = BufReader::new(File::open(path).unwrap());
    (reader, File::options().write(true).open(path).unwrap())
}

/// Returns what follows `text` in the next line that has it.
fn read_past(reader: &mut BufReader<File>, text: &str) -> String {
    for line in reader.lines() {
        if let Some((_, rest)) = line.unwrap().split_once(text) {
            return rest.trim().to_owned();
        }
    }
    panic!("the log ended without {text:?}");
}

/// A server whose standard error is a named pipe.
struct Piped {
    process: Child,
    http: String,
    folder: TempDir,
}

impl Piped {
    fn start() -> (Self, BufReader<File>) {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("org.yaml"), ORG).unwrap();
        fs::write(folder.path().join("callers.yaml"), CALLERS).unwrap();
        let (mut reader, writer) = named_pipe(&folder.path().join("log"));
        let process = Server::command(["--from", "org.yaml", "--callers", "callers.yaml"])
            .current_dir(&folder)
            .stderr(writer)
            .spawn()
            .unwrap();
        let http = read_past(&mut reader, "serving HTTP on ");
        let server = Self {
            process,
            http,
            folder,
        };
        read_past(&mut reader, " ready ");
        (server, reader)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn get(&self, path: &str) -> Reply {
        send(&self.http, "GET", path, &[], "").unwrap()
    }

    fn ask_about_ana(&self) -> Reply {
        let headers = [
            ("authorization", "Bearer token-of-the-check"),
            ("content-type", "application/json"),
        ];
        let body = r#"{"subject": {"type": "user", "id": "ana"}, "action": {"name": "edit"},
            "resource": {"type": "Account", "id": "1"}}"#;
        send(&self.http, "POST", "/access/v1/evaluation", &headers, body).unwrap()
    }

    /// Every step logs, so each shows that the line before it did no harm.
    fn revokes_and_rotates(&self) {
        let revoked = ORG.replace("ana: { sets: [Sales] }", "ana: {}");
        for (org, allowed) in [(revoked.as_str(), false), (ORG, true), (&revoked, false)] {
            replace(&self.path("org.yaml"), org);
            eventually("the reload", || {
                self.ask_about_ana().json()["decision"] == allowed
            });
        }
        let rotated = CALLERS.replace("token-of-the-check", "another-long-token");
        for (callers, status) in [(rotated.as_str(), 401), (CALLERS, 200), (&rotated, 401)] {
            replace(&self.path("callers.yaml"), callers);
            eventually("the rotation", || self.ask_about_ana().status == status);
        }
        assert_eq!(self.get("/healthz").status, 200);
    }

    fn stops_on_sigterm(&mut self) {
        kill_process(Pid::from_child(&self.process), Signal::TERM).unwrap();
        eventually("the exit", || self.process.try_wait().unwrap().is_some());
        assert!(self.process.wait().unwrap().success());
    }
}

impl Drop for Piped {
    fn drop(&mut self) {
        // Either fails only when the process is already gone.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[test]
fn a_log_without_a_reader_counts_its_lines_and_resumes() {
    let (mut server, reader) = Piped::start();
    let none_dropped = "\ngrantd_log_lines_dropped_total 0\n";
    assert!(server.get("/metrics").body.contains(none_dropped));
    drop(reader);
    server.revokes_and_rotates();
    assert!(!server.get("/metrics").body.contains(none_dropped));

    let mut reader = BufReader::new(File::open(server.path("log")).unwrap());
    server.stops_on_sigterm();
    read_past(&mut reader, "lines of this log were dropped");
}

#[test]
fn a_stalled_log_holds_up_no_revoke_rotation_probe_or_exit() {
    let (mut server, _unread) = Piped::start();
    let log = server.path("log");
    let mut filler = File::options().write(true).open(log).unwrap();
    // This fills the pipe, and blocks until the test ends.
    std::thread::spawn(move || filler.write_all(&vec![b'\n'; 4 << 20]));
    server.revokes_and_rotates();
    server.stops_on_sigterm();
}

#[tokio::test]
async fn the_decision_log_resumes_when_it_can_be_written_again() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("decisions");
    let (reader, writer) = named_pipe(&path);
    let org = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/org");
    let mut command = Server::command(["--from", org, "--decision-log", "all"]);
    let server = Server::spawn_writing_to(&mut command, writer).ready();
    let mut client = server.authz().await;

    drop(reader);
    eventually("a line to be dropped", || {
        let body = r#"{"subject": {"type": "user", "id": "lost"}, "action": {"name": "edit"},
            "resource": {"type": "Account", "id": "1"}}"#;
        let headers = [("content-type", "application/json")];
        server.request("POST", "/access/v1/evaluation", &headers, body);
        server.metric("grantd_decision_log_dropped_total") > 0.0
    });

    let reader = BufReader::new(File::open(&path).unwrap());
    client.check_object(edit_account("kept")).await.unwrap();
    server.wait_for_log("the decision log is written again");
    let mut lines = reader
        .lines()
        .map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    assert!(lines.any(|line| line["user"] == "kept"));
}
