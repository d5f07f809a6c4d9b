//! Rows of the snapshot that is being served, as the org would send them.
//!
//! That snapshot is the last good copy of every table, also after a restart from a cache.

use serde_json::Value as Json;

use crate::model::{Type, Value};
use crate::salesforce::client::Record;
use crate::tables::Row;

/// Leaves out a licence's maximum permissions, which only writes are held to.
pub fn as_sent(row: Row<'_>) -> Record {
    let mut record = Record::new();
    for column in row.kind().columns() {
        if column.ty == Type::Switches || column.is_kept() {
            continue;
        }
        let value = match row.get(column) {
            Value::Null => Json::Null,
            Value::Bool(flag) => flag.into(),
            Value::Text(text) => text.into(),
            Value::Id(id) => id.to_string().into(),
            Value::Time(time) => {
                let time = jiff::Timestamp::from_millisecond(time).unwrap_or_default();
                time.to_string().into()
            }
        };
        record.insert(column.name.to_owned(), value);
    }
    record
}
