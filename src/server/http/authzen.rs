//! OpenID AuthZEN.

pub fn router(_api: &std::sync::Arc<crate::server::Api>) -> axum::Router {
    axum::Router::new()
}
