//! `grpc.health.v1`. Every service has the health of the whole server.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use tonic::{Request, Response, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_server::{self, HealthServer};
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};

use crate::server::Api;
use crate::server::guard::routes::RPCS;

const WATCH_INTERVAL: Duration = Duration::from_millis(250);

pub struct Health(Arc<Api>);

pub fn service(api: &Arc<Api>) -> HealthServer<Health> {
    HealthServer::new(Health(api.clone()))
}

pub fn check(api: &Api, request: &HealthCheckRequest) -> Result<HealthCheckResponse, Status> {
    match status(api, &request.service) {
        ServingStatus::ServiceUnknown => Err(Status::not_found("service: no such service")),
        status => Ok(HealthCheckResponse {
            status: status.into(),
        }),
    }
}

fn status(api: &Api, service: &str) -> ServingStatus {
    if !service.is_empty() && !RPCS.iter().any(|rpc| rpc.service == service) {
        ServingStatus::ServiceUnknown
    } else if api.unready().is_some() {
        ServingStatus::NotServing
    } else {
        ServingStatus::Serving
    }
}

#[tonic::async_trait]
impl health_server::Health for Health {
    type WatchStream = BoxStream<'static, Result<HealthCheckResponse, Status>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        check(&self.0, request.get_ref()).map(Response::new)
    }

    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let start = (self.0.clone(), request.into_inner().service, None);
        let changes = stream::unfold(start, |(api, service, told)| async move {
            loop {
                let now = status(&api, &service);
                if told != Some(now) {
                    return Some((
                        Ok(HealthCheckResponse { status: now.into() }),
                        (api, service, Some(now)),
                    ));
                }
                let pause = tokio::time::sleep(WATCH_INTERVAL);
                match now {
                    ServingStatus::Serving => {
                        drop(api.lifecycle.leaving.run_until_cancelled(pause).await)
                    }
                    _ => pause.await,
                }
            }
        });
        Ok(Response::new(changes.boxed()))
    }
}
