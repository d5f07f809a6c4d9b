//! The YAML form, for people who have no Salesforce org.

mod audiences;
mod condition;
mod facts;
mod hierarchy;
pub mod keys;
mod sets;
mod sharing;
pub mod tree;
mod users;

use foldhash::HashMap;
use keys::{Keys, recognize};
use tree::{Node, Pair, given_twice};

use super::error::Result;
use super::options::Options;
use super::rows::FileRows;
use super::warnings::Topic;
use crate::model::audience::Audience;
use crate::model::{Kind, name};

const VERSION: &str = "1";
const SECTIONS: &[&str] = &[
    "version",
    "builtins",
    "users",
    "profiles",
    "sets",
    "groups",
    "licenses",
    "set_licenses",
    "objects",
    "fields",
];
/// Other tools have keys such as these too, so they mark a file as ours only if it has no unknown key.
const SHARING_SECTIONS: &[&str] = &["sharing", "roles", "territories", "public_groups", "queues"];
/// Top-level keys that mark a file as some other tool's.
const FOREIGN_KEYS: &[&str] = &[
    "apiVersion",
    "jobs",
    "services",
    "openapi",
    "swagger",
    "project",
    "stages",
];

const NOT_OURS: Topic = Topic::skipped(
    "a YAML file is skipped, since it does not look like an org",
    "an org has top-level keys such as users, profiles, sets and groups, and no keys of other tools",
);

/// Reads a file that was named as input.
pub(super) fn read(text: &str, file: &mut FileRows, options: &Options) -> Result<()> {
    read_documents(&tree::parse(text)?, file, options)
}

/// Reads a file that was found in a folder, unless it is some other tool's.
pub(super) fn read_if_ours(text: &str, file: &mut FileRows, options: &Options) -> Result<()> {
    let documents = tree::parse(text);
    let mut keys: Vec<&str> = top_keys(text).collect();
    let maps = documents
        .iter()
        .flatten()
        .filter_map(|document| document.pairs("").ok());
    keys.extend(maps.flatten().map(|pair| pair.key));
    let is_foreign = keys.iter().any(|key| FOREIGN_KEYS.contains(key));
    let is_for_sharing = |key: &&str| recognize(key, SHARING_SECTIONS).is_some();
    let is_known = |key: &&str| is_for_sharing(key) || *key == "version" || key.starts_with("x-");
    let has_section = keys.iter().any(|key| is_section(key))
        || (keys.iter().any(is_for_sharing) && keys.iter().all(is_known));
    if has_section && !is_foreign {
        return read_documents(&documents?, file, options);
    }
    if has_section || !is_foreign {
        file.warn(NOT_OURS, 0, String::new);
    }
    Ok(())
}

/// Whether text of no known type starts as an org does.
pub(super) fn looks_like_ours(head: &str) -> bool {
    top_keys(head)
        .next()
        .is_some_and(|key| recognize(key, SECTIONS).is_some())
}

/// Found without parsing, so that a broken file of ours is still known as ours.
fn top_keys(text: &str) -> impl Iterator<Item = &str> {
    let lines = text
        .lines()
        .filter(|line| line.starts_with(|c: char| c.is_alphabetic() || c == '"' || c == '\''));
    lines.map(|line| {
        line.split(':')
            .next()
            .unwrap_or(line)
            .trim()
            .trim_matches(['"', '\''])
    })
}

fn is_section(key: &str) -> bool {
    recognize(key, SECTIONS)
        .or_else(|| name::nearest(key, SECTIONS).copied())
        .is_some_and(|key| key != "version")
}

fn read_documents(documents: &[Node], file: &mut FileRows, options: &Options) -> Result<()> {
    file.is_data = documents.iter().any(|document| !document.is_blank());
    file.is_yaml = true;
    let mut lines = HashMap::default();
    for document in documents {
        let sections = [SECTIONS, SHARING_SECTIONS].concat();
        let top = Keys::new(document, "the file", &sections)?;
        top.check_version(VERSION)?;
        if top.get("users").is_some() {
            file.holds_table(Kind::User);
        }
        for section in sections {
            let Some(node) = top.get(section) else {
                continue;
            };
            match section {
                "version" => {}
                "builtins" => facts::built_ins(node, file)?,
                "sharing" => sharing::settings(node, file)?,
                "roles" => hierarchy::tree(Kind::UserRole, node, file)?,
                "territories" => hierarchy::tree(Kind::Territory2, node, file)?,
                _ => {
                    for pair in top.pairs(section)? {
                        let key = (section, name::folded(pair.key));
                        if let Some(first) = lines.insert(key, pair.line) {
                            let place = format!("`{section}`");
                            return Err(given_twice(pair.key, &place, first, pair.line));
                        }
                        read_record(section, pair, file, options)?;
                    }
                }
            }
        }
    }
    Ok(())
}

fn read_record(
    section: &str,
    pair: Pair<'_>,
    file: &mut FileRows,
    options: &Options,
) -> Result<()> {
    match section {
        "users" => users::user(pair, file, options.date_order),
        "profiles" => sets::profile(pair, file),
        "sets" => sets::set(pair, file),
        "groups" => sets::group(pair, file),
        "licenses" => facts::license(Kind::UserLicense, pair, file),
        "set_licenses" => facts::license(Kind::PermissionSetLicense, pair, file),
        "public_groups" => hierarchy::group(Audience::Group.group_type(), pair, file),
        "queues" => hierarchy::group(Audience::Queue.group_type(), pair, file),
        "objects" => facts::object(pair, file),
        _ => facts::field(pair, file),
    }
}
