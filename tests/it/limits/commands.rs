//! Flags, and what commands read.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::ORG;
use crate::support::{Server, grantd};

/// What a server that must not start says.
fn refused_start(arguments: &[&str]) -> String {
    let folder = TempDir::new().unwrap();
    let mut server = Server::spawn(
        Server::command(arguments)
            .arg("--from")
            .arg(write(&folder, "org.yaml", ORG)),
    );
    assert_eq!(server.wait_for_exit().code(), Some(2));
    server.log()
}

fn write(folder: &TempDir, name: &str, content: &str) -> PathBuf {
    let path = folder.path().join(name);
    fs::write(&path, content).unwrap();
    path
}

fn printed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn a_flag_past_its_limit_is_told_the_limit() {
    drop(Server::from_yaml_with(ORG, ["--idle-timeout", "8760h"]));
    assert!(refused_start(&["--idle-timeout", "8761h"]).contains("at most 8760h"));
    assert!(refused_start(&["--threads", "1025"]).contains("from 1 to 1024"));
}

#[test]
fn threads_that_the_system_refuses_are_named_as_the_cause() {
    let folder = TempDir::new().unwrap();
    let serve = Server::command(["--threads", "1024", "--from"]);
    let mut shell = Command::new("sh");
    shell
        .env_clear()
        .args(["-c", r#"ulimit -n 64; exec "$0" "$@""#])
        .arg(serve.get_program())
        .args(serve.get_args());
    let mut server = Server::spawn(shell.arg(write(&folder, "org.yaml", ORG)));
    assert_eq!(server.wait_for_exit().code(), Some(2));
    assert!(
        server
            .log()
            .contains("--threads: cannot start 1024 serving threads"),
        "{}",
        server.log()
    );
}

#[test]
fn a_huge_file_of_credentials_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(64 << 20).unwrap();
    let path = file.path().to_str().unwrap();
    for flags in [
        &["--callers", path][..],
        &["--tls-cert", path, "--tls-key", path],
    ] {
        let log = refused_start(flags);
        assert!(
            log.contains(&format!("{path}: is larger than 16 MiB")),
            "{log}"
        );
    }
    let server = Server::from_yaml(ORG);
    let said =
        printed(grantd().args(["status", "--server", &server.address, "--token-file", path]));
    assert!(
        said.contains(&format!("{path}: is larger than 16 MiB")),
        "{said}"
    );
}

#[test]
fn standard_input_holds_the_longest_query_and_not_much_more() {
    let folder = TempDir::new().unwrap();
    let run = |length| {
        let query = format!(
            "SELECT Username FROM User WHERE Username != '{}'",
            "\u{1f511}".repeat(length)
        );
        let input = File::open(write(&folder, "query", &query)).unwrap();
        printed(
            grantd()
                .args(["query", "-", "--format=csv", "--from"])
                .arg(write(&folder, "org.yaml", ORG))
                .stdin(input),
        )
    };
    assert!(run(99_900).starts_with("Username"));
    assert!(run(300_000).contains("standard input: is larger than 1 MiB"));
}

#[test]
fn a_table_of_namesakes_keeps_each_and_replaces_those_of_an_earlier_file() {
    let folder = TempDir::new().unwrap();
    let table = |ids: std::ops::Range<u32>| {
        ids.fold("Id,Name\n".to_owned(), |rows, id| {
            rows + &format!("0PS5g{id:010},Same\n")
        })
    };
    let files = [
        write(&folder, "old.csv", &table(0..5)),
        write(&folder, "new.csv", &table(5..2_005)),
    ];
    let query =
        "SELECT COUNT(Id) sets, COUNT_DISTINCT(Name) names, MIN(Id) oldest FROM PermissionSet";
    let answer = printed(
        grantd()
            .args(["query", query, "--format=csv", "--from"])
            .args(files),
    );
    assert!(answer.contains("2000,2000,0PS5g0000000005"), "{answer}");
}
