//! The client's half of gRPC over HTTP/2, without I/O: bytes in, bytes out.
//!
//! A general client spends as much on a call as the server does, so on one core it would measure itself.
//! This one copies requests that are already encoded into one buffer, and reads answers in place.

mod frame;
mod headers;

use std::collections::VecDeque;

use bytes::{Buf, BufMut};
use foldhash::HashMap;
use frame::{Frame, flag, kind};
pub use headers::Head;
use headers::{Decoder, Encoder};

const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const DEFAULT_WINDOW: i64 = 65_535;
const RECEIVE_WINDOW: u32 = 1 << 30;
const MAX_MESSAGE: usize = 16 << 20;
const MAX_HEADER_BLOCK: usize = 1 << 20;
const LAST_STREAM: u32 = (1 << 31) - 1;

#[derive(Debug, thiserror::Error)]
#[error("the server does not speak gRPC as expected: {0}")]
pub struct ProtocolError(&'static str);

pub enum Event<'a, T> {
    Message(&'a mut T, &'a [u8]),
    /// With the cause, unless the status was OK.
    End(T, Option<String>),
}

struct Stream<T> {
    tag: T,
    window: i64,
    /// What the windows have held back, and whether the request ends with it.
    unsent: (Vec<u8>, bool),
    /// The start of a message.
    partial: Vec<u8>,
    unacknowledged: u32,
}

/// Each call carries a `T`, which comes back with its events.
pub struct Connection<T> {
    /// For the caller to write to the socket, and remove.
    pub output: Vec<u8>,
    streams: HashMap<u32, Stream<T>>,
    blocked: VecDeque<u32>,
    next_stream: u32,
    window: i64,
    initial_window: i64,
    /// Zero until the server's settings are here.
    max_streams: usize,
    has_settings: bool,
    going_away: bool,
    unacknowledged: u32,
    /// A header block that awaits its continuation, and whether it ends its stream.
    continued: (Vec<u8>, bool),
    encoder: Encoder,
    decoder: Decoder,
}

/// Appends a message as gRPC frames it.
pub fn frame_message(message: &[u8], out: &mut Vec<u8>) {
    out.put_u8(0);
    out.put_u32(message.len() as u32);
    out.put_slice(message);
}

impl<T> Connection<T> {
    pub fn new(head: Head) -> Self {
        let mut output = PREFACE.to_vec();
        let no_push_and_wide_windows = [
            [0, 2, 0, 0, 0, 0].as_slice(),
            &[0, 4],
            &RECEIVE_WINDOW.to_be_bytes(),
        ]
        .concat();
        frame::put(&mut output, kind::SETTINGS, 0, 0, &no_push_and_wide_windows);
        frame::put(
            &mut output,
            kind::WINDOW_UPDATE,
            0,
            0,
            &RECEIVE_WINDOW.to_be_bytes(),
        );
        Self {
            output,
            streams: HashMap::default(),
            blocked: VecDeque::new(),
            next_stream: 1,
            window: DEFAULT_WINDOW,
            initial_window: DEFAULT_WINDOW,
            max_streams: 0,
            has_settings: false,
            going_away: false,
            unacknowledged: 0,
            continued: Default::default(),
            encoder: Encoder::new(head),
            decoder: Decoder::default(),
        }
    }

    /// Whether new calls need a new connection.
    pub fn is_spent(&self) -> bool {
        self.going_away || self.next_stream >= LAST_STREAM
    }

    pub fn can_open(&self) -> bool {
        self.streams.len() < self.max_streams && !self.is_spent()
    }

    /// Starts a call of the method at this position in [`Head::paths`].
    pub fn open(&mut self, method: usize, tag: T) -> u32 {
        let id = self.next_stream;
        self.next_stream += 2;
        frame::put_headers(&mut self.output, id, self.encoder.block(method));
        let window = self.initial_window;
        self.streams.insert(
            id,
            Stream {
                tag,
                window,
                unsent: Default::default(),
                partial: vec![],
                unacknowledged: 0,
            },
        );
        id
    }

    /// Sends framed messages, as soon as the windows allow.
    pub fn send(&mut self, id: u32, mut messages: &[u8], is_last: bool) {
        let Some(stream) = self.streams.get_mut(&id) else {
            return;
        };
        if stream.unsent.0.is_empty() {
            let room = self
                .window
                .min(stream.window)
                .clamp(0, messages.len() as i64);
            let (now, later) = messages.split_at(room as usize);
            frame::put_data(&mut self.output, id, now, is_last && later.is_empty());
            (self.window, stream.window, messages) =
                (self.window - room, stream.window - room, later);
            if !later.is_empty() {
                self.blocked.push_back(id);
            }
        }
        stream.unsent.0.extend_from_slice(messages);
        stream.unsent.1 = is_last;
    }

