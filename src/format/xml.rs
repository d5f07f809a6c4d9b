//! Metadata XML, in the source, decomposed and Metadata API layouts. A file's name is its record's name.

mod hierarchy;
mod objects;
mod parts;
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

/// What CumulusCI replaces with a project's namespace, or with nothing, when it deploys.
const PLACEHOLDERS: [(&str, &str); 8] = [
    ("%%%NAMESPACE%%%", ""),
    ("%%%NAMESPACE_DOT%%%", ""),
    ("%%%NAMESPACED_ORG%%%", ""),
    ("%%%NAMESPACED_RT%%%", ""),
    ("%%%NAMESPACE_OR_C%%%", "c"),
    ("%%%NAMESPACED_ORG_OR_C%%%", "c"),
    ("___NAMESPACE___", ""),
    ("___NAMESPACED_ORG___", ""),
];
const ROOTS: [&str; 4] = [
    "PermissionSet",
    "Profile",
    "PermissionSetGroup",
    "MutingPermissionSet",
];
/// The roots of tables, as the Bulk API, the REST API and Excel write them.
const TABLE_ROOTS: [&str; 3] = ["queryResult", "QueryResult", "Workbook"];

const TABLE: Topic = Topic::skipped("a table in XML is skipped", "export it as CSV or JSON");

pub fn read(text: &str, file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    let path = &context.found.path;
    let file_type = context.found.file_type;
    // So that a broken set under a plain .xml name is an error, and not somebody else's file.
    let is_plain = file_type == FileType::Unknown
        && name::strip_suffix(file_name(path), "-meta.xml").is_none();
    file.is_data = is_plain
        && ROOTS
            .iter()
            .any(|root| text.contains(&format!("<{root} xmlns")));
    let root = tree::parse(&without_placeholders(text))?;
    let name = record_name(path);
    if let FileType::Sharing(_) = file_type {
        file.is_data = true;
        return read_sharing(&root, &name, path, file);
    }
    if let Some(folder) = &context.found.profile_folder {
        file.is_data = true;
        let entries = parts::entries(&root, file);
        return sets::profile(&root, entries, &decoded(file_name(folder)), file);
    }
    let is_whole = is_plain || file_type == FileType::Permissions;
    match (root.name.as_str(), &context.found.set_folder) {
        (_, Some(folder)) if !is_head(path) => {
            let entries = parts::entries(&root, file);
            sets::part(&root, entries, &decoded(file_name(folder)), file)
        }
        ("PermissionSet", _) if is_whole => sets::set(&root, &name, file),
        ("MutingPermissionSet", _) if is_whole => sets::muting_set(&root, &name, file),
        ("PermissionSetGroup", _) if is_whole => sets::group(&root, &name, file),
        ("Profile", _) if is_whole => sets::profile(&root, &root.children, &name, file),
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

fn decoded(name: &str) -> Cow<'_, str> {
    let name = without_placeholders(name);
    // Any other build placeholder, such as `%%%DEFAULT%%%`, only looks percent-encoded.
    if !name.contains('%') || name.contains("%%%") {
        return name;
    }
    match percent_decode_str(&name).decode_utf8() {
        Ok(decoded) => decoded.into_owned().into(),
        Err(_) => name,
    }
}

/// A namespace placeholder marks a name as the project's own, and such names are kept bare.
fn without_placeholders(text: &str) -> Cow<'_, str> {
    let mut text = Cow::Borrowed(text);
    if text.contains("NAMESPACE") {
        for (placeholder, replacement) in PLACEHOLDERS {
            text = text.replace(placeholder, replacement).into();
        }
    }
    text
}
