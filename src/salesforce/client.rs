//! Calls to an org's REST API, with sign-in, retries and regard for its API allowance.

mod address;
mod composite;
mod describe;
mod envelope;
mod login;
mod metadata;
mod query;
#[cfg(test)]
mod tests;
mod transport;

use std::time::Duration;

pub use address::Address;
use backon::{BlockingRetryable, ExponentialBuilder};
pub use composite::QUERIES_PER_CALL;
pub use describe::{Describe, Field};
pub use envelope::NAMESPACE as METADATA_NAMESPACE;
pub use login::{Login, Secret};
pub use metadata::COMPONENTS_PER_CALL;
pub use query::{Record, encoded, flag, is_api_name, text};
use serde::Deserialize;
use transport::{Answer, Request, Transport, Usage};

use super::error::{Error, Refusal, Result};

/// Three more tries, within four seconds. A longer outage is left to the next poll.
const RETRIES: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(250))
    .with_max_times(3)
    .with_jitter();

pub struct Client {
    transport: Transport,
    login: Login,
    token: Option<String>,
    version: u32,
    /// The share of the org's allowance past which no call is made. With no reserve, only the org says no.
    ceiling: Option<f64>,
    usage: Option<Usage>,
    /// Only a call shows that there is room again, so each poll may make one.
    may_ask_again: bool,
    calls: u64,
    /// Whether a call that fails is tried again at once.
    retries: bool,
}

impl Client {
    pub fn new(
        address: Address,
        login: Login,
        timeout: Duration,
        reserve_percent: u8,
    ) -> Result<Self> {
        let transport = Transport::new(address, timeout)?;
        let ceiling = (reserve_percent > 0).then(|| f64::from(100 - reserve_percent) / 100.0);
        Ok(Self {
            transport,
            login,
            token: None,
            version: 0,
            ceiling,
            usage: None,
            may_ask_again: false,
            calls: 0,
            retries: true,
        })
    }

    /// How many calls have counted against the org's allowance.
    pub fn calls(&self) -> u64 {
        self.calls
    }

    pub fn share_of_allowance_used(&self) -> Option<f64> {
        self.usage.map(Usage::share)
    }

    pub fn start_poll(&mut self) {
        self.may_ask_again = true;
    }

    /// Makes some calls, each only once if `has_failed_before`. Retrying what is known to be
    /// broken would delay every revoke by several time-outs.
    pub fn cautiously<T>(
        &mut self,
        has_failed_before: bool,
        calls: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let retries = self.retries;
        self.retries = retries && !has_failed_before;
        let outcome = calls(self);
        self.retries = retries;
        outcome
    }

    /// Moves to the org's newest API version, since an older one hides newer permissions. This call is free.
    pub fn find_version(&mut self) -> Result<()> {
        #[derive(Deserialize)]
        struct Offered {
            version: String,
        }

        self.version = with_retries(self.retries, || {
            let answer = self.transport.send("/services/data/", Request::Get, None)?;
            let offered: Vec<Offered> = serde_json::from_slice(&accepted(answer, "")?)?;
            let numbers = offered
                .iter()
                .filter_map(|offered| offered.version.strip_suffix(".0")?.parse().ok());
            numbers
                .max()
                .ok_or_else(|| Error::BadAnswer("it lists no API version".to_owned()))
        })?;
        Ok(())
    }

    fn path(&self, resource: &str) -> String {
        format!("/services/data/v{}.0/{resource}", self.version)
    }

    /// `read` is inside the retries, because a cut-off answer may show only when it is parsed.
    fn call<T>(
        &mut self,
        path: &str,
        request: Request<'_>,
        read: impl Fn(&[u8], &str) -> Result<T>,
    ) -> Result<T> {
        with_retries(self.retries, || {
            let had_token = self.token.is_some();
            match self.call_once(path, request, &read) {
                // Salesforce does not say when a token will expire. This is how it shows.
                Err(Error::SignIn(_)) if had_token => self.call_once(path, request, &read),
                result => result,
            }
        })
    }

    fn call_once<T>(
        &mut self,
        path: &str,
        request: Request<'_>,
        read: impl Fn(&[u8], &str) -> Result<T>,
    ) -> Result<T> {
        self.check_allowance()?;
        let token = match self.token.take() {
            Some(token) => token,
            None => self.login.access_token(&self.transport)?,
        };
        self.token = Some(token.clone());
        self.calls += 1;
        let answer = self.transport.send(path, request, Some(&token))?;
        // Only REST's answers have the header.
        if !matches!(request, Request::Soap(_)) {
            self.usage = answer.usage;
        }
        match accepted(answer, &token).and_then(|body| read(&body, &token)) {
            Err(Error::Refused(refusal)) if refusal.status == 401 => {
                self.token = None;
                Err(Error::SignIn(format!(
                    "the access token is expired or lacks the api scope: {refusal}"
                )))
            }
            result => result,
        }
    }

    fn check_allowance(&mut self) -> Result<()> {
        let may_ask = std::mem::take(&mut self.may_ask_again);
        match self.usage.zip(self.ceiling) {
            Some((usage, ceiling)) if usage.share() >= ceiling && !may_ask => {
                Err(Error::Allowance {
                    used: usage.used,
                    limit: usage.limit,
                })
            }
            _ => Ok(()),
        }
    }
}

fn accepted(answer: Answer, token: &str) -> Result<Vec<u8>> {
    if answer.status == 200 {
        return Ok(answer.body);
    }
    let refusal = metadata::fault(&answer.body, token)
        .unwrap_or_else(|| Refusal::new(answer.status, &answer.body, token));
    Err(refusal.into())
}

fn with_retries<T>(retries: bool, attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let warn =
        |error: &Error, delay: Duration| tracing::warn!("trying again in {delay:.1?}: {error}");
    attempt
        .retry(RETRIES)
        .sleep(std::thread::sleep)
        .when(|error| retries && error.is_fleeting())
        .notify(warn)
        .call()
}
