//! Who holds a permission, and why one user does or does not.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use tonic::Status;

use super::View;
use super::holders::access_names;
use crate::model::{AccessSet, FieldAccess, Id, Kind, ObjectAccess, Permission};
use crate::snapshot::{GrantPath, GrantState, ListOptions};

const USERS_PER_PAGE: usize = 100;

impl View<'_> {
    fn permission(&self) -> Result<Permission<&str>, Status> {
        let asked = self.asked;
        let (object, field, name) = (
            asked.object.as_str(),
            asked.field.as_str(),
            asked.permission.as_str(),
        );
        let permission = match (name, asked.entity_type.as_str(), field) {
            ("", _, "") => ObjectAccess::parse(&asked.access)
                .map(|access| Permission::Object { object, access }),
            ("", _, _) => FieldAccess::parse(&asked.access).map(|access| Permission::Field {
                object,
                field,
                access,
            }),
            (_, "", _) => Some(Permission::User(name)),
            (_, entity_type, _) => Some(Permission::SetupEntity { entity_type, name }),
        };
        permission.ok_or_else(|| {
            Status::invalid_argument(format!(
                "access: {:?} is not one that can be granted here",
                asked.access
            ))
        })
    }

    pub(super) fn object(&self) -> Value {
        let object = self.asked.object.as_str();
        let (mut users, mut givers) = (BTreeMap::new(), BTreeMap::<_, (_, AccessSet)>::new());
        for access in ObjectAccess::ALL {
            let permission = Permission::Object { object, access };
            users.insert(
                access.name(),
                self.snapshot
                    .holders(permission, ListOptions::default(), &self.clock)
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

    pub(super) fn who(&self) -> Result<Value, Status> {
        let (permission, after) = (
            self.permission()?,
            Some(&self.asked.after)
                .filter(|id| !id.is_empty())
                .map(|id| Id::new(id)),
        );
        let page = self.snapshot.list(
            permission,
            ListOptions::default(),
            after.as_ref(),
            USERS_PER_PAGE,
            &self.clock,
        );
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
            "next": page.users.last().filter(|_| page.more).map(|user| user.id.to_string()),
            "givers": givers.collect::<Vec<_>>(),
        }))
    }

    pub(super) fn why(&self) -> Result<Value, Status> {
        let permission = self.permission()?;
        let explanation =
            self.snapshot
                .explain(&self.asked.name, permission, &[""; 0], &self.clock);
        Ok(json!({
            "title": permission.to_string(),
            "allowed": explanation.decision.allowed(),
            "reason": format!("{:?}", explanation.decision.reason()),
            "paths": explanation.paths.iter().map(path).collect::<Vec<_>>(),
            "notes": explanation.notes,
        }))
    }
}

fn path(path: &GrantPath) -> Value {
    json!({
        "permission": path.permission.to_string(),
        "state": format!("{:?}", path.state),
        "profile": path.profile,
        "group": path.group,
        "set": path.permission_set,
        "impliedBy": path.implied_by,
        "mutedBy": path.muted_by.as_ref().filter(|_| path.state == GrantState::Muted),
        "expires": path.expires,
    })
}
