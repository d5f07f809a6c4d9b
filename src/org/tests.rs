use std::sync::mpsc;

use futures_util::future::join_all;
use futures_util::poll;
use serde_json::json;
use tempfile::TempDir;

use super::*;
use crate::model::Kind;
use crate::store::{Embedded, Store};
use crate::write::tests::operation;
use crate::write::{Action, Class, Effect};

fn open(folder: &TempDir) -> Arc<dyn Store> {
    let store = Embedded::open(&folder.path().join("store")).unwrap();
    store
        .create(&beginning(DEFAULT_ORG), &Tables::default())
        .unwrap();
    Arc::new(store)
}

/// As after a restart, or on a second hub.
fn serve(store: &Arc<dyn Store>) -> (Orgs, Arc<Org>) {
    let orgs = Orgs::default();
    orgs.open_store(store.clone()).unwrap();
    let org = orgs.get("").unwrap();
    (orgs, org)
}

fn user(action: Action, name: &str) -> Write {
    Write {
        operations: vec![operation(action, "User", json!({"Username": name}))],
        ..Write::default()
    }
}

impl Org {
    async fn try_write(self: &Arc<Self>, write: Write) -> Result<Written, WriteError> {
        self.write(write, Requester::named("hr")).await
    }
}

fn state(org: &Org) -> (u64, usize) {
    org.snapshot()
        .map(|snapshot| (snapshot.revision(), snapshot.tables().len(Kind::User)))
        .unwrap()
}

#[tokio::test]
async fn only_a_write_that_changes_something_makes_a_revision() {
    let folder = TempDir::new().unwrap();
    let (_orgs, org) = serve(&open(&folder));
    let written = org.try_write(user(Action::Create, "ana")).await.unwrap();
    assert_eq!(
        (written.revision, written.edits.len(), state(&org)),
        (1, 1, (1, 1))
    );
    assert_eq!(
        org.try_write(user(Action::Upsert, "ana"))
            .await
            .unwrap()
            .revision,
        1
    );
    let tried = org
        .try_write(Write {
            validate_only: true,
            ..user(Action::Create, "ben")
        })
        .await
        .unwrap();
    assert_eq!(
        (tried.outcomes[0].effect, tried.edits.len()),
        (Effect::Created, 0)
    );
    assert_eq!(tried.tried.unwrap().after.tables().len(Kind::User), 2);
    let stale = org
        .try_write(Write {
            if_revision: Some(0),
            ..user(Action::Create, "ben")
        })
        .await
        .unwrap_err();
    assert_eq!((stale.class, state(&org)), (Class::Aborted, (1, 1)));
    assert_eq!(
        org.try_write(Write {
            if_revision: Some(1),
            ..user(Action::Create, "ben")
        })
        .await
        .unwrap()
        .revision,
        2
    );
}

#[tokio::test]
async fn a_retry_gets_the_first_result_even_after_a_restart() {
    let folder = TempDir::new().unwrap();
    let store = open(&folder);
    let with_id = |id: &str, write| Write {
        request_id: id.into(),
        if_revision: Some(1),
        ..write
    };
    let (_orgs, org) = serve(&store);
    org.try_write(user(Action::Create, "ana")).await.unwrap();
    org.try_write(with_id("idle", user(Action::Upsert, "ana")))
        .await
        .unwrap();
    let first = org
        .try_write(with_id("go", user(Action::Delete, "ana")))
        .await
        .unwrap();

    let (_orgs, org) = serve(&store);
    let again = org
        .try_write(with_id("go", user(Action::Delete, "ana")))
        .await
        .unwrap();
    assert_eq!(
        (again.outcomes, again.revision, again.edits),
        (first.outcomes, 2, vec![])
    );
    assert_eq!(
        org.try_write(with_id("idle", user(Action::Upsert, "ana")))
            .await
            .unwrap()
            .revision,
        1
    );
    assert_eq!(
        org.try_write(with_id("go", user(Action::Create, "ben")))
            .await
            .unwrap_err()
            .class,
        Class::InvalidArgument
    );
    assert_eq!(state(&org), (2, 0));
}

#[tokio::test]
async fn writes_wait_out_an_import_and_another_org_does_not() {
    let folder = TempDir::new().unwrap();
    let store = open(&folder);
    let (orgs, org) = serve(&store);
    org.try_write(user(Action::Create, "replaced"))
        .await
        .unwrap();
    let (release, held) = mpsc::channel();
    let mut import = Box::pin(
        org.import(Import::default(), Requester::default(), move |_| {
            Ok((Tables::default(), held.recv().unwrap()))
        }),
    );
    let named = |name| Write {
        request_id: "twice".into(),
        ..user(Action::Create, name)
    };
    let writes = [
        user(Action::Create, "ana"),
        user(Action::Create, "ANA"),
        named("ben"),
        named("ben"),
    ];
    let mut writes = Box::pin(join_all(writes.map(|write| org.try_write(write))));
    let impatient = Requester::default();
    let mut given_up = Box::pin(org.write(user(Action::Create, "given up"), impatient.clone()));
    assert!(poll!(&mut import).is_pending() && poll!(&mut given_up).is_pending());
    impatient.gone.cancel();
    let mut abandoned = Box::pin(org.try_write(user(Action::Create, "abandoned")));
    assert!(
        poll!(&mut import).is_pending()
            && poll!(&mut writes).is_pending()
            && poll!(&mut abandoned).is_pending()
    );
    drop(abandoned);
    orgs.create("other")
        .unwrap()
        .try_write(user(Action::Create, "cy"))
        .await
        .unwrap();

    release.send(()).unwrap();
    assert_eq!(import.await.unwrap().after.revision(), 2);
    assert_eq!(given_up.await.unwrap_err().class, Class::Unavailable);
    let revisions: Vec<_> = writes
        .await
        .into_iter()
        .map(|result| {
            result
                .map(|written| written.revision)
                .map_err(|error| error.code)
        })
        .collect();
    assert_eq!(revisions, [Ok(3), Err("DUPLICATE_VALUE"), Ok(4), Ok(4)]);
    assert_eq!((state(&org), state(&serve(&store).1)), ((4, 2), (4, 2)));
}

