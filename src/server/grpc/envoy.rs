//! Envoy's external authorization.

pub fn mount(_routes: &mut tonic::service::RoutesBuilder, _api: &std::sync::Arc<crate::server::Api>) {}
