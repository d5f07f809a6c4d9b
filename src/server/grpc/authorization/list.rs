//! ListUsersWithPermission.

use crate::model::not_assessed;
use crate::proto::encoding::{Encoded, flag_length, text_length};
use crate::proto::v1;
use crate::proto::wire::{self, Fault};
use crate::server::limits;
use crate::service::{ListRequest, Result, View};
use crate::snapshot::{ListOptions, ListedUser};

/// The numbers of the response's field `users`, and of a `User`'s fields.
const USERS: u32 = 1;
const ID: u32 = 1;
const USERNAME: u32 = 2;
const ACTIVE: u32 = 3;
/// A user's Salesforce id, flag, tags and lengths.
const BESIDES_USERNAME: usize = 28;
/// The page token, the total and the revision.
const BESIDES_USERS: usize = 128;

/// An encoded `ListUsersWithPermissionResponse`.
pub fn users(view: &View<'_>, request: &v1::ListUsersWithPermissionRequest) -> Result<Encoded> {
    let permission = wire::permission(&request.permission)?;
    let list = view.list(&ListRequest {
        permission,
        options: ListOptions {
            include_inactive: request.include_inactive,
            include_session_based: request.include_session_based,
        },
        page_size: page_size(request.page_size)?,
        page_token: &request.page_token,
    })?;
    let mut response = encode_users(&list.users);
    response.merge(v1::ListUsersWithPermissionResponse {
        users: Vec::new(),
        notes: list
            .hint
            .into_iter()
            .chain(not_assessed(permission, &list.gaps))
            .collect(),
        not_assessed: list.gaps.has_essential(),
        next_page_token: list.next_page_token,
        total_size: list.total,
        revision: view.revision(),
    });
    Ok(response)
}

pub fn page_size(asked: i32) -> Result<usize, Fault> {
    match usize::try_from(asked) {
        Ok(0) => Ok(limits::DEFAULT_PAGE),
        Ok(size) => Ok(size.min(limits::MAX_PAGE)),
        Err(_) => Err(Fault::new("page_size", "is negative")),
    }
}

/// The start of a response whose first field lists users.
pub fn encode_users(users: &[ListedUser<'_>]) -> Encoded {
    let lengths = users
        .iter()
        .map(|user| user.username.len() + BESIDES_USERNAME);
    let mut response = Encoded::with_capacity(lengths.sum::<usize>() + BESIDES_USERS);
    for user in users {
        encode(user, &mut response);
    }
    response
}

/// As a `v1::User`, without first copying its text into one.
fn encode(user: &ListedUser<'_>, response: &mut Encoded) {
    user.id.with_text(|id| {
        let length =
            text_length(ID, id) + text_length(USERNAME, user.username) + flag_length(ACTIVE);
        response.start_message(USERS, length);
        response.text(ID, id);
        response.text(USERNAME, user.username);
        response.flag(ACTIVE, user.active);
    });
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;
    use crate::model::{Id, name};
    use crate::proto::encoding::Encode;

    #[test]
    fn a_user_of_any_length_is_read_back_by_prost() {
        for length in 0..=name::MAX_LENGTH {
            let expected = v1::User {
                id: match length % 2 {
                    0 => "005zz0000Aa9zzz".to_owned(),
                    _ => "i".repeat(length),
                },
                username: "u".repeat(length),
                active: length % 3 == 0,
            };
            let user = ListedUser {
                id: Id::new(&expected.id),
                username: &expected.username,
                active: expected.active,
            };
            let mut response = Encoded::default();
            encode(&user, &mut response);
            let read = v1::ListUsersWithPermissionResponse::decode(&*response.into_vec()).unwrap();
            assert_eq!(read.users, [expected]);
        }
    }
}
