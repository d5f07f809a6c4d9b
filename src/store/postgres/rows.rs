//! The statements that change an org's rows. Those of a [`Head`] need the org's lock.

use tokio_postgres::Row;

use super::connection::{Connection, number};
use super::fault::Attempt;
use crate::store::{PIECES_AT_ONCE, Position, RECEIPT_BYTES, Receipt, StoreError};
use crate::tables::Tables;
use crate::tables::codec::{Decoder, Pieces};

/// How far back the stamps of commits are kept.
pub const STAMPED_REVISIONS: u64 = 100_000;

/// Where an org stands.
#[derive(Clone, Copy)]
pub struct Head {
    /// Unlike the epoch, it lasts through a restore.
    pub id: u64,
    pub epoch: u64,
    pub revision: u64,
    /// That of the commit that made this revision.
    pub stamp: u64,
    pub checkpoint: u64,
    pub checkpoint_revision: u64,
    pub receipt_bytes: u64,
}

impl Head {
    pub fn read(row: &Row) -> Attempt<Self> {
        Ok(Self {
            id: number(row, "id")?,
            epoch: number(row, "epoch")?,
            revision: number(row, "revision")?,
            stamp: number(row, "stamp")?,
            checkpoint: number(row, "checkpoint")?,
            checkpoint_revision: number(row, "checkpoint_revision")?,
            receipt_bytes: number(row, "receipt_bytes")?,
        })
    }

    /// Refuses an org that only has the same name.
    pub fn of(self, position: &Position) -> Attempt<Self> {
        if self.epoch == position.epoch {
            Ok(self)
        } else {
            Err(StoreError::NoOrg.into())
        }
    }

    /// Adds an org's row, unless the name is taken.
    pub fn insert(
        connection: &mut Connection,
        at: &Position,
        id: u64,
        checkpoint: u64,
    ) -> Attempt<bool> {
        let statement = "
            WITH added AS (INSERT INTO grantd.orgs VALUES ($1, $2, $3, $4, $2, $5, $4, 0) ON CONFLICT DO NOTHING RETURNING *),
                 stamped AS (INSERT INTO grantd.commits SELECT id, revision, stamp FROM added)
            SELECT FROM added, pg_notify('grantd', '')";
        Ok(!connection
            .query(
                statement,
                &[&at.org.as_str(), &id, &at.epoch, &at.revision, &checkpoint],
            )?
            .is_empty())
    }

    /// Stores the head with the entries that lead up to it, and tells the hubs that listen.
    pub fn save(
        self,
        connection: &mut Connection,
        entries: &[Vec<u8>],
        notice: &str,
    ) -> Attempt<()> {
        let statement = "
            WITH moved AS (UPDATE grantd.orgs SET revision = $2, stamp = $3, checkpoint = $4, checkpoint_revision = $5,
                                                  receipt_bytes = $6 WHERE id = $1),
                 stamped AS (INSERT INTO grantd.commits VALUES ($1, $2, $3) ON CONFLICT DO NOTHING),
                 logged AS (INSERT INTO grantd.log SELECT $1, $2 - cardinality($7) + number, edits
                            FROM unnest($7) WITH ORDINALITY AS entries (edits, number))
            SELECT FROM pg_notify('grantd', $8)";
        let Self {
            id,
            revision,
            stamp,
            checkpoint,
            checkpoint_revision,
            receipt_bytes,
            ..
        } = self;
        let entries: Vec<_> = entries.iter().map(Vec::as_slice).collect();
        connection.execute(
            statement,
            &[
                &id,
                &revision,
                &stamp,
                &checkpoint,
                &checkpoint_revision,
                &receipt_bytes,
                &entries,
                &notice,
            ],
        )
    }

    /// Whether the commit with this stamp made this revision.
    pub fn has_commit(
        self,
        connection: &mut Connection,
        revision: u64,
        stamp: u64,
    ) -> Attempt<bool> {
        if revision + STAMPED_REVISIONS <= self.revision {
            return Err(StoreError::Io(
                "the org has moved on too far to tell what became of a commit".into(),
            )
            .into());
        }
        let statement =
            "SELECT FROM grantd.commits WHERE org = $1 AND revision = $2 AND stamp = $3";
        Ok(!connection
            .query(statement, &[&self.id, &revision, &stamp])?
            .is_empty())
    }

