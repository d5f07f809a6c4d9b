//! An org large enough that its users fill many shards, and its batches are taken in steps.

use std::fmt::Write;

use grantd::proto::v1::{FieldAccess, ListUsersWithPermissionRequest as List, Reason};

use super::*;
use crate::support::Server;

/// Above `MANY_USERS` in `snapshot/batch.rs`.
const USERS: usize = 26_000;
const SETS: &str = "
sets:
  Sales: { objects: { Account: [read, edit] }, fields: { Account.Phone: [read, edit] } }
  Urgent: { session: true, objects: { Account: [read, edit] } }
groups:
  Team: { sets: [Sales], mute: { fields: { Account.Phone: [edit] } } }
users:
";
/// What a user has, and the answers on editing Account and Account.Phone. Users take these in turn.
const CASES: [(&str, [Reason; 2]); 7] = [
    ("sets: [Sales]", [Reason::Granted, Reason::Granted]),
    ("sets: []", [Reason::NotGranted, Reason::NoObjectAccess]),
    ("groups: [Team]", [Reason::Granted, Reason::NotGranted]),
    (
        "sets: [Urgent]",
        [Reason::NotGranted, Reason::NoObjectAccess],
    ),
    (
        "sets: [{ name: Sales, expires: 2999-01-01 }]",
        [Reason::Granted, Reason::Granted],
    ),
    (
        "sets: [{ name: Sales, expires: 2020-01-01 }]",
        [Reason::NotGranted, Reason::NoObjectAccess],
    ),
    (
        "sets: [Sales], frozen: true",
        [Reason::InactiveUser, Reason::InactiveUser],
    ),
];

fn id(user: usize) -> String {
    format!("005{user:012}")
}

/// From 3 to 46 bytes, since names of different lengths are hashed in different ways.
fn username(user: usize) -> String {
    format!("u{user}@{}", "x".repeat(user % 40))
}

fn spelling(user: usize) -> String {
    match user % 6 {
        0 => id(user),
        1 => id(user) + "AAA",
        2 => username(user).to_uppercase(),
        3 => format!("id:{}", id(user)),
        _ => username(user),
    }
}

fn expected(user: usize, question: usize) -> Reason {
    if user < USERS {
        CASES[user % CASES.len()].1[question]
    } else {
        Reason::UnknownUser
    }
}

#[tokio::test]
async fn checks_batches_streams_and_lists_all_give_what_the_org_says() {
    let mut org = SETS.to_owned();
    for (user, (holdings, _)) in (0..USERS).zip(CASES.iter().cycle()) {
        writeln!(
            org,
            "  {}: {{ id: '{}', {holdings} }}",
            username(user),
            id(user)
        )
        .unwrap();
    }
    let server = Server::from_yaml(&org);
    let mut client = server.authz().await;
    let phone = v1::FieldPermission {
        object: "Account".into(),
        field: "Phone".into(),
        access: FieldAccess::Edit.into(),
    };
    let permissions = [
        check("").permission,
        Some(v1::Permission {
            kind: Some(Kind::Field(phone)),
        }),
    ];
    let mut asked: Vec<_> = (0..USERS + 100)
        .flat_map(|user| [(user, 0), (user, 1)])
        .collect();
    fastrand::Rng::with_seed(1).shuffle(&mut asked);
    let ask = |&(user, question): &(usize, usize)| v1::Check {
        permission: permissions[question].clone(),
        ..check(&spelling(user))
    };
    let verify = |&(user, question): &(usize, usize), allowed: bool, reason: Reason| {
        let expected = expected(user, question);
        assert_eq!(
            (allowed, reason),
            (expected == Reason::Granted, expected),
            "{}, {question}",
            spelling(user)
        );
    };

    // A small batch is read in place, and a large one by prost.
    let (few, rest) = asked.split_at(2_000);
    for batch in few.chunks(100).chain(rest.chunks(10_000)) {
        let request = v1::BatchCheckRequest {
            checks: batch.iter().map(ask).collect(),
            scope: None,
        };
        let decisions = client
            .batch_check(request)
            .await
            .unwrap()
            .into_inner()
            .decisions;
        assert_eq!(decisions.len(), batch.len());
        batch
            .iter()
            .zip(decisions)
            .for_each(|(one, decision)| verify(one, decision.allowed, decision.reason()));
    }

    let requests = few.iter().map(|one| v1::StreamCheckRequest {
        check: Some(ask(one)),
        scope: None,
    });
    let mut answers = client
        .stream_check(tokio_stream::iter(Vec::from_iter(requests)))
        .await
        .unwrap()
        .into_inner();
    for one in few {
        let answer = answers.message().await.unwrap().unwrap();
        verify(one, answer.allowed, answer.reason());
    }

    for one in &few[..200] {
        let v1::Check {
            user, permission, ..
        } = ask(one);
        let request = v1::CheckPermissionRequest {
            user,
            permission,
            ..Default::default()
        };
        let answer = client.check_permission(request).await.unwrap().into_inner();
        verify(one, answer.allowed, answer.reason());
    }

    for (question, permission) in permissions.iter().cloned().enumerate() {
        let request = List {
            permission,
            page_size: i32::MAX,
            ..Default::default()
        };
        let listed = client
            .list_users_with_permission(request)
            .await
            .unwrap()
            .into_inner()
            .users;
        let holders = (0..USERS).filter(|user| expected(*user, question) == Reason::Granted);
        assert!(
            listed
                .into_iter()
                .map(|user| user.username)
                .eq(holders.map(username)),
            "{question}"
        );
    }
}
