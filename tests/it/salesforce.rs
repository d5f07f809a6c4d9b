//! A live Salesforce org as a source, against a mock.

mod cache;
mod changes;
mod failures;
mod faults;
mod licenses;
mod mock;
mod overlay;
mod reading;
mod sharing;
mod signing_in;
mod verify;

use std::process::{Command, Output};

use mock::Mock;

use crate::support::{Server, eventually, grantd};

const ANA: &str = "ana@example.com";
const BEN: &str = "ben@example.com";

/// Points a command at the mock, with the client credentials flow.
fn connect<'a>(command: &'a mut Command, mock: &Mock) -> &'a mut Command {
    command.args([
        "--salesforce",
        &mock.url,
        "--salesforce-client-id",
        mock::CLIENT_ID,
    ]);
    command.env("GRANTD_SALESFORCE_SECRET", mock::SECRET)
}

fn serve_command(mock: &Mock, arguments: &[&str]) -> Command {
    let mut command = Server::command(arguments);
    connect(&mut command, mock).env("GRANTD_SALESFORCE_INTERVAL", "30ms");
    command
}

fn serve(mock: &Mock, arguments: &[&str]) -> Server {
    Server::spawn(&mut serve_command(mock, arguments)).ready()
}

/// Runs `grantd export` into a new folder, which `then` is given if the export succeeds.
fn export(prepare: impl FnOnce(&mut Command), then: impl FnOnce(&str)) -> Result<String, String> {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path().join("org");
    let mut command = grantd();
    prepare(command.arg("export").arg(&folder));
    let Output { status, stderr, .. } = command.output().unwrap();
    let stderr = String::from_utf8(stderr).unwrap();
    if status.success() {
        then(folder.to_str().unwrap());
        return Ok(stderr);
    }
    assert_eq!(
        (status.code(), folder.exists()),
        (Some(2), false),
        "{stderr}"
    );
    Err(stderr)
}

#[track_caller]
fn check(origin: [&str; 2], user: &str, permission: &str) -> bool {
    let output = grantd()
        .arg("check")
        .args(origin)
        .arg(user)
        .args(permission.split(' '))
        .output()
        .unwrap();
    assert!(
        matches!(output.status.code(), Some(0 | 1)),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    output.status.success()
}

#[track_caller]
fn allows(server: &Server, user: &str, permission: &str) -> bool {
    check(["--server", &server.address], user, permission)
}

#[track_caller]
fn becomes(allowed: bool, server: &Server, user: &str, permission: &str) {
    eventually(&format!("{user} {permission} to be {allowed}"), || {
        allows(server, user, permission) == allowed
    });
}

/// The rows of a query as CSV, without the header.
#[track_caller]
fn query(server: &Server, soql: &str) -> Vec<String> {
    let arguments = [
        "query",
        "--server",
        &server.address,
        "--format",
        "csv",
        soql,
    ];
    let output = grantd().args(arguments).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let text = String::from_utf8(output.stdout).unwrap();
    let mut rows: Vec<String> = text.lines().skip(1).map(str::to_owned).collect();
    rows.sort();
    rows
}

#[track_caller]
fn query_becomes(rows: &[&str], server: &Server, soql: &str) {
    eventually(&format!("{soql} to give {rows:?}"), || {
        query(server, soql) == rows
    });
}

fn revision(server: &Server) -> f64 {
    server.metric("grantd_snapshot_revision")
}

#[track_caller]
fn wait_for_failure(server: &Server, cause: &str) {
    eventually(&format!("a failure of the kind {cause}"), || {
        let page = server.get("/metrics").body;
        let mut failures = page
            .lines()
            .filter(|line| line.starts_with("grantd_salesforce_failures_total"));
        failures.any(|line| line.contains(cause))
            && server.metric("grantd_salesforce_failing") == 1.0
    });
}
