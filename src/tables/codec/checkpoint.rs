//! A whole org as a stream of bytes: a head, then each chunk, each a message after its length.

use std::collections::VecDeque;
use std::ops::Range;

use bytes::{Buf, Bytes, BytesMut};

use super::layout::{self, StoredTable};
use super::{CodecError, Reader, Result, Writer, chunks, ensure};
use crate::model::{Column, Kind};
use crate::tables::chunk::ROWS;
use crate::tables::{Handle, Tables};

const MAGIC: &[u8] = b"grantd checkpoint\n";
const HEAD: u8 = b'H';
const CHUNK: u8 = b'C';
/// A little under a power of two, so that a piece and its key fill a database's pages.
const PIECE_SIZE: usize = 256 * 1024 - 256;
/// A chunk of sets that each hold a thousand permissions takes about 15 MiB.
const MAX_MESSAGE: usize = 1 << 30;
/// Keeps every slot and packed link within 32 bits.
const MAX_CHUNKS: u64 = (1 << 28) / ROWS as u64;

/// Encodes a checkpoint as it is asked for, in pieces of at most 256 KiB.
pub struct Pieces {
    tables: Tables,
    /// The tables that are still to come, each with the numbers of its chunks that are.
    waiting: VecDeque<(Kind, Range<usize>)>,
    pending: BytesMut,
    chain: u64,
}

impl Pieces {
    pub fn new(tables: &Tables) -> Self {
        let chunks = Kind::ALL
            .iter()
            .map(|kind| (*kind, 0..tables.table(*kind).chunks().count()));
        let waiting: Vec<_> = chunks.filter(|(_, numbers)| !numbers.is_empty()).collect();
        let mut head = Writer::new(HEAD);
        head.list(&waiting, |writer, (kind, numbers)| {
            layout::write_table(writer, *kind, numbers.len())
        });
        let mut pieces = Self {
            tables: tables.clone(),
            waiting: waiting.into(),
            pending: MAGIC.into(),
            chain: 0,
        };
        add(
            &mut pieces.pending,
            &head.finish_in_chain(&mut pieces.chain),
        );
        pieces
    }
}

fn add(pending: &mut BytesMut, message: &[u8]) {
    pending.extend_from_slice(&(message.len() as u32).to_le_bytes());
    pending.extend_from_slice(message);
}

impl Iterator for Pieces {
    type Item = Bytes;

    fn next(&mut self) -> Option<Bytes> {
        while self.pending.len() < PIECE_SIZE
            && let Some((kind, numbers)) = self.waiting.front_mut()
        {
            for chunk in self.tables.table(*kind).chunks().skip(numbers.start) {
                let mut message = Writer::new(CHUNK);
                chunks::write(&mut message, chunk);
                add(&mut self.pending, &message.finish_in_chain(&mut self.chain));
                numbers.start += 1;
                if self.pending.len() >= PIECE_SIZE {
                    break;
                }
            }
            self.waiting
                .pop_front_if(|(_, numbers)| numbers.start == numbers.end);
        }
        Some(
            self.pending
                .split_to(self.pending.len().min(PIECE_SIZE))
                .freeze(),
        )
        .filter(|piece| !piece.is_empty())
    }
}

/// Decodes a checkpoint from its bytes, however they are cut.
#[derive(Default)]
pub struct Decoder {
    tables: Tables,
    pending: BytesMut,
    started: bool,
    /// Once the head is read, the tables that still lack chunks.
    waiting: Option<VecDeque<StoredTable>>,
    chain: u64,
}

impl Decoder {
    pub fn push(&mut self, piece: &[u8]) -> Result<()> {
        self.pending.extend_from_slice(piece);
        if !self.started {
            let Some(start) = self.pending.get(..MAGIC.len()) else {
                return Ok(());
            };
            ensure(start == MAGIC, "it is not a checkpoint")?;
            self.pending.advance(MAGIC.len());
            self.started = true;
        }
        while let Some((length, rest)) = self.pending.split_first_chunk() {
            let length = u32::from_le_bytes(*length) as usize;
            ensure(length <= MAX_MESSAGE, "a message of over 1 GiB")?;
            if rest.len() < length {
                break;
            }
            self.pending.advance(size_of::<u32>());
            let message = self.pending.split_to(length);
            self.read(&message)?;
        }
        Ok(())
    }

    fn read(&mut self, message: &[u8]) -> Result<()> {
        let Some(waiting) = &mut self.waiting else {
            return self.read_head(message);
        };
        let table = waiting
            .front_mut()
            .ok_or(CodecError::Malformed("bytes after the end"))?;
        let mut reader = Reader::in_chain(CHUNK, message, &mut self.chain)?;
        let chunk = chunks::read(&mut reader, table)?;
        table.chunks -= 1;
        ensure(
            table.chunks == 0 || chunk.live.len() == ROWS,
            "a short chunk before the last",
        )?;
        self.tables.table_mut(table.kind).push_chunk(chunk);
        waiting.pop_front_if(|table| table.chunks == 0);
        reader.finish()
    }

    fn read_head(&mut self, message: &[u8]) -> Result<()> {
        let mut reader = Reader::in_chain(HEAD, message, &mut self.chain)?;
        let tables = reader.list(layout::read_table)?;
        let once = |kind: &Kind| tables.iter().filter(|table| table.kind == *kind).count() <= 1;
        ensure(Kind::ALL.iter().all(once), "a table that comes twice")?;
        ensure(
            tables.iter().all(|table| table.chunks <= MAX_CHUNKS),
            "a table with too many rows",
        )?;
        self.waiting = Some(tables.into());
        reader.finish()
    }

    pub fn finish(self) -> Result<Tables> {
        if self.waiting.is_none_or(|waiting| !waiting.is_empty()) {
            return Err(CodecError::Truncated);
        }
        ensure(self.pending.is_empty(), "bytes after the end")?;
        let mut links = Kind::ALL
            .iter()
            .flat_map(|kind| kind.columns())
            .filter(|column| !column.targets().is_empty());
        ensure(
            links.all(|column| links_are_whole(&self.tables, column)),
            "a reference to no record",
        )?;
        Ok(self.tables)
    }
}

fn links_are_whole(tables: &Tables, column: &Column) -> bool {
    // By packed link. Null is number zero.
    let mut exists = vec![true];
    for row in column.targets().iter().flat_map(|kind| tables.rows(*kind)) {
        let link = Handle::pack(row.handle(), column) as usize;
        exists.resize(exists.len().max(link + 1), false);
        if let Some(place) = exists.get_mut(link) {
            *place = true;
        }
    }
    let may_be_null = !column.required;
    let is_whole =
        |link: u64| (link != 0 || may_be_null) && exists.get(link as usize) == Some(&true);
    tables.table(column.kind).chunks().all(|chunk| {
        (0..chunk.live.len()).all(|row| is_whole(chunk.number(column, row)) || !chunk.is_live(row))
    })
}
