//! Rows as Salesforce's JSON, within a size limit.

use serde_json::{Map, Value as Json, json};

use super::context::Context;
use super::error::{ErrorCode, QueryError, Result};
use super::limits::Reservation;
use super::position::Position;
use super::scalar::Scalar;
use super::shape::{ChildQuery, Part, Shape};
use super::view::Row;
use crate::model::Kind;

/// Leaves room under the 4 MiB that gRPC clients accept by default.
pub const MAX_PAGE_BYTES: usize = 3 << 20;
/// More than JSON or protobuf spends around one name and its value.
const ENTRY_BYTES: usize = 20;
/// What a list of children takes besides its records.
const LIST_BYTES: usize = 256;
/// A record takes this much more as a tree of JSON values, and again as a message, than on the wire.
const MEMORY_PER_WIRE_BYTE: usize = 6;
/// What may stand unescaped in a URL's path.
const UNRESERVED: &percent_encoding::AsciiSet = &percent_encoding::NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'@');

/// A record, with `attributes` first and then its fields in order.
pub type JsonRecord = Map<String, Json>;

/// How records and further pages are pointed to.
#[derive(Clone, Debug, Default)]
pub enum Links {
    /// Records have no URL, and a list that goes on has a `nextPageToken`.
    #[default]
    Tokens,
    /// URLs under this base, such as `/services/data/v66.0`.
    Urls(String),
}

impl Links {
    pub fn url(&self, kind: Kind, id: &str) -> Option<String> {
        let Self::Urls(base) = self else { return None };
        Some(format!(
            "{base}/sobjects/{kind}/{}",
            percent_encoding::utf8_percent_encode(id, UNRESERVED)
        ))
    }

    fn attributes(&self, row: Row<'_>) -> Json {
        match row.id().with_text(|id| self.url(row.kind(), id)) {
            Some(url) => json!({ "type": row.kind().name(), "url": url }),
            None => json!({ "type": row.kind().name() }),
        }
    }

    /// Salesforce's shape for a query's result, and for a list of children.
    pub fn result(&self, total: usize, records: Vec<JsonRecord>, next: Option<Position>) -> Json {
        let mut result = Map::new();
        result.insert("totalSize".to_owned(), total.into());
        result.insert("done".to_owned(), next.is_none().into());
        if let Some(next) = next {
            let (key, link) = match self {
                Self::Tokens => ("nextPageToken", next.to_string()),
                Self::Urls(base) => ("nextRecordsUrl", format!("{base}/query/{next}")),
            };
            result.insert(key.to_owned(), link.into());
        }
        result.insert("records".to_owned(), records.into());
        result.into()
    }
}

/// An upper bound on the size of one field on the wire.
pub fn entry_bytes(name: &str, value: &Json) -> usize {
    let inner = match value {
        Json::String(text) => text.len(),
        Json::Object(fields) => fields
            .iter()
            .map(|(name, value)| entry_bytes(name, value))
            .sum(),
        _ => 0,
    };
    ENTRY_BYTES + name.len() + inner
}

/// For a result that has no further pages, and fills its renderer.
pub fn too_large() -> QueryError {
    QueryError::new(
        ErrorCode::TooLarge,
        format!("the result is larger than {} MiB", MAX_PAGE_BYTES >> 20),
    )
    .help("ask for fewer records or fields, or use a query, which is paged")
}

pub struct Renderer<'r> {
    pub cx: &'r Context<'r>,
    pub children: &'r [ChildQuery],
    pub links: &'r Links,
    /// The answer that a list which was cut goes on in.
    pub answer: u128,
    pub max_bytes: usize,
    pub bytes: usize,
    pub memory: Reservation,
    /// Whether a list of children was cut.
    pub has_cut: bool,
}

impl<'r> Renderer<'r> {
    /// For results that have no further pages.
    pub fn new(cx: &'r Context<'r>, links: &'r Links) -> Self {
        Self {
            cx,
            children: &[],
            links,
            answer: 0,
            max_bytes: MAX_PAGE_BYTES,
            bytes: 0,
            memory: cx.limits.reservation(),
            has_cut: false,
        }
    }

    pub fn is_full(&self) -> bool {
        self.bytes > self.max_bytes
    }

