//! Doubts that do not stop a load, grouped and counted.

use std::fmt;

use super::error::{place, printable};

const MAX_EXAMPLES: usize = 3;

/// One kind of doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Topic {
    pub message: &'static str,
    pub help: &'static str,
}

/// Every occurrence of one kind of doubt.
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
        self.examples
            .iter()
            .try_for_each(|example| write!(f, "\n  {example}"))?;
        if self.count > self.examples.len() {
            write!(f, "\n  and {} more", self.count - self.examples.len())?;
        }
        write!(f, "\n  help: {}", self.help)
    }
}

#[derive(Debug, Default)]
pub struct Warnings(Vec<Warning>);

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
        for Warning {
            message,
            help,
            count,
            examples,
        } in others.0
        {
            self.count(Topic { message, help }, count, examples.into_iter());
        }
    }

    fn count(
        &mut self,
        Topic { message, help }: Topic,
        count: usize,
        examples: impl Iterator<Item = String>,
    ) {
        match self.0.iter_mut().find(|warning| warning.message == message) {
            Some(warning) => {
                warning.count += count;
                warning
                    .examples
                    .extend(examples.take(MAX_EXAMPLES - warning.examples.len()));
            }
            None => self.0.push(Warning {
                message,
                help,
                count,
                examples: examples.collect(),
            }),
        }
    }

    pub fn into_list(self) -> Vec<Warning> {
        self.0
    }
}
