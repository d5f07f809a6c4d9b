//! Objects that take no object permissions, and what gives access to them instead.

use crate::model::{AccessSet, name};

/// How access to an object without object permissions comes about. Lists are separated by `;`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ObjectRule<'a> {
    pub readable_by_all: bool,
    pub readable_with: &'a str,
    pub writable_with: &'a str,
    /// Its Read gives Read, and its Edit makes the object writable. Empty for none.
    pub parent: &'a str,
    /// What "writable" gives.
    pub writing: AccessSet,
}

impl ObjectRule<'_> {
    pub const NONE: Self = Self {
        readable_by_all: false,
        readable_with: "",
        writable_with: "",
        parent: "",
        writing: AccessSet::READ
            .union(AccessSet::CREATE)
            .union(AccessSet::EDIT)
            .union(AccessSet::DELETE),
    };
}

const fn activity(writable_with: &str) -> ObjectRule<'_> {
    ObjectRule {
        readable_with: "ActivitiesAccess",
        writable_with,
        ..ObjectRule::NONE
    }
}

const fn child_of(parent: &str) -> ObjectRule<'_> {
    ObjectRule {
        parent,
        ..ObjectRule::NONE
    }
}

/// Salesforce deactivates users and never deletes them.
const USER: ObjectRule<'_> = ObjectRule {
    readable_by_all: true,
    writable_with: "ManageUsers",
    writing: ObjectRule::NONE.writing.difference(AccessSet::DELETE),
    ..ObjectRule::NONE
};

pub const RULED_OBJECTS: [(&str, ObjectRule<'_>); 7] = [
    ("Task", activity("EditTask")),
    ("Event", activity("EditEvent")),
    ("User", USER),
    ("OpportunityLineItem", child_of("Opportunity")),
    ("OrderItem", child_of("Order")),
    ("QuoteLineItem", child_of("Quote")),
    ("CaseComment", child_of("Case")),
];

pub fn object_rule(object: &str) -> Option<ObjectRule<'static>> {
    RULED_OBJECTS
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(object))
        .map(|(_, rule)| *rule)
}

pub fn is_big_object(object: &str) -> bool {
    name::strip_suffix(object, "__b").is_some()
}
