//! Permissions as people type them: `edit Account`, `read Account.Phone`, `ModifyAllData`, `ApexClass Billing`.

#[cfg(test)]
mod tests;

use super::schema::TAB;
use super::{FieldAccess, ObjectAccess, Permission, name, standard};

/// Those that may be typed in any case and with dashes. Other types are taken as Salesforce spells them.
pub const ENTITY_TYPES: [&str; 5] = [
    "CustomPermission",
    "ApexClass",
    "ApexPage",
    "FlowDefinition",
    "TabSet",
];

/// These may be typed in any case too. They are not offered for a slip, since `Tag` may be a product's own type.
const MORE_ENTITY_TYPES: &[&str] = &[TAB, "RecordType"];

/// Why a text is no permission.
#[derive(Debug, thiserror::Error)]
#[error("{cause}{}", help.as_ref().map(|help| format!("\n  help: {help}")).unwrap_or_default())]
pub struct Slip {
    pub cause: String,
    pub help: Option<String>,
}

type Parsed = Result<Permission<String>, Slip>;

fn slip(cause: String) -> Parsed {
    Err(Slip { cause, help: None })
}

pub fn parse(text: &str) -> Parsed {
    let text = text.trim();
    if text.len() > 3 * name::MAX_LENGTH {
        return slip(format!(
            "a name can have at most {} bytes",
            name::MAX_LENGTH
        ));
    }
    let Some((first, rest)) = text.split_once(char::is_whitespace) else {
        return user_permission(text);
    };
    let target = rest.trim_start();
    // "Edit Events" stays access to an object, which a product of its own may have.
    let reads_as_access = ObjectAccess::parse(first).is_some() && name::is_plain(target);
    if let Some(permission) = standard::permission_labelled(text).filter(|_| !reads_as_access) {
        return Ok(Permission::User(permission.to_owned()));
    }
    if let Some(access) = ObjectAccess::parse(first) {
        return on_target(access, target.strip_prefix("on ").unwrap_or(target));
    }
    let known = ENTITY_TYPES
        .iter()
        .chain(MORE_ENTITY_TYPES)
        .copied()
        .find(|known| name::same(known, &first.replace(['-', '_'], "")));
    let nearest = name::nearest(
        first,
        ObjectAccess::ALL.map(word).into_iter().chain(ENTITY_TYPES),
    );
    match (known, nearest) {
        (None, Some(nearest)) => slip(format!(
            "{first:?} is no kind of access: did you mean {nearest:?}?"
        )),
        (None, None) if !first.starts_with(|letter: char| letter.is_ascii_uppercase()) => {
            let words = ObjectAccess::ALL.map(word).join(", ");
            let help = format!("say {words}, or a setup entity's type, such as ApexClass");
            Err(Slip {
                cause: format!("{first:?} is no kind of access"),
                help: Some(help),
            })
        }
        _ if ObjectAccess::parse(target).is_some() && known.is_none() => slip(format!(
            "the access comes first: did you mean \"{target} {first}\"?"
        )),
        _ => Ok(Permission::SetupEntity {
            entity_type: known.unwrap_or(first).to_owned(),
            name: target.to_owned(),
        }),
    }
}

fn user_permission(text: &str) -> Parsed {
    if ObjectAccess::parse(text).is_some() {
        slip(format!(
            "{text} what? Name an object or a field, as in \"{text} Account\""
        ))
    } else if standard::split_field(text).is_some() {
        slip(format!("say which access, as in \"read {text}\""))
    } else if name::is_plain(text) {
        Ok(Permission::User(text.to_owned()))
    } else {
        slip(format!("{text:?} cannot be the name of a user permission"))
    }
}

fn on_target(access: ObjectAccess, target: &str) -> Parsed {
    if name::is_plain(target) {
        return Ok(Permission::Object {
            object: target.to_owned(),
            access,
        });
    }
    let Some((object, field)) = standard::split_field(target) else {
        return slip(format!(
            "expected one OBJECT or OBJECT.FIELD after {}, not {target:?}",
            word(access)
        ));
    };
    match FieldAccess::parse(access.name()) {
        Some(access) => Ok(Permission::Field {
            object: object.to_owned(),
            field: field.to_owned(),
            access,
        }),
        None => slip(format!(
            "a field takes read, create or edit, not {}",
            word(access)
        )),
    }
}

/// An access as it is typed.
pub fn word(access: ObjectAccess) -> &'static str {
    match access {
        ObjectAccess::Read => "read",
        ObjectAccess::Create => "create",
        ObjectAccess::Edit => "edit",
        ObjectAccess::Delete => "delete",
        ObjectAccess::ViewAllRecords => "view-all",
        ObjectAccess::ModifyAllRecords => "modify-all",
        ObjectAccess::ViewAllFields => "view-all-fields",
    }
}
