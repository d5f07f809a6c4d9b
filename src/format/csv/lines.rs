//! The rows of a CSV, without the lines that are no records: blank ones, repeated headers, the
//! Salesforce CLI's messages, and a report's totals and footer.

use std::io::{Chain, Cursor, Read};
use std::mem::swap;

use csv::StringRecord;

use super::capped::Capped;
use super::report;
use super::start::Start;
use crate::format::console::is_cli_message;
use crate::format::error::{LoadError, Result};

/// A row that is added after the last. If it goes missing, a quotation mark was never closed.
const END_MARK: &str = "\u{1}end";

pub struct Lines<R> {
    reader: csv::Reader<Capped<Chain<R, Cursor<String>>>>,
    start: Start,
    /// The line on which the last row ended.
    pub line: u32,
    /// The rows since the header was last repeated.
    pub in_page: usize,
    /// A row that was read ahead, and its line. It has no cells at the end of the file.
    ahead: Option<(StringRecord, u32)>,
    in_footer: bool,
}

impl<R: Read> Lines<R> {
    /// `source` starts at the header.
    pub fn new(source: R, start: Start) -> Self {
        let end = Cursor::new(format!("{0}{END_MARK}{0}", start.line_end));
        let reader = csv::ReaderBuilder::new()
            .delimiter(start.separator)
            .has_headers(false)
            .flexible(true)
            .buffer_capacity(64 * 1024)
            .from_reader(Capped::new(source.chain(end)));
        Self {
            reader,
            start,
            line: 0,
            in_page: 0,
            ahead: None,
            in_footer: false,
        }
    }

    pub fn header(&mut self) -> Result<StringRecord> {
        let mut header = StringRecord::new();
        self.read_filled(&mut header)?;
        Ok(header)
    }

    pub fn bytes_read(&self) -> u64 {
        self.reader.position().byte()
    }

    /// Reads the next record into `row`. False at the end of the file.
    #[inline]
    pub fn next(&mut self, row: &mut StringRecord, headers: &StringRecord) -> Result<bool> {
        loop {
            let previous_line = self.line;
            self.read_filled(row)?;
            if row.is_empty() {
                return Ok(false);
            }
            if is_header(row, headers) {
                self.in_page = 0;
                self.in_footer = false;
                continue;
            }
            if (row.len() == 1 || row.len() != headers.len())
                && is_cli_message(row.as_slice()).map_err(|error| error.on_line(self.line))?
            {
                continue;
            }
            let is_footer = match report::only_cell(row) {
                Some(text) => {
                    self.in_footer |= report::starts_footer(text);
                    let stands_apart = self.line > previous_line + 1 || row.len() != headers.len();
                    self.in_footer || (stands_apart && self.footer_follows()?)
                }
                None => {
                    self.in_footer = false;
                    false
                }
            };
            if !is_footer && !report::is_total(row) {
                self.in_page += 1;
                return Ok(true);
            }
        }
    }

    /// A footer's first line is the report's own title, which only the next line shows.
    #[cold]
    fn footer_follows(&mut self) -> Result<bool> {
        let line = self.line;
        let mut next = StringRecord::new();
        self.read_filled(&mut next)?;
        let follows = report::only_cell(&next).is_some_and(report::starts_footer);
        self.ahead = Some((next, self.line));
        self.line = line;
        Ok(follows)
    }

    /// Reads the next row that is not blank. It has no cells at the end of the file.
    #[inline]
    fn read_filled(&mut self, row: &mut StringRecord) -> Result<()> {
        if let Some((mut ahead, line)) = self.ahead.take() {
            swap(row, &mut ahead);
            self.line = line;
            return Ok(());
        }
        loop {
            self.reader.get_mut().start_row();
            let next_line = self.line + 1;
            let has_row = self.reader.read_record(row).map_err(|error| {
                let error = match error.into_kind() {
                    csv::ErrorKind::Io(error) => LoadError::from(error),
                    _ => LoadError::new("is not valid CSV"),
                };
                error.on_line(next_line)
            })?;
            if row.len() == 1 && row.as_slice() == END_MARK {
                row.clear();
                return Ok(());
            }
            if !has_row
                || row
                    .as_slice()
                    .trim_end_matches(['\r', '\n'])
                    .ends_with(END_MARK)
            {
                return Err(LoadError::new("a quotation mark is never closed")
                    .help("close it; if the file was cut off, export it again")
                    .on_line(next_line));
            }
            self.line = self.start.line_of(self.reader.position());
            if !row.as_slice().trim_start().is_empty() {
                return Ok(());
            }
        }
    }
}

#[inline]
fn is_header(row: &StringRecord, headers: &StringRecord) -> bool {
    let could_be = row.len() == 1 || row.iter().next_back() == headers.iter().next_back();
    could_be && row.iter().map(bare).eq(headers.iter().map(bare))
}

/// Where files were joined, a byte-order mark keeps the next header's quotes from being parsed.
#[inline]
fn bare(header: &str) -> &str {
    header.trim_matches(['\u{feff}', '"', ' '])
}
