//! Probes and reads until what is held is an org that really was, or as near to one as a busy org allows.
//!
//! Salesforce reports no deletions for these types and offers no transaction across queries. So a
//! pull probes every table, reads the slices that differ, and probes again. When a round of probes
//! finds no difference, everything held was true at the moment when that round began.

use std::collections::BTreeSet;
use std::time::Instant;

use super::kinds::{self, IfUnread};
use super::mark::{self, Mark};
use super::slices::{Reading, Slices};
use super::table::{self, Table};
use crate::model::Kind;
use crate::salesforce::error::{Error, Result};

const MAX_ROUNDS: usize = 6;
/// No decision depends on it, so it is worth no probe.
const UNPROBED: Kind = Kind::UserLicense;

pub fn settle(tables: &mut [Table], reading: &mut Reading<'_>) -> Result<()> {
    let mut changed = BTreeSet::new();
    for round in 1..=MAX_ROUNDS {
        let marks = probe(tables, reading)?;
        let mut differing = BTreeSet::new();
        for (table, mark) in tables.iter().zip(&marks) {
            if let (Some(slices), Some(mark)) = (table.slices(), mark)
                && !slices.matches(*mark)
            {
                differing.insert(table.kind());
            }
        }
        let moving: Vec<Kind> = differing.union(&changed).copied().collect();
        let is_at_rest = differing.is_empty() || is_calm(tables, &moving, round == MAX_ROUNDS);
        let is_all_read = tables
            .iter()
            .all(|table| table.is_read() || table.fault().is_some());
        if round > 1 && is_at_rest && is_all_read {
            return Ok(());
        }

        // A table that fails counts as changed. The next round then shows whether the fault is
        // its own, or the start of an outage, which must not make the pull drop it.
        changed.clear();
        for (table, mark) in tables.iter_mut().zip(marks) {
            let catch_up = |slices: &mut Slices, reading: &mut Reading<'_>| {
                let mut has_changed = false;
                if let Some(mark) = mark {
                    has_changed |= slices.catch_up(reading, mark)?;
                }
                let is_due = round == 1 && !slices.is_watched();
                if is_due || !slices.are_all_read() {
                    has_changed |= slices.read_due(reading)?;
                }
                Ok(has_changed)
            };
            if table.attempt(reading, catch_up)? {
                changed.insert(table.kind());
            }
        }
        reading.facts.read_missing(reading.client, reading.pace)?;
        if changed.is_empty() {
            return Ok(());
        }
    }
    Err(Error::Unsettled(kinds::names(changed)))
}

/// Whether the pull may be applied although these tables moved around the last reads.
fn is_calm(tables: &[Table], moving: &[Kind], is_last_round: bool) -> bool {
    if is_last_round {
        // A busy org must get its revokes in the end. Only sets and their rows have to be at rest.
        let decides = |kind: Kind| {
            table::find(tables, kind).is_some_and(|table| table.source.if_unread == IfUnread::Fail)
        };
        return moving
            .iter()
            .all(|kind| kinds::is_about_users(*kind) || !decides(*kind));
    }
    // With one such table, each user is as they were at some moment.
    matches!(moving, [only] if kinds::is_about_users(*only))
}

/// The mark of each table, where it has one to follow.
fn probe(tables: &mut [Table], reading: &mut Reading<'_>) -> Result<Vec<Option<Mark>>> {
    let is_probed = |table: &Table| table.kind() != UNPROBED && table.slices().is_some();
    let probed = tables.iter().filter(|table| is_probed(table));
    let queries: Vec<String> = probed
        .filter_map(Table::slices)
        .map(Slices::probe)
        .collect();
    let mut answers = mark::probe(reading.client, &queries)?.into_iter();
    let mut marks = Vec::new();
    for table in tables {
        let answer = if is_probed(table) {
            answers.next()
        } else {
            None
        };
        marks.push(match answer {
            Some(answer) => take_answer(table, answer, reading)?,
            None => None,
        });
    }
    Ok(marks)
}

fn take_answer(
    table: &mut Table,
    mut answer: Result<Mark>,
    reading: &mut Reading<'_>,
) -> Result<Option<Mark>> {
    let Some(slices) = table.slices_mut() else {
        return Ok(None);
    };
    // Reading a whole table is dear, so one refusal is not enough to give up counting it.
    if slices.can_count()
        && answer.as_ref().is_err_and(Error::rejects_query)
        && let Some(second) = mark::probe(reading.client, &[slices.probe()])?.pop()
    {
        answer = second;
    }
    match answer {
        Ok(mark) => {
            slices.set_can_count(true, reading.pace);
            return Ok(slices.follows_probes().then_some(mark));
        }
        Err(error) if error.rejects_query() => slices.set_can_count(false, reading.pace),
        Err(error) => table.fail(error),
    }
    Ok(None)
}

/// Reads again what has been trusted for long enough. It takes half an interval at most, to hold up no revoke.
pub fn refresh_what_is_due(tables: &mut [Table], reading: &mut Reading<'_>) -> Result<()> {
    let start = Instant::now();
    let next_due = |table: &Table| {
        table
            .slices()
            .filter(|slices| slices.is_watched())?
            .next_due()
    };
    loop {
        let slices = tables
            .iter_mut()
            .filter_map(|table| Some((next_due(table)?, table)));
        let oldest = slices.min_by_key(|(due, _)| *due);
        let facts_due = reading.facts.next_due().filter(|due| *due <= start);
        match oldest {
            Some(((due, index), table)) if due <= facts_due.unwrap_or(start) => {
                table.attempt(reading, |slices, reading| {
                    slices.refresh(reading, index).map(|()| true)
                })?;
            }
            _ if facts_due.is_some() => {
                reading.facts.read_oldest(reading.client, reading.pace)?;
            }
            _ => return Ok(()),
        }
        if start.elapsed() > reading.pace.interval / 2 {
            return Ok(());
        }
    }
}
