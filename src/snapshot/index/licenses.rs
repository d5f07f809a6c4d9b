//! The licences that limit decisions, what each limits, and who holds it.
//!
//! A licence that is known to limit nobody is left out, so most orgs have none here.

use std::collections::BTreeMap;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::{GrantorId, Grantors};
use crate::model::schema::{
    component, custom_permission, entity_access, package_license, package_seat, permission_set,
    set_license, set_license_assign,
};
use crate::model::{Column, Kind, Millis, name};
use crate::tables::{Handle, Row, Tables};

/// The expiry of what does not expire.
pub const NEVER: Millis = Millis::MAX;

/// A position in [`Layout::terms`].
pub type LicenseNumber = u32;

/// A type of record that gives one user one licence.
pub struct SeatType {
    pub user: &'static Column,
    license: &'static Column,
    is_revoked: &'static Column,
}

pub const SET_LICENSE_SEAT: SeatType = SeatType {
    user: set_license_assign::ASSIGNEE,
    license: set_license_assign::LICENSE,
    is_revoked: set_license_assign::IS_REVOKED,
};
pub const PACKAGE_SEAT: SeatType = SeatType {
    user: package_seat::USER,
    license: package_seat::LICENSE,
    is_revoked: package_seat::IS_REVOKED,
};

/// What a PermissionSetLicense or PackageLicense asks of a user.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Terms {
    pub license: Handle,
    /// False where its Status says that it has ended.
    pub is_active: bool,
    pub expiry: Millis,
    pub needs_seat: bool,
}

impl Terms {
    fn of_set_license(license: Row<'_>) -> Self {
        let requires_assignment = license.fact(set_license::REQUIRES_ASSIGNMENT);
        let is_disabled = name::same(license.text(set_license::STATUS), "Disabled");
        Self {
            license: license.handle(),
            is_active: requires_assignment.is_none() || !is_disabled,
            expiry: license.time(set_license::EXPIRATION_DATE).unwrap_or(NEVER),
            needs_seat: requires_assignment == Some(true),
        }
    }

    fn of_package(license: Row<'_>) -> Self {
        let has_status = |status| name::same(license.text(package_license::STATUS), status);
        let covers_everyone = has_status("Free")
            || license
                .text(package_license::ALLOWED_LICENSES)
                .starts_with('-');
        let knows_seats = license.fact(package_license::REQUIRES_ASSIGNMENT) != Some(false);
        Self {
            license: license.handle(),
            is_active: ["", "Active", "Trial", "Free"].into_iter().any(has_status),
            expiry: license
                .time(package_license::EXPIRATION_DATE)
                .unwrap_or(NEVER),
            needs_seat: knows_seats && !covers_everyone,
        }
    }

    fn limits_anyone(&self) -> bool {
        !self.is_active || self.expiry != NEVER || self.needs_seat
    }
}

/// The members of a group that are tied to one licence, or to none, with the group's muting set.
///
/// A user who lacks one of a group's licences is given the slices that remain, in place of the group.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slice {
    pub id: GrantorId,
    pub group: Handle,
    pub license: Option<LicenseNumber>,
}

/// What depends on each licence. It changes so rarely that a change rebuilds the index.
#[derive(Default, PartialEq, Eq)]
pub struct Layout {
    terms: Vec<Terms>,
    /// Each package's namespace and licence.
    packages: Vec<(String, LicenseNumber)>,
    /// The licence that each set is tied to.
    sets: BTreeMap<GrantorId, LicenseNumber>,
    /// The slices of each group that has such a set as a member.
    groups: BTreeMap<GrantorId, Vec<Slice>>,
    /// For each licensed custom permission, by its entity number, the licences that carry it.
    carriers: BTreeMap<u32, Vec<LicenseNumber>>,
}

