//! Finds the rows that keep an org from loading.
//!
//! The importer refuses a file with one bad row, because its owner can mend it. Nobody can mend
//! what a live org sends, so such a row is set aside. It is found by loading halves of the rows,
//! so that the importer's rules are stated nowhere else.

use super::rows::{self, Rows};
use super::slices::{Rejected, Slice};
use crate::format::{self, LoadError};
use crate::model::Kind;
use crate::salesforce::client::Record;
use crate::salesforce::error::{Error, Result};

/// With more in one slice, it is not the rows that are odd.
const MAX_REJECTED: usize = 2_000;

/// Moves the rows that cannot be loaded out of the slice's rows.
pub fn vet(kind: Kind, slice: &mut Slice) -> Result<()> {
    if slice.rejected.is_some() {
        return Ok(());
    }
    let mut rejected = Vec::new();
    if load_error(kind, &slice.rows).is_some() {
        let mut records = Vec::new();
        slice.rows.for_each(|record| records.push(record))?;
        let mut good = Vec::new();
        sort(kind, &records, &mut good, &mut rejected)?;
        slice.rows = Rows::pack(good)?;
    }
    slice.rejected = Some(rejected);
    Ok(())
}

pub fn load_error(kind: Kind, rows: &Rows) -> Option<LoadError> {
    format::from_streams(vec![rows::stream(kind, vec![rows])]).err()
}

fn sort<'a>(
    kind: Kind,
    records: &'a [Record],
    good: &mut Vec<&'a Record>,
    rejected: &mut Vec<Rejected>,
) -> Result<()> {
    let Some(reason) = load_error(kind, &Rows::pack(records)?) else {
        good.extend(records);
        return Ok(());
    };
    if records.is_empty() || rejected.len() >= MAX_REJECTED {
        return Err(Error::Records(reason));
    }
    if let [record] = records {
        let record = record.clone();
        rejected.push(Rejected { record, reason });
        return Ok(());
    }
    let (first, second) = records.split_at(records.len() / 2);
    sort(kind, first, good, rejected)?;
    sort(kind, second, good, rejected)
}
