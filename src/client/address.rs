//! Where a server listens.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

/// `HOST:PORT`, `https://HOST:PORT` or `unix:PATH`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    Tcp {
        host: String,
        port: u16,
        https: bool,
    },
    Unix(PathBuf),
}

impl Address {
    /// What a request names as its `:authority`.
    pub fn authority(&self) -> String {
        match self {
            Self::Tcp { host, port, .. } if host.contains(':') => format!("[{host}]:{port}"),
            Self::Tcp { host, port, .. } => format!("{host}:{port}"),
            Self::Unix(_) => "localhost".to_owned(),
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("expected HOST:PORT or unix:PATH, such as 127.0.0.1:50051")]
pub struct BadAddress;

impl FromStr for Address {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        if let Some(path) = text
            .strip_prefix("unix://")
            .or_else(|| text.strip_prefix("unix:"))
        {
            return if path.is_empty() {
                Err(BadAddress)
            } else {
                Ok(Self::Unix(path.into()))
            };
        }
        let secure = text.strip_prefix("https://");
        let authority = secure
            .or_else(|| text.strip_prefix("http://"))
            .unwrap_or(text)
            .trim_end_matches('/');
        let authority: http::uri::Authority = authority.parse().map_err(|_| BadAddress)?;
        let host = authority.host().trim_matches(['[', ']']);
        if host.is_empty() || authority.as_str().contains('@') {
            return Err(BadAddress);
        }
        Ok(Self::Tcp {
            host: host.to_owned(),
            port: authority.port_u16().ok_or(BadAddress)?,
            https: secure.is_some(),
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp { https: true, .. } => write!(f, "https://{}", self.authority()),
            Self::Tcp { .. } => f.write_str(&self.authority()),
            Self::Unix(path) => write!(f, "unix:{}", path.display()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_reads_as_grpc_clients_write_it() {
        let spellings = [
            ("localhost:1", "localhost:1"),
            ("http://[::1]:2/", "[::1]:2"),
            ("https://hub:3", "https://hub:3"),
            ("unix:///run/a.sock", "unix:/run/a.sock"),
            ("unix:a.sock", "unix:a.sock"),
        ];
        for (text, shown) in spellings {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn an_address_needs_a_host_and_a_port() {
        for text in [
            "",
            "50051",
            ":50051",
            "hub",
            "hub:70000",
            "unix:",
            "a@hub:1",
            "ftp://hub:1",
            "hub:1/path",
        ] {
            assert!(text.parse::<Address>().is_err(), "{text}");
        }
    }
}
