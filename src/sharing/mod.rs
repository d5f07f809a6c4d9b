//! Which records a user may act on: Salesforce's sharing model. No I/O, no async, no protobuf.
//!
//! `directory`, `object` and `rule` read the configuration from the tables, and `index` keeps what
//! they find. `compile` states the model once, as a `plan`. `evaluate`, `explain`, `requirements`
//! and `filter` each read a plan, so their answers cannot disagree. Permissions on objects come
//! from the caller of this module, which is the snapshot.

mod action;
mod comparison;
mod compile;
mod directory;
mod error;
mod evaluate;
mod explain;
pub mod filter;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod index;
pub mod limits;
mod name;
mod notes;
mod object;
mod plan;
mod record;
mod related;
mod requirements;
mod rule;
mod subject;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::Arc;

use roaring::RoaringBitmap;

pub use action::RecordAction;
pub use comparison::{Operator, ValueType};
pub use error::SharingError;
pub use evaluate::Gaps;
pub use explain::{PathState, RecordPath};
pub use index::SharingCache;
pub use object::SharingModel;
pub use plan::PathKind;
pub use record::{FieldValue, Record};
pub use requirements::Requirement;
pub use subject::Asker;

use crate::model::Permission;
use crate::tables::Row;
use directory::Directory;
use evaluate::Evaluator;
use index::Index;
use object::{Control, ObjectSharing};
use plan::Plan;
use subject::{AllUsers, OneUser};

/// What a caller sends beside its records.
#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    /// Share rows, parents, an account's children, and their share rows.
    pub related: &'a [Record<'a>],
    /// Count the share rows that Salesforce derives, in place of the org's sharing rules.
    pub use_derived_shares: bool,
}

impl Context<'_> {
    /// Refuses what a check would refuse, for a request that needs no check.
    pub fn validate(self, records: &[Record<'_>]) -> Result<(), SharingError> {
        related::Related::new(self.related)?;
        records.iter().try_for_each(Record::validate)
    }
}

/// One org's sharing configuration, ready for questions.
#[derive(Clone, Copy)]
pub struct Sharing<'a> {
    directory: Directory<'a>,
    index: &'a Index,
}

impl<'a> Sharing<'a> {
    fn object(self, name: &str) -> Arc<ObjectSharing> {
        let read = || Arc::new(ObjectSharing::read(self.directory, name));
        match self.index.object(name) {
            Some(entry) => entry.sharing.get_or_init(read).clone(),
            None => read(),
        }
    }

    fn plan(self, object: &str, action: RecordAction, use_derived_shares: bool) -> Cow<'a, Plan> {
        let compile = || compile::compile(self, &self.object(object), action, use_derived_shares);
        let cached = self.index.object(object).and_then(|entry| {
            let plans = entry.plans.get_or_init(Box::default);
            plans
                .get(usize::from(use_derived_shares))?
                .get(action as usize)
        });
        match cached {
            Some(cached) => Cow::Borrowed(cached.get_or_init(compile)),
            None => Cow::Owned(compile()),
        }
    }

    /// Makes ready to check any number of records for one user.
    pub fn checker(
        self,
        asker: Asker<'a>,
        context: Context<'a>,
    ) -> Result<Checker<'a>, SharingError> {
        let user = OneUser::new(self.directory, asker);
        Ok(Checker {
            sharing: self,
            evaluator: Evaluator::new(self.directory, user, context.related)?,
            use_derived_shares: context.use_derived_shares,
        })
    }

    /// The slots of the users for whom the check is allowed. `holders` gives those of a permission.
    pub fn users_who_may(
        self,
        action: RecordAction,
        record: &Record<'_>,
        context: Context<'_>,
        holders: &dyn Fn(Permission<&str>) -> RoaringBitmap,
    ) -> Result<(RoaringBitmap, Gaps), SharingError> {
        record.validate()?;
        let directory = self.directory;
        let evaluator =
            Evaluator::new(directory, AllUsers { directory, holders }, context.related)?;
        let plan = self.plan(record.object(), action, context.use_derived_shares);
        let on_object = holders(Permission::Object {
            object: record.object(),
            access: action.on_object(),
        });
        let mut gaps = Gaps::default();
        let allowed = evaluator.decide(&plan, record, on_object, &mut gaps)?;
        Ok((allowed, gaps))
    }

    /// What checks of these actions can read, for any user.
    pub fn requirements(
        self,
        object: &str,
        actions: &[RecordAction],
        use_derived_shares: bool,
    ) -> Result<Requirement, SharingError> {
        record::validate_object(object)?;
        let mut requirement = Requirement::default();
        for action in actions {
            let plan = self.plan(object, *action, use_derived_shares);
            requirement.object = plan.object.to_string();
            requirement.add(&plan.root);
        }
        Ok(requirement)
    }

    /// Why a SharingRule grants nothing, or why a side of a RestrictionRule cannot be read.
    pub fn rule_problem(self, rule: Row<'_>) -> Option<String> {
        rule::problem(self.directory, rule)
    }

    /// An object's internal and external default, and whether hierarchies are on for it.
    pub fn defaults(self, object: &str) -> (SharingModel, SharingModel, bool) {
        let object = self.object(object);
        (object.internal, object.external, object.hierarchies)
    }

    /// The slots of the users whom a grant to a group reaches. Without `hierarchies`, its members.
    pub fn group_users(self, group: Row<'_>, hierarchies: bool) -> RoaringBitmap {
        match self.directory.group(group.handle().slot) {
            Some(grantees) => self.directory.users_under(grantees, hierarchies),
            None => RoaringBitmap::new(),
        }
    }

    /// The slots of the users whom a sharing rule reaches. One that grants nothing reaches nobody.
    pub fn rule_users(self, object: &str, rule_name: &str) -> RoaringBitmap {
        let set = &self.object(object).rules;
        let mut rules = set.rules.iter();
        match rules.find(|rule| crate::model::name::same(&rule.name, rule_name)) {
            Some(rule) => rule.reached(self.directory, set.hierarchies),
            None => RoaringBitmap::new(),
        }
    }
}

