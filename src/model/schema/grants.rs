//! The record types whose rows grant something to a permission set, or mute it in a muting set.

use super::{Column, Kind, entity_access, field_permissions, object_permissions, tab_setting};
use crate::model::name;

/// What a type of row is about. It decides how the row's bits are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Granted {
    /// The bits are an [`AccessSet`](crate::model::AccessSet).
    Object,
    /// The bits are a [`FieldGrant`](crate::model::FieldGrant).
    Field,
    /// The setup entity is granted if any bit is set.
    Entity,
}

/// The columns in which a row says how much it grants. With no bit set, there is no row.
#[derive(Clone, Copy, Debug)]
pub enum Amount {
    /// No column: the row itself is the grant, and its bits are 1.
    Presence,
    /// A boolean column for each bit, the lowest first.
    Flags(&'static [&'static Column]),
    /// A text column that names one of a few levels.
    Level(&'static Column, Levels),
}

/// Each level's bits, with the words for it. The first word is the one that is stored.
/// The last level is meant where none is named.
#[derive(Clone, Copy, Debug)]
pub struct Levels(&'static [(u8, [&'static str; 2])]);

impl Levels {
    /// `None` for a word that names no level.
    pub fn bits(self, word: &str) -> Option<u8> {
        let is_named = |words: &[&str]| words.iter().any(|known| name::same(known, word));
        let level = match word {
            "" => self.0.last(),
            _ => self.0.iter().find(|(_, words)| is_named(words)),
        };
        level.map(|(bits, _)| *bits)
    }

    pub fn word(self, bits: u8) -> &'static str {
        let level = self.0.iter().find(|(known, _)| *known == bits);
        level.map_or("", |(_, [word, _])| word)
    }

    /// The stored words, as a message lists them.
    pub fn choices(self) -> String {
        let words: Vec<_> = self.0.iter().map(|(_, [word, _])| *word).collect();
        words.join(", ")
    }
}

/// The `SetupEntityType` of tabs. Ours: Salesforce keeps them apart from setup entities.
pub const TAB: &str = "Tab";
/// A profile uses the first word of each, and a permission set the second.
pub const TAB_LEVELS: Levels = Levels(&[
    (0b00, ["Hidden", "None"]),
    (0b01, ["DefaultOff", "Available"]),
    (0b11, ["DefaultOn", "Visible"]),
]);

/// One type of grant row. Its natural key is `parent` and `target`.
#[derive(Debug)]
pub struct GrantType {
    /// Leads to the set or muting set.
    pub parent: &'static Column,
    /// Leads to the object, field or setup entity.
    pub target: &'static Column,
    pub granted: Granted,
    pub amount: Amount,
}

/// Every type of grant row. Objects come before fields, whose rows ViewAllFields can explain.
pub const GRANT_TYPES: &[GrantType] = &[
    GrantType {
        parent: object_permissions::PARENT,
        target: object_permissions::OBJECT,
        granted: Granted::Object,
        amount: Amount::Flags(&[
            object_permissions::READ,
            object_permissions::CREATE,
            object_permissions::EDIT,
            object_permissions::DELETE,
            object_permissions::VIEW_ALL_RECORDS,
            object_permissions::MODIFY_ALL_RECORDS,
            object_permissions::VIEW_ALL_FIELDS,
        ]),
    },
    GrantType {
        parent: field_permissions::PARENT,
        target: field_permissions::FIELD,
        granted: Granted::Field,
        amount: Amount::Flags(&[field_permissions::READ, field_permissions::EDIT]),
    },
    GrantType {
        parent: entity_access::PARENT,
        target: entity_access::ENTITY,
        granted: Granted::Entity,
        amount: Amount::Presence,
    },
    GrantType {
        parent: tab_setting::PARENT,
        target: tab_setting::TAB,
        granted: Granted::Entity,
        amount: Amount::Level(tab_setting::VISIBILITY, TAB_LEVELS),
    },
];

impl GrantType {
    pub fn kind(&self) -> Kind {
        self.parent.kind
    }
}

impl Column {
    /// The type of the setup entities that a picklist of them names.
    pub fn entity_type(&self) -> Option<&'static str> {
        (self == tab_setting::TAB).then_some(TAB)
    }
}

impl Kind {
    /// `None` unless the records of this type are grant rows.
    #[inline]
    pub fn grant_type(self) -> Option<&'static GrantType> {
        GRANT_TYPES.iter().find(|grant| grant.kind() == self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::schema::OBJECT_ACCESS_COLUMNS;

    #[test]
    fn every_type_that_belongs_to_a_set_is_declared_with_its_key() {
        for kind in Kind::ALL {
            let parent = kind.column("ParentId");
            let belongs_to_a_set =
                parent.is_some_and(|column| column.targets().contains(&Kind::PermissionSet));
            assert_eq!(kind.grant_type().is_some(), belongs_to_a_set, "{kind}");
        }
        for grant in GRANT_TYPES {
            let key: Vec<_> = grant.kind().natural_key().collect();
            assert_eq!(key, [grant.parent, grant.target]);
        }
    }

    #[test]
    fn an_object_row_has_the_bits_of_an_access_set() {
        let Amount::Flags(flags) = Kind::ObjectPermissions.grant_type().unwrap().amount else {
            panic!("object rows have flags");
        };
        for (access, column) in OBJECT_ACCESS_COLUMNS {
            assert_eq!(flags[access as usize], column);
        }
    }
}
