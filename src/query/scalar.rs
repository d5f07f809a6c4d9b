//! One value in a query, compared as SOQL compares: text ignores letter case, and ids do not.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use serde_json::Value as Json;

use crate::model::{Id, Millis, name};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scalar<'a> {
    Null,
    Bool(bool),
    Number(i64),
    Time(Millis),
    /// The start of a day.
    Day(Millis),
    Text(Text<'a>),
    Id(Id),
}

impl<'a> Scalar<'a> {
    /// Empty text is null.
    pub fn text(text: impl Into<Cow<'a, str>>) -> Self {
        let text = text.into();
        if text.is_empty() {
            Self::Null
        } else {
            Self::Text(Text(text))
        }
    }

    /// The text, or "" for anything else.
    pub fn as_text(&self) -> &str {
        if let Self::Text(text) = self {
            &text.0
        } else {
            ""
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn into_owned(self) -> Scalar<'static> {
        match self {
            Self::Null => Scalar::Null,
            Self::Bool(flag) => Scalar::Bool(flag),
            Self::Number(number) => Scalar::Number(number),
            Self::Time(time) => Scalar::Time(time),
            Self::Day(day) => Scalar::Day(day),
            Self::Text(text) => Scalar::text(text.0.into_owned()),
            Self::Id(id) => Scalar::Id(id),
        }
    }

    pub fn json(&self) -> Json {
        match self {
            Self::Null => Json::Null,
            Self::Bool(flag) => (*flag).into(),
            Self::Number(number) => (*number).into(),
            Self::Time(time) => format_time(*time, "%Y-%m-%dT%H:%M:%S%.3f+0000").into(),
            Self::Day(day) => format_time(*day, "%Y-%m-%d").into(),
            Self::Text(text) => text.0.as_ref().into(),
            Self::Id(id) => id.to_string().into(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Text<'a>(Cow<'a, str>);

impl PartialEq for Text<'_> {
    fn eq(&self, other: &Self) -> bool {
        name::same(&self.0, &other.0)
    }
}

impl Eq for Text<'_> {}

impl Hash for Text<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(name::hash(&self.0));
    }
}

/// SOQL sorts by capitals, which puts `_` after the letters.
impl Ord for Text<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let capital = |character| name::fold(character).to_ascii_uppercase();
        self.0
            .chars()
            .map(capital)
            .cmp(other.0.chars().map(capital))
    }
}

impl PartialOrd for Text<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

pub fn civil(time: Millis) -> Option<DateTime> {
    Timestamp::from_millisecond(time)
        .ok()
        .map(|time| Offset::UTC.to_datetime(time))
}

fn format_time(time: Millis, layout: &str) -> Option<String> {
    civil(time).map(|time| time.strftime(layout).to_string())
}
