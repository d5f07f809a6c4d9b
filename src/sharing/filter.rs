//! Which records: the condition that holds for exactly those on which a check is allowed.

mod bind;
mod condition;
mod database;
mod ids;
mod sql;

use std::collections::BTreeSet;

pub use condition::Condition;
use database::Column;
pub use database::{Database, IdType, Naming, ShareTable, Table, TableName};
pub use sql::{Dialect, Parameter, Placeholders, Sql, SqlOptions};

use super::name::{ID, Name};
use super::record::validate_object;
use super::subject::OneUser;
use super::{Asker, RecordAction, Sharing, SharingError, limits};

#[derive(Clone, Debug, PartialEq)]
pub struct Filter {
    pub condition: Condition,
    /// The fields and tables that the database lacks, and that might have let more records pass.
    pub missing: BTreeSet<String>,
    /// The table that is filtered.
    pub table: TableName,
    /// Its Id, if that is unique and never blank.
    key: Option<Column>,
    /// The part of all users that its longest list of owners or grantees stands for.
    share_of_users: f64,
}

/// What a filter is asked for.
#[derive(Clone, Copy)]
pub struct FilterQuestion<'a> {
    pub object: &'a str,
    pub action: RecordAction,
    pub database: &'a Database<'a>,
    pub use_derived_shares: bool,
    /// Refuse, as too large, a filter that would take long to make.
    pub must_be_quick: bool,
}

impl Sharing<'_> {
    /// Without an `asker`, as for an unknown user, no record passes.
    pub fn filter(
        self,
        asker: Option<Asker<'_>>,
        question: FilterQuestion<'_>,
    ) -> Result<Filter, SharingError> {
        let FilterQuestion {
            object, database, ..
        } = question;
        validate_object(object)?;
        database.validate()?;
        let implied = Table::default();
        let table = match database.table(object) {
            Some(table) => table,
            None if database.naming.is_some() => &implied,
            None => {
                return Err(SharingError::Request(format!(
                    "the database must list the table of {object}, or have a naming"
                )));
            }
        };
        let plan = self.plan(object, question.action, question.use_derived_shares);
        let mut filter = Filter {
            condition: Condition::Constant(false),
            missing: BTreeSet::new(),
            table: database.table_name(table, &plan.object),
            key: None,
            share_of_users: 0.0,
        };
        if table.id_is_key {
            filter.key = database.column(table, &Name::new(ID));
        }
        if let Some(asker) = asker {
            let user = OneUser::new(self.directory, asker);
            bind::bind(self.directory, &user, question, &plan, table, &mut filter)?;
        }
        Ok(filter)
    }
}

pub fn too_large() -> SharingError {
    SharingError::TooLarge(format!(
        "the filter has over {} bytes; list the User table, with Id, UserRoleId and UserType, \
         so that it can name roles in place of users",
        limits::FILTER_BYTES
    ))
}