    /// Removes the checkpoint, the log up to a revision, and old stamps.
    pub fn forget_history(self, connection: &mut Connection, up_to: u64) -> Attempt<()> {
        let statement = "
            WITH entries AS (DELETE FROM grantd.log WHERE org = $1 AND revision <= $2),
                 stamps AS (DELETE FROM grantd.commits WHERE org = $1 AND revision < $3)
            DELETE FROM grantd.pieces WHERE checkpoint = $4";
        connection.execute(
            statement,
            &[
                &self.id,
                &up_to,
                &self.revision.saturating_sub(STAMPED_REVISIONS),
                &self.checkpoint,
            ],
        )
    }

    pub fn add_receipts(
        &mut self,
        connection: &mut Connection,
        receipts: &[Receipt],
    ) -> Attempt<()> {
        if receipts.is_empty() {
            return Ok(());
        }
        let statement = "
            WITH oldest AS (DELETE FROM grantd.receipts WHERE org = $1 AND place < $2)
            INSERT INTO grantd.receipts
            SELECT $1, id, result, $3 + sum(length(id) + length(result)) OVER (ORDER BY number) - length(id) - length(result)
            FROM unnest($4, $5) WITH ORDINALITY AS added (id, result, number)
            ON CONFLICT DO NOTHING RETURNING 1";
        let (ids, results): (Vec<_>, Vec<_>) = receipts
            .iter()
            .map(|receipt| (receipt.request_id.as_bytes(), receipt.result.as_slice()))
            .unzip();
        let oldest_kept = self.receipt_bytes.saturating_sub(RECEIPT_BYTES);
        let added = connection.query(
            statement,
            &[&self.id, &oldest_kept, &self.receipt_bytes, &ids, &results],
        )?;
        self.receipt_bytes += ids
            .iter()
            .chain(&results)
            .map(|bytes| bytes.len() as u64)
            .sum::<u64>();
        // Another hub has answered the same request, with a write that changed nothing.
        if added.len() == receipts.len() {
            Ok(())
        } else {
            Err(StoreError::Conflict.into())
        }
    }

    pub fn remove(self, connection: &mut Connection) -> Attempt<()> {
        let statement = "
            WITH org AS (DELETE FROM grantd.orgs WHERE id = $1), entries AS (DELETE FROM grantd.log WHERE org = $1),
                 stamps AS (DELETE FROM grantd.commits WHERE org = $1), results AS (DELETE FROM grantd.receipts WHERE org = $1),
                 data AS (DELETE FROM grantd.pieces WHERE checkpoint = $2)
            SELECT FROM pg_notify('grantd', '')";
        connection.execute(statement, &[&self.id, &self.checkpoint])
    }
}

/// Makes this transaction's commit wait for the standbys, and so for every commit before it. One that has written
/// nothing would not, and a row's lock counts as a write.
pub fn await_standbys(connection: &mut Connection) -> Attempt<()> {
    connection.execute("SELECT FROM grantd.store FOR KEY SHARE", &[])
}

/// Writes a checkpoint under a new number, which it returns.
pub fn write_pieces(connection: &mut Connection, tables: &Tables) -> Attempt<u64> {
    let statement = "INSERT INTO grantd.pieces SELECT $1, $2 + place - 1, data FROM unnest($3) WITH ORDINALITY AS pieces (data, place)";
    let checkpoint = fastrand::u64(..);
    let mut pieces = Pieces::new(tables);
    let mut first = 0;
    loop {
        let batch: Vec<_> = pieces.by_ref().take(PIECES_AT_ONCE).collect();
        if batch.is_empty() {
            return Ok(checkpoint);
        }
        connection.execute(
            statement,
            &[
                &checkpoint,
                &first,
                &batch.iter().map(|piece| &**piece).collect::<Vec<_>>(),
            ],
        )?;
        first += batch.len() as u64;
    }
}

pub fn remove_pieces(connection: &mut Connection, checkpoint: u64) -> Attempt<()> {
    connection.execute(
        "DELETE FROM grantd.pieces WHERE checkpoint = $1",
        &[&checkpoint],
    )
}

pub fn read_pieces(connection: &mut Connection, checkpoint: u64) -> Attempt<Tables> {
    let statement = "SELECT data FROM grantd.pieces WHERE checkpoint = $1 AND number >= $2 ORDER BY number LIMIT $3";
    let mut decoder = Decoder::default();
    let mut first = 0;
    loop {
        let rows = connection.query(statement, &[&checkpoint, &first, &(PIECES_AT_ONCE as u64)])?;
        for row in &rows {
            decoder.push(row.try_get("data")?)?;
        }
        if rows.len() < PIECES_AT_ONCE {
            return Ok(decoder.finish()?);
        }
        first += rows.len() as u64;
    }
}
