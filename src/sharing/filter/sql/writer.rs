//! Collects SQL and its parameters, with the placeholders that the caller's driver takes.

use std::sync::Arc;

use crate::sharing::filter::too_large;
use crate::sharing::{SharingError, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placeholders {
    /// `$1`. One parameter may be used more than once.
    Dollar,
    QuestionMark,
    /// `%s`, with any other `%` doubled.
    PercentS,
    /// None: the SQL is cut at each parameter.
    Fragments,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Parameter {
    Text(String),
    /// For PostgreSQL alone.
    List(Arc<[String]>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sql {
    /// Empty with [`Placeholders::Fragments`].
    pub text: String,
    /// With [`Placeholders::Fragments`]: the SQL before, between and after the parameters.
    pub fragments: Vec<String>,
    pub parameters: Vec<Parameter>,
    /// About how many bytes it takes as a message.
    pub size: usize,
}

pub struct Writer {
    sql: Sql,
    placeholders: Placeholders,
    offset: u64,
}

impl Writer {
    pub fn new(placeholders: Placeholders, offset: u32) -> Self {
        Self {
            sql: Sql::default(),
            placeholders,
            offset: offset.into(),
        }
    }

    /// Nothing more is kept once the filter is too large, so that it cannot fill memory.
    fn has_room(&mut self, bytes: usize) -> bool {
        self.sql.size += bytes;
        self.sql.size <= limits::FILTER_BYTES
    }

    pub fn push(&mut self, text: &str) {
        if !self.has_room(text.len()) {
            return;
        }
        if self.placeholders == Placeholders::PercentS {
            self.sql.text.push_str(&text.replace('%', "%%"));
        } else {
            self.sql.text.push_str(text);
        }
    }

    /// Writes `before`, a placeholder and `after` for each value, with `separator` between them.
    pub fn each(&mut self, values: &[String], before: &str, after: &str, separator: &str) {
        for (position, value) in values.iter().enumerate() {
            if position > 0 {
                self.push(separator);
            }
            self.push(before);
            self.parameter(value.len(), Parameter::Text(value.clone()));
            self.push(after);
        }
    }

    /// Binds the values as one array.
    pub fn array(&mut self, values: &Arc<[String]>) {
        let is_same = |parameter: &Parameter| match parameter {
            Parameter::List(known) => Arc::ptr_eq(known, values),
            Parameter::Text(_) => false,
        };
        if self.placeholders == Placeholders::Dollar
            && let Some(position) = self.sql.parameters.iter().position(is_same)
        {
            return self.push(&format!("${}", self.offset + position as u64 + 1));
        }
        let bytes = values.iter().map(|value| value.len() + 5).sum();
        self.parameter(bytes, Parameter::List(values.clone()));
    }

    /// Binds the values as one string that holds a JSON list.
    pub fn json(&mut self, values: &[String]) {
        let json = serde_json::to_string(values).unwrap_or_default();
        self.parameter(json.len(), Parameter::Text(json));
    }

    fn parameter(&mut self, bytes: usize, parameter: Parameter) {
        if !self.has_room(bytes + 16) {
            return;
        }
        let sql = &mut self.sql;
        sql.parameters.push(parameter);
        match self.placeholders {
            Placeholders::Dollar => {
                let number = self.offset + sql.parameters.len() as u64;
                sql.text.push_str(&format!("${number}"));
            }
            Placeholders::QuestionMark => sql.text.push('?'),
            Placeholders::PercentS => sql.text.push_str("%s"),
            Placeholders::Fragments => sql.fragments.push(std::mem::take(&mut sql.text)),
        }
    }

    pub fn finish(mut self) -> Result<Sql, SharingError> {
        if self.sql.size > limits::FILTER_BYTES {
            return Err(too_large());
        }
        if self.sql.parameters.len() > limits::PARAMETERS {
            return Err(SharingError::TooLarge(format!(
                "the filter needs over {} parameters",
                limits::PARAMETERS
            )));
        }
        if self.placeholders == Placeholders::Fragments {
            self.sql.fragments.push(std::mem::take(&mut self.sql.text));
        }
        Ok(self.sql)
    }
}
