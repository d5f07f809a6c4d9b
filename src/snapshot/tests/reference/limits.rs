//! What takes away from what sets give: licences, packages, and being a guest.

use super::*;

impl Reference {
    /// Whether the user has the licence that a set is tied to, if any.
    pub(super) fn may_use(&self, user: &Record, set: &Record, now: Millis) -> bool {
        set.kind() != Kind::PermissionSet
            || self
                .target(set, permission_set::LICENSE)
                .is_none_or(|license| self.has_set_license(user, license, now))
    }

    fn has_set_license(&self, user: &Record, license: &Record, now: Millis) -> bool {
        let has_seat = self
            .children(set_license_assign::ASSIGNEE, user)
            .any(|seat| {
                seat.get(set_license_assign::LICENSE).id() == license.id()
                    && !on(seat, set_license_assign::IS_REVOKED)
            });
        let is_disabled = says(license, set_license::STATUS, "Disabled");
        let is_usable = match license.get(set_license::REQUIRES_ASSIGNMENT) {
            Value::Bool(true) => has_seat && !is_disabled,
            Value::Bool(false) => !is_disabled,
            _ => true,
        };
        self.is_of_sets || (is_usable && !has_expired(license, set_license::EXPIRATION_DATE, now))
    }

    fn has_package(&self, user: &Record, now: Millis) -> bool {
        let Some(license) = self.of(Kind::PackageLicense).next() else {
            return true;
        };
        let has_seat = self
            .children(package_seat::USER, user)
            .any(|seat| !on(seat, package_seat::IS_REVOKED));
        let needs_seat = !says(license, package_license::ALLOWED_LICENSES, "-1")
            && *license.get(package_license::REQUIRES_ASSIGNMENT) != Value::Bool(false);
        let has_ended = says(license, package_license::STATUS, "Expired")
            || has_expired(license, package_license::EXPIRATION_DATE, now);
        self.is_of_sets || (!has_ended && (has_seat || !needs_seat))
    }

    fn has_license_for(&self, user: &Record, permission: &Record, now: Millis) -> bool {
        let carriers: Vec<&Record> = self
            .children(entity_access::ENTITY, permission)
            .filter_map(|row| self.target(row, entity_access::PARENT))
            .filter(|set| set.kind() == Kind::PermissionSet)
            .filter_map(|set| self.target(set, permission_set::LICENSE))
            .collect();
        if carriers.is_empty() {
            let mut licenses = self.of(Kind::PermissionSetLicense);
            return self.is_of_sets
                || !licenses.any(|license| on(license, set_license::REQUIRES_ASSIGNMENT));
        }
        carriers
            .iter()
            .any(|license| self.has_set_license(user, license, now))
    }

    fn user_type<'a>(&'a self, user: &'a Record) -> &'a str {
        match (
            user.get(user::USER_TYPE).text(),
            self.target(user, user::PROFILE),
        ) {
            ("", Some(profile)) => profile.get(profile::USER_TYPE).text(),
            (own, _) => own,
        }
    }

    /// Whether the user is denied a permission although the grantors give it.
    pub(super) fn is_barred(
        &self,
        user: &Record,
        held: &[Grantor<'_>],
        permission: Permission<&str>,
        now: Millis,
    ) -> bool {
        if permission.to_string().contains("pkg__") && !self.has_package(user, now) {
            return true;
        }
        let is_guest = self.user_type(user) == "Guest";
        let lacks = |name| !self.gives(held, Permission::User(name));
        match permission {
            Permission::Object {
                object: "Note",
                access,
            } => self.has_built_in_rule("note") && is_guest && access != Read,
            Permission::Field {
                object: "Note",
                access,
                ..
            } => self.has_built_in_rule("note") && is_guest && access != FieldAccess::Read,
            Permission::Field {
                object: "User",
                field,
                ..
            } if self.has_built_in_rule("user") => match field {
                "Email" => {
                    is_guest || (self.user_type(user) == "PowerPartner" && lacks("ViewUserPII"))
                }
                _ => lacks("ManageUsers"),
            },
            Permission::SetupEntity {
                entity_type: "CustomPermission",
                name,
            } => self
                .entity("CustomPermission", name)
                .is_some_and(|permission| {
                    on(permission, custom_permission::IS_LICENSED)
                        && !self.has_license_for(user, permission, now)
                }),
            _ => false,
        }
    }
}
