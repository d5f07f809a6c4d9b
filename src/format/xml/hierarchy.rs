//! Roles, territories, public groups and queues in metadata XML.

use super::tree::Element;
use crate::format::error::Result;
use crate::format::rows::{FileRows, InputRow, InputValue, Role, members};
use crate::model::audience::Audience;
use crate::model::schema::{public_group, role, territory};
use crate::model::{Column, Kind};

/// The lists in `queueMembers`, and whom each item of a list stands for.
const MEMBER_LISTS: [(&str, Audience); 5] = [
    ("users", Audience::User),
    ("publicGroups", Audience::Group),
    ("roles", Audience::Role),
    ("roleAndSubordinates", Audience::RoleAndSubordinates),
    (
        "roleAndSubordinatesInternal",
        Audience::RoleAndSubordinatesInternal,
    ),
];

/// Metadata does not say which roles are a portal's, so the row adds to what an export says.
pub fn role(root: &Element, name: &str, file: &mut FileRows) -> Result<()> {
    let mut row = InputRow::new(Kind::UserRole, Role::Row, root.line).named(name);
    row.set(
        role::PARENT,
        parent(root, "parentRole", role::PARENT, file)?,
    );
    for (element, column) in [
        ("name", role::LABEL),
        ("contactAccessLevel", role::CONTACT_ACCESS),
        ("caseAccessLevel", role::CASE_ACCESS),
        ("opportunityAccessLevel", role::OPPORTUNITY_ACCESS),
    ] {
        row.set(column, InputValue::Text(root.text_of(element)));
    }
    file.add(&row)?;
    Ok(())
}

pub fn territory(root: &Element, name: &str, file: &mut FileRows) -> Result<()> {
    let parent = parent(root, "parentTerritory", territory::PARENT, file)?;
    let row = InputRow::new(Kind::Territory2, Role::Row, root.line)
        .named(name)
        .with(territory::LABEL, InputValue::Text(root.text_of("name")))
        .with(territory::PARENT, parent);
    file.add(&row)?;
    Ok(())
}

fn parent(
    root: &Element,
    element: &str,
    column: &Column,
    file: &mut FileRows,
) -> Result<InputValue<'static>> {
    match root.text_of(element) {
        "" => Ok(InputValue::Null),
        name => Ok(InputValue::Row(file.mention(
            column.kind,
            name,
            root.line,
        )?)),
    }
}

/// A public group or a queue. Metadata lists the members of queues alone, and not always.
pub fn group(root: &Element, group_type: &str, name: &str, file: &mut FileRows) -> Result<()> {
    let lists_members = root.all("queueMembers").next().is_some();
    let role = if lists_members {
        Role::Whole
    } else {
        Role::Row
    };
    let mut row = InputRow::new(Kind::Group, role, root.line)
        .named(name)
        .with(public_group::TYPE, InputValue::Text(group_type))
        .with(public_group::LABEL, InputValue::Text(root.text_of("name")));
    if root.all("doesIncludeBosses").next().is_some() {
        let includes_bosses = root.flag("doesIncludeBosses")?;
        row.set(
            public_group::INCLUDES_BOSSES,
            InputValue::Bool(includes_bosses),
        );
    }
    let group = file.add(&row)?;

    for lists in root.all("queueMembers") {
        for (list, audience) in MEMBER_LISTS {
            for item in lists.all(list).flat_map(|list| &list.children) {
                members::add_member(file, group, audience, item.text(), item.line)?;
            }
        }
    }
    for entry in root.all("queueSobject") {
        members::add_object(file, group, entry.required("sobjectType")?, entry.line)?;
    }
    Ok(())
}
