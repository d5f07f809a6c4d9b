//! Tells a file's format from its content, and hands it to that format's reader.

use std::io::Read;

use super::gzip::{self, Unpacked};
use super::{sharing, sheets, unopened};
use crate::format::console::{is_cli_message, says_no_records};
use crate::format::context::FileContext;
use crate::format::error::{LoadError, Result};
use crate::format::files::{FileType, FoundFile, file_name, without_gz};
use crate::format::limits::{MAX_WORKBOOK_SIZE, in_mib};
use crate::format::manifest::MANIFEST;
use crate::format::rows::FileRows;
use crate::format::text::Text;
use crate::format::warnings::{Topic, Warnings};
use crate::format::{csv, json, workbook, xml, yaml};

const GUESSED_ENCODING: Topic = Topic::warning(
    "a file is not UTF-8, so it is read as windows-1252",
    "save it as UTF-8, or pass --encoding",
);

/// The rows of a file, or those of each of its sheets.
pub fn read_content(source: &mut dyn Read, context: &FileContext<'_>) -> Result<Vec<FileRows>> {
    let found = context.found;
    let mut file = FileRows::new(&found.path.to_string_lossy());
    file.folder = found.set_folder.clone();
    file.project = found.project.clone().filter(|_| found.is_metadata());
    file.is_export = context.exported_rows.is_some();
    if matches!(found.file_type, FileType::Compressed | FileType::Zip) {
        unopened::skip(&mut file, "", context)?;
        return Ok(vec![file]);
    }
    if file_name(&found.path) == MANIFEST {
        return Ok(vec![file]);
    }
    let unpacked = FoundFile {
        path: without_gz(&found.path),
        ..found.clone()
    };
    let start = read_start(source)?;
    // A browser may have unpacked it already. Anything else under that name is damaged.
    let is_text = !start.is_empty() && !start.iter().any(|byte| *byte < b'\t' || *byte == 0x1f);
    if unpacked.path != found.path && !start.starts_with(gzip::MAGIC) && !is_text {
        let found = FoundFile {
            file_type: FileType::Compressed,
            ..found.clone()
        };
        unopened::skip(
            &mut file,
            "it is not gzip",
            &FileContext {
                found: &found,
                ..*context
            },
        )?;
        return Ok(vec![file]);
    }
    let context = FileContext {
        found: &unpacked,
        ..*context
    };
    match read_bytes(&start, source, &mut file, &context) {
        Ok(Some(sheets)) => return Ok(sheets),
        Ok(None) => {}
        Err(_) if !file.is_data && context.may_be_anything() => file.warnings = Warnings::default(),
        Err(error) => file = sharing::set_aside(error, &file, &context)?,
    }
    Ok(vec![file])
}

/// Fills `file`, or returns the rows of its sheets. `start` has been read from `source` already.
fn read_bytes(
    start: &[u8],
    source: &mut dyn Read,
    file: &mut FileRows,
    context: &FileContext<'_>,
) -> Result<Option<Vec<FileRows>>> {
    let mut source = start.chain(source);
    if !start.starts_with(gzip::MAGIC) {
        return read_unpacked(start, &mut source, file, context);
    }
    let mut source = Unpacked::new(source, context.size);
    let start = read_start(&mut source)?;
    read_unpacked(&start, &mut start.as_slice().chain(source), file, context)
}

/// Enough of a file to tell a binary format by.
fn read_start(source: &mut dyn Read) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    source.take(4).read_to_end(&mut start)?;
    Ok(start)
}

