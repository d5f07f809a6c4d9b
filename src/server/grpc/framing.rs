//! Between the bytes of a gRPC body and its messages.

use std::sync::Arc;

use bytes::{Buf, BufMut, Bytes};
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use http::HeaderMap;
use http_body_util::Full;
use prost::Message;
use tonic::codec::{Codec, CompressionEncoding, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::{Code, Status, Streaming};

use crate::proto::encoding::{Encode, count_fields};
use crate::server::limits::MAX_ENTRIES;
use crate::service::{Budget, Error, Reservation, Result, SMALL_MESSAGE};

/// Before each message: a byte that says whether it is compressed, and four for its length.
pub const PREFIX_LENGTH: usize = 5;
pub const ENCODING_HEADER: &str = "grpc-encoding";
/// What a decoded string or message takes besides its bytes, with its share of the list that holds it.
pub const BYTES_PER_FIELD: usize = 96;

/// The encoded messages of a stream, without their prefixes.
pub type Messages = BoxStream<'static, Result<Bytes>>;

pub fn prefix(length: usize) -> [u8; PREFIX_LENGTH] {
    let [a, b, c, d] = (length as u32).to_be_bytes();
    [0, a, b, c, d]
}

/// A body that holds one message.
#[inline]
pub fn frame(message: impl Encode) -> Bytes {
    // Room for the answer to a single check.
    let mut body = Vec::with_capacity(24);
    body.extend_from_slice(&[0; PREFIX_LENGTH]);
    message.append_to(&mut body);
    if let Some((start, message)) = body.split_first_chunk_mut() {
        *start = prefix(message.len());
    }
    body.into()
}

/// The message of a body that holds exactly one, uncompressed.
#[inline]
pub fn plain_message(body: &[u8]) -> Option<&[u8]> {
    let (start, message) = body.split_first_chunk()?;
    (*start == prefix(message.len())).then_some(message)
}

/// The one message of a whole body, decompressed if need be.
pub async fn only_message(
    body: Bytes,
    encoding: Option<CompressionEncoding>,
    max_length: usize,
    budget: &Arc<Budget>,
) -> Result<Bytes> {
    if plain_message(&body).is_some() {
        return Ok(body.slice(PREFIX_LENGTH..));
    }
    let stream = Streaming::new_request(Verbatim, Full::new(body), encoding, Some(max_length));
    let mut messages = messages(stream);
    // gRPC's specification gives UNIMPLEMENTED for the wrong number of messages.
    let Some(first) = messages.next().await.transpose()? else {
        return Err(Error::unimplemented("the request has no message"));
    };
    match messages.next().await.transpose()? {
        Some(_) => Err(Error::unimplemented("this method takes only one message")),
        None => budget.track(first),
    }
}

pub fn messages(stream: Streaming<Bytes>) -> Messages {
    stream.map(|message| message.map_err(unreadable)).boxed()
}

/// tonic reports broken framing as a fault of the server's, and a long message as out of range.
/// [`Verbatim`] itself never fails, so whatever goes wrong in reading is the request's fault.
fn unreadable(status: Status) -> Error {
    match status.code() {
        Code::OutOfRange | Code::ResourceExhausted => Error::too_large(status.message()),
        Code::Internal => Error::invalid_argument(status.message()),
        _ => Error::cancelled("the request was cut off"),
    }
}

/// How the request's messages may be compressed.
pub fn request_encoding(headers: &HeaderMap) -> Result<Option<CompressionEncoding>> {
    match headers.get(ENCODING_HEADER).map(|value| value.as_bytes()) {
        None | Some(b"identity") => Ok(None),
        Some(b"gzip") => Ok(Some(CompressionEncoding::Gzip)),
        Some(_) => Err(Error::unimplemented(
            "grpc-encoding: only gzip and identity are supported",
        )),
    }
}

pub fn decode<M: Message + Default>(message: &[u8]) -> Result<M> {
    M::decode(message).map_err(|error| Error::invalid_argument(error.to_string()))
}

/// The next request of a stream, decoded.
pub async fn next<M: Message + Default>(requests: &mut Messages) -> Result<Option<M>> {
    match requests.next().await {
        Some(message) => decode(&message?).map(Some),
        None => Ok(None),
    }
}

/// Reserves what a message will take once it is decoded. A field of two bytes can take hundreds.
pub fn room_to_decode(
    message: &[u8],
    bytes_per_field: usize,
    budget: &Arc<Budget>,
) -> Result<Reservation> {
    if message.len() <= SMALL_MESSAGE {
        return Ok(budget.empty());
    }
    let counts = count_fields(message);
    if counts.top_level > MAX_ENTRIES {
        return Err(Error::invalid_argument(format!(
            "the request holds more than {MAX_ENTRIES} entries, which is past the limit of every list"
        )));
    }
    budget.hold(message.len() + counts.allocated * bytes_per_field)
}

/// A codec that leaves tonic the framing and the compression, and hands messages over as bytes.
pub struct Verbatim;

impl Codec for Verbatim {
    type Encode = Bytes;
    type Decode = Bytes;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Verbatim {
    type Item = Bytes;
    type Error = Status;

    fn encode(&mut self, message: Bytes, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        buffer.put_slice(&message);
        Ok(())
    }
}

impl Decoder for Verbatim {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, Status> {
        Ok(Some(buffer.copy_to_bytes(buffer.remaining())))
    }
}
