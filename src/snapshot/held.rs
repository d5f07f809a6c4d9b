//! All that a user, a set or a group holds.

use std::collections::BTreeSet;

use super::diff::Shortlist;
use super::fields::{Field, known_fields};
use super::index::{GrantorId, Grantors};
use super::rules::{Grant, Question};
use super::{Clock, Decision, Reason, Snapshot};
use crate::model::schema::{component, permission_set};
use crate::model::{
    AccessSet, FieldAccess, FieldGrant, Kind, Millis, ObjectAccess, Permission, name,
};
use crate::tables::{Handle, Row};

/// The grantors that count for someone, ready for many questions.
pub struct Held<'a> {
    snapshot: &'a Snapshot,
    grantors: Shortlist,
    /// The user's slot. `None` for sets and groups on their own.
    user: Option<u32>,
    now: Millis,
}

/// What someone may do with one object and its fields.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct ObjectReport<'a> {
    pub access: AccessSet,
    pub readable: Vec<&'a str>,
    pub createable: Vec<&'a str>,
    pub editable: Vec<&'a str>,
}

/// Where Salesforce's aggregate of a group, which decides, is not what its components come to.
#[derive(Debug, PartialEq, Eq)]
pub struct AggregateDifference {
    pub group: String,
    pub only_in_aggregate: Vec<Permission<String>>,
    pub only_in_components: Vec<Permission<String>>,
}

impl Snapshot {
    /// What a user holds now. The error says why the user holds nothing.
    pub(crate) fn held_by_user(
        &self,
        user: &str,
        activated: &[impl AsRef<str>],
        clock: &Clock,
    ) -> Result<Held<'_>, Reason> {
        let user = self.active_user(user)?;
        let unexpired = user
            .expiring()
            .filter(|(_, expiry)| !clock.has_passed(*expiry))
            .map(|(grantor, _)| grantor);
        let grantors = user
            .permanent()
            .chain(unexpired)
            .filter(|grantor| self.is_usable(*grantor, activated));
        Ok(Held {
            snapshot: self,
            grantors: Shortlist::new(self, grantors.collect()),
            user: Some(user.slot),
            now: clock.now(),
        })
    }

    /// What an active user would hold with just these sets and groups, activated.
    pub(crate) fn held_through(&self, grantors: impl IntoIterator<Item = Handle>) -> Held<'_> {
        let grantors = grantors
            .into_iter()
            .filter_map(GrantorId::of)
            .filter(|id| !id.mutes());
        Held {
            snapshot: self,
            grantors: Shortlist::new(self, grantors.collect()),
            user: None,
            now: 0,
        }
    }

    /// Reports on `fields` in the caller's spelling, or with none given on all known fields.
    pub(crate) fn object_access<'a>(
        &'a self,
        user: &str,
        object: &str,
        fields: &'a [impl AsRef<str>],
        activated: &[impl AsRef<str>],
        clock: &Clock,
    ) -> ObjectReport<'a> {
        let Ok(held) = self.held_by_user(user, activated, clock) else {
            return ObjectReport::default();
        };
        match fields {
            [] => held.report(object, self.field_names(object)),
            _ => held.report(object, fields.iter().map(AsRef::as_ref)),
        }
    }

    /// Every object that a record or the built-in table names, in alphabetical order.
    pub(crate) fn object_names(&self) -> Vec<&str> {
        sorted(self.index.objects.names())
    }

    /// Likewise the fields of one object.
    pub(crate) fn field_names(&self, object: &str) -> Vec<&str> {
        known_fields(&self.index.objects, object)
    }

    /// Likewise the user permissions.
    pub(crate) fn user_permission_names(&self) -> Vec<&str> {
        sorted(self.index.grantors.permission_names())
    }

    pub(crate) fn aggregate_differences(&self) -> Vec<AggregateDifference> {
        let has_both = |group: &Row<'_>| {
            group.children(permission_set::GROUP).next().is_some()
                && group.children(component::GROUP).next().is_some()
        };
        let groups: Vec<_> = self
            .tables
            .rows(Kind::PermissionSetGroup)
            .filter(has_both)
            .collect();
        let mut calculated = self.clone();
        for group in &groups {
            calculated.index.flatten(*group, false);
        }
        let differences = groups.iter().map(|group| {
            let [stored, ours] = [self, &calculated]
                .map(|snapshot| snapshot.held_through([group.handle()]).grants());
            AggregateDifference {
                group: group.full_name(),
                only_in_aggregate: stored.difference(&ours).cloned().collect(),
                only_in_components: ours.difference(&stored).cloned().collect(),
            }
        });
        differences
            .filter(|found| {
                !found.only_in_aggregate.is_empty() || !found.only_in_components.is_empty()
            })
            .collect()
    }
}

fn sorted<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut names: Vec<_> = names.collect();
    names.sort_unstable_by(|a, b| name::compare(a, b));
    names
}

impl<'a> Held<'a> {
    fn is_given(&self, grant: Grant<'_>) -> bool {
        let candidates = self.grantors.for_grant(grant);
        candidates
            .iter()
            .any(|grantor| self.snapshot.gives(*grantor, grant))
    }

    /// `question` is what `permission` was looked up as.
    fn decide(&self, permission: Permission<&str>, question: &Question<'_>) -> Decision {
        let decision = self.snapshot.decide(question, |grant| self.is_given(grant));
        if decision.allowed() {
            self.decide_at_gates(permission, question)
        } else {
            decision
        }
    }

