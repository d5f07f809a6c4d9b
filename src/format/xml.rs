//! Metadata XML, in the source, decomposed and Metadata API layouts. A file's name is its record's name.

mod objects;
mod sets;
mod tree;

use std::borrow::Cow;
use std::path::Path;

use percent_encoding::percent_decode_str;

use super::error::{LoadError, Result};
use super::files::{Promise, file_name, is_head};
use super::read::Context;
use super::stage::{Given, Role, Sketch, Stage};
use super::warnings::Topic;
use crate::model::schema::custom_permission;
use crate::model::{Kind, name};

/// The profiles whose files are not called what they are.
const PROFILE_FILES: [(&str, &str); 2] = [
    ("Admin", "System Administrator"),
    ("Standard", "Standard User"),
];
const ROOTS: [&str; 4] = [
    "PermissionSet",
    "Profile",
    "PermissionSetGroup",
    "MutingPermissionSet",
];
/// The roots of tables, as the Bulk API, the REST API and Excel write them.
const TABLE_ROOTS: [&str; 3] = ["queryResult", "QueryResult", "Workbook"];

const TABLE: Topic = Topic {
    message: "a table in XML is skipped",
    help: "export it as CSV or JSON",
};

pub fn read(text: &str, stage: &mut Stage, context: &Context<'_>) -> Result<()> {
    let (path, promise) = (&context.found.path, context.found.promise);
    // So that a broken set under a plain .xml name is an error, and not somebody else's file.
    let is_plain =
        promise == Promise::Nothing && name::strip_suffix(file_name(path), "-meta.xml").is_none();
    stage.is_data = is_plain
        && ROOTS
            .iter()
            .any(|root| text.contains(&format!("<{root} xmlns")));
    let root = tree::parse(text)?;
    let name = record_name(path);
    let is_whole = is_plain || promise == Promise::Permissions;
    match (root.name.as_str(), &context.found.set_folder) {
        (_, Some(folder)) if !is_head(path) => {
            sets::part(&root, &decoded(file_name(folder)), stage)
        }
        ("PermissionSet", _) if is_whole => sets::set(&root, &name, stage),
        ("MutingPermissionSet", _) if is_whole => sets::muting_set(&root, &name, stage),
        ("PermissionSetGroup", _) if is_whole => sets::group(&root, &name, stage),
        ("Profile", _) if is_whole => {
            let known = PROFILE_FILES
                .iter()
                .find(|(file, _)| name::same(file, &name));
            sets::profile(&root, known.map_or(&name, |(_, profile)| profile), stage)
        }
        ("CustomObject", _) => objects::object(&root, &name, stage),
        ("CustomField", _) => objects::field_file(&root, &name, path, stage),
        ("CustomPermission", _) => {
            let sketch = Sketch::new(Kind::CustomPermission, Role::Row, root.line)
                .named(&name)
                .with(custom_permission::LABEL, Given::Text(root.text_of("label")))
                .with(
                    custom_permission::DESCRIPTION,
                    Given::Text(root.text_of("description")),
                );
            stage.add(&sketch).map(drop)
        }
        (other, _) if promise == Promise::Permissions => {
            let error = LoadError::new(format!(
                "its root is <{other}>, which does not fit its name"
            ));
            Err(error
                .help(format!("use one of: {}", ROOTS.join(", ")))
                .on_line(root.line))
        }
        (other, _) if TABLE_ROOTS.contains(&other) => return unread_table(stage, context),
        _ => {
            stage.is_data = false;
            return Ok(());
        }
    }?;
    stage.is_data = true;
    Ok(())
}

/// One that is named as ours must not be skipped: it may be what deactivates or freezes a user.
fn unread_table(stage: &mut Stage, context: &Context<'_>) -> Result<()> {
    stage.is_data = context.is_named || context.hint().is_some();
    if stage.is_data {
        let help = format!(
            "{}; if it is not needed, move it out of the folder",
            TABLE.help
        );
        return Err(LoadError::new("is a table in XML, which cannot be read").help(help));
    }
    stage.warnings.add(TABLE, &stage.file, 0, String::new);
    Ok(())
}

/// `Custom%3A Sales.profile-meta.xml` is `Custom: Sales`.
fn record_name(path: &Path) -> Cow<'_, str> {
    let file = file_name(path);
    let file = name::strip_suffix(file, "-meta.xml").unwrap_or(file);
    decoded(file.rsplit_once('.').map_or(file, |(stem, _)| stem))
}

/// A build placeholder such as `%%%DEFAULT%%%` only looks percent-encoded.
fn decoded(name: &str) -> Cow<'_, str> {
    percent_decode_str(name)
        .decode_utf8()
        .ok()
        .filter(|_| !name.contains("%%%"))
        .unwrap_or(name.into())
}
