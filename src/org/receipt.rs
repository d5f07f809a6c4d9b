//! The stored result of a write that has a request id.

use serde_json::Value as Json;
use xxhash_rust::xxh3::xxh3_64;

use crate::model::Kind;
use crate::store::Receipt;
use crate::tables::codec::{CodecError, Reader, Writer};
use crate::write::{Action, Effect, Outcome, Write, WriteError, Written};

const RECEIPT: u8 = b'R';
/// Each is stored as its position here.
const ACTIONS: [Action; 4] = [
    Action::Create,
    Action::Update,
    Action::Upsert,
    Action::Delete,
];
const EFFECTS: [Effect; 4] = [
    Effect::Created,
    Effect::Updated,
    Effect::Deleted,
    Effect::Unchanged,
];

fn position<T: PartialEq>(all: &[T], wanted: &T) -> u64 {
    all.iter().take_while(|item| *item != wanted).count() as u64
}

/// Tells a retry from another write with the same id. Clients do not keep the order of a record's fields.
fn fingerprint(write: &Write) -> u64 {
    let mut writer = Writer::new(RECEIPT);
    writer.list(&write.operations, |writer, operation| {
        let mut fields = Json::Object(operation.fields.clone());
        fields.sort_all_objects();
        writer.number(position(&ACTIONS, &operation.action));
        writer.text(&operation.type_name);
        writer.text(&fields.to_string());
    });
    xxh3_64(&writer.finish())
}

pub fn issue(write: &Write, written: &Written) -> Receipt {
    let mut writer = Writer::new(RECEIPT);
    writer.number(fingerprint(write));
    writer.number(written.revision);
    writer.list(&written.outcomes, |writer, outcome| {
        writer.number(position(&EFFECTS, &outcome.effect));
        writer.text(&outcome.id);
    });
    Receipt {
        request_id: write.request_id.clone(),
        result: writer.finish(),
    }
}

/// The first result again. Another write is refused: to acknowledge it would claim that it was made.
pub fn replay(
    result: &[u8],
    write: &Write,
    epoch: u64,
) -> Result<Result<Written, WriteError>, CodecError> {
    let mut reader = Reader::new(RECEIPT, result)?;
    if reader.number()? != fingerprint(write) {
        let message = format!(
            "the request id {:?} was used for other operations before",
            write.request_id
        );
        return Ok(Err(WriteError::invalid_input(message)));
    }
    let revision = reader.number()?;
    let mut kinds = write
        .operations
        .iter()
        .filter_map(|operation| Kind::parse(&operation.type_name));
    let outcomes = reader.list(|reader| {
        let known = kinds.next().zip(EFFECTS.get(reader.number()? as usize));
        let (kind, effect) = known.ok_or(CodecError::Malformed(
            "a receipt that does not fit its write",
        ))?;
        Ok(Outcome {
            kind,
            effect: *effect,
            id: reader.text()?.to_owned(),
        })
    })?;
    Ok(Ok(Written {
        outcomes,
        revision,
        epoch,
        edits: Vec::new(),
        tried: None,
    }))
}
