//! The ids of derived rows. They follow from the ids of stored records, so every replica gives the same,
//! and a row can be found again from its id. Callers keep them, so the derivations must never change.

use xxhash_rust::xxh3::xxh3_128;

use crate::model::{Id, Kind};
use crate::tables::{self, Tables};

/// How many values two, five and ten characters of an id can have.
const TWO_DIGITS: u32 = 62 * 62;
const FIVE_DIGITS: u64 = 62u64.pow(5);
const TEN_DIGITS: u64 = 62u64.pow(10);
/// An implicit login's id is its user's, moved this far so that it misses the ids that Salesforce gives logins.
const LOGIN_OFFSET: u64 = 414_213_562_373_095_048;
/// The fourth and fifth characters, `zz`, of a login whose user has no Salesforce id to derive one from.
const HASHED_LOGIN: u32 = TWO_DIGITS - 1;

pub fn aggregate(group: tables::Row<'_>) -> Id {
    Id::from_entropy(Kind::PermissionSet, hash(&group.id()))
}

pub fn implicit_login_id(user: tables::Row<'_>) -> Id {
    let id = user.id();
    let (middle, low) = match id {
        Id::Salesforce { high, low, .. } if id.has_prefix(Kind::User.prefix()) => {
            (high % TWO_DIGITS, (low + LOGIN_OFFSET) % TEN_DIGITS)
        }
        _ => (HASHED_LOGIN, hash(&id) as u64),
    };
    id_of(Kind::UserLogin, middle, low)
}

/// The start of the id names the row's set, and the rest what the row is about.
/// As in Salesforce, an implied row's id has the prefix `000`.
pub fn grant(kind: Kind, set: &Id, target: &Id, is_implied: bool) -> Id {
    let tag = set_tag(set);
    let target = hash(target) as u64;
    let middle = (tag / TAG_IN_LOW) as u32;
    let low = tag % TAG_IN_LOW * TARGET_RANGE + target % TARGET_RANGE;
    if is_implied {
        return Id::Salesforce {
            high: middle,
            low,
            has_suffix: true,
        };
    }
    id_of(kind, middle, low)
}

/// Of the twelve characters after a grant row's prefix, five name its set and seven its target.
const TARGET_RANGE: u64 = 62u64.pow(7);
const TAG_IN_LOW: u64 = TEN_DIGITS / TARGET_RANGE;

pub fn set_tag(set: &Id) -> u64 {
    hash(set) as u64 % FIVE_DIGITS
}

fn hash(id: &Id) -> u128 {
    id.with_text(|text| xxh3_128(Id::identity(text).as_bytes()))
}

fn id_of(kind: Kind, middle: u32, low: u64) -> Id {
    Id::from_entropy(kind, u128::from(middle) << 64 | u128::from(low))
}

/// The tag of the set whose derived row has this id, if it could be the id of such a row.
pub fn set_tag_in(kind: Kind, id: &Id) -> Option<u64> {
    match *id {
        Id::Salesforce { high, low, .. }
            if id.has_prefix(kind.prefix()) || id.has_prefix("000") =>
        {
            Some(u64::from(high % TWO_DIGITS) * TAG_IN_LOW + low / TARGET_RANGE)
        }
        _ => None,
    }
}

/// The user whose implicit login would have this id.
pub fn user_of_login<'a>(tables: &'a Tables, id: &Id) -> Option<tables::Row<'a>> {
    let Id::Salesforce { high, low, .. } = *id else {
        return None;
    };
    if !id.has_prefix(Kind::UserLogin.prefix()) {
        return None;
    }
    let middle = high % TWO_DIGITS;
    let user = tables.by_id(
        Kind::User,
        &id_of(Kind::User, middle, low + TEN_DIGITS - LOGIN_OFFSET),
    );
    if user.is_none() && middle == HASHED_LOGIN {
        return tables
            .rows(Kind::User)
            .find(|user| implicit_login_id(*user) == *id);
    }
    user
}
