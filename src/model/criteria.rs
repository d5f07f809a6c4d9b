//! The items of a sharing rule's criteria, as its CriteriaItems column holds them.

use serde::{Deserialize, Serialize};

/// One comparison, in the words of metadata's `criteriaItems`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Item {
    pub field: String,
    pub operation: String,
    /// A comma list. Empty text means a blank field.
    #[serde(default)]
    pub value: String,
}

/// No items give empty text, which is null.
pub fn to_cell(items: &[Item]) -> String {
    if items.is_empty() {
        return String::new();
    }
    serde_json::to_string(items).unwrap_or_default()
}
