//! What stops a load: where, what, and what to do.

use std::fmt;

/// How much of a user's text a message repeats.
const QUOTED_LENGTH: usize = 80;

pub type Result<T, E = LoadError> = std::result::Result<T, E>;

/// Why input could not be loaded. Prints as `file:line: cause`, then a `help:` line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoadError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    file: Option<String>,
    line: u32,
    cause: String,
    help: Option<String>,
}

impl LoadError {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details {
            file: None,
            line: 0,
            cause: cause.into(),
            help: None,
        }))
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Keeps a line that is already known, which is the more exact one.
    pub(crate) fn on_line(mut self, line: u32) -> Self {
        if self.0.line == 0 {
            self.0.line = line;
        }
        self
    }

    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details {
            file,
            line,
            cause,
            help,
        } = &*self.0;
        if let Some(file) = file {
            write!(f, "{}: ", place(file, *line))?;
        }
        f.write_str(&printable(cause))?;
        if let Some(help) = help {
            write!(f, "\n  help: {}", printable(help))?;
        }
        Ok(())
    }
}

impl std::error::Error for LoadError {}

impl From<std::io::Error> for LoadError {
    fn from(error: std::io::Error) -> Self {
        error
            .downcast()
            .unwrap_or_else(|error| Self::new(format!("cannot be read: {error}")))
    }
}

/// `file:line`, or the file alone for line zero.
pub fn place(file: &str, line: u32) -> String {
    if line == 0 {
        printable(file)
    } else {
        format!("{}:{line}", printable(file))
    }
}

/// A user's text in quotes, shortened and with its control characters escaped.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(QUOTED_LENGTH).collect();
    format!(
        "{start:?}{}",
        if start.len() < text.len() { "..." } else { "" }
    )
}

/// Keeps a file from writing control sequences to a terminal or a log.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
