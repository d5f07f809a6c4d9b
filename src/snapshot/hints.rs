//! The sentences that go with an explanation.

mod gaps;

use super::index::{Ambiguous, LicenseNumber};
use super::rules::Question;
use super::rules::gates::{Admits, Gate};
use super::{Clock, Snapshot};
use crate::model::schema::{assignment, group, user};
use crate::model::{Id, Kind, Permission, name, standard};
use crate::tables::Row;

fn did_you_mean(statement: String, nearest: Option<impl AsRef<str>>) -> String {
    match nearest {
        Some(nearest) => format!("{statement}: did you mean {:?}?", nearest.as_ref()),
        None => statement,
    }
}

impl Snapshot {
    pub(super) fn notes(
        &self,
        user: &str,
        permission: Permission<&str>,
        question: &Question<'_>,
        activated: &[impl AsRef<str>],
    ) -> Vec<String> {
        let mut notes = Vec::from_iter(self.user_hint(user));
        notes.extend(self.name_hint(permission));
        if let (Question::Field(_, found, _), Permission::Field { object, field, .. }) =
            (question, permission)
        {
            if question.is_read_only() {
                notes.push(format!("nobody can write {object}.{field}"));
            } else if !found.facts.permissionable {
                notes.push(format!(
                    "{object}.{field} has no field permissions, and follows its object"
                ));
            } else if found.places.len() > 1
                && let Some(leader) = standard::leader(object, field)
                    .filter(|leader| leader.object != Some("Activity"))
            {
                notes.push(format!(
                    "{object}.{field} follows {}.{}{}",
                    leader.object.unwrap_or(object),
                    leader.stem,
                    leader.suffix
                ));
            }
        }
        let assignments = self
            .user(user)
            .into_iter()
            .flat_map(|user| user.children(assignment::ASSIGNEE));
        for lost in assignments
            .filter_map(|row| row.parent(assignment::GROUP))
            .filter(|group| group.flag(group::IS_MUTING_LOST))
        {
            notes.push(format!(
                "the members of the group {:?} give nothing through it: its muting set may have been lost",
                lost.full_name()
            ));
        }
        // More than a person would type are not worth a search each.
        notes.extend(
            activated
                .iter()
                .take(8)
                .filter_map(|name| self.grantor_hint(name.as_ref())),
        );
        notes
    }

    /// Why a gate stops a user.
    pub(super) fn gate_hint(
        &self,
        gate: &Gate<'_>,
        asked: Permission<&str>,
        clock: &Clock,
    ) -> String {
        let opener = gate.or_with.unwrap_or_default();
        match gate.admits {
            Admits::Licensed([]) => {
                format!(
                    "{asked} needs a licence, and no permission set licence is known to carry it"
                )
            }
            Admits::Licensed(licenses) => {
                let lacks = licenses
                    .iter()
                    .map(|license| self.license_hint(*license, clock));
                format!("{asked} needs {}", lacks.collect::<Vec<_>>().join(", or "))
            }
            Admits::AllButGuests => format!("a guest user never has {asked}"),
            Admits::InternalUsers => format!("an external user needs {opener} for {asked}"),
            Admits::Nobody => format!("{asked} needs {opener}"),
        }
    }

    /// Names a licence that a user lacks, and says why.
    pub(super) fn license_hint(&self, license: LicenseNumber, clock: &Clock) -> String {
        let Some(terms) = self.index.licenses.terms(license) else {
            return "a licence".to_owned();
        };
        let name = self.tables.row(terms.license).map_or("", |row| row.name());
        let what = match terms.license.kind {
            Kind::PackageLicense => "the licence of the package",
            _ => "the permission set licence",
        };
        let why = if !terms.is_active {
            "is no longer active"
        } else if clock.has_passed(terms.expiry) {
            "has expired"
        } else {
            "is not assigned to the user"
        };
        format!("{what} {name:?}, which {why}")
    }

    /// Why a user holds nothing, if so.
    pub(crate) fn user_hint(&self, user: &str) -> Option<String> {
        match self.index.users.find(user) {
            Err(Ambiguous) => Some(format!(
                "{user:?} names more than one user: say which, with id: and the user's id"
            )),
            Ok(None) if self.tables.len(Kind::User) == 0 => Some("this org has no users".into()),
            Ok(None) => {
                let nearest = name::nearest(
                    user.trim_start_matches("username:"),
                    self.tables.rows(Kind::User).map(|user| user.name()),
                );
                Some(did_you_mean(format!("there is no user {user:?}"), nearest))
            }
            Ok(Some(entry)) if entry.active => None,
            Ok(Some(entry)) if self.tables.row(entry.handle())?.flag(user::IS_ACTIVE) => {
                Some(format!("{user:?} is frozen"))
            }
            Ok(Some(_)) => Some(format!("{user:?} is deactivated")),
        }
    }

    /// Which name in a permission nothing knows, if any, and the nearest one that is known.
    pub(crate) fn name_hint(&self, permission: Permission<&str>) -> Option<String> {
        let objects = &self.index.objects;
        if self.question(permission).is_known() {
            return None;
        }
        Some(match permission {
            Permission::Field { object, field, .. }
                if objects.get(object).is_some_and(|object| object.known) =>
            {
                did_you_mean(
                    format!("no record names a field {field:?} on {object}"),
                    name::nearest(field, self.field_names(object)),
                )
            }
            // "Edit Tasks" is Setup's label of EditTask, and also reads as access to an object.
            Permission::Object { object, access }
                if let Some(meant) =
                    standard::permission_labelled(&format!("{} {object}", access.name())) =>
            {
                format!(
                    "no record names an object {object:?}: did you mean the user permission {meant:?}?"
                )
            }
            Permission::Object { object, .. } | Permission::Field { object, .. } => did_you_mean(
                format!("no record names an object {object:?}"),
                name::nearest(object, self.object_names()),
            ),
            Permission::User(wanted) => {
                let nearest = name::nearest(
                    name::strip_prefix(wanted, "Permissions").unwrap_or(wanted),
                    self.user_permission_names(),
                );
                did_you_mean(
                    format!("no record names a user permission {wanted:?}"),
                    nearest,
                )
            }
            Permission::SetupEntity { entity_type, name } => {
                let of_type = self
                    .tables
                    .rows(Kind::of_setup_entity(entity_type))
                    .filter(|row| name::same(row.entity_type(), entity_type));
                did_you_mean(
                    format!(
                        "no record names {name:?} as a setup entity of the type {entity_type:?}"
                    ),
                    name::nearest(name, of_type.map(|row| row.full_name())),
                )
            }
        })
    }

    fn grantor_hint(&self, wanted: &str) -> Option<String> {
        let kinds = [Kind::PermissionSet, Kind::PermissionSetGroup];
        let exists = |kind| {
            !self.tables.named(kind, wanted).is_empty()
                || self.tables.by_id(kind, &Id::new(wanted)).is_some()
        };
        let names = kinds
            .into_iter()
            .flat_map(|kind| self.tables.rows(kind))
            .map(|row| Row::full_name(&row));
        (!kinds.into_iter().any(exists)).then(|| {
            did_you_mean(
                format!("there is no set or group {wanted:?} to activate"),
                name::nearest(wanted, names),
            )
        })
    }
}
