//! How files are read.

use std::sync::Arc;

use encoding_rs::Encoding;

use super::date::DateOrder;
use crate::tables::Tables;

/// Receives the bytes read so far and the total. It is called from several threads.
pub type Progress = Arc<dyn Fn(u64, u64) + Send + Sync>;

#[derive(Clone, Default)]
pub struct Options {
    pub date_order: Option<DateOrder>,
    /// Accepts a CSV that ends where the Salesforce CLI cuts exports off.
    pub accept_50000_rows: bool,
    /// For files that are not Unicode.
    pub encoding: Option<&'static Encoding>,
    /// Keeps no column beyond the schema's, since those may be personal data.
    pub drop_extra_columns: bool,
    pub progress: Option<Progress>,
    /// Records that the files are merged into.
    pub base: Option<Tables>,
    /// Records that the files replace. If a table that limited them is lost, its limits are kept.
    pub previous: Option<Tables>,
    /// Takes a table that is missing or blank to hold no records, even where that widens access.
    pub accept_lost_tables: bool,
}

pub fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| encoding.is_ascii_compatible())
        .ok_or("expected a code page such as windows-1252, windows-1251, shift_jis or gbk")
}
