//! What is known of the other end of a connection.

use x509_parser::extensions::GeneralName;

#[derive(Debug, Default)]
pub struct Peer {
    /// For logs: an IP address and port, or a Unix user id.
    pub address: String,
    /// It came in on a loopback or Unix listener. The peer's own address proves nothing behind a proxy.
    pub local: bool,
    /// It came in past the connection limit.
    pub surplus: bool,
    /// It speaks plain text to a port that has TLS.
    pub skipped_tls: bool,
    /// Its certificate, which the handshake has verified.
    pub certificate: Option<Certificate>,
}

#[derive(Debug)]
pub struct Certificate {
    /// The DNS, URI and email alternative names; the common name only where there are none.
    pub names: Vec<String>,
    /// In seconds since 1970.
    pub expiry: i64,
}

impl Certificate {
    pub fn parse(der: &[u8]) -> Option<Self> {
        let (_, certificate) = x509_parser::parse_x509_certificate(der).ok()?;
        let text = |name: &GeneralName<'_>| match *name {
            GeneralName::DNSName(name) | GeneralName::URI(name) | GeneralName::RFC822Name(name) => {
                Some(name.to_owned())
            }
            _ => None,
        };
        let names = match certificate.subject_alternative_name().ok()? {
            Some(alternatives) => alternatives
                .value
                .general_names
                .iter()
                .filter_map(text)
                .collect(),
            None => certificate
                .subject()
                .iter_common_name()
                .filter_map(|name| name.as_str().ok())
                .map(str::to_owned)
                .collect(),
        };
        Some(Self {
            names,
            expiry: certificate.validity().not_after.timestamp(),
        })
    }
}
