//! Chooses the users and the objects to compare.

use fastrand::Rng;
use foldhash::HashSet;

use super::Wanted;
use crate::model::schema::{object_permissions, user};
use crate::model::{Id, Kind};
use crate::salesforce::client::is_api_name;
use crate::salesforce::error::{Error, Result};
use crate::tables::{Row, Tables};

const STANDARD_OBJECTS: [&str; 5] = ["Account", "Contact", "Opportunity", "Case", "Lead"];
const CUSTOM_OBJECTS: usize = 5;

/// Active users, with as many different pairs of a profile and a role as there are.
pub fn users<'a>(tables: &'a Tables, wanted: &Wanted, rng: &mut Rng) -> Result<Vec<Row<'a>>> {
    if !wanted.usernames.is_empty() {
        return wanted
            .usernames
            .iter()
            .map(|name| named_user(tables, name))
            .collect();
    }
    let is_usable = |user: &Row<'_>| user.flag(user::IS_ACTIVE) && user.id().kind().is_some();
    let mut all: Vec<Row<'_>> = tables.rows(Kind::User).filter(is_usable).collect();
    // So that a seed gives the same sample again, in whatever order the org sent its users.
    all.sort_by_key(|user| user.id());
    rng.shuffle(&mut all);
    let mut seen = HashSet::default();
    let mut chosen = Vec::new();
    let mut alike = Vec::new();
    for user in all {
        if seen.insert((user.link(user::PROFILE), user.link(user::ROLE))) {
            chosen.push(user);
        } else {
            alike.push(user);
        }
    }
    chosen.extend(alike);
    chosen.truncate(wanted.user_count);
    Ok(chosen)
}

fn named_user<'a>(tables: &'a Tables, name: &str) -> Result<Row<'a>> {
    let by_name = tables.with_text(user::USERNAME, name).next();
    let found = by_name.or_else(|| tables.by_id(Kind::User, &Id::new(name)));
    found.ok_or_else(|| Error::Setup(format!("--user: the org has no user {name:?}")))
}

/// The usual standard objects and a few custom ones, of those that a permission row names.
pub fn objects(tables: &Tables, wanted: &Wanted, rng: &mut Rng) -> Vec<String> {
    if !wanted.objects.is_empty() {
        return wanted.objects.clone();
    }
    let is_granted =
        |object: &Row<'_>| object.children(object_permissions::OBJECT).next().is_some();
    let granted = tables.rows(Kind::EntityDefinition).filter(is_granted);
    let mut names: Vec<&str> = granted.map(|object| object.name()).collect();
    names.retain(|name| is_api_name(name));
    names.sort_unstable();
    rng.shuffle(&mut names);
    let standard = STANDARD_OBJECTS
        .into_iter()
        .filter(|name| names.contains(name));
    let custom = names.iter().copied().filter(|name| name.ends_with("__c"));
    standard
        .chain(custom.take(CUSTOM_OBJECTS))
        .map(str::to_owned)
        .collect()
}
