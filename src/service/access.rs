//! All that one user may do with one object, or with everything.

use super::caller::Role;
use super::error::{Error, Result};
use super::view::View;
use crate::insight::standing;
use crate::model::schema::{assignment, permission_set, user, user_login};
use crate::model::{AccessSet, FieldAccess, Kind, Millis, ObjectAccess, Permission};
use crate::snapshot::{GrantState, Held, ObjectReport, Reason};
use crate::tables::Row;

/// The most field names in one answer of [`View::user_access`], counting each list.
const MAX_LISTED_FIELDS: usize = 500_000;
/// A name in the report, its copy in the response, and that encoded.
const BYTES_PER_LISTED_FIELD: usize = 96;

pub struct ObjectAccessRequest<'a> {
    pub user: &'a str,
    pub object: &'a str,
    /// Empty for all known fields.
    pub fields: &'a [String],
    pub activated: &'a [String],
}

pub struct ObjectAccessAnswer<'a> {
    pub reason: Reason,
    /// Empty for an unknown user.
    pub user_id: String,
    pub report: ObjectReport<'a>,
    pub unknown_fields: Vec<&'a str>,
}

pub struct UserAccessRequest<'a> {
    pub user: &'a str,
    pub activated: &'a [String],
    /// Empty for all known objects.
    pub objects: &'a [String],
    pub fields: FieldSelection,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FieldSelection {
    None,
    /// Those that a field permission gives.
    Granted,
    All,
}

pub struct UserAccess<'a> {
    pub reason: Reason,
    /// Empty for an unknown user.
    pub user_id: String,
    pub holdings: Holdings<'a>,
    pub next_expiry: Option<Millis>,
    pub revision: u64,
    /// Only for a caller who may read.
    pub details: Option<UserDetails>,
}

#[derive(Default)]
pub struct Holdings<'a> {
    pub objects: Vec<(&'a str, ObjectReport<'a>)>,
    /// What ModifyAllData or ViewAllData gives on objects that no record names.
    pub other_objects: AccessSet,
    pub user_permissions: Vec<&'a str>,
    /// Each one's type and name.
    pub setup_entities: Vec<(&'a str, String)>,
}

#[derive(Default)]
pub struct UserDetails {
    pub username: String,
    pub assignments: Vec<Assignment>,
    pub notes: Vec<String>,
}

pub struct Assignment {
    /// `Profile`, `PermissionSet` or `PermissionSetGroup`.
    pub kind: Kind,
    pub name: String,
    pub state: GrantState,
    pub expires: Option<Millis>,
}

