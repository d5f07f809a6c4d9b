//! What the schema says about one column.

use super::Kind;

/// A column's type, and the [`Value`](crate::model::Value) that it holds when it is not null.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// `Value::Id`: the record's own id, always the first column.
    Id,
    /// `Value::Text`.
    Text,
    /// `Value::Bool`.
    Bool,
    /// `Value::Time`.
    DateTime,
    /// `Value::Id` of a record that exists.
    Reference(Reference),
    /// `Value::Text`: the name of a record of this one type, which is created when it is first named.
    Picklist(&'static [Kind; 1]),
    /// `Value::Text` in the form of [`Switches`](crate::model::Switches). Users see one boolean column
    /// for each user permission, named by this column's name and the permission's.
    Switches,
    /// `Value::Text`: names separated by `;`, as in a multi-select picklist.
    List,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reference {
    pub to: &'static [Kind],
    /// The relationship's name in a parent path.
    pub parent: &'static str,
    /// Its name in a child query, or "" where it has none.
    pub children: &'static str,
}

#[derive(Debug)]
pub struct Column {
    pub kind: Kind,
    /// The position among its type's columns.
    pub index: usize,
    pub name: &'static str,
    /// An older name that is still accepted.
    pub alias: Option<&'static str>,
    pub ty: Type,
    /// What a boolean is when nothing is said. Without one, it can be null.
    pub default: Option<bool>,
    pub in_key: bool,
    pub is_name: bool,
    pub required: bool,
    pub createable: bool,
    pub updateable: bool,
    /// Lookups by this text are common enough to deserve an index. Ids and references always have one.
    pub indexed: bool,
}

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, self.index) == (other.kind, other.index)
    }
}

impl Eq for Column {}

impl Column {
    pub fn reference(&self) -> Option<&Reference> {
        if let Type::Reference(reference) = &self.ty {
            Some(reference)
        } else {
            None
        }
    }

    /// The types that a reference or picklist can point at. Empty for other columns.
    #[inline]
    pub fn targets(&self) -> &'static [Kind] {
        match self.ty {
            Type::Reference(reference) => reference.to,
            Type::Picklist(kind) => kind,
            _ => &[],
        }
    }

    /// Whether it is the one that holds a record's kept columns. Users never see it under its own name.
    pub fn is_kept(&self) -> bool {
        self == self.kind.kept_column()
    }

    /// Whether two texts are one value of this column. A federation identifier is another system's id, so case counts.
    pub fn same_text(&self, a: &str, b: &str) -> bool {
        if self == super::user::FEDERATION_IDENTIFIER {
            a == b
        } else {
            crate::model::name::same(a, b)
        }
    }

    pub(super) const fn placed(self, kind: Kind, index: usize) -> Self {
        Self {
            kind,
            index,
            ..self
        }
    }

    pub(super) const fn key(self) -> Self {
        Self {
            in_key: true,
            required: true,
            ..self
        }
    }

    /// The part of the key that people call the record by.
    pub(super) const fn name(self) -> Self {
        Self {
            is_name: true,
            indexed: true,
            ..self.key()
        }
    }

    pub(super) const fn optional(self) -> Self {
        Self {
            required: false,
            ..self
        }
    }

    /// Set once, when the record is created.
    pub(super) const fn fixed(self) -> Self {
        Self {
            updateable: false,
            ..self
        }
    }

    /// Set by imports and by grantd, never by a write.
    pub(super) const fn read_only(self) -> Self {
        Self {
            createable: false,
            ..self.fixed()
        }
    }

    pub(super) const fn indexed(self) -> Self {
        Self {
            indexed: true,
            ..self
        }
    }

    pub(super) const fn alias(self, alias: &'static str) -> Self {
        Self {
            alias: Some(alias),
            ..self
        }
    }
}

pub(super) const fn column(name: &'static str, ty: Type) -> Column {
    Column {
        kind: Kind::User,
        index: 0,
        name,
        alias: None,
        ty,
        default: None,
        in_key: false,
        is_name: false,
        required: false,
        createable: true,
        updateable: true,
        indexed: false,
    }
}

pub(super) const fn text(name: &'static str) -> Column {
    column(name, Type::Text)
}

pub(super) const fn flag(name: &'static str, default: bool) -> Column {
    Column {
        default: Some(default),
        ..column(name, Type::Bool)
    }
}

pub(super) const fn link(
    name: &'static str,
    to: &'static [Kind],
    parent: &'static str,
    children: &'static str,
) -> Column {
    column(
        name,
        Type::Reference(Reference {
            to,
            parent,
            children,
        }),
    )
}

pub(super) const fn kept() -> Column {
    text("KeptValues").read_only()
}

pub(super) const fn namespace() -> Column {
    text("NamespacePrefix").key().optional().fixed()
}