fn read_unpacked(
    start: &[u8],
    source: &mut dyn Read,
    file: &mut FileRows,
    context: &FileContext<'_>,
) -> Result<Option<Vec<FileRows>>> {
    let file_type = context.found.file_type;
    if workbook::is_workbook(start) && !context.may_be_anything() {
        return read_workbook(source, file, context);
    }
    if file_type == FileType::Workbook && start.is_empty() {
        unopened::skip(file, "it is empty", context)?;
        return Ok(None);
    }
    let mut text = Text::open(source, context.options.encoding)?;
    let may_be_report = file_type == FileType::Workbook || context.is_named;
    let mut sheets = None;
    if may_be_report && !context.found.is_metadata() && workbook::is_html(text.head()) {
        let tables = workbook::open_html(&text.whole()?)?;
        sheets = Some(sheets::read(tables, &file.name, context)?);
    } else if file_type == FileType::Workbook {
        // Some tools write CSV or JSON under a workbook's name.
        let found = FoundFile {
            file_type: FileType::Csv,
            ..context.found.clone()
        };
        let result = read_text(
            &mut text,
            file,
            &FileContext {
                found: &found,
                ..*context
            },
        );
        if file.is_data {
            result?;
        } else {
            file.warnings = Warnings::default();
            unopened::skip(file, "it is in no known format", context)?;
        }
    } else {
        read_text(&mut text, file, context)?;
    }
    let decoded = sheets
        .as_mut()
        .and_then(|sheets| sheets.first_mut())
        .unwrap_or(file);
    if let Some(line) = text.guessed_on
        && decoded.is_data
    {
        decoded.warn(GUESSED_ENCODING, line, String::new);
    }
    Ok(sheets)
}

fn read_workbook(
    source: &mut dyn Read,
    file: &mut FileRows,
    context: &FileContext<'_>,
) -> Result<Option<Vec<FileRows>>> {
    let mut content = Vec::new();
    if context.size <= MAX_WORKBOOK_SIZE {
        source
            .take(MAX_WORKBOOK_SIZE + 1)
            .read_to_end(&mut content)?;
    }
    if context.size.max(content.len() as u64) > MAX_WORKBOOK_SIZE {
        let cause = format!("is a workbook of more than {}", in_mib(MAX_WORKBOOK_SIZE));
        return Err(LoadError::new(cause).help("save each sheet as CSV"));
    }
    match workbook::open(&content)? {
        Ok(sheets) => sheets::read(sheets, &file.name, context).map(Some),
        Err(why) if context.found.file_type == FileType::Workbook => {
            unopened::skip(file, &why, context)?;
            Ok(None)
        }
        Err(_) => Err(LoadError::new("is a zip archive or a workbook")
            .help("end its name in .zip, or save it as CSV")),
    }
}

fn read_text(text: &mut Text<'_>, file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    let head = text.head();
    let file_type = context.found.file_type;
    let start = after_cli_messages(head);
    let is_array = start
        .strip_prefix('[')
        .is_some_and(|rest| rest.trim_start().starts_with(['{', ']']));
    let is_xml = start.starts_with('<');
    match file_type {
        _ if context.found.is_metadata() => xml::read(&text.whole()?, file, context),
        FileType::Yaml if context.is_named => yaml::read(&text.whole()?, file, context.options),
        FileType::Yaml => yaml::read_if_ours(&text.whole()?, file, context.options),
        FileType::Unknown if is_xml => xml::read(&text.whole()?, file, context),
        // A tab's metadata has the suffix of tab-separated values.
        FileType::Csv if is_xml && head.contains("<CustomTab") => Ok(()),
        FileType::Csv if is_xml && head.contains("<Workbook") => {
            xml::read(&text.whole()?, file, context)
        }
        _ if start.starts_with('{') || is_array => json::read(text, file, context),
        FileType::Json if start.is_empty() || start.starts_with('[') => {
            json::read(text, file, context)
        }
        FileType::Unknown if yaml::looks_like_ours(head) => {
            yaml::read_if_ours(&text.whole()?, file, context.options)
        }
        FileType::Json | FileType::Unknown if json::is_buried(head) => {
            file.is_data = true;
            Err(
                LoadError::new("has other text or colour codes before its JSON")
                    .help("save the JSON alone; if it is not needed, move it out of the folder"),
            )
        }
        _ => csv::read(text, file, context),
    }
}

/// The text below the lines that the Salesforce CLI printed. "No records" counts as text.
fn after_cli_messages(head: &str) -> &str {
    let mut rest = head;
    for line in head.split_inclusive(['\n', '\r']) {
        let is_message = line.trim().is_empty() || is_cli_message(line).unwrap_or(true);
        if !is_message || says_no_records(line) {
            break;
        }
        rest = rest.get(line.len()..).unwrap_or_default();
    }
    rest.trim_start()
}
