//! Changes to objects' defaults, masters, sharing rules and restriction rules.

use std::collections::BTreeMap;

use super::{Concerned, Pair, SharingChange, Sides, user_type};
use crate::model::schema::{entity_particle, restriction_rule, sharing_rule, user};
use crate::model::{Kind, name};
use crate::tables::Row;

pub(super) fn compare(sides: &Sides<'_>, changes: &mut Vec<SharingChange>) {
    defaults(sides, changes);
    masters(sides, changes);

    let key = |rule: Row<'_>| format!("{}.{}", rule.text(sharing_rule::OBJECT), rule.name());
    for pair in sides.pairs(Kind::SharingRule, key) {
        let (Some(rule), Some(event)) = (pair.either(), event(pair)) else {
            continue;
        };
        let mut concerned = Concerned::default();
        for side in sides.both() {
            let object = rule.text(sharing_rule::OBJECT);
            concerned.add_slots(side, &side.sharing.rule_users(object, rule.name()));
        }
        changes.push(concerned.change("rule", format!("the sharing rule {} {event}", key(rule))));
    }

    let key = |rule: Row<'_>| {
        let object = rule.text(restriction_rule::OBJECT);
        match rule.name() {
            "" => format!(
                "{object} for {} to {}",
                rule.text(restriction_rule::USER_CRITERIA),
                rule.text(restriction_rule::RECORD_FILTER)
            ),
            name => format!("{object}.{name}"),
        }
    };
    for pair in sides.pairs(Kind::RestrictionRule, key) {
        if let (Some(rule), Some(event)) = (pair.either(), event(pair)) {
            let readers = sides.readers(rule.text(restriction_rule::OBJECT), |_| true);
            let description = format!("the restriction rule {} {event}", key(rule));
            changes.push(readers.change("restriction", description));
        }
    }
}

/// What happened to a rule, if anything that a check could notice.
fn event(pair: Pair<'_>) -> Option<String> {
    let (Some(_), Some(new)) = (pair.old, pair.new) else {
        return Some(
            if pair.new.is_some() {
                "is added"
            } else {
                "is removed"
            }
            .to_owned(),
        );
    };
    let mut changed = Vec::new();
    for column in new.kind().columns().iter().skip(1) {
        if !column.in_key && !column.name.ends_with("Label") && pair.differs(column) {
            changed.push(column.name);
        }
    }
    (!changed.is_empty()).then(|| format!("changes its {}", changed.join(" and ")))
}

fn defaults(sides: &Sides<'_>, changes: &mut Vec<SharingChange>) {
    let mut objects = BTreeMap::new();
    for side in sides.both() {
        let named = side.snapshot.tables().rows(Kind::EntityDefinition);
        let named = named.map(|object| object.name().to_owned());
        for object in named.chain(side.sharing.configured_objects()) {
            objects.insert(name::folded(&object), object);
        }
    }
    let is_internal = |user: Row<'_>| user_type(user) == "standard";
    for object in objects.into_values() {
        let (old_internal, old_external, old_hierarchies) = sides.old.sharing.defaults(&object);
        let (new_internal, new_external, new_hierarchies) = sides.new.sharing.defaults(&object);
        for (what, old, new, for_internal) in [
            ("default", old_internal, new_internal, true),
            ("external default", old_external, new_external, false),
        ] {
            if old != new {
                let readers = sides.readers(&object, |user| is_internal(user) == for_internal);
                let description = format!(
                    "the {what} of {object} changes from {} to {}",
                    old.name(),
                    new.name()
                );
                changes.push(readers.change("default", description));
            }
        }
        if old_hierarchies != new_hierarchies {
            let readers = sides.readers(&object, |user| user.link(user::ROLE).is_some());
            let state = if new_hierarchies { "on" } else { "off" };
            changes.push(readers.change(
                "default",
                format!("hierarchies are turned {state} for {object}"),
            ));
        }
    }
}

fn masters(sides: &Sides<'_>, changes: &mut Vec<SharingChange>) {
    let master = |field: Option<Row<'_>>| {
        let field = field.filter(|field| !field.text(entity_particle::MASTER_OBJECT).is_empty())?;
        let object = name::folded(field.text(entity_particle::MASTER_OBJECT));
        Some((
            object,
            field.flag(entity_particle::WRITE_REQUIRES_MASTER_READ),
        ))
    };
    for pair in sides.pairs(Kind::EntityParticle, |field| field.name().to_owned()) {
        if let Some(field) = pair.either()
            && master(pair.old) != master(pair.new)
        {
            let readers = sides.readers(field.text(entity_particle::SOBJECT_TYPE), |_| true);
            let description = format!("the master-detail field {} changes", field.name());
            changes.push(readers.change("default", description));
        }
    }
}