/// Checks records for one user, against one set of related rows.
pub struct Checker<'a> {
    sharing: Sharing<'a>,
    evaluator: Evaluator<'a, OneUser<'a>>,
    use_derived_shares: bool,
}

impl<'a> Checker<'a> {
    fn plan(&self, record: &Record<'_>, action: RecordAction) -> Cow<'a, Plan> {
        self.sharing
            .plan(record.object(), action, self.use_derived_shares)
    }

    /// With a denial, what might have allowed it is added to `gaps`.
    pub fn may(
        &self,
        action: RecordAction,
        record: &'a Record<'a>,
        gaps: &mut Gaps,
    ) -> Result<bool, SharingError> {
        record.validate()?;
        let plan = self.plan(record, action);
        self.evaluator.decide(&plan, record, true, gaps)
    }

    /// Every action that is allowed.
    pub fn actions(
        &self,
        record: &'a Record<'a>,
        gaps: &mut Gaps,
    ) -> Result<Vec<RecordAction>, SharingError> {
        record.validate()?;
        let mut allowed = Vec::new();
        for action in RecordAction::ALL {
            let plan = self.plan(record, action);
            if self.evaluator.decide(&plan, record, true, gaps)? {
                allowed.push(action);
            } else if action == RecordAction::Read {
                // Whatever allows another action allows this one.
                break;
            }
        }
        Ok(allowed)
    }

    /// The paths to the record. What they cannot say is added to `notes`.
    pub fn explain(
        &self,
        action: RecordAction,
        record: &'a Record<'a>,
        notes: &mut Vec<String>,
    ) -> Result<Vec<RecordPath>, SharingError> {
        let allowed = self.actions(record, &mut Gaps::default())?;
        let plan = self.plan(record, action);
        let (paths, has_more) = explain::paths(&self.evaluator, &plan, record)?;
        if has_more {
            notes.push(format!("only the first {} paths are shown", limits::PATHS));
        }
        if allowed.contains(&action) {
            return Ok(paths);
        }
        if !allowed.is_empty() {
            let names: Vec<_> = allowed.iter().map(|action| action.name()).collect();
            notes.push(format!("on this record the user has {}", names.join(", ")));
        }
        let object = self.sharing.object(record.object());
        let has_shares = !record.shares().is_empty() || self.evaluator.has_related_rows();
        if object.control == Control::Grants && !has_shares {
            notes.push("no share rows were sent, and one could grant it".to_owned());
        }
        if object.control == Control::NotModelled {
            notes.push(object::not_modelled(object.name.as_str()));
        }
        notes.extend(object.notes.iter().cloned());
        Ok(paths)
    }
}
