//! What is built in about Salesforce's standard objects, fields and permissions.

mod compounds;
mod fields;
mod objects;
mod permissions;
mod users;

pub use compounds::leader;
pub use fields::{FieldFacts, canonical_field, field_facts, former_spelling, listed_fields};
pub use objects::{
    ObjectRule, OpenFields, history_stem, is_big_object, is_common_name, object_rule, object_rules,
    yields_to_rows,
};
pub use permissions::{
    EDIT_READONLY_FIELDS, ENTITY_OPENERS, MANAGE_USERS, MODIFY_ALL_DATA, VIEW_ALL_DATA,
    VIEW_USER_PII, entity_opener, permission_labelled,
};
pub use users::{UserClass, is_for_user_managers, is_personal};

use super::name;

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

/// The namespace of the managed package that an object, field, tab or class belongs to:
/// `acme` for `acme__Deal__c` and `acme__Billing`, and none for `Deal__c` or `Spot__Latitude__s`.
#[inline]
pub fn package_of(api_name: &str) -> Option<&str> {
    const SUFFIXES: &[&str] = &[
        "c",
        "pc",
        "b",
        "e",
        "x",
        "mdt",
        "kav",
        "History",
        "Share",
        "Feed",
        "ChangeEvent",
    ];
    let (namespace, rest) = api_name.split_once("__")?;
    let is_part = name::strip_suffix(rest, "__s").is_some_and(|part| !part.contains("__"));
    (!is_part && !among(SUFFIXES, rest)).then_some(namespace)
}
