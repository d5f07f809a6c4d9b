//! Just enough of HTTP/1.1 to answer badly on purpose, which a real server will not do.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::thread;

use flate2::write::GzEncoder;
use serde_json::{Value, json};

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub target: String,
    pub token: Option<String>,
    pub body: String,
    /// The address and the headers together.
    pub head_bytes: usize,
}

impl Request {
    /// Whether the address or the body holds this text, in a query's encoding or as it is.
    pub fn mentions(&self, text: &str) -> bool {
        let encoded: String = url::form_urlencoded::byte_serialize(text.as_bytes()).collect();
        [&self.target, &self.body]
            .iter()
            .any(|part| part.contains(text) || part.contains(&encoded))
    }

    pub fn begins_round(&self) -> bool {
        self.mentions("MAX(SystemModstamp) FROM CustomPermission")
    }

    /// Whether it asks for the first page of some of a table's rows.
    pub fn reads(&self, table: &str) -> bool {
        self.target.contains("/query?")
            && self
                .target
                .split_once("+FROM+")
                .unwrap()
                .1
                .split('+')
                .next()
                == Some(table)
    }
}

#[derive(Clone, Default)]
pub struct Response {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
    /// The connection ends after half of the body.
    pub is_cut_off: bool,
    /// Nothing is sent until the client gives up.
    pub is_stalled: bool,
}

impl Response {
    pub fn json(status: u16, body: &Value) -> Self {
        Self {
            status,
            body: body.to_string().into_bytes(),
            ..Self::default()
        }
    }

    pub fn error(status: u16, code: &str, message: &str) -> Self {
        Self::json(status, &json!([{ "message": message, "errorCode": code }]))
    }

    pub fn value(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn gzipped(mut self) -> Self {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(&self.body).unwrap();
        self.headers.push(("Content-Encoding", "gzip".to_owned()));
        Self {
            body: encoder.finish().unwrap(),
            ..self
        }
    }
}

/// Returns the address. The threads end with the tests' process.
pub fn serve(
    tls: Option<rustls::ServerConfig>,
    answer: impl Fn(&Request) -> Response + Send + Sync + 'static,
) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!(
        "{}://{}",
        if tls.is_some() { "https" } else { "http" },
        listener.local_addr().unwrap()
    );
    let (tls, answer) = (tls.map(Arc::new), Arc::new(answer));
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let (tls, answer) = (tls.clone(), answer.clone());
            thread::spawn(move || {
                match tls.map(|tls| rustls::ServerConnection::new(tls).unwrap()) {
                    Some(connection) => {
                        converse(rustls::StreamOwned::new(connection, stream), &*answer)
                    }
                    None => converse(stream, &*answer),
                }
            });
        }
    });
    url
}

fn converse(stream: impl Read + Write, answer: &impl Fn(&Request) -> Response) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    loop {
        let Response {
            status,
            headers,
            body,
            is_cut_off,
            is_stalled,
        } = answer(&read_request(&mut stream)?);
        if is_stalled {
            return stream.read_to_end(&mut Vec::new()).map(drop);
        }
        let mut bytes =
            format!("HTTP/1.1 {status} -\r\nContent-Length: {}\r\n", body.len()).into_bytes();
        headers
            .iter()
            .try_for_each(|(name, value)| write!(bytes, "{name}: {value}\r\n"))?;
        bytes.extend(b"Content-Type: application/json;charset=UTF-8\r\n\r\n");
        bytes.extend(
            &body[..if is_cut_off {
                body.len() / 2
            } else {
                body.len()
            }],
        );
        stream.get_mut().write_all(&bytes)?;
        stream.get_mut().flush()?;
        if is_cut_off {
            return Ok(());
        }
    }
}

fn read_request(stream: &mut impl BufRead) -> io::Result<Request> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        if stream.read_line(&mut head)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    let header = |wanted: &str| {
        let mut headers = head.lines().filter_map(|line| line.split_once(": "));
        headers
            .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
            .map(|(_, value)| value)
    };
    let mut body = vec![0; header("content-length").map_or(0, |length| length.parse().unwrap())];
    stream.read_exact(&mut body)?;
    Ok(Request {
        target: head.split(' ').nth(1).unwrap().to_owned(),
        token: header("authorization")
            .and_then(|value| value.strip_prefix("Bearer "))
            .map(str::to_owned),
        body: String::from_utf8(body).unwrap(),
        head_bytes: head.len(),
    })
}
