//! Tells whether a definition has changed since a model left it.

use xxhash_rust::xxh3::xxh3_64;

use super::parts;
use crate::model::Value;
use crate::tables::Row;

/// Orgs store it, so the derivation must never change. A column at its default adds nothing,
/// so that a later version can add columns.
pub fn checksum(definition: Row<'_>) -> String {
    format!("{:016x}", hash(definition))
}

/// Leaves ids out, so that a row that was deleted and made again is no change.
fn hash(row: Row<'_>) -> u64 {
    let mut text = row.kind().name().to_owned();
    for column in row.kind().columns().iter().skip(1) {
        let value = match row.get(column) {
            Value::Null => continue,
            Value::Bool(flag) if Some(flag) == column.default => continue,
            Value::Bool(flag) => flag.to_string(),
            Value::Time(time) => time.to_string(),
            Value::Text(text) => text,
            Value::Id(id) => id.to_string(),
        };
        text.push_str(&format!("\0{}\0{value}", column.name));
    }
    // A sum does not depend on the order of the parts.
    let own = xxh3_64(text.as_bytes());
    parts(row).map(hash).fold(own, u64::wrapping_add)
}
