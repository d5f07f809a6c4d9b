//! The tables of an HTML page, which is what Salesforce Classic writes as a report's `.xls`.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

use super::sheet::Sheet;
use crate::format::error::{LoadError, Result};
use crate::format::limits::MAX_COLUMNS;

/// Whether the start of a file is a page with a table.
pub fn is_html(head: &str) -> bool {
    let head = head.trim_start();
    // Excel's XML format has a <Table> too, with <Row> in place of <tr>.
    head.starts_with('<') && {
        let head = head.to_ascii_lowercase();
        head.contains("<table") && head.contains("<tr")
    }
}

/// A table that is being read.
struct OpenTable {
    sheet: Sheet,
    /// How many rows have started.
    rows: u32,
    column: u32,
    /// The text of the open cell, and the number of columns that it spans.
    cell: Option<(String, u32)>,
}

impl OpenTable {
    fn end_cell(&mut self) -> Result<()> {
        if let Some((text, span)) = self.cell.take() {
            let row = self.rows.saturating_sub(1);
            self.sheet.push(row, self.column, text.trim())?;
            self.column = self.column.saturating_add(span);
        }
        Ok(())
    }

    fn push_text(&mut self, more: &str) {
        if let Some((text, _)) = &mut self.cell {
            text.push_str(more);
        }
    }
}

/// Each table is a sheet. Of nested tables only the innermost holds data, and the others lay it out.
pub fn open(page: &str) -> Result<Vec<Sheet>> {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let mut sheets = Vec::new();
    let mut table: Option<OpenTable> = None;
    for Ok(token) in Tokenizer::new_with_emitter(page, emitter) {
        if let Token::StartTag(tag) = &token
            && tag.name.as_slice() == b"table"
        {
            let inner = OpenTable {
                sheet: Sheet::new("", &sheets),
                rows: 0,
                column: 0,
                cell: None,
            };
            if table
                .replace(inner)
                .is_some_and(|outer| outer.rows > 1 && outer.column > 0)
            {
                return Err(LoadError::new("has a table inside a table's cell")
                    .help("export the report as CSV, with details only"));
            }
            continue;
        }
        let Some(open) = &mut table else {
            continue;
        };
        match token {
            Token::String(text) => open.push_text(&String::from_utf8_lossy(&text)),
            Token::StartTag(tag) => match tag.name.as_slice() {
                b"tr" => {
                    open.end_cell()?;
                    open.rows += 1;
                    open.column = 0;
                }
                b"td" | b"th" => {
                    open.end_cell()?;
                    // The cells below it would be read under the wrong headers.
                    if span(&tag, b"rowspan") > 1 {
                        return Err(LoadError::new("has a cell that spans several rows")
                            .help("export the report as CSV, with details only")
                            .on_line(open.rows));
                    }
                    open.cell = Some((String::new(), span(&tag, b"colspan")));
                }
                b"br" => open.push_text(" "),
                _ => {}
            },
            Token::EndTag(tag) if matches!(tag.name.as_slice(), b"td" | b"th") => {
                open.end_cell()?
            }
            Token::EndTag(tag) if tag.name.as_slice() == b"table" => {
                open.end_cell()?;
                sheets.extend(table.take().map(|table| table.sheet));
            }
            _ => {}
        }
    }
    if table.is_some() {
        return Err(LoadError::new("ends inside a table, so it is cut off").help("export it again"));
    }
    Ok(sheets)
}

fn span(tag: &StartTag<()>, attribute: &[u8]) -> u32 {
    let stated = tag
        .attributes
        .get(attribute)
        .and_then(|value| String::from_utf8_lossy(value).trim().parse().ok());
    stated.unwrap_or(1).clamp(1, MAX_COLUMNS as u32)
}