    /// Handles the whole frames at the start of `input`, and says how many bytes they took.
    pub fn receive(
        &mut self,
        input: &[u8],
        mut on: impl FnMut(Event<'_, T>),
    ) -> Result<usize, ProtocolError> {
        let mut rest = input;
        while let Some(frame) = Frame::take(&mut rest)? {
            match frame.kind {
                kind::DATA => self.data(&frame, &mut on)?,
                kind::HEADERS | kind::CONTINUATION => self.headers(&frame, &mut on)?,
                kind::RESET => self.end(
                    frame.stream,
                    Some(format!("reset with code {}", frame.number(0)?)),
                    &mut on,
                ),
                kind::SETTINGS if !frame.has(flag::ACK) => self.settings(frame.payload),
                kind::PING if !frame.has(flag::ACK) => {
                    frame::put(&mut self.output, kind::PING, flag::ACK, 0, frame.payload);
                }
                kind::GO_AWAY => {
                    self.going_away = true;
                    let last = frame.number(0)?;
                    for (_, stream) in self.streams.extract_if(|id, _| *id > last) {
                        on(Event::End(
                            stream.tag,
                            Some("refused by a closing connection".to_owned()),
                        ));
                    }
                }
                kind::WINDOW_UPDATE => match self.streams.get_mut(&frame.stream) {
                    Some(stream) => stream.window += i64::from(frame.number(0)?),
                    None if frame.stream == 0 => self.window += i64::from(frame.number(0)?),
                    None => {}
                },
                _ => {}
            }
        }
        for id in std::mem::take(&mut self.blocked) {
            if let Some((unsent, is_last)) = self
                .streams
                .get_mut(&id)
                .map(|stream| std::mem::take(&mut stream.unsent))
            {
                self.send(id, &unsent, is_last);
            }
        }
        Ok(input.len() - rest.len())
    }

    fn settings(&mut self, mut payload: &[u8]) {
        if !std::mem::replace(&mut self.has_settings, true) {
            self.max_streams = usize::MAX;
        }
        while let (Ok(setting), Ok(value)) = (payload.try_get_u16(), payload.try_get_u32()) {
            match setting {
                1 => self.encoder.limit_table(value as usize),
                3 => self.max_streams = value as usize,
                4 => {
                    let change = i64::from(value)
                        - std::mem::replace(&mut self.initial_window, value.into());
                    self.streams
                        .values_mut()
                        .for_each(|stream| stream.window += change);
                }
                _ => {}
            }
        }
        frame::put(&mut self.output, kind::SETTINGS, flag::ACK, 0, &[]);
    }

    fn data(
        &mut self,
        frame: &Frame<'_>,
        on: &mut impl FnMut(Event<'_, T>),
    ) -> Result<(), ProtocolError> {
        acknowledge(&mut self.unacknowledged, frame, 0, &mut self.output);
        let Some(stream) = self.streams.get_mut(&frame.stream) else {
            return Ok(());
        };
        acknowledge(
            &mut stream.unacknowledged,
            frame,
            frame.stream,
            &mut self.output,
        );
        let content = frame.content()?;
        if stream.partial.is_empty() {
            let rest = messages(content, |message| {
                on(Event::Message(&mut stream.tag, message))
            });
            stream.partial.extend_from_slice(rest);
        } else {
            stream.partial.extend_from_slice(content);
            let left = messages(&stream.partial, |message| {
                on(Event::Message(&mut stream.tag, message))
            })
            .len();
            stream.partial.drain(..stream.partial.len() - left);
        }
        if stream.partial.len() > MAX_MESSAGE {
            return Err(ProtocolError("a message is larger than 16 MiB"));
        }
        if frame.has(flag::END_STREAM) {
            self.end(
                frame.stream,
                Some("the answer has no gRPC status".to_owned()),
                on,
            );
        }
        Ok(())
    }

    fn headers(
        &mut self,
        frame: &Frame<'_>,
        on: &mut impl FnMut(Event<'_, T>),
    ) -> Result<(), ProtocolError> {
        let (block, ends_stream) = &mut self.continued;
        if frame.kind == kind::HEADERS {
            *ends_stream = frame.has(flag::END_STREAM);
        }
        block.extend_from_slice(frame.content()?);
        if block.len() > MAX_HEADER_BLOCK {
            return Err(ProtocolError("the headers are larger than 1 MiB"));
        }
        if frame.has(flag::END_HEADERS) {
            let status = self.decoder.status(block)?;
            block.clear();
            if *ends_stream {
                self.end(frame.stream, status.failure(), on);
            }
        }
        Ok(())
    }

    fn end(&mut self, id: u32, failure: Option<String>, on: &mut impl FnMut(Event<'_, T>)) {
        if let Some(stream) = self.streams.remove(&id) {
            on(Event::End(stream.tag, failure));
        }
    }
}

fn acknowledge(unacknowledged: &mut u32, frame: &Frame<'_>, stream: u32, out: &mut Vec<u8>) {
    *unacknowledged += frame.payload.len() as u32;
    if *unacknowledged > RECEIVE_WINDOW / 2 {
        frame::put(
            out,
            kind::WINDOW_UPDATE,
            0,
            stream,
            &std::mem::take(unacknowledged).to_be_bytes(),
        );
    }
}

/// Hands over each whole message, and returns what is left.
fn messages(mut bytes: &[u8], mut on: impl FnMut(&[u8])) -> &[u8] {
    while let Some(([_, length @ ..], after)) = bytes.split_first_chunk::<5>()
        && let Some((message, rest)) = after.split_at_checked(u32::from_be_bytes(*length) as usize)
    {
        on(message);
        bytes = rest;
    }
    bytes
}
