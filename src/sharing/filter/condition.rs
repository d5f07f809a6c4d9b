//! A filter as a tree over the caller's tables. It is true or false for each row, and never unknown.

use super::database::{Column, TableName};
use crate::sharing::comparison::Comparison;

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Constant(bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Compare(Column, Comparison),
    Exists(Box<Exists>),
}

/// Some row of `table` has this row's `column` in its `related_column`, and meets `condition`.
#[derive(Clone, Debug, PartialEq)]
pub struct Exists {
    pub column: Column,
    pub table: TableName,
    pub related_column: Column,
    pub condition: Condition,
    pub negated: bool,
}

impl Condition {
    pub(super) fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, false)
    }

    pub(super) fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, true)
    }

    /// Flattens and folds. One part that is `decisive` decides: true for any, and false for all.
    fn join(parts: impl IntoIterator<Item = Self>, decisive: bool) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::Constant(value) if value == decisive => return part,
                Self::Constant(_) => {}
                Self::Any(inner) if decisive => kept.extend(inner),
                Self::All(inner) if !decisive => kept.extend(inner),
                _ => kept.push(part),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(Self::Constant(!decisive)),
            _ if decisive => Self::Any(kept),
            _ => Self::All(kept),
        }
    }

    pub(super) fn exists(exists: Exists) -> Self {
        match exists.condition {
            Self::Constant(false) => Self::Constant(exists.negated),
            _ => Self::Exists(Box::new(exists)),
        }
    }

    /// About how many bytes it takes as a message.
    pub fn size(&self) -> usize {
        match self {
            Self::Constant(_) => 4,
            Self::All(parts) | Self::Any(parts) => 8 + parts.iter().map(Self::size).sum::<usize>(),
            Self::Compare(column, comparison) => {
                let values = comparison.values.iter().map(|value| value.len() + 3);
                20 + column.name.len() + column.field.as_str().len() + values.sum::<usize>()
            }
            Self::Exists(exists) => 200 + exists.condition.size(),
        }
    }
}
