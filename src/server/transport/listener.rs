//! Listening sockets, TCP and Unix.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use futures_util::StreamExt;
use tokio::net::{TcpListener, UnixListener, UnixSocket, UnixStream};
use tonic::transport::server::TcpIncoming;

use crate::client::Address;

const BACKLOG: u32 = 1024;
/// Finds peers that vanished while holding a stream open.
const KEEPALIVE: Duration = Duration::from_secs(60);

pub struct Listener {
    /// With the port that the system chose, where the flag said 0.
    pub address: Address,
    local: bool,
    incoming: Incoming,
}

enum Incoming {
    Tcp(TcpIncoming),
    /// The file goes first: while the socket is open, no successor takes it for stale.
    Unix {
        _file: SocketFile,
        listener: UnixListener,
    },
}

/// An accepted connection that belongs to no runtime yet.
pub enum Socket {
    Tcp(std::net::TcpStream),
    Unix(std::os::unix::net::UnixStream),
}

impl Listener {
    pub async fn bind(address: &Address, socket_mode: u32) -> io::Result<Self> {
        match address {
            Address::Tcp { https: true, .. } => Err(io::Error::other(
                "leave out https://: --tls-cert turns TLS on",
            )),
            Address::Tcp { host, port, .. } => {
                let listener = TcpListener::bind((host.as_str(), *port)).await?;
                let bound = listener.local_addr()?;
                let incoming = TcpIncoming::from(listener)
                    .with_nodelay(Some(true))
                    .with_keepalive(Some(KEEPALIVE));
                Ok(Self {
                    address: Address::Tcp {
                        host: bound.ip().to_string(),
                        port: bound.port(),
                        https: false,
                    },
                    local: bound.ip().to_canonical().is_loopback(),
                    incoming: Incoming::Tcp(incoming),
                })
            }
            Address::Unix(path) => {
                remove_if_stale(path).await?;
                let socket = UnixSocket::new_stream()?;
                socket.bind(path)?;
                let file = SocketFile {
                    path: path.clone(),
                    inode: fs::metadata(path)?.ino(),
                };
                // Nobody can connect before `listen`, so the default mode is never in force.
                fs::set_permissions(path, Permissions::from_mode(socket_mode))?;
                let incoming = Incoming::Unix {
                    listener: socket.listen(BACKLOG)?,
                    _file: file,
                };
                Ok(Self {
                    address: address.clone(),
                    local: true,
                    incoming,
                })
            }
        }
    }

    /// Whether only this machine, or this pod, can reach it.
    pub fn is_local(&self) -> bool {
        self.local
    }

    pub(super) async fn accept(&mut self) -> io::Result<Socket> {
        match &mut self.incoming {
            Incoming::Tcp(incoming) => incoming
                .next()
                .await
                .ok_or(io::ErrorKind::NotConnected)??
                .into_std()
                .map(Socket::Tcp),
            Incoming::Unix { listener, .. } => {
                listener.accept().await?.0.into_std().map(Socket::Unix)
            }
        }
    }
}

/// Removes a socket that a dead process left, and nothing else.
async fn remove_if_stale(path: &Path) -> io::Result<()> {
    let Ok(found) = fs::symlink_metadata(path) else {
        return Ok(());
    };
    if !found.file_type().is_socket() {
        return Err(io::Error::other(
            "a file that is not a socket is in the way",
        ));
    }
    match UnixStream::connect(path).await {
        Ok(_) => Err(io::Error::other("another process is listening there")),
        Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) => Err(error),
    }
}

/// Removes the socket when dropped, unless a successor has put its own there.
struct SocketFile {
    path: PathBuf,
    inode: u64,
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if fs::metadata(&self.path).is_ok_and(|found| found.ino() == self.inode)
            && let Err(error) = fs::remove_file(&self.path)
        {
            tracing::warn!(%error, path = %self.path.display(), "cannot remove the socket");
        }
    }
}
