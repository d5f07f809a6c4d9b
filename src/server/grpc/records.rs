//! RecordService.

use std::sync::Arc;

use tonic::service::RoutesBuilder;

use crate::server::Api;

pub fn mount(_routes: &mut RoutesBuilder, _api: &Arc<Api>) {}
