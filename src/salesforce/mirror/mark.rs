//! A cheap sign of change in some rows: how many there are, and when the last one changed.
//!
//! A deletion lowers the count. An insertion, which could make up for it, raises the stamp, as an update does.

use serde::Deserialize;

use crate::format;
use crate::model::Millis;
use crate::salesforce::client::Client;
use crate::salesforce::error::{Error, Result};

/// A row is stamped before its transaction commits, and a transaction can run for ten minutes.
const LONGEST_TRANSACTION: Millis = 10 * 60 * 1000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark {
    pub count: u64,
    pub latest: Option<Millis>,
}

impl Mark {
    pub fn plus(self, other: Self) -> Self {
        Self {
            count: self.count.saturating_add(other.count),
            latest: self.latest.max(other.latest),
        }
    }

    /// Whether an update may yet appear that leaves this mark as it is: one in the same second as the
    /// latest, or one that was stamped earlier and commits later.
    pub fn may_hide_updates(self) -> bool {
        self.latest > Some(jiff::Timestamp::now().as_millisecond() - LONGEST_TRANSACTION)
    }
}

/// Salesforce numbers the aggregates of a query.
#[derive(Deserialize)]
struct Aggregates {
    expr0: u64,
    expr1: Option<String>,
}

/// Runs some probes. The org may refuse one and answer the others.
pub fn probe(client: &mut Client, queries: &[String]) -> Result<Vec<Result<Mark>>> {
    let mut marks = Vec::new();
    for page in client.short_queries::<Aggregates>(queries)? {
        marks.push(page.and_then(|page| mark_of(&page.records)));
    }
    Ok(marks)
}

/// The same, where any refusal is an error.
pub fn probe_all(client: &mut Client, queries: &[String]) -> Result<Vec<Mark>> {
    probe(client, queries)?.into_iter().collect()
}

fn mark_of(rows: &[Aggregates]) -> Result<Mark> {
    let [row] = rows else {
        return Err(Error::BadAnswer("a count is not one row".to_owned()));
    };
    Ok(Mark {
        count: row.expr0,
        latest: row.expr1.as_deref().map(moment).transpose()?,
    })
}

pub fn moment(stamp: &str) -> Result<Millis> {
    format::parse_date(stamp, None)
        .map_err(|_| Error::BadAnswer("a row's time of change is not a time".to_owned()))
}
