//! Watch, as another program uses it.

use std::collections::BTreeMap;

use grantd::proto::v1::watch_edit;
use grantd::proto::v1::watch_response::Event;
use grantd::proto::v1::watch_service_client::WatchServiceClient;
use prost_types::value::Kind;
use tonic::Streaming;

use super::*;

type Events = Streaming<v1::WatchResponse>;

fn watch(channel: Channel, request: v1::WatchRequest) -> Result<Events, Status> {
    call(WatchServiceClient::new(channel).watch(request))
}

/// A copy of the default org, by record id.
#[derive(Default)]
struct Mirror {
    records: BTreeMap<String, v1::Record>,
    position: Option<v1::WatchPosition>,
    snapshots: usize,
    all_changes: bool,
}

fn field(record: &v1::Record, name: &str) -> Option<Kind> {
    record.fields.as_ref()?.fields.get(name)?.kind.clone()
}

fn id(record: &v1::Record) -> String {
    let Some(Kind::StringValue(id)) = field(record, "Id") else {
        panic!("{record:?}")
    };
    id
}

impl Mirror {
    fn of(hub: &Server) -> Self {
        let mut mirror = Self::default();
        mirror.catch_up(&mut mirror.resume(hub), hub);
        mirror
    }

    fn resume(&self, hub: &Server) -> Events {
        let copies = self.position.iter().map(|position| v1::WatchCopy {
            position: Some(position.clone()),
            ..Default::default()
        });
        watch(
            channel(&hub.address),
            v1::WatchRequest {
                copies: copies.collect(),
                all_changes: self.all_changes,
                ..Default::default()
            },
        )
        .unwrap()
    }

    fn catch_up(&mut self, events: &mut Events, hub: &Server) {
        let latest = orgs(hub).remove(0);
        while self
            .position
            .as_ref()
            .is_none_or(|position| position.revision < latest.revision)
        {
            match RUNTIME.block_on(events.message()).unwrap().unwrap().event {
                Some(Event::Orgs(orgs)) => assert_eq!(orgs.names, ["default"]),
                Some(Event::Snapshot(part)) => {
                    if part.first {
                        (self.records, self.snapshots) = (BTreeMap::new(), self.snapshots + 1);
                    }
                    self.records
                        .extend(part.records.into_iter().map(|record| (id(&record), record)));
                    self.position = part.position.filter(|_| part.last);
                }
                Some(Event::Change(change)) => {
                    assert_eq!(
                        change.position.as_ref().unwrap().revision,
                        self.position.as_ref().unwrap().revision + 1
                    );
                    for edit in change.edits {
                        match edit.kind.unwrap() {
                            watch_edit::Kind::Put(record) => {
                                drop(self.records.insert(id(&record), record))
                            }
                            watch_edit::Kind::Delete(record) => {
                                drop(self.records.remove(&id(&record)).unwrap())
                            }
                        }
                    }
                    self.position = change.position;
                }
                Some(Event::Heartbeat(heartbeat)) => assert_eq!(heartbeat.position, self.position),
                None => {}
            }
        }
        assert_eq!(self.position.as_ref().unwrap().digest, latest.digest);
    }
}

#[test]
fn plain_records_and_their_changes_add_up_to_the_hubs() {
    let store = TempDir::new().unwrap();
    let hub = Server::start([
        "--from",
        "examples/org",
        "--store",
        text(&store.path().join("orgs.store")),
    ]);
    let mut mirror = Mirror::of(&hub);
    assert_eq!(
        mirror.records.len() as u64,
        orgs(&hub)[0].counts.values().sum::<u64>()
    );
    let has = |name, value: Kind| {
        mirror
            .records
            .values()
            .any(|record| field(record, name).as_ref() == Some(&value))
    };
    assert!(
        has("PermissionsApiEnabled", Kind::BoolValue(true))
            && has("Field", Kind::StringValue("Account.Phone".into()))
    );

    set_sales(&hub, "ana@example.com", false);
    let (auditor, ben) = (
        json!({"Name": "Auditor"}),
        json!({"Username": "ben@example.com"}),
    );
    let changes = vec![
        upsert(
            "PermissionSet",
            json!({"Name": "Auditor", "PermissionsApiEnabled": true}),
        ),
        upsert(
            "ObjectPermissions",
            json!({"Parent": auditor, "SobjectType": "account", "PermissionsRead": true}),
        ),
        upsert(
            "FieldPermissions",
            json!({"Parent": auditor, "Field": "account.phone", "PermissionsRead": true}),
        ),
        upsert(
            "PermissionSetAssignment",
            json!({"Assignee": ben, "PermissionSet": auditor, "ExpirationDate": "2999-01-01T00:00:00Z"}),
        ),
        upsert(
            "User",
            json!({"Username": "hal", "Profile": {"Name": "Standard User"}}),
        ),
    ];
    try_write(&hub, "", changes).unwrap();
    mirror.catch_up(&mut mirror.resume(&hub), &hub);
    assert_eq!(
        (mirror.snapshots, &mirror.records),
        (1, &Mirror::of(&hub).records)
    );
    let expiry = Some(Kind::StringValue("2999-01-01T00:00:00.000+0000".into()));
    assert!(
        mirror
            .records
            .values()
            .any(|record| field(record, "ExpirationDate") == expiry)
    );
}

