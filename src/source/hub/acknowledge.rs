//! Tells the hub which revisions this follower serves, for `grantd status --followers`.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tonic::Code;

use crate::client::Connection;
use crate::org::Orgs;
use crate::proto::v1::watch_service_client::WatchServiceClient;
use crate::proto::v1::{AcknowledgeRequest, AcknowledgedCopy, WatchPosition};

const INTERVAL: Duration = Duration::from_secs(1);

/// Runs for as long as the stream `watcher_id`. It sends only what has changed, so an idle follower sends nothing.
pub async fn keep_acknowledging(connection: Connection, orgs: Arc<Orgs>, watcher_id: u64) {
    let mut client = WatchServiceClient::new(connection);
    let mut acknowledged = HashMap::new();
    loop {
        tokio::time::sleep(INTERVAL).await;
        let mut news = Vec::new();
        let mut copies = Vec::new();
        for org in orgs.all() {
            let Some(snapshot) = org.snapshot() else {
                continue;
            };
            let state = (snapshot.mark(), org.refuses_hub());
            if acknowledged.get(org.name()) != Some(&state) {
                news.push((org.name().to_owned(), state));
                copies.push(AcknowledgedCopy {
                    position: Some(WatchPosition::of(org.name(), snapshot.mark())),
                    refusing: org.refuses_hub(),
                });
            }
        }
        if copies.is_empty() {
            continue;
        }
        match client
            .acknowledge(AcknowledgeRequest { watcher_id, copies })
            .await
        {
            Ok(_) => acknowledged.extend(news),
            // A proxy has sent the call to another hub, or this one is busy.
            Err(status)
                if matches!(
                    status.code(),
                    Code::NotFound | Code::Unavailable | Code::ResourceExhausted
                ) => {}
            // The hub is of a version without this call.
            Err(_) => return,
        }
    }
}
