//! A database that has lost commits must not go on in the epoch that had them.

use super::*;
use crate::support::Signal;

fn back_up(database: &Cluster, into: &Cluster) {
    let arguments = [
        "-d",
        &database.url(),
        "--checkpoint=fast",
        "--no-sync",
        "-D",
    ];
    run(database
        .program("pg_basebackup")
        .args(arguments)
        .arg(into.path("data")));
}

#[tokio::test]
async fn a_restored_dump_is_noticed_by_a_hub_that_never_saw_the_lost_commits() {
    let database = Cluster::new();
    let before = seeded_hub(&database.url(), &[]);
    let kept = write(&before, hire("kept")).await.unwrap();
    run(database.program("pg_dump").args([
        "--schema=grantd",
        "--format=custom",
        "--file=grantd.dump",
        &database.url(),
    ]));
    write(&before, hire("lost")).await.unwrap();
    drop(before);
    run(database.program("pg_restore").args([
        "--clean",
        "--if-exists",
        "--single-transaction",
        "-d",
        &database.url(),
        "grantd.dump",
    ]));

    let after = hub(&database.url(), &QUICK);
    let retried = write(&after, hire("kept")).await.unwrap();
    assert!(retried.epoch != kept.epoch && (retried.revision, retried.ids) == (2, kept.ids));
    assert!(!is_hired(&after, "lost").await);
    assert_eq!(after.metric("grantd_store_new_epochs_total"), 1.0);

    let mut orgs = OrgServiceClient::new(after.channel().await);
    for number in 0..30 {
        orgs.create_org(v1::CreateOrgRequest {
            name: format!("org{number}"),
        })
        .await
        .unwrap();
    }
    let old = positions(&after).await;
    database.sql("UPDATE grantd.store SET lineage = ''");
    eventually("the operator's new epoch", || {
        after.metric("grantd_store_new_epochs_total") == 2.0
    });
    eventually("its commit", || {
        database.sql("SELECT renewals FROM grantd.store") == "2"
    });
    let new = settle(&database, &[&after]).await;
    assert!(
        new.len() == 31
            && new
                .iter()
                .zip(old)
                .all(|(new, old)| new.1 != old.1 && new.2 == old.2)
    );
}

/// A snapshot of the disk keeps the cluster's identity and its timeline, so only the hub's memory gives it away.
#[tokio::test]
async fn a_disk_that_went_back_is_noticed_whether_or_not_others_have_written_on() {
    let mut database = Cluster::new();
    let witness = seeded_hub(&database.url(), &QUICK);
    for later_writes in [0, 1, 3] {
        let mut copy = Cluster::without_data();
        back_up(&database, &copy);
        let lost = insist(&witness, hire("lost")).await;
        witness.signal(Signal::STOP);
        copy.port = database.port;
        database = copy;
        database.start();
        let unaware = hub(&database.url(), &QUICK);
        for number in 0..later_writes {
            assert_eq!(
                write(&unaware, hire(&format!("u{later_writes}-{number}")))
                    .await
                    .unwrap()
                    .epoch,
                lost.epoch
            );
        }
        witness.signal(Signal::CONT);
        let old_epoch = lost.epoch.cast_signed().to_string();
        eventually("a new epoch", || {
            database.sql("SELECT epoch FROM grantd.orgs") != old_epoch
        });
        assert_eq!(
            settle(&database, &[&witness, &unaware]).await[0].2,
            lost.revision - 1 + later_writes
        );
        assert!(!is_hired(&witness, "lost").await);
    }
    assert_eq!(database.sql("SELECT renewals FROM grantd.store"), "3");
}

#[tokio::test]
async fn hubs_pass_over_a_standby_and_follow_it_into_a_new_epoch_once_it_is_promoted() {
    let (mut primary, mut standby) = (Cluster::new(), Cluster::without_data());
    let hosts = format!("127.0.0.1:{},127.0.0.1:{}", standby.port, primary.port);
    let url = format!("postgres://grantd@{hosts}/postgres?target_session_attrs=read-write");
    let first = seeded_hub(&url, &QUICK);
    back_up(&primary, &standby);
    standby.write("data/standby.signal", "");
    standby.start();
    let lost = write(&first, hire("lost")).await.unwrap();
    let second = hub(&url, &QUICK);
    assert!(is_hired(&second, "lost").await);

    primary.stop();
    let refused = write(&second, hire("ben")).await.unwrap_err();
    assert!(
        refused.code() == Code::Unavailable && refused.message().contains("standby"),
        "{refused}"
    );
    assert!(is_hired(&second, "lost").await);
    standby.sql("SELECT pg_promote()");
    let written = insist(&second, hire("ben")).await;
    assert!(written.revision == lost.revision && written.epoch != lost.epoch);
    settle(&standby, &[&first, &second]).await;
    assert!(is_hired(&first, "ben").await && !is_hired(&first, "lost").await);
    assert_eq!(
        standby
            .sql("SELECT renewals, lineage ~ 'cluster \\d+, timeline 00000002' FROM grantd.store"),
        "1|t"
    );
}
