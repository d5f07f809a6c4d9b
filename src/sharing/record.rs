//! The caller's records, as a check receives them.

use std::borrow::Cow;

use super::name::{Child, GRANTEE, IS_DELETED, Name, ROW_CAUSE, ShareFields};
use super::{SharingError, limits};
use crate::model::name;

/// Past this, a double no longer holds every integer, so it may not be the id that was meant.
const EXACT_INTEGERS: f64 = 9_007_199_254_740_992.0;

/// What a field of a [`Record`] holds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum FieldValue<'a> {
    /// Null. Empty text is blank too.
    Blank,
    /// A checkbox.
    Bool(bool),
    /// A number.
    Number(f64),
    /// Text, an id, or a date such as `2026-01-31`.
    Text(&'a str),
    /// A list or an object, which no rule can compare.
    Other,
}

impl<'a> FieldValue<'a> {
    pub(crate) fn from_json(value: &'a serde_json::Value) -> Self {
        use serde_json::Value;
        match value {
            Value::Null => Self::Blank,
            Value::Bool(flag) => Self::Bool(*flag),
            Value::Number(number) => number.as_f64().map_or(Self::Other, Self::Number),
            Value::String(text) => Self::Text(text),
            Value::Array(_) | Value::Object(_) => Self::Other,
        }
    }

    pub(super) fn is_blank(self) -> bool {
        matches!(self, Self::Blank | Self::Text(""))
    }

    /// Blank is "". An integer counts as its digits, since many products number their rows.
    pub(super) fn text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Blank => Some(Cow::Borrowed("")),
            Self::Text(text) => Some(Cow::Borrowed(text)),
            Self::Number(number) if number.fract() == 0.0 && number.abs() < EXACT_INTEGERS => {
                Some(Cow::Owned((number as i64).to_string()))
            }
            _ => None,
        }
    }

    pub(super) fn number(self) -> Option<f64> {
        let number = match self {
            Self::Number(number) => number,
            Self::Text(text) => text.parse().ok()?,
            _ => return None,
        };
        number.is_finite().then_some(number)
    }

    /// Blank is false. MySQL and SQLite hand out 0 and 1.
    pub(super) fn checkbox(self) -> Option<bool> {
        if let Self::Bool(flag) = self {
            return Some(flag);
        }
        let text = self.text()?;
        if text == "1" || text.eq_ignore_ascii_case("true") {
            Some(true)
        } else if text.is_empty() || text == "0" || text.eq_ignore_ascii_case("false") {
            Some(false)
        } else {
            None
        }
    }
}

impl<'a> From<&'a str> for FieldValue<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a String> for FieldValue<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(text)
    }
}

impl From<bool> for FieldValue<'_> {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<f64> for FieldValue<'_> {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl<T: Into<Self>> From<Option<T>> for FieldValue<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Blank, Into::into)
    }
}

#[derive(Clone, Copy, Debug)]
struct Field<'a> {
    hash: u64,
    name: &'a str,
    value: FieldValue<'a>,
}

/// One of the caller's records, or one of its share rows.
///
/// A field that is left out is unknown, and never helps to allow.
#[derive(Clone, Debug, Default)]
pub struct Record<'a> {
    object: &'a str,
    fields: Vec<Field<'a>>,
    shares: Vec<Record<'a>>,
}

impl<'a> Record<'a> {
    /// A record of an object such as `Case`, with no fields yet.
    pub fn new(object: &'a str) -> Self {
        Self {
            object,
            fields: Vec::with_capacity(8),
            shares: Vec::new(),
        }
    }

    /// Adds a field by its API name, in any letter case.
    #[must_use]
    pub fn with(mut self, field: &'a str, value: impl Into<FieldValue<'a>>) -> Self {
        self.fields.push(Field {
            hash: name::hash(field),
            name: field,
            value: value.into(),
        });
        self
    }

    /// Adds a manual share with a user or a group. The level is `read`, `edit` or `all`.
    #[must_use]
    pub fn shared_with(mut self, user_or_group_id: &'a str, level: &'a str) -> Self {
        let mut share = Record::new(self.object)
            .with(GRANTEE, user_or_group_id)
            .with(ShareFields::of(self.object).level, level);
        for (field, value) in manual_share_fields(self.object) {
            share = share.with(field, value);
        }
        self.shares.push(share);
        self
    }

    /// A record with the fields of a JSON object.
    pub(crate) fn from_json(
        object: &'a str,
        fields: &'a serde_json::Map<String, serde_json::Value>,
    ) -> Self {
        let mut record = Self::new(object);
        for (field, value) in fields {
            record = record.with(field, FieldValue::from_json(value));
        }
        record
    }

    pub(crate) fn object(&self) -> &'a str {
        self.object
    }

    /// The record's id, or "" if it has none.
    pub(crate) fn id(&self) -> Cow<'a, str> {
        let is_id = |field: &&Field<'_>| field.name.eq_ignore_ascii_case(super::name::ID);
        let field = self.fields.iter().find(is_id);
        field
            .and_then(|field| field.value.text())
            .unwrap_or_default()
    }

    pub(super) fn get(&self, wanted: &Name) -> Option<FieldValue<'a>> {
        self.fields
            .iter()
            .find(|field| field.hash == wanted.hash() && wanted.is(field.name))
            .map(|field| field.value)
    }

    pub(super) fn shares(&self) -> &[Record<'a>] {
        &self.shares
    }

    /// Refuses a record whose meaning is in doubt.
    pub(super) fn validate(&self) -> Result<(), SharingError> {
        validate_object(self.object)?;
        if self.fields.len() > limits::FIELDS_PER_ROW {
            return Err(SharingError::TooLarge(format!(
                "a row of {} has {} fields, and the limit is {}",
                self.object,
                self.fields.len(),
                limits::FIELDS_PER_ROW
            )));
        }
        match self.repeated_field() {
            Some(field) => Err(SharingError::Request(format!(
                "a row of {} has the field {field:?} twice; names ignore letter case",
                self.object
            ))),
            None => Ok(()),
        }
    }

    fn repeated_field(&self) -> Option<&'a str> {
        // A bit for each hash spares nearly every field the search through those before it.
        let mut seen = [0u64; 64];
        for (position, field) in self.fields.iter().enumerate() {
            let word = seen.get_mut((field.hash >> 58) as usize)?;
            let bit = 1 << ((field.hash >> 52) % 64);
            let is_same =
                |other: &Field<'_>| other.hash == field.hash && name::same(other.name, field.name);
            if *word & bit != 0 && self.fields.iter().take(position).any(is_same) {
                return Some(field.name);
            }
            *word |= bit;
        }
        None
    }
}

pub(super) fn validate_object(object: &str) -> Result<(), SharingError> {
    if name::is_plain(object) {
        return Ok(());
    }
    let start: String = object.chars().take(80).collect();
    Err(SharingError::Request(format!(
        "{start:?} is not the name of an object, such as \"Case\""
    )))
}

/// What a simple share leaves unsaid: it is manual, not deleted, and gives nothing on children.
pub(super) fn manual_share_fields(object: &str) -> Vec<(&'static str, FieldValue<'static>)> {
    let mut fields = vec![
        (ROW_CAUSE, FieldValue::Text("Manual")),
        (IS_DELETED, FieldValue::Bool(false)),
    ];
    if name::same(object, "Account") {
        fields.extend(Child::ALL.map(|child| (child.share_field(), FieldValue::Text("None"))));
    }
    fields
}
