//! One sheet's cells, written as CSV with a line for each row of the sheet.

use crate::format::error::{LoadError, Result};
use crate::format::limits::{MAX_UNPACKED_WORKBOOK_SIZE, in_mib};

pub struct Sheet {
    /// Empty for a table in HTML.
    pub name: String,
    pub csv: String,
    /// Where the last cell is.
    row: u32,
    column: u32,
    /// The bytes that it may take, given the sheets before it.
    room: usize,
}

impl Sheet {
    pub fn new(name: &str, earlier: &[Self]) -> Self {
        let used: usize = earlier.iter().map(|sheet| sheet.csv.len()).sum();
        Self {
            name: name.to_owned(),
            csv: String::new(),
            row: 0,
            column: 0,
            room: (MAX_UNPACKED_WORKBOOK_SIZE as usize).saturating_sub(used),
        }
    }

    /// Cells must come row by row, and from left to right. Both count from zero.
    pub fn push(&mut self, row: u32, column: u32, text: &str) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        let is_first_in_row = row > self.row || self.csv.is_empty();
        if row < self.row || (!is_first_in_row && column <= self.column) {
            return Err(LoadError::new("has cells out of order").help("open it and save it again"));
        }
        let line_ends = (row - self.row) as usize;
        let commas = if is_first_in_row {
            column as usize
        } else {
            (column - self.column) as usize
        };
        if self.csv.len() + line_ends + commas + text.len() > self.room {
            return Err(too_large());
        }
        self.csv.extend(std::iter::repeat_n('\n', line_ends));
        self.csv.extend(std::iter::repeat_n(',', commas));
        self.csv.push('"');
        for character in text.chars() {
            match character {
                '"' => self.csv.push_str("\"\""),
                // A line of the CSV must stay a row of the sheet, since messages name it.
                '\r' | '\n' => self.csv.push(' '),
                other => self.csv.push(other),
            }
        }
        self.csv.push('"');
        self.row = row;
        self.column = column;
        Ok(())
    }
}

pub fn too_large() -> LoadError {
    let limit = in_mib(MAX_UNPACKED_WORKBOOK_SIZE);
    LoadError::new(format!("unpacks to more than {limit}")).help("save each sheet as CSV")
}
