//! A diff in short, as dry runs report it and as `grantd diff` prints it.

use super::changes::{self, Line, Risk};
use crate::proto::v1::{self, AccessChange, AccessEffect, ChangeDirection};
use crate::snapshot::diff::{Diff, Direction, Options};
use crate::snapshot::{Clock, Snapshot};

const MAX_CHANGES: usize = 100;
/// How many users, objects or fields a change names.
const MAX_NAMES: usize = 3;

/// What would happen to access if `new` replaced `old`. It blocks, for up to about a second on a large org.
pub fn effect(old: &Snapshot, new: &Snapshot) -> AccessEffect {
    summarize(
        &Diff::between(old, new, Options::default(), &Clock::system()),
        Some(MAX_CHANGES),
    )
}

/// With no limit on the changes, nothing in them is shortened either.
pub fn summarize(diff: &Diff<'_>, most_changes: Option<usize>) -> AccessEffect {
    let most_names = most_changes.map_or(usize::MAX, |_| MAX_NAMES);
    let lines = changes::lines(diff, most_names);
    let change = |line: &Line| AccessChange {
        direction: match line.direction {
            None => ChangeDirection::Unspecified,
            Some(Direction::Gain) => ChangeDirection::Gain,
            Some(Direction::Loss) => ChangeDirection::Loss,
        }
        .into(),
        risk: match line.risk {
            Risk::Critical => v1::Risk::Critical,
            Risk::High => v1::Risk::High,
            Risk::Normal => v1::Risk::Normal,
        }
        .into(),
        count: line.subjects.len(),
        examples: changes::names(diff, &line.subjects, most_names),
        description: line.sentence(diff),
        conditional: line.is_conditional,
    };
    let changes: Vec<_> = lines
        .iter()
        .take(most_changes.unwrap_or(usize::MAX))
        .map(change)
        .collect();
    AccessEffect {
        affected: diff.affected.len(),
        of_sets: diff.of_sets,
        omitted: (lines.len() - changes.len()) as u64,
        changes,
        incomplete: !diff.complete,
    }
}
