//! Unpacks a gzip file as it is read, within a limit.

use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use crate::format::error::LoadError;
use crate::format::limits::{GZIP_ALLOWANCE, MAX_GZIP_RATIO, MAX_UNPACKED_SIZE, in_mib};

pub const MAGIC: &[u8] = b"\x1f\x8b";

pub struct Unpacked<R> {
    decoder: MultiGzDecoder<R>,
    size: u64,
    limit: u64,
}

impl<R: Read> Unpacked<R> {
    /// The limit follows the packed size, so that a small file cannot keep a load busy for long.
    pub fn new(source: R, packed_size: u64) -> Self {
        Self {
            decoder: MultiGzDecoder::new(source),
            size: 0,
            limit: packed_size
                .saturating_mul(MAX_GZIP_RATIO)
                .clamp(GZIP_ALLOWANCE, MAX_UNPACKED_SIZE),
        }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let error = match self.decoder.read(buffer) {
            Ok(read) => {
                self.size += read as u64;
                if self.size <= self.limit {
                    return Ok(read);
                }
                LoadError::new(format!("unpacks to more than {}", in_mib(self.limit)))
                    .help("unpack it first")
            }
            Err(error) => LoadError::new(format!("cannot be unpacked: {error}"))
                .help("if it was cut off, copy it again"),
        };
        Err(io::Error::other(error))
    }
}
