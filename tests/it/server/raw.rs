//! A gRPC client that sends any bytes, in any pieces, and reads only when told to.

use bytes::Bytes;
use h2::SendStream;
use h2::client::{ResponseFuture, SendRequest};
use prost::Message;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tonic::Status;

pub struct Raw {
    sender: SendRequest<Bytes>,
    pub token: Option<String>,
    pub headers: Vec<(&'static str, String)>,
}

pub fn framed(message: &[u8]) -> Bytes {
    [&[0], &(message.len() as u32).to_be_bytes()[..], message]
        .concat()
        .into()
}

impl Raw {
    pub async fn connect(address: &str) -> Self {
        let socket = TcpStream::connect(address).await.unwrap();
        socket.set_nodelay(true).unwrap();
        Self::over(socket).await
    }

    pub async fn over(socket: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) -> Self {
        let (sender, connection) = h2::client::handshake(socket).await.unwrap();
        tokio::spawn(connection);
        Self {
            sender,
            token: None,
            headers: Vec::new(),
        }
    }

    pub async fn open(&self, path: &str) -> Result<(ResponseFuture, SendStream<Bytes>), h2::Error> {
        let mut request = http::Request::post(format!("http://localhost{path}"))
            .header("content-type", "application/grpc");
        if let Some(token) = &self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        for (name, value) in &self.headers {
            request = request.header(*name, value);
        }
        self.sender
            .clone()
            .ready()
            .await?
            .send_request(request.body(()).unwrap(), false)
    }

    pub async fn send(&self, path: &str, body: Bytes) -> Result<ResponseFuture, h2::Error> {
        let (response, mut request) = self.open(path).await?;
        // A refusal may close the stream first, and is then in the response.
        let _ = request.send_data(body, true);
        Ok(response)
    }
}

/// The status, and the bytes that came before it.
pub async fn outcome(response: ResponseFuture) -> Result<(Status, Vec<u8>), h2::Error> {
    let ((head, mut body), mut bytes) = (response.await?.into_parts(), Vec::new());
    if let Some(status) = Status::from_header_map(&head.headers) {
        return Ok((status, bytes));
    }
    while let Some(data) = body.data().await.transpose()? {
        body.flow_control().release_capacity(data.len())?;
        bytes.extend(data);
    }
    let status = body
        .trailers()
        .await?
        .as_ref()
        .and_then(Status::from_header_map);
    Ok((
        status.unwrap_or_else(|| Status::data_loss("the response was cut off")),
        bytes,
    ))
}

pub async fn answer<M: Message + Default>(response: ResponseFuture) -> M {
    let (status, bytes) = outcome(response).await.unwrap();
    assert_eq!(status.code(), tonic::Code::Ok, "{status}");
    M::decode(&bytes[5..]).unwrap()
}
