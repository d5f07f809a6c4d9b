//! A YAML map whose keys must all be known.

use super::tree::{Node, Pair};
use crate::format::error::{LoadError, Result, quoted};
use crate::format::rows::{InputRow, InputValue};
use crate::format::words::{parse_flag, squeezed};
use crate::model::{Column, name};

/// Other spellings that people reach for, and the key that each means.
const SYNONYMS: [(&str, &str); 7] = [
    ("permissionsets", "sets"),
    ("permissionsetgroups", "groups"),
    ("userpermissions", "permissions"),
    ("hasactivationrequired", "session"),
    ("expirationdate", "expires"),
    ("isactive", "active"),
    ("isfrozen", "frozen"),
];

/// The one of `known` that `key` spells, in any letter case and with any separators.
pub fn recognize(key: &str, known: &[&'static str]) -> Option<&'static str> {
    let key = squeezed(key).replace("licence", "license");
    let find = |key: &str| {
        known
            .iter()
            .copied()
            .find(|candidate| squeezed(candidate) == key)
    };
    find(&key).or_else(|| find(SYNONYMS.iter().find(|(synonym, _)| *synonym == key)?.1))
}

/// An error for a word that is none of `known`.
pub fn unknown(what: &str, word: &str, line: u32, known: &[&str]) -> LoadError {
    let help = match name::nearest(word, known) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("use one of: {}", known.join(", ")),
    };
    LoadError::new(format!("unknown {what} {}", quoted(word)))
        .help(help)
        .on_line(line)
}

pub struct Keys<'a>(Vec<Pair<'a>>);

impl<'a> Keys<'a> {
    /// Keys that start `x-` are the writer's own, as a place for anchors.
    pub fn new(node: &'a Node, what: &str, known: &[&'static str]) -> Result<Self> {
        let mut pairs: Vec<Pair<'a>> = Vec::new();
        for pair in node
            .pairs(what)?
            .into_iter()
            .filter(|pair| !pair.key.starts_with("x-"))
        {
            let key = recognize(pair.key, known)
                .ok_or_else(|| unknown("key", pair.key, pair.line, known))?;
            if pairs.iter().any(|other| other.key == key) {
                let cause = format!("`{key}` is given twice in {what}");
                return Err(LoadError::new(cause)
                    .help("join the two into one")
                    .on_line(pair.line));
            }
            pairs.push(Pair { key, ..pair });
        }
        Ok(Self(pairs))
    }

    /// Refuses a `version` key that says anything else.
    pub fn check_version(&self, version: &str) -> Result<()> {
        match self
            .get("version")
            .filter(|_| self.text("version") != Ok(version))
        {
            Some(node) => Err(node.error(
                format!("this grantd reads version {version} only"),
                "upgrade grantd",
            )),
            None => Ok(()),
        }
    }

    pub fn get(&self, key: &str) -> Option<&'a Node> {
        self.0
            .iter()
            .find(|pair| pair.key == key)
            .map(|pair| pair.value)
    }

    /// Empty where the key is absent or blank.
    pub fn text(&self, key: &str) -> Result<&'a str> {
        self.get(key)
            .filter(|node| !node.is_blank())
            .map_or(Ok(""), |node| node.text(&format!("`{key}`")))
    }

    pub fn flag(&self, key: &str) -> Result<Option<bool>> {
        let Some(node) = self.get(key) else {
            return Ok(None);
        };
        let text = node.text(&format!("`{key}`"))?;
        let cause = || {
            format!(
                "`{key}` is {}, which is neither true nor false",
                quoted(text)
            )
        };
        parse_flag(text)
            .map(Some)
            .ok_or_else(|| node.error(cause(), "write true or false"))
    }

    pub fn items(&self, key: &str) -> &'a [Node] {
        self.get(key).map_or(&[], Node::items)
    }

    pub fn pairs(&self, key: &str) -> Result<Vec<Pair<'a>>> {
        self.get(key)
            .map_or(Ok(Vec::new()), |node| node.pairs(&format!("`{key}`")))
    }

    /// The names under `key`, each with its line.
    pub fn names(&self, key: &str) -> Result<Vec<(&'a str, u32)>> {
        self.get(key)
            .map_or(Ok(Vec::new()), |node| names(node, key))
    }

    /// Copies the id, and the given keys that are present, into their columns.
    pub(super) fn copy(
        &self,
        row: &mut InputRow<'a>,
        columns: &[(&str, &'static Column)],
    ) -> Result<()> {
        row.id = self.text("id")?;
        for (key, column) in columns.iter().filter(|(key, _)| self.get(key).is_some()) {
            let given = match column.ty {
                crate::model::Type::Bool => {
                    self.flag(key)?.map_or(InputValue::Null, InputValue::Bool)
                }
                _ => InputValue::Text(self.text(key)?),
            };
            row.set(column, given);
        }
        Ok(())
    }
}

/// The names in a list. `read, edit` without its brackets is two names, since no API name has a comma.
pub fn names<'a>(node: &'a Node, key: &str) -> Result<Vec<(&'a str, u32)>> {
    let mut names = Vec::new();
    for item in node.items() {
        let text = item.text(&format!("an item of `{key}`"))?;
        names.extend(
            text.split(',')
                .map(str::trim)
                .filter(|name| !name.is_empty())
                .map(|name| (name, item.line)),
        );
    }
    Ok(names)
}
