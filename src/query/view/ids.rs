//! The ids of derived rows. They follow from the ids of stored records, so every replica gives the same,
//! and a row can be found again from its id. Callers keep them, so the derivations must never change.

use xxhash_rust::xxh3::xxh3_128;

use super::View;
use super::row::Row;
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

/// A row that queries show and that is not stored.
pub enum Derived {
    /// The login of this user. A write to it stores it.
    Login { user: Id },
    /// The aggregate set of this group.
    Aggregate { group: Id },
    /// A row of an aggregate, or one that ModifyAllData or ViewAllData implies.
    Grant,
}

/// What an id stands for, if it is a derived row's.
pub fn derived(tables: &Tables, kind: Kind, id: &Id) -> Option<Derived> {
    if tables.by_id(kind, id).is_some() {
        return None;
    }
    let view = View::new(tables);
    let source = view.derived_by_id(kind, id)?.source.id();
    Some(match kind {
        Kind::UserLogin => Derived::Login { user: source },
        Kind::PermissionSet => Derived::Aggregate { group: source },
        _ => Derived::Grant,
    })
}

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
pub fn grant(row: Row<'_>) -> Id {
    let kind = row.kind();
    let grant = kind.grant_type();
    let set = grant.and_then(|grant| row.parent(grant.parent));
    let tag = set.map_or(0, |set| set_tag(&set.id()));
    let target = grant.and_then(|grant| row.parent(grant.target));
    let target = target.map_or(0, |target| hash(&target.id()) as u64);
    let middle = (tag / TAG_IN_LOW) as u32;
    let low = tag % TAG_IN_LOW * TARGET_RANGE + target % TARGET_RANGE;
    if row.is_implied() {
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

fn set_tag(set: &Id) -> u64 {
    hash(set) as u64 % FIVE_DIGITS
}

fn hash(id: &Id) -> u128 {
    id.with_text(|text| xxh3_128(Id::identity(text).as_bytes()))
}

fn id_of(kind: Kind, middle: u32, low: u64) -> Id {
    Id::from_entropy(kind, u128::from(middle) << 64 | u128::from(low))
}

impl View<'_> {
    pub(super) fn derived_by_id(&self, kind: Kind, id: &Id) -> Option<Row<'_>> {
        let Id::Salesforce { high, low, .. } = *id else {
            return None;
        };
        let middle = high % TWO_DIGITS;
        if kind == Kind::PermissionSet {
            return self.aggregates().find(|set| set.id() == *id);
        }
        if kind == Kind::UserLogin && id.has_prefix(kind.prefix()) {
            let user_id = id_of(Kind::User, middle, low + TEN_DIGITS - LOGIN_OFFSET);
            let mut user = self.tables.by_id(Kind::User, &user_id);
            if user.is_none() && middle == HASHED_LOGIN {
                user = self
                    .tables
                    .rows(Kind::User)
                    .find(|user| implicit_login_id(*user) == *id);
            }
            return self.implicit_login(user?);
        }
        let grant = kind.grant_type()?;
        if !id.has_prefix(kind.prefix()) && !id.has_prefix("000") {
            return None;
        }
        let tag = u64::from(middle) * TAG_IN_LOW + low / TARGET_RANGE;
        self.rows(Kind::PermissionSet)
            .filter(|set| set_tag(&set.id()) == tag)
            .flat_map(|set| self.derived_grants_of(set, grant))
            .find(|row| row.id() == *id)
    }
}