impl<'a> View<'a> {
    pub fn object_access<'r>(&self, request: &ObjectAccessRequest<'r>) -> ObjectAccessAnswer<'r>
    where
        'a: 'r,
    {
        let ObjectAccessRequest {
            user,
            object,
            fields,
            activated,
        } = *request;
        let snapshot = self.snapshot;
        let report = snapshot.object_access(user, object, fields, activated, &self.clock);
        let reason = if report.access.is_empty() {
            let access = ObjectAccess::Read;
            let read = Permission::Object { object, access };
            snapshot.check(user, read, activated, &self.clock).reason()
        } else {
            Reason::Granted
        };
        let asked = format_args!("any access to {object}");
        self.record(user, &asked, activated, reason.into());

        let is_unknown = |field: &&str| {
            !snapshot.knows(Permission::Field {
                object,
                field,
                access: FieldAccess::Read,
            })
        };
        ObjectAccessAnswer {
            reason,
            user_id: id_of(snapshot.user(user)),
            report,
            unknown_fields: fields
                .iter()
                .map(String::as_str)
                .filter(is_unknown)
                .collect(),
        }
    }

    pub fn user_access<'r>(&self, request: &UserAccessRequest<'r>) -> Result<UserAccess<'r>>
    where
        'a: 'r,
    {
        let UserAccessRequest {
            user, activated, ..
        } = *request;
        let row = self.snapshot.user(user);
        let mut answer = UserAccess {
            reason: Reason::Granted,
            user_id: id_of(row),
            holdings: Holdings::default(),
            next_expiry: self.snapshot.next_expiry(user, &self.clock),
            revision: self.revision(),
            details: None,
        };
        match self.snapshot.held_by_user(user, activated, &self.clock) {
            Ok(held) => answer.holdings = self.holdings(&held, request)?,
            Err(reason) => answer.reason = reason,
        }
        self.record(user, &"all access", activated, answer.reason.into());
        if self.identity.may(Role::Read, self.org) {
            answer.details = Some(UserDetails {
                username: row.map(|row| row.full_name()).unwrap_or_default(),
                assignments: row.map(|row| self.assignments(row)).unwrap_or_default(),
                notes: match row {
                    Some(row) => reasons_to_be_inactive(row),
                    None => Vec::from_iter(self.snapshot.user_hint(user)),
                },
            });
        }
        Ok(answer)
    }

    fn holdings<'r>(&self, held: &Held<'r>, request: &UserAccessRequest<'r>) -> Result<Holdings<'r>>
    where
        'a: 'r,
    {
        let mut holdings = Holdings {
            user_permissions: held.user_permissions(),
            setup_entities: held.setup_entities().into_iter().collect(),
            ..Holdings::default()
        };
        let mut objects: Vec<&str> = request.objects.iter().map(String::as_str).collect();
        if objects.is_empty() {
            objects = self.snapshot.object_names();
            holdings.other_objects = held.on_every_object();
        }
        // Beside `other_objects`, an object on which everything is muted is an exception that must show.
        let lists_all = !request.objects.is_empty() || !holdings.other_objects.is_empty();
        let mut listed_fields = 0;
        for object in objects {
            if !lists_all && held.on_object(object).is_empty() {
                continue;
            }
            let report = held.report(object, self.selected_fields(held, object, request.fields));
            let count = report.readable.len() + report.createable.len() + report.editable.len();
            self.reserve(count * BYTES_PER_LISTED_FIELD)?;
            listed_fields += count;
            if request.fields == FieldSelection::All && listed_fields > MAX_LISTED_FIELDS {
                return Err(Error::too_large(format!(
                    "the answer would list more than {MAX_LISTED_FIELDS} fields: name fewer objects"
                )));
            }
            holdings.objects.push((object, report));
        }
        Ok(holdings)
    }

    fn selected_fields<'r>(
        &self,
        held: &Held<'r>,
        object: &str,
        selection: FieldSelection,
    ) -> Vec<&'r str>
    where
        'a: 'r,
    {
        match selection {
            FieldSelection::None => Vec::new(),
            FieldSelection::All => self.snapshot.field_names(object),
            FieldSelection::Granted => {
                let grants = held.field_grants(object).into_iter();
                grants.map(|(field, _)| field).collect()
            }
        }
    }

    fn assignments(&self, user: Row<'_>) -> Vec<Assignment> {
        let mut assignments = Vec::new();
        for link in user.children(assignment::ASSIGNEE) {
            let grantor = match link.parent(assignment::SET) {
                // A profile's set stands for its profile.
                Some(set) => set.parent(permission_set::PROFILE).or(Some(set)),
                None => link.parent(assignment::GROUP),
            };
            if let Some(grantor) = grantor {
                assignments.push(Assignment {
                    kind: grantor.kind(),
                    name: grantor.full_name(),
                    state: standing(link, &self.clock),
                    expires: link.time(assignment::EXPIRATION_DATE),
                });
            }
        }
        assignments
    }
}

fn reasons_to_be_inactive(row: Row<'_>) -> Vec<String> {
    let mut notes = Vec::new();
    if !row.flag(user::IS_ACTIVE) {
        notes.push("the user is deactivated".to_owned());
    }
    let mut logins = row.children(user_login::USER);
    if logins.any(|login| login.flag(user_login::IS_FROZEN)) {
        notes.push("the user is frozen".to_owned());
    }
    notes
}

fn id_of(user: Option<Row<'_>>) -> String {
    user.map(|user| user.id().to_string()).unwrap_or_default()
}
