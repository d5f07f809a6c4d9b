//! Finds a CSV's header and separator, below any title.

use crate::format::console::is_cli_message;
use crate::format::error::{LoadError, Result};
use crate::format::limits::MAX_TITLE_LINES;
use crate::format::table::is_known;
use crate::format::words::squeezed;
use crate::model::Kind;

const USUAL_SEPARATORS: &[u8] = b",;\t|^`";
/// Data Loader takes any character. These count only on a line with at least two known columns.
const RARE_SEPARATORS: &[u8] = b"~:#!$%&*+=@/\\\x01\x1e\x1f";
/// Enough of a line to tell a header by.
const SAMPLED_CELLS: usize = 40;
/// Columns that only permission data has, squeezed.
const TELLING_COLUMNS: &[&str] = &[
    "username",
    "isactive",
    "isfrozen",
    "assigneeid",
    "assigneeusername",
    "permissionsetid",
    "permissionsread",
];

pub struct Start {
    /// Where the header begins, in bytes.
    pub offset: usize,
    pub separator: u8,
    pub line_end: &'static str,
    lines_above: u32,
    known_columns: usize,
}

impl Start {
    /// The header is the first line that is mostly known column names, or else the line with the most.
    /// `None` where no line has one.
    pub fn find(head: &str) -> Result<Option<Self>> {
        let mut best: Option<Self> = None;
        for (lines_above, offset, line) in first_lines(head) {
            if best.is_none()
                && is_cli_message(line).map_err(|error| error.on_line(lines_above + 1))?
            {
                continue;
            }
            for &separator in USUAL_SEPARATORS.iter().chain(RARE_SEPARATORS) {
                let is_rare = RARE_SEPARATORS.contains(&separator);
                if is_rare && !line.contains(char::from(separator)) {
                    continue;
                }
                let known_columns = count_known(line, separator);
                let to_beat = best.as_ref().map_or(0, |best| best.known_columns);
                // "Profile: Name" is one column of a report.
                let is_label = separator == b':' && line.contains(": ");
                if known_columns > to_beat && (!is_rare || (known_columns >= 2 && !is_label)) {
                    best = Some(Self {
                        offset,
                        separator,
                        line_end: line_end(line),
                        lines_above,
                        known_columns,
                    });
                }
            }
            // A later row may hold a list of column names in one of its cells.
            if best
                .as_ref()
                .is_some_and(|best| best.offset == offset && best.is_mostly_known(line))
            {
                break;
            }
        }
        Ok(best)
    }

    fn is_mostly_known(&self, line: &str) -> bool {
        let cells = line.split(char::from(self.separator)).take(SAMPLED_CELLS);
        let filled = cells.filter(|cell| !cell.trim().is_empty()).count();
        self.known_columns >= 2 && self.known_columns * 2 > filled
    }

    /// The line on which a row ends, given where the parser stands after it.
    #[inline]
    pub fn line_of(&self, after: &csv::Position) -> u32 {
        let line = match self.line_end.as_bytes() {
            // The parser counts line feeds, and stops at a carriage return.
            b"\n" => after.line() - 1,
            b"\r" => after.record(),
            _ => after.line(),
        };
        self.lines_above.saturating_add(line as u32)
    }
}

/// Refuses a header that plainly lists our columns, with something between them that is not a
/// separator that can be read. Skipping a table of users would let the inactive ones in.
pub fn check_separator(head: &str, start: Option<&Start>) -> Result<()> {
    if start.is_some_and(|start| start.known_columns >= 2) {
        return Ok(());
    }
    for (lines_above, _, line) in first_lines(head) {
        if line.bytes().any(|byte| b",;\t=(".contains(&byte)) || line.contains(": ") {
            continue;
        }
        let words: Vec<&str> = line
            .split(|c: char| !c.is_alphanumeric() && c != '.' && c != '_')
            .filter(|word| !word.is_empty())
            .take(SAMPLED_CELLS)
            .collect();
        let known = words.iter().filter(|word| is_known(word)).count();
        let is_telling = |word: &&str| TELLING_COLUMNS.contains(&squeezed(word).as_str());
        let is_header = known >= 2 && known * 2 > words.len() && words.iter().any(is_telling);
        if is_header && !is_known(line) {
            return Err(LoadError::new("has a separator that cannot be read")
                .help("save it as CSV, with commas, semicolons or tabs between the columns")
                .on_line(lines_above + 1));
        }
    }
    Ok(())
}

/// The lines that may be the header, each with the number of lines above it and its offset.
fn first_lines(head: &str) -> Vec<(u32, usize, &str)> {
    let has_only_returns = head.contains('\r') && !head.contains('\n');
    let end = if has_only_returns { '\r' } else { '\n' };
    let mut lines = Vec::new();
    let mut offset = 0;
    for (lines_above, line) in (0..).zip(head.split_inclusive(end)) {
        if lines.len() > MAX_TITLE_LINES {
            break;
        }
        if !line.trim().is_empty() {
            lines.push((lines_above, offset, line));
        }
        offset += line.len();
    }
    lines
}

fn line_end(line: &str) -> &'static str {
    if line.ends_with("\r\n") {
        "\r\n"
    } else if line.ends_with('\r') {
        "\r"
    } else {
        "\n"
    }
}

fn count_known(line: &str, separator: u8) -> usize {
    let is_column = |cell: &&str| {
        let cell = cell.trim().trim_matches('"');
        // Inspector's rows hold type names in brackets, such as `[PermissionSet]`.
        let is_type_name =
            cell.starts_with('[') && Kind::parse(cell.trim_matches(['[', ']'])).is_some();
        let is_one_cell = !cell.bytes().any(|byte| USUAL_SEPARATORS.contains(&byte));
        is_one_cell && !is_type_name && is_known(cell)
    };
    line.split(char::from(separator))
        .take(SAMPLED_CELLS)
        .filter(is_column)
        .count()
}
