//! WatchService.
//!
//! Nothing is queued for a stream. It keeps a position in each org, and reads on from the current snapshot's
//! history when its caller has room, so a slow caller costs no more than a quick one.

mod encoding;
mod feed;
mod roster;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use feed::Held;
use futures_util::stream::{self, BoxStream, StreamExt};
use metrics::{Counter, Gauge, counter, describe_counter, describe_gauge, gauge};
use roster::Roster;
use tokio::sync::Semaphore;
use tonic::service::RoutesBuilder;
use tonic::{Request, Response, Status};

use crate::org::{MAX_ORGS, check_name};
use crate::proto::v1::watch_service_server::{WatchService, WatchServiceServer};
use crate::proto::v1::{WatchEncoding, WatchRequest, WatchResponse};
use crate::server::limits;
use crate::service::{Caller, Role, Service, org_name};

/// Each snapshot on its way keeps one revision's records alive. Further ones wait their turn.
const MAX_TRANSFERS: usize = 64;

pub fn mount(routes: &mut RoutesBuilder, service: &Arc<Service>) {
    describe_gauge!("grantd_watch_streams", "Open Watch streams.");
    describe_counter!(
        "grantd_watch_snapshots_total",
        "Whole snapshots that Watch began to send."
    );
    let hub = Hub {
        service: service.clone(),
        transfers: Arc::new(Semaphore::new(MAX_TRANSFERS)),
        streams: gauge!("grantd_watch_streams"),
        snapshots: counter!("grantd_watch_snapshots_total"),
    };
    routes.add_service(WatchServiceServer::new(hub).max_decoding_message_size(limits::MAX_MESSAGE));
}

#[derive(Clone)]
struct Hub {
    service: Arc<Service>,
    transfers: Arc<Semaphore>,
    streams: Gauge,
    snapshots: Counter,
}

/// What the orgs of one stream share.
struct Call {
    hub: Hub,
    arrived: Instant,
    encoding: WatchEncoding,
    /// A stream sends one snapshot at a time.
    transfer: Arc<Semaphore>,
}

impl Drop for Call {
    fn drop(&mut self) {
        self.hub.streams.decrement(1);
    }
}

#[tonic::async_trait]
impl WatchService for Hub {
    type WatchStream = BoxStream<'static, Result<WatchResponse, Status>>;

    async fn watch(
        &self,
        request: Request<WatchRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let (caller, request, arrived) = (
            Caller::of(request.extensions())?,
            request.into_inner(),
            Instant::now(),
        );
        let encoding = WatchEncoding::try_from(request.encoding)
            .map_err(|_| Status::invalid_argument("encoding: this server does not know it"))?;
        if request.orgs.len().max(request.copies.len()) > MAX_ORGS {
            return Err(Status::invalid_argument(format!(
                "a stream covers at most {MAX_ORGS} orgs"
            )));
        }
        let wanted = request
            .orgs
            .iter()
            .map(|org| named("orgs", org))
            .collect::<Result<Vec<_>, _>>()?;
        wanted
            .iter()
            .try_for_each(|org| caller.require(Role::Follow, org))?;
        let mut copies = HashMap::new();
        for copy in &request.copies {
            let position = copy
                .position
                .as_ref()
                .ok_or_else(|| Status::invalid_argument("copies: lacks a position"))?;
            copies.insert(
                named("copies", &position.org)?,
                Held::new(position.mark(), copy, arrived)?,
            );
        }
        // Before it is loaded, the server would seem to lack orgs.
        self.service.check_is_in_service()?;

        self.streams.increment(1);
        let call = Call {
            hub: self.clone(),
            arrived,
            encoding,
            transfer: Arc::new(Semaphore::new(1)),
        };
        let events = stream::try_unfold(
            Roster::new(call, caller, wanted, copies),
            |mut roster| async move {
                Ok(Some((
                    WatchResponse {
                        event: roster.next().await?,
                    },
                    roster,
                )))
            },
        );
        Ok(Response::new(events.boxed()))
    }
}

fn named(field: &str, org: &str) -> Result<String, Status> {
    check_name(org_name(org))
        .map_err(|error| Status::invalid_argument(format!("{field}: {error}")))?;
    Ok(org_name(org).to_owned())
}
