//! How YAML says who is meant: the members of a group, and the two sides of a sharing rule.

use super::keys::{Keys, recognize, unknown};
use super::tree::Node;
use crate::format::error::Result;
use crate::model::audience::Audience;

/// Each key in the plural and in the singular, and whom the names under it stand for.
#[rustfmt::skip]
const NAMED: [(&str, &str, Audience); 11] = [
    ("users", "user", Audience::User),
    ("groups", "group", Audience::Group),
    ("queues", "queue", Audience::Queue),
    ("roles", "role", Audience::Role),
    ("roles_and_below", "role_and_below", Audience::RoleAndSubordinates),
    ("internal_roles_and_below", "internal_role_and_below", Audience::RoleAndSubordinatesInternal),
    ("territories", "territory", Audience::Territory),
    ("territories_and_below", "territory_and_below", Audience::TerritoryAndSubordinates),
    ("managers_of", "managers_of", Audience::Managers),
    ("teams_of", "team_of", Audience::ManagerAndSubordinates),
    ("guests", "guest", Audience::Guest),
];
/// The words that `all` takes.
const EVERYONE: [(&str, Audience); 3] = [
    ("internal", Audience::AllInternal),
    ("partners", Audience::AllPartners),
    ("customers", Audience::AllCustomers),
];

pub fn keys() -> Vec<&'static str> {
    let mut keys = vec!["all"];
    for (plural, singular, _) in NAMED {
        keys.extend([plural, singular]);
    }
    keys.dedup();
    keys
}

/// Each one who is named, with the name and its line. `all` names nobody.
pub fn read<'a>(keys: &Keys<'a>) -> Result<Vec<(Audience, &'a str, u32)>> {
    let mut found = Vec::new();
    for (plural, singular, audience) in NAMED {
        let mut names = keys.names(plural)?;
        if singular != plural {
            names.extend(keys.names(singular)?);
        }
        found.extend(names.into_iter().map(|(name, line)| (audience, name, line)));
    }
    for (word, line) in keys.names("all")? {
        let words = EVERYONE.map(|(word, _)| word);
        let known = recognize(word, &words);
        let Some((_, audience)) = EVERYONE.iter().find(|(other, _)| Some(*other) == known) else {
            return Err(unknown("kind of user", word, line, &words));
        };
        found.push((*audience, "", line));
    }
    Ok(found)
}

/// One side of a rule, as the list that its column holds.
pub fn side(node: &Node, key: &str) -> Result<String> {
    let help =
        "write { group: Audit }, { role: East }, { role_and_below: Sales } or { all: internal }";
    if !node.is_map() {
        return Err(node.error(
            format!("`{key}` does not say what kind of name it holds"),
            help,
        ));
    }
    let keys = Keys::new(node, &format!("`{key}`"), &keys())?;
    let mut items = Vec::new();
    for (audience, name, _) in read(&keys)? {
        if name.contains(';') {
            return Err(node.error(format!("a name in `{key}` holds a semicolon"), help));
        }
        items.push(audience.item(name));
    }
    if items.is_empty() {
        return Err(node.error(format!("`{key}` names nobody"), help));
    }
    Ok(items.join(";"))
}
