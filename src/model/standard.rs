//! What is built in about Salesforce's standard objects, fields and permissions.

mod fields;
mod objects;

pub use fields::{FieldFacts, canonical_field, field_facts, leader, listed_fields};
pub use objects::{ObjectRule, RULED_OBJECTS, is_big_object, object_rule};

use super::name;

pub const MODIFY_ALL_DATA: &str = "ModifyAllData";
pub const VIEW_ALL_DATA: &str = "ViewAllData";
pub const EDIT_READONLY_FIELDS: &str = "EditReadonlyFields";

/// Custom objects and fields carry a suffix such as `__c`.
fn is_custom(name: &str) -> bool {
    name.contains("__")
}

fn among(names: &[&str], wanted: &str) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(wanted))
}

/// The names in a [`Type::List`](super::Type::List) column.
pub fn list_items(list: &str) -> impl Iterator<Item = &str> {
    list.split(';')
        .map(str::trim)
        .filter(|item| !item.is_empty())
}

/// Splits `Object.Field`, refusing anything else.
pub fn split_field(full_name: &str) -> Option<(&str, &str)> {
    full_name
        .split_once('.')
        .filter(|(object, field)| name::is_plain(object) && name::is_plain(field))
}
