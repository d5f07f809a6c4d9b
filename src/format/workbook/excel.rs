//! Excel's own formats: `.xlsx`, `.xlsm`, `.xlsb` and `.xls`.

use std::fmt::Display;
use std::io::{self, Cursor, Read};
use std::panic::catch_unwind;

use calamine::{Data, Reader, SheetType, Xls, Xlsb, Xlsx};
use zip::ZipArchive;

use super::sheet::{Sheet, too_large};
use crate::format::error::{LoadError, Result};
use crate::format::limits::MAX_UNPACKED_WORKBOOK_SIZE;

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const XLS_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";

enum Failure {
    /// It is damaged, encrypted, or in another format. The text says which.
    Unreadable(String),
    Refused(LoadError),
}

impl From<LoadError> for Failure {
    fn from(error: LoadError) -> Self {
        Self::Refused(error)
    }
}

fn unreadable(why: impl Display) -> Failure {
    Failure::Unreadable(why.to_string())
}

/// Whether a file that starts with these bytes may be a workbook.
pub fn is_workbook(start: &[u8]) -> bool {
    start.starts_with(ZIP_MAGIC) || start.starts_with(XLS_MAGIC)
}

/// The sheets, or why the file cannot be opened. A file that is past a limit is an error.
pub fn open(content: &[u8]) -> Result<Result<Vec<Sheet>, String>> {
    // The library trusts some of a file's own lengths and offsets, and may panic on a damaged one.
    let result = catch_unwind(|| {
        if content.starts_with(XLS_MAGIC) {
            read_xls(content)
        } else {
            read_zipped(content)
        }
    });
    match result {
        Ok(Ok(sheets)) => Ok(Ok(sheets)),
        Ok(Err(Failure::Unreadable(why))) => Ok(Err(why)),
        Ok(Err(Failure::Refused(error))) => Err(error),
        Err(_) => Ok(Err("it is damaged".into())),
    }
}

fn read_zipped(content: &[u8]) -> Result<Vec<Sheet>, Failure> {
    let mut archive = ZipArchive::new(Cursor::new(content)).map_err(unreadable)?;
    check_unpacked_size(&mut archive)?;
    if archive.index_for_name("xl/workbook.bin").is_some() {
        read_xlsb(content)
    } else {
        read_xlsx(content)
    }
}

/// Checks the declared sizes first, which takes no time, and then that they are true.
fn check_unpacked_size(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<(), Failure> {
    let mut total: u64 = 0;
    for index in 0..archive.len() {
        total = total.saturating_add(archive.by_index_data(index).map_err(unreadable)?.size());
    }
    if total > MAX_UNPACKED_WORKBOOK_SIZE {
        return Err(too_large().into());
    }
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(unreadable)?;
        let declared = entry.size();
        let actual =
            io::copy(&mut entry.take(declared + 1), &mut io::sink()).map_err(unreadable)?;
        if actual > declared {
            return Err(unreadable("it unpacks to more than it declares"));
        }
    }
    Ok(())
}

fn worksheet_names<'a>(workbook: &impl Reader<Cursor<&'a [u8]>>) -> Vec<String> {
    workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .map(|sheet| sheet.name.clone())
        .collect()
}

fn read_xlsx(content: &[u8]) -> Result<Vec<Sheet>, Failure> {
    let mut workbook = Xlsx::new(Cursor::new(content)).map_err(unreadable)?;
    let mut sheets = Vec::new();
    for name in worksheet_names(&workbook) {
        let mut sheet = Sheet::new(&name, &sheets);
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(unreadable)?;
        while let Some(cell) = cells.next_cell_with_formula().map_err(unreadable)? {
            let (row, column) = cell.pos;
            let text = match (Data::from(cell.value), cell.formula) {
                // A script may write a formula without its result. Read as blank, an expiry would be lost.
                (Data::Empty, Some(formula)) => format!("={formula}"),
                (value, _) => text_of(&value),
            };
            sheet.push(row, column, &text)?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

fn read_xlsb(content: &[u8]) -> Result<Vec<Sheet>, Failure> {
    let mut workbook = Xlsb::new(Cursor::new(content)).map_err(unreadable)?;
    let mut sheets = Vec::new();
    for name in worksheet_names(&workbook) {
        let mut sheet = Sheet::new(&name, &sheets);
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(unreadable)?;
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            let (row, column) = cell.get_position();
            sheet.push(row, column, &text_of(&cell.get_value().clone().into()))?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

fn read_xls(content: &[u8]) -> Result<Vec<Sheet>, Failure> {
    let mut workbook = Xls::new(Cursor::new(content)).map_err(unreadable)?;
    let mut sheets = Vec::new();
    for name in worksheet_names(&workbook) {
        let mut sheet = Sheet::new(&name, &sheets);
        let range = workbook.worksheet_range(&name).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            sheet.push(top + row as u32, left + column as u32, &text_of(value))?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

/// A date has no time zone in a workbook, and is written without one.
fn text_of(value: &Data) -> String {
    match value {
        Data::DateTime(date) if date.is_datetime() => {
            let (year, month, day, hour, minute, second, milli) = date.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        other => other.to_string(),
    }
}
