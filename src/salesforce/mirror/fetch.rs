//! Reads some rows of a table whole: every page, and every column, even where that takes several queries.

use std::collections::BTreeMap;

use super::facts::Facts;
use super::mark::moment;
use super::plan::Plan;
use super::rows::{Packer, Rows};
use crate::model::{Kind, Millis};
use crate::salesforce::client::{Client, Record, text};
use crate::salesforce::error::{Error, Result};

/// How often rows are read when they change between their pages or their parts.
const TRIES: usize = 3;
/// The org counts rows of these types that it then hides, such as those for objects that the user cannot see.
const PARTLY_HIDDEN: [Kind; 3] = [
    Kind::ObjectPermissions,
    Kind::FieldPermissions,
    Kind::SetupEntityAccess,
];
/// The ids of the rows that the org makes up as it answers, for a set with Modify All Data.
const MADE_UP_PREFIX: &str = "000";

#[derive(Default)]
pub struct Fetched {
    pub rows: Rows,
    pub count: u64,
    /// The latest stamp of the rows that the org stores.
    pub latest: Option<Millis>,
    /// The latest stamp of the rows that it made up, which proves nothing.
    pub latest_made_up: Option<Millis>,
    /// The org announced more rows than it sent, and did the same again when it was asked again.
    pub is_short: bool,
}

pub fn fetch(
    client: &mut Client,
    plan: &Plan,
    range: Option<&str>,
    facts: &mut Facts,
) -> Result<Fetched> {
    let mut reader = Reader {
        client,
        plan,
        range,
    };
    let mut last_digest = None;
    for _ in 0..TRIES {
        let fetched = match plan.parts.as_slice() {
            [columns] => Some(reader.whole(columns, facts)?),
            parts => reader.joined(parts)?,
        };
        let Some(fetched) = fetched else {
            continue;
        };
        // A row that is deleted between two pages makes an answer short only once.
        if !fetched.is_short || last_digest == Some(fetched.rows.digest) {
            return Ok(fetched);
        }
        last_digest = Some(fetched.rows.digest);
    }
    Err(Error::Unsettled(format!(
        "rows of {} differed between queries",
        plan.source.kind
    )))
}

struct Reader<'a> {
    client: &'a mut Client,
    plan: &'a Plan,
    range: Option<&'a str>,
}

/// A record of which only some columns have been read.
struct Partial {
    stamp: Option<Millis>,
    json: Vec<u8>,
    parts: usize,
}

impl Reader<'_> {
    /// Hands over each record without its stamp, and the stamp. Says whether rows are missing.
    fn query(
        &mut self,
        columns: &str,
        mut take: impl FnMut(Record, Option<Millis>) -> Result<()>,
    ) -> Result<bool> {
        let plan = self.plan;
        let kind = plan.source.kind;
        let mut selected = vec!["Id"];
        selected.extend(columns.split_terminator(','));
        selected.extend(plan.stamp);
        let soql = format!("SELECT {} {}", selected.join(","), plan.rows(self.range));
        let missing = self.client.query(&soql, |mut record| {
            record.shift_remove("attributes");
            if record.len() < selected.len() {
                return Err(Error::BadAnswer(format!(
                    "a row of {kind} lacks a column that was asked for"
                )));
            }
            let stamp = plan.stamp.and_then(|stamp| record.shift_remove(stamp));
            let stamp = stamp.as_ref().and_then(|stamp| stamp.as_str());
            take(record, stamp.map(moment).transpose()?)
        })?;
        Ok(missing > 0 && !PARTLY_HIDDEN.contains(&kind))
    }

    fn whole(&mut self, columns: &str, facts: &mut Facts) -> Result<Fetched> {
        let kind = self.plan.source.kind;
        let mut packer = Packer::default();
        let mut fetched = Fetched::default();
        let is_short = self.query(columns, |record, stamp| {
            fetched.count += 1;
            if text(&record, "Id").starts_with(MADE_UP_PREFIX) {
                fetched.latest_made_up = fetched.latest_made_up.max(stamp);
            } else {
                fetched.latest = fetched.latest.max(stamp);
            }
            if matches!(kind, Kind::ObjectPermissions | Kind::FieldPermissions) {
                facts.note(&record);
            }
            packer.push(&record)
        })?;
        fetched.is_short = is_short;
        fetched.rows = packer.finish()?;
        Ok(fetched)
    }

    /// Each part must hold the same ids with the same stamps, or a record would be half old and half new.
    fn joined(&mut self, parts: &[String]) -> Result<Option<Fetched>> {
        let mut records = BTreeMap::<String, Partial>::new();
        let mut fetched = Fetched::default();
        for (number, columns) in parts.iter().enumerate() {
            let mut agrees = true;
            fetched.is_short |= self.query(columns, |mut record, stamp| {
                let id = text(&record, "Id").to_owned();
                let partial = records.entry(id).or_insert(Partial {
                    stamp,
                    json: Vec::new(),
                    parts: 0,
                });
                agrees &= partial.stamp == stamp && partial.parts == number;
                if number > 0 {
                    record.shift_remove("Id");
                }
                partial.append(&record)
            })?;
            if !agrees || records.values().any(|partial| partial.parts != number + 1) {
                return Ok(None);
            }
        }
        let mut packer = Packer::default();
        for partial in records.into_values() {
            fetched.count += 1;
            fetched.latest = fetched.latest.max(partial.stamp);
            packer.push_json(&partial.json)?;
        }
        fetched.rows = packer.finish()?;
        Ok(Some(fetched))
    }
}

impl Partial {
    /// Turns `{a}` and `{b}` into `{a,b}`. Text takes far less memory than a map of 800 columns.
    fn append(&mut self, record: &Record) -> Result<()> {
        let is_continued = self.json.pop().is_some();
        let seam = self.json.len();
        serde_json::to_writer(&mut self.json, record)?;
        if is_continued && let Some(brace) = self.json.get_mut(seam) {
            *brace = b',';
        }
        self.parts += 1;
        Ok(())
    }
}
