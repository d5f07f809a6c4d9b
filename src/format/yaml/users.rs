//! Users and what they are assigned.

use super::keys::Keys;
use super::tree::{Node, Pair};
use crate::format::date::{DateOrder, parse_date};
use crate::format::error::Result;
use crate::format::stage::{Assignment, Given, Role, RowId, Sketch, Stage, Terms};
use crate::model::schema::{set_license_assign, user, user_login};
use crate::model::{Kind, name};

const USER_KEYS: &[&str] = &[
    "id",
    "name",
    "email",
    "federation_id",
    "active",
    "frozen",
    "profile",
    "sets",
    "groups",
    "set_licenses",
];
const ASSIGNMENT_KEYS: &[&str] = &["name", "expires", "active", "revoked"];

pub fn user(
    Pair { key, line, value }: Pair<'_>,
    stage: &mut Stage,
    order: Option<DateOrder>,
) -> Result<()> {
    let keys = Keys::new(value, "a user", USER_KEYS)?;
    let mut sketch = Sketch::new(Kind::User, Role::Row, line).named(key);
    let columns = [
        ("name", user::NAME),
        ("email", user::EMAIL),
        ("federation_id", user::FEDERATION_IDENTIFIER),
        ("active", user::IS_ACTIVE),
    ];
    keys.copy(&mut sketch, &columns)?;
    match (keys.get("profile"), keys.text("profile")?) {
        (None, _) => {}
        (Some(_), "") => sketch.set(user::PROFILE, Given::Null),
        (Some(node), name) => sketch.set(
            user::PROFILE,
            Given::Link(stage.mention(Kind::Profile, name, node.line)?),
        ),
    }
    let user = stage.add(&sketch)?;

    if let Some(is_frozen) = keys.flag("frozen")? {
        let login =
            Sketch::new(Kind::UserLogin, Role::Row, line).with(user_login::USER, Given::Link(user));
        stage.add(&login.with(user_login::IS_FROZEN, Given::Bool(is_frozen)))?;
    }
    for (name, line) in keys.names("set_licenses")? {
        let license = stage.mention(Kind::PermissionSetLicense, name, line)?;
        let sketch = Sketch::new(Kind::PermissionSetLicenseAssign, Role::Row, line)
            .with(set_license_assign::ASSIGNEE, Given::Link(user))
            .with(set_license_assign::LICENSE, Given::Link(license));
        stage.add(&sketch)?;
    }
    for (key, kind) in [
        ("sets", Kind::PermissionSet),
        ("groups", Kind::PermissionSetGroup),
    ] {
        for item in keys.items(key) {
            let (name, terms) = assigned(item, order)?;
            let target = Some(stage.mention(kind, name, item.line)?);
            let (set, group) = if kind == Kind::PermissionSet {
                (target, None)
            } else {
                (None, target)
            };
            let row = Assignment {
                id: RowId::NONE,
                line: item.line,
                user: Some(user),
                set,
                group,
                terms,
            };
            stage.rows.assignments.push(row);
        }
    }
    Ok(())
}

/// A name alone, or a map with the name and what limits the assignment.
fn assigned(item: &Node, order: Option<DateOrder>) -> Result<(&str, Terms)> {
    if !item.is_map() {
        return Ok((
            item.text("an assignment")?,
            Terms::new(Some(Terms::NEVER), Some(true), Some(false)),
        ));
    }
    let keys = Keys::new(item, "an assignment", ASSIGNMENT_KEYS)?;
    let missing = || {
        item.error(
            "this assignment has no `name`".into(),
            "write { name: Sales, expires: 2027-04-03 }",
        )
    };
    let name = keys.get("name").ok_or_else(missing)?.text("`name`")?;
    let expires = match keys.get("expires") {
        None => Terms::NEVER,
        Some(node) => match node.text("`expires`")? {
            text if name::same(text, "never") => Terms::NEVER,
            text => parse_date(text, order)
                .map_err(|error| node.error(format!("`expires` {error}"), &error.help()))?,
        },
    };
    Ok((
        name,
        Terms::new(
            Some(expires),
            keys.flag("active")?.or(Some(true)),
            keys.flag("revoked")?.or(Some(false)),
        ),
    ))
}
