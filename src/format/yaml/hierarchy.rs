//! The trees of roles and of territories, and public groups and queues.

use super::audiences;
use super::keys::{Keys, names, recognize, unknown};
use super::sharing::child_level;
use super::tree::{Node, Pair, given_twice};
use crate::format::error::Result;
use crate::format::rows::{FileRows, InputRow, InputValue, Role, RowNumber, members};
use crate::model::schema::{public_group, role, territory};
use crate::model::{Column, Kind, name};

const ROLE_SETTINGS: &[(&str, &Column)] = &[
    ("id", role::ID),
    ("parent", role::PARENT),
    ("label", role::LABEL),
    ("portal", role::PORTAL_TYPE),
    ("contacts", role::CONTACT_ACCESS),
    ("cases", role::CASE_ACCESS),
    ("opportunities", role::OPPORTUNITY_ACCESS),
];
const TERRITORY_SETTINGS: &[(&str, &Column)] = &[
    ("id", territory::ID),
    ("parent", territory::PARENT),
    ("label", territory::LABEL),
];
const GROUP_KEYS: &[&str] = &["id", "label", "bosses", "objects"];

/// Reads the section `roles` or `territories`.
pub fn tree(kind: Kind, section: &Node, file: &mut FileRows) -> Result<()> {
    let (settings, parent_column) = match kind {
        Kind::UserRole => (ROLE_SETTINGS, role::PARENT),
        _ => (TERRITORY_SETTINGS, territory::PARENT),
    };
    file.holds_table(kind);
    let mut reader = TreeReader {
        settings,
        parent_column,
        seen: foldhash::HashMap::default(),
        file,
    };
    reader.branches(section, None)
}

struct TreeReader<'a> {
    settings: &'static [(&'static str, &'static Column)],
    parent_column: &'static Column,
    /// The line of each name.
    seen: foldhash::HashMap<String, u32>,
    file: &'a mut FileRows,
}

impl TreeReader<'_> {
    /// In a map, a key with one value is a setting, and any other key is a branch. A list holds branches too.
    fn branches(&mut self, node: &Node, parent: Option<RowNumber>) -> Result<()> {
        for item in node.items() {
            if !item.is_map() {
                for (name, line) in names(item, "roles")? {
                    self.branch(name, line, None, parent)?;
                }
                continue;
            }
            for pair in item.pairs("a branch of the tree")? {
                let holds_settings = parent.is_some() && node.is_map();
                if !pair.value.is_text() {
                    self.branch(pair.key, pair.line, Some(pair.value), parent)?;
                } else if !holds_settings {
                    let cause = format!("what is below {} needs brackets", pair.key);
                    return Err(pair.value.error(cause, "write `Sales: [East, West]`"));
                }
            }
        }
        Ok(())
    }

    fn branch(
        &mut self,
        name: &str,
        line: u32,
        below: Option<&Node>,
        parent: Option<RowNumber>,
    ) -> Result<()> {
        let kind = self.parent_column.kind;
        if let Some(first) = self.seen.insert(name::folded(name), line) {
            return Err(given_twice(name, "the tree", first, line));
        }
        let mut row = InputRow::new(kind, Role::Whole, line).named(name);
        if let Some(parent) = parent {
            row.set(self.parent_column, InputValue::Row(parent));
        }
        if let Some(below) = below.filter(|below| below.is_map()) {
            for pair in below.pairs("a branch of the tree")? {
                if pair.value.is_text() {
                    self.set(&mut row, pair)?;
                }
            }
        }
        let number = self.file.add(&row)?;
        match below {
            Some(below) => self.branches(below, Some(number)),
            None => Ok(()),
        }
    }

    fn set<'n>(&mut self, row: &mut InputRow<'n>, pair: Pair<'n>) -> Result<()> {
        let known: Vec<_> = self.settings.iter().map(|(key, _)| *key).collect();
        let key = recognize(pair.key, &known);
        let Some((key, column)) = self.settings.iter().find(|(other, _)| Some(*other) == key)
        else {
            let error = unknown("key", pair.key, pair.line, &known);
            return Err(error.help(format!(
                "use one of {}, or put what is below it in brackets: `Sales: [East]`",
                known.join(", ")
            )));
        };
        let text = pair.value.text(key)?;
        match *key {
            "id" => row.id = text,
            "parent" if row.get(column).is_some() => {
                let cause = format!("{} has two parents", row.name);
                return Err(pair
                    .value
                    .error(cause, "remove `parent`, or move it to the top"));
            }
            "parent" => {
                let parent = self.file.mention(row.kind, text, pair.line)?;
                row.set(column, InputValue::Row(parent));
            }
            "label" | "portal" => row.set(column, InputValue::Text(text)),
            _ => row.set(column, InputValue::Text(child_level(pair.value)?)),
        }
        Ok(())
    }
}

/// Reads one entry of `public_groups` or `queues`.
pub fn group(group_type: &str, pair: Pair<'_>, file: &mut FileRows) -> Result<()> {
    let Pair { key, line, value } = pair;
    let known = [GROUP_KEYS, &audiences::keys()].concat();
    let keys = Keys::new(value, "a public group or queue", &known)?;
    let mut row = InputRow::new(Kind::Group, Role::Whole, line)
        .named(key)
        .with(public_group::TYPE, InputValue::Text(group_type));
    let columns = [
        ("label", public_group::LABEL),
        ("bosses", public_group::INCLUDES_BOSSES),
    ];
    keys.copy(&mut row, &columns)?;
    let group = file.add(&row)?;
    for (audience, name, line) in audiences::read(&keys)? {
        members::add_member(file, group, audience, name, line)?;
    }
    for (object, line) in keys.names("objects")? {
        members::add_object(file, group, object, line)?;
    }
    Ok(())
}
