//! Finds a CSV's header and separator, below any title.

use crate::format::console::is_cli_message;
use crate::format::error::Result;
use crate::format::limits::MAX_TITLE_LINES;
use crate::format::table::is_known;

const SEPARATORS: [u8; 6] = *b",;\t|^`";
/// Enough of a line to tell a header by.
const SAMPLED_CELLS: usize = 40;

pub struct Start {
    /// Where the header begins, in bytes.
    pub offset: usize,
    pub separator: u8,
    pub line_end: &'static str,
    lines_above: u32,
}

impl Start {
    /// The header is the line with the most known column names. `None` where no line has one.
    pub fn find(head: &str) -> Result<Option<Self>> {
        let plain_end = if head.contains('\r') && !head.contains('\n') {
            "\r"
        } else {
            "\n"
        };
        let (mut best, mut best_score, mut offset) = (None, 0, 0);
        let lines = (0..)
            .zip(head.split_inclusive(plain_end))
            .map(|(number, line)| {
                offset += line.len();
                (number, offset - line.len(), line)
            });
        for (lines_above, offset, line) in lines
            .filter(|(.., line)| !line.trim().is_empty())
            .take(MAX_TITLE_LINES + 1)
        {
            if best.is_none()
                && is_cli_message(line).map_err(|error| error.on_line(lines_above + 1))?
            {
                continue;
            }
            for separator in SEPARATORS {
                let cells = line.split(char::from(separator)).take(SAMPLED_CELLS);
                let is_one_cell =
                    |cell: &&str| !cell.trim().bytes().any(|byte| SEPARATORS.contains(&byte));
                let score = cells
                    .filter(is_one_cell)
                    .filter(|cell| is_known(cell.trim().trim_matches('"')))
                    .count();
                if score > best_score {
                    let line_end = if line.ends_with("\r\n") {
                        "\r\n"
                    } else {
                        plain_end
                    };
                    (best, best_score) = (
                        Some(Self {
                            offset,
                            separator,
                            line_end,
                            lines_above,
                        }),
                        score,
                    );
                }
            }
        }
        Ok(best)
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
