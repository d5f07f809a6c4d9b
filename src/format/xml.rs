//! Metadata XML, in the source, decomposed and Metadata API layouts. A file's name is its record's name.

mod hierarchy;
mod objects;
mod rules;
mod sets;
mod tree;

use std::borrow::Cow;
use std::path::Path;

use percent_encoding::percent_decode_str;
use tree::Element;

use super::context::FileContext;
use super::error::{LoadError, Result};
use super::files::{FileType, file_name, is_head};
use super::rows::{FileRows, InputRow, InputValue, Role};
use super::warnings::Topic;
use crate::model::audience::Audience;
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

const TABLE: Topic = Topic::warning("a table in XML is skipped", "export it as CSV or JSON");

pub fn read(text: &str, file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    let (path, file_type) = (&context.found.path, context.found.file_type);
    // So that a broken set under a plain .xml name is an error, and not somebody else's file.
    let is_plain = file_type == FileType::Unknown
        && name::strip_suffix(file_name(path), "-meta.xml").is_none();
    file.is_data = is_plain
        && ROOTS
            .iter()
            .any(|root| text.contains(&format!("<{root} xmlns")));
    let root = tree::parse(text)?;
    let name = record_name(path);
    if let FileType::Sharing(_) = file_type {
        file.is_data = true;
        return read_sharing(&root, &name, path, file);
    }
    let is_whole = is_plain || file_type == FileType::Permissions;
    match (root.name.as_str(), &context.found.set_folder) {
        (_, Some(folder)) if !is_head(path) => sets::part(&root, &decoded(file_name(folder)), file),
        ("PermissionSet", _) if is_whole => sets::set(&root, &name, file),
        ("MutingPermissionSet", _) if is_whole => sets::muting_set(&root, &name, file),
        ("PermissionSetGroup", _) if is_whole => sets::group(&root, &name, file),
        ("Profile", _) if is_whole => {
            let known = PROFILE_FILES
                .iter()
                .find(|(file, _)| name::same(file, &name));
            sets::profile(&root, known.map_or(&name, |(_, profile)| profile), file)
        }
        ("CustomObject", _) => objects::object(&root, &name, file),
        ("CustomField", _) => objects::field_file(&root, &name, path, file),
        ("CustomPermission", _) => {
            let row = InputRow::new(Kind::CustomPermission, Role::Row, root.line)
                .named(&name)
                .with(
                    custom_permission::LABEL,
                    InputValue::Text(root.text_of("label")),
                )
                .with(
                    custom_permission::DESCRIPTION,
                    InputValue::Text(root.text_of("description")),
                );
            file.add(&row).map(drop)
        }
        (other, _) if file_type == FileType::Permissions => {
            let error = LoadError::new(format!(
                "its root is <{other}>, which does not fit its name"
            ));
            Err(error
                .help(format!("use one of: {}", ROOTS.join(", ")))
                .on_line(root.line))
        }
        (other, _) if TABLE_ROOTS.contains(&other) => return unread_table(file, context),
        _ => {
            file.is_data = false;
            return Ok(());
        }
    }?;
    file.is_data = true;
    Ok(())
}

fn read_sharing(root: &Element, name: &str, path: &Path, file: &mut FileRows) -> Result<()> {
    match root.name.as_str() {
        "Role" => hierarchy::role(root, name, file),
        "Territory2" => hierarchy::territory(root, name, file),
        "Group" => hierarchy::group(root, Audience::Group.group_type(), name, file),
        "Queue" => hierarchy::group(root, Audience::Queue.group_type(), name, file),
        "RecordType" => objects::record_type_file(root, name, path, file),
        "SharingRules" => rules::sharing_rules(root, name, file),
        "RestrictionRule" => rules::restriction_rule(root, name, file),
        other if rules::rule_type(other).is_some() => rules::rule_file(root, name, path, file),
        // These have the suffix of a restriction rule, and limit no record.
        "FieldRestrictionRule" | "ModerationRule" => Ok(()),
        other => {
            let cause = format!("its root is <{other}>, which does not fit its name");
            Err(root.error(cause, "retrieve it again"))
        }
    }
}

/// One that is named as ours must not be skipped: it may be what deactivates or freezes a user.
fn unread_table(file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    file.is_data = context.is_named || context.hint().is_some();
    if file.is_data {
        let help = format!(
            "{}; if it is not needed, move it out of the folder",
            TABLE.help
        );
        return Err(LoadError::new("is a table in XML, which cannot be read").help(help));
    }
    file.warn(TABLE, 0, String::new);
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
