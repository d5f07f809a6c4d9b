//! The life of one connection: handshake, calls, and an orderly close.

use std::convert::Infallible;
use std::io;
use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::{http1, http2};
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpStream, UnixStream};
use tokio::time::{sleep, timeout};
use tokio_rustls::server::TlsStream;
use tokio_util::either::Either;
use tokio_util::task::task_tracker::TaskTrackerToken;

use super::authority::AuthorityRepair;
use super::connection_limit::ConnectionPermit;
use super::listener::Socket;
use super::stall::{self, WriteTimeout};
use crate::server::api::Api;
use crate::server::grpc::{Router, Session};
use crate::server::guard::{Certificate, Peer};
use crate::server::tls::Protocol;
use crate::server::{http, limits};

/// The first byte of every TLS handshake, and of no HTTP request.
const TLS_RECORD: u8 = 0x16;
const STREAM_WINDOW: u32 = 512 << 10;
/// `h2` counts each unread frame as 256 bytes, and closes a connection whose frames take half of this beyond their
/// data. So it is sized for a stream's whole window in messages of 16 bytes, which an honest client may send.
const CONNECTION_WINDOW: u32 = 32 * STREAM_WINDOW;
const SEND_BUFFER: usize = 64 << 10;
/// How long a connection past the limit stays, and how long a closing one may be silent.
const LINGER: Duration = Duration::from_secs(1);

/// A connection on its way to the thread that will serve it.
pub struct Accepted {
    pub socket: Socket,
    /// Whether the listener can be reached only from this machine.
    pub local: bool,
    pub permit: ConnectionPermit,
    pub _open: TaskTrackerToken,
}

enum Stream {
    Tcp(TcpStream),
    Tls(Box<TlsStream<TcpStream>>),
    Unix(UnixStream),
}

impl Accepted {
    /// Runs `serve` once the handshake is done, until it returns or the connection is evicted.
    async fn serve<F: Future<Output = ()>>(
        self,
        protocol: Protocol,
        api: &Api,
        serve: impl FnOnce(Stream, Peer) -> F,
    ) {
        let peer = Peer {
            local: self.local,
            surplus: self.permit.eviction.is_some(),
            ..Peer::default()
        };
        let serving = pin!(async {
            if let Some((stream, peer)) = open(self.socket, peer, protocol, api).await {
                serve(stream, peer).await;
            }
        });
        match &self.permit.eviction {
            Some(eviction) => eviction
                .run_until_cancelled(serving)
                .await
                .unwrap_or_default(),
            None => serving.await,
        }
    }
}

pub async fn grpc(accepted: Accepted, router: Rc<Router>) {
    let api = router.api.clone();
    let serve = |stream, peer| async {
        let session = Rc::new(Session::new(router, peer));
        match stream {
            Stream::Tcp(stream) => serve_http2(stream, session).await,
            Stream::Tls(stream) => serve_http2(stream, session).await,
            Stream::Unix(stream) => serve_http2(AuthorityRepair::new(stream), session).await,
        }
    };
    accepted.serve(Protocol::Grpc, &api, serve).await;
}

pub async fn http(accepted: Accepted, router: axum::Router, api: Arc<Api>) {
    let serve = |stream, peer| serve_http1(stream, peer, router, api.clone());
    accepted.serve(Protocol::Http, &api, serve).await;
}

fn client_timeout(peer: &Peer, api: &Api) -> Duration {
    if peer.surplus {
        LINGER
    } else {
        api.capacity.client_timeout
    }
}

