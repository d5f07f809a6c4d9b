//! ListUsersWithPermission.

use prost::Message;
use prost::encoding::{self, WireType};
use tonic::Status;

use crate::model::{Id, Permission, name};
use crate::proto::v1;
use crate::proto::wire::{self, Fault};
use crate::server::page_tokens::PageTokens;
use crate::server::{Asking, limits};
use crate::snapshot::{ListOptions, ListedUser};

/// The numbers of the response's field `users`, and of a `User`'s fields.
const USERS: u32 = 1;
const ID: u32 = 1;
const USERNAME: u32 = 2;
const ACTIVE: u32 = 3;
/// A user's Salesforce id, flag, tags and lengths.
const BESIDES_USERNAME: usize = 28;
/// An id and a username, with their tags and lengths.
const LONGEST_USER: usize = 2 * name::MAX_LENGTH + 16;

/// The encoded response. The users come first, and the other fields follow.
pub fn answer(
    request: &v1::ListUsersWithPermissionRequest,
    asking: &Asking<'_>,
) -> Result<Vec<u8>, Status> {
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
    let after = tokens
        .read("page_token", &request.page_token)?
        .map(|id| Id::new(&id));
    let page = asking
        .snapshot
        .list(permission, options, after.as_ref(), size, &asking.clock);

    let expected: usize = page
        .users
        .iter()
        .map(|user| user.username.len() + BESIDES_USERNAME)
        .sum();
    let mut encoded = Vec::with_capacity((expected + LONGEST_USER).min(limits::MAX_PAGE_BYTES));
    let (mut last, mut users) = (None, page.users.iter());
    while encoded.len() + LONGEST_USER <= limits::MAX_PAGE_BYTES
        && let Some(user) = users.next()
    {
        encode(user, &mut encoded);
        last = Some(&user.id);
    }
    let last = last.filter(|_| page.more || users.next().is_some());
    let next_page_token = last
        .map(|id| id.with_text(|id| tokens.after(id)))
        .unwrap_or_default();
    let hint = request
        .page_token
        .is_empty()
        .then(|| asking.snapshot.name_hint(permission))
        .flatten();
    let (notes, total_size, revision) = (
        hint.into_iter().collect(),
        page.total,
        asking.snapshot.revision(),
    );
    v1::ListUsersWithPermissionResponse {
        users: Vec::new(),
        notes,
        next_page_token,
        total_size,
        revision,
    }
    .encode_raw(&mut encoded);
    Ok(encoded)
}

/// As a `v1::User`, without first copying its text into one.
fn encode(user: &ListedUser<'_>, encoded: &mut Vec<u8>) {
    let start = |field, length: usize, encoded: &mut Vec<u8>| {
        encoding::encode_key(field, WireType::LengthDelimited, encoded);
        encoding::encode_varint(length as u64, encoded);
    };
    let length = |field, text: &str| {
        encoding::key_len(field) + prost::length_delimiter_len(text.len()) + text.len()
    };
    user.id.with_text(|id| {
        let flag = encoding::bool::encoded_len(ACTIVE, &user.active);
        start(
            USERS,
            length(ID, id) + length(USERNAME, user.username) + flag,
            encoded,
        );
        for (field, text) in [(ID, id), (USERNAME, user.username)] {
            start(field, text.len(), encoded);
            encoded.extend_from_slice(text.as_bytes());
        }
        encoding::bool::encode(ACTIVE, &user.active, encoded);
    });
}

fn tokens(org: &str, permission: Permission<&str>, options: ListOptions) -> PageTokens {
    let flags = [options.include_inactive, options.include_session_based].map(u8::from);
    let permission = name::folded(&permission.to_string());
    PageTokens::new(&[org.as_bytes(), &flags, permission.as_bytes()].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_user_of_any_length_is_read_back_by_prost() {
        for length in 0..=name::MAX_LENGTH {
            let (username, active) = ("u".repeat(length), length % 3 == 0);
            let id = if length % 2 == 0 {
                "005zz0000Aa9zzz".to_owned()
            } else {
                "i".repeat(length)
            };
            let mut encoded = Vec::new();
            encode(
                &ListedUser {
                    id: Id::new(&id),
                    username: &username,
                    active,
                },
                &mut encoded,
            );
            assert!(encoded.len() <= LONGEST_USER);
            let read = v1::ListUsersWithPermissionResponse::decode(encoded.as_slice()).unwrap();
            assert_eq!(
                read.users,
                [v1::User {
                    id,
                    username,
                    active
                }]
            );
        }
    }
}
