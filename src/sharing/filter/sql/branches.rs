//! Chooses when PostgreSQL gets a filter as a union of branches.
//!
//! It answers `owner = … OR EXISTS (…)` by testing each row. That is quick for the first rows of a
//! user who sees many, and reads the whole table for one who sees few. Each branch of a union can
//! use an index, but the union is always worked out whole.

use crate::sharing::comparison::{Operator, ValueType};
use crate::sharing::filter::Filter;
use crate::sharing::filter::condition::{Condition, Exists};

/// The share of all users whose records the filter may let through, for a union to be quicker.
const FEW_FOR_FIRST_ROWS: f64 = 0.005;
const FEW_FOR_ALL_ROWS: f64 = 0.1;
const MOST_BRANCHES: usize = 32;

/// Conditions of which one must hold, or `None` where testing each row is likely to be quicker.
pub fn choose(filter: &Filter, reads_all_rows: bool) -> Option<Vec<Condition>> {
    let few = match reads_all_rows {
        true => FEW_FOR_ALL_ROWS,
        false => FEW_FOR_FIRST_ROWS,
    };
    if filter.share_of_users > few || !is_narrow(&filter.condition, reads_all_rows) {
        return None;
    }
    let branches = split(&filter.condition);
    (2..=MOST_BRANCHES)
        .contains(&branches.len())
        .then_some(branches)
}

/// Whether an index can find the rows. A criteria rule may match many, so it suits only a query
/// that reads them all anyway.
fn is_narrow(condition: &Condition, allows_criteria: bool) -> bool {
    let narrow = |part| is_narrow(part, allows_criteria);
    match condition {
        Condition::Constant(_) => false,
        Condition::Any(parts) => parts.iter().all(narrow),
        Condition::All(parts) => parts.iter().any(narrow),
        Condition::Compare(column, comparison) => {
            let is_list = comparison.operator == Operator::In && !comparison.negated;
            let names_people =
                comparison.value_type == ValueType::Id && !column.field.is("RecordTypeId");
            is_list && (allows_criteria || names_people)
        }
        Condition::Exists(exists) => {
            let is_on_roles = exists.table.object == "User";
            !exists.negated && (is_on_roles || narrow(&exists.condition))
        }
    }
}

fn reads_other_tables(condition: &Condition) -> bool {
    match condition {
        Condition::Constant(_) | Condition::Compare(..) => false,
        Condition::Any(parts) | Condition::All(parts) => parts.iter().any(reads_other_tables),
        Condition::Exists(exists) => !exists.negated,
    }
}

/// Lifts to the top each OR that has another table on one side.
fn split(condition: &Condition) -> Vec<Condition> {
    match condition {
        Condition::Any(parts) => {
            let own = parts.iter().filter(|part| !reads_other_tables(part));
            let mut branches = vec![Condition::any(own.cloned())];
            branches.retain(|branch| *branch != Condition::Constant(false));
            for part in parts.iter().filter(|part| reads_other_tables(part)) {
                branches.extend(split(part));
            }
            branches
        }
        Condition::All(parts) => {
            // Splitting a second part would multiply the branches.
            let Some(position) = parts.iter().position(reads_other_tables) else {
                return vec![condition.clone()];
            };
            let mut others = parts.clone();
            let branches = split(&others.remove(position));
            let with_others = |branch| Condition::all(others.iter().cloned().chain([branch]));
            branches.into_iter().map(with_others).collect()
        }
        Condition::Exists(exists) if !exists.negated => {
            let within = |condition| {
                Condition::exists(Exists {
                    condition,
                    ..Exists::clone(exists)
                })
            };
            split(&exists.condition).into_iter().map(within).collect()
        }
        _ => vec![condition.clone()],
    }
}
