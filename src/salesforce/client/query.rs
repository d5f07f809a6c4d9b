//! A query, page by page.

use foldhash::HashSet;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::{Client, Request};
use crate::model::name;
use crate::salesforce::error::{Error, Result};

const MAX_ROWS: u64 = 50_000_000;
const MAX_PAGES: usize = 250_000;

pub type Record = serde_json::Map<String, Value>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Page<T> {
    total_size: u64,
    pub done: bool,
    next_records_url: Option<String>,
    pub records: Vec<T>,
}

pub fn encoded(soql: &str) -> String {
    url::form_urlencoded::byte_serialize(soql.as_bytes()).collect()
}

/// Whether an object or a field could be called this, so that it is safe in a query.
pub fn is_api_name(text: &str) -> bool {
    name::is_plain(text)
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// A column's text, or "" where it has none.
pub fn text<'a>(record: &'a Record, column: &str) -> &'a str {
    let value = record.get(column);
    value.and_then(Value::as_str).unwrap_or_default()
}

/// A column's flag, or `None` where it has none.
pub fn flag(record: &Record, column: &str) -> Option<bool> {
    record.get(column).and_then(Value::as_bool)
}

impl Client {
    /// Hands over each record, and returns how many of those that the org announced never came.
    pub fn query(&mut self, soql: &str, take: impl FnMut(Record) -> Result<()>) -> Result<u64> {
        self.follow_pages(&format!("query?q={}", encoded(soql)), take)
    }

    /// The same, of the Tooling API.
    pub fn tooling_query(
        &mut self,
        soql: &str,
        take: impl FnMut(Record) -> Result<()>,
    ) -> Result<u64> {
        self.follow_pages(&format!("tooling/query?q={}", encoded(soql)), take)
    }

    fn follow_pages(
        &mut self,
        resource: &str,
        mut take: impl FnMut(Record) -> Result<()>,
    ) -> Result<u64> {
        let mut path = self.path(resource);
        let mut followed = HashSet::default();
        let mut received = 0;
        loop {
            let read =
                |body: &[u8], _: &str| Ok(serde_json::from_slice::<Page<Box<RawValue>>>(body)?);
            let page = self.call(&path, Request::Get, read)?;
            received += page.records.len() as u64;
            if page.total_size.max(received) > MAX_ROWS || followed.len() >= MAX_PAGES {
                return Err(Error::TooLarge(format!(
                    "over {MAX_ROWS} rows or {MAX_PAGES} pages"
                )));
            }
            for record in &page.records {
                take(serde_json::from_str(record.get())?)?;
            }
            if page.done {
                return Ok(page.total_size.saturating_sub(received));
            }
            let next = page
                .next_records_url
                .filter(|next| is_next_page(next) && followed.insert(next.clone()));
            path = next.ok_or_else(|| {
                Error::BadAnswer("nextRecordsUrl is not a further page of this org".into())
            })?;
        }
    }
}

pub(super) fn is_next_page(path: &str) -> bool {
    let parts = path
        .strip_prefix("/services/data/v")
        .and_then(|rest| rest.split_once(".0/query/"));
    let is_word = |part: &str| {
        !part.is_empty()
            && part
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
    };
    parts.is_some_and(|(version, locator)| is_word(version) && is_word(locator))
}
