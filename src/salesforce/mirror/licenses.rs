//! Stand-ins for the licences that could not be read, and of which no good copy exists.
//!
//! Such a licence may have expired, so its stand-in has, and what it governs is denied.

use std::collections::BTreeSet;

use super::facts::Facts;
use super::table::{self, Table};
use crate::model::{Kind, standard};
use crate::salesforce::client::{Record, text};
use crate::salesforce::error::Result;

/// `table` is not whole, and `kept` is what the last good copy adds to it.
pub fn stand_ins(
    table: &Table,
    kept: &[Record],
    has_good_copy: bool,
    tables: &[Table],
    facts: &Facts,
) -> Result<Vec<Record>> {
    let mut keys = BTreeSet::new();
    let key = match table.kind() {
        Kind::PermissionSetLicense => {
            collect(tables, Kind::PermissionSet, "LicenseId", &mut keys)?;
            collect(
                tables,
                Kind::PermissionSetLicenseAssign,
                "PermissionSetLicenseId",
                &mut keys,
            )?;
            keys.retain(|id| id.starts_with(Kind::PermissionSetLicense.prefix()));
            "Id"
        }
        Kind::PackageLicense => {
            // A namespace that the good copy has no licence for needs none.
            if !has_good_copy && (!table.is_read() || table.is_short()) {
                keys.extend(
                    facts
                        .names()
                        .filter_map(standard::package_of)
                        .map(str::to_owned),
                );
                for kind in [Kind::CustomPermission, Kind::ApexClass, Kind::ApexPage] {
                    collect(tables, kind, "NamespacePrefix", &mut keys)?;
                }
            }
            keys.extend(
                table
                    .rejected()
                    .map(|row| text(&row.record, "NamespacePrefix").to_owned()),
            );
            "NamespacePrefix"
        }
        _ => return Ok(Vec::new()),
    };
    keys.remove("");
    table.for_each(|record| {
        keys.remove(text(&record, key));
    })?;
    for record in kept {
        keys.remove(text(record, key));
    }
    Ok(keys.iter().map(|key| expired(table.kind(), key)).collect())
}

fn collect(
    tables: &[Table],
    kind: Kind,
    column: &str,
    values: &mut BTreeSet<String>,
) -> Result<()> {
    match table::find(tables, kind) {
        Some(table) => table.for_each(|record| {
            values.insert(text(&record, column).to_owned());
        }),
        None => Ok(()),
    }
}

fn expired(kind: Kind, key: &str) -> Record {
    let mut record = Record::new();
    if kind == Kind::PackageLicense {
        record.insert("NamespacePrefix".into(), key.into());
        record.insert("Status".into(), "Expired".into());
    } else {
        record.insert("Id".into(), key.into());
        record.insert("DeveloperName".into(), format!("Unread_{key}").into());
        record.insert("Status".into(), "Disabled".into());
    }
    record
}
