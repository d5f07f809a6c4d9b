//! One file of a set or profile that is kept in several.

use super::tree::Element;
use crate::format::rows::FileRows;
use crate::format::warnings::Topic;
use crate::model::name;

const SKIPPED_PART: Topic = Topic::skipped(
    "a part of a set or profile is skipped, since its root is not one that a part has",
    "make its root <PermissionSet>, <Profile> or one entry such as <fieldPermissions>",
);

/// The roots that hold several entries.
const WRAPPERS: [&str; 3] = ["PermissionSet", "Profile", "ObjectSettings"];
/// How the names of entries end, in the singular.
const ENTRY_ENDINGS: [&str; 10] = [
    "permission",
    "access",
    "visibilit",
    "setting",
    "assignment",
    "override",
    "loginhour",
    "loginiprange",
    "loginflow",
    "license",
];

/// The entries in a part: its root's children, or the root itself.
pub fn entries<'a>(root: &'a Element, file: &mut FileRows) -> &'a [Element] {
    if WRAPPERS
        .iter()
        .any(|wrapper| name::same(wrapper, &root.name))
    {
        return &root.children;
    }
    if root
        .children
        .iter()
        .any(|child| is_any_entry(child) && !child.children.is_empty())
    {
        return &root.children;
    }
    // Salesforce's type names, such as ProfileFieldLevelSecurity, are not the names of elements.
    let is_type_name = WRAPPERS
        .iter()
        .any(|wrapper| root.name.starts_with(wrapper));
    if is_type_name || !is_any_entry(root) {
        file.warn(SKIPPED_PART, root.line, || format!("<{}>", root.name));
    }
    std::slice::from_ref(root)
}

fn is_any_entry(element: &Element) -> bool {
    let name = element.name.to_ascii_lowercase();
    ENTRY_ENDINGS.iter().any(|ending| {
        ["", "s", "es", "y", "ies"].iter().any(|plural| {
            name.strip_suffix(plural)
                .is_some_and(|stem| stem.ends_with(ending))
        })
    })
}
