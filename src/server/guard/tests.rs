//! What tests on loopback cannot reach: listeners that other machines can, and the passing of time.

use super::*;
use crate::service::ErrorKind;

const CHECK: Need = Need::Role(Role::Check);
const WRITE: Need = Need::Role(Role::Write);

fn guard_of(callers: &str) -> Result<Guard, pem::Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, callers).unwrap();
    Guard::load(&Security {
        callers: Some(file.path().into()),
        ..Security::default()
    })
}

fn refusal(guard: &Guard, peer: &Peer, need: Need) -> Option<ErrorKind> {
    guard
        .admit(peer, &HeaderMap::new(), need)
        .err()
        .map(|error| error.kind)
}

#[test]
fn an_exposed_listener_serves_only_probes_unless_told_otherwise() {
    let remote = Peer::default();
    let guard = Guard::load(&Security::default()).unwrap();
    assert_eq!(refusal(&guard, &remote, Need::Nothing), None);
    for need in [Need::Identity, CHECK, WRITE] {
        assert_eq!(
            refusal(&guard, &remote, need),
            Some(ErrorKind::Unauthenticated)
        );
    }
    let insecure = Guard::load(&Security {
        insecure: true,
        ..Security::default()
    })
    .unwrap();
    assert_eq!(refusal(&insecure, &remote, WRITE), None);
}

#[test]
fn a_local_entry_holds_only_on_local_listeners() {
    let guard =
        guard_of("callers: [{name: app, local: true, roles: [check], orgs: ['*']}]").unwrap();
    let local = Peer {
        local: true,
        ..Peer::default()
    };
    assert_eq!(refusal(&guard, &local, CHECK), None);
    assert_eq!(
        refusal(&guard, &local, WRITE),
        Some(ErrorKind::PermissionDenied)
    );
    assert_eq!(
        refusal(&guard, &Peer::default(), CHECK),
        Some(ErrorKind::Unauthenticated)
    );
}

#[test]
fn a_certificate_stops_working_when_it_expires_on_an_open_connection() {
    let guard =
        guard_of("callers: [{name: app, certificate: app, roles: [check], orgs: ['*']}]").unwrap();
    let until = |expiry| Peer {
        certificate: Some(Certificate {
            names: vec!["app".into()],
            expiry,
        }),
        ..Peer::default()
    };
    assert_eq!(refusal(&guard, &until(i64::MAX), CHECK), None);
    assert_eq!(
        refusal(&guard, &until(1), CHECK),
        Some(ErrorKind::Unauthenticated)
    );
}

#[test]
fn a_faulty_callers_file_is_refused_without_showing_a_token() {
    let faults = [
        (
            "{name: a, token: SECRET, roles: [read], orgs: [a]}",
            "16 or more",
        ),
        ("{name: a, roles: [read], orgs: [a]}", "exactly one"),
        (
            "{name: a, local: true, roles: [read], orgs: [a], rate_limit: 0}",
            "rate_limit is",
        ),
        (
            "{name: a, token: SECRET-0123456789, local: true, roles: [read], orgs: [a]}",
            "exactly one",
        ),
        (
            "{name: a, token: SECRET-0123456789, roles: [check]}",
            "line 2",
        ),
        (
            "{name: a, SECRET-0123456789, roles: [read], orgs: [a]}",
            "line 2",
        ),
        (
            "{name: a, local: true, roles: [SECRET], orgs: [a]}",
            "line 2",
        ),
        (
            "{name: a, local: true, roles: [read], orgs: [a]}\n- {name: b, local: true, roles: [read], orgs: [a]}",
            "same credentials",
        ),
    ];
    for (entry, cause) in faults {
        let message = guard_of(&format!("callers:\n- {entry}"))
            .err()
            .unwrap()
            .to_string();
        assert!(
            message.contains(cause) && !message.contains("SECRET"),
            "{message}"
        );
    }
}
