//! Several hubs on one database, directly and through PgBouncer.

use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures_util::future::join_all;

use super::*;
use crate::support::postgres::free_port;

/// Each hub has other files for the two orgs, and all start on an empty database.
async fn start_together<const HUBS: usize>(
    database: &Cluster,
    url: &str,
    more: &[&str],
) -> [Server; HUBS] {
    let hubs: [_; HUBS] = std::thread::scope(|scope| {
        let start = |number: usize| {
            let file = database.path(&format!("{number}.yaml"));
            std::fs::write(&file, ORG.replace("ana", &format!("seed{number}"))).unwrap();
            let from = format!("{0},acme={0}", file.display());
            scope.spawn(move || hub(url, &[&["--from", &from], more].concat()))
        };
        std::array::from_fn(start).map(|hub| hub.join().unwrap())
    });
    let seeders: Vec<_> = (0..HUBS)
        .filter(|number| hubs[*number].log().contains("seeded the store"))
        .collect();
    let [seeder] = seeders.try_into().unwrap();
    for (hub, org) in hubs.iter().flat_map(|hub| [(hub, ""), (hub, "acme")]) {
        assert!(
            store::may_use_api(&hub.channel().await, org, &format!("seed{seeder}"))
                .await
                .unwrap()
        );
    }
    hubs
}

async fn write_at_once(database: &Cluster, hubs: &[&Server]) {
    let writers = (0..12).map(|writer| async move {
        let (channel, mut revisions) = (hubs[writer % hubs.len()].channel().await, Vec::new());
        for name in (0..10).map(|number| format!("u{writer}-{number}")) {
            revisions.push(store::write(&channel, hire(&name)).await.unwrap().revision);
            assert!(store::may_use_api(&channel, "", &name).await.unwrap());
        }
        revisions
    });
    let mut revisions = join_all(writers).await.concat();
    revisions.sort_unstable();
    assert_eq!(revisions, (2..=121).collect::<Vec<_>>());
    assert_eq!(settle(database, hubs).await[1].2, 121);
    for hub in hubs {
        assert_eq!(
            store::orgs(&hub.channel().await).await[1].counts["PermissionSetAssignment"],
            121
        );
    }
}

async fn create_and_delete(database: &Cluster, first: &Server, second: &Server) {
    let (mut here, mut there) = (
        OrgServiceClient::new(first.channel().await),
        OrgServiceClient::new(second.channel().await),
    );
    let name = || "beta".to_owned();
    here.create_org(v1::CreateOrgRequest { name: name() })
        .await
        .unwrap();
    assert_eq!(
        there
            .create_org(v1::CreateOrgRequest { name: name() })
            .await
            .unwrap_err()
            .code(),
        Code::AlreadyExists
    );
    let created = settle(database, &[first, second]).await;
    here.delete_org(v1::DeleteOrgRequest { name: name() })
        .await
        .unwrap();
    there
        .create_org(v1::CreateOrgRequest { name: name() })
        .await
        .unwrap();
    let again = settle(database, &[first, second]).await;
    assert!(again[1].0 == name() && again[1].1 != created[1].1);
    here.delete_org(v1::DeleteOrgRequest { name: name() })
        .await
        .unwrap();
    assert_eq!(settle(database, &[first, second]).await.len(), 2);
}

#[tokio::test]
async fn hubs_that_start_and_write_at_once_agree_on_one_order() {
    let database = Cluster::new();
    let [first, second, third] = start_together(&database, &database.url(), &[]).await;
    write_at_once(&database, &[&first, &second, &third]).await;
    create_and_delete(&database, &first, &second).await;
    eventually("notifications", || {
        first.metric("grantd_store_listening") == 1.0
    });

    let is_importing = AtomicBool::new(true);
    let keep_writing = async {
        for number in (0..).take_while(|_| is_importing.load(Relaxed)) {
            write(&second, hire(&format!("busy{number}")))
                .await
                .unwrap();
        }
    };
    let import = async {
        let users: String = (0..3_000)
            .map(|number| format!("  imported{number}: {{sets: [Sales]}}\n"))
            .collect();
        std::fs::write(first.path("more.yaml"), format!("users:\n{users}")).unwrap();
        let mut command = crate::support::grantd();
        command
            .args(["import", "--server", &first.address])
            .arg(first.path("more.yaml"));
        tokio::task::spawn_blocking(move || run(&mut command))
            .await
            .unwrap();
        is_importing.store(false, Relaxed);
    };
    tokio::join!(keep_writing, import);
    settle(&database, &[&first, &second, &third]).await;
    assert!(is_hired(&third, "imported2999").await && is_hired(&third, "busy0").await);
    assert_eq!(
        [first, second, third].map(|hub| hub.metric("grantd_store_errors_total")),
        [0.0; 3]
    );
    assert_eq!(database.sql("SELECT renewals FROM grantd.store"), "0");
}

#[tokio::test]
async fn a_hub_that_is_behind_judges_a_write_by_the_latest_revision() {
    let database = Cluster::new();
    let slow = ["--store-poll", "2s", "--store-notifications", "off"];
    let (ahead, behind) = (
        seeded_hub(&database.url(), &slow),
        hub(&database.url(), &slow),
    );
    let unnamed = |name| v1::WriteRequest {
        request_id: String::new(),
        ..hire(name)
    };

    write(&ahead, hire("ben")).await.unwrap();
    let tried = write(
        &behind,
        v1::WriteRequest {
            validate_only: true,
            ..unnamed("ben")
        },
    )
    .await;
    assert_eq!(tried.unwrap_err().code(), Code::AlreadyExists);

    let revision = write(&ahead, hire("cy")).await.unwrap().revision;
    assert_eq!(
        write(
            &behind,
            v1::WriteRequest {
                if_revision: Some(revision),
                ..unnamed("dan")
            }
        )
        .await
        .unwrap()
        .revision,
        4
    );

    let first = write(&ahead, hire("eve")).await.unwrap();
    assert_eq!(write(&behind, hire("eve")).await.unwrap(), first);
    assert!(is_hired(&behind, "eve").await);
}

struct Bouncer(Child);

impl Drop for Bouncer {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

/// With fewer connections to the database than there are hubs, each of which is wiped after every transaction.
#[tokio::test]
async fn hubs_work_through_pgbouncer_in_transaction_mode() {
    let (database, port) = (Cluster::new(), free_port());
    database.write("users.txt", "\"grantd\" \"secret\"\n");
    let settings = format!(
        "[databases]\npostgres = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
         unix_socket_dir =\nauth_type = scram-sha-256\nauth_file = users.txt\npool_mode = transaction\n\
         default_pool_size = 2\nserver_round_robin = 1\nserver_reset_query_always = 1\n",
        database.port
    );
    database.write("pgbouncer.ini", &settings);
    let _bouncer = Bouncer(
        database
            .program("pgbouncer")
            .arg("pgbouncer.ini")
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    let url = format!("postgres://grantd:secret@127.0.0.1:{port}/postgres");
    let [first, second] = start_together(&database, &url, &QUICK).await;
    let third = hub(&url, &["--store-notifications", &database.url()]);
    write_at_once(&database, &[&first, &second, &third]).await;
    create_and_delete(&database, &first, &second).await;
    assert_eq!(
        [first, second, third].map(|hub| hub.metric("grantd_store_errors_total")),
        [0.0; 3]
    );
}
