//! The listeners, the guard and AuthorizationService.

mod access;
mod bad_requests;
mod broken_logs;
mod budget;
mod checks;
mod express;
mod guard;
mod json;
mod large;
mod listeners;
mod lists;
mod observing;
mod overload;
mod raw;
mod rotation;
mod sharing;
mod shutdown;

use grantd::proto::v1::authorization_service_client::AuthorizationServiceClient;
use grantd::proto::v1::{self, permission::Kind};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::Channel;
use tonic::{Request, Status, Streaming};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

const ORG: &str = "
users:
  ana: { sets: [Sales] }
  ben: { groups: [Team], sets: [{ name: Sales, expires: '2020-01-02T03:04:05.678Z' }] }
  cy: { sets: [Urgent] }
  finn: { sets: [Sales], frozen: true }
sets:
  Sales:
    permissions: [ApiEnabled]
    objects: { Account: [read, edit] }
    fields: { Account.Phone: [read, edit], Account.Rating: [read] }
    custom_permissions: [Discount]
  Urgent: { session: true, objects: { Account: [read, edit] } }
groups:
  Team: { sets: [Sales], mute: { objects: { Account: [edit] } } }
";

const AUTHORIZATION: &str = "/grantd.v1.AuthorizationService";

fn edit_account(user: &str) -> v1::CheckObjectRequest {
    let access = v1::ObjectAccess::Edit.into();
    v1::CheckObjectRequest {
        user: user.into(),
        object: "Account".into(),
        access,
        ..Default::default()
    }
}

fn on_object(object: &str, access: v1::ObjectAccess) -> Option<v1::Permission> {
    let kind = Kind::Object(v1::ObjectPermission {
        object: object.into(),
        access: access.into(),
    });
    Some(v1::Permission { kind: Some(kind) })
}

/// Whether `user` may edit Account.
fn check(user: &str) -> v1::Check {
    v1::Check {
        user: user.into(),
        permission: on_object("Account", v1::ObjectAccess::Edit),
        activated: Vec::new(),
    }
}

fn with_token<T>(token: Option<&str>, message: T) -> Request<T> {
    let mut request = Request::new(message);
    if let Some(token) = token {
        request
            .metadata_mut()
            .insert("authorization", format!("Bearer {token}").parse().unwrap());
    }
    request
}

async fn health(channel: Channel) -> ServingStatus {
    HealthClient::new(channel)
        .check(HealthCheckRequest::default())
        .await
        .unwrap()
        .into_inner()
        .status()
}

/// A StreamCheck that stays open.
struct OpenStream {
    questions: mpsc::Sender<v1::StreamCheckRequest>,
    answers: Streaming<v1::StreamCheckResponse>,
}

impl OpenStream {
    async fn new(channel: Channel, token: Option<&str>) -> Result<Self, Status> {
        let (questions, queue) = mpsc::channel(1);
        let request = with_token(token, ReceiverStream::new(queue));
        Ok(Self {
            questions,
            answers: AuthorizationServiceClient::new(channel)
                .stream_check(request)
                .await?
                .into_inner(),
        })
    }

    async fn ask(&mut self, user: &str) -> Result<v1::StreamCheckResponse, Status> {
        // If the stream has ended, reading it tells why.
        let _ = self
            .questions
            .send(v1::StreamCheckRequest {
                check: Some(check(user)),
                scope: None,
            })
            .await;
        self.answers.message().await.map(Option::unwrap)
    }
}
