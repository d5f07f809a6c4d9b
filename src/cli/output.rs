//! Standard output and standard error, in each format.

mod table;
mod text;

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, StdoutLock, Write};

use anyhow::Result;
use serde_json::Value as Json;
pub use table::Table;
pub use text::{count, printable, printable_json, time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Json,
    Csv,
}

#[derive(clap::Args)]
#[group(id = "output")]
#[command(next_help_heading = None::<&str>)]
pub struct Args {
    /// How to print the answer
    #[arg(
        long,
        env = "GRANTD_FORMAT",
        default_value = "table",
        ignore_case = true
    )]
    format: Format,
}

impl Args {
    /// Runs `print`, and sees that all of its output is written.
    pub fn print(&self, print: impl FnOnce(&mut Output) -> Result<()>) -> Result<()> {
        Output::with(self.format, print)
    }
}

/// Once the reader has left, as `head` does, the rest is dropped, so the exit code is still the answer's.
pub struct Output {
    pub format: Format,
    is_terminal: bool,
    stdout: BufWriter<UntilClosed>,
}

impl Output {
    pub fn with(format: Format, print: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let stdout = io::stdout();
        let is_terminal = stdout.is_terminal();
        let mut output = Self {
            format,
            is_terminal,
            stdout: BufWriter::new(UntilClosed(Some(stdout.lock()))),
        };
        print(&mut output)?;
        Ok(output.stdout.flush()?)
    }

    /// One line, whatever `text` holds.
    pub fn line(&mut self, text: impl Display) -> Result<()> {
        Ok(writeln!(self.stdout, "{}", printable(&text.to_string()))?)
    }

    /// A warning or an error that is the answer, not a note beside it.
    pub fn remark(&mut self, label: &str, text: impl Display) -> Result<()> {
        Ok(write_labelled(&mut self.stdout, label, text)?)
    }

    /// Only for the program's own text.
    pub fn verbatim(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(self.stdout.write_all(bytes)?)
    }

    pub fn json(&mut self, value: &Json) -> Result<()> {
        Ok(writeln!(
            self.stdout,
            "{}",
            printable_json(&serde_json::to_string_pretty(value)?)
        )?)
    }

    /// A query's result in Salesforce's shape, with each record on a line of its own as it comes.
    pub fn json_records(
        &mut self,
        total: usize,
        records: impl Iterator<Item = Result<Json>>,
    ) -> Result<()> {
        write!(
            self.stdout,
            r#"{{"totalSize":{total},"done":true,"records":["#
        )?;
        for (position, record) in records.enumerate() {
            write!(
                self.stdout,
                "{}\n{}",
                if position == 0 { "" } else { "," },
                printable_json(&record?.to_string())
            )?;
        }
        self.verbatim(b"\n]}\n")
    }

    /// A note beside the answer, after what has been printed so far.
    pub fn note(&mut self, text: impl Display) -> Result<()> {
        self.stdout.flush()?;
        complain("note", text);
        Ok(())
    }
}

/// Writes to standard error.
pub fn complain(label: &str, text: impl Display) {
    let mut message = Vec::new();
    // Writing to memory cannot fail.
    drop(write_labelled(&mut message, label, text));
    crate::process::logging::write_to_stderr(&message);
}

/// Every line after the first is indented, so that users' text cannot pass for a message of its own.
fn write_labelled(out: &mut impl Write, label: &str, text: impl Display) -> io::Result<()> {
    format!("{label}: {text}")
        .lines()
        .enumerate()
        .try_for_each(|(position, line)| {
            writeln!(
                out,
                "{}{}",
                if position == 0 || line.starts_with(' ') {
                    ""
                } else {
                    "  "
                },
                printable(line)
            )
        })
}

struct UntilClosed(Option<StdoutLock<'static>>);

impl UntilClosed {
    fn attempt(
        &mut self,
        act: impl FnOnce(&mut StdoutLock<'static>) -> io::Result<()>,
    ) -> io::Result<()> {
        match self.0.as_mut().map_or(Ok(()), act) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                self.0 = None;
                Ok(())
            }
            result => result.map_err(|error| {
                io::Error::new(error.kind(), format!("cannot write the output: {error}"))
            }),
        }
    }
}

impl Write for UntilClosed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|stdout| stdout.write_all(bytes))
            .map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Write::flush)
    }
}
