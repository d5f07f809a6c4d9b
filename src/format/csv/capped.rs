//! Bounds one row, which the parser holds in memory. A quotation mark that is never closed makes the file one row.

use std::io::{self, Read};

use crate::format::error::LoadError;
use crate::format::limits::{MAX_DOCUMENT_SIZE, in_mib};

pub struct Capped<R> {
    source: R,
    /// The bytes read for this row, give or take the parser's buffer.
    in_row: u64,
}

impl<R> Capped<R> {
    pub fn new(source: R) -> Self {
        Self { source, in_row: 0 }
    }

    #[inline]
    pub fn start_row(&mut self) {
        self.in_row = 0;
    }
}

impl<R: Read> Read for Capped<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.in_row > MAX_DOCUMENT_SIZE {
            let error = LoadError::new(format!(
                "a row is larger than {}",
                in_mib(MAX_DOCUMENT_SIZE)
            ));
            return Err(io::Error::other(
                error.help("look for a quotation mark that is never closed"),
            ));
        }
        let read = self.source.read(buffer)?;
        self.in_row += read as u64;
        Ok(read)
    }
}
