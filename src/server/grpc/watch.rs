//! WatchService.
//!
//! Nothing is queued for a stream. It keeps a position in each org, and reads on from the current snapshot's
//! history when its caller has room, so a slow caller costs no more than a quick one.

mod encoding;
mod feed;
pub mod followers;
mod roster;
mod turns;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use feed::CallerCopy;
use futures_util::stream::{self, StreamExt};
use metrics::{counter, describe_counter, describe_gauge, gauge};
use prost::Message;
use roster::Roster;
use turns::Turns;

use super::framing::{self, Messages};
use crate::org::{MAX_ORGS, check_name};
use crate::proto::v1::{WatchEncoding, WatchRequest, WatchResponse};
use crate::service::{Caller, Error, Registration, Result, Role, Service, org_name};

const STREAMS: &str = "grantd_watch_streams";
const SNAPSHOTS: &str = "grantd_watch_snapshots_total";

pub fn start_metrics() {
    describe_gauge!(STREAMS, "Open Watch streams.");
    gauge!(STREAMS).increment(0);
    describe_counter!(SNAPSHOTS, "Whole snapshots that Watch began to send.");
    counter!(SNAPSHOTS).increment(0);
}

/// What the orgs of one stream share.
struct Call {
    service: Arc<Service>,
    arrived: Instant,
    encoding: WatchEncoding,
    /// Whether reloads, imports and pulls may go as changes.
    all_changes: bool,
    /// A follower of the first release refuses an org with InputTable records, which limit nothing
    /// that it decides. It gets the org without them.
    is_first_release: bool,
    turns: Turns,
    registration: Registration,
}

impl Drop for Call {
    fn drop(&mut self) {
        gauge!(STREAMS).decrement(1);
    }
}

pub async fn watch(
    service: Arc<Service>,
    caller: Caller,
    mut requests: Messages,
) -> Result<Messages> {
    let request: WatchRequest = framing::next(&mut requests).await?.unwrap_or_default();
    let arrived = Instant::now();
    let encoding = WatchEncoding::try_from(request.encoding)
        .map_err(|_| Error::invalid_argument("encoding: this server does not know it"))?;
    if request.orgs.len().max(request.copies.len()) > MAX_ORGS {
        return Err(Error::invalid_argument(format!(
            "a stream covers at most {MAX_ORGS} orgs"
        )));
    }
    let mut wanted = Vec::new();
    for org in &request.orgs {
        wanted.push(checked_name("orgs", org)?);
        caller.require(Role::Follow, org)?;
    }
    let mut copies = HashMap::new();
    for copy in &request.copies {
        let Some(position) = &copy.position else {
            return Err(Error::invalid_argument("copies: lacks a position"));
        };
        let name = checked_name("copies", &position.org)?;
        copies.insert(name, CallerCopy::new(position.mark(), copy, arrived)?);
    }
    // Before it is loaded, the server would seem to lack orgs.
    service.check_is_in_service()?;

    // Only grantd reads the packed form, and every later one says who it is.
    let is_first_release = encoding == WatchEncoding::Packed && request.watcher.is_none();
    let watcher = request.watcher.unwrap_or_default();
    gauge!(STREAMS).increment(1);
    let call = Call {
        registration: service.register_follower(
            &caller,
            watcher.id,
            &watcher.name,
            &watcher.version,
        ),
        service,
        arrived,
        encoding,
        all_changes: request.all_changes,
        is_first_release,
        turns: Turns::default(),
    };
    let roster = Roster::new(call, caller, wanted, copies);
    let responses = stream::try_unfold(roster, |mut roster| async move {
        let response = WatchResponse {
            event: roster.next().await?,
        };
        Ok(Some((response.encode_to_vec().into(), roster)))
    });
    Ok(responses.boxed())
}

fn checked_name(field: &str, org: &str) -> Result<String> {
    let name = org_name(org);
    check_name(name).map_err(|error| Error::invalid_argument(format!("{field}: {error}")))?;
    Ok(name.to_owned())
}
