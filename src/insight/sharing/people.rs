//! Changes to who is where: roles, territories, managers and the members of groups.

use std::collections::{BTreeMap, HashSet};

use super::{Concerned, Pair, SharingChange, Sides, parent_name, user_type};
use crate::model::schema::{group_member, public_group, role, territory, territory_user, user};
use crate::model::{Column, Kind, name};
use crate::tables::Row;

pub(super) fn compare(sides: &Sides<'_>, changes: &mut Vec<SharingChange>) {
    tree(sides, role::PARENT, "role", changes);
    tree(sides, territory::PARENT, "territory", changes);
    users(sides, changes);
    members(sides, changes);
    bosses(sides, changes);
}

/// A role or territory that comes or goes empty changes nothing. Its users are reported as moving.
fn tree(
    sides: &Sides<'_>,
    parent: &'static Column,
    noun: &'static str,
    changes: &mut Vec<SharingChange>,
) {
    for pair in sides.pairs(parent.kind, |node| node.full_name()) {
        let (Some(old), Some(new)) = (pair.old, pair.new) else {
            continue;
        };
        if pair.differs(parent) {
            let mut concerned = Concerned::default();
            add_subtree(&mut concerned, new, parent);
            add_other_bosses(&mut concerned, pair, parent);
            let [from, to] = [old, new].map(|node| or(parent_name(node, parent), "the top"));
            let description = format!("the {noun} {} moves from {from} to {to}", new.full_name());
            changes.push(concerned.change(noun, description));
        }
        let settings = [
            role::PORTAL_TYPE,
            role::CONTACT_ACCESS,
            role::CASE_ACCESS,
            role::OPPORTUNITY_ACCESS,
        ];
        for column in settings {
            if column.kind == parent.kind && pair.differs(column) {
                let mut concerned = Concerned::default();
                for node in [new].into_iter().chain(above(Some(new), parent)) {
                    add_users_in(&mut concerned, node);
                }
                let description =
                    format!("the role {} changes its {}", new.full_name(), column.name);
                changes.push(concerned.change(noun, description));
            }
        }
    }
}

fn or(name: String, instead: &str) -> String {
    if name.is_empty() {
        instead.to_owned()
    } else {
        name
    }
}

/// A side with a cycle has failed before this is called.
fn above<'a>(node: Option<Row<'a>>, parent: &Column) -> Vec<Row<'a>> {
    let first = node.and_then(|node| node.parent(parent));
    std::iter::successors(first, |node| node.parent(parent)).collect()
}

fn add_users_in(concerned: &mut Concerned, node: Row<'_>) {
    if node.kind() == Kind::UserRole {
        for user in node.children(user::ROLE) {
            concerned.add(user);
        }
        return;
    }
    let links = node.children(territory_user::TERRITORY);
    for user in links.filter_map(|link| link.parent(territory_user::USER)) {
        concerned.add(user);
    }
}

fn add_subtree(concerned: &mut Concerned, top: Row<'_>, parent: &'static Column) {
    let mut pending = vec![top];
    while let Some(node) = pending.pop() {
        add_users_in(concerned, node);
        pending.extend(node.children(parent));
    }
}

/// Adds those who are above the node on one side alone, since they gain or lose what is below it.
fn add_other_bosses(concerned: &mut Concerned, node: Pair<'_>, parent: &Column) {
    let before = above(node.old, parent);
    let after = above(node.new, parent);
    let folded = |node: &Row<'_>| name::folded(&node.full_name());
    for (one, other) in [(&before, &after), (&after, &before)] {
        let other: HashSet<String> = other.iter().map(folded).collect();
        for node in one.iter().filter(|node| !other.contains(&folded(node))) {
            add_users_in(concerned, *node);
        }
    }
}

