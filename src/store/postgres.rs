//! The store in PostgreSQL, for any number of hubs.

mod connection;
mod dial;
mod fault;
mod history;
mod notices;
mod passfile;
mod pool;
mod rows;
mod schema;
mod session;
mod settings;
#[cfg(test)]
mod tests;
mod tls;
mod url;

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use connection::Connection;
use dashmap::DashMap;
use dial::Dialer;
use fault::{Attempt, Fault};
use history::{Commit, History};
use pool::Pool;
use rows::Head;
use session::Session;
pub use settings::Settings;
pub use url::is_url;

use super::{Position, Receipt, Result, Store, StoreError, check_log};
use crate::tables::Tables;

pub struct Postgres {
    session: Session,
    hub: Arc<Hub>,
}

/// What this process knows of the database.
#[derive(Default)]
struct Hub {
    id: u64,
    history: History,
    /// The checkpoint that each org's backlog is counted from.
    checkpoints: DashMap<String, u64>,
}

impl Postgres {
    /// Connects, and migrates the database.
    pub fn open(settings: Settings) -> Result<Self> {
        let session = Session::new(Pool::new(Dialer::new(settings))?);
        session.change(schema::migrate)?;
        Ok(Self {
            session,
            hub: Arc::new(Hub {
                id: fastrand::u64(..),
                ..Hub::default()
            }),
        })
    }

    /// From now on tells `changed` of the org that another hub has changed, or of `None` if it may be any.
    /// It must not block, and it may miss some.
    pub fn listen(
        &self,
        at: Settings,
        changed: impl Fn(Option<&str>) + Send + Sync + 'static,
    ) -> io::Result<()> {
        notices::listen(at, self.hub.id, changed)
    }

    /// The locked head, if it is at `after`. `None` if the commit that is being attempted turns out to have landed.
    fn lock_at(
        &self,
        connection: &mut Connection,
        after: &Position,
        commit: Commit,
    ) -> Attempt<Option<Head>> {
        let head = self.hub.history.lock(connection, &after.org)?.of(after)?;
        if head.revision == after.revision {
            return Ok(Some(head));
        }
        if head.has_commit(connection, commit.revision, commit.stamp)? {
            Ok(None)
        } else {
            Err(StoreError::Conflict.into())
        }
    }

    /// Makes a checkpoint the org's next revision.
    fn start_over(
        &self,
        connection: &mut Connection,
        org: &str,
        head: Head,
        checkpoint: u64,
        stamp: u64,
    ) -> Attempt<()> {
        head.forget_history(connection, head.revision)?;
        let revision = head.revision + 1;
        self.adopt(
            connection,
            org,
            Head {
                revision,
                stamp,
                checkpoint,
                checkpoint_revision: revision,
                ..head
            },
        )
    }

    fn adopt(&self, connection: &mut Connection, org: &str, head: Head) -> Attempt<()> {
        self.hub.checkpoints.insert(org.to_owned(), head.checkpoint);
        head.save(connection, &[], &notices::notice(self.hub.id, org))
    }
}

fn next_commit(after: &Position, revisions: usize) -> Commit {
    Commit {
        epoch: after.epoch,
        revision: after.revision + revisions as u64,
        stamp: fastrand::u64(..),
    }
}

impl Store for Postgres {
    fn is_shared(&self) -> bool {
        true
    }

    fn orgs(&self) -> Result<Vec<Position>> {
        self.session
            .read(|connection| self.hub.history.positions(connection))
    }

    fn create(&self, at: &Position, tables: &Tables) -> Result<()> {
        let id = fastrand::u64(..);
        self.session.change(|connection| {
            let checkpoint = rows::write_pieces(connection, tables)?;
            let is_new = Head::insert(connection, at, id, checkpoint)?;
            if is_new {
                return Ok(());
            }
            match self.hub.history.head(connection, &at.org) {
                Ok(head) if head.id == id => rows::remove_pieces(connection, checkpoint),
                Ok(_) | Err(Fault::Final(StoreError::NoOrg)) => Err(StoreError::OrgExists.into()),
                Err(fault) => Err(fault),
            }
        })
    }

    fn seed(&self, orgs: &[(Position, &Tables)]) -> Result<bool> {
        let seeded = self.session.change(|connection| {
            let checkpoints = orgs
                .iter()
                .map(|(_, tables)| rows::write_pieces(connection, tables));
            let checkpoints = checkpoints.collect::<Attempt<Vec<_>>>()?;
            connection.script("LOCK TABLE grantd.orgs IN EXCLUSIVE MODE")?;
            if !connection
                .query("SELECT FROM grantd.orgs WHERE revision > 0 LIMIT 1", &[])?
                .is_empty()
            {
                return Err(StoreError::Conflict.into());
            }
            for ((at, _), checkpoint) in orgs.iter().zip(checkpoints) {
                if !Head::insert(connection, at, fastrand::u64(..), checkpoint)? {
                    let empty = self.hub.history.lock(connection, &at.org)?;
                    self.start_over(connection, &at.org, empty, checkpoint, fastrand::u64(..))?;
                }
            }
            Ok(())
        });
        match seeded {
            Ok(()) => Ok(true),
            Err(StoreError::Conflict) => Ok(false),
            Err(error) => Err(error),
        }
    }

