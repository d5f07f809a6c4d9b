//! libpq's `sslmode`, `sslrootcert`, `sslcert` and `sslkey`.

mod verifier;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::ClientConfig;
use rustls::pki_types::CertificateDer;
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;
use verifier::Verifier;

use crate::client::pem;

/// In place of a file, it names the authorities that the system trusts.
const SYSTEM: &str = "system";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl Mode {
    pub const NAMES: [(&str, Self); 6] = [
        ("disable", Self::Disable),
        ("allow", Self::Allow),
        ("prefer", Self::Prefer),
        ("require", Self::Require),
        ("verify-ca", Self::VerifyCa),
        ("verify-full", Self::VerifyFull),
    ];
}

#[derive(Clone)]
pub struct Tls {
    mode: Mode,
    roots: Option<PathBuf>,
    /// The client's certificate and its key.
    own: Option<(PathBuf, PathBuf)>,
}

impl Tls {
    pub fn new(
        mode: Option<Mode>,
        roots: Option<PathBuf>,
        certificate: Option<PathBuf>,
        key: Option<PathBuf>,
    ) -> Result<Self, String> {
        let trusts_system = roots.as_deref() == Some(Path::new(SYSTEM));
        let mode = mode.unwrap_or(if trusts_system {
            Mode::VerifyFull
        } else {
            Mode::Prefer
        });
        if trusts_system && mode != Mode::VerifyFull {
            return Err("sslrootcert=system needs sslmode=verify-full, since anyone can get such a certificate".into());
        }
        if roots.is_none() && matches!(mode, Mode::VerifyCa | Mode::VerifyFull) {
            return Err(
                "this sslmode needs sslrootcert: a file of authorities, or the word system".into(),
            );
        }
        if certificate.is_some() && key.is_none() {
            return Err("sslcert needs sslkey".into());
        }
        let tls = Self {
            mode,
            roots,
            own: certificate.zip(key),
        };
        Ok(if mode == Mode::Disable {
            Self {
                mode,
                roots: None,
                own: None,
            }
        } else {
            tls
        })
    }

    /// The ways to connect, in the order to try them.
    pub fn ways(&self) -> &'static [SslMode] {
        match self.mode {
            Mode::Disable => &[SslMode::Disable],
            Mode::Allow => &[SslMode::Disable, SslMode::Prefer],
            Mode::Prefer => &[SslMode::Prefer, SslMode::Disable],
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => &[SslMode::Require],
        }
    }

    /// The files are read each time, so that renewed certificates need no restart.
    pub fn connector(&self) -> anyhow::Result<MakeRustlsConnect> {
        let roots = self.roots.as_deref().map(authorities).transpose()?;
        let verifier = Arc::new(Verifier::new(roots, self.mode == Mode::VerifyFull));
        let builder = ClientConfig::builder_with_provider(pem::crypto())
            .with_safe_default_protocol_versions()?;
        let builder = builder
            .dangerous()
            .with_custom_certificate_verifier(verifier);
        let mut config = match &self.own {
            Some((certificate, key)) => builder
                .with_client_auth_cert(pem::certificates(certificate)?, pem::key(key)?)
                .map_err(|error| pem::Error::new(certificate, error))?,
            None => builder.with_no_client_auth(),
        };
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok(MakeRustlsConnect::new(config))
    }
}

fn authorities(path: &Path) -> Result<Vec<CertificateDer<'static>>, pem::Error> {
    if path == Path::new(SYSTEM) {
        Ok(rustls_native_certs::load_native_certs().certs)
    } else {
        pem::certificates(path)
    }
}
