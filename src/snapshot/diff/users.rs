//! Finds each user on the other side: by id, or else by a username that one user has on each.

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::Event;
use crate::model::schema::user;
use crate::model::{Id, Kind, name};
use crate::snapshot::Snapshot;
use crate::tables::Row;

/// A user's old and new record.
type Pair<'a> = [Option<Row<'a>>; 2];

/// One user on both sides.
pub struct Match<'a> {
    pub rows: Pair<'a>,
    /// Neither absent, deactivated nor frozen.
    pub active: [bool; 2],
    pub event: Option<Event>,
}

pub fn match_users(sides: [&Snapshot; 2]) -> Vec<Match<'_>> {
    let [old, new] = sides;
    let pairs = pair(old, new);
    let [lost_in_new, lost_in_old] = with_ambiguous_names(old, new, &pairs);
    let mut matches = Vec::with_capacity(pairs.len());
    for rows @ [before, after] in pairs {
        let was_active = before.is_some_and(|user| old.is_active(user));
        let is_active = after.is_some_and(|user| new.is_active(user));
        let event = match (before, after) {
            _ if !was_active && !is_active => None,
            (None, _) => Some(Event::Added),
            (_, None) => Some(Event::Removed),
            (Some(before), _) if !was_active && before.flag(user::IS_ACTIVE) => {
                Some(Event::Unfrozen)
            }
            _ if !was_active => Some(Event::Activated),
            (_, Some(after)) if !is_active && after.flag(user::IS_ACTIVE) => Some(Event::Frozen),
            _ if !is_active => Some(Event::Deactivated),
            (Some(before), Some(after)) => {
                let lost_a_name = lost_in_new.contains(before.handle().slot)
                    || lost_in_old.contains(after.handle().slot);
                (lost_a_name || !has_same_names(before, after)).then_some(Event::Renamed)
            }
        };
        matches.push(Match {
            rows,
            active: [was_active, is_active],
            event,
        });
    }
    matches
}

fn pair<'a>(old: &'a Snapshot, new: &'a Snapshot) -> Vec<Pair<'a>> {
    // Revisions of one org keep each user in one slot, which saves most of the hashing.
    let in_same_slot = |other: &'a Snapshot, user: Row<'_>| {
        let candidate = other.tables.row(user.handle());
        candidate.filter(|candidate| candidate.id() == user.id())
    };
    let mut unmatched = HashMap::<Id, Row<'_>>::default();
    for user in old.tables.rows(Kind::User) {
        if in_same_slot(new, user).is_none() {
            unmatched.insert(user.id(), user);
        }
    }
    let mut pairs = Vec::new();
    for user in new.tables.rows(Kind::User) {
        let before = in_same_slot(old, user).or_else(|| unmatched.remove(&user.id()));
        pairs.push([before, Some(user)]);
    }
    for pair in &mut pairs {
        let [before @ None, Some(after)] = pair else {
            continue;
        };
        let username = format!("username:{}", after.name());
        if let Some(namesake) = old.user(&username)
            && new.user(&username).is_some()
        {
            *before = unmatched.remove(&namesake.id());
        }
    }
    let mut gone: Vec<_> = unmatched.into_values().collect();
    gone.sort_unstable_by_key(Row::handle);
    pairs.extend(gone.into_iter().map(|user| [Some(user), None]));
    pairs
}

/// An id that was made up for a user who came without one is not a name that anyone asks by.
fn has_same_names(before: Row<'_>, after: Row<'_>) -> bool {
    let is_made_up = |user: Row<'_>| user.id() == Id::stable(Kind::User, &[user.name()]);
    name::same(before.name(), after.name())
        && before.text(user::FEDERATION_IDENTIFIER) == after.text(user::FEDERATION_IDENTIFIER)
        && (before.id() == after.id() || is_made_up(before) || is_made_up(after))
}

/// For the old and then the new side, the slots of the users who have a name that is ambiguous on the other
/// side. A check by that name is denied there, although the user's own record may be the same.
fn with_ambiguous_names(old: &Snapshot, new: &Snapshot, pairs: &[Pair<'_>]) -> [RoaringBitmap; 2] {
    let mut in_old = RoaringBitmap::new();
    let mut in_new = RoaringBitmap::new();
    for pair in pairs {
        if let [Some(before), Some(after)] = pair
            && before.id() == after.id()
            && has_same_names(*before, *after)
        {
            continue;
        }
        for name in pair.iter().flatten().flat_map(|user| names_of(*user)) {
            match (old.index.users.find(&name), new.index.users.find(&name)) {
                (Ok(Some(user)), Err(_)) => in_old.insert(user.slot),
                (Err(_), Ok(Some(user))) => in_new.insert(user.slot),
                _ => continue,
            };
        }
    }
    [in_old, in_new]
}

fn names_of(user: Row<'_>) -> [String; 4] {
    [
        user.id().to_string(),
        user.name().to_owned(),
        format!("username:{}", user.name()),
        format!("federation:{}", user.text(user::FEDERATION_IDENTIFIER)),
    ]
}
