//! The callers file: who has which token or certificate, and what each may do.

mod file;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arc_swap::ArcSwap;
use ring::digest::{SHA256, digest};
use subtle::ConstantTimeEq;

use super::peer::Peer;
use crate::client::pem::Error;
use crate::format::read_unicode;
use crate::server::rotation::Rotating;
use crate::service::{self, Identity};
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
        for (half, bytes) in halves.iter_mut().zip(digest.as_ref().as_chunks().0) {
            *half = u128::from_le_bytes(*bytes);
        }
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
        callers.reload()?;
        Ok(callers)
    }

    /// A token decides, else a certificate, else the listener. Bad credentials never fall back on the next.
    pub(super) fn identify(
        &self,
        peer: &Peer,
        token: Option<&str>,
    ) -> service::Result<Arc<Identity>> {
        if let Some(token) = token {
            let token = Fingerprint::of(token);
            let has_token = |known: &Known| known.token.is_some_and(|own| own.matches(token));
            return self.find(has_token, "the token is not known");
        }
        let Some(certificate) = &peer.certificate else {
            let is_local = |known: &Known| known.entry.proof == Proof::Local && peer.local;
            return self.find(is_local, "send a bearer token or a client certificate");
        };
        // A connection can outlive the certificate that opened it.
        if certificate.expiry < jiff::Timestamp::now().as_second() {
            return Err(service::Error::unauthenticated(
                "the client certificate has expired",
            ));
        }
        let is_named = |known: &Known| match &known.entry.proof {
            Proof::Certificate(name) => certificate.names.contains(name),
            _ => false,
        };
        self.find(is_named, "the client certificate names no known caller")
    }

    fn find(
        &self,
        matches: impl Fn(&Known) -> bool,
        refusal: &str,
    ) -> service::Result<Arc<Identity>> {
        match self.known.load().iter().find(|known| matches(known)) {
            Some(known) => Ok(known.identity.clone()),
            None => Err(service::Error::unauthenticated(refusal)),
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
        for old in before.iter() {
            if !after.iter().any(|new| Arc::ptr_eq(old, new)) {
                old.identity.withdrawn.cancel();
            }
        }
        Ok(())
    }
}

fn know(entry: Entry) -> Arc<Known> {
    let token = if let Proof::Token(token) = &entry.proof {
        Some(Fingerprint::of(token))
    } else {
        None
    };
    let identity = Identity::new(&entry.name, &entry.roles, entry.orgs.clone());
    let identity = Arc::new(
        identity
            .with_rate_limit(entry.rate_limit)
            .with_assignable_sets(entry.sets.clone()),
    );
    Arc::new(Known {
        entry,
        token,
        identity,
    })
}
