//! Permissions as people type them: `edit Account`, `read Account.Phone`, `ModifyAllData`, `ApexClass Billing`.

#[cfg(test)]
mod tests;

use anyhow::{Result, anyhow, bail, ensure};

use super::{FieldAccess, ObjectAccess, Permission, name, standard};

/// Those that may be typed in any case and with dashes. Other types are taken as Salesforce spells them.
pub const ENTITY_TYPES: [&str; 5] = ["CustomPermission", "ApexClass", "ApexPage", "FlowDefinition", "TabSet"];

pub fn parse(text: &str) -> Result<Permission<String>> {
    let text = text.trim();
    ensure!(text.len() <= 3 * name::MAX_LENGTH, "a name can have at most {} bytes", name::MAX_LENGTH);
    let Some((first, rest)) = text.split_once(char::is_whitespace) else { return user_permission(text) };
    let target = rest.trim_start();
    if let Some(access) = ObjectAccess::parse(first) {
        return on_target(access, target.strip_prefix("on ").unwrap_or(target));
    }
    let known = ENTITY_TYPES.into_iter().find(|known| name::same(known, &first.replace(['-', '_'], "")));
    let nearest = name::nearest(first, ObjectAccess::ALL.map(word).into_iter().chain(ENTITY_TYPES));
    match (known, nearest) {
        (None, Some(nearest)) => bail!("{first:?} is no kind of access: did you mean {nearest:?}?"),
        (None, None) if !first.starts_with(|letter: char| letter.is_ascii_uppercase()) => bail!(
            "{first:?} is no kind of access\n  help: say {}, or a setup entity's type, such as ApexClass",
            ObjectAccess::ALL.map(word).join(", ")
        ),
        _ if ObjectAccess::parse(target).is_some() && known.is_none() => {
            bail!("the access comes first: did you mean \"{target} {first}\"?")
        }
        _ => Ok(Permission::SetupEntity { entity_type: known.unwrap_or(first).to_owned(), name: target.to_owned() }),
    }
}

fn user_permission(text: &str) -> Result<Permission<String>> {
    ensure!(ObjectAccess::parse(text).is_none(), "{text} what? Name an object or a field, as in \"{text} Account\"");
    ensure!(standard::split_field(text).is_none(), "say which access, as in \"read {text}\"");
    ensure!(name::is_plain(text), "{text:?} cannot be the name of a user permission");
    Ok(Permission::User(text.to_owned()))
}

fn on_target(access: ObjectAccess, target: &str) -> Result<Permission<String>> {
    if name::is_plain(target) {
        return Ok(Permission::Object { object: target.to_owned(), access });
    }
    let (object, field) = standard::split_field(target)
        .ok_or_else(|| anyhow!("expected one OBJECT or OBJECT.FIELD after {}, not {target:?}", word(access)))?;
    let access = FieldAccess::parse(access.name())
        .ok_or_else(|| anyhow!("a field takes read, create or edit, not {}", word(access)))?;
    Ok(Permission::Field { object: object.to_owned(), field: field.to_owned(), access })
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
