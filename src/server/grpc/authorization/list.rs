//! ListUsersWithPermission.

use prost::Message;
use tonic::Status;

use super::Question;
use crate::model::{Id, Permission, name};
use crate::proto::v1::{self, Scope};
use crate::proto::wire::{self, Fault};
use crate::server::page_tokens::PageTokens;
use crate::server::{Asking, limits};
use crate::snapshot::ListOptions;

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
        let tokens = tokens(asking.org, permission, options);
        let after = tokens.read("page_token", &self.page_token)?.map(|id| Id::new(&id));
        let page = asking.snapshot.list(permission, options, after.as_ref(), size, &asking.clock);

        let mut bytes = 0;
        let users = page.users.iter().map(|user| v1::User {
            id: user.id.with_text(str::to_owned),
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

fn tokens(org: &str, permission: Permission<&str>, options: ListOptions) -> PageTokens {
    let flags = [options.include_inactive, options.include_session_based].map(u8::from);
    let permission = name::folded(&permission.to_string());
    PageTokens::new(&[org.as_bytes(), &flags, permission.as_bytes()].concat())
}
