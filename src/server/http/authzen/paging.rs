//! The pages of a search. A token holds the page size too, since a client need not repeat it.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::json::{self, Member};
use crate::proto::wire::Fault;
use crate::server::limits;
use crate::service::PageTokens;

/// A request's `page`.
#[derive(Default)]
pub struct Wanted {
    token: String,
    limit: Option<usize>,
}

/// The part of all results that a request is for.
pub struct Window {
    tokens: PageTokens,
    pub limit: usize,
    /// The key of the last result that the client has. Empty at the start.
    pub after: String,
}

/// A response's `page`.
#[derive(Serialize)]
pub struct Page {
    next_token: String,
    count: usize,
    total: u64,
}

#[derive(Deserialize)]
struct SearchJson<'a> {
    #[serde(borrow)]
    page: Member<'a>,
}

#[derive(Deserialize)]
struct PageJson<'a> {
    #[serde(borrow)]
    token: Member<'a>,
    limit: Member<'a>,
}

impl Wanted {
    pub fn read(body: &RawValue) -> Result<Self, Fault> {
        let search: SearchJson<'_> = json::object("body", body)?;
        let wanted = json::nested("page", search.page, |page: PageJson<'_>| {
            let limit: Option<usize> = json::optional("limit", page.limit, "a whole number")?;
            let token = json::optional("token", page.token, "a string")?.unwrap_or_default();
            Ok(Self {
                token,
                limit: limit.map(|limit| limit.min(limits::MAX_SEARCH_PAGE)),
            })
        });
        wanted.map(Option::unwrap_or_default)
    }

    pub fn window(&self, tokens: PageTokens) -> Result<Window, Fault> {
        let place = tokens.read("page.token", &self.token)?.unwrap_or_default();
        let (earlier, after) = place.split_once(' ').unwrap_or_default();
        // A limit of 0 asks only for the total, and binds no later page.
        let earlier = earlier
            .parse()
            .ok()
            .filter(|limit| (1..=limits::MAX_SEARCH_PAGE).contains(limit));
        if earlier
            .zip(self.limit)
            .is_some_and(|(earlier, now)| earlier != now)
        {
            return Err(Fault::new("page.limit", "is not that of the page before"));
        }
        Ok(Window {
            tokens,
            limit: self.limit.or(earlier).unwrap_or(limits::DEFAULT_PAGE),
            after: after.to_owned(),
        })
    }
}

impl Window {
    /// `last` is the key of the last of this page's `count` results, and `more` says whether others follow.
    pub fn page(&self, count: usize, last: Option<&str>, more: bool, total: u64) -> Page {
        let next = || {
            self.tokens
                .after(&format!("{} {}", self.limit, last.unwrap_or(&self.after)))
        };
        Page {
            next_token: if more { next() } else { String::new() },
            count,
            total,
        }
    }

    /// Takes this page from all results, each of which is its own key.
    pub fn cut(&self, mut names: Vec<String>) -> (Page, Vec<String>) {
        names.sort_unstable();
        let total = names.len() as u64;
        let mut rest = names.into_iter().skip_while(|name| *name <= self.after);
        let names: Vec<_> = rest.by_ref().take(self.limit).collect();
        (
            self.page(
                names.len(),
                names.last().map(String::as_str),
                rest.next().is_some(),
                total,
            ),
            names,
        )
    }
}
