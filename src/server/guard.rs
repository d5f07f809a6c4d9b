//! The one place that finds out who is calling, for gRPC and HTTP alike.

mod callers;
mod peer;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::Arc;

pub use callers::Callers;
use http::HeaderMap;
use http::header::AUTHORIZATION;
pub use peer::{Certificate, Peer};

use super::config::Security;
use crate::client::pem;
use crate::model::name;
use crate::service::{Error, Identity, Result, Role};

/// What a route needs of its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Nothing,
    /// Any known caller.
    Identity,
    Role(Role),
}

impl Need {
    pub fn is_write(self) -> bool {
        matches!(self, Self::Role(role) if role.is_for_changes())
    }
}

impl From<Role> for Need {
    fn from(role: Role) -> Self {
        Self::Role(role)
    }
}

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

    /// Who is calling, if they may use a route with this need. The service then checks the org.
    #[inline]
    pub fn admit(
        &self,
        peer: &Peer,
        headers: &HeaderMap,
        need: Need,
    ) -> Result<Cow<'_, Arc<Identity>>> {
        if need == Need::Nothing {
            return Ok(Cow::Borrowed(&self.nobody));
        }
        if peer.surplus {
            return Err(Error::resource_exhausted(
                "too many connections: try again, or for gRPC raise --max-connections",
            ));
        }
        if peer.skipped_tls {
            return Err(Error::unauthenticated(
                "this port needs TLS for all but health and metrics",
            ));
        }
        let Some(callers) = &self.callers else {
            if peer.local || self.insecure {
                return Ok(Cow::Borrowed(&self.trusted));
            }
            return Err(Error::unauthenticated(
                "this address serves only health and metrics: see --callers",
            ));
        };
        let identity = callers.identify(peer, bearer_token(headers)?)?;
        if let Need::Role(role) = need {
            identity.require_on_some_org(role)?;
        }
        identity.count_call()?;
        Ok(Cow::Owned(identity))
    }
}

fn bearer_token(headers: &HeaderMap) -> Result<Option<&str>> {
    let Some(value) = headers.get(AUTHORIZATION) else {
        return Ok(None);
    };
    match name::strip_prefix(value.to_str().unwrap_or_default(), "Bearer ") {
        Some(token) => Ok(Some(token.trim())),
        None => Err(Error::unauthenticated(
            "authorization: expected \"Bearer TOKEN\"",
        )),
    }
}
