//! Keeps the flag reference of the manual in step with the flags.

use std::fmt::Write;

use clap::{Arg, Command, CommandFactory};

use super::Cli;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/cli.md");
const START: &str = "<!-- Generated from here on. -->\n";
const UPDATE: &str = "UPDATE_DOCS=1 cargo test --lib flag_reference";

/// Every command that can be run, with its full name.
fn commands(command: &Command, path: &str) -> Vec<(String, Command)> {
    let below = command
        .get_subcommands()
        .filter(|inner| inner.get_name() != "help" && !inner.is_hide_set());
    let all: Vec<_> = below
        .flat_map(|inner| commands(inner, &format!("{path} {}", inner.get_name())))
        .collect();
    if all.is_empty() {
        vec![(path.to_owned(), command.clone())]
    } else {
        all
    }
}

fn flags(command: &Command) -> impl Iterator<Item = &Arg> {
    command
        .get_arguments()
        .filter(|flag| !flag.is_hide_set() && flag.get_id() != "help")
}

fn built() -> Vec<(String, Command)> {
    let mut root = Cli::command();
    root.build();
    commands(&root, "grantd")
}

fn row(flag: &Arg) -> String {
    let mut help = flag.get_help().map(ToString::to_string).unwrap_or_default();
    if flag.get_action().takes_values() {
        let values: Vec<_> = flag
            .get_possible_values()
            .iter()
            .map(|value| format!("`{}`", value.get_name()))
            .collect();
        if !values.is_empty() {
            write!(help, ": {}", values.join(", ")).unwrap();
        }
        let defaults: Vec<_> = flag
            .get_default_values()
            .iter()
            .map(|value| value.to_string_lossy())
            .collect();
        if !defaults.is_empty() {
            write!(help, " [default: {}]", defaults.join(",")).unwrap();
        }
    }
    let variable = flag
        .get_env()
        .map(|name| format!("`{}`", name.display()))
        .unwrap_or_default();
    let cells = [format!("`{flag}`"), variable, help.replace('<', "&lt;")];
    format!(
        "| {} |\n",
        cells.map(|cell| cell.replace('|', "\\|")).join(" | ")
    )
}

fn reference() -> String {
    const HEAD: &str = "| Argument | Variable | Meaning |\n|---|---|---|\n";
    let (commands, mut shared, mut text) = (built(), Vec::new(), String::new());
    let rows: Vec<_> = commands
        .iter()
        .flat_map(|(_, command)| flags(command).map(row))
        .collect();
    let is_shared = |flag: &Arg| {
        !flag.is_positional() && rows.iter().filter(|other| **other == row(flag)).count() > 3
    };
    for (name, command) in &commands {
        let (common, own): (Vec<_>, Vec<_>) = flags(command).partition(|flag| is_shared(flag));
        write!(text, "\n### {name}\n\n{}.\n", command.get_about().unwrap()).unwrap();
        if !own.is_empty() {
            write!(
                text,
                "\n{HEAD}{}",
                own.into_iter().map(row).collect::<String>()
            )
            .unwrap();
        }
        if !common.is_empty() {
            let names: Vec<_> = common
                .iter()
                .map(|flag| format!("`--{}`", flag.get_long().unwrap()))
                .collect();
            write!(
                text,
                "\n[Shared flags](#shared-flags): {}.\n",
                names.join(", ")
            )
            .unwrap();
        }
        shared.extend(common.into_iter().map(row));
    }
    shared.sort();
    shared.dedup();
    format!("{text}\n### Shared flags\n\n{HEAD}{}", shared.concat())
}

#[test]
fn the_flag_reference_is_current() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let current = format!(
        "{}{START}{}",
        page.split_once(START).unwrap().0,
        reference()
    );
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(PAGE, current).unwrap();
    }
    assert!(
        page == current,
        "the flags have changed. Update docs/cli.md with:\n\n    {UPDATE}\n"
    );
}

#[test]
fn every_flag_has_help_and_a_variable() {
    for (name, command) in built() {
        for flag in flags(&command) {
            let has_variable = flag
                .get_env()
                .is_some_and(|variable| variable.to_string_lossy().starts_with("GRANTD_"));
            assert!(
                flag.get_help().is_some() && (flag.is_positional() || has_variable),
                "{name} {flag}"
            );
        }
    }
}
