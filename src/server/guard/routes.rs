//! What each route needs of its caller. A route that is not listed here needs everything.

use std::sync::LazyLock;

use http::Method;
use prost::Message;
use prost_types::FileDescriptorSet;

use super::Role;
use crate::proto;

const REST: &str = "/services/data";
pub const EXPLORER: &str = "/explorer";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Nothing,
    /// Any known caller.
    Identity,
    Role(Role),
    /// Every role on every org.
    Everything,
}

fn grpc_need(service: &str, method: &str) -> Need {
    match (service, method) {
        ("grpc.health.v1.Health", _) => Need::Nothing,
        ("grpc.reflection.v1.ServerReflection" | "grpc.reflection.v1alpha.ServerReflection", _) => {
            Need::Identity
        }
        (
            "grantd.v1.AuthorizationService",
            "CheckObject" | "CheckField" | "CheckPermission" | "BatchCheck" | "StreamCheck"
            | "GetObjectAccess",
        ) => Need::Role(Role::Check),
        ("grantd.v1.AuthorizationService", "ListUsersWithPermission" | "Explain")
        | ("grantd.v1.RecordService", "Retrieve" | "Query" | "Search" | "DescribeSObjects")
        | ("grantd.v1.OrgService", "ListOrgs" | "Download") => Need::Role(Role::Read),
        ("grantd.v1.RecordService", "Write")
        | ("grantd.v1.OrgService", "CreateOrg" | "DeleteOrg" | "Import") => Need::Role(Role::Write),
        ("grantd.v1.WatchService", "Watch") => Need::Role(Role::Follow),
        ("envoy.service.auth.v3.Authorization", "Check") => Need::Role(Role::Check),
        _ => Need::Everything,
    }
}

/// The route's name in metrics and traces, and its need.
pub fn http(method: &Method, path: &str) -> (&'static str, Need) {
    let is_safe = matches!(*method, Method::GET | Method::HEAD);
    let in_org = path
        .strip_prefix("/orgs/")
        .and_then(|rest| rest.get(rest.find('/')?..))
        .unwrap_or(path);
    let segments: Vec<_> = in_org.trim_end_matches('/').split('/').collect();
    match (path, segments.as_slice()) {
        ("/healthz", _) if is_safe => ("/healthz", Need::Nothing),
        ("/readyz", _) if is_safe => ("/readyz", Need::Nothing),
        ("/metrics", _) if is_safe => ("/metrics", Need::Nothing),
        // This one POST retrieves records by id.
        (_, ["", "services", "data", _, "composite", "sobjects", _]) if method == Method::POST => {
            (REST, Need::Role(Role::Read))
        }
        (_, ["", "services", "data", ..]) => (
            REST,
            Need::Role(if is_safe { Role::Read } else { Role::Write }),
        ),
        (_, ["", "access", "v1", "evaluation" | "evaluations"]) => {
            ("/access/v1/evaluation", Need::Role(Role::Check))
        }
        (_, ["", "access", "v1", "search", _]) => ("/access/v1/search", Need::Role(Role::Read)),
        (_, ["", ".well-known", "authzen-configuration", ..]) if is_safe => {
            ("/.well-known", Need::Identity)
        }
        _ if is_safe && (path == "/" || path.starts_with("/explorer/")) => {
            (EXPLORER, Need::Role(Role::Read))
        }
        _ => ("other", Need::Everything),
    }
}

/// Every file that describes a service that is served.
pub const DESCRIPTORS: [&[u8]; 4] = [
    proto::DESCRIPTORS,
    tonic_health::pb::FILE_DESCRIPTOR_SET,
    tonic_reflection::pb::v1::FILE_DESCRIPTOR_SET,
    tonic_reflection::pb::v1alpha::FILE_DESCRIPTOR_SET,
];

#[derive(Debug)]
pub struct Rpc {
    /// `/package.Service/Method`.
    pub path: String,
    pub service: String,
    pub method: String,
    pub need: Need,
    pub streams_requests: bool,
    pub streams_replies: bool,
    /// Its place in [`RPCS`].
    pub index: usize,
}

/// Every RPC that a descriptor names. No other path is served.
pub static RPCS: LazyLock<Vec<Rpc>> = LazyLock::new(|| {
    let mut rpcs = Vec::new();
    for file in DESCRIPTORS
        .into_iter()
        .flat_map(FileDescriptorSet::decode)
        .flat_map(|set| set.file)
    {
        for declared in &file.service {
            let service = format!("{}.{}", file.package(), declared.name());
            for method in &declared.method {
                rpcs.push(Rpc {
                    path: format!("/{service}/{}", method.name()),
                    service: service.clone(),
                    method: method.name().to_owned(),
                    need: grpc_need(&service, method.name()),
                    streams_requests: method.client_streaming(),
                    streams_replies: method.server_streaming(),
                    index: rpcs.len(),
                });
            }
        }
    }
    rpcs
});
