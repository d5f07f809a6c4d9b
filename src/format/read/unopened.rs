//! Files of a kind that cannot be opened. One that is named as a table must not be skipped: without the users or
//! their logins, those who are deactivated or frozen would be allowed.

use super::input::Input;
use crate::format::error::{LoadError, Result};
use crate::format::files::{FileType, FoundFile, file_name};
use crate::format::rows::FileRows;
use crate::format::table::name_hint;
use crate::format::warnings::Topic;
use crate::model::Kind;

const WORKBOOK: Topic = Topic::warning("a workbook is skipped", "save each sheet as CSV");
const COMPRESSED: Topic = Topic::warning(
    "a compressed file is skipped",
    "unpack it, or use a zip archive",
);
const NESTED: Topic = Topic::warning(
    "an archive inside an archive is skipped",
    "unpack the outer one",
);

/// The warning for a file that cannot be opened, and what it is. Archives on disk are opened before they get here.
pub fn kind(file_type: FileType) -> Option<(Topic, &'static str)> {
    match file_type {
        FileType::Workbook => Some((WORKBOOK, "a workbook")),
        FileType::Compressed => Some((COMPRESSED, "a compressed file")),
        FileType::Zip => Some((NESTED, "an archive inside an archive")),
        _ => None,
    }
}

pub fn check(inputs: &[Input]) -> Result<()> {
    let is_saved_as_csv = |workbook: &FoundFile| {
        let tables = inputs
            .iter()
            .map(|input| &input.found)
            .filter(|other| other.file_type == FileType::Csv);
        tables
            .map(|table| table.path.with_extension(""))
            .any(|stem| stem == workbook.path.with_extension(""))
    };
    for Input {
        found, is_named, ..
    } in inputs
    {
        let Some((topic, what)) = kind(found.file_type) else {
            continue;
        };
        let refusal = if *is_named {
            LoadError::new(format!("is {what}, which cannot be read")).help(topic.help)
        } else if found.is_named_as_table()
            && !(found.file_type == FileType::Workbook && is_saved_as_csv(found))
        {
            unread("is named as permission data", topic, what)
        } else {
            continue;
        };
        return Err(refusal.in_file(&found.path.to_string_lossy()));
    }
    Ok(())
}

/// A name that only hints at users or logins, as "prod users.xlsx" does, is enough where there are users and no
/// other file has such a table.
pub fn check_hints(inputs: &[Input], files: &[FileRows]) -> Result<()> {
    let states = |file: &FileRows, kind| {
        file.tables.contains(&kind) || file.rows(0, kind).any(|row| row.role().defines())
    };
    let has_holders = files
        .iter()
        .any(|file| !file.bulk.assignments.is_empty() || states(file, Kind::User));
    let is_absent = |kind| has_holders && !files.iter().any(|file| states(file, kind));
    for Input { found, .. } in inputs {
        let Some(((topic, what), hint)) =
            kind(found.file_type).zip(name_hint(file_name(&found.path)))
        else {
            continue;
        };
        if matches!(hint.kind, Kind::User | Kind::UserLogin) && is_absent(hint.kind) {
            let why = format!("may hold the only table of {}", hint.kind);
            return Err(unread(&why, topic, what).in_file(&found.path.to_string_lossy()));
        }
    }
    Ok(())
}

fn unread(why: &str, topic: Topic, what: &str) -> LoadError {
    LoadError::new(format!("{why}, but is {what}, which cannot be read")).help(format!(
        "{}; if it is not needed, move it out of the folder",
        topic.help
    ))
}
