//! A diff in short, as dry runs report it and as `grantd diff` prints it.

use std::collections::HashSet;

use super::changes;
use super::risk::Risk;
use super::sharing::{SharingChange, sharing_changes};
use crate::model::name;
use crate::snapshot::diff::{Diff, Direction, Options};
use crate::snapshot::{Clock, Snapshot};

const MAX_CHANGES: usize = 100;
/// How many users, objects or fields a change names.
const MAX_NAMES: usize = 3;

/// Who would gain and lose what.
#[derive(Clone, Debug)]
pub struct Effect {
    /// For how many users some check would differ.
    pub affected: u64,
    /// Whether profiles, sets and groups were compared in place of users.
    pub of_sets: bool,
    /// The most dangerous first.
    pub changes: Vec<AccessChange>,
    /// How many more changes were found.
    pub omitted: u64,
    /// Whether there were so many changes that not all were looked for.
    pub incomplete: bool,
}

/// One thing that happens to some users.
#[derive(Clone, Debug)]
pub struct AccessChange {
    /// `None` for users who keep their access under another name, and for a change to sharing.
    pub direction: Option<Direction>,
    pub risk: Risk,
    pub count: u64,
    pub examples: Vec<String>,
    pub description: String,
    /// Whether it shows only in a session that activates a set, or only once an assignment expires.
    pub conditional: bool,
}

/// What would happen to access if `new` replaced `old`. It blocks, for up to about a second on a large org.
pub fn effect(old: &Snapshot, new: &Snapshot) -> Effect {
    let clock = Clock::system();
    let diff = Diff::between(old, new, Options::default(), &clock);
    let mut effect = summarize(&diff, Some(MAX_CHANGES));
    let sharing = sharing_changes(old, new, &clock);
    if !diff.of_sets && !sharing.is_empty() {
        effect.affected = count_users(&diff, &sharing);
    }
    for change in &sharing {
        if effect.changes.len() < MAX_CHANGES {
            effect.changes.push(change.summary(MAX_NAMES));
        } else {
            effect.omitted += 1;
        }
    }
    effect
}

/// Each user counts once, even if both permissions and sharing change for them.
fn count_users(diff: &Diff<'_>, sharing: &[SharingChange]) -> u64 {
    let by_permissions = changes::names(diff, &diff.affected, usize::MAX);
    let by_permissions: HashSet<String> = by_permissions
        .iter()
        .map(|user| name::folded(user))
        .collect();
    let mut by_sharing_alone = HashSet::new();
    for user in sharing.iter().flat_map(|change| &change.usernames) {
        let user = name::folded(user);
        if !by_permissions.contains(&user) {
            by_sharing_alone.insert(user);
        }
    }
    diff.affected.len() + by_sharing_alone.len() as u64
}

impl SharingChange {
    /// The change in the form of the others, with up to `max_names` users.
    pub fn summary(&self, max_names: usize) -> AccessChange {
        // A line lists its users only where there are several.
        let description = match self.usernames.as_slice() {
            [only] => format!("{} ({only})", self.description),
            _ => self.description.clone(),
        };
        AccessChange {
            direction: None,
            risk: Risk::Normal,
            count: self.usernames.len() as u64,
            examples: self.usernames.iter().take(max_names).cloned().collect(),
            description,
            conditional: false,
        }
    }
}

/// With no limit on the changes, nothing in them is shortened either.
pub fn summarize(diff: &Diff<'_>, max_changes: Option<usize>) -> Effect {
    let max_names = max_changes.map_or(usize::MAX, |_| MAX_NAMES);
    let lines = changes::lines(diff, max_names);
    let mut changes = Vec::new();
    for line in lines.iter().take(max_changes.unwrap_or(usize::MAX)) {
        changes.push(AccessChange {
            direction: line.direction,
            risk: line.risk,
            count: line.subjects.len(),
            examples: changes::names(diff, &line.subjects, max_names),
            description: line.sentence(diff),
            conditional: line.is_conditional,
        });
    }
    Effect {
        affected: diff.affected.len(),
        of_sets: diff.of_sets,
        omitted: (lines.len() - changes.len()) as u64,
        changes,
        incomplete: !diff.complete,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ORG: &str = "
sets: { All: { objects: { Case: [read] } }, More: { objects: { Lead: [read] } } }
users: { pia: { sets: [All] }, raj: { sets: [All] }, sol: {} }
objects: { Case: { default: private } }
";

    #[test]
    fn a_dry_run_counts_a_change_to_sharing() {
        let load = |yaml: &str| Snapshot::new(crate::format::from_yaml(yaml).unwrap().tables, 0, 0);
        let opened = ORG.replace("private", "read");
        let found = effect(&load(ORG), &load(&opened));
        assert_eq!(found.affected, 2);
        assert_eq!(
            found.changes[0].description,
            "the default of Case changes from Private to Read"
        );

        let both = opened.replace("pia: { sets: [All", "pia: { sets: [More, All");
        assert_eq!(effect(&load(ORG), &load(&both)).affected, 2);
    }
}
