//! Who holds a permission, and why one user does or does not.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::holders::access_names;
use super::{Page, state_name};
use crate::model::{AccessSet, FieldAccess, Kind, ObjectAccess, Permission};
use crate::service::{Error, ListRequest};
use crate::snapshot::{Check, GrantPath, GrantState, ListOptions, Reason};

const USERS_PER_PAGE: usize = 100;

impl Page<'_> {
    fn permission(&self) -> Result<Permission<&str>, Error> {
        let params = self.params;
        let object = params.object.as_str();
        let field = params.field.as_str();
        let name = params.permission.as_str();
        let permission = match (name, params.entity_type.as_str(), field) {
            ("", _, "") => ObjectAccess::parse(&params.access)
                .map(|access| Permission::Object { object, access }),
            ("", _, _) => FieldAccess::parse(&params.access).map(|access| Permission::Field {
                object,
                field,
                access,
            }),
            (_, "", _) => Some(Permission::User(name)),
            (_, entity_type, _) => Some(Permission::SetupEntity { entity_type, name }),
        };
        permission.ok_or_else(|| {
            Error::invalid_argument(format!(
                "access: {:?} is not one that can be granted here",
                params.access
            ))
        })
    }

    pub(super) fn object(&self) -> Value {
        let object = self.params.object.as_str();
        let mut users = BTreeMap::new();
        let mut givers = BTreeMap::<_, (_, AccessSet)>::new();
        for access in ObjectAccess::ALL {
            let permission = Permission::Object { object, access };
            users.insert(
                access.name(),
                self.snapshot
                    .holders(permission, ListOptions::default(), self.clock)
                    .len(),
            );
            for giver in self.snapshot.givers(permission) {
                givers
                    .entry(giver.row.handle())
                    .or_insert((giver.row, AccessSet::empty()))
                    .1 |= access.into();
            }
        }
        json!({
            "hint": self.snapshot.name_hint(Permission::Object { object, access: ObjectAccess::Read }),
            "users": users,
            "givers": givers.into_values().map(|(row, access)| json!({ "to": self.link(row), "access": access_names(access) })).collect::<Vec<_>>(),
            "fields": self.snapshot.field_names(object),
        })
    }

    pub(super) fn who(&self) -> Result<Value, Error> {
        let permission = self.permission()?;
        let page = self.view.list(&ListRequest {
            permission,
            options: ListOptions::default(),
            page_size: USERS_PER_PAGE,
            page_token: &self.params.after,
        })?;
        let rows = page
            .users
            .iter()
            .filter_map(|user| self.snapshot.tables().by_id(Kind::User, &user.id));
        let givers = self.snapshot.givers(permission).into_iter().map(|giver| {
            json!({ "to": self.link(giver.row), "state": if giver.session_based { "NotActivated" } else { "Active" } })
        });
        Ok(json!({
            "title": permission.to_string(),
            "hint": self.snapshot.name_hint(permission),
            "total": page.total,
            "users": rows.map(|user| self.link(user)).collect::<Vec<_>>(),
            "next": Some(&page.next_page_token).filter(|token| !token.is_empty()),
            "givers": givers.collect::<Vec<_>>(),
        }))
    }

    pub(super) fn why(&self) -> Result<Value, Error> {
        let permission = self.permission()?;
        let explanation = self.view.explain(Check {
            user: &self.params.name,
            permission,
            activated: &[],
        })?;
        Ok(json!({
            "title": permission.to_string(),
            "allowed": explanation.decision.allowed(),
            "reason": reason_name(explanation.decision.reason()),
            "paths": explanation.paths.iter().map(path).collect::<Vec<_>>(),
            "notes": explanation.notes,
        }))
    }
}

/// As the page's scripts spell it.
fn reason_name(reason: Reason) -> &'static str {
    match reason {
        Reason::Granted => "Granted",
        Reason::NotGranted => "NotGranted",
        Reason::UnknownUser => "UnknownUser",
        Reason::InactiveUser => "InactiveUser",
        Reason::UnknownName => "UnknownName",
        Reason::NoObjectAccess => "NoObjectAccess",
        Reason::ReadOnlyField => "ReadOnlyField",
    }
}

fn path(path: &GrantPath) -> Value {
    json!({
        "permission": path.permission.to_string(),
        "state": state_name(path.state),
        "profile": path.profile,
        "group": path.group,
        "set": path.permission_set,
        "impliedBy": path.implied_by,
        "mutedBy": path.muted_by.as_ref().filter(|_| path.state == GrantState::Muted),
        "expires": path.expires,
    })
}
