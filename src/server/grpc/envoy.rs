//! Envoy's external authorization.
//!
//! Envoy can be set to let a request through when this call fails. So an error is counted and traced
//! as any other call's is, and then leaves as a [`denial`].

mod proxied;
mod route;
mod verdict;

#[allow(dead_code, clippy::all, clippy::restriction, reason = "generated code")]
mod pb {
    tonic::include_proto!("envoy.service.auth.v3");
}

use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use proxied::Proxied;
use route::Route;
use tonic::Code;
use verdict::BadRequest;

use super::framing::frame;
use crate::model::Permission;
use crate::service::{Caller, Error, Identity, Result, Role, Scope, Service, View};
use crate::snapshot::Check;

/// Takes the requests that the express route does not.
pub async fn check(
    service: Arc<Service>,
    caller: Caller,
    request: pb::CheckRequest,
) -> Result<pb::CheckResponse> {
    answer(&service, &caller.identity, &request)
}

pub fn express(service: &Service, identity: &Identity, message: &[u8]) -> Option<Result<Bytes>> {
    let request = pb::CheckRequest::decode(message).ok()?;
    Some(answer(service, identity, &request).map(frame))
}

/// The body of the response that stands for an error.
pub fn denial(code: Code, message: &str) -> Bytes {
    frame(verdict::failed(code, message))
}

fn answer(
    service: &Service,
    identity: &Identity,
    request: &pb::CheckRequest,
) -> Result<pb::CheckResponse> {
    let nothing = pb::AttributeContext::default();
    let attributes = request.attributes.as_ref().unwrap_or(&nothing);
    let route = Route::read(&attributes.context_extensions)?;
    let question = match Question::new(&route, &Proxied::new(attributes, route.jwt_metadata)) {
        Ok(question) => question,
        Err(bad_request) => return Ok(bad_request.into()),
    };
    let scope = Scope::org(question.org);
    let response = service.try_ask(identity, Role::Check, scope, |view| question.answer(view))?;
    response.ok_or_else(|| Error::unavailable("the org has no snapshot to answer from"))
}

struct Question<'a> {
    org: &'a str,
    user: String,
    activated: Vec<String>,
    /// The user needs them all.
    permissions: Vec<Permission<&'a str>>,
}

impl<'a> Question<'a> {
    fn new(route: &'a Route<'a>, request: &Proxied<'a>) -> Result<Self, BadRequest> {
        let user = request.user(route.user, route.user_kind)?;
        let org = match route.org {
            Some(source) => request.text(source)?,
            None => "",
        };
        let activated = match route.activated_claim {
            Some(claim) => request.activated(claim)?,
            None => Vec::new(),
        };
        let mut permissions = Vec::from_iter(route.permission.as_ref().map(Permission::borrowed));
        if let Some(object) = route.object {
            let access = request.access()?;
            permissions.push(Permission::Object { object, access });
        }
        Ok(Self {
            org,
            user,
            activated,
            permissions,
        })
    }

    fn answer(&self, view: &View<'_>) -> pb::CheckResponse {
        let mut last = None;
        for &permission in &self.permissions {
            let decision = view.check(Check {
                user: &self.user,
                permission,
                activated: &self.activated,
            });
            last = Some((permission, decision));
            if !decision.allowed() {
                break;
            }
        }
        match last {
            Some((permission, decision)) => {
                verdict::decided(&self.user, permission, decision, view.revision())
            }
            None => verdict::failed(Code::Internal, "the route asks for nothing"),
        }
    }
}
