//! The criteria of a sharing rule: its items, joined by its boolean filter.

use super::item::{Fields, Item};
use super::logic;
use crate::model::criteria;
use crate::sharing::limits;
use crate::sharing::plan::Node;

/// The error says why the rule grants nothing.
pub fn parse(fields: Fields<'_>, items: &str, boolean_filter: &str) -> Result<Node, String> {
    let stored: Vec<criteria::Item> = match items.trim() {
        "" => Vec::new(),
        json => serde_json::from_str(json)
            .map_err(|error| format!("its criteria cannot be read: {error}"))?,
    };
    if stored.is_empty() {
        return Err("it has no criteria".to_owned());
    }
    if stored.len() > limits::ITEMS_PER_RULE {
        return Err(format!("it has over {} criteria", limits::ITEMS_PER_RULE));
    }
    let mut items: Vec<Item> = Vec::new();
    for item in &stored {
        items.push(fields.item(&item.field, &item.operation, &item.value, None)?);
    }

    if boolean_filter.trim().is_empty() {
        return Ok(Node::all(items.iter().map(|item| item.node(false))));
    }
    let item = |number: usize, negated| Some(items.get(number.checked_sub(1)?)?.node(negated));
    logic::parse(boolean_filter, &item)
        .map_err(|cause| format!("its boolean filter cannot be read: {cause}"))
}
