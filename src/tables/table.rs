//! The rows of one record type, with their indexes.

use std::sync::{Arc, OnceLock};

use rpds::ListSync;

use super::Chunked;
use super::chunk::{Cell, Chunk, ROWS};
use super::sorted::SortedIndex;
use crate::model::{Column, Kind, Type};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IndexOn {
    NaturalKey,
    Column(usize),
}

impl IndexOn {
    /// A link that starts the natural key needs no index of its own.
    pub fn of(column: &Column) -> Self {
        let starts_key =
            !column.targets().is_empty() && column.kind.natural_key().next() == Some(column);
        if starts_key {
            Self::NaturalKey
        } else {
            Self::Column(column.index)
        }
    }
}

/// The first cell in the high half and the rest mixed into the low half. `None` for a record without a name.
pub fn natural_key<'a>(kind: Kind, cells: impl Iterator<Item = Cell<'a>>) -> Option<u64> {
    let mut key = 0;
    for (position, (column, cell)) in kind.natural_key().zip(cells).enumerate() {
        let part = cell.index_key(column);
        if part == 0 && column.is_name {
            return None;
        }
        key ^= if position == 0 {
            part << 32
        } else {
            u64::from((part as u32).rotate_left(12 * (position as u32 - 1)))
        };
    }
    Some(key)
}

#[derive(Clone)]
pub struct Table {
    kind: Kind,
    chunks: Chunked<Option<Arc<Chunk>>>,
    /// How many slots have been used, the deleted ones included.
    slots: u32,
    free: ListSync<u32>,
    /// One for each column, then the natural key's. Each is built on first use.
    indexes: Box<[OnceLock<SortedIndex>]>,
}

impl Table {
    pub fn new(kind: Kind) -> Self {
        let indexes = vec![OnceLock::new(); kind.columns().len() + 1].into();
        Self {
            kind,
            chunks: Chunked::default(),
            slots: 0,
            free: ListSync::new_sync(),
            indexes,
        }
    }

    /// Appends a chunk. Every chunk but the last must be full.
    pub fn push_chunk(&mut self, chunk: Chunk) {
        let first = self.slots;
        let rows = chunk.live.len();
        for row in (0..rows).filter(|row| !chunk.is_live(*row)) {
            self.free.push_front_mut(first + row as u32);
        }
        self.slots += rows as u32;
        *self.chunks.edit(first as usize / ROWS) = Some(Arc::new(chunk));
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    pub fn len(&self) -> usize {
        self.slots as usize - self.free.len()
    }

    /// The chunk that holds `slot`, if a record is there.
    #[inline]
    pub fn chunk_of(&self, slot: u32) -> Option<&Chunk> {
        self.chunks
            .get(slot as usize / ROWS)?
            .as_deref()
            .filter(|chunk| chunk.is_live(slot as usize % ROWS))
    }

    pub fn chunks(&self) -> impl Iterator<Item = &Chunk> {
        self.chunks.iter().map_while(Option::as_deref)
    }

    pub fn live(&self) -> impl Iterator<Item = (u32, &Chunk)> {
        self.chunks().enumerate().flat_map(|(number, chunk)| {
            (0..chunk.live.len())
                .filter(|row| chunk.is_live(*row))
                .map(move |row| ((number * ROWS + row) as u32, chunk))
        })
    }

    fn key(&self, on: IndexOn, slot: u32, chunk: &Chunk) -> Option<u64> {
        let row = slot as usize % ROWS;
        let key = match on {
            IndexOn::NaturalKey => natural_key(
                self.kind,
                self.kind
                    .natural_key()
                    .map(|column| chunk.key_cell(column, row)),
            )?,
            IndexOn::Column(0) => Cell::Id(&chunk.id(row)).index_key(self.kind.id_column()),
            IndexOn::Column(index) => {
                let column = self.kind.columns().get(index)?;
                chunk.key_cell(column, row).index_key(column)
            }
        };
        (key != 0).then_some(key)
    }

    fn all_indexes(&self) -> impl Iterator<Item = IndexOn> + use<> {
        (0..self.kind.columns().len())
            .map(IndexOn::Column)
            .chain([IndexOn::NaturalKey])
    }

    #[expect(
        clippy::indexing_slicing,
        reason = "there is a place for each column and for the natural key"
    )]
    pub fn index(&self, on: IndexOn) -> &SortedIndex {
        let place = if let IndexOn::Column(index) = on {
            index
        } else {
            self.kind.columns().len()
        };
        self.indexes[place].get_or_init(|| {
            let mut entries = Vec::with_capacity(self.len());
            self.live().for_each(|(slot, chunk)| {
                entries.extend(self.key(on, slot, chunk).map(|key| (key, slot)))
            });
            SortedIndex::new(entries)
        })
    }

    pub fn build_indexes(&self) {
        let wanted = |column: &&Column| {
            column.indexed || column.ty == Type::Id || !column.targets().is_empty()
        };
        for on in self
            .kind
            .columns()
            .iter()
            .filter(wanted)
            .map(IndexOn::of)
            .chain([IndexOn::NaturalKey])
        {
            self.index(on);
        }
    }

    /// Stores a row at `slot`, or at an unused slot, and says which.
    pub fn put(&mut self, slot: Option<u32>, cells: &[Cell<'_>]) -> u32 {
        let slot = slot.unwrap_or_else(|| self.claim_slot());
        self.change(slot, |chunk, kind, row| chunk.set(kind, row, cells));
        slot
    }

    pub fn delete(&mut self, slot: u32) {
        self.change(slot, Chunk::delete);
        self.free.push_front_mut(slot);
    }

    /// Gives every slot a new text in a column that has no index.
    pub fn rewrite_text(&mut self, column: &Column, mut text_at: impl FnMut(u32) -> String) {
        for number in 0..self.chunks().count() {
            if let Some(chunk) = self.chunks.edit(number) {
                Arc::make_mut(chunk)
                    .rewrite_text(column, |row| text_at((number * ROWS + row) as u32));
            }
        }
    }

    fn claim_slot(&mut self) -> u32 {
        let slot = self.free.first().copied().unwrap_or(self.slots);
        if !self.free.drop_first_mut() {
            self.slots += 1;
        }
        slot
    }

    /// Changes one row, and with it each index that has been built.
    fn change(&mut self, slot: u32, change: impl FnOnce(&mut Chunk, Kind, usize)) {
        let keys = |table: &Self| -> Vec<Option<u64>> {
            let built = table.all_indexes().zip(&table.indexes);
            built
                .map(|(on, index)| {
                    index
                        .get()
                        .and_then(|_| table.key(on, slot, table.chunk_of(slot)?))
                })
                .collect()
        };
        let before = keys(self);
        let chunk = Arc::make_mut(
            self.chunks
                .edit(slot as usize / ROWS)
                .get_or_insert_default(),
        );
        change(chunk, self.kind, slot as usize % ROWS);
        let moves = before.into_iter().zip(keys(self));
        for (index, (old, new)) in self
            .indexes
            .iter_mut()
            .zip(moves)
            .filter(|(_, (old, new))| old != new)
        {
            if let Some(index) = index.get_mut() {
                if let Some(key) = old {
                    index.set((key, slot), false);
                }
                if let Some(key) = new {
                    index.set((key, slot), true);
                }
            }
        }
    }
}
