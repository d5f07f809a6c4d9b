//! Connects to a grantd server, for the command line and for followers.

mod address;
mod credentials;
pub mod pem;

use std::io;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpStream, UnixStream};
use tokio_rustls::TlsConnector;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Channel, Endpoint};

pub use address::Address;
use credentials::Bearer;
pub use credentials::Credentials;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// What the generated clients take: `AuthorizationServiceClient::new(connection)`. Cheap to clone.
pub type Connection = InterceptedService<Channel, Bearer>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    File(#[from] pem::Error),
    #[error("{0}")]
    Credentials(String),
    #[error("cannot reach {address}: {cause}")]
    Unreachable { address: Address, cause: String },
    #[error("cannot reach {address} over TLS: {cause}")]
    Tls { address: Address, cause: String },
}

impl Error {
    fn dialing(address: &Address, error: &(dyn std::error::Error + 'static)) -> Self {
        let (address, root) = (address.clone(), root_cause(error));
        let inner = root
            .downcast_ref::<io::Error>()
            .and_then(io::Error::get_ref);
        if inner.is_some_and(|inner| inner.is::<rustls::Error>()) {
            return Self::Tls {
                address,
                cause: root.to_string(),
            };
        }
        Self::Unreachable {
            address,
            cause: root.to_string(),
        }
    }
}

/// Reads the credentials' files anew, so connecting again picks up a rotation.
pub async fn connect(address: &Address, credentials: &Credentials) -> Result<Connection, Error> {
    connect_with_window(address, credentials, None).await
}

/// As [`connect`], with a bound on the bytes of one response that may be on their way.
pub async fn connect_with_window(
    address: &Address,
    credentials: &Credentials,
    window: Option<u32>,
) -> Result<Connection, Error> {
    let bearer = credentials.bearer()?;
    let tls = credentials.tls(address)?;
    let target = address.clone();
    let dialer = tower::service_fn(move |_| dial(target.clone(), tls.clone()));
    let unreachable = |error| Error::dialing(address, &error);
    // The scheme stays `http` because TLS happens in the dialer, out of tonic's sight.
    let endpoint =
        Endpoint::from_shared(format!("http://{}", address.authority())).map_err(unreachable)?;
    let channel = endpoint
        .connect_timeout(CONNECT_TIMEOUT)
        .initial_stream_window_size(window)
        .connect_with_connector(dialer)
        .await;
    Ok(InterceptedService::new(
        channel.map_err(unreachable)?,
        bearer,
    ))
}

/// Says what is wrong with the credentials' files, without a call.
pub fn check(address: &Address, credentials: &Credentials) -> Result<(), Error> {
    credentials
        .bearer()
        .and_then(|_| credentials.tls(address))
        .map(drop)
}

/// A bare socket, and the `authorization` header to send on it, for a client that speaks HTTP/2 itself.
pub async fn open(
    address: &Address,
    credentials: &Credentials,
) -> Result<(Box<dyn Socket>, Option<Vec<u8>>), Error> {
    let authorization = credentials
        .bearer()?
        .0
        .map(|value| value.as_bytes().to_vec());
    let dialing = tokio::time::timeout(
        CONNECT_TIMEOUT,
        dial(address.clone(), credentials.tls(address)?),
    );
    let dialed = dialing.await.unwrap_or_else(|late| Err(late.into()));
    let socket = dialed.map_err(|error| Error::dialing(address, &error))?;
    Ok((socket.into_inner(), authorization))
}

pub trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

/// Opens a socket, with no protocol on it yet.
pub async fn dial(
    address: Address,
    tls: Option<TlsConnector>,
) -> io::Result<TokioIo<Box<dyn Socket>>> {
    let (host, port) = match address {
        Address::Unix(path) => return Ok(TokioIo::new(Box::new(UnixStream::connect(path).await?))),
        Address::Tcp { host, port, .. } => (host, port),
    };
    let socket = TcpStream::connect((host.as_str(), port)).await?;
    socket.set_nodelay(true)?;
    let Some(tls) = tls else {
        return Ok(TokioIo::new(Box::new(socket)));
    };
    let name = ServerName::try_from(host).map_err(io::Error::other)?;
    Ok(TokioIo::new(Box::new(tls.connect(name, socket).await?)))
}

/// tonic's own message is only "transport error".
pub fn root_cause<'a>(
    error: &'a (dyn std::error::Error + 'static),
) -> &'a (dyn std::error::Error + 'static) {
    std::iter::successors(Some(error), |error| error.source())
        .last()
        .unwrap_or(error)
}
