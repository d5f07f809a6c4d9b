//! A diff in short, as dry runs report it and as `grantd diff` prints it.

use super::changes;
use super::risk::Risk;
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
    /// `None` for users who keep their access under another name.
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
    let diff = Diff::between(old, new, Options::default(), &Clock::system());
    summarize(&diff, Some(MAX_CHANGES))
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
