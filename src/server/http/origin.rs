//! Keeps web pages from using a visitor's browser to reach this port.

use std::net::IpAddr;

use http::HeaderMap;
use http::header::{HOST, ORIGIN};
use http::uri::Authority;

use crate::service::Error;

/// `names` are the host names to accept besides localhost and IP addresses; `None` accepts any.
pub fn check(headers: &HeaderMap, names: Option<&Vec<String>>) -> Result<(), Error> {
    let header = |name: &str| {
        headers
            .get(name)
            .map(|value| value.to_str().unwrap_or_default())
    };
    let host = header(HOST.as_str()).unwrap_or_default();
    // A page whose name is made to resolve to this machine counts as the same origin, but shows that name.
    if names.is_some_and(|names| !is_ours(host, names)) {
        return Err(Error::permission_denied(
            "the Host header is not a name of this server: see --http-host",
        ));
    }
    let is_same = |origin: &str| {
        origin
            .split_once("://")
            .is_some_and(|(_, origin)| origin.eq_ignore_ascii_case(host))
    };
    let is_own_page = |site| matches!(site, "same-origin" | "none");
    if header(ORIGIN.as_str()).is_none_or(is_same)
        && header("sec-fetch-site").is_none_or(is_own_page)
    {
        Ok(())
    } else {
        Err(Error::permission_denied(
            "cross-origin requests are refused",
        ))
    }
}

fn is_ours(host: &str, names: &[String]) -> bool {
    let Ok(authority) = host.parse::<Authority>() else {
        return false;
    };
    let name = authority
        .host()
        .trim_matches(['[', ']'])
        .trim_end_matches('.');
    name.parse::<IpAddr>().is_ok()
        || names
            .iter()
            .map(String::as_str)
            .chain(["localhost"])
            .any(|own| own.eq_ignore_ascii_case(name))
}
