//! Leaves out of a diff's lines what another line already implies.

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::phrases::Phrases;
use crate::insight::risk::Risk;
use crate::model::{ObjectAccess, Permission};
use crate::snapshot::diff::{ANY, Condition, Diff, Direction, Finding};

/// Whose changes go without saying, given another line about them.
#[derive(Default)]
pub struct Obvious<'a> {
    /// Who gains or loses an access on every object at once, which the line for ModifyAllData or ViewAllData tells.
    on_every_object: HashMap<(Direction, &'a Condition, ObjectAccess), RoaringBitmap>,
    /// Who has a change that is not merely implied.
    stated: HashMap<(Direction, &'a Condition), RoaringBitmap>,
    /// Who gains or loses everything, by being added, frozen and so on.
    turnover: RoaringBitmap,
}

impl<'a> Obvious<'a> {
    pub fn new(diff: &'a Diff<'_>) -> Self {
        let mut obvious = Self::default();
        for turnover in &diff.turnover {
            if turnover.event.direction().is_some() {
                obvious.turnover |= &turnover.users;
            }
        }
        for finding in &diff.findings {
            let direction = finding.direction;
            let condition = &finding.condition;
            if finding.stated().next().is_some() {
                *obvious.stated.entry((direction, condition)).or_default() |= &finding.subjects;
            }
            for permission in finding.stated() {
                // A finding's permissions are all about one object, or about none.
                let Permission::Object {
                    object: ANY,
                    access,
                } = permission
                else {
                    break;
                };
                *obvious
                    .on_every_object
                    .entry((direction, condition, access))
                    .or_default() |= &finding.subjects;
            }
        }
        obvious
    }

    /// Adds what does not go without saying of a finding to `phrases`.
    pub fn add_the_rest<'f>(&self, finding: &'f Finding, phrases: &mut Phrases<'f>) {
        let direction = finding.direction;
        let condition = &finding.condition;
        let without = |others: Option<&RoaringBitmap>| match others {
            Some(others) => &finding.subjects - others,
            None => finding.subjects.clone(),
        };
        if finding.implied().next().is_some() {
            let subjects = without(self.stated.get(&(direction, condition)));
            phrases.add_fields(finding.implied(), &subjects);
        }
        for permission in finding.stated() {
            let already_told = match permission {
                Permission::Field { .. } => {
                    return phrases.add_fields(finding.stated(), &finding.subjects);
                }
                Permission::Object { access, .. } => {
                    self.on_every_object.get(&(direction, condition, access))
                }
                _ if Risk::of(permission) == Risk::Normal => Some(&self.turnover),
                _ => None,
            };
            phrases.add(permission, without(already_told));
        }
    }
}
