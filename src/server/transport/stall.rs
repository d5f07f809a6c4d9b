//! Gives up on a client that has stopped reading.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, BufWriter, ReadBuf};
use tokio::time::{Sleep, sleep};

/// Joins a large frame to the header that `h2` writes apart from it.
const WRITE_BUFFER: usize = 20 << 10;
const SHORT_READ: usize = 24 << 10;

/// A stream for `h2`. The inner timeout watches the socket, since a write that fits the buffer is no progress. The
/// outer one hides the buffer's vectored writes.
pub fn buffered<S: AsyncWrite + Unpin>(
    stream: S,
    timeout: Duration,
) -> WriteTimeout<BufWriter<WriteTimeout<S>>> {
    WriteTimeout::new(
        BufWriter::with_capacity(WRITE_BUFFER, WriteTimeout::new(stream, timeout)),
        timeout,
    )
}

/// Fails a write that makes no progress for a while. The timer runs only while a write is blocked.
///
/// It does not advertise vectored writes. With them, `h2` makes a system call for each answer of 256 bytes or more.
pub struct WriteTimeout<S> {
    stream: S,
    timeout: Duration,
    blocked: Option<Pin<Box<Sleep>>>,
    max_read: usize,
}

impl<S> WriteTimeout<S> {
    pub fn new(stream: S, timeout: Duration) -> Self {
        Self {
            stream,
            timeout,
            blocked: None,
            max_read: usize::MAX,
        }
    }

    /// hyper grows an HTTP/1 connection's read buffer to 400 KiB while reads fill it, and then keeps it.
    pub fn with_short_reads(mut self) -> Self {
        self.max_read = SHORT_READ;
        self
    }

    fn watch<T>(
        &mut self,
        cx: &mut Context<'_>,
        progress: Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        if progress.is_ready() {
            self.blocked = None;
            return progress;
        }
        let timer = self
            .blocked
            .get_or_insert_with(|| Box::pin(sleep(self.timeout)));
        timer
            .as_mut()
            .poll(cx)
            .map(|()| Err(io::ErrorKind::TimedOut.into()))
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for WriteTimeout<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if buffer.remaining() <= self.max_read {
            return Pin::new(&mut self.stream).poll_read(cx, buffer);
        }
        let mut part = ReadBuf::new(buffer.initialize_unfilled_to(self.max_read));
        ready!(Pin::new(&mut self.stream).poll_read(cx, &mut part))?;
        let length = part.filled().len();
        buffer.advance(length);
        Poll::Ready(Ok(()))
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for WriteTimeout<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let progress = Pin::new(&mut self.stream).poll_write(cx, bytes);
        self.watch(cx, progress)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let progress = Pin::new(&mut self.stream).poll_write_vectored(cx, slices);
        self.watch(cx, progress)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        // A socket's flush succeeds even while its writes are blocked, so it is no sign of progress.
        match Pin::new(&mut self.stream).poll_flush(cx) {
            Poll::Pending => self.watch(cx, Poll::Pending),
            flushed => flushed,
        }
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let progress = Pin::new(&mut self.stream).poll_shutdown(cx);
        self.watch(cx, progress)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt, duplex};
    use tokio::time::{Instant, timeout};

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_slow_reader_is_served_and_a_stopped_one_is_dropped() {
        let (near, mut far) = duplex(1);
        let mut near = WriteTimeout::new(near, Duration::from_secs(3));
        let slow_reader = async {
            for _ in 0..5 {
                sleep(Duration::from_secs(2)).await;
                far.read_u8().await.unwrap();
            }
        };
        tokio::join!(near.write_all(b"steady"), slow_reader)
            .0
            .unwrap();
        assert_eq!(
            near.write_all(b"more").await.unwrap_err().kind(),
            io::ErrorKind::TimedOut
        );
    }

    #[tokio::test(start_paused = true)]
    async fn heartbeats_that_fit_the_buffer_do_not_keep_a_stopped_reader() {
        let (near, _far) = duplex(1);
        let mut near = buffered(near, Duration::from_secs(10));
        let start = Instant::now();
        assert!(!near.is_write_vectored());
        while near.write_all(&[0; 60]).await.is_ok()
            && timeout(Duration::from_secs(1), near.flush()).await.is_err()
        {}
        assert_eq!(start.elapsed().as_secs(), 10);
    }
}
