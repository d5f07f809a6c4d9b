//! `grpc.health.v1`. Every service has the health of the whole server.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use prost::Message;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};

use super::descriptors::METHODS;
use super::framing::{self, Messages};
use crate::service::{Caller, Error, Identity, Result, Service};

const WATCH_INTERVAL: Duration = Duration::from_millis(250);

pub async fn check(
    service: Arc<Service>,
    _: Caller,
    request: HealthCheckRequest,
) -> Result<HealthCheckResponse> {
    answer(&service, &request)
}

pub fn express(service: &Service, _: &Identity, message: &[u8]) -> Option<Result<Bytes>> {
    let request = HealthCheckRequest::decode(message).ok()?;
    Some(answer(service, &request).map(framing::frame))
}

pub async fn watch(service: Arc<Service>, _: Caller, mut requests: Messages) -> Result<Messages> {
    let request: HealthCheckRequest = framing::next(&mut requests).await?.unwrap_or_default();
    let changes = stream::unfold(None, move |last| {
        let service = service.clone();
        let name = request.service.clone();
        async move {
            let status = next_status(&service, &name, last).await;
            let message = response(status).encode_to_vec();
            Some((Ok(message.into()), Some(status)))
        }
    });
    Ok(changes.boxed())
}

async fn next_status(service: &Service, name: &str, last: Option<ServingStatus>) -> ServingStatus {
    loop {
        let now = status(service, name);
        if last != Some(now) {
            return now;
        }
        let pause = tokio::time::sleep(WATCH_INTERVAL);
        if now == ServingStatus::Serving {
            service.leaving.run_until_cancelled(pause).await;
        } else {
            pause.await;
        }
    }
}

fn answer(service: &Service, request: &HealthCheckRequest) -> Result<HealthCheckResponse> {
    match status(service, &request.service) {
        ServingStatus::ServiceUnknown => Err(Error::not_found("service: no such service")),
        status => Ok(response(status)),
    }
}

fn response(status: ServingStatus) -> HealthCheckResponse {
    HealthCheckResponse {
        status: status.into(),
    }
}

fn status(service: &Service, name: &str) -> ServingStatus {
    if !name.is_empty() && !METHODS.iter().any(|method| method.service == name) {
        ServingStatus::ServiceUnknown
    } else if service.unready().is_some() {
        ServingStatus::NotServing
    } else {
        ServingStatus::Serving
    }
}
