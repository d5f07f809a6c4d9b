//! Checks the server's certificate as far as the `sslmode` asks, and takes the kinds that libpq takes.

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_parser::certificate::X509Certificate;

use crate::client::pem;

#[derive(Debug)]
pub struct Verifier {
    /// Without any, the connection is encrypted and the server goes unchecked.
    roots: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    pub fn new(roots: Option<Vec<CertificateDer<'static>>>, checks_name: bool) -> Self {
        Self {
            roots,
            checks_name,
            algorithms: pem::crypto().signature_verification_algorithms,
        }
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(roots) = &self.roots else {
            return Ok(ServerCertVerified::assertion());
        };
        let parsed = ParsedCertificate::try_from(certificate)?;
        let details = read(certificate)?;
        // PostgreSQL's manual has users make a certificate that is its own authority, which no chain may end in.
        if !roots.iter().any(|root| **root == **certificate) {
            let mut store = RootCertStore::empty();
            store.add_parsable_certificates(roots.iter().cloned());
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &store,
                intermediates,
                now,
                self.algorithms.all,
            )?;
        } else if !details.validity().is_valid() {
            return Err(CertificateError::Expired.into());
        }
        if self.checks_name && !is_named_by_subject(&details, name) {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    /// By the key alone, so that an X.509 version 1 certificate is good enough to encrypt with.
    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = read(certificate)?.public_key().raw.to_vec();
        crypto::verify_tls13_signature_with_raw_key(
            message,
            &key.into(),
            signature,
            &self.algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn read(certificate: &[u8]) -> Result<X509Certificate<'_>, Error> {
    Ok(x509_parser::parse_x509_certificate(certificate)
        .map_err(|_| CertificateError::BadEncoding)?
        .1)
}

/// The common name counts only in a certificate without alternative names.
fn is_named_by_subject(certificate: &X509Certificate, name: &ServerName) -> bool {
    let common_name = certificate
        .subject()
        .iter_common_name()
        .next()
        .and_then(|common| common.as_str().ok());
    matches!(certificate.subject_alternative_name(), Ok(None))
        && common_name.is_some_and(|common| common.eq_ignore_ascii_case(&name.to_str()))
}
