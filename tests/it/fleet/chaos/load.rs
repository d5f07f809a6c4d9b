//! Writers and checkers that keep all that they are told, and the model that it is held to afterwards.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::*;

const WRITERS: usize = 3;
/// Each writer has users of its own, so that it knows what will change something.
const USERS: usize = WRITERS * 2;
/// The sets that give each permission. Two are in a group, which mutes the last permission.
const GIVERS: [(&str, &[&str]); 3] = [
    ("ApiEnabled", &["A", "B", "Team"]),
    ("RunReports", &["B", "Team"]),
    ("ViewSetup", &["A", "C"]),
];
const GRANTORS: [&str; 4] = ["A", "B", "C", "Team"];
const PACE: Duration = Duration::from_millis(20);

pub fn org() -> String {
    let users: Vec<_> = (0..USERS).map(|user| format!("u{user}: {{}}")).collect();
    let sets = "A: {permissions: [ApiEnabled, ViewSetup]}, B: {permissions: [ApiEnabled, RunReports]}, C: {permissions: [ViewSetup]}";
    let groups = "Team: {sets: [B, C], mute: {permissions: [ViewSetup]}}";
    format!(
        "users: {{{}}}\nsets: {{{sets}}}\ngroups: {{{groups}}}\n",
        users.join(", ")
    )
}

