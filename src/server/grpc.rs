//! The gRPC services, and the way of a call to them.
//!
//! A small check that arrives whole is answered on the spot (`express`). Every other call goes to
//! its tonic service in a task of its own (`relay`), on the background runtime unless it is a StreamCheck.

mod authorization;
mod entries;
mod envoy;
mod express;
mod health;
mod orgs;
mod records;
mod relay;
mod reply;
mod session;
mod watch;

use std::collections::HashMap;
use std::sync::Arc;

use http::Response;
use tonic::service::{Routes, RoutesBuilder};

pub use session::Session;

use super::Api;
use super::guard::routes::{DESCRIPTORS, RPCS, Rpc};
use authorization::Authorization;
use reply::Reply;

/// Each serving thread has its own copy.
#[derive(Clone)]
pub struct Router {
    pub api: Arc<Api>,
    lanes: HashMap<&'static str, Lane, foldhash::fast::RandomState>,
    services: Routes,
}

#[derive(Clone, Copy)]
struct Lane {
    rpc: &'static Rpc,
    express: Option<express::Handler>,
    is_envoy: bool,
}

impl Lane {
    fn new(rpc: &'static Rpc) -> Self {
        Self {
            rpc,
            express: express::handler(rpc),
            is_envoy: rpc.path == envoy::CHECK,
        }
    }

    /// Every response leaves through this, the guard's refusals too.
    #[inline]
    fn finish(self, response: Response<Reply>) -> Response<Reply> {
        if self.is_envoy {
            envoy::deny_if_failed(response)
        } else {
            response
        }
    }
}

impl Router {
    pub fn new(api: &Arc<Api>) -> Result<Self, tonic_reflection::server::Error> {
        let reflection = || {
            let builder =
                tonic_reflection::server::Builder::configure().include_reflection_service(false);
            DESCRIPTORS.into_iter().fold(builder, |builder, files| {
                builder.register_encoded_file_descriptor_set(files)
            })
        };
        let mut routes = RoutesBuilder::default();
        routes
            .add_service(Authorization(api.clone()))
            .add_service(health::service(api));
        routes
            .add_service(reflection().build_v1()?)
            .add_service(reflection().build_v1alpha()?);
        records::mount(&mut routes, api);
        orgs::mount(&mut routes, api);
        watch::mount(&mut routes, api);
        envoy::mount(&mut routes, api);
        Ok(Self {
            api: api.clone(),
            lanes: RPCS
                .iter()
                .map(|rpc| (rpc.path.as_str(), Lane::new(rpc)))
                .collect(),
            services: routes.routes().prepare(),
        })
    }
}