    fn delete(&self, org: &str) -> Result<()> {
        let mut doomed = None;
        self.session
            .change(|connection| match self.hub.history.lock(connection, org) {
                Ok(head) if head.id == *doomed.get_or_insert(head.id) => head.remove(connection),
                Ok(_) | Err(Fault::Final(StoreError::NoOrg)) if doomed.is_some() => {
                    rows::await_standbys(connection)
                }
                other => other.map(drop),
            })?;
        self.hub.checkpoints.remove(org);
        self.hub.history.forget(org);
        Ok(())
    }

    fn append(&self, after: &Position, entries: &[Vec<u8>], receipts: &[Receipt]) -> Result<()> {
        let commit = next_commit(after, entries.len());
        self.session.change(|connection| {
            let Some(mut head) = self.lock_at(connection, after, commit)? else {
                return Ok(());
            };
            head.add_receipts(connection, receipts)?;
            if !entries.is_empty() {
                head.revision = commit.revision;
                head.stamp = commit.stamp;
            }
            head.save(
                connection,
                entries,
                &notices::notice(self.hub.id, &after.org),
            )
        })?;
        if !entries.is_empty() {
            self.hub.history.note(&after.org, commit);
        }
        Ok(())
    }

    fn replace(&self, after: &Position, tables: &Tables) -> Result<()> {
        let commit = next_commit(after, 1);
        self.session.change(|connection| {
            let checkpoint = rows::write_pieces(connection, tables)?;
            match self.lock_at(connection, after, commit)? {
                Some(head) => {
                    self.start_over(connection, &after.org, head, checkpoint, commit.stamp)
                }
                None => rows::remove_pieces(connection, checkpoint),
            }
        })?;
        self.hub.history.note(&after.org, commit);
        Ok(())
    }

    fn compact(&self, at: &Position, tables: &Tables) -> Result<()> {
        self.session.change(|connection| {
            // Every hub finds a checkpoint due at about the same time, and one is enough.
            let current = self.hub.history.head(connection, &at.org)?.checkpoint;
            let known = self.hub.checkpoints.insert(at.org.clone(), current);
            if known.is_some_and(|known| known != current) {
                return Err(StoreError::Conflict.into());
            }
            let checkpoint = rows::write_pieces(connection, tables)?;
            let head = self.hub.history.lock(connection, &at.org)?.of(at)?;
            if head.checkpoint != current
                || !(head.checkpoint_revision..=head.revision).contains(&at.revision)
            {
                return Err(StoreError::Conflict.into());
            }
            // The log keeps reaching back to the checkpoint before, for hubs that are a little behind.
            head.forget_history(connection, head.checkpoint_revision)?;
            self.adopt(
                connection,
                &at.org,
                Head {
                    checkpoint,
                    checkpoint_revision: at.revision,
                    ..head
                },
            )
        })
    }

    fn checkpoint(&self, org: &str) -> Result<(Position, Tables)> {
        self.session.read(|connection| {
            connection.begin_reading()?;
            let head = self.hub.history.head(connection, org)?;
            self.hub.checkpoints.insert(org.to_owned(), head.checkpoint);
            let position = Position {
                org: org.to_owned(),
                epoch: head.epoch,
                revision: head.checkpoint_revision,
            };
            Ok((position, rows::read_pieces(connection, head.checkpoint)?))
        })
    }

    fn log(&self, after: &Position) -> Result<Vec<Vec<u8>>> {
        let entries = "ARRAY(SELECT edits FROM grantd.log WHERE org = o.id AND revision > $3 ORDER BY revision) AS entries";
        self.session.read(|connection| {
            let (head, row) =
                self.hub
                    .history
                    .head_with(connection, &after.org, entries, &[&after.revision])?;
            Ok(check_log(
                after,
                row.try_get("entries")?,
                head.of(after)?.checkpoint_revision,
                head.revision,
            )?)
        })
    }

    fn receipts(&self, at: &Position, request_ids: &[&str]) -> Result<HashMap<String, Vec<u8>>> {
        let results = "ARRAY(SELECT (SELECT result FROM grantd.receipts WHERE org = o.id AND request_id = wanted.id)
                             FROM unnest($3) WITH ORDINALITY AS wanted (id, number) ORDER BY number) AS results";
        let ids: Vec<_> = request_ids.iter().map(|id| id.as_bytes()).collect();
        self.session.read(|connection| {
            let (head, row) = self
                .hub
                .history
                .head_with(connection, &at.org, results, &[&ids])?;
            if head.of(at)?.revision != at.revision {
                return Err(StoreError::Conflict.into());
            }
            let results: Vec<Option<Vec<u8>>> = row.try_get("results")?;
            Ok(request_ids
                .iter()
                .zip(results)
                .filter_map(|(id, result)| Some(((*id).to_owned(), result?)))
                .collect())
        })
    }

    fn take_turn(&self, org: &str, work: &mut dyn FnMut(&dyn Store)) -> Result<()> {
        let session = self
            .session
            .holding(|connection| self.hub.history.lock(connection, org).map(drop))?;
        let turn = Self {
            session,
            hub: self.hub.clone(),
        };
        turn.session.keep_alive(|| work(&turn));
        Ok(())
    }
}