    /// As many whole records as fit. Only a first record that is too large by itself has its children cut,
    /// since many clients never ask for the rest of those.
    pub fn page<'a>(
        &mut self,
        shape: &Shape,
        rows: impl Iterator<Item = Row<'a>>,
    ) -> Result<Vec<JsonRecord>> {
        let mut records = Vec::new();
        for row in rows {
            let had_cut = self.has_cut;
            let record = self.record(shape, row)?;
            if self.is_full() && !records.is_empty() {
                self.has_cut = had_cut;
                break;
            }
            records.push(record);
            if self.is_full() {
                break;
            }
        }
        Ok(records)
    }

    /// As many rows of an aggregate query's result as fit.
    pub fn aggregates<'a>(
        &mut self,
        columns: &[String],
        rows: impl Iterator<Item = &'a Vec<Scalar<'static>>>,
    ) -> Result<Vec<JsonRecord>> {
        let mut records = Vec::new();
        for row in rows {
            let mut record = Map::with_capacity(columns.len() + 1);
            record.insert(
                "attributes".to_owned(),
                json!({ "type": "AggregateResult" }),
            );
            for (name, value) in columns.iter().zip(row) {
                record.insert(name.clone(), value.json());
            }
            for (name, value) in &record {
                self.bytes += entry_bytes(name, value);
            }
            if self.is_full() && !records.is_empty() {
                break;
            }
            self.memory.resize(self.bytes * MEMORY_PER_WIRE_BYTE)?;
            records.push(record);
        }
        Ok(records)
    }

    pub fn record(&mut self, shape: &Shape, row: Row<'_>) -> Result<JsonRecord> {
        self.cx.step()?;
        self.memory.resize(self.bytes * MEMORY_PER_WIRE_BYTE)?;
        self.level(shape, row, row)
    }

    /// The part of `root`'s record that shows `row`, which is `root` or one of its parents.
    fn level(&mut self, shape: &Shape, root: Row<'_>, row: Row<'_>) -> Result<JsonRecord> {
        let mut record = Map::with_capacity(shape.parts.len() + 1);
        let attributes = self.links.attributes(row);
        self.bytes += entry_bytes("attributes", &attributes);
        record.insert("attributes".to_owned(), attributes);
        for (name, part) in &shape.parts {
            let value = match part {
                Part::Value(field) => field.read(root).json(),
                Part::Parent(shape) if row.kind().parent(name).is_none() => {
                    self.kept_parent(shape, root)
                }
                Part::Parent(shape) => match row.related(name) {
                    Some(parent) => self.level(shape, root, parent)?.into(),
                    None => Json::Null,
                },
                Part::Typed(shapes) => self.typed(shapes, row.related(name))?,
                Part::Children(number) => self.list(*number, row)?,
            };
            // What is nested has been counted already.
            let uncounted = if value.is_object() {
                &Json::Null
            } else {
                &value
            };
            self.bytes += entry_bytes(name, uncounted);
            record.insert(name.clone(), value);
        }
        Ok(record)
    }

    /// A parent that is known only through kept columns. It is null where all of them are.
    fn kept_parent(&mut self, shape: &Shape, root: Row<'_>) -> Json {
        let mut record = Map::new();
        for (name, part) in &shape.parts {
            let value = match part {
                Part::Value(field) => field.read(root).json(),
                Part::Parent(shape) => self.kept_parent(shape, root),
                Part::Typed(_) | Part::Children(_) => Json::Null,
            };
            self.bytes += entry_bytes(name, &value);
            record.insert(name.clone(), value);
        }
        if record.values().all(Json::is_null) {
            Json::Null
        } else {
            record.into()
        }
    }

    /// A parent in the shape that TYPEOF gives its type. Null for a type that it leaves out.
    fn typed(&mut self, shapes: &[(Kind, Shape)], parent: Option<Row<'_>>) -> Result<Json> {
        let Some(parent) = parent else {
            return Ok(Json::Null);
        };
        match shapes.iter().find(|(kind, _)| *kind == parent.kind()) {
            Some((_, shape)) => Ok(self.record(shape, parent)?.into()),
            None => Ok(Json::Null),
        }
    }

    /// Null where there are no children, as in Salesforce.
    fn list(&mut self, number: usize, parent: Row<'_>) -> Result<Json> {
        let Some(query) = self.children.get(number) else {
            return Ok(Json::Null);
        };
        let slots = query.rows.under(self.cx, parent, query.link)?;
        if slots.len() == 0 {
            return Ok(Json::Null);
        }
        self.bytes += LIST_BYTES;
        let records = self.page(&query.shape, self.cx.rows(query.rows.kind, slots.from(0)))?;
        let list = Some((number, parent.slot()));
        let next = (records.len() < slots.len()).then_some(Position {
            answer: self.answer,
            list,
            offset: records.len(),
        });
        self.has_cut |= next.is_some();
        Ok(self.links.result(slots.len(), records, next))
    }
}
