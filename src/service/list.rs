//! Who holds a permission, a page at a time.

use super::error::Result;
use super::page_tokens::PageTokens;
use super::view::View;
use crate::model::{Gaps, Id, Permission, name};
use crate::snapshot::{ListOptions, ListedUser, UserPage};

/// Leaves a page well inside the 4 MiB that gRPC clients accept by default.
pub const MAX_PAGE_BYTES: usize = 3 << 20;
/// What a user takes in a response besides the id and the username: a flag, tags and lengths.
const USER_OVERHEAD: usize = 11;
const LONGEST_USER: usize = 2 * name::MAX_LENGTH + USER_OVERHEAD;

pub struct ListRequest<'a> {
    pub permission: Permission<&'a str>,
    pub options: ListOptions,
    pub page_size: usize,
    /// Empty for the first page.
    pub page_token: &'a str,
}

pub struct UserList<'a> {
    /// In order of id.
    pub users: Vec<ListedUser<'a>>,
    /// Empty on the last page.
    pub next_page_token: String,
    /// Over all pages.
    pub total: u64,
    /// On the first page, where no record names the permission.
    pub hint: Option<String>,
    /// On the first page, what the answer needs that the org was not given.
    pub gaps: Gaps,
}

impl<'a> View<'a> {
    pub fn list(&self, request: &ListRequest<'_>) -> Result<UserList<'a>> {
        self.require_read()?;
        let tokens = tokens(self.org, request);
        let after = tokens.read("page_token", request.page_token)?;
        let page = self.snapshot.list(
            request.permission,
            request.options,
            after.as_deref().map(Id::new).as_ref(),
            request.page_size,
            &self.clock,
        );
        self.reserve(size_of_val(page.users.as_slice()))?;
        let mut list = UserList::new(page, &tokens);
        if after.is_none() {
            list.hint = self.snapshot.name_hint(request.permission);
            list.gaps = self.snapshot.gaps_for_users(request.permission);
        }
        Ok(list)
    }
}

impl<'a> UserList<'a> {
    /// As much of the page as fits into a response.
    pub(super) fn new(mut page: UserPage<'a>, tokens: &PageTokens) -> Self {
        let fitting = count_fitting(&page.users);
        let has_more = page.more || fitting < page.users.len();
        page.users.truncate(fitting);
        let next_page_token = match page.users.last() {
            Some(last) if has_more => last.id.with_text(|id| tokens.after(id)),
            _ => String::new(),
        };
        Self {
            users: page.users,
            next_page_token,
            total: page.total,
            hint: None,
            gaps: Gaps::default(),
        }
    }
}

/// How many of the first users fit into a page's bytes.
fn count_fitting(users: &[ListedUser<'_>]) -> usize {
    if users.len() * LONGEST_USER <= MAX_PAGE_BYTES {
        return users.len();
    }
    let mut bytes = 0;
    for (count, user) in users.iter().enumerate() {
        bytes += user.id.with_text(str::len) + user.username.len() + USER_OVERHEAD;
        if bytes + LONGEST_USER > MAX_PAGE_BYTES {
            return count;
        }
    }
    users.len()
}

fn tokens(org: &str, request: &ListRequest<'_>) -> PageTokens {
    let flags = [
        u8::from(request.options.include_inactive),
        u8::from(request.options.include_session_based),
    ];
    let permission = name::folded(&request.permission.to_string());
    PageTokens::new(&[org.as_bytes(), &flags, permission.as_bytes()].concat())
}
