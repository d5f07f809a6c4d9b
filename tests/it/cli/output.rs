//! What holds for the output of every command.

use super::{Run, SAMPLE, Shell};
use crate::support::grantd;

const LABEL: &str = "=cmd|\u{1b}[2J\u{9b}\u{202e}\nerror: no";

fn odd_org() -> Shell {
    Shell::on_yaml(r#"sets: {Odd: {label: "=cmd|\e[2J\u009b\u202e\nerror: no"}}"#)
}

#[test]
fn a_terminal_is_shown_control_characters_and_does_not_get_them() {
    let shell = odd_org();
    assert_eq!(
        shell.ok("show").lines().last().unwrap(),
        r"set   Odd   =cmd|\u{1b}[2J\u{9b}\u{202e}\nerror: no"
    );
    for line in [
        "show --format json",
        r#"query "SELECT Label FROM PermissionSet" --format json"#,
        "check a\u{1b} read B",
    ] {
        let run = shell.run(line);
        assert!(
            !(run.stdout + &run.stderr).contains(['\u{1b}', '\u{9b}', '\u{202e}']),
            "{line}"
        );
    }
    assert_eq!(shell.json("show")[0]["label"], LABEL);
}

#[test]
fn a_spreadsheet_gets_no_formula() {
    assert_eq!(
        odd_org().ok("show --format csv"),
        format!("type,name,label\nset,Odd,\"'{LABEL}\"\n")
    );
}

#[test]
fn a_closed_pipe_keeps_the_exit_code() {
    let shell = Shell::on_files(SAMPLE);
    let mut completions = grantd();
    completions.args(["completions", "bash"]);
    let commands = [
        (shell.command("show ben@example.com --format csv"), 0),
        (shell.command("explain finn@example.com read Account"), 1),
        (shell.command("show nobody"), 2),
        (completions, 0),
    ];
    for (mut command, code) in commands {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            command
                .stdout(writer.try_clone().unwrap())
                .stderr(writer)
                .status()
                .unwrap()
                .code(),
            Some(code)
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_is_an_error() {
    let full = std::fs::OpenOptions::new()
        .write(true)
        .open("/dev/full")
        .unwrap();
    let run = Run::of(
        Shell::on_files(SAMPLE)
            .command("who read Account")
            .stdout(full),
    );
    assert_eq!(
        (run.code, run.stderr.contains("cannot write the output")),
        (2, true)
    );
}

#[test]
fn the_examples_in_the_help_work() {
    for name in [
        "check", "explain", "who", "show", "validate", "query", "assign", "unassign", "grant",
        "revoke",
    ] {
        let help = Run::of(grantd().args([name, "--help"])).stdout;
        let examples = help
            .split_once("Examples:\n")
            .unwrap()
            .1
            .replace("\n  grantd ", "\0")
            .replace('\n', " ");
        let shell = if examples.contains("--from") {
            Shell::on_files(SAMPLE)
        } else {
            Shell::on_store()
        };
        for example in examples.trim_start_matches("  grantd ").split('\0') {
            let run = shell.run(
                &example
                    .replace("--from examples/org", "")
                    .replace('\'', "\""),
            );
            assert!(
                run.code == 0 || (name == "explain" && run.code == 1),
                "{example}: {}",
                run.stderr
            );
        }
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Run::of(grantd().args(["completions", shell])).stdout;
        assert!(
            script.contains("unassign") && script.contains("include-inactive"),
            "{shell}"
        );
    }
}
