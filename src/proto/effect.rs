//! The effect of a change, in its wire form.

use super::v1;
use crate::insight::{AccessChange, Effect, Risk};
use crate::snapshot::diff::Direction;

impl From<Effect> for v1::AccessEffect {
    fn from(effect: Effect) -> Self {
        Self {
            affected: effect.affected,
            of_sets: effect.of_sets,
            changes: effect.changes.into_iter().map(Into::into).collect(),
            omitted: effect.omitted,
            incomplete: effect.incomplete,
        }
    }
}

impl From<AccessChange> for v1::AccessChange {
    fn from(change: AccessChange) -> Self {
        let direction = match change.direction {
            None => v1::ChangeDirection::Unspecified,
            Some(Direction::Gain) => v1::ChangeDirection::Gain,
            Some(Direction::Loss) => v1::ChangeDirection::Loss,
        };
        let risk = match change.risk {
            Risk::Critical => v1::Risk::Critical,
            Risk::High => v1::Risk::High,
            Risk::Normal => v1::Risk::Normal,
        };
        Self {
            direction: direction.into(),
            risk: risk.into(),
            count: change.count,
            examples: change.examples,
            description: change.description,
            conditional: change.conditional,
        }
    }
}
