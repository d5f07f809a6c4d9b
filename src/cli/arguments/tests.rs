use clap::CommandFactory;

use super::*;
use crate::cli::Cli;

/// The paths, then the command's own words. Tests run in the crate's root, where `src` and `proto` exist.
fn split(line: &str) -> (String, String) {
    let words: Vec<OsString> = line.split(' ').map(Into::into).collect();
    let matches = parse(Cli::command(), &words).unwrap();
    let (_, matches) = matches.subcommand().unwrap();
    let joined = |ids: &[&str]| {
        let values = ids
            .iter()
            .filter_map(|id| matches.try_get_raw(id).ok().flatten())
            .flatten();
        values
            .map(OsStr::to_string_lossy)
            .collect::<Vec<_>>()
            .join(" ")
    };
    (joined(&["from"]), joined(&["user", "permission"]))
}

#[test]
fn from_may_stand_anywhere() {
    for line in [
        "grantd check --from src proto ana edit Account",
        "grantd check --from=src proto ana edit Account",
        "grantd check --from src --from proto ana edit Account",
        "grantd check ana --from src proto edit Account",
        "grantd check ana edit Account --from src proto",
        "grantd check --from src proto ana --format json edit Account",
        "grantd check --from src proto -- ana edit Account",
    ] {
        assert_eq!(
            split(line),
            ("src proto".into(), "ana edit Account".into()),
            "{line}"
        );
    }
}

#[test]
fn a_missing_file_is_still_a_path() {
    assert_eq!(
        split("grantd who --from src gone.csv x=a/b ApiEnabled").0,
        "src gone.csv x=a/b"
    );
    assert_eq!(split("grantd validate --from src gone").0, "src gone");
}

#[test]
fn a_word_that_the_command_needs_is_no_path() {
    assert_eq!(
        split("grantd check --from src proto ApiEnabled"),
        ("src".into(), "proto ApiEnabled".into())
    );
    assert_eq!(
        split("grantd check --from src ana@x.zip edit Account").1,
        "ana@x.zip edit Account"
    );
}