impl Layout {
    pub fn of(tables: &Tables) -> Self {
        let mut layout = Self::default();
        for license in tables.rows(Kind::PermissionSetLicense) {
            let Some(number) = layout.add(Terms::of_set_license(license)) else {
                continue;
            };
            for set in license.children(permission_set::LICENSE) {
                layout.tie(set, number);
            }
        }
        for license in tables.rows(Kind::PackageLicense) {
            if let Some(number) = layout.add(Terms::of_package(license)) {
                layout.packages.push((license.name().to_owned(), number));
            }
        }
        let slices = layout.groups.values_mut().flatten();
        for (number, slice) in (0..).zip(slices) {
            slice.id = GrantorId::of_slice(number);
        }
        for permission in tables.rows(Kind::CustomPermission) {
            if permission.flag(custom_permission::IS_LICENSED) {
                layout.find_carriers(tables, permission);
            }
        }
        layout
    }

    fn add(&mut self, terms: Terms) -> Option<LicenseNumber> {
        if !terms.limits_anyone() {
            return None;
        }
        self.terms.push(terms);
        Some(self.terms.len() as LicenseNumber - 1)
    }

    fn number_of(&self, license: Handle) -> Option<LicenseNumber> {
        let position = self.terms.iter().position(|terms| terms.license == license);
        position.map(|position| position as LicenseNumber)
    }

    fn tie(&mut self, set: Row<'_>, license: LicenseNumber) {
        if let Some(id) = GrantorId::of(set.handle()) {
            self.sets.insert(id, license);
        }
        let components = set.children(component::SET);
        for group in components.filter_map(|part| part.link(component::GROUP)) {
            let Some(id) = GrantorId::of(group) else {
                continue;
            };
            // The slices get their own ids once all are known.
            let slices = self.groups.entry(id).or_default();
            for license in [None, Some(license)] {
                if slices.iter().all(|slice| slice.license != license) {
                    slices.push(Slice { id, group, license });
                }
            }
        }
    }

    /// No table says which licence carries a custom permission. It is taken to be any licence of the
    /// permission's own package, and any to which a set that grants the permission is tied.
    fn find_carriers(&mut self, tables: &Tables, permission: Row<'_>) {
        let rows = permission.children(entity_access::ENTITY);
        let mut carriers: Vec<Handle> = rows
            .filter_map(|row| row.parent(entity_access::PARENT))
            .filter(|set| set.kind() == Kind::PermissionSet)
            .filter_map(|set| set.link(permission_set::LICENSE))
            .filter(|license| license.kind == Kind::PermissionSetLicense)
            .collect();
        let namespace = permission.text(custom_permission::NAMESPACE);
        let is_in_package = |text: &str| {
            let rest = name::strip_prefix(text, namespace);
            rest.is_some_and(|rest| rest.starts_with(['_', '.']))
        };
        let mut knows_assignments = false;
        for license in tables.rows(Kind::PermissionSetLicense) {
            knows_assignments |= license.flag(set_license::REQUIRES_ASSIGNMENT);
            if is_in_package(license.name())
                || is_in_package(license.text(set_license::LICENSE_KEY))
            {
                carriers.push(license.handle());
            }
        }
        if carriers.is_empty() && !knows_assignments {
            return;
        }
        carriers.sort_unstable();
        carriers.dedup();
        // A carrier without a number limits nobody, and then nobody lacks the permission's licence.
        let numbers = carriers.iter().map(|license| self.number_of(*license));
        if let Some(numbers) = numbers.collect() {
            let entity = Grantors::entity_number(permission.handle());
            self.carriers.insert(entity, numbers);
        }
    }
}

#[derive(Clone, Default)]
pub struct Licenses {
    layout: Arc<Layout>,
    /// For each licence, the slots of the users who have a seat in it.
    seats: Arc<Vec<Arc<RoaringBitmap>>>,
}

impl Licenses {
    pub fn build(tables: &Tables) -> Self {
        let layout = Layout::of(tables);
        let mut licenses = Self {
            seats: Arc::new(vec![Arc::default(); layout.terms.len()]),
            layout: Arc::new(layout),
        };
        for seat_type in [&SET_LICENSE_SEAT, &PACKAGE_SEAT] {
            for seat in tables.rows(seat_type.user.kind) {
                licenses.set_seat(seat_type, seat, true);
            }
        }
        licenses
    }

