//! How to read one value from a row, and what type it has.

use super::dates::DatePart;
use super::scalar::Scalar;
use crate::model::schema::permission_set;
use crate::model::{Column, Kind, Switches, Type};
use crate::tables::Row;

#[derive(Clone, Debug)]
pub enum Field {
    Column(&'static Column),
    /// One name in a [`Type::Switches`] column. A profile's are read from its set.
    Switch(&'static Column, String),
    /// The `Type` of a polymorphic parent that has no such column.
    TypeName,
    /// A field of the parent, for each type of parent that has it.
    Parent(&'static Column, Vec<(Kind, Field)>),
    DatePart(DatePart, Box<Field>),
}

impl Field {
    pub fn read<'a>(&self, row: Row<'a>) -> Scalar<'a> {
        match self {
            Self::Column(column) => match column.ty {
                Type::Id => Scalar::Id(row.id()),
                Type::Reference(_) => row
                    .parent(column)
                    .map_or(Scalar::Null, |parent| Scalar::Id(parent.id())),
                Type::Bool => row.fact(column).map_or(Scalar::Null, Scalar::Bool),
                Type::DateTime => row.time(column).map_or(Scalar::Null, Scalar::Time),
                Type::Text | Type::Picklist(_) | Type::Switches | Type::List => {
                    Scalar::text(row.text(column))
                }
            },
            Self::Switch(column, name) => {
                let state = holder(row, column.kind)
                    .and_then(|row| Switches::state(row.text(column), name));
                state
                    .or(column.kind.unstated_switch())
                    .map_or(Scalar::Null, Scalar::Bool)
            }
            Self::TypeName => Scalar::text(row.kind().name()),
            Self::Parent(..) => self
                .follow(row)
                .map_or(Scalar::Null, |(field, parent)| field.read(parent)),
            Self::DatePart(part, field) => part.of(&field.read(row)),
        }
    }

    /// The record that an id or a reference names.
    pub fn target<'a>(&self, row: Row<'a>) -> Option<Row<'a>> {
        match self {
            Self::Column(column) if column.ty == Type::Id => Some(row),
            Self::Column(column) => row.parent(column),
            _ => self
                .follow(row)
                .and_then(|(field, parent)| field.target(parent)),
        }
    }

    fn follow<'a>(&self, row: Row<'a>) -> Option<(&Self, Row<'a>)> {
        let Self::Parent(link, fields) = self else {
            return None;
        };
        let parent = row.parent(link)?;
        fields
            .iter()
            .find(|(kind, _)| *kind == parent.kind())
            .map(|(_, field)| (field, parent))
    }

    /// The reference or picklist that alone decides this value, if one does.
    pub fn link(&self) -> Option<&'static Column> {
        match self {
            Self::Column(link) | Self::Parent(link, _) => {
                Some(*link).filter(|link| !link.targets().is_empty())
            }
            _ => None,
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
    let holder = if kind == Kind::Profile {
        Kind::PermissionSet
    } else {
        kind
    };
    holder
        .columns()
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

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Id(_) => "an id",
            Self::Text => "text",
            Self::List => "a list",
            Self::Bool | Self::OptionalBool => "true or false",
            Self::Time | Self::Day => "a date",
            Self::Number => "a number",
        }
    }
}
