//! The store in one redb file, for one process.

mod errors;
mod file;
mod layout;
mod lock;
mod scratch;

use std::collections::HashMap;
use std::io;
use std::path::Path;

use file::StoreFile;
use layout::{Head, LOG, ORGS, PIECES, RECEIPTS};
use redb::{ReadableTable, WriteTransaction};
use tempfile::TempDir;

use super::{PIECES_AT_ONCE, Position, Receipt, Result, Store, StoreError, check_log};
use crate::tables::Tables;
use crate::tables::codec::{Decoder, Pieces};

pub struct Embedded {
    file: StoreFile,
}

impl Embedded {
    /// Opens the store after a check of every page, or creates one without orgs.
    pub fn open(path: &Path) -> Result<Self> {
        let file = StoreFile::open(path, layout::initialize)?;
        file.read(layout::check_format)?;
        let store = Self { file };
        for checkpoint in store.file.read(layout::abandoned_checkpoints)? {
            store.discard(checkpoint);
        }
        Ok(store)
    }

    /// Writes a checkpoint under a new number. It counts only once `adopt` has put that number in the org's head.
    fn store_checkpoint(
        &self,
        tables: &Tables,
        adopt: impl FnOnce(&WriteTransaction, u64) -> Result<()>,
    ) -> Result<()> {
        let checkpoint = fastrand::u64(..);
        let mut pieces = (0..).zip(Pieces::new(tables));
        let mut next_pieces = || pieces.by_ref().take(PIECES_AT_ONCE).collect::<Vec<_>>();
        let insert = |transaction: &WriteTransaction, pieces: &[(u32, bytes::Bytes)]| {
            let mut table = transaction.open_table(PIECES)?;
            for (number, piece) in pieces {
                table.insert((checkpoint, *number), &**piece)?;
            }
            Ok(())
        };
        let store = || {
            let mut batch = next_pieces();
            while batch.len() == PIECES_AT_ONCE {
                self.file.write(|transaction| insert(transaction, &batch))?;
                batch = next_pieces();
            }
            self.file.write(|transaction| {
                insert(transaction, &batch)?;
                adopt(transaction, checkpoint)
            })
        };
        store().inspect_err(|_| self.discard(checkpoint))
    }

    /// Frees the pieces of a checkpoint that no org has adopted. If that fails, the next start tries again.
    fn discard(&self, checkpoint: u64) {
        if let Err(error) = self
            .file
            .write(|transaction| layout::remove_unless_adopted(transaction, checkpoint))
        {
            tracing::warn!("cannot free an unfinished checkpoint: {error}");
        }
    }
}

impl Store for Embedded {
    fn is_shared(&self) -> bool {
        false
    }

    fn check_is_in_place(&self) -> Result<()> {
        self.file.check_is_in_place()
    }

    fn orgs(&self) -> Result<Vec<Position>> {
        let heads = self
            .file
            .read(|transaction| layout::heads(&transaction.open_table(ORGS)?))?;
        Ok(heads
            .into_iter()
            .map(|(org, head)| Position {
                org,
                epoch: head.epoch,
                revision: head.revision,
            })
            .collect())
    }

    fn create(&self, at: &Position, tables: &Tables) -> Result<()> {
        self.store_checkpoint(tables, |transaction, checkpoint| {
            if transaction
                .open_table(ORGS)?
                .get(at.org.as_str())?
                .is_some()
            {
                return Err(StoreError::OrgExists);
            }
            Head::first(at, checkpoint).save(transaction, &at.org)
        })
    }

    fn seed(&self, orgs: &[(Position, &Tables)]) -> Result<bool> {
        let mut checkpoints = Vec::new();
        let written = orgs.iter().try_for_each(|(_, tables)| {
            self.store_checkpoint(tables, |_, checkpoint| {
                checkpoints.push(checkpoint);
                Ok(())
            })
        });
        let adopt_all = |transaction: &WriteTransaction| {
            let heads = layout::heads(&transaction.open_table(ORGS)?)?;
            if heads.iter().any(|(_, head)| head.revision > 0) {
                return Err(StoreError::Conflict);
            }
            for ((at, _), checkpoint) in orgs.iter().zip(&checkpoints) {
                match heads.iter().find(|(org, _)| *org == at.org) {
                    Some((_, empty)) => empty.start_over(transaction, &at.org, *checkpoint)?,
                    None => Head::first(at, *checkpoint).save(transaction, &at.org)?,
                }
            }
            Ok(())
        };
        let Err(error) = written.and_then(|()| self.file.write(adopt_all)) else {
            return Ok(true);
        };
        for checkpoint in checkpoints {
            self.discard(checkpoint);
        }
        match error {
            StoreError::Conflict => Ok(false),
            error => Err(error),
        }
    }

