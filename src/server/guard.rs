//! The one place that decides who may call what, for gRPC and HTTP alike.

mod caller;
mod callers;
mod peer;
pub mod routes;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::Arc;

use http::HeaderMap;
use http::header::AUTHORIZATION;
use tonic::Status;

pub use caller::{Caller, Identity, Role};
pub use callers::Callers;
pub use peer::{Certificate, Peer};
use routes::Need;

use super::config::Security;
use crate::client::pem;
use crate::model::name;

pub struct Guard {
    pub callers: Option<Callers>,
    insecure: bool,
    /// Whoever reaches a local listener while there is no callers file.
    trusted: Arc<Identity>,
    nobody: Arc<Identity>,
}

impl Guard {
    pub fn load(security: &Security) -> Result<Self, pem::Error> {
        Ok(Self {
            callers: security.callers.as_deref().map(Callers::load).transpose()?,
            insecure: security.insecure,
            trusted: Arc::new(Identity::new("anonymous", &Role::ALL, None)),
            nobody: Arc::new(Identity::new("anonymous", &[], Some(Vec::new()))),
        })
    }

    /// Whether anyone could get past the guard on a listener that other machines reach.
    pub fn admits_remote_callers(&self) -> bool {
        self.insecure || self.callers.is_some()
    }

    /// Who is calling, if they may use a route with this need. Adapters then ask about the org.
    #[inline]
    pub fn admit(
        &self,
        peer: &Peer,
        headers: &HeaderMap,
        need: Need,
    ) -> Result<Cow<'_, Arc<Identity>>, Status> {
        if need == Need::Nothing {
            return Ok(Cow::Borrowed(&self.nobody));
        }
        if peer.surplus {
            return Err(Status::resource_exhausted(
                "too many connections: try again, or for gRPC raise --max-connections",
            ));
        }
        if peer.skipped_tls {
            return Err(Status::unauthenticated(
                "this port needs TLS for all but health and metrics",
            ));
        }
        let Some(callers) = &self.callers else {
            return match peer.local || self.insecure {
                true => Ok(Cow::Borrowed(&self.trusted)),
                false => Err(Status::unauthenticated(
                    "this address serves only health and metrics: see --callers",
                )),
            };
        };
        let identity = callers.identify(peer, bearer_token(headers)?)?;
        identity.meets(need)?;
        Ok(Cow::Owned(identity))
    }
}

fn bearer_token(headers: &HeaderMap) -> Result<Option<&str>, Status> {
    let Some(value) = headers.get(AUTHORIZATION) else {
        return Ok(None);
    };
    let token = value
        .to_str()
        .ok()
        .and_then(|value| name::strip_prefix(value, "Bearer "));
    token
        .map(|token| Some(token.trim()))
        .ok_or_else(|| Status::unauthenticated("authorization: expected \"Bearer TOKEN\""))
}
