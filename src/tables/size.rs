//! Estimates of the memory that tables take.

use std::sync::Arc;

use super::Tables;
use super::chunk::{Chunk, Packed};
use super::table::Table;
use crate::model::Type;

/// A packed key and slot in one index.
const INDEX_ENTRY_BYTES: usize = 8;

impl Tables {
    /// About how much memory these tables keep alive beside `other`, which is another revision of them.
    pub fn bytes_not_shared_with(&self, other: &Self) -> usize {
        let mut bytes = 0;
        for (own, other) in self.tables.iter().zip(&other.tables) {
            if !Arc::ptr_eq(own, other) {
                bytes += unshared_bytes(own, other);
            }
        }
        bytes
    }
}

fn unshared_bytes(own: &Table, other: &Table) -> usize {
    let indexes = own
        .kind()
        .columns()
        .iter()
        .filter(|column| column.indexed || column.ty == Type::Id || !column.targets().is_empty())
        .count();
    let mut other_chunks = other.chunks();
    let mut bytes = 0;
    for chunk in own.chunks() {
        let is_shared = other_chunks
            .next()
            .is_some_and(|other| std::ptr::eq(chunk, other));
        if !is_shared {
            bytes += chunk_bytes(chunk) + chunk.live.len() * indexes * INDEX_ENTRY_BYTES;
        }
    }
    bytes
}

fn chunk_bytes(chunk: &Chunk) -> usize {
    let mut bytes = size_of::<Chunk>() + chunk.id_high.bytes.len() + chunk.id_low.bytes.len();
    for column in &chunk.columns {
        bytes += size_of::<Packed>() + column.numbers.bytes.len() + column.text.len();
    }
    bytes
}
