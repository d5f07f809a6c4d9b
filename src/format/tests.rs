//! Each test writes files as users have them, loads them, and asks who may do what.

mod base;
mod csv;
mod dates;
mod files;
mod groups;
mod json;
mod licenses;
mod lost;
mod merging;
mod projects;
mod reports;
mod schema;
mod sharing;
mod tabs;
mod workbooks;
mod xml;
mod yaml;

use std::fs;
use std::path::Path;

use super::*;
use crate::model::{FieldAccess, ObjectAccess, Permission};
use crate::snapshot::{Clock, Snapshot};

/// Asks as the command line does: `read Account`, `edit Account.Phone`, `ApiEnabled`, `ApexClass Billing`.
fn may(loaded: &Loaded, user: &str, question: &str) -> bool {
    let permission = match question.split_once(' ') {
        None => Permission::User(question),
        Some((verb, name)) => match (ObjectAccess::parse(verb), name.split_once('.')) {
            (None, _) => Permission::SetupEntity {
                entity_type: verb,
                name,
            },
            (Some(access), None) => Permission::Object {
                object: name,
                access,
            },
            (Some(_), Some((object, field))) => Permission::Field {
                object,
                field,
                access: FieldAccess::parse(verb).unwrap(),
            },
        },
    };
    Snapshot::new(loaded.tables.clone(), 0, 0)
        .check(user, permission, &[""; 0], &Clock::system())
        .allowed()
}

const SETS: (&str, &str) = (
    "sets.yaml",
    "sets: {Sales: {objects: {Account: [read]}}, Audit: {permissions: [ViewSetup]}}",
);

fn write(folder: &Path, name: &str, content: impl AsRef<[u8]>) {
    let path = folder.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

/// Loads a folder of these files. An error is its message, without the folder's path.
fn try_load<C: AsRef<[u8]>>(files: &[(&str, C)], options: &Options) -> Result<Loaded, String> {
    let folder = tempfile::tempdir().unwrap();
    files
        .iter()
        .for_each(|(name, content)| write(folder.path(), name, content));
    let prefix = format!("{}/", folder.path().display());
    load(&[folder.path().into()], options).map_err(|error| error.to_string().replace(&prefix, ""))
}

#[track_caller]
fn org(files: &[(&str, &str)]) -> Loaded {
    try_load(files, &Options::default()).unwrap()
}

/// Merges `files` into the org of `base`.
#[track_caller]
fn imported(base: &[(&str, &str)], files: &[(&str, &str)]) -> Loaded {
    try_load(
        files,
        &Options {
            base: Some(org(base).tables),
            ..Options::default()
        },
    )
    .unwrap()
}

#[track_caller]
fn assert_refused(files: &[(&str, &str)], expected: &str) {
    let error = try_load(files, &Options::default()).unwrap_err();
    assert!(
        error.contains(expected) && error.contains("\n  help: "),
        "{error}"
    );
}

#[track_caller]
fn assert_warns(loaded: &Loaded, expected: &str) {
    assert!(
        loaded
            .warnings
            .iter()
            .any(|warning| warning.to_string().contains(expected)),
        "{:#?}",
        loaded.warnings
    );
}

/// Every record but those that describe the input, in an order that does not depend on the input's.
fn records(loaded: &Loaded) -> Vec<String> {
    let kinds = Kind::ALL.iter().filter(|kind| **kind != Kind::InputTable);
    let rows = kinds.flat_map(|kind| loaded.tables.rows(*kind));
    let mut records: Vec<String> = rows.map(|row| format!("{:?}", row.record())).collect();
    records.sort();
    records
}
