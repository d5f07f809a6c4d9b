//! Page tokens.

use std::fmt;
use std::str::FromStr;

use super::error::{QueryError, Result};
use super::view::Slot;

/// Salesforce's prefix for query locators.
const PREFIX: &str = "01g";

/// Where a page starts. As text, it is a page token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub(super) answer: u128,
    /// For a list of children: the child query's number, and the parent's slot in the answer's own tables.
    pub(super) list: Option<(usize, Slot)>,
    pub(super) offset: usize,
}

impl Position {
    /// Whether it goes on with a list of children rather than with the query's own records.
    pub fn is_nested(&self) -> bool {
        self.list.is_some()
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{:032x}", self.answer)?;
        if let Some((number, slot)) = self.list {
            write!(f, "q{number}p{slot}")?;
        }
        write!(f, "-{}", self.offset)
    }
}

impl FromStr for Position {
    type Err = QueryError;

    fn from_str(token: &str) -> Result<Self> {
        let read = || {
            let (start, offset) = token.strip_prefix(PREFIX)?.split_once('-')?;
            let (answer, list) = start.split_at_checked(32)?;
            let list = match list {
                "" => None,
                list => {
                    let (number, slot) = list.strip_prefix('q')?.split_once('p')?;
                    Some((number.parse().ok()?, slot.parse().ok()?))
                }
            };
            Some(Self {
                answer: u128::from_str_radix(answer, 16).ok()?,
                list,
                offset: offset.parse().ok()?,
            })
        };
        read().ok_or_else(invalid_token)
    }
}

pub fn invalid_token() -> QueryError {
    QueryError::bad_token("this is not a page token that a query gave")
}
