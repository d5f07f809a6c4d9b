//! An object's describe, which says for each field whether it takes field permissions and can be written.

use serde_json::{Map, Value};

use crate::format::error::Result;
use crate::format::rows::{FileRows, InputRow, InputValue, Role, field_name};
use crate::model::Kind;
use crate::model::schema::entity_particle;

/// False where `describe` is not one.
pub fn read(describe: &Map<String, Value>, line: u32, file: &mut FileRows) -> Result<bool> {
    let fields = describe.get("fields").and_then(Value::as_array);
    let is_described = |field: &Value| {
        ["permissionable", "updateable"]
            .iter()
            .any(|key| field.get(key).is_some())
    };
    let Some(fields) = fields.filter(|fields| fields.iter().any(is_described)) else {
        return Ok(false);
    };
    let Some(object) = describe.get("name").and_then(Value::as_str) else {
        return Ok(false);
    };
    file.is_data = true;
    for field in fields {
        let flag = |key: &str| field.get(key).and_then(Value::as_bool);
        let name = field_name(&format!(
            "{object}.{}",
            field
                .get("name")
                .and_then(Value::as_str)
                .unwrap_or_default()
        ))?;
        let is_computed = flag("calculated") == Some(true) || flag("autoNumber") == Some(true);
        let writable = |key: &str| if is_computed { Some(false) } else { flag(key) };
        let mut row = InputRow::new(Kind::EntityParticle, Role::Row, line).named(&name);
        for (column, fact) in [
            (entity_particle::IS_PERMISSIONABLE, flag("permissionable")),
            (entity_particle::IS_CREATABLE, writable("createable")),
            (entity_particle::IS_UPDATABLE, writable("updateable")),
        ] {
            if let Some(fact) = fact {
                row.set(column, InputValue::Bool(fact));
            }
        }
        if let Some(data_type) = field.get("type").and_then(Value::as_str) {
            row.set(entity_particle::DATA_TYPE, InputValue::Text(data_type));
        }
        // Only a master-detail field has a place among its object's masters.
        if field.get("relationshipOrder").is_some_and(Value::is_number) {
            let master = field.pointer("/referenceTo/0").and_then(Value::as_str);
            let read_is_enough = flag("writeRequiresMasterRead") == Some(true);
            row.set(
                entity_particle::MASTER_OBJECT,
                InputValue::Text(master.unwrap_or_default()),
            );
            row.set(
                entity_particle::WRITE_REQUIRES_MASTER_READ,
                InputValue::Bool(read_is_enough),
            );
        }
        file.add(&row)?;
    }
    Ok(true)
}
