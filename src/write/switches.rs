//! Refuses `Permissions<Name>` flags that are meant to take access away, and would not.

use super::WriteError;
use super::error::Result;
use crate::model::{Kind, Switches, name, standard};
use crate::tables::Tables;

/// Any name can be a permission, so only a slip of this many letters counts as a misspelling.
const MAX_SLIP: usize = 2;
/// Shorter names are all close to one another.
const MIN_LENGTH: usize = 6;

type Given<'a> = [(&'a str, Option<bool>)];

/// `before` and `after` are the record's flags as text, and `prefix` is what their fields start with.
pub fn check(
    tables: &Tables,
    kind: Kind,
    prefix: &str,
    given: &Given<'_>,
    [before, after]: [&str; 2],
) -> Result<()> {
    let is_on = |flags: &str, permission: &str| Switches::state(flags, permission) == Some(true);
    let is_given = |permission: &str| given.iter().any(|(other, _)| name::same(other, permission));
    let takes_away = |state: Option<bool>| match kind {
        Kind::PermissionSet => state != Some(true),
        Kind::MutingPermissionSet => state == Some(true),
        _ => state == Some(false),
    };
    let mut unknown = given.iter().filter(|(permission, state)| {
        takes_away(*state)
            && permission.len() >= MIN_LENGTH
            && tables.named(Kind::UserPermission, permission).is_empty()
    });
    if unknown.clone().next().is_some() {
        let known: Vec<String> = match kind {
            Kind::PermissionSet => Switches::read(after)
                .map(|(permission, _)| permission.to_owned())
                .collect(),
            _ => tables
                .rows(Kind::UserPermission)
                .map(|permission| permission.name().to_owned())
                .collect(),
        };
        let others: Vec<&String> = known.iter().filter(|known| !is_given(known)).collect();
        let slip = unknown.find_map(|(typed, _)| {
            Some((typed, others.iter().find(|meant| is_slip(typed, meant))?))
        });
        if let Some((typed, meant)) = slip {
            let message = format!(
                "there is no user permission {typed:?}; did you mean \"{prefix}{meant}\"? \
                 If not, create its UserPermission record first"
            );
            return Err(WriteError::invalid_field(message).on_field(&format!("{prefix}{typed}")));
        }
    }
    let view = standard::VIEW_ALL_DATA;
    let modify = standard::MODIFY_ALL_DATA;
    if kind == Kind::PermissionSet
        && is_on(before, view)
        && !is_on(after, view)
        && is_on(after, modify)
    {
        let message = format!("{modify} includes {view}; turn both off");
        return Err(WriteError::integrity(message).on_field(&format!("{prefix}{view}")));
    }
    Ok(())
}

/// Names that differ in their digits are a series.
fn is_slip(typed: &str, meant: &str) -> bool {
    let digits = |text: &str| text.bytes().filter(u8::is_ascii_digit).collect::<Vec<_>>();
    typed.len().abs_diff(meant.len()) <= MAX_SLIP
        && digits(typed) == digits(meant)
        && strsim::osa_distance(&name::folded(typed), &name::folded(meant)) <= MAX_SLIP
}