    fn delete(&self, org: &str) -> Result<()> {
        self.file
            .write(|transaction| layout::remove_org(transaction, org))
    }

    fn append(&self, after: &Position, entries: &[Vec<u8>], receipts: &[Receipt]) -> Result<()> {
        self.file.write(|transaction| {
            let mut head = Head::at(&transaction.open_table(ORGS)?, after)?;
            let mut log = transaction.open_table(LOG)?;
            for entry in entries {
                head.revision += 1;
                log.insert((head.epoch, head.revision), entry.as_slice())?;
            }
            head.add_receipts(transaction, receipts)?;
            head.save(transaction, &after.org)
        })
    }

    fn replace(&self, after: &Position, tables: &Tables) -> Result<()> {
        self.store_checkpoint(tables, |transaction, checkpoint| {
            let head = Head::at(&transaction.open_table(ORGS)?, after)?;
            head.start_over(transaction, &after.org, checkpoint)
        })
    }

    fn compact(&self, at: &Position, tables: &Tables) -> Result<()> {
        self.store_checkpoint(tables, |transaction, checkpoint| {
            let head = Head::of(&transaction.open_table(ORGS)?, at)?;
            if !(head.checkpoint_revision..=head.revision).contains(&at.revision) {
                return Err(StoreError::Conflict);
            }
            // The log keeps reaching back to the checkpoint before, for readers that are a little behind.
            head.forget_history(transaction, head.checkpoint_revision)?;
            Head {
                checkpoint,
                checkpoint_revision: at.revision,
                ..head
            }
            .save(transaction, &at.org)
        })
    }

    fn checkpoint(&self, org: &str) -> Result<(Position, Tables)> {
        self.file.read(|transaction| {
            let head = Head::named(&transaction.open_table(ORGS)?, org)?;
            let mut decoder = Decoder::default();
            for piece in transaction
                .open_table(PIECES)?
                .range((head.checkpoint, 0)..=(head.checkpoint, u32::MAX))?
            {
                decoder.push(piece?.1.value())?;
            }
            Ok((
                Position {
                    org: org.to_owned(),
                    epoch: head.epoch,
                    revision: head.checkpoint_revision,
                },
                decoder.finish()?,
            ))
        })
    }

    fn log(&self, after: &Position) -> Result<Vec<Vec<u8>>> {
        self.file.read(|transaction| {
            let head = Head::of(&transaction.open_table(ORGS)?, after)?;
            let log = transaction.open_table(LOG)?;
            let entries = log.range((head.epoch, after.revision + 1)..=(head.epoch, u64::MAX))?;
            let entries = entries
                .map(|entry| Ok(entry?.1.value().to_vec()))
                .collect::<Result<Vec<_>>>()?;
            check_log(after, entries, head.checkpoint_revision, head.revision)
        })
    }

    fn receipts(&self, at: &Position, request_ids: &[&str]) -> Result<HashMap<String, Vec<u8>>> {
        self.file.read(|transaction| {
            let head = Head::at(&transaction.open_table(ORGS)?, at)?;
            let receipts = transaction.open_table(RECEIPTS)?;
            let mut found = HashMap::new();
            for id in request_ids {
                if let Some(result) = receipts.get((head.epoch, *id))? {
                    found.insert((*id).to_owned(), result.value().to_vec());
                }
            }
            Ok(found)
        })
    }

    fn take_turn(&self, _org: &str, work: &mut dyn FnMut(&dyn Store)) -> Result<()> {
        work(self);
        Ok(())
    }

    fn scratch(&self) -> io::Result<TempDir> {
        self.file.scratch.folder()
    }
}
