//! A commit is not acknowledged while a synchronous standby lacks it, though PostgreSQL shows it already.

use super::*;

const WAITING: &str = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'";

/// The standby that is named never comes. With none, every wait ends.
fn require_standby(database: &Cluster, name: &str) {
    database.sql(&format!(
        "ALTER SYSTEM SET synchronous_standby_names = '{name}'"
    ));
    database.sql("SELECT pg_reload_conf()");
    // The checkpointer is who tells the sessions, and it reads its settings before each checkpoint.
    eventually("the setting", || {
        database.sql("SHOW synchronous_standby_names") == name
    });
    database.sql("CHECKPOINT");
}

/// Ends a call's wait for the standby, and expects the hub to wait again.
async fn waits_again<T: Send + 'static>(
    database: &Cluster,
    interrupt: &str,
    call: impl Future<Output = Result<T, Status>> + Send + 'static,
) -> T {
    require_standby(database, "absent");
    let call = tokio::spawn(call);
    let first = waiting_transaction(database, "", &call);
    database.sql(&format!("SELECT {interrupt}(pid) {WAITING}"));
    waiting_transaction(database, &first, &call);
    require_standby(database, "");
    call.await.unwrap().unwrap()
}

fn waiting_transaction<T>(
    database: &Cluster,
    besides: &str,
    call: &tokio::task::JoinHandle<T>,
) -> String {
    let waiting = || database.sql(&format!("SELECT backend_xid {WAITING}"));
    eventually("a wait for the standby", || {
        assert!(!call.is_finished(), "the hub has answered");
        !["", besides].contains(&waiting().as_str())
    });
    waiting()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_change_whose_wait_for_the_standby_is_cut_short_waits_again() {
    let database = Cluster::new();
    database.sql("ALTER ROLE grantd SET client_min_messages = error");
    let hub = seeded_hub(&database.url(), &["--store-timeout", "60s"]);
    let channel = hub.channel().await;
    for (revision, interrupt) in [(2, "pg_cancel_backend"), (3, "pg_terminate_backend")] {
        let (writer, mut orgs) = (channel.clone(), OrgServiceClient::new(channel.clone()));
        let hiring = async move { store::write(&writer, hire(interrupt)).await };
        assert_eq!(
            waits_again(&database, interrupt, hiring).await.revision,
            revision
        );

        orgs.create_org(v1::CreateOrgRequest {
            name: "acme".into(),
        })
        .await
        .unwrap();
        let deleting = async move {
            orgs.delete_org(v1::DeleteOrgRequest {
                name: "acme".into(),
            })
            .await
        };
        waits_again(&database, interrupt, deleting).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_retry_waits_for_the_standby_that_its_first_attempt_did_not_reach() {
    let database = Cluster::new();
    let (gone, other) = (
        seeded_hub(&database.url(), &[]),
        hub(&database.url(), &["--store-timeout", "60s"]),
    );
    let hire_at = |channel| tokio::spawn(async move { store::write(&channel, hire("ben")).await });
    require_standby(&database, "absent");
    let first = waiting_transaction(&database, "", &hire_at(gone.channel().await));
    drop(gone);
    database.sql(&format!("SELECT pg_terminate_backend(pid) {WAITING}"));
    eventually("the commit to show", || {
        database.sql("SELECT revision FROM grantd.orgs") == "2"
    });

    let retry = hire_at(other.channel().await);
    waiting_transaction(&database, &first, &retry);
    require_standby(&database, "");
    assert_eq!(retry.await.unwrap().unwrap().revision, 2);
}
