//! What a check asks about.

use std::fmt;

use super::{FieldAccess, ObjectAccess};

/// One thing that a user may be allowed to do. Names ignore letter case.
///
/// Checks take `Permission<&str>`; answers that outlive a question hold `Permission<String>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Permission<S> {
    /// Access to an object.
    Object {
        /// The object's API name, such as `Account`.
        object: S,
        /// What is done with it.
        access: ObjectAccess,
    },
    /// Access to one field.
    Field {
        /// The object's API name, such as `Account`.
        object: S,
        /// The field's API name, such as `Phone`.
        field: S,
        /// What is done with it.
        access: FieldAccess,
    },
    /// A user permission, such as `ModifyAllData`.
    User(S),
    /// Something granted through SetupEntityAccess.
    SetupEntity {
        /// `CustomPermission`, `ApexClass`, `ApexPage`, ...
        entity_type: S,
        /// Its API name or its id.
        name: S,
    },
}

impl<S> Permission<S> {
    fn map<'a, T>(&'a self, convert: impl Fn(&'a S) -> T) -> Permission<T> {
        match self {
            Self::Object { object, access } => Permission::Object {
                object: convert(object),
                access: *access,
            },
            Self::Field {
                object,
                field,
                access,
            } => Permission::Field {
                object: convert(object),
                field: convert(field),
                access: *access,
            },
            Self::User(name) => Permission::User(convert(name)),
            Self::SetupEntity { entity_type, name } => Permission::SetupEntity {
                entity_type: convert(entity_type),
                name: convert(name),
            },
        }
    }
}

impl Permission<String> {
    /// Lends the names, as a check takes them.
    pub fn borrowed(&self) -> Permission<&str> {
        self.map(String::as_str)
    }
}

impl Permission<&str> {
    pub(crate) fn owned(&self) -> Permission<String> {
        self.map(|name| (*name).to_owned())
    }
}

/// As an admin says it: "Edit on Account.Phone", "ModifyAllData", "ApexClass Billing".
impl<S: fmt::Display> fmt::Display for Permission<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Object { object, access } => write!(f, "{} on {object}", access.name()),
            Self::Field {
                object,
                field,
                access,
            } => write!(f, "{} on {object}.{field}", access.name()),
            Self::User(name) => name.fmt(f),
            Self::SetupEntity { entity_type, name } => write!(f, "{entity_type} {name}"),
        }
    }
}
