//! How large a made-up org is.

use std::str::FromStr;

const MAX_USERS: usize = 10_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub users: usize,
    /// The profiles' sets included.
    pub sets: usize,
    pub groups: usize,
    pub objects: usize,
    /// On average.
    pub fields_per_object: usize,
    /// Roughly.
    pub field_rows: usize,
}

const SMALL: Size = Size {
    users: 300,
    sets: 50,
    groups: 12,
    objects: 30,
    fields_per_object: 16,
    field_rows: 3_000,
};
const USUAL: Size = Size {
    users: 10_000,
    sets: 500,
    groups: 80,
    objects: 300,
    fields_per_object: 40,
    field_rows: 200_000,
};
const LARGE: Size = Size {
    users: 100_000,
    sets: 1_600,
    groups: 400,
    objects: 1_000,
    fields_per_object: 60,
    field_rows: 2_000_000,
};

impl Size {
    pub fn profiles(&self) -> usize {
        (self.sets / 16).max(4)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("expected small, usual, large, huge, or a number of users from 1 to {MAX_USERS}")]
pub struct BadSize;

impl FromStr for Size {
    type Err = BadSize;

    /// A number of users takes all else from the named size that is nearest.
    fn from_str(text: &str) -> Result<Self, BadSize> {
        let users = match text.to_ascii_lowercase().as_str() {
            "small" => SMALL.users,
            "usual" => USUAL.users,
            "large" => LARGE.users,
            "huge" => 10 * LARGE.users,
            number => number
                .replace([',', '_'], "")
                .parse()
                .map_err(|_| BadSize)?,
        };
        match users {
            1..2_000 => Ok(Self { users, ..SMALL }),
            2_000..30_000 => Ok(Self { users, ..USUAL }),
            30_000..=MAX_USERS => Ok(Self { users, ..LARGE }),
            _ => Err(BadSize),
        }
    }
}
