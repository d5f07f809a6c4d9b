//! The body of a gRPC response.

use std::any::Any;
use std::convert::Infallible;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use bytes::Bytes;
use http::{HeaderMap, HeaderValue};
use http_body::{Body, Frame};
use tokio::sync::mpsc;
use tonic::Status;

#[derive(Default)]
pub enum Reply {
    /// One framed message, and then [`Self::Success`].
    Message(Bytes),
    /// The trailers of a call that succeeded.
    Success,
    /// Frames that another task makes. The connection counts as busy while they come.
    Relayed {
        frames: mpsc::Receiver<Frame<Bytes>>,
        _session: Rc<dyn Any>,
    },
    #[default]
    Done,
}

impl Body for Reply {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let (frame, rest) = match &mut *self {
            Self::Message(message) => (Frame::data(std::mem::take(message)), Self::Success),
            Self::Success => {
                let mut trailers = HeaderMap::with_capacity(1);
                trailers.insert(Status::GRPC_STATUS, const { HeaderValue::from_static("0") });
                (Frame::trailers(trailers), Self::Done)
            }
            Self::Relayed { frames, .. } => return frames.poll_recv(cx).map(|frame| frame.map(Ok)),
            Self::Done => return Poll::Ready(None),
        };
        *self = rest;
        Poll::Ready(Some(Ok(frame)))
    }

    fn is_end_stream(&self) -> bool {
        matches!(self, Self::Done)
    }
}
