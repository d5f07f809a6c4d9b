use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use futures_util::future::join_all;

use super::*;
use crate::support::Signal;

const STORES: u64 = 10;
const KILLS_EACH: u64 = 20;
/// How many users each writer hires at a time. The large writes keep compactions running.
const WRITE_SIZES: [usize; 3] = [1, 1, 25];

fn hire_many(name: &str, size: usize) -> v1::WriteRequest {
    let operations = (0..size).flat_map(|number| hire(&format!("{name}/{number}")).operations).collect();
    v1::WriteRequest { operations, request_id: name.into(), ..Default::default() }
}

/// Writes until the server is gone, and returns the name, size and revision of each acknowledged write.
async fn keep_writing(channel: Channel, prefix: String, size: usize) -> Vec<(String, usize, u64)> {
    let mut acknowledged = Vec::new();
    loop {
        let name = format!("{size}-{prefix}-{}", acknowledged.len());
        match write(&channel, hire_many(&name, size)).await {
            Ok(response) => acknowledged.push((name, size, response.revision)),
            Err(status) => {
                assert!(std::error::Error::source(&status).is_some(), "the server itself said {status}");
                return acknowledged;
            }
        }
    }
}

async fn check(server: &Server, acknowledged: &[(String, usize, u64)]) {
    let request =
        v1::ListUsersWithPermissionRequest { permission: api_enabled(), page_size: 100_000, ..Default::default() };
    let users = server.authz().await.list_users_with_permission(request).await.unwrap().into_inner().users;
    let mut writes = BTreeMap::<_, usize>::new();
    users
        .iter()
        .filter_map(|user| user.username.split_once('/'))
        .for_each(|(name, _)| *writes.entry(name).or_default() += 1);
    assert!(writes.iter().all(|(name, count)| name.starts_with(&format!("{count}-"))), "half a write in {writes:?}");
    assert!(acknowledged.iter().all(|(name, ..)| writes.contains_key(name.as_str())), "an acknowledged write is lost");

    let channel = server.channel().await;
    let org = orgs(&channel).await.remove(0);
    assert_eq!((org.counts["User"], org.revision), (users.len() as u64, writes.len() as u64 + 1));
    assert_eq!(acknowledged.iter().map(|(.., revision)| revision).collect::<BTreeSet<_>>().len(), acknowledged.len());
    if let Some((name, size, revision)) = acknowledged.iter().max_by_key(|(.., revision)| revision) {
        assert_eq!(write(&channel, hire_many(name, *size)).await.unwrap().revision, *revision);
    }
}

#[tokio::test]
async fn no_kill_loses_an_acknowledged_write_or_leaves_half_of_one() {
    let (mut random, mut total) = (fastrand::Rng::with_seed(9), 0);
    for _ in 0..STORES {
        let (place, mut acknowledged) = (Place::new(), Vec::new());
        let mut server = place.seeded_with(ORG);
        for round in 0..KILLS_EACH {
            let channel = server.channel().await;
            let writers = WRITE_SIZES
                .iter()
                .enumerate()
                .map(|(writer, size)| keep_writing(channel.clone(), format!("{round}-{writer}"), *size));
            let kill = async {
                tokio::time::sleep(Duration::from_millis(random.u64(..60))).await;
                server.signal(Signal::KILL);
            };
            acknowledged.extend(tokio::join!(join_all(writers), kill).0.concat());
            server.wait_for_exit();
            if random.u8(..5) == 0 {
                // Dropping it kills it while it recovers.
                drop(Server::spawn(&mut place.command()));
            }
            server = place.serve();
            check(&server, &acknowledged).await;
        }
        total += acknowledged.len();
    }
    assert!(total > 0, "no write was ever acknowledged");
    println!("{total} writes were acknowledged");
}
