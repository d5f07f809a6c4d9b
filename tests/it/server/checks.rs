//! Each RPC's answers.

use grantd::proto::v1::{FieldAccess, GrantState, ObjectAccess, Reason, Scope};
use prost::Message;
use tonic::Code;

use super::raw::{Raw, answer, framed};
use super::*;
use crate::support::{Server, replace};

#[tokio::test]
async fn an_object_check_gives_its_reason() {
    let server = Server::from_yaml(ORG);
    let mut client = server.authz().await;
    let cases = [
        (edit_account("ANA"), Reason::Granted),
        (edit_account("ben"), Reason::NotGranted),
        (edit_account("cy"), Reason::NotGranted),
        (
            v1::CheckObjectRequest {
                activated: vec!["Urgent".into()],
                ..edit_account("cy")
            },
            Reason::Granted,
        ),
        (edit_account("finn"), Reason::InactiveUser),
        (edit_account("nobody"), Reason::UnknownUser),
        (
            v1::CheckObjectRequest {
                object: "Acount".into(),
                ..edit_account("ana")
            },
            Reason::UnknownName,
        ),
    ];
    for (request, reason) in cases {
        let answer = client
            .check_object(request.clone())
            .await
            .unwrap()
            .into_inner();
        assert_eq!(
            (answer.allowed, answer.reason(), answer.revision),
            (reason == Reason::Granted, reason, 1),
            "{request:?}"
        );
    }
}

#[tokio::test]
async fn a_field_check_needs_the_field_and_its_object() {
    let server = Server::from_yaml(ORG);
    let mut client = server.authz().await;
    let cases = [
        ("ana", "Phone", FieldAccess::Edit, Reason::Granted),
        ("ana", "Rating", FieldAccess::Read, Reason::Granted),
        ("ana", "Rating", FieldAccess::Edit, Reason::NotGranted),
        ("ana", "Phone", FieldAccess::Create, Reason::NoObjectAccess),
        (
            "ana",
            "CreatedDate",
            FieldAccess::Edit,
            Reason::ReadOnlyField,
        ),
    ];
    for (user, field, access, reason) in cases {
        let (user, object, access) = (user.into(), "Account".into(), access.into());
        let request = v1::CheckFieldRequest {
            user,
            object,
            field: field.into(),
            access,
            ..Default::default()
        };
        assert_eq!(
            client
                .check_field(request)
                .await
                .unwrap()
                .into_inner()
                .reason(),
            reason,
            "{field}"
        );
    }
}

#[tokio::test]
async fn every_kind_of_permission_can_be_checked() {
    let server = Server::from_yaml(ORG);
    let mut client = server.authz().await;
    let kinds = [
        Kind::UserPermission("ApiEnabled".into()),
        Kind::SetupEntity(v1::SetupEntity {
            r#type: "CustomPermission".into(),
            name: "Discount".into(),
        }),
        Kind::Field(v1::FieldPermission {
            object: "Account".into(),
            field: "Phone".into(),
            access: 1,
        }),
        Kind::Object(v1::ObjectPermission {
            object: "Account".into(),
            access: 1,
        }),
    ];
    for kind in kinds {
        for (user, allowed) in [("ana", true), ("cy", false)] {
            let permission = Some(v1::Permission {
                kind: Some(kind.clone()),
            });
            let request = v1::CheckPermissionRequest {
                user: user.into(),
                permission,
                ..Default::default()
            };
            assert_eq!(
                client
                    .check_permission(request)
                    .await
                    .unwrap()
                    .into_inner()
                    .allowed,
                allowed,
                "{kind:?}"
            );
        }
    }
}

#[tokio::test]
async fn batches_of_any_size_answer_in_order() {
    let server = Server::from_yaml(ORG);
    let mut client = server.authz().await;
    for size in [0, 1, 100, 50_000] {
        let checks = (0..size)
            .map(|index| check(if index % 3 == 0 { "ana" } else { "ben" }))
            .collect();
        let answer = client
            .batch_check(v1::BatchCheckRequest {
                checks,
                scope: None,
            })
            .await
            .unwrap()
            .into_inner();
        assert!(
            answer
                .decisions
                .iter()
                .map(|decision| decision.allowed)
                .eq((0..size).map(|index| index % 3 == 0))
        );
    }
}

#[tokio::test]
async fn a_stream_answers_each_question_from_the_latest_revision() {
    let server = Server::from_yaml(ORG);
    let mut stream = OpenStream::new(server.channel().await, None).await.unwrap();
    assert!(stream.ask("ana").await.unwrap().allowed);
    replace(
        &server.path("org.yaml"),
        ORG.replace("ana: { sets: [Sales] }", "ana: {}"),
    );
    crate::support::eventually("the reload", || {
        server.metric("grantd_snapshot_revision") == 2.0
    });
    let answer = stream.ask("ana").await.unwrap();
    assert_eq!((answer.allowed, answer.revision), (false, 2));
    assert_eq!(
        stream.ask("").await.unwrap_err().message(),
        "check.user: is required"
    );
}