/// A user holds a set or a group, or with `None`, is inactive. Each write turns one fact on or off.
type Fact = (usize, Option<&'static str>);

#[derive(Default)]
struct Model(BTreeSet<Fact>);

impl Model {
    /// Says whether the fact holds now.
    fn toggle(&mut self, fact: Fact) -> bool {
        !self.0.remove(&fact) && self.0.insert(fact)
    }

    fn answers(&self) -> Vec<bool> {
        let holds = |user, givers: &[&'static str]| {
            givers
                .iter()
                .any(|giver| self.0.contains(&(user, Some(*giver))))
        };
        (0..USERS)
            .flat_map(|user| {
                GIVERS.map(|(_, givers)| holds(user, givers) && !self.0.contains(&(user, None)))
            })
            .collect()
    }
}

fn operation((user, grantor): Fact, holds: bool) -> v1::Operation {
    let user = format!("u{user}");
    match grantor {
        None => upsert("User", json!({"Username": user, "IsActive": !holds})),
        Some("Team") => {
            let key = json!({"Assignee": {"Username": user}, "PermissionSetGroup": {"DeveloperName": "Team"}});
            let record = record("PermissionSetAssignment", key);
            v1::Operation {
                kind: Some(if holds {
                    operation::Kind::Create(record)
                } else {
                    operation::Kind::Delete(record)
                }),
            }
        }
        Some(set) => assignment(&user, set, holds),
    }
}

#[derive(Default)]
struct Notes {
    hubs: [Option<(String, Channel)>; 2],
    is_stopping: bool,
    /// Each acknowledged write, with its revision.
    writes: Vec<(u64, Fact)>,
    /// For each run of a replica, its answers in order, each with the revision that it stated.
    runs: Vec<Vec<(u64, Vec<bool>)>>,
    /// By address: the run, and its task.
    checkers: HashMap<String, (usize, JoinHandle<()>)>,
    writers: Vec<JoinHandle<()>>,
}

#[derive(Clone, Default)]
pub struct Load(Arc<Mutex<Notes>>);

impl Load {
    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.0.lock().unwrap()
    }

    pub fn write_to(&self, hub: usize, address: &str) {
        self.notes().hubs[hub] = Some((address.to_owned(), channel(address)));
    }

    pub fn start_writing(&self) {
        let writers = (0..WRITERS)
            .map(|writer| RUNTIME.spawn(self.clone().write(writer)))
            .collect();
        self.notes().writers = writers;
    }

    /// A write is sent again, to either hub, until it is acknowledged.
    async fn write(self, writer: usize) {
        let (mut random, mut model, mut revision) =
            (fastrand::Rng::with_seed(writer as u64), Model::default(), 1);
        while !self.notes().is_stopping {
            let fact = (
                writer + WRITERS * random.usize(..USERS / WRITERS),
                GRANTORS.get(random.usize(..=GRANTORS.len())).copied(),
            );
            let request = v1::WriteRequest {
                operations: vec![operation(fact, model.toggle(fact))],
                request_id: format!("{writer}-{revision}"),
                ..Default::default()
            };
            revision = loop {
                sleep(PACE).await;
                let Some((_, hub)) = self.notes().hubs[random.usize(..2)].clone() else {
                    continue;
                };
                match timeout(
                    Duration::from_millis(500),
                    RecordServiceClient::new(hub).write(request.clone()),
                )
                .await
                {
                    Ok(Ok(written)) => break written.get_ref().revision,
                    Ok(Err(refusal)) => {
                        let is_about_the_records =
                            [Code::NotFound, Code::AlreadyExists, Code::InvalidArgument];
                        assert!(!is_about_the_records.contains(&refusal.code()), "{refusal}");
                    }
                    Err(_) => {}
                }
            };
            self.notes().writes.push((revision, fact));
        }
    }

    /// Gives the last revision.
    pub fn stop_writing(&self) -> u64 {
        self.notes().is_stopping = true;
        eventually("the writers to finish", || {
            self.notes().writers.iter().all(JoinHandle::is_finished)
        });
        let writers = std::mem::take(&mut self.notes().writers);
        writers
            .into_iter()
            .for_each(|writer| RUNTIME.block_on(writer).unwrap());
        self.wait_for_writes(0)
    }

    /// Gives the latest revision that is acknowledged by then.
    #[track_caller]
    pub fn wait_for_writes(&self, more: usize) -> u64 {
        let wanted = self.notes().writes.len() + more;
        eventually("more writes", || self.notes().writes.len() >= wanted);
        self.notes()
            .writes
            .iter()
            .map(|(revision, _)| *revision)
            .max()
            .unwrap()
    }

    pub fn check_on(&self, address: &str) {
        let mut notes = self.notes();
        let run = notes.runs.len();
        notes.runs.push(Vec::new());
        notes.checkers.insert(
            address.to_owned(),
            (
                run,
                RUNTIME.spawn(self.clone().check(run, channel(address))),
            ),
        );
    }

    /// A replica that runs must answer, whatever else is down.
    async fn check(self, run: usize, channel: Channel) {
        let check = |user, name| v1::Check {
            user: format!("u{user}"),
            permission: user_permission(name),
            ..Default::default()
        };
        let checks = (0..USERS)
            .flat_map(|user| GIVERS.map(|(name, _)| check(user, name)))
            .collect();
        let (mut client, request) = (
            AuthorizationServiceClient::new(channel),
            v1::BatchCheckRequest {
                checks,
                scope: None,
            },
        );
        loop {
            let answer = client
                .batch_check(request.clone())
                .await
                .unwrap()
                .into_inner();
            let decisions = answer
                .decisions
                .iter()
                .map(|decision| decision.allowed)
                .collect();
            self.notes().runs[run].push((answer.revision, decisions));
            sleep(PACE).await;
        }
    }

    /// Stops calling a replica, before it is killed.
    pub fn forget(&self, address: &str) {
        self.notes()
            .hubs
            .iter_mut()
            .for_each(|hub| drop(hub.take_if(|(own, _)| own == address)));
        let (_, checker) = self.notes().checkers.remove(address).unwrap();
        checker.abort();
        assert!(
            RUNTIME.block_on(checker).unwrap_err().is_cancelled(),
            "{address} failed to answer"
        );
    }

    /// Until a new answer comes, from this revision or a later one.
    #[track_caller]
    pub fn wait_for_answer(&self, address: &str, revision: u64) {
        let run = self.notes().checkers[address].0;
        let known = self.notes().runs[run].len();
        eventually("an answer from the revision", || {
            self.notes().runs[run][known..]
                .iter()
                .any(|(at, _)| *at >= revision)
        });
    }

    pub fn judge(&self) {
        let addresses: Vec<_> = self.notes().checkers.keys().cloned().collect();
        addresses.iter().for_each(|address| self.forget(address));
        let mut notes = self.notes();
        notes.writes.sort();
        let mut model = Model::default();
        let mut expected = BTreeMap::from([(1, model.answers())]);
        for (place, (revision, fact)) in (2..).zip(&notes.writes) {
            assert_eq!(
                *revision, place,
                "each write has a revision of its own, with no gap"
            );
            model.toggle(*fact);
            expected.insert(place, model.answers());
        }
        for run in &notes.runs {
            assert!(
                run.is_sorted_by_key(|(revision, _)| *revision),
                "a replica went back"
            );
            run.iter().for_each(|(revision, answers)| {
                assert_eq!(answers, &expected[revision], "at revision {revision}")
            });
        }
        assert!(
            expected.values().collect::<BTreeSet<_>>().len() > 20,
            "the writes hardly changed an answer"
        );
    }
}
