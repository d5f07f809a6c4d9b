//! Numbers and texts as bytes, in messages that carry their type, version and checksum.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{CodecError, Result, ensure};

const VERSION: u8 = 1;

/// Builds one message: a tag, the version, the content and a checksum.
pub struct Writer(Vec<u8>);

impl Writer {
    /// `tag` tells the kinds of message apart.
    pub fn new(tag: u8) -> Self {
        Self(vec![tag, VERSION])
    }

    /// Seven bits to a byte, the lowest first. The top bit says that another byte follows.
    pub fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.0.extend_from_slice(bytes);
    }

    pub fn text(&mut self, text: &str) {
        self.bytes(text.as_bytes());
    }

    pub fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.number(items.len() as u64);
        for item in items {
            write(self, item);
        }
    }

    pub fn finish(self) -> Vec<u8> {
        self.finish_in_chain(&mut 0)
    }

    /// Seeds the checksum with the one before, so that a message is only valid in its place.
    pub(super) fn finish_in_chain(mut self, chain: &mut u64) -> Vec<u8> {
        *chain = xxh3_64_with_seed(&self.0, *chain);
        self.0.extend(chain.to_le_bytes());
        self.0
    }
}

/// Reads what a [`Writer`] wrote. A length in the data never makes it allocate.
pub struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    pub fn new(tag: u8, message: &'a [u8]) -> Result<Self> {
        Self::in_chain(tag, message, &mut 0)
    }

    pub(super) fn in_chain(tag: u8, message: &'a [u8], chain: &mut u64) -> Result<Self> {
        let (checked, checksum) = message.split_last_chunk().ok_or(CodecError::Truncated)?;
        *chain = xxh3_64_with_seed(checked, *chain);
        // A fuzzer would never get past a checksum.
        if *chain != u64::from_le_bytes(*checksum) && !cfg!(fuzzing) {
            return Err(CodecError::Checksum);
        }
        let (&[found, version], content) =
            checked.split_first_chunk().ok_or(CodecError::Truncated)?;
        if version != VERSION {
            return Err(CodecError::Newer(format!("format version {version}")));
        }
        ensure(found == tag, "a message of the wrong kind")?;
        Ok(Self(content))
    }

    pub fn number(&mut self) -> Result<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = *self.0.split_off_first().ok_or(CodecError::Truncated)?;
            // The tenth byte has room for one bit.
            if shift == 63 && byte > 1 {
                break;
            }
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(CodecError::Malformed("a number of more than 64 bits"))
    }

    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = usize::try_from(self.number()?).map_err(|_| CodecError::Truncated)?;
        self.0.split_off(..length).ok_or(CodecError::Truncated)
    }

    pub fn text(&mut self) -> Result<&'a str> {
        str::from_utf8(self.bytes()?).map_err(|_| CodecError::Malformed("text that is not UTF-8"))
    }

    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    pub fn finish(self) -> Result<()> {
        ensure(self.0.is_empty(), "bytes after the end of a message")
    }
}
