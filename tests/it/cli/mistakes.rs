//! A newcomer's slips, each of which gets an error that says what to change.

use super::{Run, SAMPLE, Shell};
use crate::support::pki::Authority;
use crate::support::{Server, grantd};

#[test]
fn calling_the_http_port_names_the_right_port() {
    let server = Server::start(["--from", SAMPLE]);
    // One makes a call, and the other a transfer.
    for command in ["status", "show"] {
        let run = Run::of(grantd().args([command, "--server", &server.http]));
        assert_eq!(run.code, 2);
        assert!(
            run.stderr.contains("not grantd's gRPC port"),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn a_certificate_that_is_not_trusted_is_not_taken_for_an_absent_server() {
    let files = Shell::on_files(SAMPLE);
    let issued = Authority::new("ours").issue("localhost");
    files.write("tls.crt", &issued.certificate);
    files.write("tls.key", &issued.key);
    files.write("other.crt", &Authority::new("theirs").pem());
    let mut serve = Server::command([
        "--from",
        SAMPLE,
        "--tls-cert",
        "tls.crt",
        "--tls-key",
        "tls.key",
    ]);
    let server = Server::spawn(serve.current_dir(&files.folder)).ready();

    let status = [
        "status",
        "--server",
        &server.address,
        "--server-ca",
        "other.crt",
    ];
    let run = Run::of(grantd().current_dir(&files.folder).args(status));
    assert_eq!(run.code, 2);
    assert!(
        run.stderr.contains("over TLS: invalid peer certificate"),
        "{}",
        run.stderr
    );
    assert!(
        run.stderr.contains("--server-ca") && !run.stderr.contains("listening"),
        "{}",
        run.stderr
    );
}

#[test]
fn unassigning_what_a_user_lacks_names_it() {
    let shell = Shell::on_store();
    // Ben has Sales through his group alone.
    for (line, lacking) in [
        (
            "unassign ben@example.com Store_Team Sales",
            "ben@example.com is not assigned set Sales",
        ),
        (
            "unassign ana@example.com Sales Store_Team",
            "ana@example.com is not assigned group Store_Team",
        ),
    ] {
        let run = shell.run(line);
        assert_eq!(
            (run.code, run.stderr.contains(lacking)),
            (2, true),
            "{}",
            run.stderr
        );
    }
    shell.ok("check ben@example.com edit Account");
    shell.ok("check ana@example.com edit Account");
}
