//! What a set can ask of a licence, and what one licence allows.

use std::collections::{HashMap, HashSet};

use crate::model::schema::{set_license, user_license};
use crate::model::{Kind, Switches, name, standard};
use crate::tables::{Handle, Row, Tables};
use crate::write::error::title;

/// Names are folded.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// To be this very user licence.
    License(Handle),
    Permission(String),
    Object(String),
}

impl Need {
    /// What follows the name of the set in a message.
    pub fn describe(&self, tables: &Tables) -> String {
        let spelled = |kind, folded: &str| {
            tables
                .named(kind, folded)
                .first()
                .map_or(folded.to_owned(), Row::full_name)
        };
        match self {
            Self::License(license) => format!(
                "would need {}",
                tables.row(*license).map(title).unwrap_or_default()
            ),
            Self::Permission(folded) => {
                format!("would give {}", spelled(Kind::UserPermission, folded))
            }
            Self::Object(folded) => format!(
                "would give access to {}",
                spelled(Kind::EntityDefinition, folded)
            ),
        }
    }
}

pub struct Limits {
    license: Handle,
    permissions: HashMap<String, bool>,
    objects: Option<HashSet<String>>,
}

/// A licence's MaximumPermissions and AllowedObjects.
pub fn stated(license: Row<'_>) -> (&str, &str) {
    match license.kind() {
        Kind::UserLicense => (
            license.text(user_license::MAXIMUM_PERMISSIONS),
            license.text(user_license::ALLOWED_OBJECTS),
        ),
        _ => (
            license.text(set_license::MAXIMUM_PERMISSIONS),
            license.text(set_license::ALLOWED_OBJECTS),
        ),
    }
}

impl Limits {
    pub fn of(license: Row<'_>) -> Self {
        let (permissions, objects) = stated(license);
        Self {
            license: license.handle(),
            permissions: Switches::read(permissions)
                .map(|(permission, on)| (name::folded(permission), on))
                .collect(),
            objects: (!objects.is_empty())
                .then(|| standard::list_items(objects).map(name::folded).collect()),
        }
    }

    pub fn rules_out(&self, need: &Need) -> bool {
        match need {
            Need::License(license) => *license != self.license,
            Need::Object(object) => self
                .objects
                .as_ref()
                .is_some_and(|allowed| !allowed.contains(object)),
            // These two reach every object, so a list of objects rules them out unless they are allowed by name.
            Need::Permission(permission) => self.permissions.get(permission).map_or_else(
                || {
                    self.objects.is_some()
                        && [standard::MODIFY_ALL_DATA, standard::VIEW_ALL_DATA]
                            .iter()
                            .any(|all| name::same(all, permission))
                },
                |allowed| !allowed,
            ),
        }
    }

    /// A permission set licence adds only what it names.
    pub fn names(&self, need: &Need) -> bool {
        match need {
            Need::License(_) => false,
            Need::Object(object) => self
                .objects
                .as_ref()
                .is_some_and(|allowed| allowed.contains(object)),
            Need::Permission(permission) => self.permissions.get(permission) == Some(&true),
        }
    }
}