#[tokio::test]
async fn questions_that_arrive_together_keep_their_order_and_their_own_orgs() {
    let folder = tempfile::tempdir().unwrap();
    let other = folder.path().join("other.yaml");
    std::fs::write(&other, ORG.replace("ana: { sets: [Sales] }", "ana: {}")).unwrap();
    let server = Server::from_yaml_with(ORG, ["--from", &format!("other={}", other.display())]);
    // Runs of one org, which are answered together, and then both orgs in turn.
    let asked: Vec<_> = (0..300)
        .map(|n| {
            (
                ["ana", "ben"][n % 3 / 2],
                ["", "other"][n / if n < 200 { 100 } else { 1 } % 2],
            )
        })
        .collect();
    let request = |(user, org): (&str, &str)| v1::StreamCheckRequest {
        check: Some(check(user)),
        scope: (!org.is_empty()).then(|| v1::Scope {
            org: org.into(),
            ..Default::default()
        }),
    };
    let requests: Vec<_> = asked
        .iter()
        .copied()
        .chain([("", ""), ("ana", "")])
        .map(request)
        .collect();
    let mut answers = server
        .authz()
        .await
        .stream_check(tokio_stream::iter(requests))
        .await
        .unwrap()
        .into_inner();
    for question in asked {
        assert_eq!(
            answers.message().await.unwrap().unwrap().allowed,
            question == ("ana", "")
        );
    }
    assert_eq!(
        answers.message().await.unwrap_err().message(),
        "check.user: is required"
    );
}

#[tokio::test]
async fn object_access_keeps_the_callers_spelling() {
    let server = Server::from_yaml(ORG);
    let fields = ["phone", "RATING", "Secret__c"].map(String::from).into();
    let request = v1::GetObjectAccessRequest {
        user: "ana".into(),
        object: "account".into(),
        fields,
        ..Default::default()
    };
    let answer = server
        .authz()
        .await
        .get_object_access(request)
        .await
        .unwrap()
        .into_inner();
    assert_eq!(
        answer.access().collect::<Vec<_>>(),
        [ObjectAccess::Read, ObjectAccess::Edit]
    );
    assert_eq!(answer.readable_fields, ["phone", "RATING"]);
    assert_eq!(
        (answer.createable_fields.len(), answer.editable_fields),
        (0, vec!["phone".to_owned()])
    );
}

#[tokio::test]
async fn an_explanation_shows_what_was_muted_expired_or_misspelt() {
    let server = Server::from_yaml(ORG);
    let mut client = server.authz().await;
    let mut explain = async |user| {
        client
            .explain(v1::ExplainRequest {
                check: Some(check(user)),
                scope: None,
            })
            .await
            .unwrap()
            .into_inner()
    };
    let answer = explain("ben").await;
    let path = |state| {
        answer
            .paths
            .iter()
            .find(|path| path.state() == state)
            .unwrap()
    };
    assert_eq!(
        (
            answer.decision.unwrap().allowed,
            answer.revision,
            answer.paths.len()
        ),
        (false, 1, 2)
    );
    let muted = path(GrantState::Muted);
    assert_eq!(
        [&muted.permission_set, &muted.group, &muted.muted_by],
        ["Sales", "Team", "Team_Muted"]
    );
    assert_eq!(muted.permission, check("ben").permission);
    assert_eq!(
        path(GrantState::Expired).expire_time.unwrap().to_string(),
        "2020-01-02T03:04:05.678Z"
    );
    assert_eq!(
        explain("finn").await.paths[0].state(),
        GrantState::UserInactive
    );
    assert!(explain("fin").await.notes.concat().contains("finn"));
}

#[tokio::test]
async fn a_request_that_arrives_byte_by_byte_gets_the_same_answer() {
    let server = Server::from_yaml(ORG);
    let (response, mut request) = Raw::connect(&server.address)
        .await
        .open(&format!("{AUTHORIZATION}/CheckObject"))
        .await
        .unwrap();
    for byte in framed(&edit_account("ana").encode_to_vec()) {
        request.send_data(vec![byte].into(), false).unwrap();
        tokio::time::sleep(std::time::Duration::from_millis(1)).await;
    }
    request.send_data(Default::default(), true).unwrap();
    assert!(answer::<v1::CheckObjectResponse>(response).await.allowed);
}

#[tokio::test]
async fn a_scope_picks_the_org_the_history_and_the_least_revision() {
    let other = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
    std::fs::write(
        &other,
        "users: { ana: {} }\nsets: { Sales: { objects: { Account: [read] } } }",
    )
    .unwrap();
    let server = Server::from_yaml_with(
        ORG,
        ["--from", &format!("other={}", other.path().display())],
    );
    let mut client = server.authz().await;
    let mut ask = async |org: &str, min_revision, epoch| {
        let request = v1::CheckObjectRequest {
            scope: Some(Scope {
                org: org.into(),
                min_revision,
                epoch,
            }),
            ..edit_account("ana")
        };
        let answer = client
            .check_object(request)
            .await
            .map_err(|status| status.code())?
            .into_inner();
        Ok((answer.allowed, answer.revision))
    };
    assert_eq!(ask("default", 1, 0).await, Ok((true, 1)));
    assert_eq!(ask("other", 0, 0).await, Ok((false, 1)));
    assert_eq!(ask("absent", 0, 0).await, Err(Code::NotFound));
    assert_eq!(ask("", 0, 7).await, Err(Code::FailedPrecondition));
    assert_eq!(ask("", 2, 0).await, Err(Code::Unavailable));

    replace(
        &server.path("org.yaml"),
        ORG.replace("ana: { sets: [Sales] }", "ana: {}"),
    );
    let mut answer = ask("", 2, 0).await;
    for _ in 0..60 {
        if answer == Err(Code::Unavailable) {
            answer = ask("", 2, 0).await;
        }
    }
    assert_eq!(answer, Ok((false, 2)));
}
