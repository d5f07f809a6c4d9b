//! Brings the schema `grantd` up to this version's format.

use super::connection::{Connection, number};
use super::fault::Attempt;
use crate::store::StoreError;

/// Each leads from the format before to the one that is its place here, counted from 1.
const MIGRATIONS: [&str; 1] = [include_str!("schema-1.sql")];
const FORMAT: u64 = MIGRATIONS.len() as u64;
/// The advisory lock under which hubs take turns at migrating.
const LOCK: u64 = u64::from_be_bytes(*b"grantd\0\0");

/// In the caller's transaction. A schema that is up to date needs no right to create anything.
pub fn migrate(connection: &mut Connection) -> Attempt<()> {
    connection.execute("SELECT FROM pg_advisory_xact_lock($1)", &[&LOCK])?;
    let has_store = "SELECT FROM pg_tables WHERE schemaname = 'grantd' AND tablename = 'store'";
    let mut format = 0;
    if !connection.query(has_store, &[])?.is_empty() {
        format = number(
            connection
                .query("SELECT format FROM grantd.store", &[])?
                .first()
                .ok_or_else(unfilled)?,
            "format",
        )?;
    } else if connection
        .query("SELECT FROM pg_namespace WHERE nspname = 'grantd'", &[])?
        .is_empty()
    {
        connection.script("CREATE SCHEMA grantd")?;
    }
    for (next, statements) in (1..).zip(MIGRATIONS).skip(format as usize) {
        connection.script(statements)?;
        connection.execute("UPDATE grantd.store SET format = $1", &[&next])?;
        tracing::info!(format = next, "migrating the database");
        format = next;
    }
    Ok(check_format(format)?)
}

/// Also asked while running, since a later version may migrate the database at any time.
pub fn check_format(format: u64) -> Result<(), StoreError> {
    if format == FORMAT {
        return Ok(());
    }
    let advice = if format > FORMAT {
        "upgrade grantd"
    } else {
        "restart grantd to migrate it"
    };
    Err(StoreError::Unsupported(format!(
        "the database has format {format}, and this version of grantd uses format {FORMAT}; {advice}"
    )))
}

pub fn unfilled() -> StoreError {
    StoreError::Io("the table grantd.store is empty; is a restore under way?".into())
}