#[tokio::test]
async fn a_writer_that_another_has_overtaken_checks_again() {
    let folder = TempDir::new().unwrap();
    let store = open(&folder);
    let ((_, first), (_, second)) = (serve(&store), serve(&store));
    first.try_write(user(Action::Create, "ana")).await.unwrap();
    assert_eq!(
        second
            .try_write(user(Action::Create, "ana"))
            .await
            .unwrap_err()
            .class,
        Class::AlreadyExists
    );
    second
        .import(Import::default(), Requester::default(), |_| {
            Ok((Tables::default(), ()))
        })
        .await
        .unwrap();
    assert_eq!(
        first
            .try_write(user(Action::Create, "ben"))
            .await
            .unwrap()
            .revision,
        3
    );
    assert_eq!(state(&first), (3, 1));
}

#[tokio::test]
async fn a_long_log_is_compacted() {
    let folder = TempDir::new().unwrap();
    let store = open(&folder);
    let operations = (0..1_000)
        .flat_map(|number| user(Action::Create, &format!("u{number}")).operations)
        .collect();
    serve(&store)
        .1
        .try_write(Write {
            operations,
            ..Write::default()
        })
        .await
        .unwrap();
    let mut tries = 0..6_000;
    while store.checkpoint(DEFAULT_ORG).unwrap().0.revision == 0 {
        tries.next().unwrap();
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert_eq!(state(&serve(&store).1), (1, 1_000));
}

#[tokio::test]
async fn a_deleted_org_takes_no_writes_and_its_successor_starts_afresh() {
    let folder = TempDir::new().unwrap();
    let (orgs, _) = serve(&open(&folder));
    let old = orgs.create("acme").unwrap();
    let epoch = old
        .try_write(user(Action::Create, "ana"))
        .await
        .unwrap()
        .epoch;
    assert_eq!(
        orgs.create("acme").err().unwrap().class,
        Class::AlreadyExists
    );
    orgs.delete("acme").unwrap();
    let new = orgs.create("acme").unwrap();
    assert_eq!(
        old.try_write(user(Action::Create, "ben"))
            .await
            .unwrap_err()
            .class,
        Class::NotFound
    );
    assert!(state(&new) == (0, 0) && new.snapshot().unwrap().epoch() != epoch);
    assert_eq!(
        orgs.delete(DEFAULT_ORG).unwrap_err().class,
        Class::FailedPrecondition
    );
    assert!(
        ["", "-a", "a/b", "é", &"a".repeat(64)]
            .iter()
            .all(|name| orgs.create(name).is_err())
    );
}

#[tokio::test]
async fn an_org_fed_by_files_says_why_it_takes_no_writes() {
    let org = Orgs::default().register("", Source::Files);
    assert_eq!(
        org.try_write(Write::default()).await.unwrap_err().class,
        Class::Unavailable
    );
    org.replace(Tables::default(), "files").unwrap();
    let error = org
        .try_write(user(Action::Create, "ana"))
        .await
        .unwrap_err();
    assert!(error.class == Class::FailedPrecondition && error.message.contains("fed by files"));
}

#[tokio::test]
async fn a_panic_in_the_writer_fails_one_turn_only() {
    let folder = TempDir::new().unwrap();
    let (_orgs, org) = serve(&open(&folder));
    assert_eq!(
        org.import::<()>(Import::default(), Requester::default(), |_| panic!(
            "on purpose"
        ))
        .await
        .err()
        .unwrap()
        .class,
        Class::Internal
    );
    assert_eq!(
        org.try_write(user(Action::Create, "ana"))
            .await
            .unwrap()
            .revision,
        1
    );
}

#[tokio::test]
async fn an_import_is_stored_as_its_difference_and_no_difference_makes_no_revision() {
    let folder = TempDir::new().unwrap();
    let store = open(&folder);
    let (_orgs, org) = serve(&store);
    let import = async |yaml: &'static str| {
        let make = move |_: &Tables| Ok((crate::format::from_yaml(yaml).unwrap().tables, ()));
        let imported = org.import(Import::default(), Requester::named("ci"), make);
        imported.await.unwrap().after
    };
    assert_eq!(import("users: {ana: {}, ben: {}}").await.revision(), 1);
    assert_eq!(import("users: {ben: {}, ana: {}}").await.revision(), 1);
    let last = import("users: {ben: {}}").await;
    assert_eq!((last.revision(), &*last.provenance().author), (2, "ci"));
    assert_eq!(store.checkpoint(DEFAULT_ORG).unwrap().0.revision, 0);
    assert_eq!(serve(&store).1.snapshot().unwrap().mark(), last.mark());
}