    pub fn has_layout_of(&self, tables: &Tables) -> bool {
        *self.layout == Layout::of(tables)
    }

    /// Records a seat, or forgets it.
    pub fn set_seat(&mut self, seat_type: &SeatType, seat: Row<'_>, present: bool) {
        let license = seat.link(seat_type.license);
        let Some(number) = license.and_then(|license| self.layout.number_of(license)) else {
            return;
        };
        let Some(user) = seat.link(seat_type.user) else {
            return;
        };
        let Some(seats) = Arc::make_mut(&mut self.seats).get_mut(number as usize) else {
            return;
        };
        if present && !seat.flag(seat_type.is_revoked) {
            Arc::make_mut(seats).insert(user.slot);
        } else {
            Arc::make_mut(seats).remove(user.slot);
        }
    }

    /// Whether both belong to revisions of one org between which no licence or seat changed.
    pub fn is_shared_with(&self, other: &Self) -> bool {
        let neither_limits_names = !self.limits_names() && !other.limits_names();
        neither_limits_names
            || (Arc::ptr_eq(&self.layout, &other.layout) && Arc::ptr_eq(&self.seats, &other.seats))
    }

    /// Whether any licence limits objects, fields or entities, and not just sets.
    #[inline(always)]
    pub fn limits_names(&self) -> bool {
        !self.layout.packages.is_empty() || !self.layout.carriers.is_empty()
    }

    pub fn terms(&self, license: LicenseNumber) -> Option<&Terms> {
        self.layout.terms.get(license as usize)
    }

    /// When the user's hold on a licence ends, which may be past. `None` where the user does not hold it.
    pub fn held_until(&self, license: LicenseNumber, user: u32) -> Option<Millis> {
        let terms = self.terms(license)?;
        let has_seat = !terms.needs_seat || self.seats.get(license as usize)?.contains(user);
        (terms.is_active && has_seat).then_some(terms.expiry)
    }

    /// The licence of a package, as a list of one.
    pub fn of_package(&self, namespace: &str) -> Option<&[LicenseNumber]> {
        let mut packages = self.layout.packages.iter();
        let (_, license) = packages.find(|(known, _)| name::same(known, namespace))?;
        Some(std::slice::from_ref(license))
    }

    /// The licences of which a user needs one for a setup entity. `None` where it needs none.
    pub fn of_entity(&self, entity: u32) -> Option<&[LicenseNumber]> {
        self.layout.carriers.get(&entity).map(Vec::as_slice)
    }

    pub fn of_set(&self, set: GrantorId) -> Option<LicenseNumber> {
        self.layout.sets.get(&set).copied()
    }

    /// Empty unless `group` is a group with a member that is tied to a licence.
    pub fn slices_of(&self, group: GrantorId) -> &[Slice] {
        self.layout.groups.get(&group).map_or(&[], Vec::as_slice)
    }

    pub fn slices(&self) -> impl Iterator<Item = &Slice> {
        self.layout.groups.values().flatten()
    }

    /// Calls `give` with each grantor that a user gets from an assignment, and with when that ends.
    #[inline]
    pub fn resolve(
        &self,
        assigned: GrantorId,
        expiry: Millis,
        user: u32,
        mut give: impl FnMut(GrantorId, Millis),
    ) {
        let until = |license: Option<LicenseNumber>| match license {
            Some(license) => self.held_until(license, user).map(|end| end.min(expiry)),
            None => Some(expiry),
        };
        let slices = self.slices_of(assigned);
        // `None` is the least, so the whole is given only where every licence is held.
        let ends = slices.iter().map(|slice| until(slice.license));
        let whole = ends.fold(until(self.of_set(assigned)), Option::min);
        if let Some(end) = whole {
            give(assigned, end);
        }
        for slice in slices {
            if let Some(end) = until(slice.license).filter(|end| Some(*end) > whole) {
                give(slice.id, end);
            }
        }
    }
}
