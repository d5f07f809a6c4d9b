//! Objects that take no object permissions, and what gives access to them instead.

mod children;
mod general;
mod setup;

use super::FieldFacts;
use crate::model::{AccessSet, name};

const READ: AccessSet = AccessSet::READ;
const CREATE: AccessSet = AccessSet::CREATE;
const EDIT: AccessSet = AccessSet::EDIT;
const DELETE: AccessSet = AccessSet::DELETE;
const CREATE_EDIT: AccessSet = CREATE.union(EDIT);
const CREATE_DELETE: AccessSet = CREATE.union(DELETE);
const EDIT_DELETE: AccessSet = EDIT.union(DELETE);
const NO_WRITES: AccessSet = AccessSet::empty();

/// How access to an object without object permissions comes about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ObjectRule<'a> {
    pub name: &'a str,
    /// What every active user holds.
    pub free: AccessSet,
    /// User permissions, separated by `;`, any of which gives Read.
    pub readable_with: &'a str,
    /// User permissions, separated by `;`, any of which gives `writing`.
    pub writable_with: &'a str,
    /// Its Read gives Read, and its Edit gives `writing`. Empty for none.
    pub parent: &'a str,
    /// Read, and the ways in which the object can be written at all.
    pub writing: AccessSet,
    /// The most that ModifyAllData and ViewAllData give on it.
    pub data_access: AccessSet,
    /// The most that a guest user holds on it.
    pub for_guests: AccessSet,
    /// Whether the rule gives way once an ObjectPermissions row names the object. Such a row shows
    /// that the object is not Salesforce's, but a product's own object of the same name.
    pub yields_to_rows: bool,
    pub fields: OpenFields,
}

/// The fields of such an object that take no field permissions. Each list is separated by spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpenFields {
    /// Every standard field, as on Setup's objects.
    all: bool,
    writable: &'static str,
    set_once: &'static str,
    read_only: &'static str,
}

impl OpenFields {
    pub fn facts(&self, field: &str) -> Option<FieldFacts> {
        let is_in = |list: &str| list.split(' ').any(|open| open.eq_ignore_ascii_case(field));
        if is_in(self.read_only) {
            Some(FieldFacts::SYSTEM)
        } else if is_in(self.set_once) {
            Some(FieldFacts::SET_ONCE)
        } else if is_in(self.writable) || (self.all && !super::is_custom(field)) {
            Some(FieldFacts::OPEN)
        } else {
            None
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        let lists = [self.writable, self.set_once, self.read_only];
        lists.into_iter().flat_map(str::split_ascii_whitespace)
    }
}

impl<'a> ObjectRule<'a> {
    /// A rule by which only ModifyAllData and ViewAllData give anything.
    pub const fn new(name: &'a str) -> Self {
        Self {
            name,
            free: AccessSet::empty(),
            readable_with: "",
            writable_with: "",
            parent: "",
            writing: READ.union(CREATE).union(EDIT).union(DELETE),
            data_access: AccessSet::MODIFY_ALL_DATA,
            for_guests: AccessSet::all(),
            yields_to_rows: true,
            fields: OpenFields {
                all: false,
                writable: "",
                set_once: "",
                read_only: "",
            },
        }
    }

    /// The history of an object's fields, which only Salesforce writes.
    pub const fn history(name: &'a str, parent: &'a str) -> Self {
        Self::new(name).parent(parent).only(NO_WRITES).all_fields()
    }

    const fn parent(self, parent: &'a str) -> Self {
        Self { parent, ..self }
    }

    const fn read_with(self, readable_with: &'a str) -> Self {
        Self {
            readable_with,
            ..self
        }
    }

    const fn write_with(self, writable_with: &'a str) -> Self {
        Self {
            writable_with,
            ..self
        }
    }

    const fn free(self, free: AccessSet) -> Self {
        Self { free, ..self }
    }

    const fn for_guests(self, for_guests: AccessSet) -> Self {
        Self { for_guests, ..self }
    }

    const fn data_access(self, data_access: AccessSet) -> Self {
        Self {
            data_access,
            ..self
        }
    }

    /// Salesforce supports only these ways of writing the object, whoever asks.
    const fn only(self, writes: AccessSet) -> Self {
        let writing = READ.union(writes);
        Self {
            writing,
            free: self.free.intersection(writing),
            data_access: self
                .data_access
                .intersection(writing.union(AccessSet::VIEW_ALL_DATA)),
            ..self
        }
    }

    /// The rule holds even where rows name the object. Stored orgs rely on that for the oldest rules.
    const fn despite_rows(self) -> Self {
        Self {
            yields_to_rows: false,
            ..self
        }
    }

    const fn all_fields(mut self) -> Self {
        self.fields.all = true;
        self
    }

    const fn writable(mut self, fields: &'static str) -> Self {
        self.fields.writable = fields;
        self
    }

    const fn set_once(mut self, fields: &'static str) -> Self {
        self.fields.set_once = fields;
        self
    }

    const fn read_only(mut self, fields: &'static str) -> Self {
        self.fields.read_only = fields;
        self
    }
}

/// Every built-in rule.
pub fn object_rules() -> impl Iterator<Item = &'static ObjectRule<'static>> {
    general::RULES
        .iter()
        .chain(children::RULES)
        .chain(setup::RULES)
}

pub fn object_rule(object: &str) -> Option<&'static ObjectRule<'static>> {
    object_rules().find(|rule| rule.name.eq_ignore_ascii_case(object))
}

/// Whether an object has a built-in rule that holds only while no ObjectPermissions row names it.
pub fn yields_to_rows(object: &str) -> bool {
    history_stem(object).is_some() || object_rule(object).is_some_and(|rule| rule.yields_to_rows)
}

/// Whether the object is open to every user, under a name that a product may well give to one of its own.
pub fn is_common_name(object: &str) -> bool {
    name::same(object, "Note") || name::same(object, "Attachment")
}

pub fn is_big_object(object: &str) -> bool {
    name::strip_suffix(object, "__b").is_some()
}

/// `Invoice` for `Invoice__History`, which is the history of `Invoice__c`.
pub fn history_stem(object: &str) -> Option<&str> {
    name::strip_suffix(object, "__History")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_object_has_one_rule_and_each_field_one_kind() {
        for rule in object_rules() {
            let namesakes = object_rules().filter(|other| name::same(other.name, rule.name));
            assert_eq!(namesakes.count(), 1, "{}", rule.name);
            for field in rule.fields.names() {
                let namesakes = rule.fields.names().filter(|other| name::same(other, field));
                assert_eq!(namesakes.count(), 1, "{}.{field}", rule.name);
                assert!(rule.fields.facts(field).is_some(), "{}.{field}", rule.name);
            }
        }
    }
}
