//! Salesforce's REST routes.

use std::sync::Arc;

use crate::server::Api;

pub fn router(_api: &Arc<Api>) -> axum::Router {
    axum::Router::new()
}
