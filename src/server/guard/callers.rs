//! The callers file: who has which token or certificate, and what each may do.

mod file;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arc_swap::ArcSwap;
use ring::digest::{SHA256, digest};
use subtle::ConstantTimeEq;
use tonic::Status;

use super::{Identity, Peer};
use crate::client::pem::Error;
use crate::format::read_unicode;
use crate::server::rotation::Rotating;
use file::{Entry, Proof};

const MAX_FILE_BYTES: u64 = 16 << 20;

pub struct Callers {
    path: PathBuf,
    known: ArcSwap<Vec<Arc<Known>>>,
}

struct Known {
    entry: Entry,
    token: Option<Fingerprint>,
    identity: Arc<Identity>,
}

/// Tokens are compared by digest, so that the time taken shows neither their bytes nor their length.
#[derive(Clone, Copy)]
struct Fingerprint([u128; 2]);

impl Fingerprint {
    fn of(token: &str) -> Self {
        let mut halves = [0; 2];
        let digest = digest(&SHA256, token.as_bytes());
        halves
            .iter_mut()
            .zip(digest.as_ref().as_chunks().0)
            .for_each(|(half, bytes)| *half = u128::from_le_bytes(*bytes));
        Self(halves)
    }

    fn matches(self, other: Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl Callers {
    pub fn load(path: &Path) -> Result<Self, Error> {
        let callers = Self {
            path: path.to_owned(),
            known: ArcSwap::default(),
        };
        callers.reload().map(|()| callers)
    }

    /// A token decides, else a certificate, else the listener. Bad credentials never fall back on the next.
    pub(super) fn identify(
        &self,
        peer: &Peer,
        token: Option<&str>,
    ) -> Result<Arc<Identity>, Status> {
        let known = self.known.load();
        let find = |test: &dyn Fn(&Known) -> bool, refusal| {
            let found = known.iter().find(|known| test(known));
            found
                .map(|known| known.identity.clone())
                .ok_or_else(|| Status::unauthenticated(refusal))
        };
        match (token.map(Fingerprint::of), &peer.certificate) {
            (Some(token), _) => find(
                &|known| known.token.is_some_and(|own| own.matches(token)),
                "the token is not known",
            ),
            // A connection can outlive the certificate that opened it.
            (None, Some(certificate))
                if certificate.expiry < jiff::Timestamp::now().as_second() =>
            {
                Err(Status::unauthenticated(
                    "the client certificate has expired",
                ))
            }
            (None, Some(certificate)) => find(
                &|known| matches!(&known.entry.proof, Proof::Certificate(name) if certificate.names.contains(name)),
                "the client certificate names no known caller",
            ),
            (None, None) => find(
                &|known| known.entry.proof == Proof::Local && peer.local,
                "send a bearer token or a client certificate",
            ),
        }
    }
}

impl Rotating for Callers {
    const NAME: &str = "callers";

    fn files(&self) -> Vec<&PathBuf> {
        vec![&self.path]
    }

    fn reload(&self) -> Result<(), Error> {
        let file = File::open(&self.path).map_err(|error| Error::new(&self.path, error))?;
        let text =
            read_unicode(file, MAX_FILE_BYTES).map_err(|error| Error::new(&self.path, error))?;
        let entries = file::parse(&text).map_err(|cause| Error::new(&self.path, cause))?;
        let before = self.known.load_full();
        let kept_or_new = |entry| {
            before
                .iter()
                .find(|known| known.entry == entry)
                .cloned()
                .unwrap_or_else(|| know(entry))
        };
        let after = Arc::new(entries.into_iter().map(kept_or_new).collect::<Vec<_>>());
        self.known.store(after.clone());
        let gone = before
            .iter()
            .filter(|old| !after.iter().any(|new| Arc::ptr_eq(old, new)));
        gone.for_each(|known| known.identity.withdrawn.cancel());
        Ok(())
    }
}

fn know(entry: Entry) -> Arc<Known> {
    let token = if let Proof::Token(token) = &entry.proof {
        Some(Fingerprint::of(token))
    } else {
        None
    };
    let identity = Arc::new(Identity::new(&entry.name, &entry.roles, entry.orgs.clone()));
    Arc::new(Known {
        entry,
        token,
        identity,
    })
}
