//! The server's side of TLS, from files that may rotate.

use std::path::PathBuf;
use std::sync::Arc;

use arc_swap::ArcSwap;
use rustls::ServerConfig;
use rustls::server::WebPkiClientVerifier;
use tokio_rustls::TlsAcceptor;

use crate::client::pem::{self, Error};
use crate::server::config::Security;
use crate::server::guard::Certificate;
use crate::server::rotation::Rotating;

#[derive(Clone, Copy)]
pub enum Protocol {
    Grpc,
    Http,
}

pub struct Tls {
    files: Files,
    current: ArcSwap<Acceptors>,
}

struct Files {
    chain: PathBuf,
    key: PathBuf,
    client_ca: Option<PathBuf>,
}

struct Acceptors {
    grpc: TlsAcceptor,
    http: TlsAcceptor,
}

impl Tls {
    pub fn load(security: &Security) -> Result<Option<Self>, Error> {
        let Some((chain, key)) = security.tls_cert.clone().zip(security.tls_key.clone()) else {
            return Ok(None);
        };
        let files = Files {
            chain,
            key,
            client_ca: security.tls_client_ca.clone(),
        };
        Ok(Some(Self {
            current: ArcSwap::from_pointee(files.read()?),
            files,
        }))
    }

    pub fn acceptor(&self, protocol: Protocol) -> TlsAcceptor {
        match protocol {
            Protocol::Grpc => self.current.load().grpc.clone(),
            Protocol::Http => self.current.load().http.clone(),
        }
    }
}

impl Rotating for Tls {
    const NAME: &str = "tls";

    fn files(&self) -> Vec<&PathBuf> {
        [&self.files.chain, &self.files.key]
            .into_iter()
            .chain(&self.files.client_ca)
            .collect()
    }

    fn reload(&self) -> Result<(), Error> {
        self.current.store(Arc::new(self.files.read()?));
        Ok(())
    }
}

impl Files {
    /// The result has a session cache of its own, so no session outlives the authority that vouched for it.
    fn read(&self) -> Result<Acceptors, Error> {
        let verifier = match &self.client_ca {
            // Probes and callers with tokens bring no certificate. The guard decides what they may do.
            Some(path) => WebPkiClientVerifier::builder_with_provider(
                pem::authorities(path)?.into(),
                pem::crypto(),
            )
            .allow_unauthenticated()
            .build()
            .map_err(|error| Error::new(path, error))?,
            None => WebPkiClientVerifier::no_client_auth(),
        };
        let chain = pem::certificates(&self.chain)?;
        let leaf = chain.first().and_then(|leaf| Certificate::parse(leaf));
        let expiry = leaf
            .ok_or_else(|| Error::new(&self.chain, "the certificate is damaged"))?
            .expiry;
        let config = ServerConfig::builder_with_provider(pem::crypto())
            .with_safe_default_protocol_versions()
            .map_err(|error| Error::new(&self.chain, error))?
            .with_client_cert_verifier(verifier)
            .with_single_cert(chain, pem::key(&self.key)?)
            .map_err(|error| {
                Error::new(
                    &self.key,
                    format_args!("not the key of {}: {error}", self.chain.display()),
                )
            })?;
        metrics::gauge!("grantd_tls_certificate_expiry_timestamp_seconds").set(expiry as f64);
        let speaking = |protocol: &[u8]| {
            let mut config = config.clone();
            config.alpn_protocols = vec![protocol.to_vec()];
            TlsAcceptor::from(Arc::new(config))
        };
        Ok(Acceptors {
            grpc: speaking(b"h2"),
            http: speaking(b"http/1.1"),
        })
    }
}
