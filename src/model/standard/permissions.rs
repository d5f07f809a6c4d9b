//! User permissions: those that the rules name, and the labels that Setup shows for all of them.

use std::sync::LazyLock;

use crate::model::name;

pub const MODIFY_ALL_DATA: &str = "ModifyAllData";
pub const VIEW_ALL_DATA: &str = "ViewAllData";
pub const EDIT_READONLY_FIELDS: &str = "EditReadonlyFields";
pub const MANAGE_USERS: &str = "ManageUsers";
/// Setup calls it "View Concealed Field Data".
pub const VIEW_USER_PII: &str = "ViewUserPII";

/// Each type of setup entity for which a user permission opens every entity, and that permission.
pub const ENTITY_OPENERS: [(&str, &str); 3] = [
    ("ApexClass", "AuthorApex"),
    ("ApexPage", "CustomizeApplication"),
    ("CustomEntityDefinition", "CustomizeApplication"),
];

/// Each line is an API name, a space and its label, from the fields of PermissionSet in Salesforce's
/// Field Reference. Labels of one word are left out, since they could be taken for API names.
const LABEL_LINES: &str = include_str!("labels.txt");

/// API names and labels, in order of label.
static LABELS: LazyLock<Vec<(&str, &str)>> = LazyLock::new(|| {
    let lines = LABEL_LINES.lines();
    let mut labels: Vec<_> = lines.filter_map(|line| line.split_once(' ')).collect();
    labels.sort_by(|(_, a), (_, b)| name::compare(a, b));
    labels
});

/// The user permission that opens every setup entity of this type.
#[inline]
pub fn entity_opener(entity_type: &str) -> Option<&'static str> {
    let (_, permission) = ENTITY_OPENERS
        .iter()
        .find(|(opened, _)| opened.eq_ignore_ascii_case(entity_type))?;
    Some(permission)
}

/// The API name of the user permission that Setup labels so: `ExportReport` for "Export Reports".
pub fn permission_labelled(label: &str) -> Option<&'static str> {
    if !label.contains(' ') {
        return None;
    }
    let found = LABELS.binary_search_by(|(_, known)| name::compare(known, label));
    LABELS.get(found.ok()?).map(|(name, _)| *name)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::standard::{list_items, object_rules};

    #[test]
    fn each_label_leads_to_its_own_permission_in_any_case() {
        for line in LABEL_LINES.lines() {
            let (name, label) = line.split_once(' ').unwrap();
            assert_eq!(permission_labelled(&label.to_uppercase()), Some(name));
        }
        assert_eq!(permission_labelled("Export Reports"), Some("ExportReport"));
        assert_eq!(permission_labelled("Export Everything"), None);
    }

    #[test]
    fn the_rules_for_objects_name_only_permissions_that_salesforce_has() {
        for rule in object_rules() {
            for permission in list_items(rule.readable_with).chain(list_items(rule.writable_with)) {
                let is_listed = LABELS.iter().any(|(name, _)| *name == permission);
                assert!(is_listed, "{permission} on {}", rule.name);
            }
        }
    }
}
