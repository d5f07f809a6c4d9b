//! One connection with its socket.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use anyhow::{Context as _, Result, bail};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::{TIMEOUT, Target};
use crate::bench::Script;
use crate::bench::http2::{Connection, Event, Head};
use crate::client::{self, Address, Socket};

const READ_BUFFER: usize = 256 << 10;

#[derive(Clone, Copy)]
pub struct Call {
    /// Its request's position in the script.
    pub index: usize,
    pub due: Instant,
    pub is_answered: bool,
}

pub struct Link {
    socket: Box<dyn Socket>,
    pub http2: Connection<Call>,
    input: Box<[u8]>,
    filled: usize,
}

impl Link {
    /// Returns once the server has said how many calls it takes.
    pub async fn open(target: &Target, script: &Script) -> Result<Self> {
        let (socket, authorization) = client::open(&target.address, &target.credentials).await?;
        let https = matches!(target.address, Address::Tcp { https: true, .. });
        let head = Head {
            https,
            authority: target.address.authority(),
            authorization,
            paths: script.paths.clone(),
        };
        let mut link = Self {
            socket,
            http2: Connection::new(head),
            input: vec![0; READ_BUFFER].into(),
            filled: 0,
        };
        let greeting = async {
            while !link.http2.can_open() {
                link.exchange().await?;
                link.handle(|_| {})?;
            }
            Ok(())
        };
        let greeted: Result<()> = tokio::time::timeout(TIMEOUT, greeting)
            .await
            .unwrap_or_else(|_| bail!("no answer"));
        greeted.with_context(|| format!("cannot call {}", target.address))?;
        Ok(link)
    }

    /// Writes what is waiting, and returns once something has been read. It can be cancelled.
    pub async fn exchange(&mut self) -> io::Result<()> {
        poll_fn(|context| {
            if let Poll::Ready(Err(error)) = self.poll_send(context) {
                return Poll::Ready(Err(error));
            }
            let mut buffer = ReadBuf::new(self.input.get_mut(self.filled..).unwrap_or_default());
            ready!(Pin::new(&mut self.socket).poll_read(context, &mut buffer))?;
            self.filled += buffer.filled().len();
            let is_closed = buffer.filled().is_empty();
            Poll::Ready(if is_closed {
                Err(io::Error::other("the server closed the connection"))
            } else {
                Ok(())
            })
        })
        .await
    }

    fn poll_send(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.http2.output.is_empty() {
            match ready!(Pin::new(&mut self.socket).poll_write(context, &self.http2.output))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => drop(self.http2.output.drain(..written)),
            }
        }
        Pin::new(&mut self.socket).poll_flush(context)
    }

    /// Hands over what has been read.
    pub fn handle(&mut self, on: impl FnMut(Event<'_, Call>)) -> Result<()> {
        let used = self
            .http2
            .receive(self.input.get(..self.filled).unwrap_or_default(), on)?;
        self.input.copy_within(used..self.filled, 0);
        self.filled -= used;
        Ok(())
    }
}
