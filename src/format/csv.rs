//! CSV as the Salesforce CLI, Data Loader, Workbench, Inspector, the Bulk API and spreadsheets write it.

mod capped;
mod start;
mod wide;

use std::io::{BufRead, Read};

use capped::Capped;
use csv::StringRecord;
use start::Start;
use wide::Children;

use super::console::{cut_off, is_cli_message};
use super::context::FileContext;
use super::error::{LoadError, Result};
use super::files::{FileType, file_name};
use super::limits::MAX_COLUMNS;
use super::rows::FileRows;
use super::table::{Cells, Dialect, Layout, detect};
use super::text::Text;
use super::warnings::Topic;
use crate::model::Id;

/// Where the Salesforce CLI stops, with nothing in the file to show it.
pub const CLI_ROW_LIMIT: usize = 50_000;
/// Enough rows to estimate how many a file has.
const SAMPLED_ROWS: usize = 4096;
/// A row added after the last. A quotation mark that is never closed swallows it.
const END_MARK: &str = "\u{1}end";

const NOT_OURS: Topic = Topic::warning(
    "a table is skipped, since it does not look like permission data",
    "if it is, export its Id column too, or name the file after its type, as in PermissionSet.csv",
);

pub fn read(text: &mut Text<'_>, file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    let Some(start) = Start::find(text.head())? else {
        return read_headless(text.head(), file, context);
    };
    text.consume(start.offset);
    let end = format!("{0}{END_MARK}{0}", start.line_end);
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(start.separator)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(64 * 1024);
    let mut rows = Rows {
        reader: builder.from_reader(Capped::new(text.chain(end.as_bytes()))),
        line: 0,
        in_page: 0,
        start,
    };
    let (mut headers, mut values) = (StringRecord::new(), StringRecord::new());
    rows.next(&mut headers, &StringRecord::new())?;
    let header_line = rows.line;
    if headers.len() > MAX_COLUMNS {
        let error =
            LoadError::new(format!("has more than {MAX_COLUMNS} columns")).on_line(header_line);
        return Err(error.help("export each type of record by itself"));
    }
    rows.in_page = 0;
    let mut has_row = rows.next(&mut values, &headers)?;

    let dialect = if file.is_export {
        Dialect::Guarded
    } else {
        Dialect::Loose
    };
    let blank = Cells {
        headers: &headers,
        values: &headers,
        line: 0,
        dialect,
        date_order: context.options.date_order,
    };
    let kind = context.kind.or_else(|| {
        detect(
            &Cells {
                values: &values,
                ..blank
            },
            file_name(&context.found.path),
        )
    });
    let Some(kind) = kind else {
        skip(file, context);
        return Ok(());
    };
    let mut layout = Layout::new(
        kind,
        &headers.iter().collect::<Vec<_>>(),
        None,
        header_line,
        file,
    )?;
    let mut children = Children::new(kind, &headers);
    let mut count = 0;
    while has_row {
        let cells = Cells {
            values: &values,
            line: rows.line,
            ..blank
        };
        if values.len() != headers.len() {
            check_length(&cells)?;
        }
        if let Some(parent) = layout.add(&cells, None, file)? {
            children
                .add(parent, &cells, file)
                .map_err(|error| error.on_line(cells.line))?;
        }
        count += 1;
        if count == SAMPLED_ROWS {
            let estimate =
                context.size / rows.reader.position().byte().max(1) * SAMPLED_ROWS as u64;
            file.bulk.reserve(kind, (estimate + estimate / 4) as usize);
        }
        has_row = rows.next(&mut values, &headers)?;
    }
    if rows.in_page == CLI_ROW_LIMIT && !context.options.accept_50000_rows && !file.is_export {
        let error = cut_off("it has exactly 50,000 rows, which is where the Salesforce CLI stops");
        return Err(error.help(
            "export it again with SF_ORG_MAX_QUERY_LIMIT raised, or pass --accept-50000-rows",
        ));
    }
    context.check_rows(count)
}

