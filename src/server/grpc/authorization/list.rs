//! ListUsersWithPermission, and its page tokens.
//!
//! A token holds the last id of its page and no state of the server's, so any replica can go on from it.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use prost::Message;
use tonic::Status;
use xxhash_rust::xxh3::xxh3_64;

use super::Question;
use crate::model::{Id, Permission, name};
use crate::proto::v1::{self, Scope};
use crate::proto::wire::{self, Fault};
use crate::server::{Asking, limits};
use crate::snapshot::ListOptions;

const TOKEN_VERSION: u8 = 1;
/// At most what a user adds to a response besides the message itself: a tag and a length.
const USER_FRAMING: usize = 3;

impl Question for v1::ListUsersWithPermissionRequest {
    type Answer = v1::ListUsersWithPermissionResponse;

    fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status> {
        let permission = wire::permission(&self.permission)?;
        let size = match usize::try_from(self.page_size) {
            Ok(0) => limits::DEFAULT_PAGE,
            Ok(size) => size.min(limits::MAX_PAGE),
            Err(_) => return Err(Fault::new("page_size", "is negative").into()),
        };
        let options =
            ListOptions { include_inactive: self.include_inactive, include_session_based: self.include_session_based };
        let tokens = Tokens::new(asking.org, permission, options);
        let page =
            asking.snapshot.list(permission, options, tokens.read(&self.page_token)?.as_ref(), size, &asking.clock);

        let mut bytes = 0;
        let users = page.users.iter().map(|user| v1::User {
            id: user.id.to_string(),
            username: user.username.to_owned(),
            active: user.active,
        });
        let fits = |user: &v1::User| {
            bytes += user.encoded_len() + USER_FRAMING;
            bytes <= limits::MAX_PAGE_BYTES
        };
        let users: Vec<_> = users.take_while(fits).collect();
        let last = users.last().filter(|_| page.more || users.len() < page.users.len());
        let next_page_token = last.map(|user| tokens.after(&user.id)).unwrap_or_default();
        let notes =
            self.page_token.is_empty().then(|| asking.snapshot.name_hint(permission)).flatten().into_iter().collect();
        Ok(Self::Answer { users, notes, next_page_token, total_size: page.total, revision: asking.snapshot.revision() })
    }
}

/// The tokens of one question. Each is a version, a checksum of the question and the id, and the id.
struct Tokens {
    question: Vec<u8>,
}

impl Tokens {
    fn new(org: &str, permission: Permission<&str>, options: ListOptions) -> Self {
        let flags = [options.include_inactive, options.include_session_based].map(u8::from);
        let permission = name::folded(&permission.to_string());
        Self { question: [org.as_bytes(), &flags, permission.as_bytes(), &[0]].concat() }
    }

    fn after(&self, id: &str) -> String {
        let checksum = xxh3_64(&[&self.question, id.as_bytes()].concat());
        URL_SAFE_NO_PAD.encode([&[TOKEN_VERSION], &checksum.to_be_bytes()[..], id.as_bytes()].concat())
    }

    fn read(&self, token: &str) -> Result<Option<Id>, Fault> {
        if token.is_empty() {
            return Ok(None);
        }
        let bytes = URL_SAFE_NO_PAD.decode(token).unwrap_or_default();
        let id = bytes.get(1 + size_of::<u64>()..).and_then(|id| str::from_utf8(id).ok());
        let id = id.filter(|id| self.after(id) == token).map(Id::new);
        id.map(Some).ok_or_else(|| Fault::new("page_token", "is not from a page of this same question"))
    }
}
