//! Reads some rows of a table whole: every page, and every column, even where that takes several queries.

use std::collections::BTreeMap;

use serde_json::Value;

use super::facts::Facts;
use super::mark::moment;
use super::plan::Plan;
use super::rows::{Packer, Rows};
use crate::model::{Kind, Millis};
use crate::salesforce::client::{Client, Record};
use crate::salesforce::error::{Error, Result};

/// How often rows are read when they change between their pages or their parts.
const TRIES: usize = 3;
/// The org counts rows of these types that it then hides, such as those for objects that the user cannot see.
const PARTLY_HIDDEN: [Kind; 3] = [
    Kind::ObjectPermissions,
    Kind::FieldPermissions,
    Kind::SetupEntityAccess,
];

pub struct Fetched {
    pub rows: Rows,
    pub latest: Option<Millis>,
}

pub fn fetch(
    client: &mut Client,
    plan: &Plan,
    condition: Option<&str>,
    facts: &mut Facts,
) -> Result<Fetched> {
    let mut reader = Reader {
        client,
        plan,
        condition,
    };
    for _ in 0..TRIES {
        let fetched = match plan.parts.as_slice() {
            [columns] => reader.whole(columns, facts)?,
            parts => reader.joined(parts)?,
        };
        if let Some(fetched) = fetched {
            return Ok(fetched);
        }
    }
    Err(Error::Unsettled(format!(
        "rows of {} went missing or differed between queries",
        plan.kind
    )))
}

struct Reader<'a> {
    client: &'a mut Client,
    plan: &'a Plan,
    condition: Option<&'a str>,
}

/// A record of which only some columns have been read.
struct Partial {
    stamp: Option<Millis>,
    json: Vec<u8>,
    parts: usize,
}

impl Reader<'_> {
    /// Hands over each record without its stamp, and the stamp. Says whether all of them came.
    fn query(
        &mut self,
        columns: &str,
        mut take: impl FnMut(Record, Option<Millis>) -> Result<()>,
    ) -> Result<bool> {
        let plan = self.plan;
        let columns: Vec<&str> = ["Id", columns].into_iter().chain(plan.stamp).collect();
        let columns = columns.join(",");
        let expected = columns.split(',').count();
        let missing = self.client.query(
            &format!("SELECT {columns} {}", plan.source(self.condition)),
            |mut record| {
                record.shift_remove("attributes");
                if record.len() < expected {
                    return Err(Error::BadAnswer(format!(
                        "a row of {} lacks a column that was asked for",
                        plan.kind
                    )));
                }
                let stamp = plan.stamp.and_then(|stamp| record.shift_remove(stamp));
                let stamp = stamp
                    .as_ref()
                    .and_then(Value::as_str)
                    .map(moment)
                    .transpose()?;
                take(record, stamp)
            },
        )?;
        Ok(missing == 0 || PARTLY_HIDDEN.contains(&plan.kind))
    }

    fn whole(&mut self, columns: &str, facts: &mut Facts) -> Result<Option<Fetched>> {
        let (kind, mut packer, mut latest) = (self.plan.kind, Packer::default(), None);
        let is_complete = self.query(columns, |record, stamp| {
            // The org makes these rows up as it answers, so their stamps prove nothing.
            if !text(&record, "Id").starts_with("000") {
                latest = latest.max(stamp);
            }
            if matches!(kind, Kind::ObjectPermissions | Kind::FieldPermissions) {
                facts.note(text(&record, "SobjectType"), text(&record, "Field"));
            }
            packer.push(&record)
        })?;
        is_complete
            .then(|| {
                Ok(Fetched {
                    rows: packer.finish()?,
                    latest,
                })
            })
            .transpose()
    }

    /// Each part must hold the same ids with the same stamps, or a record would be half old and half new.
    fn joined(&mut self, parts: &[String]) -> Result<Option<Fetched>> {
        let mut records = BTreeMap::<String, Partial>::new();
        for (number, columns) in parts.iter().enumerate() {
            let mut agrees = true;
            let is_complete = self.query(columns, |mut record, stamp| {
                let partial = Partial {
                    stamp,
                    json: Vec::new(),
                    parts: 0,
                };
                let partial = records
                    .entry(text(&record, "Id").to_owned())
                    .or_insert(partial);
                agrees &= partial.stamp == stamp && partial.parts == number;
                if number > 0 {
                    record.shift_remove("Id");
                }
                partial.append(&record)
            })?;
            if !is_complete
                || !agrees
                || records.values().any(|partial| partial.parts != number + 1)
            {
                return Ok(None);
            }
        }
        let (mut packer, latest) = (
            Packer::default(),
            records.values().filter_map(|partial| partial.stamp).max(),
        );
        records
            .into_values()
            .try_for_each(|partial| packer.push_json(&partial.json))?;
        Ok(Some(Fetched {
            rows: packer.finish()?,
            latest,
        }))
    }
}

impl Partial {
    /// Turns `{a}` and `{b}` into `{a,b}`. Text takes far less memory than a map of 800 columns.
    fn append(&mut self, record: &Record) -> Result<()> {
        let is_continued = self.json.pop().is_some();
        let seam = self.json.len();
        serde_json::to_writer(&mut self.json, record)?;
        if let Some(brace) = self.json.get_mut(seam).filter(|_| is_continued) {
            *brace = b',';
        }
        self.parts += 1;
        Ok(())
    }
}

pub fn text<'a>(record: &'a Record, column: &str) -> &'a str {
    record
        .get(column)
        .and_then(Value::as_str)
        .unwrap_or_default()
}
