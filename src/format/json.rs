//! Query results and describes in JSON, streamed one record at a time.

mod describe;
mod records;
mod stream;

use std::cell::Cell;
use std::io::{self, BufRead, Read};

use records::Records;
use serde::de::DeserializeSeed;
use stream::Any;

use super::console::is_cli_message;
use super::context::FileContext;
use super::error::{LoadError, Result};
use super::limits::{MAX_DOCUMENT_SIZE, in_mib};
use super::rows::FileRows;
use super::text::Text;
use super::warnings::Topic;

/// Keys that show a file to be Salesforce's, even where it cannot be parsed.
const MARKS: [&str; 7] = [
    "\"records\"",
    "\"totalSize\"",
    "\"attributes\"",
    "\"permissionable\"",
    "\"IsActive\"",
    "\"IsFrozen\"",
    "\"AssigneeId\"",
];

const NOT_OURS: Topic = Topic::skipped(
    "a JSON file is skipped, since it holds no query result",
    "if it should, export it again with --json",
);

/// How far the parser has come. It takes one byte at a time, so this is exact.
struct Position {
    line: Cell<u32>,
    /// The bytes since the last whole record.
    pending: Cell<u64>,
}

struct Counted<'a, 'b> {
    text: &'a mut Text<'b>,
    position: &'a Position,
}

impl Read for Counted<'_, '_> {
    #[inline]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(slot) = buffer.first_mut() else {
            return Ok(0);
        };
        let Some(byte) = self.text.fill_buf()?.first() else {
            return Ok(0);
        };
        *slot = *byte;
        self.text.consume(1);
        self.position
            .line
            .update(|line| line.saturating_add(u32::from(*slot == b'\n')));
        self.position.pending.update(|pending| pending + 1);
        if self.position.pending.get() > MAX_DOCUMENT_SIZE {
            return Err(record_too_large());
        }
        Ok(1)
    }
}

#[cold]
fn record_too_large() -> io::Error {
    let error = LoadError::new(format!(
        "a record is larger than {}",
        in_mib(MAX_DOCUMENT_SIZE)
    ));
    io::Error::other(error.help("query its children by themselves"))
}

fn has_marks(text: &str) -> bool {
    MARKS.iter().any(|mark| text.contains(mark))
}

/// Whether Salesforce's JSON lies below a prompt, a banner or a comment, or under colour codes.
pub fn is_buried(head: &str) -> bool {
    let is_start = |line: &&str| {
        let line = line.trim();
        line.starts_with(['{', '\u{1b}'])
            || line
                .strip_prefix('[')
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('{'))
    };
    let above: usize = head
        .split_inclusive(['\n', '\r'])
        .take_while(|line| !is_start(line))
        .map(str::len)
        .sum();
    head.get(above..)
        .is_some_and(|rest| rest.contains('{') && has_marks(rest))
}

pub fn read(text: &mut Text<'_>, file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    let must_parse = context.must_be_data() || has_marks(text.head());
    let is_tiny = text.head().len() < 64;
    let position = Position {
        line: Cell::new(1),
        pending: Cell::new(0),
    };
    let mut records = Records::new(file, context, &position);
    let mut counted = Counted {
        text,
        position: &position,
    };
    let mut documents = 0;
    while skip_to_document(&mut counted).map_err(|error| error.on_line(position.line.get()))? {
        documents += 1;
        let parsed =
            Any(&mut records).deserialize(&mut serde_json::Deserializer::from_reader(&mut counted));
        match (parsed, records.failure.take()) {
            (_, Some(failure)) => return Err(failure),
            (Err(error), _)
                if must_parse || records.file.is_data || (error.is_eof() && is_tiny) =>
            {
                records.file.is_data |= must_parse;
                return Err(invalid(error).on_line(position.line.get()));
            }
            (Err(_), _) => break,
            (Ok(_), _) => {}
        }
    }
    if documents == 0 && must_parse {
        return Err(LoadError::new("is empty")
            .help("export it again; a result without records is {\"records\": []}"));
    }
    context.check_rows(records.count)?;
    if !file.is_data && (documents == 0 || context.hint().is_some()) {
        file.warn(NOT_OURS, 0, String::new);
    }
    Ok(())
}

/// Passes over blanks and what the CLI printed. False at the end of the file.
fn skip_to_document(counted: &mut Counted<'_, '_>) -> Result<bool> {
    while let Some(byte) = counted.text.fill_buf()?.first().copied() {
        let line = || counted.text.head().lines().next().unwrap_or_default();
        let skipped = match byte {
            b'{' | b'[' => return Ok(true),
            _ if byte.is_ascii_whitespace() => 1,
            _ if counted.text.head().starts_with('\u{feff}') => '\u{feff}'.len_utf8(),
            _ if is_cli_message(line())? => line().len(),
            _ => return Ok(true),
        };
        io::copy(&mut counted.take(skipped as u64), &mut io::sink())?;
    }
    Ok(false)
}

fn invalid(error: serde_json::Error) -> LoadError {
    if error.is_io() {
        return io::Error::from(error).into();
    }
    if error.is_eof() {
        return LoadError::new("the JSON ends too early, so the export is cut off")
            .help("export it again");
    }
    let message = error.to_string();
    let cause = message
        .rsplit_once(" at line ")
        .map_or(message.as_str(), |(cause, _)| cause);
    let cause = cause.replace("recursion limit exceeded", "nested more than 127 deep");
    LoadError::new(format!(
        "invalid JSON at column {}: {cause}",
        error.column()
    ))
    .help("repair it, or export it again")
}
