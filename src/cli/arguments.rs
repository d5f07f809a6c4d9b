//! Lets `--from PATH...` stand before a command's own words as well as after them.

#[cfg(test)]
mod tests;

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::error::ErrorKind;
use clap::{ArgMatches, Command};

const DATA_EXTENSIONS: [&str; 7] = ["csv", "tsv", "json", "xml", "yaml", "yml", "zip"];

pub fn parse(command: Command, words: &[OsString]) -> Result<ArgMatches, clap::Error> {
    let subcommand = words.get(1).and_then(|name| command.find_subcommand(name));
    let has_own_words =
        subcommand.is_some_and(|subcommand| subcommand.get_positionals().next().is_some());
    let mut paths = further_paths(words, |word| !has_own_words || looks_like_path(word));
    let command = command.mut_subcommands(|subcommand| prefer_typed_source(subcommand, words));
    loop {
        let flagged = words.iter().enumerate().flat_map(|(position, word)| {
            paths
                .contains(&position)
                .then_some(OsStr::new("--from"))
                .into_iter()
                .chain([word.as_os_str()])
        });
        match command.clone().try_get_matches_from(flagged) {
            // A word that the command needs is no path, even if a file has its name.
            Err(error)
                if error.kind() == ErrorKind::MissingRequiredArgument && paths.pop().is_some() => {}
            result => return result,
        }
    }
}

/// The positions of the paths that follow the first one after each `--from`.
fn further_paths(words: &[OsString], is_path: impl Fn(&OsStr) -> bool) -> Vec<usize> {
    let flags = words
        .iter()
        .enumerate()
        .take_while(|(_, word)| *word != "--")
        .filter(|(_, word)| is_flag(word, "from"));
    let runs = flags.flat_map(|(position, flag)| {
        let rest = words
            .iter()
            .enumerate()
            .skip(position + if flag == "--from" { 2 } else { 1 });
        rest.take_while(|(_, word)| !word.as_encoded_bytes().starts_with(b"-") && is_path(word))
    });
    runs.map(|(position, _)| position).collect()
}

fn is_flag(word: &OsStr, name: &str) -> bool {
    let rest = word
        .as_encoded_bytes()
        .strip_prefix(b"--")
        .and_then(|rest| rest.strip_prefix(name.as_bytes()));
    matches!(rest, Some([] | [b'=', ..]))
}

/// Also one that is missing, so that the error is about the path.
fn looks_like_path(word: &OsStr) -> bool {
    let text = word.to_string_lossy();
    let path = Path::new(text.split_once('=').map_or(&*text, |(_, path)| path));
    let is_data = |extension: &OsStr| {
        DATA_EXTENSIONS
            .iter()
            .any(|known| extension.eq_ignore_ascii_case(known))
    };
    let is_name = text.contains('@')
        || ["id:", "username:", "federation:"]
            .iter()
            .any(|start| text.starts_with(start));
    Path::new(word).exists()
        || path.exists()
        || (!is_name && (text.contains('/') || path.extension().is_some_and(is_data)))
}

/// A typed `--from` beats GRANTD_SERVER, and a typed `--server` beats GRANTD_FROM.
fn prefer_typed_source(command: Command, words: &[OsString]) -> Command {
    let is_either_or = command
        .get_groups()
        .any(|group| group.get_id() == super::origin::EITHER_OR);
    let typed = |name| words.iter().any(|word| is_flag(word, name));
    match [("from", "server"), ("server", "from")]
        .into_iter()
        .find(|(flag, _)| typed(flag))
    {
        Some((_, other)) if is_either_or => command.mut_arg(other, |flag| flag.env(None)),
        _ => command,
    }
}
