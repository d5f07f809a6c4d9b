//! Records as the org sent them, kept deflated so that the org can be put together again without asking.

use std::io::{self, Cursor, Read, Write};

use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;
use xxhash_rust::xxh3::xxh3_128;

use crate::format::{LoadError, Stream};
use crate::model::Kind;
use crate::salesforce::client::Record;
use crate::salesforce::error::Result;

/// How much text is deflated at a time, and so how much is held while it is read back.
const BLOCK_BYTES: usize = 256 << 10;

#[derive(Default)]
pub struct Rows {
    /// Each inflates to JSON objects, each on a line of its own that starts with a comma.
    blocks: Vec<Box<[u8]>>,
    /// The same for the same records, in any order and however they are shared among `Rows`.
    pub digest: u128,
}

impl Rows {
    pub fn pack<'a>(records: impl IntoIterator<Item = &'a Record>) -> Result<Self> {
        let mut packer = Packer::default();
        for record in records {
            packer.push(record)?;
        }
        packer.finish()
    }

    pub fn for_each(&self, mut take: impl FnMut(Record)) -> Result<()> {
        for block in &self.blocks {
            let text = io::read_to_string(DeflateDecoder::new(&block[..]));
            for line in text.map_err(LoadError::from)?.lines() {
                take(serde_json::from_str(line.trim_start_matches(','))?);
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Packer {
    rows: Rows,
    text: Vec<u8>,
}

impl Packer {
    pub fn push(&mut self, record: &Record) -> Result<()> {
        self.push_json(&serde_json::to_vec(record)?)
    }

    pub fn push_json(&mut self, json: &[u8]) -> Result<()> {
        self.rows.digest = self.rows.digest.wrapping_add(xxh3_128(json));
        self.text.push(b',');
        self.text.extend_from_slice(json);
        self.text.push(b'\n');
        if self.text.len() >= BLOCK_BYTES {
            self.deflate()
        } else {
            Ok(())
        }
    }

    fn deflate(&mut self) -> Result<()> {
        if !self.text.is_empty() {
            let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
            let block = encoder
                .write_all(&self.text)
                .and_then(|()| encoder.finish())
                .map_err(LoadError::from)?;
            self.rows.blocks.push(block.into());
            self.text.clear();
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Rows> {
        self.deflate().map(|()| self.rows)
    }
}

/// All the records as one JSON array, inflated as it is read.
pub fn stream(kind: Kind, rows: Vec<&Rows>) -> Stream<'_> {
    let records = Inflater {
        blocks: rows.into_iter().flat_map(|rows| &rows.blocks),
        text: Cursor::default(),
        is_first: true,
    };
    Stream {
        name: format!("{kind}.json"),
        kind: Some(kind),
        content: Box::new(b"[".chain(records).chain(&b"]"[..])),
    }
}

struct Inflater<I> {
    blocks: I,
    text: Cursor<Vec<u8>>,
    is_first: bool,
}

impl<'a, I: Iterator<Item = &'a Box<[u8]>>> Read for Inflater<I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64
            && let Some(block) = self.blocks.next()
        {
            self.text.get_mut().clear();
            DeflateDecoder::new(&block[..]).read_to_end(self.text.get_mut())?;
            // The first record of all has no comma before it.
            self.text
                .set_position(u64::from(std::mem::take(&mut self.is_first)));
        }
        self.text.read(buffer)
    }
}
