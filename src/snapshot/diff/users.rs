//! Finds each user on the other side: by id, or else by a username that one user has on each.

use foldhash::HashMap;

use super::Event;
use crate::model::schema::user;
use crate::model::{Id, Kind, name};
use crate::snapshot::Snapshot;
use crate::tables::Row;

/// One user's old and new record.
pub struct Match<'a> {
    pub rows: [Option<Row<'a>>; 2],
    /// Neither absent, deactivated nor frozen.
    pub active: [bool; 2],
    pub event: Option<Event>,
}

pub fn match_users(sides: [&Snapshot; 2]) -> Vec<Match<'_>> {
    let pairs = pair(sides);
    let eclipsed = eclipsed(sides, &pairs);
    let judge = |rows: [Option<_>; 2]| {
        let ([old, new], [before, after]) = (sides, rows);
        let is_active =
            |side: &Snapshot, row: Option<Row<'_>>| row.is_some_and(|row| side.is_active(row));
        let active = [is_active(old, before), is_active(new, after)];
        let event = match (active, before, after) {
            ([false, false], ..) => None,
            (_, None, _) => Some(Event::Added),
            (_, _, None) => Some(Event::Removed),
            ([false, true], Some(before), _) if before.flag(user::IS_ACTIVE) => {
                Some(Event::Unfrozen)
            }
            ([false, true], ..) => Some(Event::Activated),
            ([true, false], _, Some(after)) if after.flag(user::IS_ACTIVE) => Some(Event::Frozen),
            ([true, false], ..) => Some(Event::Deactivated),
            ([true, true], Some(before), Some(after)) => {
                let lost_a_name = [before, after]
                    .iter()
                    .zip(&eclipsed)
                    .any(|(row, slots)| slots.contains(row.handle().slot));
                (lost_a_name || !has_same_names(before, after)).then_some(Event::Renamed)
            }
        };
        Match {
            rows,
            active,
            event,
        }
    };
    pairs.into_iter().map(judge).collect()
}

fn pair([old, new]: [&Snapshot; 2]) -> Vec<[Option<Row<'_>>; 2]> {
    // Revisions of one org keep each user in one slot, which saves most of the hashing.
    let in_place = |other: &Snapshot, user: &Row<'_>| {
        other
            .tables
            .row(user.handle())
            .is_some_and(|twin| twin.id() == user.id())
    };
    let mut unmatched: HashMap<Id, Row<'_>> = old
        .tables
        .rows(Kind::User)
        .filter(|user| !in_place(new, user))
        .map(|user| (user.id(), user))
        .collect();
    let by_id = |user| {
        let before = if in_place(old, &user) {
            old.tables.row(user.handle())
        } else {
            unmatched.remove(&user.id())
        };
        [before, Some(user)]
    };
    let mut pairs: Vec<_> = new.tables.rows(Kind::User).map(by_id).collect();
    for [before, after] in pairs.iter_mut().filter(|[before, _]| before.is_none()) {
        let username = format!("username:{}", after.map_or("", |user| user.name()));
        let namesake = old
            .user(&username)
            .filter(|_| new.user(&username).is_some());
        *before = namesake.and_then(|user| unmatched.remove(&user.id()));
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

/// On each side, the slots of users with a name that, on the other side, somebody else has too. It is denied there.
fn eclipsed(sides: [&Snapshot; 2], pairs: &[[Option<Row<'_>>; 2]]) -> [roaring::RoaringBitmap; 2] {
    let is_steady = |[before, after]: &&[Option<Row<'_>>; 2]| {
        before.zip(*after).is_some_and(|(before, after)| {
            before.id() == after.id() && has_same_names(before, after)
        })
    };
    let names = pairs
        .iter()
        .filter(|rows| !is_steady(rows))
        .flatten()
        .flatten()
        .flat_map(|user| {
            let federation = user.text(user::FEDERATION_IDENTIFIER);
            let (id, username) = (user.id(), user.name());
            [
                id.to_string(),
                username.to_owned(),
                format!("username:{username}"),
                format!("federation:{federation}"),
            ]
        });
    let [mut in_old, mut in_new] = [roaring::RoaringBitmap::new(), roaring::RoaringBitmap::new()];
    for name in names {
        match sides.map(|side| side.index.users.find(&name)) {
            [Ok(Some(user)), Err(_)] => drop(in_old.insert(user.slot)),
            [Err(_), Ok(Some(user))] => drop(in_new.insert(user.slot)),
            _ => {}
        }
    }
    [in_old, in_new]
}
