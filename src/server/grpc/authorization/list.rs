//! ListUsersWithPermission.

use prost::Message;
use tonic::Status;

use crate::model::{Id, Permission, name};
use crate::proto::v1;
use crate::proto::wire::{self, Fault};
use crate::server::page_tokens::PageTokens;
use crate::server::{Asking, limits};
use crate::snapshot::ListOptions;

/// The number of the response's field `users`.
const USERS: u32 = 1;
const USUAL_USER_LENGTH: usize = 56;
/// An id and a username, with their tags and lengths.
const LONGEST_USER: usize = 2 * name::MAX_LENGTH + 16;

/// The encoded response. One `User` is filled and encoded again and again, and the other fields follow.
pub fn answer(request: &v1::ListUsersWithPermissionRequest, asking: &Asking<'_>) -> Result<Vec<u8>, Status> {
    let permission = wire::permission(&request.permission)?;
    let size = match usize::try_from(request.page_size) {
        Ok(0) => limits::DEFAULT_PAGE,
        Ok(size) => size.min(limits::MAX_PAGE),
        Err(_) => return Err(Fault::new("page_size", "is negative").into()),
    };
    let options = ListOptions {
        include_inactive: request.include_inactive,
        include_session_based: request.include_session_based,
    };
    let tokens = tokens(asking.org, permission, options);
    let after = tokens.read("page_token", &request.page_token)?.map(|id| Id::new(&id));
    let page = asking.snapshot.list(permission, options, after.as_ref(), size, &asking.clock);

    let mut encoded = Vec::with_capacity((page.users.len() * USUAL_USER_LENGTH).min(limits::MAX_PAGE_BYTES));
    let (mut last, mut users) = (v1::User::default(), page.users.iter());
    while encoded.len() + LONGEST_USER <= limits::MAX_PAGE_BYTES
        && let Some(user) = users.next()
    {
        user.id.with_text(|id| id.clone_into(&mut last.id));
        user.username.clone_into(&mut last.username);
        last.active = user.active;
        prost::encoding::message::encode(USERS, &last, &mut encoded);
    }
    let next_page_token = if page.more || users.next().is_some() { tokens.after(&last.id) } else { String::new() };
    let hint = request.page_token.is_empty().then(|| asking.snapshot.name_hint(permission)).flatten();
    let (notes, total_size, revision) = (hint.into_iter().collect(), page.total, asking.snapshot.revision());
    v1::ListUsersWithPermissionResponse { users: Vec::new(), notes, next_page_token, total_size, revision }
        .encode_raw(&mut encoded);
    Ok(encoded)
}

fn tokens(org: &str, permission: Permission<&str>, options: ListOptions) -> PageTokens {
    let flags = [options.include_inactive, options.include_session_based].map(u8::from);
    let permission = name::folded(&permission.to_string());
    PageTokens::new(&[org.as_bytes(), &flags, permission.as_bytes()].concat())
}
