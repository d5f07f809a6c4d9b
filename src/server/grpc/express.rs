//! Answers a small check on the serving thread, with no task, lock or wait.
//!
//! It takes only the plain case: one whole, uncompressed message about a revision that is here.
//! The rest goes to the tonic service, which asks the same [`Question`].

use bytes::{BufMut, Bytes};
use prost::Message;
use tonic::Status;

use super::authorization::{Question, answer_batch};
use super::{envoy, health};
use crate::proto::{borrowed, v1};
use crate::server::guard::Identity;
use crate::server::guard::routes::Rpc;
use crate::server::{Api, Asking, Role, limits};

/// Before each message: a byte that says whether it is compressed, and four for its length.
pub const PREFIX_LENGTH: usize = 5;

/// From a request's body to the response's, or to `None` where the call must take the long way.
pub type Handler = fn(&Api, &Identity, &[u8]) -> Option<Result<Bytes, Status>>;

pub fn handler(rpc: &Rpc) -> Option<Handler> {
    Some(match rpc.path.as_str() {
        "/grantd.v1.AuthorizationService/CheckObject" => ask::<v1::CheckObjectRequest>,
        "/grantd.v1.AuthorizationService/CheckField" => ask::<v1::CheckFieldRequest>,
        "/grantd.v1.AuthorizationService/CheckPermission" => ask::<v1::CheckPermissionRequest>,
        "/grantd.v1.AuthorizationService/BatchCheck" => batch,
        "/grantd.v1.AuthorizationService/GetObjectAccess" => ask::<v1::GetObjectAccessRequest>,
        "/grpc.health.v1.Health/Check" => {
            |api, _, body| Some(health::check(api, &unframe(body)?).map(|answer| frame(&answer)))
        }
        envoy::CHECK => |api, identity, body| {
            Some(envoy::check(api, identity, &unframe(body)?).map(|answer| frame(&answer)))
        },
        _ => return None,
    })
}

fn ask<Q: Question>(api: &Api, identity: &Identity, body: &[u8]) -> Option<Result<Bytes, Status>> {
    let question: Q = unframe(body)?;
    let answer = api.with_current(identity, Role::Check, question.scope(), |snapshot| {
        question
            .answer(&Asking::new(api, identity, question.scope(), snapshot))
            .map(|answer| frame(&answer))
    });
    answer.transpose().map(Result::flatten)
}

fn batch(api: &Api, identity: &Identity, body: &[u8]) -> Option<Result<Bytes, Status>> {
    let Some((checks, scope)) = borrowed::batch(plain_message(body)?) else {
        return ask::<v1::BatchCheckRequest>(api, identity, body);
    };
    let answer = api.with_current(identity, Role::Check, scope.as_ref(), |snapshot| {
        frame(&answer_batch(
            &Asking::new(api, identity, scope.as_ref(), snapshot),
            &checks,
        ))
    });
    answer.transpose()
}

fn unframe<M: Message + Default>(body: &[u8]) -> Option<M> {
    M::decode(plain_message(body)?).ok()
}

fn plain_message(body: &[u8]) -> Option<&[u8]> {
    let (&[compressed, length @ ..], message) = body.split_first_chunk::<PREFIX_LENGTH>()?;
    let is_plain = compressed == 0 && u32::from_be_bytes(length) as usize == message.len();
    (is_plain && message.len() <= limits::MAX_INLINE_MESSAGE).then_some(message)
}

pub fn frame(message: &impl Message) -> Bytes {
    let length = message.encoded_len();
    let mut body = Vec::with_capacity(PREFIX_LENGTH + length);
    body.put_u8(0);
    body.put_u32(length as u32);
    message.encode_raw(&mut body);
    body.into()
}
