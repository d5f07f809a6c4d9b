//! Makes sure that a query result in pages has all of them.

use std::collections::BTreeMap;

use csv::StringRecord;
use serde_json::{Map, Value};
use xxhash_rust::xxh3::xxh3_64;

use super::console::cut_off;
use super::error::Result;

/// Some records, counted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub count: u64,
    /// Tells a second copy of a page from the next page.
    pub digest: u64,
    /// Whether any of them is permission data.
    pub is_ours: bool,
}

impl Tally {
    pub fn of_record(values: &StringRecord) -> Self {
        Self {
            count: 1,
            digest: xxh3_64(values.as_slice().as_bytes()),
            is_ours: false,
        }
    }

    pub fn add(&mut self, other: Self) {
        self.count += other.count;
        self.digest = self.digest.wrapping_add(other.digest);
        self.is_ours |= other.is_ours;
    }
}

/// A part of a query's result.
#[derive(Clone, Debug)]
pub struct Page {
    total: Option<u64>,
    is_last: bool,
    next: Option<String>,
    tally: Tally,
    line: u32,
}

impl Page {
    /// `None` for a result that is whole by itself.
    pub fn incomplete(fields: &Map<String, Value>, tally: Tally, line: u32) -> Option<Self> {
        let total = fields
            .get("totalSize")
            .and_then(|total| total.as_u64().or_else(|| total.as_str()?.parse().ok()));
        let next = fields
            .get("nextRecordsUrl")
            .and_then(Value::as_str)
            .map(str::to_owned);
        let is_last = fields
            .get("done")
            .is_none_or(|done| *done != false && *done != "false");
        (!is_last || total.is_some_and(|total| tally.count < total)).then_some(Self {
            total,
            is_last,
            next,
            tally,
            line,
        })
    }
}

/// The pages of one query share their `totalSize`, add up to it, and end in one that is `done`.
/// `files` gives each file's name and pages.
pub fn check_pages<'a>(files: impl Iterator<Item = (&'a str, &'a [Page])>) -> Result<()> {
    let mut queries = BTreeMap::<Option<u64>, Vec<(&str, &Page)>>::new();
    for (file, pages) in files {
        for page in pages {
            let known = queries.entry(page.total).or_default();
            let is_copy = known.iter().any(|(_, other)| {
                other.tally.digest == page.tally.digest && other.next == page.next
            });
            if !is_copy {
                known.push((file, page));
            }
        }
    }
    for (total, pages) in queries {
        let count: u64 = pages.iter().map(|(_, page)| page.tally.count).sum();
        let last_pages = pages.iter().filter(|(_, page)| page.is_last).count() as u64;
        let has_next = pages.iter().any(|(_, page)| !page.is_last);
        if has_next
            && last_pages > 0
            && total.and_then(|total| total.checked_mul(last_pages)) == Some(count)
        {
            continue;
        }
        if let Some((file, page)) = pages.first() {
            let why = match total {
                Some(total) if count < total => format!("{count} of {total} records are here"),
                _ if !has_next => format!("{} of its records are here", page.tally.count),
                _ => "`done` is false, and the pages do not add up".into(),
            };
            return Err(cut_off(&why).on_line(page.line).in_file(file));
        }
    }
    Ok(())
}
