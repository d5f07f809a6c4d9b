//! Says what a pull had to do without.

use super::kinds::{self, IfUnread};
use super::table::Table;
use crate::model::Kind;
use crate::salesforce::client::text;
use crate::salesforce::error::Error;

#[derive(Default)]
pub struct Caveats {
    /// Things that fail, or are slow, and may so hold back a revoke or deny too much.
    pub faults: Vec<String>,
    /// Things that follow from the org's edition or the integration user's permissions.
    pub limits: Vec<String>,
}

impl Caveats {
    pub fn all(&self) -> Vec<&String> {
        self.faults.iter().chain(&self.limits).collect()
    }

    /// An error that can pass by itself is a fault, and any other a limit.
    pub(super) fn add(&mut self, error: &Error, effect: String) {
        let list = if error.may_pass() {
            &mut self.faults
        } else {
            &mut self.limits
        };
        list.push(format!("{effect} ({error})"));
    }

    pub(super) fn of_tables(tables: &[Table]) -> Self {
        let mut caveats = Self::default();
        let mut hidden = Vec::new();
        for table in tables {
            if !table.is_hidden() {
                caveats.add_faults(table);
            } else if table.kind() == Kind::UserLogin {
                caveats.limits.push(
                    "the integration user cannot see who is frozen, which takes Manage Users: a user \
                     who is frozen keeps their access, and one who is known to be frozen already stays so"
                        .to_owned(),
                );
            } else if !kinds::OF_OPTIONAL_FEATURES.contains(&table.kind()) {
                hidden.push(table.kind());
            }
        }
        if !hidden.is_empty() {
            let hidden = kinds::names(hidden);
            let caveat = format!("the integration user cannot read {hidden}: going on without");
            caveats.limits.push(caveat);
        }
        caveats
    }

    fn add_faults(&mut self, table: &Table) {
        let kind = table.kind();
        let remedy = match table.source.if_unread {
            IfUnread::Keep => {
                "the last good copy stays in force, or else what it governs is denied"
            }
            IfUnread::Drop | IfUnread::Fail => "what depends on it is denied",
        };
        if let Some(error) = table.fault() {
            self.faults
                .push(format!("cannot read {kind}, so {remedy}: {error}"));
        }
        if table.is_short() {
            self.faults.push(format!(
                "the org announces more rows of {kind} than it sends: for a missing one, {remedy}"
            ));
        }
        if let Some(first) = table.rejected().next() {
            let count = table.rejected().count();
            let id = text(&first.record, "Id").escape_debug();
            // The importer's help is for the owner of a file.
            let reason = first.reason.to_string();
            let reason = reason.lines().next().unwrap_or_default();
            self.limits.push(format!(
                "left out {count} of the rows of {kind}, which cannot be used; the first is {id}: {reason}"
            ));
        }
        if let Some(slices) = table.slices() {
            let list = if slices.is_slow() {
                &mut self.faults
            } else {
                &mut self.limits
            };
            list.extend(slices.caveat());
        }
    }
}
