use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::Notify;

use super::*;
use crate::support::Signal;

const STORES: u64 = 4;
const KILLS_EACH: u64 = 50;
/// How many users each writer hires at a time.
const WRITE_SIZES: [usize; 3] = [1, 1, 4];

fn hire_many(name: &str, size: usize) -> v1::WriteRequest {
    let operations = (0..size)
        .flat_map(|number| hire(&format!("{name}/{number}")).operations)
        .collect();
    v1::WriteRequest {
        operations,
        request_id: name.into(),
        ..Default::default()
    }
}

/// Writes until the server is gone, and returns the name, size and revision of each acknowledged write.
async fn keep_writing(
    channel: &Channel,
    prefix: String,
    size: usize,
    under_way: &Notify,
) -> Vec<(String, usize, u64)> {
    let mut acknowledged = Vec::new();
    loop {
        let name = format!("{size}-{prefix}-{}", acknowledged.len());
        let result = write(channel, hire_many(&name, size)).await;
        under_way.notify_one();
        match result {
            Ok(response) => acknowledged.push((name, size, response.revision)),
            Err(status) => {
                assert!(
                    std::error::Error::source(&status).is_some(),
                    "the server itself said {status}"
                );
                return acknowledged;
            }
        }
    }
}

async fn check(server: &Server, acknowledged: &[(String, usize, u64)]) {
    let request = v1::ListUsersWithPermissionRequest {
        permission: api_enabled(),
        page_size: 100_000,
        ..Default::default()
    };
    let users = server
        .authz()
        .await
        .list_users_with_permission(request)
        .await
        .unwrap()
        .into_inner()
        .users;
    let mut writes = BTreeMap::<_, usize>::new();
    users
        .iter()
        .filter_map(|user| user.username.split_once('/'))
        .for_each(|(name, _)| *writes.entry(name).or_default() += 1);
    assert!(
        writes
            .iter()
            .all(|(name, count)| name.starts_with(&format!("{count}-"))),
        "half a write in {writes:?}"
    );
    assert!(
        acknowledged
            .iter()
            .all(|(name, ..)| writes.contains_key(name.as_str())),
        "an acknowledged write is lost"
    );

    let channel = server.channel().await;
    let org = orgs(&channel).await.remove(0);
    assert_eq!(
        (org.counts["User"], org.revision),
        (users.len() as u64, writes.len() as u64 + 1)
    );
    assert_eq!(
        acknowledged
            .iter()
            .map(|(.., revision)| revision)
            .collect::<BTreeSet<_>>()
            .len(),
        acknowledged.len()
    );
    if let Some((name, size, revision)) = acknowledged.iter().max_by_key(|(.., revision)| revision)
    {
        assert_eq!(
            write(&channel, hire_many(name, *size))
                .await
                .unwrap()
                .revision,
            *revision
        );
    }
}

async fn kill_again_and_again(seed: u64) -> usize {
    let (place, mut random) = (Place::new(), fastrand::Rng::with_seed(seed));
    let mut server = place.seeded_with(ORG);
    // Brings the log close to its first compaction, so that kills fall around that too.
    let (name, size) = ("490-first".to_owned(), 490);
    let revision = write(&server.channel().await, hire_many(&name, size))
        .await
        .unwrap()
        .revision;
    let mut acknowledged = vec![(name, size, revision)];
    for round in 0..KILLS_EACH {
        let (channel, under_way) = (server.channel().await, Notify::new());
        let writers = WRITE_SIZES.iter().enumerate();
        let writers = writers.map(|(writer, size)| {
            keep_writing(&channel, format!("{round}-{writer}"), *size, &under_way)
        });
        let kill = async {
            under_way.notified().await;
            tokio::time::sleep(Duration::from_millis(random.u64(..30))).await;
            server.signal(Signal::KILL);
        };
        acknowledged.extend(tokio::join!(join_all(writers), kill).0.concat());
        server.wait_for_exit();
        if random.u8(..8) == 0 {
            // Dropping it kills it while it recovers.
            drop(Server::spawn(&mut place.command()));
        }
        server = place.serve();
        check(&server, &acknowledged).await;
    }
    acknowledged.len()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn no_kill_loses_an_acknowledged_write_or_leaves_half_of_one() {
    let stores = join_all((0..STORES).map(|seed| tokio::spawn(kill_again_and_again(seed)))).await;
    println!(
        "{} writes were acknowledged",
        stores.into_iter().map(Result::unwrap).sum::<usize>()
    );
}
