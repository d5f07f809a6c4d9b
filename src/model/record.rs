//! One record, unpacked: what writes, changes and exports pass around.

use super::{Column, Id, Kind};

/// A moment, in milliseconds since 1970 UTC.
pub type Millis = i64;

/// What a column holds. Which variant goes with which [`Type`](super::Type) is stated there.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Time(Millis),
    /// Never empty: as in Salesforce, empty text is null.
    Text(String),
    Id(Id),
}

impl Value {
    /// The text, or "" for anything else.
    pub fn text(&self) -> &str {
        if let Self::Text(text) = self {
            text
        } else {
            ""
        }
    }

    pub fn id(&self) -> Option<&Id> {
        if let Self::Id(id) = self {
            Some(id)
        } else {
            None
        }
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        if text.is_empty() {
            Self::Null
        } else {
            Self::Text(text)
        }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Id> for Value {
    fn from(id: Id) -> Self {
        Self::Id(id)
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A value for every column of one record type. References are ids, so it means the same on any replica.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Record {
    kind: Kind,
    values: Vec<Value>,
}

impl Record {
    /// A record with each column at its default, and no id yet.
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            values: kind
                .columns()
                .iter()
                .map(|column| column.default.into())
                .collect(),
        }
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    pub fn id(&self) -> Option<&Id> {
        self.values.first()?.id()
    }

    pub fn get(&self, column: &Column) -> &Value {
        debug_assert_eq!(column.kind, self.kind);
        self.values.get(column.index).unwrap_or(&Value::Null)
    }

    pub fn set(&mut self, column: &Column, value: impl Into<Value>) {
        debug_assert_eq!(column.kind, self.kind);
        if let Some(slot) = self.values.get_mut(column.index) {
            *slot = match value.into() {
                Value::Null => column.default.into(),
                value => value,
            };
        }
    }

    #[must_use]
    pub fn with(mut self, column: &Column, value: impl Into<Value>) -> Self {
        self.set(column, value);
        self
    }

    pub fn values(&self) -> impl Iterator<Item = (&'static Column, &Value)> {
        self.kind.columns().iter().zip(&self.values)
    }
}