async fn serve_http1(stream: Stream, peer: Peer, router: axum::Router, api: Arc<Api>) {
    let stream = match stream {
        Stream::Tcp(stream) => Either::Left(stream),
        Stream::Tls(stream) => Either::Right(Either::Left(stream)),
        Stream::Unix(stream) => Either::Right(Either::Right(stream)),
    };
    let client_timeout = client_timeout(&peer, &api);
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(client_timeout)
        // Otherwise hyper copies a response into a buffer of its own, which the memory budget does not see.
        .writev(true)
        .keep_alive(!peer.surplus);
    let stream = WriteTimeout::new(stream, client_timeout).with_short_reads();
    let peer = Arc::new(peer);
    let service = service_fn(|request| {
        let answering = http::answer(request, peer.clone(), router.clone(), api.clone());
        async { Ok::<_, Infallible>(answering.await) }
    });
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
    let draining = &api.lifecycle.draining;
    let ended = match draining.run_until_cancelled(connection.as_mut()).await {
        Some(ended) => ended,
        None => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(error) = ended {
        tracing::debug!(%error, "an HTTP connection failed");
    }
}

async fn open(
    socket: Socket,
    mut peer: Peer,
    protocol: Protocol,
    api: &Api,
) -> Option<(Stream, Peer)> {
    let time = client_timeout(&peer, api);
    let too_slow = |_| Err(io::ErrorKind::TimedOut.into());
    // A client that has not finished its handshake must not hold up a shutdown.
    let drained = async {
        api.lifecycle.draining.cancelled().await;
        sleep(LINGER).await;
    };
    let opened = tokio::select! {
        opened = timeout(time, handshake(socket, protocol, api, &mut peer)) => opened.unwrap_or_else(too_slow),
        () = drained => return None,
    };
    match opened {
        Ok(stream) => Some((stream, peer)),
        Err(error) => {
            if error.kind() == io::ErrorKind::InvalidData {
                metrics::counter!("grantd_tls_handshake_failures_total").increment(1);
            }
            tracing::debug!(%error, peer = %peer.address, "a handshake failed");
            None
        }
    }
}

async fn handshake(
    socket: Socket,
    protocol: Protocol,
    api: &Api,
    peer: &mut Peer,
) -> io::Result<Stream> {
    let stream = match socket {
        Socket::Tcp(stream) => TcpStream::from_std(stream)?,
        Socket::Unix(stream) => {
            let stream = UnixStream::from_std(stream)?;
            peer.address = format!("uid {}", stream.peer_cred()?.uid());
            return Ok(Stream::Unix(stream));
        }
    };
    peer.address = stream.peer_addr()?.to_string();
    let Some(tls) = &api.tls else {
        return Ok(Stream::Tcp(stream));
    };
    // Kubernetes' gRPC probes speak no TLS, so plain text is let in, for health and metrics alone.
    let mut first = [0];
    stream.peek(&mut first).await?;
    if first != [TLS_RECORD] {
        peer.skipped_tls = true;
        return Ok(Stream::Tcp(stream));
    }
    let stream = tls.acceptor(protocol).accept(stream).await?;
    let chain = stream.get_ref().1.peer_certificates().unwrap_or_default();
    peer.certificate = chain.first().and_then(|leaf| Certificate::parse(leaf));
    Ok(Stream::Tls(Box::new(stream)))
}

async fn serve_http2(stream: impl AsyncRead + AsyncWrite + Unpin + 'static, session: Rc<Session>) {
    let api = session.api();
    let streams = api.capacity.max_streams.get();
    let mut builder = http2::Builder::new(SameThread);
    builder
        .auto_date_header(false)
        .initial_stream_window_size(STREAM_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .max_send_buf_size(SEND_BUFFER)
        .max_header_list_size(limits::MAX_HEADERS)
        .max_concurrent_streams(streams)
        // An honest client may cancel all of its calls at once.
        .max_pending_accept_reset_streams(streams as usize);
    let service = service_fn(|request| session.clone().call(request));
    let stream = stall::buffered(stream, api.capacity.client_timeout);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
    let unwanted = async {
        if session.peer.surplus {
            sleep(LINGER).await
        } else {
            session.quiet_for(api.capacity.idle_timeout).await
        }
    };
    let ended = tokio::select! {
        biased;
        ended = connection.as_mut() => ended,
        _ = session.closing.run_until_cancelled(unwanted) => {
            connection.as_mut().graceful_shutdown();
            // An idle client may never read the GOAWAY, let alone acknowledge it.
            tokio::select! {
                ended = connection => ended,
                () = session.quiet_for(LINGER) => Ok(()),
                () = sleep(client_timeout(&session.peer, api)), if !api.lifecycle.draining.is_cancelled() => Ok(()),
            }
        }
    };
    if let Err(error) = ended {
        tracing::debug!(%error, peer = %session.peer.address, "a gRPC connection failed");
    }
}

#[derive(Clone, Copy)]
struct SameThread;

impl<F: Future<Output = ()> + 'static> hyper::rt::Executor<F> for SameThread {
    fn execute(&self, call: F) {
        tokio::task::spawn_local(call);
    }
}
