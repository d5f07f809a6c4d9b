//! Records what an input shows about the built-in limits: which licences can be enforced, and which
//! objects are the product's own.

use super::Resolver;
use crate::format::error::{LoadError, Result};
use crate::format::rows::InputValue;
use crate::model::schema::{entity_definition, package_license, set_license};
use crate::model::{Column, Kind, standard};
use crate::tables::Handle;

impl Resolver<'_> {
    /// A user without a seat lacks a licence only if the input says who has one.
    pub(super) fn settle_licenses(&mut self) -> Result<()> {
        for license in self.records.handles(Kind::PermissionSetLicense) {
            let file = self.file(self.records[license].place.file_index);
            // An export of grantd's own says what the org had. An older one has a table of
            // assignments even where the org was never given any, so that proves nothing.
            if file.is_export {
                continue;
            }
            // YAML lists each user's licences with the user.
            let lists_users = file.is_yaml && file.tables.contains(&Kind::User);
            let knows_seats = lists_users || self.has_seats(Kind::PermissionSetLicenseAssign);
            self.settle_license(license, set_license::REQUIRES_ASSIGNMENT, knows_seats);
        }
        let knows_seats = self.has_seats(Kind::UserPackageLicense);
        for license in self.records.handles(Kind::PackageLicense) {
            let record = &self.records[license];
            // Without its namespace the licence would limit nothing, and nobody would notice.
            if record.name().is_empty() {
                return Err(LoadError::new("this PackageLicense has no NamespacePrefix")
                    .help("add it to the query")
                    .on_line(record.place.line)
                    .in_file(&self.file(record.place.file_index).name));
            }
            self.settle_license(license, package_license::REQUIRES_ASSIGNMENT, knows_seats);
        }
        Ok(())
    }

    fn has_seats(&self, kind: Kind) -> bool {
        self.tables.contains(&kind) || self.records.has_any(kind)
    }

    fn settle_license(&mut self, license: Handle, column: &Column, knows_seats: bool) {
        let record = &mut self.records[license];
        if !record.is_touched || record.is_imported(column) {
            return;
        }
        if knows_seats {
            record.set(column, InputValue::Bool(true));
        } else {
            record.fill(column, InputValue::Bool(false));
        }
    }

    /// Takes an object that has rows out of the built-in table for good. Otherwise a product's own
    /// `Note` would open to everyone when its last row went.
    pub(super) fn keep_ordinary(&mut self, object: Handle) {
        let record = &mut self.records[object];
        let column = entity_definition::HAS_OBJECT_PERMISSIONS;
        let is_stated = matches!(record.get(column), Some(InputValue::Bool(_)));
        if !is_stated && standard::yields_to_rows(record.name()) {
            record.set(column, InputValue::Bool(true));
        }
    }

    /// Likewise for an object that a built-in rule would open to everyone, wherever YAML names it.
    /// A custom field is no such sign, since only Salesforce's objects have those.
    pub(super) fn keep_objects_of_yaml_ordinary(&mut self) {
        let rows = self
            .rows(Kind::EntityDefinition)
            .chain(self.rows(Kind::EntityParticle));
        for row in rows.filter(|row| row.file.is_yaml && !row.name().contains("__")) {
            let name = row.name().split('.').next().unwrap_or_default();
            if standard::object_rule(name).is_some_and(|rule| !rule.free.is_empty()) {
                for object in self.records.named(Kind::EntityDefinition, None, name) {
                    self.keep_ordinary(object);
                }
            }
        }
    }
}
