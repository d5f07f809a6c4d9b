//! Warnings and notes, which do not stop a load. They are grouped by topic and counted.

use std::fmt;

use super::error::{place, printable};
use crate::model::Kind;

const MAX_EXAMPLES: usize = 3;
/// Skipped files are named one by one, up to this many for each reason.
const MAX_SKIPPED_FILES: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// The input may not mean what its author intended. `--strict` fails on it.
    Warning,
    /// A warning about a file that may hold permission data and was not read.
    Skipped,
    /// The input loaded as it should, and there is something to know about it.
    Note,
    /// A note on sharing configuration that did not load as it was written.
    SharingFault,
}

/// One kind of warning or note.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Topic {
    pub message: &'static str,
    pub help: &'static str,
    level: Level,
}

impl Topic {
    pub const fn warning(message: &'static str, help: &'static str) -> Self {
        Self {
            message,
            help,
            level: Level::Warning,
        }
    }

    pub const fn skipped(message: &'static str, help: &'static str) -> Self {
        Self {
            message,
            help,
            level: Level::Skipped,
        }
    }

    pub const fn note(message: &'static str, help: &'static str) -> Self {
        Self {
            message,
            help,
            level: Level::Note,
        }
    }

    pub const fn sharing_fault(message: &'static str, help: &'static str) -> Self {
        Self {
            message,
            help,
            level: Level::SharingFault,
        }
    }

    /// The same topic for a record of this type. What concerns sharing alone is only a note.
    pub fn about(self, kind: Kind) -> Self {
        if kind.is_for_sharing() {
            Self::sharing_fault(self.message, self.help)
        } else {
            self
        }
    }
}

/// Every occurrence of one topic.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    pub message: &'static str,
    pub help: &'static str,
    pub count: usize,
    /// The first few, each as `file:line: detail`.
    pub examples: Vec<String>,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message)?;
        if self.count > 1 {
            write!(f, " ({} times)", self.count)?;
        }
        for example in &self.examples {
            write!(f, "\n  {example}")?;
        }
        if self.count > self.examples.len() {
            write!(f, "\n  and {} more", self.count - self.examples.len())?;
        }
        write!(f, "\n  help: {}", self.help)
    }
}

#[derive(Debug, Default)]
pub struct Warnings(Vec<(Topic, Warning)>);

impl Warnings {
    /// `detail` is called only for the occurrences that are shown.
    pub fn add(&mut self, topic: Topic, file: &str, line: u32, detail: impl FnOnce() -> String) {
        let example = || match detail() {
            detail if detail.is_empty() => place(file, line),
            detail => format!("{}: {}", place(file, line), printable(&detail)),
        };
        self.count(topic, 1, std::iter::once_with(example));
    }

    pub fn extend(&mut self, others: Self) {
        for (topic, warning) in others.0 {
            self.count(topic, warning.count, warning.examples.into_iter());
        }
    }

    fn count(&mut self, topic: Topic, count: usize, examples: impl Iterator<Item = String>) {
        match self.0.iter_mut().find(|(other, _)| *other == topic) {
            Some((_, warning)) => {
                warning.count += count;
                let limit = match topic.level {
                    Level::Skipped => MAX_SKIPPED_FILES,
                    Level::Warning | Level::Note | Level::SharingFault => MAX_EXAMPLES,
                };
                let room = limit - warning.examples.len();
                warning.examples.extend(examples.take(room));
            }
            None => {
                let warning = Warning {
                    message: topic.message,
                    help: topic.help,
                    count,
                    examples: examples.collect(),
                };
                self.0.push((topic, warning));
            }
        }
    }

    pub fn list(&self, levels: &[Level]) -> Vec<Warning> {
        self.0
            .iter()
            .filter(|(topic, _)| levels.contains(&topic.level))
            .map(|(_, warning)| warning.clone())
            .collect()
    }
}