/// A file without a header is an empty table if it is blank, and else somebody else's or damaged.
fn read_headless(head: &str, file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    let is_blank = |line: &str| {
        line.chars()
            .all(|c| c.is_whitespace() || ",;\"".contains(c))
    };
    let Some(line) = head
        .lines()
        .find(|line| !is_blank(line) && is_cli_message(line) != Ok(true))
    else {
        file.is_data = context.found.file_type == FileType::Csv;
        context
            .hint()
            .filter(|_| file.is_data)
            .into_iter()
            .for_each(|hint| file.holds_table(hint.kind));
        return context.check_rows(0);
    };
    let has_our_id = |cell: &str| Id::salesforce(cell).is_some_and(|id| id.kind().is_some());
    let starts_with_id = line
        .trim_start_matches('"')
        .split(|c: char| !c.is_alphanumeric())
        .next()
        .is_some_and(has_our_id);
    if context.must_be_data() || (starts_with_id && context.found.file_type == FileType::Csv) {
        let error =
            LoadError::new("holds no permission data: no line is a header with known columns");
        return Err(
            error.help("start it with Salesforce's column names, such as Id,Username,IsActive")
        );
    }
    skip(file, context);
    Ok(())
}

fn skip(file: &mut FileRows, context: &FileContext<'_>) {
    let file_type = context.found.file_type;
    if file_type == FileType::Csv
        || context
            .hint()
            .is_some_and(|hint| hint.is_exact || file_type == FileType::Json)
    {
        file.warn(NOT_OURS, 0, String::new);
    }
}

/// Blank cells may be left over, and cells under blank headers may be missing.
fn check_length(
    Cells {
        headers,
        values,
        line,
        ..
    }: &Cells<'_>,
) -> Result<()> {
    if values
        .iter()
        .skip(headers.len())
        .chain(headers.iter().skip(values.len()))
        .all(|cell| cell.trim().is_empty())
    {
        return Ok(());
    }
    let help = match values.len() {
        length if length > headers.len() => {
            "put quotation marks around a cell that holds the separator"
        }
        1 => "if the file was cut off, export it again; if the line is a note, remove it",
        _ => {
            "if the file was cut off, export it again; else add the separators for the blank cells"
        }
    };
    let cells = if values.len() == 1 { "cell" } else { "cells" };
    let cause = format!(
        "this row has {} {cells} where the header has {}",
        values.len(),
        headers.len()
    );
    Err(LoadError::new(cause).help(help).on_line(*line))
}

struct Rows<R> {
    reader: csv::Reader<Capped<R>>,
    start: Start,
    /// The line on which the last row ended.
    line: u32,
    /// The rows since the header was last repeated.
    in_page: usize,
}

impl<R: Read> Rows<R> {
    /// Reads the next row that is not blank, a repeated header, or a line that the CLI printed.
    #[inline]
    fn next(&mut self, row: &mut StringRecord, headers: &StringRecord) -> Result<bool> {
        loop {
            self.reader.get_mut().start_row();
            let has_row =
                self.reader
                    .read_record(row)
                    .map_err(|error| match error.into_kind() {
                        csv::ErrorKind::Io(error) => LoadError::from(error).on_line(self.line + 1),
                        _ => LoadError::new("is not valid CSV").on_line(self.line + 1),
                    })?;
            let first = row.get(0).unwrap_or_default();
            if row.len() == 1 && first == END_MARK {
                row.clear();
                return Ok(false);
            }
            if !has_row
                || row
                    .as_slice()
                    .trim_end_matches(['\r', '\n'])
                    .ends_with(END_MARK)
            {
                let error =
                    LoadError::new("a quotation mark is never closed").on_line(self.line + 1);
                return Err(error.help("close it; if the file was cut off, export it again"));
            }
            self.line = self.start.line_of(self.reader.position());
            let could_be_header =
                row.len() == 1 || row.iter().next_back() == headers.iter().next_back();
            if could_be_header && row.iter().map(bare).eq(headers.iter().map(bare)) {
                self.in_page = 0;
            } else if !row.as_slice().trim_start().is_empty()
                && !self.is_cli_message(row, headers)?
            {
                self.in_page += 1;
                return Ok(true);
            }
        }
    }

    #[inline]
    fn is_cli_message(&self, row: &StringRecord, headers: &StringRecord) -> Result<bool> {
        let could_be = row.len() == 1 || (row.len() != headers.len() && !headers.is_empty());
        if could_be {
            is_cli_message(row.as_slice()).map_err(|error| error.on_line(self.line))
        } else {
            Ok(false)
        }
    }
}

/// A header as it is repeated where files were joined: a byte-order mark keeps its quotes from being parsed.
#[inline]
fn bare(header: &str) -> &str {
    header.trim_matches(['\u{feff}', '"', ' '])
}
