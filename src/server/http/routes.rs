//! What each HTTP route needs of its caller. A route that is not listed here is not served.

use axum::response::Response;
use http::Method;

use super::{errors, openapi, rpc};
use crate::server::guard::Need;
use crate::service::{Error, Role};

pub const EXPLORER: &str = "/explorer";
const REST: &str = "/services/data";

#[derive(Clone, Copy)]
pub struct Route {
    /// In metrics and traces.
    pub name: &'static str,
    pub need: Need,
    /// Puts an error into the shape that the route's clients expect.
    pub refuse: fn(&Error) -> Response,
}

pub fn find(method: &Method, path: &str) -> Option<Route> {
    if let Some(rpc) = rpc::find(path) {
        return Some(Route {
            name: rpc.path,
            need: rpc.need,
            refuse: errors::rpc,
        });
    }
    let plain = |name, need| Route {
        name,
        need,
        refuse: errors::salesforce,
    };
    let authzen = |name, role| Route {
        name,
        need: Need::Role(role),
        refuse: errors::authzen,
    };
    let is_safe = matches!(*method, Method::GET | Method::HEAD);
    let segments: Vec<_> = without_org(path).trim_end_matches('/').split('/').collect();
    Some(match (path, segments.as_slice()) {
        ("/healthz", _) => plain("/healthz", Need::Nothing),
        ("/readyz", _) => plain("/readyz", Need::Nothing),
        ("/metrics", _) => plain("/metrics", Need::Nothing),
        (openapi::PATH, _) => plain(openapi::PATH, Need::Identity),
        // This one POST retrieves records by id.
        (_, ["", "services", "data", _, "composite", "sobjects", _]) if method == Method::POST => {
            plain(REST, Role::Read.into())
        }
        (_, ["", "services", "data", ..]) if is_safe => plain(REST, Role::Read.into()),
        (_, ["", "services", "data", ..]) => plain(REST, Role::Assign.into()),
        (_, ["", "access", "v1", "evaluation" | "evaluations"]) => {
            authzen("/access/v1/evaluation", Role::Check)
        }
        (
            _,
            [
                "",
                "access",
                "v1",
                "search",
                "subject" | "resource" | "action",
            ],
        ) => authzen("/access/v1/search", Role::Read),
        (_, ["", ".well-known", "authzen-configuration", ..]) => {
            plain("/.well-known", Need::Identity)
        }
        _ if path == "/" || path.starts_with("/explorer/") => plain(EXPLORER, Role::Read.into()),
        _ => return None,
    })
}

pub fn no_such_route() -> Error {
    Error::not_found("no such route")
}

/// Takes `/orgs/NAME` off a path.
fn without_org(path: &str) -> &str {
    let rest = path.strip_prefix("/orgs/");
    rest.and_then(|rest| rest.get(rest.find('/')?..))
        .unwrap_or(path)
}
