//! Snapshots and changes in the two forms that a stream can take.

use std::iter;

use prost::Message;
use serde_json::Value as Json;

use crate::model::{Kind, Record, Switches, Type, Value};
use crate::proto::v1::{
    self, WatchChange, WatchEdit, WatchEncoding, WatchProvenance, WatchSnapshot, watch_edit,
};
use crate::query::{JsonRecord, Scalar};
use crate::server::limits;
use crate::tables::codec::{Pieces, decode_edits};
use crate::tables::{Edit, Handle, Provenance, Tables};

/// Small, since a stream's buffer stays as large as its largest message.
const PART_SIZE: usize = 32 << 10;

pub type Parts = Box<dyn Iterator<Item = WatchSnapshot> + Send>;

/// Each part is made when it is asked for.
pub fn parts(encoding: WatchEncoding, tables: &Tables) -> Parts {
    if encoding == WatchEncoding::Packed {
        packed_parts(tables)
    } else {
        record_parts(tables)
    }
}

fn packed_parts(tables: &Tables) -> Parts {
    let mut pieces = Pieces::new(tables);
    let mut piece = bytes::Bytes::new();
    Box::new(iter::from_fn(move || {
        if piece.is_empty() {
            piece = pieces.next()?;
        }
        Some(WatchSnapshot {
            packed: piece.split_to(piece.len().min(PART_SIZE)).to_vec(),
            ..WatchSnapshot::default()
        })
    }))
}

fn record_parts(tables: &Tables) -> Parts {
    let mut remaining = records(tables.clone());
    Box::new(iter::from_fn(move || {
        let mut part = WatchSnapshot::default();
        let mut size = 0;
        while size < PART_SIZE
            && let Some(record) = remaining.next()
        {
            size += record.encoded_len();
            part.records.push(record);
        }
        (!part.records.is_empty()).then_some(part)
    }))
}

/// It goes by slot, since an iterator over rows would borrow the tables that it has to own.
fn records(tables: Tables) -> impl Iterator<Item = v1::Record> {
    Kind::ALL.iter().copied().flat_map(move |kind| {
        let tables = tables.clone();
        let count = tables.len(kind);
        (0..)
            .filter_map(move |slot| Some(plain(&tables.row(Handle { kind, slot })?.record())))
            .take(count)
    })
}

pub fn provenance(provenance: &Provenance) -> WatchProvenance {
    WatchProvenance {
        time: Some(provenance.time.into()),
        author: provenance.author.to_string(),
        whole_input: provenance.is_whole_input,
    }
}

/// `None` for a change that is too large for one message, in whose place a snapshot must go.
pub fn change(encoding: WatchEncoding, packed: &[u8], tables: &Tables) -> Option<WatchChange> {
    if encoding == WatchEncoding::Packed {
        return Some(WatchChange {
            packed: packed.to_vec(),
            ..WatchChange::default()
        });
    }
    let edit = |edit| match edit {
        Edit::Put(record) => watch_edit::Kind::Put(plain(&tables.as_stored(record))),
        Edit::Delete(kind, id) => {
            let fields =
                JsonRecord::from_iter([(kind.id_column().name.to_owned(), id.to_string().into())]);
            watch_edit::Kind::Delete(v1::Record::from_json(kind.name(), fields))
        }
    };
    let mut change = WatchChange::default();
    for each in decode_edits(packed).ok()? {
        change.edits.push(WatchEdit {
            kind: Some(edit(each)),
        });
    }
    (change.encoded_len() <= limits::MAX_PAGE_BYTES).then_some(change)
}

/// With fields named and written as a query's are. Kept columns are left out.
fn plain(record: &Record) -> v1::Record {
    let mut fields = JsonRecord::new();
    for (column, value) in record.values() {
        let json: Json = match value {
            Value::Null => continue,
            _ if column.is_kept() => continue,
            Value::Text(text) if column.ty == Type::Switches => {
                fields.extend(
                    Switches::read(text)
                        .map(|(name, on)| (format!("{}{name}", column.name), on.into())),
                );
                continue;
            }
            Value::Text(text) => text.as_str().into(),
            Value::Bool(flag) => (*flag).into(),
            Value::Time(time) => Scalar::Time(*time).json(),
            Value::Id(id) => id.to_string().into(),
        };
        fields.insert(column.name.to_owned(), json);
    }
    v1::Record::from_json(record.kind().name(), fields)
}
