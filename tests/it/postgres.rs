//! Hubs on a real PostgreSQL, through the built binary.

mod faults;
mod fixture;
mod hubs;
mod logins;
mod proxy;
mod restores;
mod standbys;

use std::time::{Duration, Instant};

use grantd::proto::v1;
use grantd::proto::v1::org_service_client::OrgServiceClient;
use tonic::{Code, Status};

use crate::store::{self, ORG, hire};
use crate::support::postgres::{Cluster, run};
use crate::support::{PATIENCE, Server, eventually};

const QUICK: [&str; 2] = ["--store-poll", "20ms"];

fn hub(url: &str, more: &[&str]) -> Server {
    Server::start([&["--store", url], more].concat())
}

fn seeded_hub(url: &str, more: &[&str]) -> Server {
    Server::from_yaml_with(ORG, [&["--store", url], more].concat())
}

async fn write(hub: &Server, request: v1::WriteRequest) -> Result<v1::WriteResponse, Status> {
    store::write(&hub.channel().await, request).await
}

/// Sends a write again for as long as the answer asks for that, as a client should.
async fn insist(hub: &Server, request: v1::WriteRequest) -> v1::WriteResponse {
    let start = Instant::now();
    loop {
        match write(hub, request.clone()).await {
            Err(status)
                if matches!(status.code(), Code::Unavailable | Code::Aborted)
                    && start.elapsed() < PATIENCE =>
            {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            result => return result.unwrap(),
        }
    }
}

async fn is_hired(hub: &Server, user: &str) -> bool {
    store::may_use_api(&hub.channel().await, "", user)
        .await
        .unwrap()
}

/// The name, epoch and revision of each org.
type Positions = Vec<(String, u64, u64)>;

async fn positions(hub: &Server) -> Positions {
    let orgs = store::orgs(&hub.channel().await).await;
    orgs.into_iter()
        .map(|org| (org.name, org.epoch, org.revision))
        .collect()
}

/// Waits until the hubs all serve what the database holds.
async fn settle(database: &Cluster, hubs: &[&Server]) -> Positions {
    let start = Instant::now();
    loop {
        let rows = database.sql("SELECT name, epoch, revision FROM grantd.orgs ORDER BY name");
        let rows = rows.lines().map(|row| row.split('|').collect::<Vec<_>>());
        let stored: Positions = rows
            .map(|row| {
                (
                    row[0].into(),
                    row[1].parse::<i64>().unwrap() as u64,
                    row[2].parse().unwrap(),
                )
            })
            .collect();
        let served = futures_util::future::join_all(hubs.iter().map(|hub| positions(hub))).await;
        if served.iter().all(|served| *served == stored) {
            return stored;
        }
        assert!(
            start.elapsed() < PATIENCE,
            "the hubs serve {served:?}, and the database holds {stored:?}"
        );
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// The log of a start that fails.
#[track_caller]
fn refusal(command: &mut std::process::Command) -> String {
    let mut server = Server::spawn(command);
    assert_eq!(server.wait_for_exit().code(), Some(2));
    server.log()
}
