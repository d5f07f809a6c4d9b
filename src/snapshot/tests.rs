mod explanations;
mod fields;
mod groups;
mod objects;
mod properties;
pub mod random_org;
pub mod reference;
mod round_trip;
mod users;

use super::{Clock, Reason, Snapshot};
use crate::model::{FieldAccess, ObjectAccess, Permission};

pub fn org(yaml: &str) -> Snapshot {
    Snapshot::new(crate::format::from_yaml(yaml).unwrap().tables, 1, 1)
}

/// Reads `edit Account`, `read Account.Phone`, `ApexClass Billing` or `ModifyAllData`.
pub fn permission(text: &str) -> Permission<&str> {
    let Some((access, object)) = text.split_once(' ') else {
        return Permission::User(text);
    };
    if ObjectAccess::parse(access).is_none() {
        return Permission::SetupEntity {
            entity_type: access,
            name: object,
        };
    }
    match object.split_once('.') {
        Some((object, field)) => Permission::Field {
            object,
            field,
            access: FieldAccess::parse(access).unwrap(),
        },
        None => Permission::Object {
            object,
            access: ObjectAccess::parse(access).unwrap(),
        },
    }
}

impl Snapshot {
    fn reason(&self, user: &str, text: &str) -> Reason {
        self.check(user, permission(text), &[""; 0], &Clock::system())
            .reason()
    }

    #[track_caller]
    fn assert_allows(&self, user: &str, allowed: &[&str], denied: &[&str]) {
        let granted = allowed
            .iter()
            .chain(denied)
            .filter(|text| self.reason(user, text) == Reason::Granted);
        assert_eq!(granted.copied().collect::<Vec<_>>(), allowed);
    }
}
