//! The one origin that secrets and tokens are ever sent to.

use url::{Host, Url};

use crate::salesforce::error::{Error, Result};

const EXAMPLE: &str = "write the org's My Domain address, as in https://acme.my.salesforce.com";

pub struct Address(Url);

impl Address {
    /// Messages never repeat `text`, which may hold a password or a session id.
    pub fn parse(text: &str) -> Result<Self> {
        let wrong = |fault: &str| {
            Err(Error::Setup(format!(
                "--salesforce {fault}\n  help: {EXAMPLE}"
            )))
        };
        let text = text.trim();
        let parsed = if text.contains("://") {
            Url::parse(text)
        } else {
            Url::parse(&format!("https://{text}"))
        };
        let Ok(address) = parsed.map(Self) else {
            return wrong("is not an address");
        };
        let url = &address.0;
        let host = address.host();
        if !(address.is_encrypted() || url.scheme() == "http" && address.is_loopback()) {
            return wrong("must use https, unless it is on this machine");
        }
        if !url.username().is_empty()
            || url.password().is_some()
            || url.path() != "/"
            || url.query().is_some()
        {
            return wrong("must hold nothing but the host");
        }
        let is_for_browsers =
            host.ends_with(".lightning.force.com") || host.ends_with(".salesforce-setup.com");
        if is_for_browsers || matches!(host, "login.salesforce.com" | "test.salesforce.com") {
            return wrong("names a host that does not serve the org's API");
        }
        Ok(address)
    }

    fn host(&self) -> &str {
        self.0.host_str().unwrap_or_default()
    }

    pub fn is_encrypted(&self) -> bool {
        self.0.scheme() == "https"
    }

    pub fn is_loopback(&self) -> bool {
        match self.0.host() {
            Some(Host::Ipv4(ip)) => ip.is_loopback(),
            Some(Host::Ipv6(ip)) => ip.is_loopback(),
            host => host == Some(Host::Domain("localhost")),
        }
    }

    /// Whom a JWT for this org is addressed to.
    pub fn audience(&self) -> &'static str {
        let is_test = [".sandbox.my.", ".scratch.my."]
            .iter()
            .any(|part| self.host().contains(part));
        if is_test {
            "https://test.salesforce.com"
        } else {
            "https://login.salesforce.com"
        }
    }

    /// The origin ends in its own slash, so no `path` can lead to another host.
    pub fn url(&self, path: &str) -> String {
        format!(
            "{}/{}",
            self.0.origin().ascii_serialization(),
            path.trim_start_matches('/')
        )
    }
}
