//! What a permission asks of the user besides a grant: a package's seat, a licence, or not being a guest.
//!
//! A gate only takes away. It is looked at after the sets have allowed a check, so that an org without
//! gates pays nothing for them. A set that is tied to a licence needs no gate: the index leaves it out
//! of the grantors of users who lack the licence.

use arrayvec::ArrayVec;

use super::{Grant, Question};
use crate::model::schema::entity_access;
use crate::model::{Millis, ObjectAccess, Permission, name, standard};
use crate::snapshot::index::{LicenseNumber, NEVER, ObjectIndex};
use crate::snapshot::{Clock, Snapshot};
use crate::tables::Handle;

/// A permission has at most two gates for its object, and three for its field or entity.
pub type Gates<'a> = ArrayVec<Gate<'a>, 5>;

/// Who passes a gate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Admits<'a> {
    /// Those who hold any of these licences.
    Licensed(&'a [LicenseNumber]),
    AllButGuests,
    InternalUsers,
    Nobody,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Gate<'a> {
    pub admits: Admits<'a>,
    /// A user permission whose holders pass too.
    pub or_with: Option<&'static str>,
}

/// Every user permission that is some gate's `or_with`.
pub const GATE_OPENERS: [&str; 2] = [standard::VIEW_USER_PII, standard::MANAGE_USERS];

impl<'a> Gate<'a> {
    fn new(admits: Admits<'a>) -> Self {
        Self {
            admits,
            or_with: None,
        }
    }

    fn or_with(self, permission: &'static str) -> Self {
        Self {
            or_with: Some(permission),
            ..self
        }
    }
}

impl Snapshot {
    /// False where [`Self::gates`] is certain to find none. It takes no lookup.
    #[inline(always)]
    pub(in crate::snapshot) fn may_have_gates(&self, question: &Question<'_>) -> bool {
        let has_rule = match question {
            Question::Single(Grant::Object(object, _)) | Question::Field(object, ..) => {
                object.derived.is_some()
            }
            Question::Single(_) | Question::Unknown => false,
        };
        has_rule || self.index.licenses.limits_names()
    }

    /// `question` is what `permission` was looked up as.
    pub(in crate::snapshot) fn gates(
        &self,
        permission: Permission<&str>,
        question: &Question<'_>,
    ) -> Gates<'_> {
        let mut gates = Gates::new();
        if !self.may_have_gates(question) {
            return gates;
        }
        match (permission, question) {
            (Permission::Object { object, access }, Question::Single(Grant::Object(index, _))) => {
                self.add_object_gates(object, index, access, &mut gates);
            }
            (Permission::Field { object, field, .. }, Question::Field(index, _, access)) => {
                self.add_object_gates(object, index, access.on_object(), &mut gates);
                self.add_package_gate(standard::package_of(field), &mut gates);
                if index.derived.is_some()
                    && self.index.objects.has_built_ins
                    && name::same(object, "User")
                {
                    add_user_field_gates(standard::canonical_field(object, field), &mut gates);
                }
            }
            (
                Permission::SetupEntity { name, .. },
                Question::Single(Grant::Entity { number, .. }),
            ) => {
                self.add_entity_gates(name, *number, &mut gates);
            }
            // User permissions have no gates, and nothing grants an unknown name.
            _ => {}
        }
        gates
    }

    fn add_object_gates<'a>(
        &'a self,
        name: &str,
        object: &ObjectIndex,
        access: ObjectAccess,
        gates: &mut Gates<'a>,
    ) {
        self.add_package_gate(standard::package_of(name), gates);
        if let Some(rule) = &object.derived
            && !rule.for_guests.has(access)
        {
            gates.push(Gate::new(Admits::AllButGuests));
        }
    }

    fn add_entity_gates<'a>(&'a self, asked: &str, number: Option<u32>, gates: &mut Gates<'a>) {
        let licenses = &self.index.licenses;
        if let Some(carriers) = number.and_then(|number| licenses.of_entity(number)) {
            gates.push(Gate::new(Admits::Licensed(carriers)));
        }
        // The request may have given an id, so the entity's own record says which package it is in.
        let handle = number.and_then(|number| Handle::unpack(number.into(), entity_access::ENTITY));
        let entity = handle.and_then(|handle| self.tables.row(handle));
        if let Some(entity) = entity
            && let Some(column) = entity.kind().namespace_column()
        {
            return self.add_package_gate(Some(entity.text(column)), gates);
        }
        // A record type's name has two parts, and each may come from a package.
        let name = entity.map_or(asked, |entity| entity.name());
        for part in name.splitn(2, '.') {
            self.add_package_gate(standard::package_of(part), gates);
        }
    }

    fn add_package_gate<'a>(&'a self, namespace: Option<&str>, gates: &mut Gates<'a>) {
        let Some(license) = namespace.and_then(|name| self.index.licenses.of_package(name)) else {
            return;
        };
        let gate = Gate::new(Admits::Licensed(license));
        if !gates.contains(&gate) {
            gates.push(gate);
        }
    }

    /// Until when a gate admits the user in this slot, which may be past. `None` where it does not admit them.
    ///
    /// Without a user it answers for a set or a group, as for a licensed internal user who holds it.
    pub(in crate::snapshot) fn admitted_until(
        &self,
        admits: Admits<'_>,
        user: Option<u32>,
    ) -> Option<Millis> {
        let users = &self.index.users;
        let is_admitted = match (admits, user) {
            (Admits::Nobody, _) => false,
            (_, None) => true,
            (Admits::AllButGuests, Some(user)) => !users.guests().contains(user),
            (Admits::InternalUsers, Some(user)) => !users.external().contains(user),
            (Admits::Licensed(numbers), Some(user)) => {
                let licenses = &self.index.licenses;
                let ends = numbers
                    .iter()
                    .map(|number| licenses.held_until(*number, user));
                return ends.flatten().max();
            }
        };
        is_admitted.then_some(NEVER)
    }

    /// Whether a gate admits the user now, without a look at its `or_with`.
    pub(in crate::snapshot) fn admits(
        &self,
        admits: Admits<'_>,
        user: Option<u32>,
        clock: &Clock,
    ) -> bool {
        self.admitted_until(admits, user)
            .is_some_and(|end| end == NEVER || !clock.has_passed(end))
    }

    /// The grant whose holders pass a gate that does not admit them.
    pub(in crate::snapshot) fn opener(&self, gate: &Gate<'_>) -> Option<Grant<'_>> {
        self.grant(Permission::User(gate.or_with?))
    }

    /// Whether a user passes a gate. `holds` says whether the user holds a grant.
    pub(in crate::snapshot) fn passes(
        &self,
        gate: &Gate<'_>,
        user: Option<u32>,
        clock: &Clock,
        holds: impl Fn(Grant<'_>) -> bool,
    ) -> bool {
        self.admits(gate.admits, user, clock) || self.opener(gate).is_some_and(holds)
    }
}

fn add_user_field_gates(field: &str, gates: &mut Gates<'_>) {
    if standard::is_personal(field) {
        gates.push(Gate::new(Admits::AllButGuests));
        gates.push(Gate::new(Admits::InternalUsers).or_with(standard::VIEW_USER_PII));
    }
    if standard::is_for_user_managers(field) {
        gates.push(Gate::new(Admits::Nobody).or_with(standard::MANAGE_USERS));
    }
}
