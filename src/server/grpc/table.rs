//! Every RPC: its path, what it needs of its caller, and its handler. No other path is served.
//!
//! gRPC, JSON over HTTP, the guard, the metrics and the OpenAPI document all go by this table.

use std::fmt;
use std::sync::LazyLock;

use super::authorization::{access, checks, list, stream};
use super::rpc::Rpc;
use super::{envoy, health, orgs, records, sharing, stats, watch};
use crate::server::guard::Need;
use crate::service::Role::{Assign, Check, Follow, Read, Write};

#[rustfmt::skip]
pub static RPCS: LazyLock<Vec<Rpc>> = LazyLock::new(|| vec![
    Rpc::check("/grantd.v1.AuthorizationService/CheckObject", Check, checks::object),
    Rpc::check("/grantd.v1.AuthorizationService/CheckField", Check, checks::field),
    Rpc::check("/grantd.v1.AuthorizationService/CheckPermission", Check, checks::permission),
    Rpc::check("/grantd.v1.AuthorizationService/BatchCheck", Check, checks::batch)
        .with_shortcut(checks::borrowed_batch),
    Rpc::streaming("/grantd.v1.AuthorizationService/StreamCheck", Check, stream::answers)
        .streaming_checks(),
    Rpc::check("/grantd.v1.AuthorizationService/GetObjectAccess", Check, access::object),
    Rpc::read("/grantd.v1.AuthorizationService/GetUserAccess", Check, access::user),
    Rpc::read("/grantd.v1.AuthorizationService/ListUsersWithPermission", Read, list::users),
    Rpc::read("/grantd.v1.AuthorizationService/Explain", Read, checks::explain),

    Rpc::check("/grantd.v1.SharingService/CheckRecord", Check, sharing::check)
        .with_shortcut(sharing::borrowed_check),
    Rpc::check("/grantd.v1.SharingService/GetRecordAccess", Check, sharing::access)
        .with_shortcut(sharing::borrowed_access),
    Rpc::read("/grantd.v1.SharingService/GetRecordFilter", Check, sharing::filter)
        .with_express(sharing::quick_filter),
    Rpc::read("/grantd.v1.SharingService/ListUsersWithRecordAccess", Read, sharing::users),
    Rpc::read("/grantd.v1.SharingService/ExplainRecord", Read, sharing::explain),
    Rpc::check("/grantd.v1.SharingService/GetRecordRequirements", Check, sharing::requirements),

    Rpc::unary("/grantd.v1.RecordService/Write", Assign, records::write),
    Rpc::read("/grantd.v1.RecordService/Retrieve", Read, records::retrieve),
    Rpc::read("/grantd.v1.RecordService/Query", Read, records::query),
    Rpc::read("/grantd.v1.RecordService/Search", Read, records::search),
    Rpc::read("/grantd.v1.RecordService/DescribeSObjects", Read, records::describe),

    Rpc::unary("/grantd.v1.OrgService/CreateOrg", Write, orgs::create),
    Rpc::unary("/grantd.v1.OrgService/ListOrgs", Read, orgs::list),
    Rpc::unary("/grantd.v1.OrgService/DeleteOrg", Write, orgs::delete),
    Rpc::unary("/grantd.v1.OrgService/ApplyModel", Write, orgs::model::apply),
    Rpc::streaming("/grantd.v1.OrgService/Import", Write, orgs::import),
    Rpc::streaming("/grantd.v1.OrgService/Download", Read, orgs::download),

    Rpc::streaming("/grantd.v1.WatchService/Watch", Follow, watch::watch),
    Rpc::unary("/grantd.v1.WatchService/Acknowledge", Follow, watch::followers::acknowledge),
    Rpc::unary("/grantd.v1.WatchService/ListFollowers", Read, watch::followers::list),
    Rpc::unary("/grantd.v1.WatchService/ResetFollowers", Write, watch::followers::reset),

    Rpc::unary("/envoy.service.auth.v3.Authorization/Check", Check, envoy::check)
        .with_express(envoy::express)
        .answering_errors_with(envoy::denial),

    Rpc::unary("/grpc.health.v1.Health/Check", Need::Nothing, health::check)
        .with_express(health::express),
    Rpc::streaming("/grpc.health.v1.Health/Watch", Need::Nothing, health::watch),
    Rpc::generated::<()>("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", Need::Identity),
    Rpc::generated::<()>("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", Need::Identity),
]);

/// The counts and durations of all calls, in Prometheus' text format.
pub fn render_stats(page: &mut String) -> fmt::Result {
    let series = RPCS.iter().map(|rpc| {
        let (service, method) = rpc.names();
        stats::Series {
            labels: format!("method=\"{method}\",service=\"{service}\""),
            is_timed: !rpc.streams_replies,
            stats: &rpc.stats,
        }
    });
    stats::render(page, &Vec::from_iter(series))
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::super::descriptors::METHODS;
    use super::super::rpc::Handler;
    use super::*;

    #[test]
    fn the_table_holds_exactly_the_declared_methods() {
        let mut listed: Vec<_> = RPCS.iter().map(Rpc::names).collect();
        let mut declared: Vec<_> = METHODS
            .iter()
            .map(|method| (method.service.as_str(), method.name.as_str()))
            .collect();
        listed.sort_unstable();
        declared.sort_unstable();
        assert_eq!(listed, declared);
    }

    #[test]
    fn every_unary_rpc_has_a_handler_that_json_can_call() {
        for rpc in RPCS.iter() {
            let is_unary = !rpc.streams_requests && !rpc.streams_replies;
            let has_unary_handler = matches!(rpc.handler, Handler::Unary(_));
            assert_eq!(is_unary, has_unary_handler, "{}", rpc.path);
        }
    }

    #[test]
    fn every_request_has_its_scope_where_it_is_looked_for() {
        let set = prost_types::FileDescriptorSet::decode(crate::proto::DESCRIPTORS).unwrap();
        let ours = set.file.iter().filter(|file| file.package() == "grantd.v1");
        let messages = ours.flat_map(|file| &file.message_type);
        let mut scopes = 0;
        for request in messages.filter(|message| message.name().ends_with("Request")) {
            for field in &request.field {
                let is_scope = field.type_name() == ".grantd.v1.Scope";
                assert_eq!(is_scope, field.number() == 15, "{}", request.name());
                scopes += usize::from(is_scope);
            }
        }
        assert!(scopes >= 15, "{scopes}");
    }
}
