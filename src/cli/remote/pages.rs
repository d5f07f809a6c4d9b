//! Reads every page of a list of users, all of one revision.

use anyhow::Result;

use crate::proto::v1;

/// One page of a list of users.
pub trait Page {
    fn revision(&self) -> u64;
    fn next_page_token(&self) -> &str;
    /// Adds the users of the following page, and goes on from its token.
    fn append(&mut self, next: Self);
}

/// The first page, with the users of all. It starts again when the org changes between two
/// pages, and gives `None` after `attempts` starts.
pub fn read_all<P: Page>(attempts: usize, page: impl Fn(String) -> Result<P>) -> Result<Option<P>> {
    for _ in 0..attempts {
        let mut all = page(String::new())?;
        while !all.next_page_token().is_empty() {
            let next = page(all.next_page_token().to_owned())?;
            if next.revision() != all.revision() {
                break;
            }
            all.append(next);
        }
        if all.next_page_token().is_empty() {
            return Ok(Some(all));
        }
    }
    Ok(None)
}

macro_rules! impl_page {
    ($response:ty) => {
        impl Page for $response {
            fn revision(&self) -> u64 {
                self.revision
            }

            fn next_page_token(&self) -> &str {
                &self.next_page_token
            }

            fn append(&mut self, next: Self) {
                self.users.extend(next.users);
                self.next_page_token = next.next_page_token;
            }
        }
    };
}

impl_page!(v1::ListUsersWithPermissionResponse);
impl_page!(v1::ListUsersWithRecordAccessResponse);

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    /// Reads a list of two pages, whose calls are answered at these revisions in turn.
    fn read(attempts: usize, revisions: &[u64]) -> Option<(u64, usize)> {
        let revisions = RefCell::new(revisions.iter());
        let page = |token: String| {
            Ok(v1::ListUsersWithPermissionResponse {
                users: vec![v1::User::default()],
                next_page_token: if token.is_empty() { "second" } else { "" }.into(),
                revision: *revisions.borrow_mut().next().unwrap(),
                ..Default::default()
            })
        };
        let all = read_all(attempts, page).unwrap()?;
        Some((all.revision, all.users.len()))
    }

    #[test]
    fn a_list_starts_again_when_the_org_changes_between_its_pages() {
        assert_eq!(read(1, &[1, 1]), Some((1, 2)));
        assert_eq!(read(2, &[1, 2, 2, 2]), Some((2, 2)));
        assert_eq!(read(2, &[1, 2, 2, 3]), None);
    }
}
