//! How to read one value from a row, and what type it has.

use super::dates::DatePart;
use super::scalar::Scalar;
use super::view::Row;
use crate::model::kept::{KeptColumn, KeptValue};
use crate::model::schema::permission_set;
use crate::model::{Column, Id, Kind, Type};

#[derive(Clone, Debug)]
pub enum Field {
    Column(&'static Column),
    /// One name in a [`Type::Switches`] column. A profile's are read from its set.
    Switch(&'static Column, String),
    /// The `Type` of a polymorphic parent that has no such column.
    TypeName,
    /// A field of the parent, for each type of parent that has it.
    Parent(&'static Column, Vec<(Kind, Field)>),
    Kept(KeptColumn),
    /// A kept column that holds an id.
    KeptId(KeptColumn),
    /// A field of the user whose id is in a kept column, such as `CreatedById`.
    KeptUser(KeptColumn, Box<Field>),
    DatePart(DatePart, Box<Field>),
}

impl Field {
    pub fn read<'a>(&self, row: Row<'a>) -> Scalar<'a> {
        match self {
            Self::Column(column) => read_column(row, column),
            Self::Switch(column, name) => {
                let stated = holder(row, column.kind).and_then(|row| row.switch(column, name));
                let state = stated.or(column.kind.unstated_switch());
                state.map_or(Scalar::Null, Scalar::Bool)
            }
            Self::TypeName => Scalar::text(row.kind().name()),
            Self::Kept(column) => match row.kept(column) {
                KeptValue::Null => Scalar::Null,
                KeptValue::Text(text) => Scalar::text(text),
                KeptValue::Bool(flag) => Scalar::Bool(flag),
                KeptValue::Integer(number) => Scalar::Number(number),
                KeptValue::Date(day) => Scalar::Day(day),
                KeptValue::DateTime(time) => Scalar::Time(time),
            },
            Self::KeptId(column) => match row.kept(column) {
                KeptValue::Text(id) => Scalar::Id(Id::new(id)),
                _ => Scalar::Null,
            },
            Self::Parent(..) | Self::KeptUser(..) => match self.follow(row) {
                Some((field, parent)) => field.read(parent),
                None => Scalar::Null,
            },
            Self::DatePart(part, field) => part.of(&field.read(row)),
        }
    }

    /// The record that an id or a reference names.
    pub fn target<'a>(&self, row: Row<'a>) -> Option<Row<'a>> {
        match self {
            _ if self.is_own_id() => Some(row),
            Self::Column(column) => row.parent(column),
            Self::KeptId(column) => row.kept_user(column),
            _ => {
                let (field, parent) = self.follow(row)?;
                field.target(parent)
            }
        }
    }

    /// For a path: the parent that its first step leads to, and the rest of the path.
    fn follow<'a>(&self, row: Row<'a>) -> Option<(&Self, Row<'a>)> {
        match self {
            Self::Parent(link, _) => {
                let parent = row.parent(link)?;
                Some((self.on_parent(parent.kind())?, parent))
            }
            Self::KeptUser(column, field) => Some((field, row.kept_user(column)?)),
            _ => None,
        }
    }

    /// For a path: the rest of it, on a parent of this type.
    pub fn on_parent(&self, parent: Kind) -> Option<&Self> {
        let Self::Parent(_, fields) = self else {
            return None;
        };
        let (_, field) = fields.iter().find(|(kind, _)| *kind == parent)?;
        Some(field)
    }

    pub fn is_own_id(&self) -> bool {
        matches!(self, Self::Column(column) if column.ty == Type::Id)
    }

    /// The reference or picklist that alone decides this value, if one does.
    pub fn link(&self) -> Option<&'static Column> {
        match self {
            Self::Column(link) | Self::Parent(link, _) if !link.targets().is_empty() => Some(link),
            _ => None,
        }
    }
}

fn read_column<'a>(row: Row<'a>, column: &Column) -> Scalar<'a> {
    match column.ty {
        Type::Id => Scalar::Id(row.id()),
        Type::Reference(_) => match row.parent(column) {
            Some(parent) => Scalar::Id(parent.id()),
            None => Scalar::Null,
        },
        Type::Bool => row.fact(column).map_or(Scalar::Null, Scalar::Bool),
        Type::DateTime => row.time(column).map_or(Scalar::Null, Scalar::Time),
        Type::Text | Type::Picklist(_) | Type::Switches | Type::List => {
            Scalar::text(row.text(column))
        }
    }
}

/// The record that holds `row`'s permissions: a profile's set, and otherwise the row itself.
pub fn holder(row: Row<'_>, wanted: Kind) -> Option<Row<'_>> {
    if row.kind() == Kind::Profile && wanted != Kind::Profile {
        return row.children(permission_set::PROFILE).next();
    }
    Some(row)
}

/// The column that `kind`'s `Permissions<Name>` or `MaximumPermissions<Name>` columns are read from.
pub fn switches(kind: Kind) -> Option<&'static Column> {
    if kind == Kind::Profile {
        return Some(permission_set::PERMISSIONS);
    }
    kind.columns()
        .iter()
        .find(|column| column.ty == Type::Switches)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FieldType {
    /// The id of a record of one of these types.
    Id(Vec<Kind>),
    Text,
    List,
    /// Null, which only an absent parent gives, counts as false.
    Bool,
    /// A boolean whose null means "not stated", and so is not false.
    OptionalBool,
    Time,
    Day,
    Number,
    /// A kept column that may hold numbers, which a file does not tell apart from text.
    TextOrNumber,
    /// A kept column without any value, which may be compared with anything.
    Blank,
}

impl FieldType {
    pub fn of(column: &Column) -> Self {
        match column.ty {
            Type::Id => Self::Id(vec![column.kind]),
            Type::Reference(reference) => Self::Id(reference.to.to_vec()),
            Type::Text | Type::Picklist(_) => Self::Text,
            Type::List => Self::List,
            Type::DateTime => Self::Time,
            Type::Bool if column.default.is_some() => Self::Bool,
            Type::Switches if column.kind.unstated_switch().is_some() => Self::Bool,
            Type::Bool | Type::Switches => Self::OptionalBool,
        }
    }

    /// Whether `<`, `>`, MIN and MAX apply.
    pub fn is_ordered(&self) -> bool {
        !matches!(self, Self::Bool | Self::OptionalBool | Self::List)
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Id(_) => "an id",
            Self::Text | Self::TextOrNumber | Self::Blank => "text",
            Self::List => "a list",
            Self::Bool | Self::OptionalBool => "true or false",
            Self::Time | Self::Day => "a date",
            Self::Number => "a number",
        }
    }
}
