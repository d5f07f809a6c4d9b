//! How a client proves who it is, and whom it trusts.

use std::env;
use std::path::PathBuf;
use std::sync::Arc;

use rustls::{ClientConfig, RootCertStore};
use tokio_rustls::TlsConnector;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::{Request, Status};

use super::{Address, Error, pem};

/// The flags with which one grantd calls another.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Calling a server")]
pub struct Credentials {
    /// A file that holds the bearer token to send. GRANTD_TOKEN may hold the token itself
    #[arg(long, env = "GRANTD_TOKEN_FILE", value_name = "FILE")]
    pub token_file: Option<PathBuf>,
    /// Use TLS, and trust these authorities (PEM). An https:// address alone trusts the system's
    #[arg(long, env = "GRANTD_SERVER_CA", value_name = "FILE")]
    pub server_ca: Option<PathBuf>,
    /// The certificate chain to present (PEM)
    #[arg(
        long,
        env = "GRANTD_CLIENT_CERT",
        value_name = "FILE",
        requires = "client_key"
    )]
    pub client_cert: Option<PathBuf>,
    /// The private key of --client-cert (PEM)
    #[arg(
        long,
        env = "GRANTD_CLIENT_KEY",
        value_name = "FILE",
        requires = "client_cert"
    )]
    pub client_key: Option<PathBuf>,
}

impl Credentials {
    pub(super) fn bearer(&self) -> Result<Bearer, Error> {
        let token = match &self.token_file {
            Some(path) => Some(pem::read(path)?),
            None => env::var("GRANTD_TOKEN")
                .ok()
                .filter(|token| !token.is_empty()),
        };
        let Some(token) = token else {
            return Ok(Bearer(None));
        };
        let mut value =
            AsciiMetadataValue::try_from(format!("Bearer {}", token.trim())).map_err(|_| {
                Error::Credentials("the token must be one line of printable characters".to_owned())
            })?;
        value.set_sensitive(true);
        Ok(Bearer(Some(value)))
    }

    pub(super) fn tls(&self, address: &Address) -> Result<Option<TlsConnector>, Error> {
        let Address::Tcp { https, .. } = address else {
            return Ok(None);
        };
        if !https && self.server_ca.is_none() && self.client_cert.is_none() {
            return Ok(None);
        }
        let authorities = match &self.server_ca {
            Some(path) => pem::authorities(path)?,
            None => system_authorities()?,
        };
        let builder = ClientConfig::builder_with_provider(pem::crypto())
            .with_safe_default_protocol_versions()
            .map_err(|error| Error::Credentials(error.to_string()))?
            .with_root_certificates(authorities);
        let mut config = match self.client_cert.as_ref().zip(self.client_key.as_ref()) {
            Some((chain, key)) => builder
                .with_client_auth_cert(pem::certificates(chain)?, pem::key(key)?)
                .map_err(|error| pem::Error::new(key, error))?,
            None => builder.with_no_client_auth(),
        };
        config.alpn_protocols = vec![b"h2".to_vec()];
        Ok(Some(Arc::new(config).into()))
    }
}

fn system_authorities() -> Result<RootCertStore, Error> {
    let mut roots = RootCertStore::empty();
    match roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs) {
        (0, _) => Err(Error::Credentials(
            "this system has no list of certificate authorities: pass --server-ca".into(),
        )),
        _ => Ok(roots),
    }
}

/// Adds the token, if there is one, to each call.
#[derive(Clone)]
pub struct Bearer(pub(super) Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(token) = &self.0 {
            request
                .metadata_mut()
                .insert("authorization", token.clone());
        }
        Ok(request)
    }
}
