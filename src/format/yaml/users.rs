//! Users and what they are assigned.

use super::keys::Keys;
use super::sharing::choice;
use super::tree::{Node, Pair};
use crate::format::date::{DateOrder, parse_date};
use crate::format::error::Result;
use crate::format::rows::{Assignment, FileRows, InputRow, InputValue, Role, RowId, Validity};
use crate::model::schema::{set_license_assign, territory_user, user, user_login};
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
    "type",
    "nickname",
    "role",
    "manager",
    "territories",
];
/// Each word for a type of user, and the UserType that it stands for.
const USER_TYPES: [(&str, &str); 11] = [
    ("internal", "Standard"),
    ("partner", "PowerPartner"),
    ("customer", "PowerCustomerSuccess"),
    ("guest", "Guest"),
    ("standard", "Standard"),
    ("power_partner", "PowerPartner"),
    ("power_customer_success", "PowerCustomerSuccess"),
    ("customer_success", "CustomerSuccess"),
    ("csp_lite_portal", "CspLitePortal"),
    ("csn_only", "CsnOnly"),
    ("automated_process", "AutomatedProcess"),
];
const ASSIGNMENT_KEYS: &[&str] = &["name", "expires", "active", "revoked"];

pub fn user(
    Pair { key, line, value }: Pair<'_>,
    file: &mut FileRows,
    order: Option<DateOrder>,
) -> Result<()> {
    let keys = Keys::new(value, "a user", USER_KEYS)?;
    let mut row = InputRow::new(Kind::User, Role::Row, line).named(key);
    let columns = [
        ("name", user::NAME),
        ("email", user::EMAIL),
        ("federation_id", user::FEDERATION_IDENTIFIER),
        ("active", user::IS_ACTIVE),
        ("nickname", user::NICKNAME),
    ];
    keys.copy(&mut row, &columns)?;
    if let Some(node) = keys.get("type") {
        let user_type = choice(node, "type of user", &USER_TYPES)?;
        row.set(user::USER_TYPE, InputValue::Text(user_type));
    }
    for (key, column, kind) in [
        ("profile", user::PROFILE, Kind::Profile),
        ("role", user::ROLE, Kind::UserRole),
        ("manager", user::MANAGER, Kind::User),
    ] {
        match (keys.get(key), keys.text(key)?) {
            (None, _) => {}
            (Some(_), "") => row.set(column, InputValue::Null),
            (Some(node), name) => {
                row.set(
                    column,
                    InputValue::Row(file.mention(kind, name, node.line)?),
                );
            }
        }
    }
    let user = file.add(&row)?;

    if let Some(is_frozen) = keys.flag("frozen")? {
        let login = InputRow::new(Kind::UserLogin, Role::Row, line)
            .with(user_login::USER, InputValue::Row(user));
        file.add(&login.with(user_login::IS_FROZEN, InputValue::Bool(is_frozen)))?;
    }
    for (name, line) in keys.names("territories")? {
        let territory = file.mention(Kind::Territory2, name, line)?;
        let row = InputRow::new(Kind::UserTerritory2Association, Role::Row, line)
            .with(territory_user::USER, InputValue::Row(user))
            .with(territory_user::TERRITORY, InputValue::Row(territory));
        file.add(&row)?;
    }
    for (name, line) in keys.names("set_licenses")? {
        let license = file.mention(Kind::PermissionSetLicense, name, line)?;
        let row = InputRow::new(Kind::PermissionSetLicenseAssign, Role::Row, line)
            .with(set_license_assign::ASSIGNEE, InputValue::Row(user))
            .with(set_license_assign::LICENSE, InputValue::Row(license));
        file.add(&row)?;
    }
    for (key, kind) in [
        ("sets", Kind::PermissionSet),
        ("groups", Kind::PermissionSetGroup),
    ] {
        for item in keys.items(key) {
            let (name, validity) = assigned(item, order)?;
            let target = Some(file.mention(kind, name, item.line)?);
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
                validity,
            };
            file.bulk.assignments.push(row);
        }
    }
    Ok(())
}

/// A name alone, or a map with the name and what limits the assignment.
fn assigned(item: &Node, order: Option<DateOrder>) -> Result<(&str, Validity)> {
    if !item.is_map() {
        return Ok((
            item.text("an assignment")?,
            Validity::new(Some(Validity::NEVER), Some(true), Some(false)),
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
        None => Validity::NEVER,
        Some(node) => match node.text("`expires`")? {
            text if name::same(text, "never") => Validity::NEVER,
            text => parse_date(text, order)
                .map_err(|error| node.error(format!("`expires` {error}"), &error.help()))?,
        },
    };
    Ok((
        name,
        Validity::new(
            Some(expires),
            keys.flag("active")?.or(Some(true)),
            keys.flag("revoked")?.or(Some(false)),
        ),
    ))
}
