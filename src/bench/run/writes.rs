//! Writes beside the checks. They go to a permission set of the run's own, and change no answer:
//! the set is either empty and assigned, or has rows and is assigned to nobody.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use futures_util::future::join_all;
use prost_types::{Struct, Value};
use tonic::{Code, Status};

use super::{Run, TIMEOUT, Target};
use crate::bench::Questions;
use crate::bench::report::{Times, WriteReport};
use crate::client::{self, Connection};
use crate::model::Kind;
use crate::proto::v1::operation::Kind as Action;
use crate::proto::v1::record_service_client::RecordServiceClient;
use crate::proto::v1::{Operation, Record, Scope, WriteRequest};

/// The most writes under way at once.
const MAX_WRITERS: usize = 8;
const WAKE_EVERY: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum WriteKind {
    /// Assign an empty set to a user, and take it back
    Assignment,
    /// Give a set that nobody has Read on a field, and take it back
    Field,
}

pub struct Writes {
    kind: WriteKind,
    rate: f64,
    /// Users' ids, or fields.
    subjects: Vec<String>,
}

pub struct Writer {
    writes: Writes,
    client: RecordServiceClient<Connection>,
    scope: Option<Scope>,
    set_name: String,
    set_id: String,
}

fn record<const N: usize>(kind: Kind, fields: [(&str, Value); N]) -> Record {
    let fields = fields
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value))
        .collect();
    Record {
        r#type: kind.to_string(),
        fields: Some(Struct { fields }),
    }
}

fn describe(status: &Status) -> String {
    format!("{:?}: {}", status.code(), status.message())
}

impl Writes {
    pub fn new(kind: WriteKind, rate: f64, questions: &Questions) -> Result<Self> {
        let subjects = if kind == WriteKind::Assignment {
            &questions.users
        } else {
            &questions.fields
        };
        if subjects.is_empty() {
            bail!("there is no user or field for these writes to use");
        }
        Ok(Self {
            kind,
            rate,
            subjects: subjects.clone(),
        })
    }

    pub(super) async fn prepare(self, target: &Target) -> Result<Writer> {
        let client =
            RecordServiceClient::new(client::connect(&target.address, &target.credentials).await?);
        let scope = target.org.clone().map(|org| Scope {
            org,
            ..Scope::default()
        });
        let set_name = format!("grantd_bench_{:08x}", fastrand::u32(..));
        let writer = Writer {
            writes: self,
            client,
            scope,
            set_name,
            set_id: String::new(),
        };
        let label = "Made by grantd bench, and safe to delete";
        let set = record(
            Kind::PermissionSet,
            [
                ("Name", writer.set_name.clone().into()),
                ("Label", label.into()),
            ],
        );
        let created = writer
            .send(Action::Create(set))
            .await
            .map_err(|status| anyhow!(describe(&status)));
        Ok(Writer {
            set_id: created.context("the server takes no writes")?,
            ..writer
        })
    }
}

impl Writer {
    async fn send(&self, action: Action) -> Result<String, Status> {
        let operations = vec![Operation { kind: Some(action) }];
        let request = WriteRequest {
            operations,
            scope: self.scope.clone(),
            ..WriteRequest::default()
        };
        let answer = tokio::time::timeout(TIMEOUT, self.client.clone().write(request)).await;
        let answer = answer.map_err(|_| Status::deadline_exceeded("no answer"))??;
        Ok(answer.into_inner().ids.pop().unwrap_or_default())
    }

    fn row(&self, subject: &str) -> Record {
        let (set, subject) = (self.set_id.clone().into(), subject.into());
        match self.writes.kind {
            WriteKind::Assignment => record(
                Kind::PermissionSetAssignment,
                [("PermissionSetId", set), ("AssigneeId", subject)],
            ),
            WriteKind::Field => record(
                Kind::FieldPermissions,
                [
                    ("ParentId", set),
                    ("Field", subject),
                    ("PermissionsRead", true.into()),
                ],
            ),
        }
    }

    /// Writes until the run ends, and then removes all that it made.
    pub async fn write(self, run: &Run, times: Times) -> WriteReport {
        let times = RefCell::new(times);
        let writers = MAX_WRITERS.min(self.writes.subjects.len());
        let leftovers =
            join_all((0..writers).map(|writer| self.write_in_turn(writer, writers, run, &times)))
                .await;
        let set = record(Kind::PermissionSet, [("Id", self.set_id.clone().into())]);
        for record in leftovers.into_iter().flatten().chain([set]) {
            if let Some(status) = self
                .send(Action::Delete(record))
                .await
                .err()
                .filter(|it| it.code() != Code::NotFound)
            {
                let cause = format!(
                    "the permission set {} is left in the org: {}",
                    self.set_name,
                    describe(&status)
                );
                run.tally.borrow_mut().failed.causes.insert(cause, 1);
                run.tally.borrow_mut().failed.count += 1;
                break;
            }
        }
        let times = times.into_inner();
        WriteReport {
            count: times.len(),
            per_second: times.len() as f64 / run.seconds(),
            latency_us: times.latency(),
        }
    }

    /// Creates and deletes in turn, and stops at a failure. It gives the record that may still be there.
    async fn write_in_turn(
        &self,
        writer: usize,
        writers: usize,
        run: &Run,
        times: &RefCell<Times>,
    ) -> Option<Record> {
        let mut turns = (writer..)
            .step_by(writers)
            .map(|turn| Duration::from_secs_f64(turn as f64 / self.writes.rate));
        for subject in self
            .writes
            .subjects
            .iter()
            .skip(writer)
            .step_by(writers)
            .cycle()
        {
            for action in [Action::Create, Action::Delete] {
                let due = run.start + turns.next()?;
                while Instant::now() < due.min(run.end.get()) {
                    tokio::time::sleep_until(due.min(Instant::now() + WAKE_EVERY).into()).await;
                }
                if Instant::now() >= run.end.get() {
                    return Some(self.row(subject));
                }
                if let Err(status) = self.send(action(self.row(subject))).await {
                    run.tally
                        .borrow_mut()
                        .failed
                        .add(format!("a write: {}", describe(&status)), 1);
                    return Some(self.row(subject));
                }
                if Instant::now() >= run.measured_from {
                    times.borrow_mut().add(due.elapsed(), 1);
                }
            }
        }
        None
    }
}
