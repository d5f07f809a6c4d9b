//! Why a query was refused, and where in its text.

use std::fmt::{self, Write};

use crate::model::name;

/// How many characters an excerpt shows on each side of the place.
const EXCERPT_REACH: usize = 60;

pub type Result<T> = std::result::Result<T, QueryError>;

/// The kind of refusal, as Salesforce names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorCode {
    MalformedQuery,
    MalformedSearch,
    InvalidType,
    InvalidField,
    InvalidFilter,
    InvalidLocator,
    TooComplicated,
    TooLarge,
    Timeout,
    /// The memory budget has no room for the query at the moment.
    OutOfMemory,
}

impl ErrorCode {
    pub fn name(self) -> &'static str {
        match self {
            Self::MalformedQuery => "MALFORMED_QUERY",
            Self::MalformedSearch => "MALFORMED_SEARCH",
            Self::InvalidType => "INVALID_TYPE",
            Self::InvalidField => "INVALID_FIELD",
            Self::InvalidFilter => "INVALID_QUERY_FILTER_OPERATOR",
            Self::InvalidLocator => "INVALID_QUERY_LOCATOR",
            Self::TooComplicated => "QUERY_TOO_COMPLICATED",
            Self::TooLarge => "OPERATION_TOO_LARGE",
            Self::Timeout => "QUERY_TIMEOUT",
            Self::OutOfMemory => "REQUEST_LIMIT_EXCEEDED",
        }
    }
}

/// A piece of a query's text, with its offset in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span<'q> {
    pub text: &'q str,
    pub at: usize,
}

impl<'q> Span<'q> {
    /// A name that stands in no query.
    pub fn bare(text: &'q str) -> Self {
        Self { text, at: 0 }
    }

    pub fn is(&self, word: &str) -> bool {
        name::same(self.text, word)
    }

    /// The names in a dotted path.
    pub fn segments(self) -> impl Iterator<Item = Self> {
        self.text.split('.').scan(self.at, |at, text| {
            let segment = Self { text, at: *at };
            *at += text.len() + 1;
            Some(segment)
        })
    }

    pub fn error(&self, code: ErrorCode, message: impl Into<String>) -> QueryError {
        QueryError {
            span: Some((self.at, self.text.chars().count())),
            ..QueryError::new(code, message)
        }
    }

    pub fn malformed(&self, message: impl Into<String>) -> QueryError {
        self.error(ErrorCode::MalformedQuery, message)
    }
}

/// Quotes the text, shortened and without control characters.
impl fmt::Display for Span<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: String = self
            .text
            .chars()
            .take(2 * EXCERPT_REACH)
            .map(printable)
            .collect();
        let is_cut = self.text.chars().nth(2 * EXCERPT_REACH).is_some();
        let ellipsis = if is_cut { "..." } else { "" };
        write!(f, "\"{shown}{ellipsis}\"")
    }
}

fn printable(character: char) -> char {
    if character.is_control() {
        ' '
    } else {
        character
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QueryError {
    pub code: ErrorCode,
    message: String,
    help: Option<String>,
    /// The offset in bytes and the width in characters.
    span: Option<(usize, usize)>,
    place: Option<Box<Place>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Place {
    line: usize,
    column: usize,
    excerpt: String,
}

impl QueryError {
    pub(super) fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            help: None,
            span: None,
            place: None,
        }
    }

    /// A page token that cannot be used.
    pub fn bad_token(message: &str) -> Self {
        Self::new(ErrorCode::InvalidLocator, message)
            .help("run the query again from its first page")
    }

    pub(super) fn help(self, help: impl Into<String>) -> Self {
        Self {
            help: Some(help.into()),
            ..self
        }
    }

    /// Suggests the candidate nearest to `wanted`, if one is near.
    pub(super) fn suggest<S: AsRef<str>>(
        self,
        wanted: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        match name::nearest(wanted, candidates) {
            Some(nearest) => self.help(format!("did you mean {}?", nearest.as_ref())),
            None => self,
        }
    }

    /// The line and column in the query, counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.place.as_ref().map(|place| (place.line, place.column))
    }

    /// Works out the line, the column and the excerpt from the query's text.
    pub(super) fn placed_in(mut self, query: &str) -> Self {
        let Some((at, width)) = self.span else {
            return self;
        };
        let Some((before, after)) = query.split_at_checked(at) else {
            return self;
        };
        let start = before.rsplit('\n').next().unwrap_or_default();
        let offset = start.chars().count();
        let hidden = offset.saturating_sub(EXCERPT_REACH);
        let lead = if hidden > 0 { "..." } else { "" };
        let end = after.lines().next().unwrap_or_default();
        let shown = start
            .chars()
            .skip(hidden)
            .chain(end.chars().take(EXCERPT_REACH))
            .map(printable);
        let mut excerpt = format!("  {lead}{}", shown.collect::<String>());
        if end.chars().nth(EXCERPT_REACH).is_some() {
            excerpt.push_str("...");
        }
        let carets = "^".repeat(width.min(end.chars().count()).clamp(1, EXCERPT_REACH));
        let _ = write!(
            excerpt,
            "\n  {}{carets}",
            " ".repeat(lead.len() + offset - hidden)
        );
        self.place = Some(Box::new(Place {
            line: before.matches('\n').count() + 1,
            column: offset + 1,
            excerpt,
        }));
        self
    }
}

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(
                f,
                "line {}, column {}: {}\n{}",
                place.line, place.column, self.message, place.excerpt
            )?,
            None => f.write_str(&self.message)?,
        }
        if let Some(help) = &self.help {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for QueryError {}
