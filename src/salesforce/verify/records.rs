//! Reads a sample of an object's records, with the related rows that their checks can need.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::model::{Id, name};
use crate::salesforce::client::{Client, Describe, Record as Fields, text};
use crate::salesforce::error::{Error, Result};
use crate::sharing::{Record, Requirement, limits};

/// The sample is drawn from this many records, which is one page.
const CANDIDATES: usize = 2_000;
const IDS_PER_QUERY: usize = 200;

pub struct Fetched {
    pub sample: Vec<Fields>,
    /// By object and id, since a check refuses a row that is given twice.
    related: BTreeMap<(String, String), Fields>,
}

impl Fetched {
    pub fn related(&self) -> Vec<Record<'_>> {
        let rows = self.related.iter();
        rows.map(|((object, _), fields)| Record::from_json(object, fields))
            .collect()
    }
}

pub fn fetch(
    client: &mut Client,
    needed: &Requirement,
    count: usize,
    rng: &mut Rng,
) -> Result<Fetched> {
    let mut reader = Reader {
        client,
        describes: BTreeMap::new(),
        related: BTreeMap::new(),
    };
    let select = reader.select(needed)?;
    let mut sample = Vec::new();
    reader.query(&format!("{select} LIMIT {CANDIDATES}"), &mut sample)?;
    rng.shuffle(&mut sample);
    sample.truncate(count);
    reader.read_related(needed, &sample)?;
    Ok(Fetched {
        sample,
        related: reader.related,
    })
}

struct Reader<'a> {
    client: &'a mut Client,
    describes: BTreeMap<String, Describe>,
    related: BTreeMap<(String, String), Fields>,
}

impl Reader<'_> {
    /// Asks only for the fields that the org shows. The check then reports the others as missing.
    fn select(&mut self, needed: &Requirement) -> Result<String> {
        let object = &needed.object;
        if !self.describes.contains_key(object)
            && let Some(describe) = self.client.describe::<Describe>(&[object])?.pop()
        {
            self.describes.insert(object.clone(), describe?);
        }
        let mut columns = vec!["Id"];
        for wanted in &needed.fields {
            let field = self
                .describes
                .get(object)
                .and_then(|describe| describe.field(wanted));
            if let Some(field) = field.filter(|field| field.name != "Id") {
                columns.push(&field.name);
            }
        }
        Ok(format!("SELECT {} FROM {object}", columns.join(",")))
    }

    fn query(&mut self, soql: &str, rows: &mut Vec<Fields>) -> Result<()> {
        let held = self.related.len();
        self.client.query(soql, |mut fields| {
            if held + rows.len() >= limits::RELATED_ROWS {
                return Err(Error::TooLarge(format!(
                    "over {} related rows; pass fewer --records",
                    limits::RELATED_ROWS
                )));
            }
            fields.shift_remove("attributes");
            rows.push(fields);
            Ok(())
        })?;
        Ok(())
    }

    fn read_related(&mut self, above: &Requirement, rows: &[Fields]) -> Result<()> {
        for needed in &above.related {
            let ids: BTreeSet<&str> = rows
                .iter()
                .filter_map(|row| id_in(row, &needed.field))
                .collect();
            let ids = Vec::from_iter(ids);
            if ids.is_empty() {
                continue;
            }
            let select = match self.select(needed) {
                // An object that is public, or a detail, has no share table.
                Err(error) if error.hides_type() => continue,
                select => select?,
            };
            let mut found = Vec::new();
            for ids in ids.chunks(IDS_PER_QUERY) {
                let column = &needed.related_field;
                let soql = format!("{select} WHERE {column} IN ('{}')", ids.join("','"));
                self.query(&soql, &mut found)?;
            }
            self.read_related(needed, &found)?;
            for fields in found {
                let mut id = text(&fields, "Id").to_owned();
                if id.starts_with("000") {
                    // The rows that the org makes up as it answers all have one id.
                    id = serde_json::to_string(&fields)?;
                }
                let key = (needed.object.clone(), id);
                self.related.entry(key).or_default().extend(fields);
            }
        }
        Ok(())
    }
}

/// Only a real id is put into a query.
fn id_in<'a>(row: &'a Fields, field: &str) -> Option<&'a str> {
    let (_, value) = row.iter().find(|(column, _)| name::same(column, field))?;
    value.as_str().filter(|id| Id::salesforce(id).is_some())
}
