//! The record type that the name of a file or a sheet suggests.

use crate::format::words::squeezed;
use crate::model::Kind;

/// What people call the tables, squeezed and in the singular.
const NICKNAMES: &[(&str, Kind)] = &[
    ("frozen", Kind::UserLogin),
    ("frozenuser", Kind::UserLogin),
    ("login", Kind::UserLogin),
    ("assignment", Kind::PermissionSetAssignment),
    ("set", Kind::PermissionSet),
    ("permset", Kind::PermissionSet),
    ("group", Kind::PermissionSetGroup),
    ("component", Kind::PermissionSetGroupComponent),
    ("muting", Kind::MutingPermissionSet),
    ("mutingset", Kind::MutingPermissionSet),
    ("objectperm", Kind::ObjectPermissions),
    ("fieldperm", Kind::FieldPermissions),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NameHint {
    pub kind: Kind,
    /// Whether the name is that of the type and no more, numbers aside.
    pub is_exact: bool,
}

/// The type with the longest name that occurs in the file's name.
pub fn name_hint(file_name: &str) -> Option<NameHint> {
    let stem = file_name
        .rsplit_once('.')
        .map_or(file_name, |(stem, _)| stem);
    let words: Vec<String> = stem
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(squeezed)
        .collect();
    // `Group` is the table of public groups, and `groups` is what people call permission set groups.
    if words == ["group"] {
        return Some(NameHint {
            kind: Kind::Group,
            is_exact: true,
        });
    }
    let mut best: Option<(usize, NameHint)> = None;
    for length in (1..=words.len()).rev() {
        for phrase in words.windows(length) {
            let Some((name, mut hint)) = lookup(singular(&phrase.concat())) else {
                continue;
            };
            hint.is_exact &= length == words.len();
            // Words such as "organization" occur in the names of other tables too.
            if hint.kind.is_for_sharing() && !hint.is_exact {
                continue;
            }
            if best.is_none_or(|(longest, _)| name.len() >= longest) {
                best = Some((name.len(), hint));
            }
        }
    }
    best.map(|(_, hint)| hint)
}

fn lookup(word: &str) -> Option<(&'static str, NameHint)> {
    if let Some(&(name, kind)) = NICKNAMES.iter().find(|(name, _)| singular(name) == word) {
        let is_exact = matches!(kind, Kind::UserLogin | Kind::PermissionSetAssignment);
        return Some((name, NameHint { kind, is_exact }));
    }
    let letters = |kind: &Kind| squeezed(kind.name()).replace(char::is_numeric, "");
    let kind = *Kind::ALL
        .iter()
        .find(|kind| singular(&letters(kind)) == word)?;
    let is_exact = true;
    Some((kind.name(), NameHint { kind, is_exact }))
}

fn singular(word: &str) -> &str {
    word.trim_end_matches("es").trim_end_matches(['s', 'e'])
}
