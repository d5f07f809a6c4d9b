//! Envoy's external authorization.
//!
//! Envoy can be set to let a request through when this call fails. So an error is counted and traced
//! as any other call's is, and then leaves as a denial: see [`deny_if_failed`].

mod proxied;
mod route;
mod verdict;

#[allow(clippy::all, clippy::restriction, reason = "generated code")]
mod pb {
    tonic::include_proto!("envoy.service.auth.v3");
}

use std::sync::Arc;

use http::header::CONTENT_TYPE;
use tonic::service::RoutesBuilder;
use tonic::{Request, Response, Status};

use super::express;
use super::reply::Reply;
use crate::model::Permission;
use crate::proto::v1::Scope;
use crate::server::guard::Identity;
use crate::server::{Api, Asking, Caller, Role, limits};
use pb::authorization_server::{Authorization, AuthorizationServer};
use proxied::Proxied;
use route::Route;
use verdict::Unfit;

pub const CHECK: &str = "/envoy.service.auth.v3.Authorization/Check";

pub fn mount(routes: &mut RoutesBuilder, api: &Arc<Api>) {
    routes.add_service(
        AuthorizationServer::new(Service(api.clone()))
            .max_decoding_message_size(limits::MAX_MESSAGE),
    );
}

/// Takes the requests that are too large for the serving threads.
struct Service(Arc<Api>);

#[tonic::async_trait]
impl Authorization for Service {
    async fn check(
        &self,
        request: Request<pb::CheckRequest>,
    ) -> Result<Response<pb::CheckResponse>, Status> {
        check(
            &self.0,
            &Caller::of(request.extensions())?.identity,
            request.get_ref(),
        )
        .map(Response::new)
    }
}

pub fn check(
    api: &Api,
    identity: &Identity,
    request: &pb::CheckRequest,
) -> Result<pb::CheckResponse, Status> {
    let nothing = pb::AttributeContext::default();
    let attributes = request.attributes.as_ref().unwrap_or(&nothing);
    let route = Route::read(&attributes.context_extensions)?;
    let question = match Question::new(&route, &Proxied::new(attributes, route.jwt_metadata)) {
        Ok(question) => question,
        Err(unfit) => return Ok(unfit.into()),
    };
    let scope = Some(&question.scope);
    let answer = api.with_current(identity, Role::Check, scope, |snapshot| {
        question.answer(&Asking::new(api, identity, scope, snapshot))
    });
    answer?.ok_or_else(|| Status::unavailable("the org has no snapshot to answer from"))
}

struct Question<'a> {
    scope: Scope,
    user: String,
    activated: Vec<String>,
    /// The user needs them all.
    permissions: Vec<Permission<&'a str>>,
}

impl<'a> Question<'a> {
    fn new(route: &'a Route<'a>, request: &Proxied<'a>) -> Result<Self, Unfit> {
        let user = request.user(route.user, route.user_kind)?;
        let org = route
            .org
            .map(|source| request.text(source))
            .transpose()?
            .unwrap_or_default();
        let activated = route
            .activated_claim
            .map(|claim| request.activated(claim))
            .transpose()?
            .unwrap_or_default();
        let mut permissions = Vec::from_iter(route.permission.as_ref().map(Permission::borrowed));
        if let Some(object) = route.object {
            permissions.push(Permission::Object {
                object,
                access: request.access()?,
            });
        }
        Ok(Self {
            scope: Scope {
                org: org.to_owned(),
                ..Scope::default()
            },
            user,
            activated,
            permissions,
        })
    }

    fn answer(&self, asking: &Asking<'_>) -> pb::CheckResponse {
        let mut last = None;
        for &permission in &self.permissions {
            let decision = asking.check(&self.user, permission, &self.activated);
            last = Some((permission, decision));
            if !decision.allowed() {
                break;
            }
        }
        match last {
            Some((permission, decision)) => {
                verdict::decided(&self.user, permission, decision, asking.snapshot)
            }
            None => verdict::failed(&Status::internal("the route asks for nothing")),
        }
    }
}

/// Makes a denial of a response that ends the call with an error.
pub fn deny_if_failed(response: http::Response<Reply>) -> http::Response<Reply> {
    let Some(status) = Status::from_header_map(response.headers()) else {
        return response;
    };
    let mut denial = http::Response::new(Reply::Message(express::frame(&verdict::failed(&status))));
    denial
        .headers_mut()
        .insert(CONTENT_TYPE, tonic::metadata::GRPC_CONTENT_TYPE);
    denial
}
