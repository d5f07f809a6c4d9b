//! Reads where orgs stand, and notices a database that no longer has the history that hubs have served.
//!
//! Either sign is enough: the database's lineage has changed, or it lacks a commit that this hub has seen. Then
//! every org gets a new epoch, since nobody can tell which commits other hubs and their followers have seen.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio_postgres::Row;

use super::connection::{Connection, Parameter, number, optional_number};
use super::fault::{Attempt, Fault};
use super::rows::{Head, STAMPED_REVISIONS};
use super::schema;
use crate::store::{Position, StoreError};

const STORE: &str = "s.format, s.renewals, s.lineage, (SELECT grantd.lineage()) AS lineage_now";

/// The latest commit of each org that this hub has seen.
#[derive(Default)]
pub struct History(Mutex<HashMap<String, Commit>>);

#[derive(Clone, Copy)]
pub struct Commit {
    pub epoch: u64,
    pub revision: u64,
    pub stamp: u64,
}

impl History {
    fn seen(&self) -> MutexGuard<'_, HashMap<String, Commit>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, org: &str, commit: Commit) {
        let mut seen = self.seen();
        if seen
            .get(org)
            .is_none_or(|seen| seen.epoch != commit.epoch || seen.revision < commit.revision)
        {
            seen.insert(org.to_owned(), commit);
        }
    }

    pub fn forget(&self, org: &str) {
        self.seen().remove(org);
    }

    pub fn positions(&self, connection: &mut Connection) -> Attempt<Vec<Position>> {
        // Taken first: a commit that is seen while the query runs need not be in its answer.
        let mut seen = self.seen().clone();
        let rows = connection.query(
            "SELECT name, epoch, revision, stamp FROM grantd.orgs ORDER BY name",
            &[],
        )?;
        // Read second, so that it vouches for the list.
        let store = connection.query(&format!("SELECT {STORE} FROM grantd.store s"), &[])?;
        let store = store.first().ok_or_else(schema::unfilled)?;
        check_store(connection, store)?;
        let mut positions = Vec::with_capacity(rows.len());
        for row in rows {
            let org: String = row.try_get("name")?;
            let epoch = number(&row, "epoch")?;
            let revision = number(&row, "revision")?;
            // Where the org has moved on, reading its log makes the check.
            if let Some(seen) = seen.remove(&org)
                && seen.epoch == epoch
                && seen.revision >= revision
                && seen.stamp != number(&row, "stamp")?
            {
                self.head(connection, &org)?;
            }
            positions.push(Position {
                org,
                epoch,
                revision,
            });
        }
        self.seen().retain(|org, _| !seen.contains_key(org));
        Ok(positions)
    }

    pub fn head(&self, connection: &mut Connection, org: &str) -> Attempt<Head> {
        Ok(self.select(connection, org, "", "", &[])?.0)
    }

    /// Keeps other writers from the org until the transaction ends.
    pub fn lock(&self, connection: &mut Connection, org: &str) -> Attempt<Head> {
        Ok(self.select(connection, org, "FOR UPDATE", "", &[])?.0)
    }

    /// The head and more columns, all of one moment. They may use the org's row `o`, and parameters from `$3` on.
    pub fn head_with(
        &self,
        connection: &mut Connection,
        org: &str,
        columns: &str,
        parameters: &[&dyn Parameter],
    ) -> Attempt<(Head, Row)> {
        self.select(connection, org, "", &format!(", {columns}"), parameters)
    }

    fn select(
        &self,
        connection: &mut Connection,
        org: &str,
        lock: &str,
        columns: &str,
        parameters: &[&dyn Parameter],
    ) -> Attempt<(Head, Row)> {
        let seen = self.seen().get(org).copied();
        let statement = format!(
            "SELECT {STORE}, o.*, (SELECT stamp FROM grantd.commits WHERE org = o.id AND revision = $2) AS seen_stamp {columns}
             FROM grantd.store s LEFT JOIN (SELECT * FROM grantd.orgs WHERE name = $1 {lock}) o ON true"
        );
        let seen_revision = seen.map_or(0, |seen| seen.revision);
        let own: [&dyn Parameter; 2] = [&org, &seen_revision];
        let row = connection
            .query(&statement, &[&own, parameters].concat())?
            .pop()
            .ok_or_else(schema::unfilled)?;
        check_store(connection, &row)?;
        optional_number(&row, "id")?.ok_or(StoreError::NoOrg)?;
        let head = Head::read(&row)?;
        // Older stamps are gone, so an older commit cannot be looked for.
        if let Some(seen) = seen
            && seen.epoch == head.epoch
            && head.revision < seen.revision + STAMPED_REVISIONS
        {
            let has_commit = head.revision >= seen.revision
                && optional_number(&row, "seen_stamp")? == Some(seen.stamp);
            if !has_commit {
                let sign = format!("it has lost revision {} of the org {org}", seen.revision);
                return renew(connection, &row, &sign);
            }
        }
        self.note(
            org,
            Commit {
                epoch: head.epoch,
                revision: head.revision,
                stamp: head.stamp,
            },
        );
        Ok((head, row))
    }
}

fn check_store(connection: &mut Connection, store: &Row) -> Attempt<()> {
    schema::check_format(number(store, "format")?)?;
    let before: &str = store.try_get("lineage")?;
    let now: &str = store.try_get("lineage_now")?;
    if before == now {
        Ok(())
    } else {
        renew(
            connection,
            store,
            &format!("it was {before:?}, and is {now:?}"),
        )
    }
}

/// Of several hubs that notice at once, one does it. The attempt fails either way, to be made again.
fn renew<T>(connection: &mut Connection, store: &Row, sign: &str) -> Attempt<T> {
    connection.roll_back()?;
    connection.begin()?;
    let claim = "UPDATE grantd.store SET lineage = grantd.lineage(), renewals = renewals + 1 WHERE renewals = $1 RETURNING 1";
    if connection
        .query(claim, &[&number(store, "renewals")?])?
        .is_empty()
    {
        connection.roll_back()?;
        return Err(Fault::Renewed);
    }
    connection.execute(
        "UPDATE grantd.orgs SET epoch = epoch # $1",
        &[&fastrand::u64(1..)],
    )?;
    connection.execute("NOTIFY grantd", &[])?;
    tracing::warn!(
        "the database was restored or has failed over, so every org gets a new epoch: {sign}"
    );
    metrics::counter!("grantd_store_new_epochs_total").increment(1);
    connection.commit()?;
    Err(Fault::Renewed)
}
