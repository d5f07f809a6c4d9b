//! Operations on the rows that queries show and that are not stored.
//!
//! A write to a user's implicit login stores it. An assignment may name a group by its aggregate set.
//! All other derived rows are read-only.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::error::Result;
use super::given::Given;
use super::{Fields, Operation, WriteError};
use crate::model::schema::{assignment, user_login};
use crate::model::{Column, Id, Kind, name};
use crate::query::{Derived, derived, implicit_login_id};
use crate::tables::Tables;

/// An operation's fields, with each derived id replaced by what it stands for.
pub fn stored_terms<'a>(
    tables: &Tables,
    kind: Kind,
    operation: &'a Operation,
) -> Result<Cow<'a, Fields>> {
    let mut fields = Cow::Borrowed(&operation.fields);
    for (key, json) in &operation.fields {
        let (Some(column), Some(id)) = (kind.column(key), json.as_str()) else {
            continue;
        };
        let is_own_id = column == kind.id_column();
        let target = if is_own_id {
            kind
        } else if column.targets().contains(&Kind::PermissionSet) {
            Kind::PermissionSet
        } else {
            continue;
        };
        match derived(tables, target, &Id::new(id)) {
            None => {}
            Some(Derived::Login { user }) => {
                replace(fields.to_mut(), key, user_login::USER, &user)?
            }
            Some(Derived::Aggregate { group }) if column == assignment::SET => {
                replace(fields.to_mut(), key, assignment::GROUP, &group)?;
            }
            Some(Derived::Aggregate { .. }) => {
                let message = format!(
                    "{id} is a group's aggregate, which is read-only; change the group or its members"
                );
                return Err(WriteError::not_allowed(message).on(column));
            }
            Some(Derived::Grant) => {
                let message = format!(
                    "{id} is derived from a group's members, or implied by ModifyAllData or ViewAllData; change those"
                );
                return Err(WriteError::not_allowed(message).on(column));
            }
        }
    }
    Ok(fields)
}

/// Gives `column` the value `id` in place of the field `key`. The caller may have given that column too.
fn replace(fields: &mut Fields, key: &str, column: &Column, id: &Id) -> Result<()> {
    for (other, json) in fields.iter() {
        let agrees = json.is_null() || json.as_str().is_some_and(|text| Id::new(text) == *id);
        if name::same(other, column.name) && !agrees {
            let message = format!("{key} and {} name different records", column.name);
            return Err(WriteError::invalid_field(message).on(column));
        }
    }
    fields.retain(|other, _| other != key && !name::same(other, column.name));
    fields.insert(column.name.to_owned(), Json::from(id.to_string()));
    Ok(())
}

/// The id of the implicit login that an operation is about, if it is about one.
pub fn implicit_login(tables: &Tables, given: &Given<'_>) -> Option<Id> {
    if given.kind != Kind::UserLogin {
        return None;
    }
    // An id that is left names a stored login, or is the caller's choice for a new one.
    if given.get(user_login::ID).is_some() {
        return None;
    }
    let user = tables.target(user_login::USER, given.get(user_login::USER)?)?;
    let is_stored = user.children(user_login::USER).next().is_some();
    (!is_stored).then(|| implicit_login_id(user))
}
