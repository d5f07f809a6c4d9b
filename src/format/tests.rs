//! Each test writes files as users have them, loads them, and asks who may do what.

mod yaml;

use std::path::PathBuf;

use super::*;
use crate::model::{FieldAccess, ObjectAccess, Permission};
use crate::snapshot::{Clock, Snapshot};

/// Asks as the command line does: `read Account`, `edit Account.Phone`, `ApiEnabled`, `ApexClass Billing`.
fn may(loaded: &Loaded, user: &str, question: &str) -> bool {
    let permission = match question.split_once(' ') {
        None => Permission::User(question),
        Some((verb, name)) => match (ObjectAccess::parse(verb), name.split_once('.')) {
            (None, _) => Permission::SetupEntity { entity_type: verb, name },
            (Some(access), None) => Permission::Object { object: name, access },
            (Some(_), Some((object, field))) => {
                Permission::Field { object, field, access: FieldAccess::parse(verb).unwrap() }
            }
        },
    };
    Snapshot::new(loaded.tables.clone(), 0, 0).check(user, permission, &[""; 0], &Clock::system()).allowed()
}