#[test]
fn a_reload_or_an_import_is_a_change_only_for_a_watcher_that_asks() {
    let from_files = Server::from_yaml(ORG);
    let (stored, _store) = hub();
    let revoked = ORG.replace("{sets: [Sales]}", "{}");
    for (hub, is_stored) in [(&from_files, false), (&stored, true)] {
        let relay = follower(&hub.address, &[]);
        let mut mirrors = [Mirror::of(hub), Mirror::of(&relay), Mirror::of(hub)];
        mirrors[2].all_changes = true;
        crate::support::replace(&hub.path("org.yaml"), &revoked);
        if is_stored {
            let mut import = grantd();
            import
                .args(["import", "--replace", "--server", &hub.address])
                .arg(hub.path("org.yaml"));
            assert!(import.output().unwrap().status.success());
        }
        eventually("the revoke", || !allows(&relay, "ana"));
        for (mirror, server) in mirrors.iter_mut().zip([hub, &relay, hub]) {
            mirror.catch_up(&mut mirror.resume(server), server);
        }
        assert_eq!(mirrors.each_ref().map(|mirror| mirror.snapshots), [2, 2, 1]);
        assert_eq!(mirrors[2].records, mirrors[0].records);
    }
}

#[test]
fn nothing_piles_up_for_a_reader_that_pauses() {
    let (hub, _store) = hub();
    let narrow = Endpoint::from_shared(format!("http://{}", hub.address))
        .unwrap()
        .initial_stream_window_size(1 << 10);
    let mut events = watch(
        RUNTIME.block_on(narrow.connect()).unwrap(),
        v1::WatchRequest::default(),
    )
    .unwrap();
    let mut mirror = Mirror::default();
    mirror.catch_up(&mut events, &hub);
    outrun_the_history(&hub);
    outrun_the_history(&hub);
    mirror.catch_up(&mut events, &hub);
    // The changes that it missed were not kept for it.
    assert_eq!(
        (mirror.snapshots, &mirror.records),
        (2, &Mirror::of(&hub).records)
    );
}

#[test]
fn a_bad_request_is_refused_and_a_stream_without_orgs_stays_alive_until_the_shutdown() {
    let (mut hub, _store) = hub();
    let naming = |orgs: Vec<String>| v1::WatchRequest {
        orgs,
        ..Default::default()
    };
    let holding = |copy| v1::WatchRequest {
        copies: vec![copy],
        ..Default::default()
    };
    let (position, age) = (
        Some(v1::WatchPosition::default()),
        Some(prost_types::Duration {
            seconds: -1,
            nanos: 0,
        }),
    );
    for request in [
        naming(vec!["a/b".into()]),
        naming(vec!["a".into(); 10_001]),
        holding(v1::WatchCopy::default()),
        holding(v1::WatchCopy {
            position,
            age,
            afresh: false,
        }),
        v1::WatchRequest {
            encoding: 9,
            ..Default::default()
        },
    ] {
        assert_eq!(
            watch(channel(&hub.address), request).unwrap_err().code(),
            Code::InvalidArgument
        );
    }
    let position = Some(v1::WatchPosition {
        revision: u64::MAX,
        ..Default::default()
    });
    let age = Some(prost_types::Duration {
        seconds: i64::MAX,
        nanos: 0,
    });
    let mut events = watch(
        channel(&hub.address),
        holding(v1::WatchCopy {
            position,
            age,
            afresh: false,
        }),
    )
    .unwrap();
    let next = |events: &mut Events| {
        RUNTIME
            .block_on(events.message())
            .map(|response| response.unwrap().event)
    };
    assert!(matches!(
        [next(&mut events), next(&mut events)],
        [Ok(Some(Event::Orgs(_))), Ok(Some(Event::Snapshot(_)))]
    ));

    let mut events = watch(channel(&hub.address), naming(vec!["absent".into()])).unwrap();
    assert_eq!(
        next(&mut events).unwrap(),
        Some(Event::Orgs(v1::WatchOrgs {
            store_id: orgs(&hub)[0].epoch,
            ..Default::default()
        }))
    );
    assert_eq!(next(&mut events).unwrap(), None);
    hub.signal(Signal::TERM);
    eventually("the stream's end", || {
        next(&mut events).is_err_and(|status| status.code() == Code::Unavailable)
    });
    assert_eq!(hub.wait_for_exit().code(), Some(0));
}

#[test]
fn a_follower_of_the_first_release_gets_an_export_without_what_it_would_refuse() {
    let folder = TempDir::new().unwrap();
    let users = folder.path().join("User.csv");
    std::fs::write(&users, "Id,Username,IsActive\n0055g0000000001,ana,true\n").unwrap();
    let hub = Server::start(["--from", text(&users)]);
    // The snapshot's bytes, and the position of the heartbeat that follows them.
    let fetch = |watcher: Option<v1::Watcher>, held: Option<v1::WatchPosition>| {
        let copies = held.into_iter().map(|position| v1::WatchCopy {
            position: Some(position),
            ..Default::default()
        });
        let request = v1::WatchRequest {
            encoding: v1::WatchEncoding::Packed.into(),
            copies: copies.collect(),
            watcher,
            ..Default::default()
        };
        let mut events = watch(channel(&hub.address), request).unwrap();
        let mut packed = Vec::new();
        loop {
            match RUNTIME.block_on(events.message()).unwrap().unwrap().event {
                Some(Event::Snapshot(part)) => packed.extend(part.packed),
                Some(Event::Heartbeat(heartbeat)) if !heartbeat.withheld => {
                    return (
                        String::from_utf8_lossy(&packed).into_owned(),
                        heartbeat.position,
                    );
                }
                _ => {}
            }
        }
    };
    let (packed, position) = fetch(None, None);
    assert!(packed.contains("Username") && !packed.contains("InputTable"));
    assert_eq!(
        fetch(None, position.clone()),
        (String::new(), position.clone())
    );
    // Once it is upgraded, it is sent the rest.
    let (packed, _) = fetch(Some(v1::Watcher::default()), position);
    assert!(packed.contains("InputTable"));
}
