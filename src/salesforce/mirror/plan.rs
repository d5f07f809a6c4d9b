//! Which columns of a table are read, and the queries for them. The org's describe and the schema decide.

use super::kinds::{LIMITING_COLUMNS, Source};
use crate::model::{Kind, name};
use crate::salesforce::client::{Describe, Field, encoded, is_api_name};
use crate::salesforce::error::{Error, Result};

/// Of the 16,384 bytes that the address and the headers share. A token alone can take two thousand.
const MAX_COLUMN_BYTES: usize = 12_000;

#[derive(Debug, PartialEq, Eq)]
pub struct Plan {
    pub source: Source,
    /// The column that says when a row last changed.
    pub stamp: Option<&'static str>,
    /// The columns but Id and the stamp, in lists that each fit one query.
    pub parts: Vec<String>,
}

impl Plan {
    /// `further` are columns beyond the schema's, which are read where the org has them.
    /// `sources` are all the tables that are read: a reference to any other is left out.
    pub fn new(
        source: Source,
        describe: &Describe,
        further: &[String],
        sources: &[Kind],
    ) -> Result<Self> {
        let kind = source.kind;
        if !describe.queryable {
            return Err(Error::Hidden(kind.to_string()));
        }
        for column in kind.columns() {
            let is_vital = column.required || LIMITING_COLUMNS.contains(&(kind, column.name));
            if is_vital && describe.field(column.name).is_none() {
                return Err(Error::HiddenColumn(kind, column.name));
            }
        }
        // A sign-in can move a user's SystemModstamp, and is no change.
        let stamps: &[&str] = match kind {
            Kind::User => &["LastModifiedDate"],
            _ => &["SystemModstamp", "LastModifiedDate"],
        };
        let stamp = stamps.iter().find(|stamp| describe.field(stamp).is_some());
        let is_further = |field: &Field| {
            // A compound field comes as an object, and its parts are fields too.
            let is_simple = !matches!(field.ty.as_str(), "address" | "location");
            is_simple
                && kind.column(&field.name).is_none()
                && stamp != Some(&field.name.as_str())
                && further.iter().any(|column| name::same(column, &field.name))
        };
        let fields = describe.fields.iter();
        let wanted = fields.filter(|field| is_in_schema(kind, field, sources) || is_further(field));
        Ok(Self {
            source,
            stamp: stamp.copied(),
            parts: in_parts(wanted.map(|field| field.name.as_str())),
        })
    }

    /// The query for a [`super::mark::Mark`].
    pub fn probe(&self, range: Option<&str>, with_stamp: bool) -> String {
        let rows = self.rows(range);
        match self.stamp {
            Some(stamp) if with_stamp => format!("SELECT COUNT(Id), MAX({stamp}) {rows}"),
            _ => format!("SELECT COUNT(Id) {rows}"),
        }
    }

    /// The clauses `FROM` and `WHERE`.
    pub fn rows(&self, range: Option<&str>) -> String {
        let kind = self.source.kind;
        match (self.source.filter, range) {
            (Some(filter), Some(range)) => format!("FROM {kind} WHERE {filter} AND {range}"),
            (Some(only), None) | (None, Some(only)) => format!("FROM {kind} WHERE {only}"),
            (None, None) => format!("FROM {kind}"),
        }
    }
}

fn is_in_schema(kind: Kind, field: &Field, sources: &[Kind]) -> bool {
    match kind.column(&field.name) {
        Some(column) => match column.reference() {
            Some(reference) => reference.to.iter().any(|target| sources.contains(target)),
            None => column != kind.id_column(),
        },
        None => {
            field.ty == "boolean" && is_api_name(&field.name) && kind.switch(&field.name).is_some()
        }
    }
}

fn in_parts<'a>(columns: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut parts = Vec::new();
    let mut part = Vec::new();
    let mut bytes = 0;
    for column in columns {
        let size = encoded(",").len() + encoded(column).len();
        if bytes + size > MAX_COLUMN_BYTES && !part.is_empty() {
            parts.push(part.join(","));
            part.clear();
            bytes = 0;
        }
        part.push(column);
        bytes += size;
    }
    parts.push(part.join(","));
    parts
}