/// Users to whom the same thing happens share a line.
fn users(sides: &Sides<'_>, changes: &mut Vec<SharingChange>) {
    let mut lines = BTreeMap::<(&'static str, String), Concerned>::new();
    for pair in sides.pairs(Kind::User, |user| user.full_name()) {
        let (Some(old), Some(new)) = (pair.old, pair.new) else {
            continue;
        };
        if pair.differs(user::ROLE) {
            let [from, to] = [old, new].map(|user| or(parent_name(user, user::ROLE), "none"));
            let line = ("role", format!("users move from the role {from} to {to}"));
            let concerned = lines.entry(line).or_insert_with(|| {
                let roles = Pair {
                    old: old.parent(user::ROLE),
                    new: new.parent(user::ROLE),
                };
                let mut bosses = Concerned::default();
                add_other_bosses(&mut bosses, roles, role::PARENT);
                bosses
            });
            concerned.add(new);
        }
        if user_type(old) != user_type(new) && has_defaults_or_rules(sides) {
            let line = ("user", "users get another UserType".to_owned());
            lines.entry(line).or_default().add(new);
        }
        if pair.differs(user::MANAGER) && has_defaults_or_rules(sides) {
            let line = ("user", "users get another manager".to_owned());
            let concerned = lines.entry(line).or_default();
            let managers = [old, new].map(|user| user.parent(user::MANAGER));
            for user in managers.into_iter().flatten().chain([new]) {
                concerned.add(user);
            }
        }
    }
    for ((topic, description), concerned) in lines {
        changes.push(concerned.change(topic, description));
    }
}

/// Without these, an org that never used sharing would be told of every new manager.
fn has_defaults_or_rules(sides: &Sides<'_>) -> bool {
    let tables = sides.new.snapshot.tables();
    let kinds = [
        Kind::SharingRule,
        Kind::Group,
        Kind::UserRole,
        Kind::Organization,
    ];
    kinds.iter().any(|kind| tables.len(*kind) > 0)
}

/// A user, or a group with its type, as in "the Role East".
fn describe(row: Row<'_>) -> String {
    let named = match row.kind() {
        Kind::Group => row.parent(public_group::RELATED).unwrap_or(row),
        _ => row,
    };
    let noun = match row.kind() {
        Kind::Group => match row.text(public_group::TYPE) {
            "Regular" => "group",
            "Queue" => "queue",
            other => other,
        },
        Kind::Territory2 => "territory",
        _ => "user",
    };
    format!("the {noun} {}", named.full_name())
}

fn members(sides: &Sides<'_>, changes: &mut Vec<SharingChange>) {
    let mut lines = BTreeMap::<String, Concerned>::new();
    for (container, member) in [
        (group_member::GROUP, group_member::MEMBER),
        (territory_user::TERRITORY, territory_user::USER),
    ] {
        let ends = |link: Row<'_>| {
            let [container, member] = [container, member].map(|end| link.parent(end).map(describe));
            format!("{container:?} {member:?}")
        };
        let counts = |link: &Row<'_>| {
            link.kind() == Kind::GroupMember || link.flag(territory_user::IS_ACTIVE)
        };
        for pair in sides.pairs(container.kind, ends) {
            let (side, link, verb) = match (pair.old.filter(counts), pair.new.filter(counts)) {
                (None, Some(link)) => (sides.new, link, "gains"),
                (Some(link), None) => (sides.old, link, "loses"),
                _ => continue,
            };
            let (Some(container), Some(member)) = (link.parent(container), link.parent(member))
            else {
                continue;
            };
            let container = describe(container);
            if member.kind() == Kind::User {
                lines
                    .entry(format!("{container} {verb} users"))
                    .or_default()
                    .add(member);
            } else {
                let line = lines.entry(format!("{container} {verb} {}", describe(member)));
                line.or_default()
                    .add_slots(side, &side.sharing.group_users(member, false));
            }
        }
    }
    for (description, concerned) in lines {
        changes.push(concerned.change("membership", description));
    }
}

fn bosses(sides: &Sides<'_>, changes: &mut Vec<SharingChange>) {
    for pair in sides.pairs(Kind::Group, describe) {
        let (Some(old), Some(new)) = (pair.old, pair.new) else {
            continue;
        };
        if !pair.differs(public_group::INCLUDES_BOSSES) {
            continue;
        }
        let mut concerned = Concerned::default();
        for (side, group) in [(sides.old, old), (sides.new, new)] {
            let reached = side.sharing.group_users(group, true);
            concerned.add_slots(side, &(reached - side.sharing.group_users(group, false)));
        }
        let description = format!("{} changes its DoesIncludeBosses", describe(new));
        changes.push(concerned.change("membership", description));
    }
}
