//! The limits of docs/limits.md that no other module reaches: at each, and past it.

mod commands;
mod requests;
mod room;

use grantd::proto::v1;

const ORG: &str = "users: {ana: {sets: [Sales]}}\nsets: {Sales: {permissions: [ApiEnabled]}}\n";

/// `count` times, whether `user` has ApiEnabled.
fn batch(user: &str, count: usize) -> v1::BatchCheckRequest {
    let permission = v1::Permission {
        kind: Some(v1::permission::Kind::UserPermission("ApiEnabled".into())),
    };
    let check = v1::Check {
        user: user.into(),
        permission: Some(permission),
        activated: Vec::new(),
    };
    v1::BatchCheckRequest {
        checks: vec![check; count],
        scope: None,
    }
}
