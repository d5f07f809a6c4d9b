//! HTTP/2 frames (RFC 9113, sections 4 and 6).

use bytes::BufMut;

use super::ProtocolError;

/// What every peer accepts, and may not exceed unless told to.
const MAX_PAYLOAD: usize = 16_384;
const RESERVED_BIT: u32 = 1 << 31;

pub mod kind {
    pub const DATA: u8 = 0;
    pub const HEADERS: u8 = 1;
    pub const RESET: u8 = 3;
    pub const SETTINGS: u8 = 4;
    pub const PING: u8 = 6;
    pub const GO_AWAY: u8 = 7;
    pub const WINDOW_UPDATE: u8 = 8;
    pub const CONTINUATION: u8 = 9;
}

pub mod flag {
    pub const END_STREAM: u8 = 1;
    pub const ACK: u8 = 1;
    pub const END_HEADERS: u8 = 4;
    pub const PADDED: u8 = 8;
    pub const PRIORITY: u8 = 32;
}

pub struct Frame<'a> {
    pub kind: u8,
    flags: u8,
    pub stream: u32,
    pub payload: &'a [u8],
}

const TOO_SHORT: ProtocolError = ProtocolError("a frame is too short");

impl<'a> Frame<'a> {
    /// Takes the first frame of `input`, if all of it is there.
    pub fn take(input: &mut &'a [u8]) -> Result<Option<Self>, ProtocolError> {
        let Some(([high, middle, low, kind, flags, stream @ ..], rest)) =
            input.split_first_chunk::<9>()
        else {
            return Ok(None);
        };
        let length = u32::from_be_bytes([0, *high, *middle, *low]) as usize;
        if length > MAX_PAYLOAD {
            return Err(ProtocolError(
                "this is not HTTP/2. Is it the HTTP port, or does it want TLS?",
            ));
        }
        let Some((payload, rest)) = rest.split_at_checked(length) else {
            return Ok(None);
        };
        *input = rest;
        Ok(Some(Self {
            kind: *kind,
            flags: *flags,
            stream: u32::from_be_bytes(*stream) & !RESERVED_BIT,
            payload,
        }))
    }

    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// The 31-bit number at this offset.
    pub fn number(&self, offset: usize) -> Result<u32, ProtocolError> {
        let bytes = self
            .payload
            .get(offset..)
            .and_then(|rest| rest.first_chunk())
            .ok_or(TOO_SHORT)?;
        Ok(u32::from_be_bytes(*bytes) & !RESERVED_BIT)
    }

    /// The payload without padding and priority.
    pub fn content(&self) -> Result<&'a [u8], ProtocolError> {
        let padding = self
            .payload
            .first()
            .filter(|_| self.has(flag::PADDED))
            .map(|length| usize::from(*length));
        let priority = if self.kind == kind::HEADERS && self.has(flag::PRIORITY) {
            5
        } else {
            0
        };
        let end = self
            .payload
            .len()
            .checked_sub(padding.unwrap_or(0))
            .ok_or(TOO_SHORT)?;
        self.payload
            .get(usize::from(padding.is_some()) + priority..end)
            .ok_or(TOO_SHORT)
    }
}

pub fn put(out: &mut Vec<u8>, kind: u8, flags: u8, stream: u32, payload: &[u8]) {
    out.put_u32((payload.len() as u32) << 8 | u32::from(kind));
    out.put_u8(flags);
    out.put_u32(stream);
    out.put_slice(payload);
}

pub fn put_data(out: &mut Vec<u8>, stream: u32, data: &[u8], ends_stream: bool) {
    let mut pieces = data.chunks(MAX_PAYLOAD);
    while let Some(piece) = pieces.next() {
        put(
            out,
            kind::DATA,
            if ends_stream && pieces.len() == 0 {
                flag::END_STREAM
            } else {
                0
            },
            stream,
            piece,
        );
    }
}

pub fn put_headers(out: &mut Vec<u8>, stream: u32, block: &[u8]) {
    let (mut pieces, mut kind) = (block.chunks(MAX_PAYLOAD), kind::HEADERS);
    while let Some(piece) = pieces.next() {
        put(
            out,
            kind,
            if pieces.len() == 0 {
                flag::END_HEADERS
            } else {
                0
            },
            stream,
            piece,
        );
        kind = kind::CONTINUATION;
    }
}
