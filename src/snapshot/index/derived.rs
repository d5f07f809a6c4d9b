//! The rule of one object without object permissions, in the form that decisions read.

use crate::model::schema::entity_definition;
use crate::model::standard::{self, ObjectRule, OpenFields};
use crate::model::{AccessSet, ObjectAccess, Permission};
use crate::tables::Row;

/// A permission that gives access to another object.
pub struct Implication {
    /// A user permission, or access to the parent object.
    pub wider: Permission<String>,
    pub gives: AccessSet,
}

/// An owned [`ObjectRule`], which says what each field means.
pub struct DerivedAccess {
    pub implications: Vec<Implication>,
    pub parent: Option<String>,
    pub free: AccessSet,
    pub writing: AccessSet,
    pub data_access: AccessSet,
    pub for_guests: AccessSet,
    pub yields_to_rows: bool,
    pub fields: OpenFields,
}

impl DerivedAccess {
    /// The rule that an EntityDefinition states, or else the built-in one. `None` for an ordinary object.
    pub fn of(definition: Row<'_>, has_built_ins: bool) -> Option<Self> {
        let name = definition.name();
        match definition.has_object_permissions() {
            Some(true) => None,
            Some(false) => Some(Self::stated(definition)),
            None if !has_built_ins => None,
            None => match standard::history_stem(name) {
                Some(stem) => Some((&ObjectRule::history(name, &format!("{stem}__c"))).into()),
                None => standard::object_rule(name).map(Self::from),
            },
        }
    }

    fn stated(definition: Row<'_>) -> Self {
        let mut rule = ObjectRule {
            readable_with: definition.text(entity_definition::READABLE_WITH),
            writable_with: definition.text(entity_definition::WRITABLE_WITH),
            parent: definition.text(entity_definition::PARENT_OBJECT),
            yields_to_rows: false,
            ..ObjectRule::new(definition.name())
        };
        if definition.flag(entity_definition::IS_READABLE_BY_ALL) {
            rule.free = AccessSet::READ;
        }
        Self::from(&rule)
    }
}

impl From<&ObjectRule<'_>> for DerivedAccess {
    fn from(rule: &ObjectRule<'_>) -> Self {
        let mut implications = Vec::new();
        let mut add = |wider: Permission<&str>, gives| {
            let wider = wider.owned();
            implications.push(Implication { wider, gives });
        };
        for name in standard::list_items(rule.readable_with) {
            add(Permission::User(name), AccessSet::READ);
        }
        for name in standard::list_items(rule.writable_with) {
            add(Permission::User(name), rule.writing);
        }
        let parent = Some(rule.parent).filter(|parent| !parent.is_empty());
        if let Some(object) = parent {
            let on_parent = |access| Permission::Object { object, access };
            add(on_parent(ObjectAccess::Read), AccessSet::READ);
            add(
                on_parent(ObjectAccess::Edit),
                rule.writing - AccessSet::READ,
            );
        }
        Self {
            implications,
            parent: parent.map(str::to_owned),
            free: rule.free,
            writing: rule.writing,
            data_access: rule.data_access,
            for_guests: rule.for_guests,
            yields_to_rows: rule.yields_to_rows,
            fields: rule.fields,
        }
    }
}
