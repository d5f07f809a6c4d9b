//! The edits of one revision, as one message. A column at its default is left out.

use super::{CodecError, Reader, Result, Writer};
use crate::model::{Column, Id, Kind, Record, Type, Value};
use crate::tables::Edit;

const EDITS: u8 = b'E';

const PUT: u64 = 0;
const DELETE: u64 = 1;

const FALSE: u64 = 0;
const TRUE: u64 = 1;
const TIME: u64 = 2;
const TEXT: u64 = 3;
const ID: u64 = 4;

pub fn encode_edits(edits: &[Edit]) -> Vec<u8> {
    let mut writer = Writer::new(EDITS);
    writer.list(edits, |writer, edit| match edit {
        Edit::Put(record) => {
            writer.number(PUT);
            writer.text(record.kind().name());
            let stated: Vec<_> = record
                .values()
                .filter(|(column, value)| **value != column.default.into())
                .collect();
            writer.list(&stated, |writer, (column, value)| {
                writer.text(column.name);
                write_value(writer, value);
            });
        }
        Edit::Delete(kind, id) => {
            writer.number(DELETE);
            writer.text(kind.name());
            id.with_text(|id| writer.text(id));
        }
    });
    writer.finish()
}

fn write_value(writer: &mut Writer, value: &Value) {
    match value {
        Value::Bool(flag) => writer.number(if *flag { TRUE } else { FALSE }),
        Value::Time(time) => {
            writer.number(TIME);
            writer.number(time.cast_unsigned());
        }
        Value::Id(id) => {
            writer.number(ID);
            id.with_text(|id| writer.text(id));
        }
        Value::Text(_) | Value::Null => {
            writer.number(TEXT);
            writer.text(value.text());
        }
    }
}

pub fn decode_edits(message: &[u8]) -> Result<Vec<Edit>> {
    let mut reader = Reader::new(EDITS, message)?;
    let edits = reader.list(read_edit)?;
    reader.finish()?;
    Ok(edits)
}

fn read_edit(reader: &mut Reader<'_>) -> Result<Edit> {
    let step = reader.number()?;
    let type_name = reader.text()?;
    let kind = Kind::parse(type_name)
        .ok_or_else(|| CodecError::Newer(format!("the record type {type_name:?}")))?;
    match step {
        PUT => read_record(reader, kind).map(Edit::Put),
        DELETE => Ok(Edit::Delete(kind, Id::new(reader.text()?))),
        _ => Err(CodecError::Malformed("an unknown kind of edit")),
    }
}

fn read_record(reader: &mut Reader<'_>, kind: Kind) -> Result<Record> {
    let mut record = Record::new(kind);
    for _ in 0..reader.number()? {
        let name = reader.text()?;
        let column = kind.columns().iter().find(|column| column.name == name);
        let column =
            column.ok_or_else(|| CodecError::Newer(format!("the column {name:?} of {kind}")))?;
        record.set(column, read_value(reader, column)?);
    }
    Ok(record)
}

fn read_value(reader: &mut Reader<'_>, column: &Column) -> Result<Value> {
    Ok(match (reader.number()?, column.ty) {
        (FALSE, Type::Bool) => false.into(),
        (TRUE, Type::Bool) => true.into(),
        (TIME, Type::DateTime) => Value::Time(reader.number()?.cast_signed()),
        (ID, Type::Id | Type::Reference(_)) => Id::new(reader.text()?).into(),
        (TEXT, Type::Text | Type::Picklist(_) | Type::Switches | Type::List) => {
            reader.text()?.into()
        }
        _ => return Err(CodecError::Malformed("a value of the wrong type")),
    })
}
