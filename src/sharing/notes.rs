//! What `validate` says about sharing: what grants nothing, and what is not modelled.

use std::collections::BTreeMap;

use super::directory::{Tree, UserType, audience_of, names_managers};
use super::object::{Control, ObjectSharing, is_custom, not_modelled, stated_hierarchies};
use super::{Sharing, limits};
use crate::model::audience::Audience;
use crate::model::schema::{entity_definition, public_group, restriction_rule, sharing_rule, user};
use crate::model::{Kind, name};

/// How many names one note lists.
const NAMES_SHOWN: usize = 5;

impl Sharing<'_> {
    /// Sentences for a person. An org without sharing configuration has none.
    pub fn notes(self) -> Vec<String> {
        let mut notes = Vec::new();
        let mut without_hierarchies = Vec::new();
        let mut unmodelled = Vec::new();
        for name in self.configured_objects() {
            let object = self.object(&name);
            notes.extend(object.notes.iter().cloned());
            notes.extend(self.object_notes(&object));
            if object.control == Control::NotModelled {
                unmodelled.push(name);
            } else if self.lacks_hierarchies_setting(&object) {
                without_hierarchies.push(name);
            }
        }
        if !unmodelled.is_empty() {
            notes.push(not_modelled(&some_of(&unmodelled)));
        }
        if !without_hierarchies.is_empty() {
            notes.push(format!(
                "hierarchies count as off for {}, since no export tells; \
                 set `hierarchies` in YAML, for an object or for all",
                some_of(&without_hierarchies)
            ));
        }
        notes.extend(self.group_notes());
        notes.extend(self.user_notes());
        notes
    }

    /// The objects that have a default, a sharing rule or a restriction rule, in order.
    pub fn configured_objects(self) -> Vec<String> {
        let tables = self.directory.tables;
        let mut objects = BTreeMap::new();
        let mut add = |object: &str| {
            objects
                .entry(name::folded(object))
                .or_insert_with(|| object.to_owned());
        };
        for entity in tables.rows(Kind::EntityDefinition) {
            let has_default = [
                entity_definition::INTERNAL_SHARING_MODEL,
                entity_definition::EXTERNAL_SHARING_MODEL,
            ]
            .iter()
            .any(|column| !entity.text(column).is_empty());
            if has_default || entity.children(sharing_rule::OBJECT).next().is_some() {
                add(entity.name());
            }
        }
        for rule in tables.rows(Kind::RestrictionRule) {
            add(rule.text(restriction_rule::OBJECT).trim());
        }
        objects.remove("");
        objects.into_values().collect()
    }

    fn object_notes(self, object: &ObjectSharing) -> Vec<String> {
        let name = &object.name;
        let mut notes = Vec::new();
        if object.control == Control::Grants && object.external.level() > object.internal.level() {
            notes.push(format!(
                "the external default of {name} is wider than its internal one"
            ));
        }
        if self.has_masters_beyond(object, limits::MASTER_DEPTH) {
            notes.push(format!(
                "only ViewAllRecords and ModifyAllRecords open records of {name}: \
                 its masters form a cycle, or over {} levels",
                limits::MASTER_DEPTH
            ));
        }
        notes
    }

    fn has_masters_beyond(self, object: &ObjectSharing, levels: usize) -> bool {
        if object.control != Control::Masters {
            return false;
        }
        let mut masters = object.masters.iter().take(limits::MASTERS);
        masters.any(|master| {
            levels == 0 || self.has_masters_beyond(&self.object(master.object.as_str()), levels - 1)
        })
    }

    fn lacks_hierarchies_setting(self, object: &ObjectSharing) -> bool {
        let tables = self.directory.tables;
        let name = object.name.as_str();
        let entity = tables.with_text(entity_definition::NAME, name).next();
        tables.len(Kind::UserRole) > 0
            && object.control == Control::Grants
            && is_custom(name)
            && stated_hierarchies(tables, entity).is_none()
    }

    fn group_notes(self) -> Vec<String> {
        let mut unknown_types = Vec::new();
        let mut unrelated = Vec::new();
        for group in self.directory.tables.rows(Kind::Group) {
            let related = group.link(public_group::RELATED).map(|link| link.kind);
            match audience_of(group).map(Audience::named_kind) {
                None => unknown_types.push(group.text(public_group::TYPE).to_owned()),
                Some(Some(Kind::Group)) => {}
                Some(Some(needed)) if related != Some(needed) => unrelated.push(group.full_name()),
                Some(_) => {}
            }
        }
        unknown_types.sort();
        unknown_types.dedup();
        unrelated.sort();

        let mut notes = Vec::new();
        if !unknown_types.is_empty() {
            notes.push(format!(
                "groups of the type {} are not modelled, and have no members",
                some_of(&unknown_types)
            ));
        }
        if !unrelated.is_empty() {
            notes.push(format!(
                "the RelatedId of {} names no role, user or territory that fits, \
                 so each has no members",
                some_of(&unrelated)
            ));
        }
        notes
    }

    fn user_notes(self) -> Vec<String> {
        let tables = self.directory.tables;
        let mut notes = Vec::new();
        if names_managers(tables)
            && let Some(user) = Tree::new(tables, user::MANAGER).cycle(tables, user::MANAGER)
        {
            notes.push(format!(
                "{} is among their own managers; manager groups leave out that cycle and all below it",
                user.full_name()
            ));
        }
        let on_sites = [UserType::Partner, UserType::Customer, UserType::HighVolume];
        let has_users = |kind: &UserType| !self.directory.users_of_type(*kind).is_empty();
        if !self.configured_objects().is_empty() && on_sites.iter().any(has_users) {
            notes.push(
                "sharing sets and partner super users are not modelled, and grant nothing"
                    .to_owned(),
            );
        }
        notes
    }
}

fn some_of(names: &[String]) -> String {
    match names.split_at_checked(NAMES_SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