    fn decide_at_gates(&self, permission: Permission<&str>, question: &Question<'_>) -> Decision {
        let clock = Clock::at(self.now);
        let holds = |grant: Grant<'_>| self.is_given(grant);
        self.snapshot
            .decide_at_gates(permission, question, self.user, &clock, holds)
    }

    pub fn check(&self, permission: Permission<&str>) -> Decision {
        self.decide(permission, &self.snapshot.question(permission))
    }

    pub fn on_object(&self, object: &str) -> AccessSet {
        let Some(index) = self.snapshot.index.objects.get(object) else {
            return AccessSet::empty();
        };
        let is_allowed = |&access: &ObjectAccess| {
            let question = Question::Single(Grant::Object(index, access));
            self.decide(Permission::Object { object, access }, &question)
                .allowed()
        };
        ObjectAccess::ALL.into_iter().filter(is_allowed).collect()
    }

    /// What ModifyAllData or ViewAllData gives on objects that no record names.
    pub fn on_every_object(&self) -> AccessSet {
        self.grantors
            .all()
            .iter()
            .map(|grantor| self.snapshot.index.grantors.on_every_object(*grantor))
            .collect()
    }

    pub fn report<'f>(
        &self,
        object: &str,
        fields: impl IntoIterator<Item = &'f str>,
    ) -> ObjectReport<'f> {
        let mut report = ObjectReport {
            access: self.on_object(object),
            ..ObjectReport::default()
        };
        let objects = &self.snapshot.index.objects;
        let Some(index) = objects.get(object).filter(|_| !report.access.is_empty()) else {
            return report;
        };
        for name in fields {
            let Some(field) = Field::find(objects, index, object, name) else {
                continue;
            };
            let lists = [
                &mut report.readable,
                &mut report.createable,
                &mut report.editable,
            ];
            for (access, list) in FieldAccess::ALL.into_iter().zip(lists) {
                let permission = Permission::Field {
                    object,
                    field: name,
                    access,
                };
                let question = Question::Field(index, field.clone(), access);
                if self.decide(permission, &question).allowed() {
                    list.push(name);
                }
            }
        }
        report
    }

    /// The field permissions held on an object, whether or not the object itself is. Alphabetical.
    pub fn field_grants(&self, object: &str) -> Vec<(&'a str, FieldGrant)> {
        let objects = &self.snapshot.index.objects;
        let has_row = |object| {
            objects.get(object).is_some_and(|index| {
                self.grantors
                    .for_objects([index])
                    .iter()
                    .any(|id| index.row(*id).is_some())
            })
        };
        let Some(index) = objects
            .get(object)
            .filter(|_| [object, "Activity", "Contact"].into_iter().any(has_row))
        else {
            return Vec::new();
        };
        let grant_on = |name: &'a str| {
            let field = Field::find(objects, index, object, name)
                .filter(|field| field.facts.permissionable)?;
            let flags: FieldGrant = FieldGrant::all()
                .iter()
                .filter(|flag| self.is_given(Grant::Field(&field, *flag)))
                .collect();
            let access = FieldAccess::Read;
            let permission = Permission::Field {
                object,
                field: name,
                access,
            };
            let question = Question::Field(index, field, access);
            let counts = !flags.is_empty() && self.decide_at_gates(permission, &question).allowed();
            counts.then_some((name, flags))
        };
        self.snapshot
            .field_names(object)
            .into_iter()
            .filter_map(grant_on)
            .collect()
    }

    /// In alphabetical order.
    pub fn user_permissions(&self) -> Vec<&'a str> {
        sorted(
            self.snapshot
                .index
                .grantors
                .permission_names()
                .filter(|name| self.check(Permission::User(name)).allowed()),
        )
    }

    /// Each one's type, and its name or else its id.
    pub fn setup_entities(&self) -> BTreeSet<(&'a str, String)> {
        let handles = self
            .grantors
            .all()
            .iter()
            .flat_map(|grantor| self.snapshot.index.grantors.entities(*grantor));
        let passes_gates = |entity: &Row<'_>| {
            let entity_type = entity.entity_type();
            let permission = Permission::SetupEntity {
                entity_type,
                name: entity.name(),
            };
            let question = Question::Single(Grant::Entity {
                number: Some(Grantors::entity_number(entity.handle())),
                opened_by: None,
            });
            self.decide_at_gates(permission, &question).allowed()
        };
        handles
            .filter_map(|handle| self.snapshot.tables.row(handle))
            .filter(passes_gates)
            .map(|entity| (entity.entity_type(), entity.full_name()))
            .collect()
    }

    /// Everything held, with fields as [`Self::field_grants`] has them.
    fn grants(&self) -> BTreeSet<Permission<String>> {
        let mut all: BTreeSet<_> = self
            .user_permissions()
            .into_iter()
            .map(|name| Permission::User(name).owned())
            .collect();
        all.extend(self.setup_entities().iter().map(|(entity_type, name)| {
            Permission::SetupEntity {
                entity_type: *entity_type,
                name,
            }
            .owned()
        }));
        for object in self.snapshot.index.objects.names() {
            all.extend(
                self.on_object(object)
                    .members()
                    .map(|access| Permission::Object { object, access }.owned()),
            );
            for (field, flags) in self.field_grants(object) {
                let held = [
                    (FieldGrant::READ, FieldAccess::Read),
                    (FieldGrant::EDIT, FieldAccess::Edit),
                ]
                .into_iter()
                .filter(|(flag, _)| flags.contains(*flag));
                all.extend(held.map(|(_, access)| {
                    Permission::Field {
                        object,
                        field,
                        access,
                    }
                    .owned()
                }));
            }
        }
        all
    }
}
