//! Kept columns: those that an input holds beyond the schema, such as a user's Department.
//!
//! One KeptColumns record lists a record type's kept columns. Each record of that type then holds its values
//! in one text, in the order of that list, so that no name is repeated for each record.

mod standard;

use std::borrow::Cow;
use std::fmt;

use jiff::Timestamp;
pub use standard::{USER_REFERENCES, VOLATILE, standard_column};

use super::{Millis, name};

/// As many as an object can have in Salesforce, standard and custom together.
pub const MAX_COLUMNS: usize = 1_000;
/// The unit separator of ASCII. It stands between a record's values, and never in one.
const SEPARATOR: char = '\u{1f}';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeptType {
    /// No value has shown what the type is.
    Unknown,
    Text,
    Bool,
    Integer,
    Date,
    DateTime,
}

impl KeptType {
    const ALL: [Self; 6] = [
        Self::Unknown,
        Self::Text,
        Self::Bool,
        Self::Integer,
        Self::Date,
        Self::DateTime,
    ];

    /// Salesforce's name for it. These names are stored.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "anyType",
            Self::Text => "string",
            Self::Bool => "boolean",
            Self::Integer => "int",
            Self::Date => "date",
            Self::DateTime => "datetime",
        }
    }

    /// The type that can hold the values of both.
    pub fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unknown, ty) | (ty, Self::Unknown) => ty,
            _ if self == other => self,
            (Self::Date, Self::DateTime) | (Self::DateTime, Self::Date) => Self::DateTime,
            _ => Self::Text,
        }
    }

    /// Reads one of the cells of a record.
    pub fn decode(self, cell: &str) -> KeptValue<'_> {
        let number = || cell.parse().ok();
        let value = match self {
            Self::Bool => Some(KeptValue::Bool(!cell.is_empty())),
            _ if cell.is_empty() => None,
            Self::Unknown | Self::Text => Some(KeptValue::Text(cell)),
            Self::Integer => number().map(KeptValue::Integer),
            Self::Date => number().map(KeptValue::Date),
            Self::DateTime => number().map(KeptValue::DateTime),
        };
        value.unwrap_or(KeptValue::Null)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeptValue<'a> {
    Null,
    Text(&'a str),
    Bool(bool),
    Integer(i64),
    /// The start of a day in UTC.
    Date(Millis),
    DateTime(Millis),
}

impl<'a> KeptValue<'a> {
    /// As an export writes it. `None` for null.
    pub fn text(self) -> Option<Cow<'a, str>> {
        Some(match self {
            Self::Null => return None,
            Self::Text(text) => text.into(),
            Self::Bool(flag) => if flag { "true" } else { "false" }.into(),
            Self::Integer(number) => number.to_string().into(),
            Self::Date(day) => Timestamp::from_millisecond(day)
                .ok()?
                .strftime("%Y-%m-%d")
                .to_string()
                .into(),
            Self::DateTime(time) => {
                format!("{:.3}", Timestamp::from_millisecond(time).ok()?).into()
            }
        })
    }

    /// The cell that holds it in a column of the type `ty`, which is its own type or one that holds it.
    /// False is stored as nothing, since most of a user's flags are false.
    pub fn encode(self, ty: KeptType) -> Cow<'a, str> {
        match self {
            Self::Text(text) if text.contains(SEPARATOR) => text.replace(SEPARATOR, " ").into(),
            _ if ty == KeptType::Text => self.text().unwrap_or_default(),
            Self::Text(text) => text.into(),
            Self::Null | Self::Bool(false) => "".into(),
            Self::Bool(true) => "1".into(),
            Self::Integer(number) | Self::Date(number) | Self::DateTime(number) => {
                number.to_string().into()
            }
        }
    }
}

/// A record's cells, from the text that holds them. Those that are missing at the end are blank.
pub fn cells(packed: &str) -> impl Iterator<Item = &str> {
    packed.split(SEPARATOR).chain(std::iter::repeat(""))
}

/// The text that holds these cells.
pub fn pack(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut packed = String::new();
    for cell in cells {
        packed.push_str(cell.as_ref());
        packed.push(SEPARATOR);
    }
    packed.truncate(packed.trim_end_matches(SEPARATOR).len());
    packed
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeptColumn {
    pub name: String,
    pub ty: KeptType,
    /// Its place among a record's cells.
    pub position: usize,
}

impl KeptColumn {
    pub fn read<'a>(&self, packed: &'a str) -> KeptValue<'a> {
        self.ty
            .decode(cells(packed).nth(self.position).unwrap_or_default())
    }

    pub fn is_custom(&self) -> bool {
        name::strip_suffix(&self.name, "__c").is_some()
    }

    /// Whether it is a path such as `Contact.Name`, to a parent that grantd does not hold.
    pub fn is_path(&self) -> bool {
        self.name.contains('.')
    }
}

/// The kept columns of one record type. As text, they read `Department:string;LastLoginDate:datetime`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KeptColumns(Vec<KeptColumn>);

impl KeptColumns {
    pub fn parse(text: &str) -> Self {
        let mut columns = Vec::new();
        for (position, item) in text.split_terminator(';').take(MAX_COLUMNS).enumerate() {
            let (name, ty) = item.split_once(':').unwrap_or((item, ""));
            let ty = KeptType::ALL.into_iter().find(|known| known.name() == ty);
            columns.push(KeptColumn {
                name: name.to_owned(),
                ty: ty.unwrap_or(KeptType::Text),
                position,
            });
        }
        Self(columns)
    }

    pub fn all(&self) -> &[KeptColumn] {
        &self.0
    }

    pub fn find(&self, wanted: &str) -> Option<&KeptColumn> {
        self.0
            .iter()
            .find(|column| name::same(&column.name, wanted))
    }

    /// Adds a column, or widens its type to hold `ty`. Returns its position, or `None` if there is no room.
    pub fn add(&mut self, name: &str, ty: KeptType) -> Option<usize> {
        if let Some(column) = self
            .0
            .iter_mut()
            .find(|column| name::same(&column.name, name))
        {
            column.ty = column.ty.join(ty);
            return Some(column.position);
        }
        let position = self.0.len();
        if position == MAX_COLUMNS {
            return None;
        }
        let name = name.to_owned();
        self.0.push(KeptColumn { name, ty, position });
        Some(position)
    }
}

impl fmt::Display for KeptColumns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for column in &self.0 {
            let separator = if column.position == 0 { "" } else { ";" };
            write!(f, "{separator}{}:{}", column.name, column.ty.name())?;
        }
        Ok(())
    }
}
