//! A database that is away, stalls, or does not say what became of a commit.

use super::proxy::{Mishap, Proxy};
use super::*;

const IMPATIENT: [&str; 4] = ["--store-timeout", "1s", "--store-poll", "20ms"];

#[tokio::test]
async fn checks_go_on_while_the_database_is_down_and_a_new_hub_waits_for_it() {
    let mut database = Cluster::new();
    let running = seeded_hub(&database.url(), &QUICK);
    let epoch = write(&running, hire("ben")).await.unwrap().epoch;

    database.stop();
    assert_eq!(
        write(&running, hire("cy")).await.unwrap_err().code(),
        Code::Unavailable
    );
    eventually("a failed poll", || {
        running.metric("grantd_store_poll_failures_total") > 0.0
    });
    assert!(is_hired(&running, "ben").await && running.get("/readyz").status == 200);
    let waiting = Server::spawn(&mut Server::command(["--store", &database.url()]));
    waiting.wait_for_log("waiting for the database");
    assert_eq!(waiting.get("/readyz").status, 503);

    database.start();
    assert_eq!(write(&running, hire("cy")).await.unwrap().revision, 3);
    assert_eq!(
        settle(&database, &[&running, &waiting.ready()]).await,
        [("default".into(), epoch, 3)]
    );
    eventually("notifications", || {
        running.metric("grantd_store_listening") == 1.0
    });
}

#[tokio::test]
async fn a_commit_whose_outcome_is_lost_takes_effect_once() {
    let database = Cluster::new();
    let proxy = Proxy::before(database.port);
    let hub = seeded_hub(&proxy.url(), &[]);
    let mut orgs = OrgServiceClient::new(hub.channel().await);
    for (revision, mishap) in [(2, Mishap::LoseAnswer), (5, Mishap::LoseCommit)] {
        let arm = || {
            assert_eq!(proxy.mishap(), Mishap::None);
            proxy.set(mishap);
        };
        arm();
        let unnamed = v1::WriteRequest {
            request_id: String::new(),
            ..hire(&format!("{mishap:?}"))
        };
        assert_eq!(write(&hub, unnamed).await.unwrap().revision, revision);
        // A small import is stored as edits, and a large one as a checkpoint.
        for count in [1, 10_002] {
            let users: Vec<_> = (0..count)
                .map(|number| format!("{mishap:?}{number}: {{}}"))
                .collect();
            let file = hub.path("more.yaml");
            std::fs::write(&file, format!("users: {{{}}}", users.join(", "))).unwrap();
            arm();
            run(crate::support::grantd()
                .args(["import", "--server", &hub.address])
                .arg(file));
        }
        arm();
        orgs.create_org(v1::CreateOrgRequest {
            name: "acme".into(),
        })
        .await
        .unwrap();
        arm();
        orgs.delete_org(v1::DeleteOrgRequest {
            name: "acme".into(),
        })
        .await
        .unwrap();
        assert_eq!(settle(&database, &[&hub]).await[0].2, revision + 2);
        assert_eq!(
            database.sql("SELECT count(DISTINCT checkpoint) FROM grantd.pieces"),
            "1"
        );
    }
}

#[tokio::test]
async fn a_stall_in_the_middle_of_a_commit_holds_up_no_hub_for_good() {
    let database = Cluster::new();
    let proxy = Proxy::before(database.port);
    let (other, stalled) = (
        seeded_hub(&database.url(), &QUICK),
        hub(&proxy.url(), &IMPATIENT),
    );
    proxy.set(Mishap::StallAtCommit);
    let unknown = loop {
        let status = write(&stalled, hire("ben")).await.unwrap_err();
        // On a loaded machine, the short timeout may strike before the commit.
        if proxy.mishap() == Mishap::Stalled {
            break status;
        }
    };
    assert!(
        unknown.code() == Code::Unavailable && unknown.message().contains("may or may not"),
        "{unknown}"
    );
    assert!(is_hired(&stalled, "ana").await && !is_hired(&stalled, "ben").await);
    assert_eq!(write(&other, hire("cy")).await.unwrap().revision, 2);

    proxy.set(Mishap::None);
    settle(&database, &[&other, &stalled]).await;
    assert_eq!(insist(&stalled, hire("ben")).await.revision, 3);
}

#[tokio::test]
async fn a_damaged_row_costs_its_own_org_alone() {
    let database = Cluster::new();
    let seeds = [
        "--from",
        "broken=examples/org",
        "--from",
        "misnamed=examples/org",
    ];
    drop(seeded_hub(&database.url(), &seeds));
    let of_broken = "checkpoint = (SELECT checkpoint FROM grantd.orgs WHERE name = 'broken')";
    let flip = format!(
        "UPDATE grantd.pieces SET data = set_byte(data, 99, get_byte(data, 99) # 1) WHERE {of_broken}"
    );
    database.sql(&flip);
    database.sql("UPDATE grantd.orgs SET name = 'mis/named' WHERE name = 'misnamed'");

    let hub = hub(&database.url(), &QUICK);
    hub.wait_for_log("the store is damaged");
    let follower = Server::start(["--follow", &hub.address]);
    write(&hub, hire("ben")).await.unwrap();
    let channel = follower.channel().await;
    let ask_broken = async || store::may_use_api(&channel, "broken", "ana@example.com").await;
    eventually("the write to arrive", || {
        follower.metric("grantd_snapshot_revision") == 2.0
    });
    assert!(is_hired(&follower, "ben").await);
    assert_eq!(ask_broken().await.unwrap_err().code(), Code::Unavailable);
    assert_eq!(hub.metric("grantd_store_poll_failures_total"), 0.0);
    assert_eq!(
        hub.metric("grantd_source_contact_age_max_seconds"),
        f64::INFINITY
    );

    database.sql(&flip);
    eventually("the mended org to load", || {
        follower.metric("grantd_orgs") == 2.0
    });
    assert!(ask_broken().await.is_ok());
}
