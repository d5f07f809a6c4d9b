//! Certificates and keys from PEM files, for both ends of a connection.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs_io::DecodeReaderBytes;
use rustls::RootCertStore;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

/// A system's whole bundle of authorities is well under 1 MiB.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// A file of credentials that cannot be used. It never quotes the file.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct Error {
    path: PathBuf,
    cause: String,
}

impl Error {
    pub fn new(path: &Path, cause: impl Display) -> Self {
        Self {
            path: path.to_owned(),
            cause: cause.to_string(),
        }
    }
}

#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but it keeps the build small and plain"
)]
pub fn crypto() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let content = read(path)?;
    let chain = CertificateDer::pem_slice_iter(content.as_bytes()).collect::<Result<Vec<_>, _>>();
    chain
        .ok()
        .filter(|chain| !chain.is_empty())
        .ok_or_else(|| Error::new(path, "expected a certificate in PEM form"))
}

pub fn key(path: &Path) -> Result<PrivateKeyDer<'static>, Error> {
    let key = PrivateKeyDer::from_pem_slice(read(path)?.as_bytes());
    key.map_err(|_| Error::new(path, "expected an unencrypted private key in PEM form"))
}

pub fn authorities(path: &Path) -> Result<RootCertStore, Error> {
    let mut roots = RootCertStore::empty();
    match roots.add_parsable_certificates(certificates(path)?) {
        (0, _) => Err(Error::new(
            path,
            "none of its certificates can serve as an authority",
        )),
        _ => Ok(roots),
    }
}

/// Windows writes UTF-16, or UTF-8 with a byte-order mark that would hide the first certificate. Joined files have
/// further marks inside.
pub(super) fn read(path: &Path) -> Result<String, Error> {
    let mut content = Vec::new();
    let decode = |file| {
        DecodeReaderBytes::new(file)
            .take(MAX_FILE_BYTES + 1)
            .read_to_end(&mut content)
    };
    if File::open(path)
        .and_then(decode)
        .map_err(|error| Error::new(path, error))? as u64
        > MAX_FILE_BYTES
    {
        return Err(Error::new(
            path,
            format_args!("is larger than {} MiB", MAX_FILE_BYTES >> 20),
        ));
    }
    // The comments in a bundle may be in any code page.
    Ok(String::from_utf8_lossy(&content).replace('\u{feff}', ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_saved_on_windows_loses_no_certificate() {
        let issued = rcgen::generate_simple_self_signed([]).unwrap();
        let marked = |pem: String| format!("\u{feff}{}", pem.replace('\n', "\r\n"));
        let joined = [
            issued.cert.pem(),
            issued.cert.pem(),
            issued.signing_key.serialize_pem(),
        ]
        .map(marked)
        .concat();
        let utf16 = joined.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        for content in [
            utf16,
            [b"# Caf\xe9\n", joined.as_bytes()].concat(),
            joined.into_bytes(),
        ] {
            std::fs::write(&file, content).unwrap();
            assert_eq!(certificates(file.path()).unwrap().len(), 2);
            key(file.path()).unwrap();
        }
    }
}
