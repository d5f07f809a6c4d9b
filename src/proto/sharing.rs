//! Between the messages of SharingService and the values of `sharing`.

mod filter;

pub use filter::FilterRequest;
use prost_types::value::Kind;

use super::v1;
use super::wire::{self, Fault};
use crate::sharing::{
    FieldValue, PathKind, PathState, Record, RecordAction, RecordPath, Requirement, limits,
};

/// The wire numbers each action from 1, in the model's order.
pub fn action(number: i32) -> Result<RecordAction, Fault> {
    let known = RecordAction::ALL
        .into_iter()
        .find(|action| action_out(*action) == number);
    match known {
        Some(action) => Ok(action),
        None if number == 0 => Err(Fault::new("action", "is required")),
        None => Err(Fault::new("action", "is not a known value")),
    }
}

pub fn action_out(action: RecordAction) -> i32 {
    action as i32 + 1
}

pub fn required_record(row: &Option<v1::Row>) -> Result<Record<'_>, Fault> {
    let row = wire::required("record", row)?;
    limit_shares("record", std::slice::from_ref(row))?;
    record(row).map_err(|fault| fault.within("record"))
}

pub fn records<'a>(field: &str, rows: &'a [v1::Row]) -> Result<Vec<Record<'a>>, Fault> {
    limit_shares(field, rows)?;
    let mut records = Vec::with_capacity(rows.len());
    for (index, row) in rows.iter().enumerate() {
        records.push(record(row).map_err(|fault| fault.within(&format!("{field}[{index}]")))?);
    }
    Ok(records)
}

fn limit_shares(field: &str, rows: &[v1::Row]) -> Result<(), Fault> {
    let shares: usize = rows.iter().map(|row| row.shares.len()).sum();
    if shares > limits::SHARES {
        let problem = format!("holds more than {} shares", limits::SHARES);
        return Err(Fault::new(field, problem));
    }
    Ok(())
}

fn record(row: &v1::Row) -> Result<Record<'_>, Fault> {
    let mut record = Record::new(wire::text("object", &row.object)?);
    for (field, value) in row.fields.iter().flat_map(|fields| &fields.fields) {
        record = record.with(field, field_value(value));
    }
    for share in &row.shares {
        record = record.shared_with(&share.user_or_group_id, &share.level);
    }
    Ok(record)
}

fn field_value(value: &prost_types::Value) -> FieldValue<'_> {
    match &value.kind {
        Some(Kind::NullValue(_)) => FieldValue::Blank,
        Some(Kind::BoolValue(flag)) => FieldValue::Bool(*flag),
        Some(Kind::NumberValue(number)) => FieldValue::Number(*number),
        Some(Kind::StringValue(text)) => FieldValue::Text(text),
        // A value that was never set is not known to be blank.
        Some(Kind::ListValue(_) | Kind::StructValue(_)) | None => FieldValue::Other,
    }
}

impl From<RecordPath> for v1::RecordPath {
    fn from(path: RecordPath) -> Self {
        let kind = match path.kind {
            PathKind::ObjectPermission => v1::RecordPathKind::ObjectPermission,
            PathKind::Permission => v1::RecordPathKind::Permission,
            PathKind::Default => v1::RecordPathKind::Default,
            PathKind::Owner => v1::RecordPathKind::Owner,
            PathKind::Rule => v1::RecordPathKind::Rule,
            PathKind::Share => v1::RecordPathKind::Share,
            PathKind::Parent => v1::RecordPathKind::Parent,
            PathKind::Child => v1::RecordPathKind::Child,
            PathKind::Restriction => v1::RecordPathKind::Restriction,
            PathKind::PrivateRecord => v1::RecordPathKind::PrivateRecord,
        };
        let state = match path.state {
            PathState::Grants => v1::RecordPathState::Grants,
            PathState::Unknown => v1::RecordPathState::Unknown,
            PathState::Blocks => v1::RecordPathState::Blocks,
        };
        Self {
            kind: kind.into(),
            state: state.into(),
            description: path.to_string(),
            object: path.object,
            record_id: path.record_id,
            name: path.name,
            grantee: path.grantee,
            through_hierarchy: path.through_hierarchy,
            paths: path.paths.into_iter().map(Self::from).collect(),
        }
    }
}

impl From<Requirement> for v1::Requirement {
    fn from(requirement: Requirement) -> Self {
        Self {
            object: requirement.object,
            fields: requirement.fields,
            field: requirement.field,
            related_field: requirement.related_field,
            related: requirement.related.into_iter().map(Self::from).collect(),
        }
    }
}
