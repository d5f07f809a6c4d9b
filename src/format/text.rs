//! Streams a file as UTF-8, whatever it was saved in.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::{LoadError, Result};
use super::limits::{MAX_DOCUMENT_SIZE, in_mib};

const BLOCK_SIZE: u64 = 256 * 1024;

pub struct Text<'a> {
    source: &'a mut dyn Read,
    raw: Vec<u8>,
    decoded: String,
    consumed: usize,
    /// The lines in earlier blocks.
    lines: u32,
    is_finished: bool,
    decoder: Decoder,
    /// What the file is taken to be in if it is not UTF-8. `None` once its encoding is settled.
    fallback: Option<&'static Encoding>,
    is_fallback_a_guess: bool,
    /// The line at which a code page had to be guessed.
    pub guessed_on: Option<u32>,
}

impl<'a> Text<'a> {
    pub fn open(source: &'a mut dyn Read, legacy: Option<&'static Encoding>) -> Result<Self> {
        let mut raw = Vec::new();
        source.take(BLOCK_SIZE).read_to_end(&mut raw)?;
        if raw.starts_with(b"\xff\xfe\0\0") || raw.starts_with(b"\0\0\xfe\xff") {
            return Err(LoadError::new("is in UTF-32").help("save it as UTF-8"));
        }
        let marked = Encoding::for_bom(&raw)
            .map(|(encoding, _)| encoding)
            .or_else(|| unmarked_utf16(&raw));
        let stated = declared_encoding(&raw).or(legacy);
        let mut text = Self {
            source,
            is_finished: (raw.len() as u64) < BLOCK_SIZE,
            raw,
            decoded: String::new(),
            consumed: 0,
            lines: 0,
            decoder: marked.unwrap_or(UTF_8).new_decoder_with_bom_removal(),
            fallback: marked.is_none().then(|| stated.unwrap_or(WINDOWS_1252)),
            is_fallback_a_guess: stated.is_none(),
            guessed_on: None,
        };
        text.decode()?;
        Ok(text)
    }

    /// What is decoded and not yet read: at first, the start of the file.
    pub fn head(&self) -> &str {
        self.decoded.get(self.consumed..).unwrap_or_default()
    }

    /// All of it, for the formats that are parsed in one piece.
    pub fn whole(&mut self) -> Result<String> {
        let mut text = Vec::new();
        if self.take(MAX_DOCUMENT_SIZE + 1).read_to_end(&mut text)? as u64 > MAX_DOCUMENT_SIZE {
            let cause = format!("is larger than {}", in_mib(MAX_DOCUMENT_SIZE));
            return Err(LoadError::new(cause).help("split it into several files, or use CSV"));
        }
        String::from_utf8(text).map_err(|error| LoadError::new(error.to_string()))
    }

    fn decode(&mut self) -> Result<()> {
        let mut start = 0;
        loop {
            let raw = self.raw.get(start..).unwrap_or_default();
            self.decoded.reserve(raw.len() + 16);
            let (result, read) = self.decoder.decode_to_string_without_replacement(
                raw,
                &mut self.decoded,
                self.is_finished,
            );
            start += read;
            match result {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(bad, after) => {
                    let line = self.lines + count_lines(&self.decoded) + 1;
                    let cause = format!("is not valid {}", self.decoder.encoding().name());
                    let error = LoadError::new(cause)
                        .help("save it as UTF-8, or pass --encoding")
                        .on_line(line);
                    self.decoder = self
                        .fallback
                        .take()
                        .ok_or(error)?
                        .new_decoder_without_bom_handling();
                    self.guessed_on = self.is_fallback_a_guess.then_some(line);
                    start = start.saturating_sub(usize::from(bad) + usize::from(after));
                }
            }
        }
    }

    #[cold]
    fn next_block(&mut self) -> io::Result<()> {
        self.lines += count_lines(&self.decoded);
        self.decoded.clear();
        self.raw.clear();
        self.consumed = 0;
        self.is_finished =
            (self.source.take(BLOCK_SIZE).read_to_end(&mut self.raw)? as u64) < BLOCK_SIZE;
        self.decode().map_err(io::Error::other)
    }
}

impl BufRead for Text<'_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed >= self.decoded.len() && !self.is_finished {
            self.next_block()?;
        }
        Ok(self
            .decoded
            .as_bytes()
            .get(self.consumed..)
            .unwrap_or_default())
    }

    #[inline]
    fn consume(&mut self, amount: usize) {
        self.consumed += amount;
    }
}

impl Read for Text<'_> {
    #[inline]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}

pub fn count_lines(text: &str) -> u32 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u32
}

/// Headers and markup are ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf16(raw: &[u8]) -> Option<&'static Encoding> {
    match raw {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The code page in an XML declaration, or in the `<meta>` element at the start of a page.
fn declared_encoding(raw: &[u8]) -> Option<&'static Encoding> {
    let (markup, key): (&[u8], &[u8]) = match raw.strip_prefix(b"<?xml") {
        Some(rest) => (rest.split(|byte| *byte == b'>').next()?, b"encoding"),
        None if raw.starts_with(b"<") => (raw.get(..1024).unwrap_or(raw), b"charset"),
        None => return None,
    };
    let rest = markup.get(memchr::memmem::find(markup, key)? + key.len()..)?;
    let label = rest
        .split(|byte| b"\"'= ;>".contains(byte))
        .find(|word| !word.is_empty())?;
    Encoding::for_label_no_replacement(label)
        .filter(|encoding| encoding.is_ascii_compatible() && *encoding != UTF_8)
}
