//! One HTTP exchange with the org, bounded in time and size.

use std::time::Duration;

use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::Address;
use super::envelope::envelope;
use crate::client::pem;
use crate::salesforce::error::{Error, Result};
use crate::supervisor;

/// After decompression. A page of 2,000 sets with all the columns that fit one query is about 40 MB.
const MAX_ANSWER_BYTES: u64 = 128 << 20;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Clone, Copy)]
pub enum Request<'a> {
    Get,
    Form(&'a [(&'a str, &'a str)]),
    Json(&'a str),
    /// The content of a SOAP message's body.
    Soap(&'a str),
}

pub struct Answer {
    pub status: u16,
    pub usage: Option<Usage>,
    pub body: Vec<u8>,
}

/// The calls that all of the org's clients made in the last 24 hours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    pub used: u64,
    pub limit: u64,
}

impl Usage {
    /// Reads `Sforce-Limit-Info: api-usage=25/5000`, which may have further parts.
    pub fn parse(header: &str) -> Option<Self> {
        let usage = header
            .split([',', ';'])
            .find_map(|part| part.trim().strip_prefix("api-usage="))?;
        let (used, limit) = usage.split_once('/')?;
        Some(Self {
            used: used.parse().ok()?,
            limit: limit.parse().ok().filter(|limit| *limit > 0)?,
        })
    }

    pub fn share(self) -> f64 {
        self.used as f64 / self.limit as f64
    }
}

pub struct Transport {
    agent: Agent,
    address: Address,
}

impl Transport {
    pub fn new(address: Address, timeout: Duration) -> Result<Self> {
        let mut config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_global(Some(timeout))
            .accept("application/json")
            .user_agent(concat!("grantd/", env!("CARGO_PKG_VERSION")));
        if address.is_loopback() {
            // A proxy from the environment would carry plain HTTP off this machine.
            config = config.proxy(None);
        }
        if address.is_encrypted() {
            config = config.tls_config(tls()?);
        }
        Ok(Self {
            agent: config.build().new_agent(),
            address,
        })
    }

    pub fn send(&self, path: &str, request: Request<'_>, token: Option<&str>) -> Result<Answer> {
        // The exchange has a time-out of its own, and a slow org is no reason to restart grantd.
        supervisor::idle(|| self.exchange(path, request, token))
    }

    fn exchange(&self, path: &str, request: Request<'_>, token: Option<&str>) -> Result<Answer> {
        let url = self.address.url(path);
        let mut response = match request {
            Request::Get => authorized(self.agent.get(url), token).call(),
            Request::Form(form) => self.agent.post(url).send_form(form.iter().copied()),
            Request::Json(json) => authorized(self.agent.post(url), token)
                .content_type("application/json")
                .send(json),
            Request::Soap(request) => self
                .agent
                .post(url)
                .content_type("text/xml; charset=UTF-8")
                .header("accept", "text/xml")
                .header("soapaction", "\"\"")
                .send(envelope(request, token.unwrap_or_default())),
        }
        .map_err(|error| self.failure(error))?;
        let status = response.status();
        if status.is_redirection() {
            return Err(Error::Setup(format!(
                "{} redirects ({status}), and credentials are sent to no other address\n  \
                 help: pass the org's current My Domain address",
                self.address.url("")
            )));
        }
        let usage = response
            .headers()
            .get("sforce-limit-info")
            .and_then(|value| Usage::parse(value.to_str().ok()?));
        let body = response
            .body_mut()
            .with_config()
            .limit(MAX_ANSWER_BYTES)
            .read_to_vec();
        Ok(Answer {
            status: status.as_u16(),
            usage,
            body: body.map_err(|error| self.failure(error))?,
        })
    }

    fn failure(&self, error: ureq::Error) -> Error {
        let origin = self.address.url("");
        let tls = match &error {
            ureq::Error::Io(error) => error.get_ref().and_then(|cause| cause.downcast_ref()),
            ureq::Error::Rustls(error) => Some(error),
            ureq::Error::BodyExceedsLimit(limit) => {
                return Error::TooLarge(format!("over {} MiB", limit >> 20));
            }
            ureq::Error::Timeout(ureq::Timeout::Global) => {
                return Error::Unreachable(format!(
                    "{origin}: no answer within --salesforce-timeout"
                ));
            }
            ureq::Error::Timeout(_) => {
                return Error::Unreachable(format!(
                    "{origin}: no connection within {} seconds",
                    CONNECT_TIMEOUT.as_secs()
                ));
            }
            _ => None,
        };
        match tls {
            Some(error @ rustls::Error::InvalidCertificate(_)) => Error::Setup(format!(
                "{origin} is not trusted: {error}\n  help: SSL_CERT_FILE names the authorities to trust"
            )),
            _ => Error::Unreachable(format!("{origin}: {error}")),
        }
    }
}

fn authorized<B>(request: ureq::RequestBuilder<B>, token: Option<&str>) -> ureq::RequestBuilder<B> {
    match token {
        Some(token) => request.header("authorization", format!("Bearer {token}")),
        None => request,
    }
}

fn tls() -> Result<TlsConfig> {
    let authorities = rustls_native_certs::load_native_certs().certs;
    if authorities.is_empty() {
        return Err(Error::Setup(
            "this system has no list of certificate authorities: set SSL_CERT_FILE".to_owned(),
        ));
    }
    let roots: Vec<_> = authorities
        .iter()
        .map(|authority| Certificate::from_der(authority).to_owned())
        .collect();
    let config = TlsConfig::builder().unversioned_rustls_crypto_provider(pem::crypto());
    Ok(config.root_certs(RootCerts::new_with_certs(&roots)).build())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_silent_org_is_reported_with_the_flag_that_ended_the_wait() {
        let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let address = Address::parse(&format!("http://{}", silent.local_addr().unwrap())).unwrap();
        let transport = Transport::new(address, Duration::from_millis(50)).unwrap();
        let error = transport
            .send("/", Request::Get, None)
            .err()
            .unwrap()
            .to_string();
        assert!(
            error.contains("no answer within --salesforce-timeout"),
            "{error}"
        );
    }
}
