//! GetObjectAccess says why, and GetUserAccess gives all that one user holds.

use grantd::proto::v1::{GrantState, ObjectAccess, Reason};

use super::guard::CALLERS;
use super::*;
use crate::support::{Server, eventually};

const READ: i32 = ObjectAccess::Read as i32;
const EDIT: i32 = ObjectAccess::Edit as i32;

const STAFF: &str = "
users:
  ana:
    id: ana-id
    profile: Standard
    sets:
      - { name: Sales, expires: '2999-01-02T00:00:00Z' }
      - { name: Cases, expires: '2998-01-02T00:00:00Z' }
      - { name: Admin, expires: '2020-01-02T00:00:00Z' }
      - Urgent
  finn: { id: finn-id, sets: [Sales], frozen: true }
  root: { sets: [Admin] }
profiles:
  Standard: { permissions: [ApiEnabled] }
sets:
  Sales:
    objects: { Account: [read, edit] }
    fields: { Account.Phone: [read, edit], Account.Rating: [read] }
    custom_permissions: [Discount]
  Cases: { objects: { Case: [read] } }
  Urgent: { session: true, objects: { Lead: [read] } }
  Admin: { permissions: [ViewAllData] }
";

fn everything_of(user: &str) -> v1::GetUserAccessRequest {
    v1::GetUserAccessRequest {
        user: user.into(),
        ..Default::default()
    }
}

fn object_names(answer: &v1::GetUserAccessResponse) -> Vec<&str> {
    answer.objects.iter().map(|held| &*held.object).collect()
}

#[tokio::test]
async fn object_access_says_why_and_is_logged_and_counted() {
    let server = Server::from_yaml_with(STAFF, ["--decision-log", "all"]);
    let mut client = server.authz().await;
    let cases = [
        ("ana", "Account", Reason::Granted, "ana-id", "granted"),
        ("ana", "Lead", Reason::NotGranted, "ana-id", "not_granted"),
        (
            "ana",
            "Acount",
            Reason::UnknownName,
            "ana-id",
            "unknown_name",
        ),
        (
            "finn",
            "Account",
            Reason::InactiveUser,
            "finn-id",
            "inactive_user",
        ),
        ("nobody", "Account", Reason::UnknownUser, "", "unknown_user"),
    ];
    for (user, object, reason, id, label) in cases {
        let request = v1::GetObjectAccessRequest {
            user: user.into(),
            object: object.into(),
            fields: vec!["phone".into(), "Phnoe".into()],
            ..Default::default()
        };
        let answer = client
            .get_object_access(request)
            .await
            .unwrap()
            .into_inner();
        assert_eq!(
            (answer.reason(), &*answer.user_id),
            (reason, id),
            "{user} {object}"
        );
        let is_granted = reason == Reason::Granted;
        assert_eq!(answer.readable_fields == ["phone"], is_granted);
        if object == "Account" {
            assert_eq!(answer.unknown_fields, ["Phnoe"]);
        }
        let series = format!("grantd_decisions_total{{allowed=\"{is_granted}\",reason=\"{label}\"");
        assert_eq!(server.metric(&series), 1.0);
    }

    let log = || std::fs::read_to_string(server.path("stdout")).unwrap();
    eventually("the decisions", || {
        log().matches('\n').count() == cases.len()
    });
    let first: serde_json::Value = serde_json::from_str(log().lines().next().unwrap()).unwrap();
    assert_eq!(first["permission"], "any access to Account");
    assert_eq!(first["allowed"], true);
}

#[tokio::test]
async fn user_access_holds_what_the_checks_allow_and_the_next_expiry() {
    let server = Server::from_yaml(STAFF);
    let mut client = server.authz().await;
    let mut ask = async |request| client.get_user_access(request).await.unwrap().into_inner();

    let ana = ask(everything_of("ana")).await;
    assert_eq!((ana.reason(), &*ana.user_id), (Reason::Granted, "ana-id"));
    let access_to = |answer: &v1::GetUserAccessResponse, object: &str| {
        let held = answer.objects.iter().find(|held| held.object == object);
        held.map(|held| held.access.clone())
    };
    assert_eq!(access_to(&ana, "Account"), Some(vec![READ, EDIT]));
    assert_eq!(access_to(&ana, "Case"), Some(vec![READ]));
    assert_eq!(access_to(&ana, "Lead"), None);
    assert!(
        ana.objects
            .iter()
            .all(|held| held.readable_fields.is_empty())
    );
    assert_eq!(ana.user_permissions, ["ApiEnabled"]);
    assert_eq!(ana.setup_entities[0].name, "Discount");
    assert_eq!(
        ana.next_expire_time.unwrap().to_string(),
        "2998-01-02T00:00:00Z"
    );
    assert!(ana.other_objects.is_empty());

    let mut request = v1::GetUserAccessRequest {
        activated: vec!["Urgent".into()],
        objects: vec!["lead".into(), "Nothing".into(), "Account".into()],
        include_fields: true,
        ..everything_of("ana")
    };
    let some = ask(request.clone()).await;
    assert_eq!(object_names(&some), ["lead", "Nothing", "Account"]);
    assert_eq!(access_to(&some, "lead"), Some(vec![READ]));
    assert!(some.objects[2].readable_fields.contains(&"Id".to_owned()));
    request.granted_fields_only = true;
    let account = ask(request).await.objects.remove(2);
    assert_eq!(account.readable_fields, ["Phone", "Rating"]);
    assert_eq!(account.editable_fields, ["Phone"]);

    assert!(
        ask(everything_of("root"))
            .await
            .other_objects
            .contains(&READ)
    );
    for (user, reason) in [("finn", Reason::InactiveUser), ("x", Reason::UnknownUser)] {
        let answer = ask(everything_of(user)).await;
        assert_eq!((answer.reason(), object_names(&answer)), (reason, vec![]));
    }
}

#[tokio::test]
async fn only_a_reader_learns_what_a_user_is_assigned() {
    let callers = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&callers, CALLERS).unwrap();
    let server = Server::from_yaml_with(STAFF, ["--callers".as_ref(), callers.path()]);
    let mut client = server.authz().await;
    let mut ask = async |token, user| {
        let request = with_token(Some(token), everything_of(user));
        client.get_user_access(request).await.unwrap().into_inner()
    };

    let full = ask("token-of-the-admin", "ana-id").await;
    assert_eq!((&*full.username, &*full.profile), ("ana", "Standard"));
    let state_of = |set: &str| {
        let mut assignments = full.assignments.iter();
        assignments
            .find(|held| held.permission_set == set)
            .unwrap()
            .state()
    };
    let expected = [
        GrantState::Active,
        GrantState::Expired,
        GrantState::NotActivated,
    ];
    assert_eq!(["Sales", "Admin", "Urgent"].map(state_of), expected);

    let without_names = v1::GetUserAccessResponse {
        username: String::new(),
        profile: String::new(),
        assignments: Vec::new(),
        ..full.clone()
    };
    assert_eq!(ask("token-of-the-check", "ana-id").await, without_names);
    assert!(ask("token-of-the-admin", "anna").await.notes[0].contains("did you mean"));
    assert!(ask("token-of-the-check", "anna").await.notes.is_empty());
}
