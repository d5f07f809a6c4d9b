//! Files that cannot be opened. One that is named as a table must not be skipped, because without
//! the users or their logins, those who are deactivated or frozen would be allowed.

use crate::format::context::FileContext;
use crate::format::error::{LoadError, Result};
use crate::format::files::{FileType, file_name};
use crate::format::name_hint::name_hint;
use crate::format::rows::FileRows;
use crate::format::warnings::Topic;
use crate::model::Kind;

const WORKBOOK: Topic = Topic::skipped(
    "a workbook is skipped, since it cannot be opened",
    "save it as .xlsx without a password, or save each sheet as CSV",
);
const COMPRESSED: Topic = Topic::skipped(
    "a compressed file is skipped",
    "unpack it, or use gzip or a zip archive",
);
const NESTED: Topic = Topic::skipped(
    "an archive inside an archive is skipped",
    "unpack the outer one",
);

/// Skips a file with a warning, or refuses it if it must be permission data.
pub fn skip(file: &mut FileRows, why: &str, context: &FileContext<'_>) -> Result<()> {
    // Archives on disk are opened before they get here.
    let (topic, what) = match context.found.file_type {
        FileType::Compressed => (COMPRESSED, "a compressed file"),
        FileType::Zip => (NESTED, "an archive inside an archive"),
        _ => (WORKBOOK, "a workbook"),
    };
    let mut cause = format!("is {what}, which cannot be read");
    if !why.is_empty() {
        cause += &format!(" ({why})");
    }
    if context.is_named {
        return Err(LoadError::new(cause).help(topic.help));
    }
    let refusal = |reason: &str| {
        let help = format!(
            "{}; if it is not needed, move it out of the folder",
            topic.help
        );
        LoadError::new(format!("{reason}, but {cause}"))
            .help(help)
            .in_file(&file.name)
    };
    if context.found.is_named_as_table() {
        return Err(refusal("is named as permission data"));
    }
    if let Some(hint) = name_hint(file_name(&context.found.path))
        && matches!(hint.kind, Kind::User | Kind::UserLogin)
    {
        let error = refusal(&format!("may hold the only table of {}", hint.kind));
        file.may_hold = Some((hint.kind, error));
    }
    file.warn(topic, 0, || why.to_owned());
    Ok(())
}

/// A name that only hints at users or logins, as "prod users.ods" does, stops the load if the org
/// has users and no other file has such a table.
pub fn check_hints(files: &[FileRows]) -> Result<()> {
    let has_users = files
        .iter()
        .any(|file| !file.bulk.assignments.is_empty() || file.states(Kind::User));
    for file in files {
        if let Some((kind, error)) = &file.may_hold
            && has_users
            && !files.iter().any(|other| other.states(*kind))
        {
            return Err(error.clone());
        }
    }
    Ok(())
}
