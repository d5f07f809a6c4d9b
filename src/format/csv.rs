//! CSV as the Salesforce CLI, Data Loader, Workbench, Inspector, the Bulk API, reports and
//! spreadsheets write it.

mod capped;
mod lines;
mod report;
mod start;
mod wide;

use std::io::BufRead;

use csv::StringRecord;
use lines::Lines;
use start::Start;
use wide::Children;

use super::console::{cut_off, is_cli_message, says_no_records};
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

const NOT_OURS: Topic = Topic::skipped(
    "a table is skipped, since it does not look like permission data",
    "if it is, export its Id column too, or name the file after its type, as in PermissionSet.csv",
);

pub fn read(text: &mut Text<'_>, file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    let start = Start::find(text.head())?;
    if let Err(error) = start::check_separator(text.head(), start.as_ref()) {
        file.is_data = true;
        return Err(error);
    }
    let Some(start) = start else {
        return read_headless(text.head(), file, context);
    };
    text.consume(start.offset);
    let mut lines = Lines::new(text, start);
    let headers = lines.header()?;
    let header_line = lines.line;
    if headers.len() > MAX_COLUMNS {
        return Err(
            LoadError::new(format!("has more than {MAX_COLUMNS} columns"))
                .help("export each type of record by itself")
                .on_line(header_line),
        );
    }
    let mut values = StringRecord::new();
    let mut has_row = lines.next(&mut values, &headers)?;

    let header_cells = Cells {
        headers: &headers,
        values: &headers,
        line: header_line,
        dialect: if file.is_export {
            Dialect::Guarded
        } else {
            Dialect::Loose
        },
        date_order: context.options.date_order,
    };
    let first_cells = Cells {
        values: &values,
        ..header_cells
    };
    let detected = || detect(&first_cells, file_name(&context.found.path));
    let Some(kind) = context.kind.or_else(detected) else {
        skip(file, context);
        return Ok(());
    };
    let header_texts: Vec<&str> = headers.iter().collect();
    let mut layout = Layout::new(kind, &header_texts, None, header_line, file)?;
    let mut children = Children::new(kind, &headers);
    // A sheet leaves out blank cells, and cannot be cut off inside a row.
    let is_sheet = context.found.file_type == FileType::Workbook;
    let mut count = 0;
    while has_row {
        let cells = Cells {
            values: &values,
            line: lines.line,
            ..header_cells
        };
        if values.len() != headers.len() && !is_sheet {
            check_length(&cells)?;
        }
        if let Some(parent) = layout.add(&cells, None, file)? {
            children
                .add(parent, &cells, file)
                .map_err(|error| error.on_line(cells.line))?;
        }
        count += 1;
        if count == SAMPLED_ROWS {
            let estimate = context.size / lines.bytes_read().max(1) * SAMPLED_ROWS as u64;
            file.bulk.reserve(kind, (estimate + estimate / 4) as usize);
        }
        has_row = lines.next(&mut values, &headers)?;
    }
    if lines.in_page == CLI_ROW_LIMIT && !context.options.accept_50000_rows && !file.is_export {
        let error = cut_off("it has exactly 50,000 rows, which is where the Salesforce CLI stops");
        return Err(error.help(
            "export it again with SF_ORG_MAX_QUERY_LIMIT raised, or pass --accept-50000-rows",
        ));
    }
    context.check_rows(count)
}

/// A file without a header is an empty table if it holds no text of its own. Otherwise it is
/// damaged, or it is not permission data.
fn read_headless(head: &str, file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    let is_blank = |line: &str| {
        line.chars()
            .all(|c| c.is_whitespace() || ",;\"".contains(c))
    };
    let first_line = head
        .lines()
        .find(|line| !is_blank(line) && is_cli_message(line) != Ok(true));
    let Some(line) = first_line else {
        let is_deliberate = head.lines().any(says_no_records);
        file.is_data = match context.found.file_type {
            FileType::Csv => true,
            FileType::Workbook => context.must_be_data(),
            _ => is_deliberate && context.hint().is_some(),
        };
        if file.is_data
            && let Some(hint) = context.hint()
        {
            file.holds_table(hint.kind);
            file.is_blank = !is_deliberate;
        }
        return context.check_rows(0);
    };
    let first_word = line
        .trim_start_matches('"')
        .split(|c: char| !c.is_alphanumeric())
        .next();
    let starts_with_id = first_word
        .and_then(Id::salesforce)
        .is_some_and(|id| id.kind().is_some());
    if context.must_be_data() || (starts_with_id && is_table_file(context)) {
        let cause = "holds no permission data: no line is a header with known columns";
        let help = "start it with Salesforce's column names, such as Id,Username,IsActive";
        return Err(LoadError::new(cause).help(help));
    }
    skip(file, context);
    Ok(())
}

fn is_table_file(context: &FileContext<'_>) -> bool {
    matches!(context.found.file_type, FileType::Csv | FileType::Workbook)
}

fn skip(file: &mut FileRows, context: &FileContext<'_>) {
    let is_json = context.found.file_type == FileType::Json;
    if is_table_file(context) || context.hint().is_some_and(|hint| hint.is_exact || is_json) {
        file.warn(NOT_OURS, 0, String::new);
    }
}

/// A row may have extra cells that are blank, and may lack those under blank headers.
fn check_length(cells: &Cells<'_>) -> Result<()> {
    let expected = cells.headers.len();
    let actual = cells.values.len();
    let is_blank = |text: &str| text.trim().is_empty();
    if cells.values.iter().skip(expected).all(is_blank)
        && cells.headers.iter().skip(actual).all(is_blank)
    {
        return Ok(());
    }
    let help = if actual > expected {
        "put quotation marks around a cell that holds the separator"
    } else if actual == 1 {
        "if the file was cut off, export it again; if the line is a note, remove it"
    } else {
        "if the file was cut off, export it again; else add the separators for the blank cells"
    };
    let noun = if actual == 1 { "cell" } else { "cells" };
    let cause = format!("this row has {actual} {noun} where the header has {expected}");
    Err(LoadError::new(cause).help(help).on_line(cells.line))
}
