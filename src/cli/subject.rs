//! Finds the set, group or profile that a name means.

use anyhow::{Result, anyhow, bail};

use crate::insight::noun;
use crate::model::schema::{group, permission_set};
use crate::model::{Id, Kind, name};
use crate::tables::{Row, Tables};

/// In the order in which they are listed.
const KINDS: [Kind; 4] = [
    Kind::User,
    Kind::Profile,
    Kind::PermissionSet,
    Kind::PermissionSetGroup,
];

/// Takes `set:`, `group:`, `profile:` or `user:` off a name.
pub fn split_kind(text: &str) -> (Option<Kind>, &str) {
    let said = |kind| {
        Some((
            Some(kind),
            name::strip_prefix(text, noun(kind))?.strip_prefix(':')?,
        ))
    };
    KINDS.into_iter().find_map(said).unwrap_or((None, text))
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subject {
    pub kind: Kind,
    pub id: Id,
    /// With its namespace.
    pub name: String,
    pub label: String,
}

impl Subject {
    /// A profile's set stands for its profile.
    pub fn of(row: Row<'_>) -> Self {
        let label = match row.kind() {
            Kind::PermissionSet => match row.parent(permission_set::PROFILE) {
                Some(profile) => return Self::of(profile),
                None => row.text(permission_set::LABEL),
            },
            Kind::PermissionSetGroup => row.text(group::LABEL),
            _ => "",
        };
        Self {
            kind: row.kind(),
            id: row.id(),
            name: row.full_name(),
            label: label.to_owned(),
        }
    }

    /// Every profile, set and group, without the sets that stand behind profiles and groups.
    pub fn all(tables: &Tables) -> Vec<Self> {
        let stands_alone = |set: &Row<'_>| {
            set.link(permission_set::PROFILE)
                .or(set.link(permission_set::GROUP))
                .is_none()
        };
        let sets = tables.rows(Kind::PermissionSet).filter(stands_alone);
        tables
            .rows(Kind::Profile)
            .chain(sets)
            .chain(tables.rows(Kind::PermissionSetGroup))
            .map(Self::of)
            .collect()
    }

    pub fn order(&self) -> (usize, String) {
        (
            KINDS.iter().take_while(|kind| **kind != self.kind).count(),
            name::folded(&self.name),
        )
    }
}

impl std::fmt::Display for Subject {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", noun(self.kind), self.name)
    }
}

/// By id or full name, or else by a name without its namespace.
pub fn matching<'a>(subjects: &'a [Subject], text: &str) -> Vec<&'a Subject> {
    let (kind, wanted) = split_kind(text);
    let (id, of_kind) = (
        Id::new(wanted),
        subjects
            .iter()
            .filter(|subject| kind.is_none_or(|kind| kind == subject.kind)),
    );
    let exact: Vec<_> = of_kind
        .clone()
        .filter(|subject| subject.id == id || name::same(&subject.name, wanted))
        .collect();
    let bare = of_kind.filter(|subject| name::same(name::split_namespace(&subject.name).1, wanted));
    if exact.is_empty() {
        bare.collect()
    } else {
        exact
    }
}

/// The one subject among `found`. `sought` says what was looked for, as in "set or group".
pub fn only<'a>(
    found: &[&Subject],
    text: &str,
    sought: &str,
    others: impl Iterator<Item = &'a Subject>,
) -> Result<Subject> {
    let (kind, wanted) = split_kind(text);
    match found {
        [only] => Ok((*only).clone()),
        [] => {
            let others: Vec<_> = others
                .filter(|other| kind.is_none_or(|kind| kind == other.kind))
                .collect();
            let labelled = others
                .iter()
                .find(|other| name::same(&other.label, wanted))
                .map(|other| other.name.as_str());
            let nearest = labelled
                .or_else(|| name::nearest(wanted, others.iter().map(|other| other.name.as_str())));
            let hint = nearest
                .map(|nearest| format!(": did you mean {nearest:?}?"))
                .unwrap_or_default();
            Err(anyhow!(
                "there is no {} {wanted:?}{hint}",
                kind.map_or(sought, |kind| noun(kind))
            ))
        }
        several => {
            let is_twin = |one: &Subject| {
                several
                    .iter()
                    .filter(|other| other.order() == one.order())
                    .count()
                    > 1
            };
            let spell = |one: &&Subject| {
                format!(
                    "{}:{}",
                    noun(one.kind),
                    if is_twin(one) {
                        one.id.to_string()
                    } else {
                        one.name.clone()
                    }
                )
            };
            bail!(
                "{text:?} is ambiguous: say {}",
                several.iter().map(spell).collect::<Vec<_>>().join(" or ")
            )
        }
    }
}

pub fn find(subjects: &[Subject], text: &str, sought: &str) -> Result<Subject> {
    only(&matching(subjects, text), text, sought, subjects.iter())
}
