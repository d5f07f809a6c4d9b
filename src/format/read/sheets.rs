//! Reads each sheet of a workbook as a table.

use crate::format::context::FileContext;
use crate::format::csv;
use crate::format::error::{LoadError, Result};
use crate::format::files::{FileType, FoundFile, file_name};
use crate::format::name_hint::name_hint;
use crate::format::rows::FileRows;
use crate::format::text::Text;
use crate::format::workbook::Sheet;

/// `name` is the workbook's name in messages.
pub fn read(sheets: Vec<Sheet>, name: &str, context: &FileContext<'_>) -> Result<Vec<FileRows>> {
    let filled = sheets.iter().filter(|sheet| !sheet.csv.is_empty()).count();
    let mut files = Vec::new();
    for (position, sheet) in sheets.into_iter().enumerate() {
        let mut file = match sheet.name.as_str() {
            "" => FileRows::new(name),
            sheet_name => FileRows::new(&format!("{name}[{sheet_name}]")),
        };
        // A sheet's name hints at its type as a file's does. The only sheet goes by the file's.
        let is_only_sheet = match filled {
            0 => position == 0,
            _ => filled == 1 && !sheet.csv.is_empty(),
        };
        let mut table_name = format!("{}.sheet", sheet.name.replace('/', " "));
        if is_only_sheet && name_hint(&table_name).is_none() {
            table_name = file_name(&context.found.path).to_owned();
        }
        let mut found = FoundFile::new(table_name.into());
        found.file_type = FileType::Workbook;
        let sheet_context = FileContext {
            found: &found,
            size: sheet.csv.len() as u64,
            is_named: false,
            exported_rows: None,
            ..*context
        };
        Text::open(&mut sheet.csv.as_bytes(), None)
            .and_then(|mut text| csv::read(&mut text, &mut file, &sheet_context))
            .map_err(|error| error.in_file(&file.name))?;
        files.push(file);
    }
    if context.must_be_data() && !files.iter().any(|file| file.is_data) {
        return Err(
            LoadError::new("holds no permission data: no sheet has known columns").help(
                "start a sheet with Salesforce's column names, such as Id, Username and IsActive",
            ),
        );
    }
    Ok(files)
}
