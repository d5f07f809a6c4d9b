//! The callers file: who has which token or certificate, and what each may do.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arc_swap::ArcSwap;
use ring::digest::{SHA256, digest};
use subtle::ConstantTimeEq;
use tonic::Status;

use super::{Identity, Peer, Role};
use crate::client::pem::Error;
use crate::server::rotation::Rotating;

const MIN_TOKEN_LENGTH: usize = 16;
const EVERY_ORG: &str = "*";

pub struct Callers {
    path: PathBuf,
    known: ArcSwap<Vec<Arc<Known>>>,
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    callers: Vec<Entry>,
}

#[derive(PartialEq, serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    name: String,
    token: Option<String>,
    certificate: Option<String>,
    #[serde(default)]
    local: bool,
    roles: Vec<Role>,
    orgs: Vec<String>,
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
        let callers = Self { path: path.to_owned(), known: ArcSwap::default() };
        callers.reload().map(|()| callers)
    }

    /// A token decides, else a certificate, else the listener. Bad credentials never fall back on the next.
    pub(super) fn identify(&self, peer: &Peer, token: Option<&str>) -> Result<Arc<Identity>, Status> {
        let known = self.known.load();
        let find = |test: &dyn Fn(&Known) -> bool, refusal| {
            let found = known.iter().find(|known| test(known));
            found.map(|known| known.identity.clone()).ok_or_else(|| Status::unauthenticated(refusal))
        };
        match (token.map(Fingerprint::of), &peer.certificate) {
            (Some(token), _) => {
                find(&|known| known.token.is_some_and(|own| own.matches(token)), "the token is not known")
            }
            // A connection can outlive the certificate that opened it.
            (None, Some(certificate)) if certificate.expiry < jiff::Timestamp::now().as_second() => {
                Err(Status::unauthenticated("the client certificate has expired"))
            }
            (None, Some(certificate)) => find(
                &|known| known.entry.certificate.as_ref().is_some_and(|name| certificate.names.contains(name)),
                "the client certificate names no known caller",
            ),
            (None, None) => {
                find(&|known| known.entry.local && peer.local, "send a bearer token or a client certificate")
            }
        }
    }
}

impl Rotating for Callers {
    const NAME: &str = "callers";

    fn files(&self) -> Vec<&PathBuf> {
        vec![&self.path]
    }

    fn reload(&self) -> Result<(), Error> {
        let text = fs::read_to_string(&self.path).map_err(|error| Error::new(&self.path, error))?;
        let entries = parse(&text).map_err(|cause| Error::new(&self.path, cause))?;
        let before = self.known.load_full();
        let kept_or_new =
            |entry| before.iter().find(|known| known.entry == entry).cloned().unwrap_or_else(|| know(entry));
        let after = Arc::new(entries.into_iter().map(kept_or_new).collect::<Vec<_>>());
        self.known.store(after.clone());
        let gone = before.iter().filter(|old| !after.iter().any(|new| Arc::ptr_eq(old, new)));
        gone.for_each(|known| known.identity.withdrawn.cancel());
        Ok(())
    }
}

fn know(entry: Entry) -> Arc<Known> {
    let orgs = (!entry.orgs.iter().any(|org| org == EVERY_ORG)).then(|| entry.orgs.clone());
    let identity = Arc::new(Identity::new(&entry.name, &entry.roles, orgs));
    Arc::new(Known { token: entry.token.as_deref().map(Fingerprint::of), identity, entry })
}

fn parse(text: &str) -> Result<Vec<Entry>, String> {
    let File { callers } = serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(without_quoting)?;
    for (index, entry) in callers.iter().enumerate() {
        let fault = |cause: &str| Err(format!("caller {} ({:?}): {cause}", index + 1, entry.name));
        let is_sound =
            |token: &String| token.len() >= MIN_TOKEN_LENGTH && token.bytes().all(|byte| byte.is_ascii_graphic());
        let is_twin = |other: &Entry| (&other.token, &other.certificate) == (&entry.token, &entry.certificate);
        if [entry.token.is_some(), entry.certificate.is_some(), entry.local].iter().filter(|given| **given).count() != 1
        {
            return fault("give exactly one of token, certificate and `local: true`");
        } else if !entry.token.as_ref().is_none_or(is_sound) {
            return fault("a token is 16 or more printable ASCII characters, with no spaces");
        } else if callers.iter().take(index).any(is_twin) {
            return fault("an earlier caller has the same credentials");
        }
    }
    Ok(callers)
}

/// The parser's own message may quote the file, and so a token.
fn without_quoting(error: serde_json::Error) -> String {
    let place = format!("line {}: ", error.line());
    format!(
        "{place}expected `callers:` with a list of entries, each with name, roles (of check, read, write, follow), \
         orgs, and one of token, certificate and local"
    )
}
